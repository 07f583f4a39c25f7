"""A file's bytes, unpacked if it is a gzip or zip archive, and never more of them than a limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO

from regional_hazard.errors import InputError

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}
_CHUNK_BYTES = 1 << 20
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad offset or name.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


def read_bytes(path: Path, max_bytes: int, suffixes: tuple[str, ...] = ()) -> bytes:
    """`suffixes` pick the member of a zip archive that has several."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        if path.stat().st_size > max_bytes:
            raise _too_large(path, max_bytes)
        with path.open("rb") as file:
            data = _read_at_most(path, file, max_bytes)
    except FileNotFoundError:
        raise InputError(f"no such file: {path}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    return unpacked(path, data, max_bytes, suffixes)


def unpacked(path: Path, data: bytes, max_bytes: int, suffixes: tuple[str, ...] = ()) -> bytes:
    """As `read_bytes`, for bytes that are in hand."""
    if data.startswith(_OLD_OFFICE):
        raise _office_document(path)
    with _unpacking(path):
        if data.startswith(_GZIP):
            return _read_at_most(path, gzip.GzipFile(fileobj=io.BytesIO(data)), max_bytes)
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return _unpack(path, archive, _only_member(path, archive, suffixes), max_bytes)
    return data


def is_zip(path: Path) -> bool:
    """By its first bytes, whatever its name."""
    try:
        with path.open("rb") as file:
            return file.read(4) in _ZIP
    except (OSError, ValueError):
        return False


def zip_members(path: Path, *, hidden: bool = False) -> list[str]:
    """The files of a zip archive, with / between folders. `hidden` adds those whose names start with a dot."""
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        return list(_members(path, archive, hidden))


def verify_zip(path: Path) -> None:
    """GDAL reads an archive without checking its checksums, and so would take a damaged byte for data."""
    stamp = path.stat()
    _verify_zip(path, stamp.st_size, stamp.st_mtime_ns)


@lru_cache(maxsize=4096)
def _verify_zip(path: Path, size: int, modified_ns: int) -> None:
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                with archive.open(member) as file:
                    while file.read(_CHUNK_BYTES):
                        pass


def read_member(path: Path, member: str, max_bytes: int) -> bytes:
    """One of `zip_members`."""
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        return _unpack(path, archive, _members(path, archive, hidden=True)[member], max_bytes)


@contextmanager
def open_zip(path: Path, data: bytes | None = None) -> Iterator[dict[str, Callable[[int], bytes]]]:
    """For each file of an archive, a function that reads it up to a limit. `data` stands in for the disk."""

    def read(name: str, member: zipfile.ZipInfo, max_bytes: int) -> bytes:
        with _unpacking(path / name):
            return _unpack(path / name, archive, member, max_bytes)

    with _unpacking(path):
        archive = zipfile.ZipFile(path if data is None else io.BytesIO(data))
    with archive:
        yield {name: partial(read, name, member) for name, member in _members(path, archive).items()}


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: the archive cannot be unpacked: {error}") from None


def _read_at_most(path: Path, file: IO[bytes] | gzip.GzipFile, max_bytes: int) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        size += len(chunk)
        if size > max_bytes:
            raise _too_large(path, max_bytes)
        chunks.append(chunk)
    return b"".join(chunks)


def _members(path: Path, archive: zipfile.ZipFile, hidden: bool = False) -> dict[str, zipfile.ZipInfo]:
    if _OFFICE_MEMBERS.intersection(archive.namelist()):
        raise _office_document(path)
    members = {}
    for member in archive.infolist():
        # Some Windows programs separate folders with backslashes.
        name = member.filename.replace("\\", "/")
        file = PurePosixPath(name)
        # macOS adds ._name and .DS_Store to the archives that it makes.
        if not (name.endswith("/") or "__MACOSX" in file.parts or (file.name[:1] == "." and not hidden)):
            members[str(file)] = member
    return members


def _only_member(path: Path, archive: zipfile.ZipFile, suffixes: tuple[str, ...]) -> zipfile.ZipInfo:
    members = _members(path, archive)
    wanted = [name for name in members if name.lower().endswith(suffixes)] or list(members)
    if len(wanted) != 1:
        held = (
            f"{len(wanted)} files ({', '.join(wanted[:5])}); unpack the one to read" if wanted else "no file"
        )
        raise InputError(f"{path} is an archive of {held}")
    return members[wanted[0]]


def _unpack(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo, max_bytes: int) -> bytes:
    # zipfile unpacks these two without regard to how much is asked for.
    if member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        raise InputError(f"{path} is not packed with zip's usual method, deflate; unpack it first")
    return _read_at_most(path, archive.open(member), max_bytes)


def _too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(f"{path} holds more than {max_bytes / 2**20:.4g} MiB, the limit for this kind of file")


def _office_document(path: Path) -> InputError:
    return InputError(f"{path} is a spreadsheet or an office document; save it as CSV or plain text")
