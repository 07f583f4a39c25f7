"""Time by stage."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Stopwatch:
    """By the clock, since asking for a thread's CPU time costs as much as a small kernel.

    A GPU works on after each call returns, so its stages are not told apart.
    """

    def __init__(self) -> None:
        self.seconds: Any = Counter()

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] += time.perf_counter() - start
