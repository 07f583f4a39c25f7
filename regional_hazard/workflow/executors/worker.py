"""What happens in a Dask worker: it proves that it can serve the run, opens its payload once, and does tasks."""

import os
import pickle
import threading
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from regional_hazard.backends import select_backend
from regional_hazard.errors import InputError
from regional_hazard.workflow.executors.executors import Needs
from regional_hazard.workflow.folder.folder import ResultFolder
from regional_hazard.workflow.folder.identity import sha256
from regional_hazard.workflow.notes import collect_warnings
from regional_hazard.workflow.resources import confined

_opening = threading.Lock()
_checked: deque[str] = deque(maxlen=64)
"""The tokens of runs whose files were found here."""


@dataclass(frozen=True)
class WorkerPayload:
    needs: Needs
    backend: str | None = None
    """That of the workers which were there at the start."""
    shared: Any = None
    threads: int | None = None


class _OpenPayload:
    def __init__(self, payload: WorkerPayload, address: str, threads: int) -> None:
        try:
            _check(payload)
        except (InputError, OSError) as error:
            raise InputError(f"worker {address}: {error}") from None
        self.shared = payload.shared
        self.turn = threading.Semaphore(payload.threads or threads)
        self._stack = ExitStack()
        self._stack.enter_context(confined())

    def close(self) -> None:
        self._stack.close()


def backend_name(_: None, needs: Needs) -> str:
    return select_backend(needs.backend).name


def serve(worker: Any, name: str, order: bytes) -> bytes:
    """The task's result, or an error that is no fault of the code, and its warnings."""
    outcome: Any
    with collect_warnings() as warnings:
        try:
            payload = _open(worker, name)
            function, task = pickle.loads(order)
            with payload.turn:
                outcome = function(payload.shared, task)
        except InputError as error:
            outcome = InputError(str(error))
        except OSError as error:
            outcome = OSError(f"worker {worker.address}: {error}")
    return pickle.dumps((outcome, warnings), pickle.HIGHEST_PROTOCOL)


def _open(worker: Any, name: str) -> _OpenPayload:
    holder = worker.plugins.get(name)
    if holder is None:
        raise OSError("the job did not arrive, or its run is over")
    with _opening:
        if isinstance(holder.payload, bytes):
            holder.payload = _OpenPayload(pickle.loads(holder.payload), worker.address, worker.state.nthreads)
    return holder.payload


def _check(payload: WorkerPayload) -> None:
    needs = payload.needs
    found = backend_name(None, needs)
    if payload.backend not in (None, found):
        raise InputError(
            f"its backend is {found}, and that of the other workers {payload.backend}; "
            "give --backend cpu, or use only workers with GPUs"
        )
    if needs.token in _checked:
        return
    for name, checksum in needs.checksums.items():
        try:
            same = sha256(name) == checksum
        except OSError as error:
            raise InputError(
                f"cannot read {name} ({error.strerror}); every worker needs the inputs at the same paths"
            ) from None
        if not same:
            raise InputError(f"{name} has other contents there; every worker needs the same inputs")
    if needs.folder:
        folder = ResultFolder(needs.folder)
        if not folder.is_held_by(needs.token):
            raise InputError(
                f"cannot see this run's folder {needs.folder}; "
                "give --out a shared file system or an object store"
            )
        if folder.is_local and not os.access(needs.folder, os.W_OK):
            raise InputError(f"may not write in {needs.folder}")
    _checked.append(needs.token)
