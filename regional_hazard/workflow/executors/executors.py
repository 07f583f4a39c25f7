"""Where tasks run. Every task is a pure function of one shared value and a small description of its own."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Protocol, TypeVar

from regional_hazard.backends import select_backend
from regional_hazard.workflow.folder.folder import ResultFolder

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Needs:
    """What every process of a run must have."""

    backend: str
    """As asked for, so it may be "auto"."""
    checksums: Mapping[str, str]
    """Of the input files, by path."""
    folder: str | None
    """None where workers write nothing themselves."""
    token: str
    """That the folder's lock holds; unique to the run."""

    @classmethod
    def of(cls, backend: str, checksums: Mapping[str, str], folder: ResultFolder) -> "Needs":
        return cls(backend, checksums, None if folder.is_private else folder.url(""), folder.token)


class Executor(Protocol):
    is_remote: bool
    """Whether tasks run in other processes."""

    @property
    def threads(self) -> int:
        """Of the process that has the most."""

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""

    def serving(self, needs: Needs) -> AbstractContextManager[str]:
        """Starts or joins the workers for one run, and gives the name of their backend."""

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[Task],
        threads: int | None = None,
    ) -> Generator[tuple[Task, Result]]:
        """Each task with its result, as they finish, and no more than `threads` at once in any process.

        Only a few tasks are taken from `tasks` ahead of their turn.
        """


class Threads:
    is_remote = False

    def __init__(self, slots: int) -> None:
        self.slots = self.threads = slots

    @contextmanager
    def serving(self, needs: Needs) -> Iterator[str]:
        yield select_backend(needs.backend).name

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[Task],
        threads: int | None = None,
    ) -> Generator[tuple[Task, Result]]:
        slots = min(self.slots, threads or self.slots)
        if slots == 1:
            yield from ((task, function(shared, task)) for task in tasks)
            return
        waiting = iter(tasks)
        running: dict[Future[Result], Task] = {}
        pool = ThreadPoolExecutor(slots)
        try:
            while True:
                for task in islice(waiting, 2 * slots - len(running)):
                    running[pool.submit(function, shared, task)] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)
