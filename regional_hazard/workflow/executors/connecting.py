"""Starts a Dask cluster on this machine, or joins one."""

import logging
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regional_hazard.backends import select_backend
from regional_hazard.errors import InputError
from regional_hazard.formats.json import read_json

if TYPE_CHECKING:
    from distributed import Client

MAX_LOCAL_WORKERS = 1024
_LOOPBACK = "127.0.0.1"
# Ctrl-C reaches every process on the terminal, and a batch system's SIGTERM every process of the job. Both are for
# the client to act on: it saves the work and closes the workers. One that is not closed still ends, a little later.
_LEAVE_SIGNALS_TO_CLIENT = """
import os, signal, threading

def leave_later(number, frame):
    timer = threading.Timer(15, os._exit, [128 + number])
    timer.daemon = True
    timer.start()

signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, leave_later)
"""
_WORKER_CONFIG: dict[str, Any] = {
    # Dask's own value makes the C library return every array to the system, and fault its pages in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # Every process would otherwise wake 50 times a second to watch itself, on the cores that the workers need.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def local_client(workers: int, threads: int, backend: str) -> Iterator["Client"]:
    import dask.config
    from distributed import Client

    kind = _cluster_class(workers, backend)
    with ExitStack() as stack:
        stack.enter_context(_environment_kept())
        stack.enter_context(dask.config.set(_WORKER_CONFIG))
        try:
            cluster = kind(
                n_workers=workers,
                threads_per_worker=threads,
                host=_LOOPBACK,
                # Dask opens an HTTP port even without a dashboard, by default 8787.
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                # The run keeps to its own budget, and has nothing that Dask could spill.
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                preload=[_LEAVE_SIGNALS_TO_CLIENT],
            )
        except RuntimeError as error:
            raise InputError(
                f"the workers did not start ({error}); "
                'in a script, the call must stand under if __name__ == "__main__":'
            ) from None
        stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _cluster_class(workers: int, backend: str) -> Any:
    chosen = select_backend(backend)
    if chosen.name == "cpu":
        from distributed import LocalCluster

        return LocalCluster
    if workers > (devices := chosen.xp.cuda.runtime.getDeviceCount()):
        raise InputError(
            f"workers: each takes a GPU of its own, and there are {devices}, not {workers}; "
            "ask for fewer, or give --backend cpu"
        )
    if find_spec("dask_cuda") is None:
        raise InputError(
            "workers on GPUs need dask-cuda (run pip install dask-cuda); "
            "or leave out --workers to use one GPU, or give --backend cpu"
        )
    from dask_cuda import LocalCUDACluster

    return LocalCUDACluster


@contextmanager
def _environment_kept() -> Iterator[None]:
    """Dask sets its workers' variables, such as OMP_NUM_THREADS, in this process too."""
    before = set(os.environ)
    try:
        yield
    finally:
        for name in set(os.environ) - before:
            del os.environ[name]


@contextmanager
def joined_client(scheduler: str | os.PathLike[str]) -> Iterator["Client"]:
    """By its address, or by the file that it wrote."""
    from distributed import Client

    name = os.fspath(scheduler)
    is_address = not Path(name).exists() and re.fullmatch(r"\w+://.+|[^/\\]+:\d+", name)
    address = name if is_address else _address_in(Path(name))
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"scheduler: cannot reach {address} ({error})") from None
    with client:
        yield client


def _address_in(path: Path) -> str:
    """A batch script starts the scheduler and the run together, so the file gets as long as a connection."""
    import dask.config
    from dask.utils import parse_timedelta

    deadline = time.monotonic() + parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    while True:
        try:
            document = read_json(path)
            break
        except InputError as error:
            if time.monotonic() > deadline:
                raise InputError(f"scheduler: not an address such as tcp://host:8786, and {error}") from None
            time.sleep(0.2)
    if not (isinstance(document, dict) and isinstance(document.get("address"), str)):
        raise InputError(f"scheduler: {path} is not a Dask scheduler file: it has no address")
    return document["address"]
