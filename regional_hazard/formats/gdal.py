"""Opening rasters with GDAL: which data set a path means, and which files it is read from."""

import os
import threading
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

from regional_hazard.errors import InputError, listed, suggest
from regional_hazard.formats.archives import file_on_disk, matching_entries, zip_address, zip_entries
from regional_hazard.formats.packed import is_zip, verify_zip

GDAL_CACHE_BYTES = 64 << 20

GDAL_WARNINGS = threading.RLock()
"""Held around calls that change the warning filters, which all threads share."""

# Given any of these, a driver of raw grids would find the header of the same name and read it as the grid.
_SIDE_FILES = (
    ".hdr",
    ".prj",
    ".xml",
    ".ovr",
    ".aux",
    ".rrd",
    ".msk",
    ".stx",
    ".clr",
    ".sta",
    ".sgrd",
    ".rdc",
)
# Previews, tables and NASADEM's masks may open as rasters, but are the data only if there is nothing else.
_EXTRAS = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".pdf", ".kml", ".kmz", ".txt", ".csv", ".num", ".swb")


def bound_gdal_cache() -> None:
    """GDAL would take 5 % of the machine's memory in each process. A user's own GDAL_CACHEMAX stands."""
    from rasterio.env import get_gdal_config, set_gdal_config

    if "GDAL_CACHEMAX" not in os.environ and get_gdal_config("GDAL_CACHEMAX") > GDAL_CACHE_BYTES:
        set_gdal_config("GDAL_CACHEMAX", GDAL_CACHE_BYTES)


def open_dataset(address: str) -> Any:
    import rasterio

    bound_gdal_cache()
    with GDAL_WARNINGS, warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(address)


def is_raster(path: Path) -> bool:
    return bool(_zipped_rasters(path)) if _is_archive(path) else _files(_address(path)) is not None


def raster_files(path: Path) -> list[Path]:
    """The files that GDAL reads for a raster: its sidecars and, for a VRT, its sources."""
    read = _zipped_rasters(path).values() if _is_archive(path) else [_files(_address(path)) or []]
    return [file for names in read for name in names if (file := file_on_disk(name))]


def find_rasters(path: Path, variable: str | None) -> list[str]:
    """GDAL's address of the raster that is meant, or of each that a pattern matches in a zip archive."""
    if not _is_archive(path):
        if path.is_dir() and _files(_address(path)) is None:
            raise InputError(f"{path} is a folder; {_how_to_name_tiles(path)}")
        return [_choose_variable(path, _address(path), variable)]
    verify_zip(path)
    rasters = list(_zipped_rasters(path))
    if variable and (chosen := matching_entries(rasters, variable) or _named_entry(path, variable)):
        if len(chosen) == 1 or "*" in variable:
            return [_choose_variable(path, zip_address(path, name), None) for name in chosen]
        rasters, variable = chosen, None
    if not rasters:
        held = listed(zip_entries(path)) or "nothing"
        raise InputError(f"{path} holds no georeferenced raster that GDAL reads; it holds {held}")
    if len(rasters) > 1:
        raise InputError(
            f"{path} holds several rasters{f', none of them {variable!r}' if variable else ''}; set variable "
            f"to one of {listed(rasters)}, or to a pattern with * for the tiles of one raster"
        )
    return [_choose_variable(path, zip_address(path, rasters[0]), variable)]


def _is_archive(path: Path) -> bool:
    """GDAL has drivers for a few formats that are zip archives under another name."""
    return is_zip(path) and path.suffix.lower() not in (".kmz", ".sg-grd-z")


def _address(path: Path) -> str:
    return ("/vsigzip/" if path.suffix.lower() == ".gz" else "") + str(path.absolute())


def _files(address: str, *, placed: bool = False) -> list[str] | None:
    """What a raster is read from; None if there is no raster or, with `placed`, if it has no place on a map."""
    from rasterio.errors import RasterioError

    try:
        with open_dataset(address) as dataset:
            has_bands = dataset.count and not (placed and dataset.transform.is_identity)
            return list(dataset.files) if has_bands or dataset.subdatasets else None
    except (RasterioError, UnicodeError):
        return None


def _zipped_rasters(path: Path) -> dict[str, list[str]]:
    """The files of each raster in an archive. One that is part of another, as a VRT's tile is, does not count."""
    entries = [name for name in zip_entries(path) if not name.lower().endswith(_SIDE_FILES)]
    for are_extras in (False, True):
        rasters = {
            name: files
            for name in entries
            if name.lower().endswith(_EXTRAS) == are_extras
            and (files := _files(zip_address(path, name), placed=True)) is not None
        }
        parts = {file for name, files in rasters.items() for file in files if file != zip_address(path, name)}
        if rasters:
            return {n: files for n, files in rasters.items() if zip_address(path, n) not in parts} or rasters
    return {}


def _named_entry(path: Path, name: str) -> list[str]:
    """A file that was passed over may still be asked for by its full name."""
    return [entry for entry in zip_entries(path) if name in (entry, PurePosixPath(entry).name)]


def _how_to_name_tiles(folder: Path) -> str:
    files = sorted(
        file for file in folder.rglob("*") if not file.name.lower().endswith(_SIDE_FILES + _EXTRAS)
    )
    tile = next((file for file in files[:50] if file.is_file() and is_raster(file)), folder / "tile.tif")
    pattern = f"{folder.name}/{'' if tile.parent == folder else '**/'}*{tile.suffix}"
    return f'to read the tiles in it as one raster, give a pattern with *, such as "{pattern}"'


def _choose_variable(path: Path, address: str, variable: str | None) -> str:
    with open_dataset(address) as dataset:
        names = [value for key, value in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
        parts = {name.rsplit(":", 1)[-1].strip('/"'): name for name in names}
        if dataset.count:
            only = dataset.tags(1).get("NETCDF_VARNAME") or dataset.tags().get("IDENTIFIER")
            if variable in (None, only):
                return address
            if only:
                parts.setdefault(only, address)
    if variable in parts:
        return str(parts[variable])
    if not parts:
        raise InputError(f"{path} has no variable '{variable}'" if variable else f"{path} holds no raster")
    if variable is None:
        raise InputError(f"{path} holds several rasters; set variable to one of {', '.join(parts)}")
    raise InputError(f"{path} has no variable '{variable}'; {suggest(variable, parts)}")
