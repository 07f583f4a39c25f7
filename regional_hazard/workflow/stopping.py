"""Ctrl-C, and the SIGTERM with which batch systems end a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def _handles_signals() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def terminating_gently() -> Iterator[None]:
    """SIGTERM still ends the process, but by an exception, so that the work is saved on the way out."""

    def leave(number: int, _: Any) -> None:
        # Batch systems may signal a process both directly and through its group.
        signal.signal(number, signal.SIG_IGN)
        raise SystemExit(128 + number)

    if not _handles_signals() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Puts both off, for steps that must not be left half done."""
    numbers = (signal.SIGINT, signal.SIGTERM) if _handles_signals() else ()
    usual: dict[int, Any] = {n: signal.getsignal(n) for n in numbers if callable(signal.getsignal(n))}
    caught: list[tuple[int, Any]] = []
    try:
        for number in usual:
            signal.signal(number, lambda *arguments: caught.append(arguments))
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    for number, frame in caught[:1]:
        usual[number](number, frame)
