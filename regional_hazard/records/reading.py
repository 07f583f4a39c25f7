"""Records from files, folders and patterns, or from arrays."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms import read_accelerogram
from regional_hazard.formats.accelerograms.channel import NotAnAccelerogram
from regional_hazard.formats.accelerograms.files import MAX_RECORD_BYTES, archive_of, members_of
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.packed import is_zip, unpacked
from regional_hazard.formats.paths import find_input

_COMPANION = re.compile(
    r"(readme|licen[cs]e|metadata|_searchresults)\b.*|.*\.(md|xml|json|pdf|png|jpe?g|html|db|ini)",
    re.IGNORECASE,
)


RecordsLike = Record | os.PathLike[str] | ArrayLike | Iterable[Record | os.PathLike[str] | ArrayLike]
"""A Record, a file's name, an array of accelerations in g, or several of those."""


def read_records(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    units: str | None = None,
    dt_s: float | None = None,
) -> list[Record]:
    """Read accelerograms in any of the formats of docs/records.md.

    A folder's other contents, such as a README, a table of metadata or velocity histories, are left out with a
    warning.

    Args:
        paths: A file, a folder, a zip archive or a pattern with *; or several.
        units: For files that state none: "g", "cm/s2", "m/s2" and the like. By default such a file is refused.
        dt_s: The time step in s, for files that state none. By default such a file is refused.

    Returns:
        A Record, in g, for every channel of every file.

    Example:
        >>> from pathlib import Path
        >>> import regional_hazard as rh
        >>> _ = Path("bare.txt").write_text("0\\n49.03\\n-98.07\\n24.5")
        >>> (record,) = rh.read_records("bare.txt", units="cm/s2", dt_s=0.01)
        >>> record.npts, round(record.pga_g, 3)
        (4, 0.1)
    """
    names = (
        [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]
    )
    records: list[Record] = []
    skipped = []
    for path, named, read in (entry for found in _files(names) for entry in _with_members(*found)):
        if (not named or len(names) > 1) and (
            _COMPANION.fullmatch(path.name) or (not read and path.is_dir())
        ):
            skipped.append(path.name)
            continue
        try:
            records += read_accelerogram(path, units=units, dt_s=dt_s, data=read() if read else None)
        except NotAnAccelerogram:
            if named:
                raise
            skipped.append(path.name)
    if skipped:
        more = f" and {len(skipped) - 10} more" if len(skipped) > 10 else ""
        log.warning(f"left out, as not accelerograms: {', '.join(skipped[:10])}{more}")
    if not records:
        raise InputError(f"no accelerograms in {', '.join(names[:5]) or 'an empty list of files'}")
    return records


def _with_members(
    path: Path, named: bool, data: bytes | None = None
) -> Iterator[tuple[Path, bool, Callable[[], bytes] | None]]:
    """A file; or the files of an archive that has several, each with a function that gives its bytes.

    Agencies put an archive for each station inside one for the earthquake, so one more level is opened.
    """
    if data is None and not is_zip(path):
        yield path, named, None
        return
    with members_of(path, data) as members:
        if data is None and len(members) <= 1 and not any(file.suffix.lower() == ".zip" for file in members):
            yield path, named, None
            return
        for file, read in members.items():
            if data is None and file.suffix.lower() == ".zip":
                yield from _with_members(file, False, read())
            else:
                yield file, False, partial(_unpacked, file, read)


def _unpacked(file: Path, read: Callable[[], bytes]) -> bytes:
    return unpacked(file, read(), MAX_RECORD_BYTES)


def _files(names: list[str]) -> Iterator[tuple[Path, bool]]:
    """Each path, and whether it was named outright."""
    for name in names:
        path = Path(name)
        if not (name and os.path.exists(name)):  # noqa: PTH110 (Path's raises for a name that is too long)
            if matches := sorted(glob.glob(name, recursive=True)):  # noqa: PTH207 (patterns may be absolute)
                yield from ((Path(match), False) for match in matches)
                continue
            path = find_record(name, Path())
        if path.is_dir():
            yield from ((entry, False) for entry in sorted(path.iterdir()) if not entry.name.startswith("."))
        else:
            yield path, True


def find_record(name: str, folder: Path) -> Path:
    """As `find_input`, and also inside a zip archive."""
    return folder / name if archive_of(folder / name) else find_input(name, folder)


def as_records(given: Any, dt_s: Any = None) -> tuple[list[Record], bool]:
    """From a Record, an array in g, a path or a sequence of them; and whether it was a lone record."""
    if isinstance(given, str | os.PathLike):
        return read_records(given, dt_s=dt_s), False
    try:
        if not isinstance(given, Record):
            given = np.asanyarray(given) if hasattr(given, "__array__") else list(given)
        lone = isinstance(given, Record) or (len(given) > 0 and isinstance(given[0], int | float | np.number))
    except TypeError:
        raise InputError("records must be Records, file names or arrays of acceleration in g") from None
    items = [given] if lone else list(given)
    if not items:
        raise InputError("no records were given")
    steps = [dt_s] * len(items) if np.ndim(dt_s) == 0 else list(dt_s)
    if len(steps) != len(items):
        raise InputError(f"dt_s has {len(steps)} values for {len(items)} records")
    records = []
    for index, (item, step) in enumerate(zip(items, steps, strict=True)):
        if isinstance(item, Record):
            records.append(item)
        elif isinstance(item, str | os.PathLike):
            records += read_records(item, dt_s=step)
        elif step is None:
            raise InputError("an array of accelerations needs its time step, dt_s")
        else:
            records.append(Record(item, step, f"array {index}"))
    return records, lone


def record_coordinates(records: list[Record]) -> dict[str, tuple[str, np.ndarray]]:
    """The labels of the `record` dimension."""
    return {
        name: ("record", np.array([getattr(record, name) for record in records]))
        for name in ("file", "channel", "component")
    }
