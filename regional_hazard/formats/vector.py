"""Features with their attributes: any vector file that GDAL reads, or a CSV of points."""

import re
import shutil
import tempfile
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from regional_hazard.errors import InputError, listed, log, suggest
from regional_hazard.formats.archives import matching_entries, zip_address, zip_entries
from regional_hazard.formats.gdal import GDAL_WARNINGS
from regional_hazard.formats.geojson import for_gdal
from regional_hazard.formats.packed import is_zip, read_member, verify_zip
from regional_hazard.formats.table import read_table
from regional_hazard.formats.text import decode, read_text

MAX_FEATURES = 10_000_000
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_JSON_SUFFIXES = (".geojson", ".json")
_ZIPPED_SUFFIXES = (
    *(".shp", ".gpkg", ".gdb", ".kml", ".kmz", ".gml", ".tab", ".mif", ".fgb", ".sqlite", ".gpx", ".gmt"),
    *_JSON_SUFFIXES,
)
_RECODED_BYTES = 256 << 20
_LONGITUDE = ("lon", "longitude", "long", "lng", "lon_deg")
_LATITUDE = ("lat", "latitude", "lat_deg")
_X = ("x", "easting", "east")
_Y = ("y", "northing", "north")


@dataclass(frozen=True)
class Features:
    path: Path
    crs: str | None
    geometries: np.ndarray
    """Two-dimensional Shapely geometries, none of them empty."""
    columns: tuple[str, ...]
    values: np.ndarray | None
    """The attribute that was asked for; None or NaN where a feature has none."""


def label(value: Any) -> str:
    """An attribute as text, so that 7, 7.0 and "7" are one name. Empty where there is none."""
    if value is None or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value).strip())


def match_key(value: Any) -> str:
    """What two spellings of one code have in common. Letter case counts, as it does in geological symbols."""
    text = label(value)
    try:
        return text if text.isalpha() or "_" in text else label(float(text.replace(",", ".")))
    except ValueError:
        return text


def find_column(path: Path, column: str, columns: tuple[str, ...]) -> str:
    for name in sorted(columns, key=lambda name: name != column):
        if name.casefold() == column.casefold():
            return name
    choices = suggest(column, columns) if columns else "it has none"
    raise InputError(f"{path} has no column '{column}'; {choices}")


@dataclass(frozen=True)
class _Layer:
    source: Path | str | bytes
    """What to hand to pyogrio."""
    index: int
    name: str
    entry: str
    """The file of a zip archive that it is in."""
    listed_features: int | None
    """How many features a GeoJSON file lists."""


def _is_archive(path: Path) -> bool:
    return is_zip(path) and path.suffix.lower() != ".kmz"


def _suffix(path: Path) -> str:
    return PurePosixPath(path.name.lower().removesuffix(".gz")).suffix


def is_table(path: Path) -> bool:
    """Whether a file is delimited text, packed or not."""
    if not _is_archive(path):
        return _suffix(path) in TABLE_SUFFIXES
    entries = [entry.lower() for entry in zip_entries(path)]
    return any(entry.endswith((".csv", ".tsv")) for entry in entries) and not any(
        entry.endswith(_ZIPPED_SUFFIXES) for entry in entries
    )


@contextmanager
def _plain_source(path: Path) -> Iterator[Path]:
    if "!" in str(path) or ";" in path.name:
        # pyogrio takes these for the syntax of archives and URLs.
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, re.sub("[!;]", "_", path.name))
            for part in path.parent.iterdir():
                if part.stem == path.stem and (part.is_file() or part == path):
                    (shutil.copytree if part.is_dir() else shutil.copy)(part, copy.with_suffix(part.suffix))
            yield copy
    else:
        yield path


def _layers_of(
    source: Path | str | bytes, listed_features: int | None = None, entry: str = ""
) -> list[_Layer]:
    import pyogrio

    return [
        # GDAL makes up a name for a layer that it reads from memory.
        _Layer(source, index, entry if entry and isinstance(source, bytes) else name, entry, listed_features)
        for index, (name, kind) in enumerate(pyogrio.list_layers(source))
        if kind is not None
    ]


def _zipped_layers(path: Path) -> list[_Layer]:
    verify_zip(path)
    layers = []
    for entry in zip_entries(path):
        if entry.lower().endswith(_JSON_SUFFIXES):
            text = decode(read_member(path, entry, _RECODED_BYTES), path / entry)
            # A .json file is as often a description of the others.
            if entry.lower().endswith(".geojson") or ('"coordinates"' in text and '"features"' in text):
                layers += _layers_of(*for_gdal(path / entry, text), entry)
        elif entry.lower().endswith(_ZIPPED_SUFFIXES) or not entry:
            layers += _layers_of(zip_address(path, entry), entry=entry)
    # GDAL knows more formats than are listed here, and finds one that is alone in its archive.
    with suppress(RuntimeError):
        layers = layers or _layers_of(zip_address(path, ""))
    return layers


@contextmanager
def _open_layers(path: Path) -> Iterator[dict[str, _Layer]]:
    """Each layer that has geometry, by the name that chooses it."""
    with ExitStack() as stack:
        if _is_archive(path):
            layers = _zipped_layers(path)
        elif _suffix(path) in _JSON_SUFFIXES and path.stat().st_size <= _RECODED_BYTES:
            layers = _layers_of(*for_gdal(path, read_text(path, max_bytes=_RECODED_BYTES)))
        else:
            layers = _layers_of(stack.enter_context(_plain_source(path)))
        counts = Counter(layer.name for layer in layers)
        yield {
            f"{layer.entry}:{layer.name}" if layer.entry and counts[layer.name] > 1 else layer.name: layer
            for layer in layers
        }


def _choose_layer(path: Path, layers: dict[str, _Layer], wanted: str | None) -> _Layer:
    if not layers:
        held = f"; it holds {listed(zip_entries(path)) or 'nothing'}" if _is_archive(path) else ""
        raise InputError(f"{path} holds no feature with a geometry{held}")
    if wanted in layers:
        return layers[wanted]
    if wanted is not None:
        entries = matching_entries({layer.entry for layer in layers.values()} - {""}, wanted)
        chosen = {name: layer for name, layer in layers.items() if layer.entry in entries}
        if not chosen:
            raise InputError(f"{path} has no layer '{wanted}'; {suggest(wanted, layers)}")
        layers = chosen
    if len(layers) == 1:
        return next(iter(layers.values()))
    # To GDAL, an archive with a Shapefile at its top is that Shapefile.
    at_top = [name for name, layer in layers.items() if re.fullmatch(r"[^/]*\.shp", layer.entry.lower())]
    if len(at_top) != 1:
        raise InputError(
            f"{path} holds several layers; choose one of {listed(layers)} with variable or --layer"
        )
    others = listed(name for name in layers if name not in at_top)
    log.warning(f"{path}: the Shapefile '{at_top[0]}' is read and not {others}; variable or --layer chooses")
    return layers[at_top[0]]


def is_vector(path: Path) -> bool:
    """Whether to read a file as features. It may yet turn out to be damaged."""
    if _is_archive(path):
        if any(entry.lower().endswith(_ZIPPED_SUFFIXES) for entry in zip_entries(path)):
            return True
    elif _suffix(path) in (".shp", *_JSON_SUFFIXES):
        return True
    try:
        with GDAL_WARNINGS, warnings.catch_warnings(action="ignore"), _open_layers(path) as layers:
            return bool(layers)
    except (RuntimeError, UnicodeError):
        return False


def read_features(
    path: Path, *, column: str | None = None, layer: str | None = None, numeric: bool = False
) -> Features:
    """With `numeric`, the attribute must hold numbers and comes as float64."""
    import shapely

    if is_table(path):
        return _read_points(path, column, numeric)
    crs, geometries, columns, read = _read_layer(path, [] if column is None else [column], layer)
    values = next(iter(read.values()), None)
    present = ~(shapely.is_missing(geometries) | shapely.is_empty(geometries))
    if not present.any():
        raise InputError(f"{path} holds no feature with a geometry")
    if not present.all():
        log.warning(f"{path}: {np.count_nonzero(~present):,} features have no geometry and are left out")
    if not np.isfinite(shapely.get_coordinates(geometries)).all():
        raise InputError(f"{path} has a coordinate that is not a number")
    if values is not None:
        values = (_numbers(path, str(column), values) if numeric else values)[present]
    return Features(path, crs, geometries[present], columns, values)


def is_for_gdal(path: Path) -> bool:
    """Whether a file has the name, or an archive the content, of a vector format other than GeoJSON."""
    names = [name.lower() for name in (zip_entries(path) if _is_archive(path) else [path.name])]
    return any(name.endswith(_ZIPPED_SUFFIXES) and not name.endswith(_JSON_SUFFIXES) for name in names)


def read_attributes(path: Path, layer: str | None) -> tuple[str | None, np.ndarray, dict[str, np.ndarray]]:
    """The CRS, each feature's geometry or None, and every column."""
    crs, geometries, _, values = _read_layer(path, None, layer)
    return crs, geometries, values


def _read_layer(
    path: Path, names: list[str] | None, layer: str | None
) -> tuple[str | None, np.ndarray, tuple[str, ...], dict[str, np.ndarray]]:
    """Last come the values of the named columns, or of all."""
    import pyogrio
    import shapely

    try:
        with GDAL_WARNINGS, warnings.catch_warnings(record=True) as caught, ExitStack() as stack:
            warnings.simplefilter("always")
            chosen = _choose_layer(path, stack.enter_context(_open_layers(path)), layer)
            source, index = chosen.source, chosen.index
            info = pyogrio.read_info(source, layer=index)
            if info["features"] > MAX_FEATURES:
                raise InputError(f"{path} has {info['features']:,} features; the limit is {MAX_FEATURES:,}")
            columns = tuple(info["fields"])
            wanted = None if names is None else [find_column(path, name, columns) for name in names]
            meta, _, shapes, fields = pyogrio.raw.read(source, layer=index, columns=wanted, force_2d=True)
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except InputError:
        raise
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: not a vector file that GDAL reads ({error})") from None
    for message in list(dict.fromkeys(str(warning.message) for warning in caught))[:5]:
        log.warning(f"{path}: {message}")
    if chosen.listed_features not in (None, len(geometries)):
        log.warning(
            f"{path} lists {chosen.listed_features:,} features, and {len(geometries):,} of them could be read; "
            'each needs "type": "Feature" and a "geometry"'
        )
    # A GeoPackage marks a layer without a CRS with one of these names.
    crs = None if "undefined geographic srs" in str(info["crs"]).lower() else info["crs"]
    values = dict(zip(meta["fields"], fields, strict=True))
    for name, column in values.items():
        if column.dtype == object and info["encoding"] == "ISO-8859-1":
            # A Shapefile without its .cpg is read as Latin-1, but text that decodes as UTF-8 is UTF-8.
            with suppress(UnicodeError):
                values[name] = np.array(
                    [value and value.encode("latin-1").decode() for value in column], object
                )
    return crs, geometries, columns, values


def _numbers(path: Path, column: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "biuf":
        return values.astype(np.float64)
    numbers = np.empty(len(values))
    for index, value in enumerate(values):
        try:
            numbers[index] = float(label(value) or "nan")
        except ValueError:
            raise InputError(f"{path}, feature {index + 1}: {column} is '{value}', not a number") from None
    return numbers


def _read_points(path: Path, column: str | None, numeric: bool) -> Features:
    import shapely

    table = read_table(path, expect=(*_LONGITUDE, *_LATITUDE, *_X, *_Y))
    if table.has(*_LONGITUDE) and table.has(*_LATITUDE):
        crs, x, y = "EPSG:4326", table.numbers(*_LONGITUDE), table.numbers(*_LATITUDE)
    elif table.has(*_X) and table.has(*_Y):
        crs, x, y = None, table.numbers(*_X), table.numbers(*_Y)
    else:
        raise InputError(f"{path} needs the columns lon and lat, or x and y")
    if not len(table):
        raise InputError(f"{path} holds no point")
    values = None
    if column is not None:
        values = table.numbers(column, allow_empty=True) if numeric else np.array(table.text(column), object)
    return Features(path, crs, shapely.points(x, y), tuple(table.columns), values)
