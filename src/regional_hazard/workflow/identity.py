"""What makes two runs the same job, so that one may carry on from the other."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from regional_hazard import __version__
from regional_hazard.formats.companions import companion_files
from regional_hazard.job.job import Job

# More realizations add to the same sums.
_FREE_KEYS = {"title", "sampling.realizations", "sampling.target_relative_error"}


@dataclass(frozen=True)
class Identity:
    settings: dict[str, Any]
    """By dotted key. A file stands here as a digest of its contents, so a job may be moved."""
    checksums: dict[str, str]
    """SHA-256 by path."""

    @classmethod
    def of(cls, job: Job) -> "Identity":
        checksums: dict[str, str] = {}
        digests = {}
        for path in job.input_files():
            files = [file for file in (path, *companion_files(path)) if file.is_file()]
            checksums |= {str(file): _sha256(file) for file in files if str(file) not in checksums}
            digests[path] = (
                "file "
                + hashlib.sha256(" ".join(checksums[str(file)] for file in files).encode()).hexdigest()
            )
        leaves = [*_leaves("", job), *_leaves("logic_tree.ground.slopes", job.branch_slopes)]
        settings = {
            key: digests[value] if isinstance(value, Path) else value
            for key, value in leaves
            if key not in _FREE_KEYS
        }
        settings["whether to simulate"] = job.sampling.realizations > 0
        settings["whether ground_motion.combine is given"] = "combine" in job.ground_motion.model_fields_set
        return cls(settings | {"the version of regional-hazard": __version__}, checksums)

    def differences(self, earlier: dict[str, Any]) -> list[str]:
        """In words, what has changed since a run with these settings."""
        changed = [key for key in self.settings | earlier if self.settings.get(key) != earlier.get(key)]
        return [
            f"the file of {key}" if str(self.settings.get(key)).startswith("file ") else key
            for key in changed
        ]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, BaseModel | dict):
        items = list(value.items() if isinstance(value, dict) else value)
        if isinstance(value, dict) and len(items) > 1:
            yield f"the order of {key}", [str(name) for name, _ in items]
        for name, item in items:
            yield from _leaves(f"{key}.{name}".lstrip("."), item)
    elif isinstance(value, list | tuple):
        if all(isinstance(item, int | float) for item in value):
            yield key, list(value)
        else:
            for number, item in enumerate(value, start=1):
                yield from _leaves(f"{key}[{number}]", item)
    elif value is not None:
        yield key, value
