"""The other files that are read with a raster or a vector file, so that they are checksummed too."""

from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.gdal import raster_files

_PARTS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".gpkg": (".gpkg-wal",),
}
_SELF_CONTAINED = (".csv", ".tsv", ".json", ".geojson", ".toml", ".xml")


def companion_files(path: Path) -> list[Path]:
    """Sorted, and without `path` itself: Shapefile parts, .prj, .tfw, .aux.xml, masks, a VRT's sources."""
    found = {path}
    waiting = [path]
    while waiting:
        new = set(_direct_companions(waiting.pop())) - found
        found |= new
        waiting += [file for file in new if path.suffix.lower() == ".vrt"]
    return sorted(found - {path})


def _direct_companions(path: Path) -> list[Path]:
    suffix = path.suffix.lower()
    if path.is_dir():
        return [file for file in path.rglob("*") if file.is_file()]
    if suffix in _PARTS:
        names = {(path.stem + part).lower() for part in _PARTS[suffix]}
        return [file for file in path.parent.iterdir() if file.name.lower() in names]
    try:
        return [] if suffix in _SELF_CONTAINED else raster_files(path)
    except InputError:
        return []  # the file's own reader will say what is wrong with it, and under which key
