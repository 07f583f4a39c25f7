"""How far a stage has come: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FIRST_LINE_S = 10.0
_LONGEST_SILENCE_S = 600.0
_STYLE = "{desc} {percentage:3.0f}% |{bar}| {elapsed} < {remaining}"

Advance = Callable[[float], None]
"""Takes the share that is done."""


@contextmanager
def progress(stage: str, shown: bool, *, always: bool = False) -> Iterator[Advance]:
    """A stage that is over quickly shows nothing, unless `always`."""
    if not shown:
        yield lambda share: None
        return
    from tqdm import tqdm

    if sys.stderr.isatty():
        with tqdm(
            desc=stage, total=1.0, bar_format=_STYLE, smoothing=0, miniters=0, delay=0 if always else 1
        ) as bar:
            yield lambda share: bar.update(max(0.0, min(share, 1.0) - bar.n))
            bar.update(1.0 - bar.n)
        return
    started, due_s = time.monotonic(), _FIRST_LINE_S

    def say(share: float) -> None:
        line = tqdm.format_meter(share, 1.0, time.monotonic() - started, 60, stage, True, bar_format=_STYLE)
        print(line, file=sys.stderr, flush=True)

    def advance(share: float) -> None:
        nonlocal due_s
        if (elapsed_s := time.monotonic() - started) >= due_s and share < 1:
            say(share)
            due_s = elapsed_s + min(elapsed_s, _LONGEST_SILENCE_S)

    yield advance
    if always or due_s > _FIRST_LINE_S:
        say(1.0)


class Workload:
    """Kinds of work with different costs. Each starts from a guess, which its measured time replaces."""

    def __init__(self, **kinds: tuple[float, float]) -> None:
        """For each kind, the units to do and the likely seconds of one."""
        self._kinds = kinds
        self._units = dict.fromkeys(kinds, 0.0)
        self._seconds = dict.fromkeys(kinds, 0.0)

    def add(self, kind: str, units: float, seconds: float) -> None:
        self._units[kind] += units
        self._seconds[kind] += seconds

    @property
    def share_done(self) -> float:
        spent_s, left_s = sum(self._seconds.values()), 0.0
        for kind, (units, guess_s) in self._kinds.items():
            done = self._units[kind]
            left_s += max(0.0, units - done) * (self._seconds[kind] / done if done else guess_s)
        return spent_s / (spent_s + left_s) if left_s else 1.0
