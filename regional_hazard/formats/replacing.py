"""What a command must spare when it replaces a file, and what must go with that file."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from regional_hazard.errors import InputError

# Statistics, overviews and masks, which GDAL trusts over the map itself, and Esri's table of a map's values.
_SIDECARS = (
    ".aux.xml",
    ".aux",
    ".ovr",
    ".ovr.aux.xml",
    ".msk",
    ".msk.ovr",
    ".msk.aux.xml",
    ".vat.dbf",
    ".vat.cpg",
)
_SIDECARS_OF_STEM = (".aux", ".rrd")


def replaced_input(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> Path | None:
    """The first output that is an input under any of its names, or a part of a folder that is one.

    An input inside an archive stands for the archive.
    """
    present = [path for path in outputs if path and _identity(path)]
    read = {_identity(_on_disk(Path(name))) for name in inputs if name} - {None} if present else set()
    return next(
        (path for path in present if read & set(map(_identity, (path, *path.resolve().parents)))), None
    )


def spare_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    if path := replaced_input(outputs, inputs):
        raise InputError(
            f"{path} is named twice: it is an input, and the results would replace it; give them another name"
        )


def sidecars(maps: Iterable[str], present: Iterable[str]) -> list[str]:
    """Those of the `present` files that GIS programs have left beside these GeoTIFFs. Styles are the user's."""
    names = set()
    for name in maps:
        if PurePosixPath(name).suffix == ".tif":
            names |= {(name + end).casefold() for end in _SIDECARS}
            names |= {(name.removesuffix(".tif") + end).casefold() for end in _SIDECARS_OF_STEM}
    return [name for name in present if name.casefold() in names]


def _identity(path: Path) -> tuple[int, int] | Path | None:
    """The same through links, and in any letter case where the disk ignores that. None for what is absent."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _on_disk(path: Path) -> Path:
    return next((parent for parent in path.parents if parent.is_file()), path)
