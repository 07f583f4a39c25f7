"""ShakeMap 4's raster.zip, or the folder that it unpacks to.

It has two Esri float grids for each measure, such as pga_mean.flt and pga_std.flt. They state neither CRS nor unit:
they are in longitude and latitude, and hold the mean and standard deviation of ln g or ln cm/s. The one source for
this is ShakeMap's own code (shakemap/coremods/raster.py and gridxml.py in github.com/usgs/shakemap).
"""

import re
from pathlib import Path, PurePosixPath

import numpy as np

from regional_hazard.errors import InputError, listed
from regional_hazard.formats.packed import is_zip, zip_members
from regional_hazard.formats.raster import Raster, open_raster
from regional_hazard.formats.shakemap import MAX_NODES, Nodes, ShakeMap, column_measure, read_shakemap

_GRID_FILE = re.compile(r"(\w+)_(mean|std)\.flt", re.IGNORECASE)
_NO_LOGARITHM = 1e4
"""One value of this size may mark nodata. Several are bytes read in the wrong order."""
_RASTER_SUFFIXES = (".flt", ".fit", ".hdr", ".tif")


def read_any_shakemap(path: Path, xml_name: str) -> ShakeMap:
    """An XML grid or a set of rasters. `xml_name` picks the grid from an archive or a folder that has several."""
    if path.suffix.lower() in _RASTER_SUFFIXES:
        raise InputError(
            f"{path} is a single raster; give the whole raster.zip or its folder, or give this file in `shaking`"
        )
    if path.is_dir():
        files = sorted(file.name for file in path.iterdir() if not file.name.startswith("."))
        if xml_name in files:
            return read_shakemap(path / xml_name)
    else:
        files = zip_members(path) if is_zip(path) else []
    names = {file: PurePosixPath(file).name for file in files}
    grids = {file: match for file, name in names.items() if (match := _GRID_FILE.fullmatch(name))}
    if grids and xml_name not in names.values():
        return _read_grids(path, grids)
    has_rasters = any(file.lower().endswith(_RASTER_SUFFIXES) for file in files)
    if path.is_dir() or (has_rasters and not any(file.lower().endswith(".xml") for file in files)):
        raise InputError(
            f"{path} holds neither {xml_name} nor ShakeMap 4's rasters (pga_mean.flt and the like), but "
            f"{listed(files) or 'nothing'}; give other rasters in `shaking`, with a scale for their unit"
        )
    return read_shakemap(path, xml_name)


def is_mean_grid(name: str) -> bool:
    """Whether a file has the name of one of these grids of logarithms."""
    match = _GRID_FILE.fullmatch(name)
    return bool(match and match[2].lower() == "mean" and column_measure(match[1].upper()))


def _read_grids(path: Path, grids: dict[str, re.Match[str]]) -> ShakeMap:
    shakemap = None
    seen: dict[tuple[str, bool], str] = {}
    for file, match in grids.items():
        name, is_sigma = match[1].upper(), match[2].lower() == "std"
        raster = open_raster(path / file) if path.is_dir() else open_raster(path, variable=file)
        nodes = _nodes(raster, f"{path}: {file}")
        shakemap = shakemap or ShakeMap(None, None, nodes)
        if nodes != shakemap.nodes:
            raise InputError(f"{path}: {file} is not on the same nodes as {next(iter(grids))}")
        if (label := column_measure(name)) is None:
            if name != "MMI":
                shakemap.unread.append(file)
            continue
        if seen.setdefault((label, is_sigma), file) != file:
            raise InputError(f"{path} gives {label} twice, in {seen[label, is_sigma]} and {file}")
        values = raster.read(raster.window)[::-1]
        if np.unique(values[np.abs(values) > _NO_LOGARITHM]).size > 1:
            raise InputError(
                f"{path}: {file} does not hold logarithms; is the BYTEORDER of its .hdr missing or wrong?"
            )
        if is_sigma:
            shakemap.add_sigma(label, values)
        else:
            shakemap.add_median(file, label, "ln(cm/s)" if label == "PGV" else "ln(g)", values)
    assert shakemap is not None
    return shakemap


def _nodes(raster: Raster, name: str) -> Nodes:
    """The centres of the pixels."""
    (rows, columns), transform = raster.shape, raster.transform
    if rows * columns > MAX_NODES:
        raise InputError(f"{name} has {columns} × {rows} nodes, and the limit is {MAX_NODES:,}")
    lon_step, lat_step = transform.a, -transform.e
    west, north = transform.c + lon_step / 2, transform.f - lat_step / 2
    south, span = north - lat_step * (rows - 1), lon_step * (columns - 1)
    on_earth = abs(west) <= 360 and 0 < span <= 360 and -90 <= south < north <= 90
    if not on_earth or transform.b or transform.d:
        raise InputError(f"{name} is not a grid of at least 2 × 2 longitudes and latitudes")
    return Nodes(west, south, lon_step, lat_step, (rows, columns))
