"""A record's bytes and its neighbours, in a folder or in a zip archive, where a file has the path ARCHIVE/NAME."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.packed import is_zip, open_zip, read_bytes, unpacked

MAX_RECORD_BYTES = 128 << 20

Members = dict[Path, Callable[[], bytes]]


def archive_of(path: Path) -> Path | None:
    """The file on disk that holds a path, if it is inside one."""
    return next((parent for parent in path.parents if is_zip(parent)), None)


@contextmanager
def members_of(archive: Path, data: bytes | None = None) -> Iterator[Members]:
    """`data` is the archive's own bytes, where it is inside another."""
    with open_zip(archive, data) as members:
        yield {archive / name: partial(read, MAX_RECORD_BYTES) for name, read in sorted(members.items())}


@contextmanager
def _members_about(path: Path, archive: Path, data: bytes | None = None) -> Iterator[Members]:
    """Those of the innermost archive that holds the path."""
    with members_of(archive, data) as members:
        inner = next((parent for parent in path.parents if parent in members), None)
        if inner is None:
            yield members
        else:
            with _members_about(path, inner, members[inner]()) as innermost:
                yield innermost


def read_file(path: Path, max_bytes: int = MAX_RECORD_BYTES) -> bytes:
    """Unpacked, if it is itself gzipped or zipped."""
    if (archive := archive_of(path)) is None:
        return read_bytes(path, max_bytes)
    with _members_about(path, archive) as members:
        if path not in members:
            raise InputError(f"no such file: {path}")
        return unpacked(path, members[path](), max_bytes)


def xml_files_beside(path: Path) -> list[Path]:
    """Those of its folder; or of its archive, wherever they are in it."""
    if (archive := archive_of(path)) is None:
        return sorted(
            file for file in path.parent.iterdir() if file.suffix.lower() == ".xml" and file.is_file()
        )
    with _members_about(path, archive) as members:
        return [file for file in members if file.suffix.lower() == ".xml"]
