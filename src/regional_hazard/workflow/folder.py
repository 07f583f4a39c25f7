"""The result folder. A run builds everything under unfinished/, and moves it into place only when all is there."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError
from regional_hazard.formats.result import STORE
from regional_hazard.formats.zarr_store import is_finished
from regional_hazard.workflow.lock import held

CHECKPOINT = "checkpoint.npz"
IDENTITY = "identity.json"
_STAGING = "unfinished"
_READY = "ready.json"
_REPLACED = "replaced"


class ResultFolder:
    """A local folder or any fsspec URL. Names are relative to it, with forward slashes."""

    def __init__(self, out: str | os.PathLike[str]) -> None:
        from fsspec import url_to_fs
        from fsspec.implementations.local import LocalFileSystem

        self.name = str(out)
        try:
            remote = url_to_fs(self.name) if "://" in self.name else None
        except (ImportError, ValueError) as error:
            raise InputError(f"{out}: {error}") from None
        self.is_local = remote is None or isinstance(remote[0], LocalFileSystem)
        self._files = remote[0] if remote and not self.is_local else LocalFileSystem(auto_mkdir=True)
        self._root = (remote[1] if remote else Path(out).expanduser().absolute().as_posix()).rstrip("/")

    def url(self, name: str) -> str:
        return f"{self._root if self.is_local else self.name.rstrip('/')}/{name}"

    @staticmethod
    def staged(name: str) -> str:
        return f"{_STAGING}/{name}"

    def exists(self, name: str) -> bool:
        self._files.invalidate_cache()
        return bool(self._files.exists(self._path(name)))

    def read(self, name: str) -> bytes | None:
        return self._files.cat_file(self._path(name)) if self.exists(name) else None

    def read_json(self, name: str) -> Any:
        """None where it is absent or damaged."""
        try:
            return json.loads(self.read(name) or b"null")
        except ValueError:
            return None

    def write(self, name: str, data: bytes) -> None:
        """All or nothing."""
        path = self._path(name)
        if not self.is_local:
            self._files.makedirs(path.rpartition("/")[0], exist_ok=True)
            self._files.pipe_file(path, data)
            return
        partial = Path(f"{path}.partial")
        partial.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)

    def upload(self, file: Path, name: str) -> None:
        self._files.makedirs(self._path(name).rpartition("/")[0], exist_ok=True)
        self._files.put_file(str(file), self._path(name))

    def remove(self, name: str) -> None:
        if not self.exists(name):
            return
        if self.is_local:
            self._files.rm(self._path(name), recursive=True)
        else:
            self._files.rm(self._files.find(self._path(name)))

    def copy_store(self) -> None:
        """Stage the finished store, for a run that only adds realizations. It is not a dataset until finished again."""
        source, target = self._path(STORE), self._path(self.staged(STORE))
        self.write(self.staged(f"{STORE}/.unfinished"), b"{}")
        for file in self._files.find(source):
            name = file.removeprefix(source)
            if name.count("/") > 1:
                self._files.makedirs((target + name).rpartition("/")[0], exist_ok=True)
                self._files.cp_file(file, target + name)

    def discard_unfinished(self) -> None:
        self.remove(self.staged(CHECKPOINT))
        self.remove(_STAGING)

    @property
    def has_result(self) -> bool:
        return self.exists(STORE)

    @property
    def has_unfinished(self) -> bool:
        return self.exists(_STAGING)

    def earlier_files(self) -> list[str]:
        """What the finished result wrote beside its store. Anything else here is the user's."""
        files = (self.read_json(IDENTITY) or {}).get("files", [])
        return [name for name in files if ".." not in name.split("/") and not name.startswith("/")]

    @contextmanager
    def locked(self) -> Iterator[None]:
        if self.is_local and Path(self._root).is_file():
            raise InputError(f"{self.name} is a file; the results need a folder")
        self._files.makedirs(self._root or "/", exist_ok=True)
        with held(self._files, self._path(".lock"), self.name, self.is_local):
            self._complete_move()
            yield

    def publish(self, files: list[str]) -> None:
        """Replace the earlier result, if any, with the staged store and these files."""
        plan = {"new": files, "stale": sorted(set(self.earlier_files()) - set(files))}
        self.write(self.staged(_READY), json.dumps(plan).encode())
        self._complete_move()

    def _complete_move(self) -> None:
        """Each step may be repeated, so a run that is killed here is finished by the next."""
        plan = self.read_json(self.staged(_READY))
        if plan is None:
            return
        if is_finished(self.url(self.staged(STORE))):
            if self.is_local and self.exists(STORE):
                self._move(STORE, self.staged(_REPLACED))
            self.remove(f"{STORE}/.zgroup")
            self.remove(f"{STORE}/.zmetadata")
            self.remove(STORE)
            for name in plan["stale"]:
                self.remove(name)
            for name in plan["new"]:
                if self.exists(self.staged(name)):
                    self._move(self.staged(name), name)
            self._move_store()
        self.remove(self.staged(_READY))
        self.discard_unfinished()

    def _move_store(self) -> None:
        if self.is_local:
            self._move(self.staged(STORE), STORE)
            return
        # An object store cannot rename a folder, so what makes it a dataset goes last.
        source, target = self._path(self.staged(STORE)), self._path(STORE)
        for file in sorted(
            self._files.find(source), key=lambda file: file.removeprefix(source).count("/"), reverse=True
        ):
            self._files.makedirs((target + file.removeprefix(source)).rpartition("/")[0], exist_ok=True)
            self._files.cp_file(file, target + file.removeprefix(source))
        self.remove(self.staged(f"{STORE}/.zgroup"))

    def _move(self, source: str, target: str) -> None:
        self._files.makedirs(self._path(target).rpartition("/")[0], exist_ok=True)
        if self.is_local:
            Path(self._path(source)).replace(self._path(target))
        else:
            self._files.cp_file(self._path(source), self._path(target))

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"
