"""What makes two runs the same job, so that one may carry on from the other."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from regional_hazard import __version__
from regional_hazard.errors import InputError
from regional_hazard.formats.companions import companion_files
from regional_hazard.formats.record_suite import suite_files
from regional_hazard.job.job import Job
from regional_hazard.workflow.folder.folder import ResultFolder

FORMAT_VERSION = 1
# More realizations add to the same sums.
_FREE_KEYS = {"title", "sampling.realizations", "sampling.target_relative_error"}
_FILE = "file "


@dataclass(frozen=True)
class Identity:
    settings: dict[str, Any]
    """By dotted key. A file stands here as a digest of its contents, so a job may be moved."""
    checksums: dict[str, str]
    """SHA-256 by path."""
    stamps: dict[str, tuple[int, int] | None]
    """Size and time of each file, when it was last seen to have that checksum."""

    @classmethod
    def of(cls, job: Job) -> "Identity":
        checksums: dict[str, str] = {}
        stamps, digests = {}, {}
        suites = {entry.records for entry in job.displacement.models}

        def checksum_of(file: Path) -> str:
            if (name := str(file)) not in checksums:
                stamps[name], checksums[name] = _stamp(name), sha256(name)
            return checksums[name]

        for path in job.input_files():
            # A suite's table is read for the names of its records, so its own checksum comes first.
            own = [checksum_of(path)] if path.is_file() else []
            others = suite_files(path) if path in suites else companion_files(path)
            digests[path] = _FILE + _digest(own + [checksum_of(file) for file in others if file.is_file()])
        leaves = [*_leaves("", job), *_leaves("logic_tree.ground.slopes", job.branch_slopes)]
        settings = {
            key: digests[value] if isinstance(value, Path) else value
            for key, value in leaves
            if key not in _FREE_KEYS
        }
        settings["whether ground_motion.combine is given"] = "combine" in job.ground_motion.model_fields_set
        settings["the version of regional-hazard"] = __version__
        return cls(json.loads(json.dumps(settings, default=str)), checksums, stamps)

    @property
    def digest(self) -> str:
        return _digest(self.settings)

    def differences(self, earlier: dict[str, Any]) -> list[str]:
        """In words, what has changed since a run with these settings."""
        changed = [key for key in self.settings | earlier if self.settings.get(key) != earlier.get(key)]
        return [
            f"the file of {key}" if str(self.settings.get(key)).startswith(_FILE) else key for key in changed
        ]

    def confirm_inputs(self) -> None:
        """Layers are read all through a run, so one that changed meanwhile would be mixed with its old self."""
        for name, checksum in self.checksums.items():
            if (stamp := _stamp(name)) != self.stamps[name]:
                if stamp is None or sha256(name) != checksum:
                    raise InputError(f"{name} changed during the run; put it back to resume")
                self.stamps[name] = stamp


class RunRecord(BaseModel):
    """identity.json"""

    format_version: int = FORMAT_VERSION
    realizations: int
    """Asked for."""
    target_relative_error: float | None
    files: list[str]
    """Written beside the store."""
    settings: dict[str, Any]

    def to_bytes(self) -> bytes:
        return json.dumps(self.model_dump(), indent=1).encode()


def read_record(folder: ResultFolder, name: str) -> RunRecord | None:
    """None where it is absent, damaged or somebody else's."""
    document = folder.read_json(name)
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{folder.url(name)} was written by a later release of regional-hazard; upgrade")
    try:
        return RunRecord.model_validate(document)
    except ValidationError:
        return None


def sha256(name: str) -> str:
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _stamp(name: str) -> tuple[int, int] | None:
    try:
        status = Path(name).stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, BaseModel | dict):
        items = list(value.items() if isinstance(value, dict) else value)
        if isinstance(value, dict):
            yield f"the names in {key}", [str(name) for name, _ in items]
        for name, item in items:
            # A branch's slopes are taken as validated, from `branch_slopes`, and not as typed.
            if not (key.startswith("logic_tree.ground[") and name == "slopes"):
                yield from _leaves(f"{key}.{name}".lstrip("."), item)
    elif isinstance(value, list | tuple):
        if all(isinstance(item, int | float) for item in value):
            yield key, list(value)
        else:
            for number, item in enumerate(value, start=1):
                yield from _leaves(f"{key}[{number}]", item)
    elif value is not None:
        yield key, value
