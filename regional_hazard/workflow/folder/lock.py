"""Keeps two runs out of one folder."""

import errno
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError
from regional_hazard.formats.zarr_store import is_local

_HEARTBEAT_S = 10.0
_STALE_S = 60.0
_SETTLING_S = 0.5
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


def holder(files: Any, path: str) -> str:
    """The token of the run that last wrote the lock, or ""."""
    return "".join(_record(files, path)[:1])


@contextmanager
def held(files: Any, path: str, folder: str) -> Iterator[str]:
    """Yields a token that is this run's alone. The lock file is there only meanwhile, or after a kill."""
    token = uuid.uuid4().hex
    with ExitStack() as stack:
        if not (is_local(files) and stack.enter_context(_system_lock(Path(path), token, folder))):
            stack.enter_context(_lease(files, path, token, folder))
        yield token


@contextmanager
def _system_lock(path: Path, token: str, folder: str) -> Iterator[bool]:
    """The operating system frees it when its process dies. False where the file system has no locks."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    while True:
        with path.open("ab", buffering=0) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"{folder} is in use by another run") from None
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                break
            # The last holder may have removed the file between our opening and our locking it.
            if not os.fstat(file.fileno()).st_nlink:
                continue
            try:
                file.truncate(0)
                file.write(token.encode())
                os.fsync(file.fileno())  # for workers on other machines
                yield True
            finally:
                path.unlink(missing_ok=True)
            return
    yield False


@contextmanager
def _lease(files: Any, path: str, token: str, folder: str) -> Iterator[None]:
    """The holder keeps writing the time, and a silent one has died."""
    stop = threading.Event()

    def beat() -> None:
        files.pipe_file(path, f"{token} {time.time()} {os.getpid()} {_machine()}".encode())

    def keep_beating() -> None:
        while not stop.wait(_HEARTBEAT_S):
            with suppress(OSError):
                if holder(files, path) not in (token, ""):
                    return
                beat()

    if not _is_alive(_record(files, path)):
        beat()
        time.sleep(_SETTLING_S)  # of two runs that start together, the later writer wins
    if holder(files, path) != token:
        raise InputError(f"{folder} is in use by another run; a killed run frees it within {_STALE_S:g} s")
    heart = threading.Thread(target=keep_beating, daemon=True)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join()
        with suppress(OSError):
            if holder(files, path) == token:
                files.rm_file(path)


def _record(files: Any, path: str) -> list[str]:
    files.invalidate_cache()
    try:
        return files.cat_file(path).decode(errors="replace").split(maxsplit=3)
    except (FileNotFoundError, NotADirectoryError):
        return []


def _is_alive(record: list[str]) -> bool:
    import psutil

    try:
        _, beat, pid, machine = record
        return time.time() - float(beat) < _STALE_S and (machine != _machine() or psutil.pid_exists(int(pid)))
    except ValueError:
        return False


def _machine() -> str:
    """Within which process numbers mean the same. Containers may share a host name."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()}/{uuid.getnode()}/{namespace.stat().st_ino if namespace.exists() else 0}"
