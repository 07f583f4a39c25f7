"""Where tasks run. Every task is a pure function of one shared value and a small description of its own."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


class Executor(Protocol):
    slots: int
    """How many tasks run at once."""

    def map(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result]]:
        """Each task with its result, as they finish. Only a few tasks are taken from `tasks` ahead of their turn."""


class Threads:
    def __init__(self, slots: int) -> None:
        self.slots = slots

    def map(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result]]:
        if self.slots == 1:
            yield from ((task, function(shared, task)) for task in tasks)
            return
        waiting = iter(tasks)
        running: dict[Future[Result], Task] = {}
        pool = ThreadPoolExecutor(self.slots)
        try:
            while True:
                for task in islice(waiting, 2 * self.slots - len(running)):
                    running[pool.submit(function, shared, task)] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)
