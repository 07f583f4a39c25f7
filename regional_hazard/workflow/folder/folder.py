"""Files in a result folder, which may be local or any fsspec URL."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError
from regional_hazard.formats.zarr_store import PARTIAL, is_local, locate
from regional_hazard.workflow.folder.lock import held, holder

CHECKPOINT = "checkpoint.npz"
IDENTITY = "identity.json"
STAGING = "unfinished"
_LOCK = ".regional-hazard.lock"
_REQUESTS_AT_ONCE = 16
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oss", "oci"}
"""The protocols whose paths start with a bucket."""


class ResultFolder:
    """Names are relative to it, with forward slashes. None is ever read as a pattern."""

    def __init__(self, out: str | os.PathLike[str], *, scratch: bool = False) -> None:
        self.name = os.fspath(out)
        if not self.name.strip():
            raise InputError("the name of the folder for the results is empty")
        is_url = "://" in self.name
        self._files, root = locate(self.name if is_url else Path(self.name).expanduser())
        self._root = root.rstrip("/")
        self.is_local = is_local(self._files)
        self.is_scratch = scratch
        """Nothing in it outlives the run."""
        self.is_private = scratch or "memory" in self._files.protocol
        """Workers cannot be expected to see it."""
        self.token = ""
        """Of the lock, while it is held."""

    def url(self, name: str) -> str:
        return f"{self._root if self.is_local else self.name.rstrip('/')}/{name}"

    @staticmethod
    def staged(name: str) -> str:
        return f"{STAGING}/{name}"

    def exists(self, name: str) -> bool:
        if self.is_local:
            return os.path.lexists(self._path(name))
        self._files.invalidate_cache()
        return bool(self._files.exists(self._path(name)))

    def is_folder(self, name: str) -> bool:
        return bool(self._files.isdir(self._path(name)))

    def entries(self, name: str) -> list[str]:
        """The names of what a folder holds directly."""
        if not (self.exists(name) and self.is_folder(name)):
            return []
        paths = (path.rstrip("/") for path in self._files.ls(self._path(name), detail=False))
        return sorted(path.rpartition("/")[2] for path in paths if path != self._path(name))

    def files_in(self, name: str) -> list[str]:
        """At any depth, and relative to `name`."""
        self._files.invalidate_cache()
        path = self._path(name)
        return [file.removeprefix(f"{path}/") for file in self._files.find(path)]

    def read(self, name: str) -> bytes | None:
        is_file = self.exists(name) and self._files.isfile(self._path(name))
        return self._files.cat_file(self._path(name)) if is_file else None

    def read_json(self, name: str) -> Any:
        """None where it is absent or damaged."""
        try:
            return json.loads(self.read(name) or b"null")
        except (ValueError, RecursionError):
            return None

    def write(self, name: str, data: bytes) -> None:
        """All or nothing."""
        path = self._new_path(name)
        if not self.is_local:
            self._files.pipe_file(path, data)
            return
        partial = Path(path + PARTIAL)
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                if not self.is_scratch:
                    os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise OSError(error.errno, error.strerror, path) from None

    def upload(self, file: Path, name: str) -> None:
        self._files.put_file(str(file), self._new_path(name))

    def copy(self, source: str, target: str) -> None:
        """Locally by a hard link, where there are such things."""
        if self.is_local:
            with suppress(OSError):
                return os.link(self._path(source), self._new_path(target))
        self._files.cp_file(self._path(source), self._new_path(target))

    def copy_all(self, source: str, target: str, names: list[str]) -> None:
        self._for_each(lambda name: self.copy(f"{source}/{name}", f"{target}/{name}"), names)

    def move(self, source: str, target: str) -> None:
        """Anywhere but locally, only a file, and the source stays."""
        if self.is_local:
            shutil.move(self._path(source), self._new_path(target), shutil.copyfile)
        else:
            self.copy(source, target)

    def remove(self, name: str) -> None:
        if not self.exists(name):
            return
        path = self._path(name)
        if self.is_local:
            self._files.rm(path, recursive=True)
            return
        self._for_each(self._files.rm_file, self._files.find(path))
        # Some remote file systems have real folders.
        for empty in sorted({path, *self._files.find(path, withdirs=True)}, reverse=True):
            if self._files.isdir(empty):
                with suppress(OSError):
                    self._files.rmdir(empty)

    def flush(self, name: str) -> None:
        """Wait until a folder's files would outlast a power cut."""
        if self.is_local and not self.is_scratch:
            for file in self._files.find(self._path(name)):
                with Path(file).open("rb+" if os.name == "nt" else "rb") as opened:
                    os.fsync(opened.fileno())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Makes the folder, and takes it away again if it stays empty."""
        root = Path(self._root or "/")
        made = [path for path in (root, *root.parents) if not path.exists()] if self.is_local else []
        if self.is_local and not (nearest := (root, *root.parents)[len(made)]).is_dir():
            raise InputError(f"{nearest} is a file; the results need a folder")
        with ExitStack() as stack:
            for path in reversed(made):
                stack.callback(_remove_if_empty, path)
            try:
                self._confirm_bucket()
                self._files.makedirs(self._root or "/", exist_ok=True)
                self.token = stack.enter_context(held(self._files, self._path(_LOCK), self.name))
            except InputError:
                raise
            except Exception as error:  # each remote file system has errors of its own
                raise InputError(f"cannot write to {self.name}: {str(error) or repr(error)}") from None
            yield

    def _confirm_bucket(self) -> None:
        """Asked for a folder, s3fs and its like would make the bucket too, however its name was mistyped."""
        files = self._files
        while hasattr(files, "fs"):  # under a cache
            files = files.fs
        protocols = [files.protocol] if isinstance(files.protocol, str) else files.protocol
        bucket = self._root.lstrip("/").partition("/")[0]
        if _OBJECT_STORES.intersection(protocols) and not files.exists(bucket):
            raise InputError(
                f"cannot write to {self.name}: there is no bucket '{bucket}', or your credentials cannot see it; "
                "check its name, or create it first"
            )

    def is_held_by(self, token: str) -> bool:
        return holder(self._files, self._path(_LOCK)) == token

    def confirm_lock(self) -> None:
        """A run that was suspended past its lease must not write over its successor."""
        if holder(self._files, self._path(_LOCK)) not in (self.token, ""):
            raise InputError(f"{self.name} has been taken over by another run")

    def _for_each(self, action: Callable[[str], None], names: list[str]) -> None:
        """An object store takes long over each request, and takes many at once."""
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if self._files.async_impl else 1) as pool:
            list(pool.map(action, names))

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"

    def _new_path(self, name: str) -> str:
        self._files.makedirs(self._path(name).rpartition("/")[0], exist_ok=True)
        return self._path(name)


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()
