"""Paths as a report shows them: from the job file's folder.

A report is sent on, and a full path would tell its reader the user's login and the names of other clients' folders.
"""

import json
import os
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from regional_hazard.formats.result import recorded

if TYPE_CHECKING:
    import xarray


class RelativePaths:
    def __init__(self, dataset: "xarray.Dataset") -> None:
        texts = _texts([recorded(dataset, "job"), list(recorded(dataset, "input_checksums"))])
        folders = {path.parent for path in map(PurePath, texts) if path.is_absolute()}
        base = PurePath(json.loads(dataset.attrs.get("job_folder", '""')))
        self._shown = {
            f"{folder}{os.sep}": _from(base, folder) for folder in {base, *folders} if folder != folder.parent
        }
        longest_first = "|".join(map(re.escape, sorted(self._shown, key=len, reverse=True)))
        self._pattern = re.compile(rf"(?<![\w./\\])(?:{longest_first or '(?!)'})")

    def within(self, value: Any) -> Any:
        """A text, or the lists and tables of a job, with every path in it made relative."""
        if isinstance(value, dict):
            return {key: self.within(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.within(item) for item in value]
        return (
            self._pattern.sub(lambda found: self._shown[found[0]], value) if isinstance(value, str) else value
        )


def _from(base: PurePath, folder: PurePath) -> str:
    """What stands before a file's name. A way that leads through the root would spell out the full path."""
    if folder == base:
        return ""
    if folder.parts[:2] != base.parts[:2]:
        return f"…{os.sep}"
    return os.path.relpath(folder, base) + os.sep


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
