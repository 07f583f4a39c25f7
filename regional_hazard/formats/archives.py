"""The data sets inside a zip archive, and the addresses at which GDAL reads them without unpacking.

The addresses are those of GDAL's virtual file systems (gdal.org/user/virtual_file_systems.html).
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from regional_hazard.formats.packed import zip_members

# A folder with one of these is one data set: an Arc/Info grid, a Zarr store or a file geodatabase.
_FOLDER_MARKS = {"hdr.adf", ".zgroup", ".zarray", "zarr.json", "a00000001.gdbtable"}


def zip_entries(path: Path) -> list[str]:
    """Each file that could be a data set, and each folder that is one. The archive's top folder is ""."""
    files = [PurePosixPath(name) for name in zip_members(path, hidden=True)]
    folders = {file.parent for file in files if file.name.lower() in _FOLDER_MARKS}
    entries = (next((up for up in reversed(file.parents) if up in folders), file) for file in files)
    return sorted({"/".join(entry.parts) for entry in entries if not entry.name.startswith(".")})


def zip_address(path: Path, entry: str) -> str:
    archive = str(path.absolute())
    # Braces let an archive have any name, but GDAL finds their end by counting them.
    if archive.count("{") == archive.count("}"):
        archive = f"{{{archive}}}"
    return f"/vsizip/{archive}/{entry}".removesuffix("/")


def file_on_disk(address: str) -> Path | None:
    """The file that an address names, or the archive that holds it."""
    if not address.startswith("/vsi"):
        return Path(address) if Path(address).is_file() else None
    inner = address[1:].partition("/")[2]
    if inner.startswith("{"):
        inner = inner[1:].rpartition("}")[0]
    if inner.startswith("/vsi"):
        return file_on_disk(inner)
    return next((file for file in (Path(inner), *Path(inner).parents) if file.is_file()), None)


def matching_entries(entries: Iterable[str], wanted: str) -> list[str]:
    """Those that have this path; or else this name, with or without its suffix. It may hold a *."""
    wanted = wanted.replace("\\", "/").casefold()
    spellings = {entry: PurePosixPath(entry.casefold()) for entry in entries}
    return [entry for entry in spellings if entry.casefold() == wanted] or [
        entry
        for entry, own in spellings.items()
        if any(name == wanted or fnmatchcase(name, wanted) for name in (str(own), own.name, own.stem))
    ]
