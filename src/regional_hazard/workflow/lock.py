"""Keeps two runs out of one folder."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from regional_hazard.errors import InputError

_HEARTBEAT_S = 10.0
_STALE_S = 60.0


def held(files: Any, path: str, folder: str, is_local: bool) -> AbstractContextManager[None]:
    return _file_lock(path, folder) if is_local else _lease(files, path, folder)


@contextmanager
def _file_lock(path: str, folder: str) -> Iterator[None]:
    """The operating system frees it when its process dies."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder} is in use by another run") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _lease(files: Any, path: str, folder: str) -> Iterator[None]:
    """Object stores have no locks, so the holder keeps writing the time, and a silent one has died."""
    me, stop = uuid.uuid4().hex, threading.Event()

    def holder() -> tuple[str, float]:
        files.invalidate_cache()
        with suppress(FileNotFoundError, ValueError):
            name, beat = files.cat_file(path).decode().split()
            return name, float(beat)
        return "", 0.0

    def beat() -> None:
        files.pipe_file(path, f"{me} {time.time()}".encode())

    def keep_beating() -> None:
        while not stop.wait(_HEARTBEAT_S):
            with suppress(OSError):
                beat()

    if time.time() - holder()[1] > _STALE_S:
        beat()
        time.sleep(0.5)  # of two runs that start together, the later writer wins
    if holder()[0] != me:
        raise InputError(f"{folder} is in use by another run; a killed run frees it within {_STALE_S:g} s")
    heart = threading.Thread(target=keep_beating, daemon=True)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join()
        if holder()[0] == me:
            files.rm_file(path)
