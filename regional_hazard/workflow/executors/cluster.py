"""Runs tasks on Dask workers.

The shared value travels as a worker plugin. The scheduler keeps those and gives them to every worker that
joins or restarts, and tasks that depend on nothing go to whichever worker is free.
"""

import pickle
import queue
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from regional_hazard import __version__
from regional_hazard.errors import InputError, log
from regional_hazard.workflow.executors.executors import Needs, Result, Shared, Task
from regional_hazard.workflow.executors.worker import WorkerPayload, backend_name

if TYPE_CHECKING:
    from distributed import Client, Future

_PREFIX = "regional-hazard"
_RECOUNT_S = 2.0
_REMINDER_S = 60.0


class Cluster:
    is_remote = True

    def __init__(self, connect: Callable[[], AbstractContextManager["Client"]]) -> None:
        """`connect` is called only once the job and the folder are known to be good."""
        self._connect = connect
        self._plugin_class, self._perform, self._sweep = _by_value()
        self._sent: tuple[Any, int | None] | None = None
        self._name = ""
        self._workers: dict[str, int] = {}
        self._counted = self._reminded = -_REMINDER_S

    @property
    def threads(self) -> int:
        return max(self._workers.values(), default=1)

    @property
    def slots(self) -> int:
        return max(1, sum(self._workers.values()))

    @contextmanager
    def serving(self, needs: Needs) -> Iterator[str]:
        with self._connect() as self._client:
            if self._client.asynchronous:
                raise InputError("client: an asynchronous Client cannot be used; make an ordinary one")
            try:
                self._payload = WorkerPayload(needs)
                self._remove_orphans()
                backend = self._roll_call()
                self._payload = replace(self._payload, backend=backend)
                yield backend
            finally:
                with suppress(OSError):
                    self._withdraw()

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[Task],
        threads: int | None = None,
    ) -> Generator[tuple[Task, Result]]:
        if not (self._sent and self._sent[0] is shared and self._sent[1] == threads):
            self._send(shared, threads)
        yield from self._results((task, self._submit(function, task)) for task in tasks)

    def _roll_call(self) -> str:
        """Every worker checks that it can serve. An empty cluster gets one task, on which it can scale up."""
        self._send(None, None)
        self._count_workers(now=True)
        addresses: list[Any] = [*self._workers] or [None]
        calls = ((address, self._submit(backend_name, self._payload.needs, address)) for address in addresses)
        backends = {name: address for address, name in self._results(calls)}
        if len(backends) > 1:
            raise InputError(
                f"worker {backends['cuda']} has a GPU and worker {backends['cpu']} has none that works; "
                "give --backend cpu, or use only workers with GPUs"
            )
        self._count_workers(now=True)
        return next(iter(backends))

    def _send(self, shared: Any, threads: int | None) -> None:
        self._withdraw()
        payload = pickle.dumps(
            replace(self._payload, shared=shared, threads=threads), pickle.HIGHEST_PROTOCOL
        )
        self._name = f"{_PREFIX}/{self._client.id}/{uuid.uuid4().hex}"
        try:
            self._client.register_plugin(self._plugin_class(payload), name=self._name)
        except OSError:
            # A worker died meanwhile, and the others may still be receiving. The second time waits for them.
            self._count_workers(now=True)
            self._client.register_plugin(self._plugin_class(payload), name=self._name)
        self._sent = shared, threads

    def _withdraw(self) -> None:
        name, self._name, self._sent = self._name, "", None
        if name and self._client.status == "running":
            with suppress(ValueError, OSError):
                self._client.unregister_worker_plugin(name)

    def _remove_orphans(self) -> None:
        """What killed clients have left on the workers."""
        for name in self._client.run_on_scheduler(self._sweep):
            with suppress(ValueError, OSError):
                self._client.unregister_worker_plugin(name)

    def _submit(self, function: Callable[..., Any], task: Any, worker: str | None = None) -> "Future":
        place: dict[str, Any] = {"workers": [worker], "allow_other_workers": True} if worker else {}
        order = pickle.dumps((function, task))
        key = f"{_PREFIX}-{type(task).__name__.lower()}-{uuid.uuid4().hex}"
        return self._client.submit(self._perform, self._name, __version__, order, key=key, **place)

    def _results(self, submitted: Iterator[tuple[Task, "Future"]]) -> Iterator[tuple[Task, Any]]:
        running: dict[Future, Task] = {}
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        try:
            while True:
                self._count_workers()
                for task, future in islice(submitted, max(0, 2 * self.slots + 1 - len(running))):
                    running[future] = task
                    future.add_done_callback(finished.put)
                if not running:
                    return
                try:
                    future = finished.get(timeout=_RECOUNT_S)
                except queue.Empty:
                    continue
                yield running.pop(future), _result(future)
        finally:
            if running and self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(running))

    def _count_workers(self, now: bool = False) -> None:
        if not now and time.monotonic() < self._counted + _RECOUNT_S:
            return
        if self._client.status != "running":
            raise _lost_scheduler()
        try:
            self._workers = self._client.nthreads()
        except (OSError, RuntimeError, AttributeError):  # the last two if the client closes meanwhile
            raise _lost_scheduler() from None
        self._counted = time.monotonic()
        if not self._workers and self._counted > self._reminded + _REMINDER_S:
            log.info("waiting for a worker to join the cluster")
            self._reminded = self._counted


def _lost_scheduler() -> OSError:
    return ConnectionError("the connection to the Dask scheduler was lost")


def _result(future: "Future") -> Any:
    from distributed import KilledWorker

    try:
        refusal, answer = future.result()
    except KilledWorker as error:
        raise ChildProcessError(
            f"workers keep dying on one task, the last being {error.last_worker.address}; "
            "if they run out of memory, lower --memory"
        ) from None
    except CancelledError:
        raise _lost_scheduler() from None
    finally:
        future.release()
    if refusal:
        raise InputError(refusal)
    outcome, warnings = pickle.loads(answer)
    for warning in warnings:
        log.warning(warning)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _by_value() -> tuple[Any, Any, Any]:
    """What Dask itself unpickles. Local definitions travel whole, so they work where this package is missing."""
    from distributed import WorkerPlugin

    prefix = _PREFIX

    class Holder(WorkerPlugin):
        def __init__(self, payload: bytes) -> None:
            self.payload: Any = payload

        def teardown(self, worker: Any) -> None:
            if not isinstance(self.payload, bytes):
                self.payload.close()

    def perform(name: str, version: str, order: bytes) -> tuple[str, bytes]:
        from distributed import get_worker

        worker = get_worker()
        try:
            import regional_hazard

            if (found := regional_hazard.__version__) != version:
                return f"worker {worker.address} has regional-hazard {found}, and this is {version}", b""
            from regional_hazard.workflow.executors.worker import serve
        except ImportError as error:
            return f"worker {worker.address} cannot import regional-hazard ({error}); install it there", b""
        return "", serve(worker, name, order)

    def orphans(dask_scheduler: Any) -> list[str]:
        ours = [name for name in dask_scheduler.worker_plugins if name.startswith(f"{prefix}/")]
        return [
            name for name in ours if name.split("/", 1)[1].rpartition("/")[0] not in dask_scheduler.clients
        ]

    return Holder, perform, orphans
