"""ShakeMap grid.xml and uncertainty.xml, versions 3 and 4."""

import io
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.xml import read_xml

MAX_NODES = 10_000_000

# An empty unit is the format's own: % g and cm/s.
_TO_G = {"": 0.01, "pctg": 0.01, "%g": 0.01, "g": 1.0}
_TO_CM_S = {"": 1.0, "cms": 1.0, "cm/s": 1.0, "m/s": 100.0}
_LOGARITHM = re.compile(r"ln\((.+)\)")
_LOWEST_LOGARITHM = -90  # below it, a number such as -99 or -999 marks a missing value
# ShakeMap writes a period below 10 s without its point: PSA03 is 0.3 s, and PSA075 is 0.75 s. A name such as PSA100
# comes from another program, and may mean 1 s or 10 s. File names have a "p" for the point.
_SPECTRAL = re.compile(
    r"P?SA(?:(?![1-9]\d+0$)(\d)(\d{1,3})|(\d{1,2})[P.](\d{1,3})|\((\d{1,2})(?:\.(\d{1,3}))?\))"
)
_NOT_NEEDED = re.compile(r"LON|LAT|(STD)?MMI|URAT|SVEL|VS30|GMPE_INT(ER|RA)_STD\w+")


@dataclass(frozen=True)
class Nodes:
    """An even lattice of longitudes and latitudes; arrays on it are [south to north, west to east]."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    shape: tuple[int, int]

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns, on whichever side of the antimeridian the longitudes are given."""
        half_span = self.lon_step * (self.shape[1] - 1) / 2
        east = (lon - self.west - half_span + 180) % 360 - 180 + half_span
        return (lat - self.south) / self.lat_step, east / self.lon_step


@dataclass(frozen=True)
class ShakeMap:
    event_id: str | None
    magnitude: float | None
    nodes: Nodes
    medians: dict[str, np.ndarray] = field(default_factory=dict)
    """By measure ("PGA", "PGV", "SA(0.3)"), in g and cm/s; NaN where there is no value."""
    sigmas: dict[str, np.ndarray] = field(default_factory=dict)
    """By measure, in natural-log units unless `sigma_units` casts doubt on that."""
    sigma_units: dict[str, str] = field(default_factory=dict)
    """By measure, the unit that its sigma is labelled with where that is not a natural logarithm."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """Why each measure that the file lists is not in `medians`."""
    unread: list[str] = field(default_factory=list)
    """Columns whose names mean nothing here."""

    def add_median(self, name: str, label: str, unit: str, values: np.ndarray) -> None:
        factors = linear_units(label)
        if (logarithm := _LOGARITHM.fullmatch(unit)) and logarithm[1] in factors:
            with np.errstate(over="ignore"):
                unit, values = logarithm[1], np.exp(np.where(values > _LOWEST_LOGARITHM, values, np.nan))
        values = _without_marks(values)
        if unit not in factors:
            self.unreadable[label] = f"{name} is in '{unit}', not one of {', '.join(filter(None, factors))}"
        elif not (values > 0).any():
            self.unreadable[label] = f"{name} has no value above zero"
        else:
            self.medians[label] = values * np.float32(factors[unit])

    def add_sigma(self, label: str, values: np.ndarray, unit: str = "") -> None:
        values = _without_marks(values)
        if (values > 0).any():
            self.sigmas[label] = values
            if unit and not unit.startswith("ln"):
                self.sigma_units[label] = unit


def linear_units(label: str) -> dict[str, float]:
    """The units that a measure may be in, with their sizes in g or cm/s."""
    return _TO_CM_S if label == "PGV" else _TO_G


def column_measure(name: str) -> str | None:
    """The measure of a column's or a raster's name, given in upper case."""
    if spectral := _SPECTRAL.fullmatch(name):
        period_s = float(".".join(filter(None, spectral.groups())))
        return f"SA({period_s:g})" if period_s else None
    return name if name in ("PGA", "PGV") else None


def _without_marks(values: np.ndarray) -> np.ndarray:
    """Negative numbers mark missing values; no real shaking is near the top of float32's range."""
    return np.where((values >= 0) & (values < 1e30), values, np.nan).astype(np.float32)


def read_shakemap(path: Path, member: str | None = None) -> ShakeMap:
    """`member` names the grid in a zip archive that has several."""
    root = read_xml(path, member=member)
    try:
        return _shakemap(root)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _shakemap(root: Element) -> ShakeMap:
    if root.tag.rpartition("}")[2] != "shakemap_grid":
        raise InputError(f"not a ShakeMap grid; it holds <{root.tag.rpartition('}')[2]}>")
    nodes, fields = _nodes(_only(root, "grid_specification")), _fields(root)
    table = _table(_only(root, "grid_data").text or "", len(fields), nodes)
    order = _order(nodes, table[:, fields["LON"][0]], table[:, fields["LAT"][0]])
    event = root.find("{*}event")
    magnitude = _number(event, "magnitude") if event is not None and event.get("magnitude") else None
    shakemap = ShakeMap(root.get("event_id"), magnitude, nodes)
    seen = set()
    for name, (index, unit) in fields.items():
        is_sigma, label = name.startswith("STD"), column_measure(name.removeprefix("STD"))
        if label is None or (label, is_sigma) in seen:
            if not _NOT_NEEDED.fullmatch(name):
                shakemap.unread.append(name)
            continue
        seen.add((label, is_sigma))
        values = table[order, index].reshape(nodes.shape)
        if is_sigma:
            shakemap.add_sigma(label, values, unit)
        else:
            shakemap.add_median(name, label, unit, values)
    return shakemap


def _only(root: Element, tag: str) -> Element:
    found = root.findall("{*}" + tag)
    if len(found) != 1:
        raise InputError(f"it has {len(found)} <{tag}> elements, and needs one")
    return found[0]


def _number(element: Element, name: str) -> float:
    try:
        if math.isfinite(value := float(element.get(name, ""))):
            return value
    except ValueError:
        pass
    raise InputError(f"{name} in <{element.tag.rpartition('}')[2]}> is missing or not a number")


def _nodes(specification: Element) -> Nodes:
    """From the bounds: the nominal spacings are rounded."""
    names = ("lon_min", "lat_min", "lon_max", "lat_max", "nlon", "nlat")
    west, south, east, north, columns, rows = (_number(specification, name) for name in names)
    if columns * rows > MAX_NODES:
        raise InputError(f"{columns:.0f} × {rows:.0f} nodes, and the limit is {MAX_NODES:,}")
    span = east - west if east >= west else east - west + 360
    if (
        min(columns, rows) < 2
        or columns % 1
        or rows % 1
        or not (0 < span <= 360 and -90 <= south < north <= 90)
    ):
        raise InputError("<grid_specification> does not describe a grid of at least 2 × 2 nodes on the Earth")
    return Nodes(west, south, span / (columns - 1), (north - south) / (rows - 1), (int(rows), int(columns)))


def _fields(root: Element) -> dict[str, tuple[int, str]]:
    """Each column's place and unit, by name."""
    elements = root.findall("{*}grid_field")
    fields = {
        element.get("name", "").strip().upper(): (
            int(_number(element, "index")) - 1,
            element.get("units", "").replace(" ", "").casefold(),
        )
        for element in elements
    }
    if sorted(index for index, _ in fields.values()) != list(range(len(elements))):
        raise InputError("the <grid_field> elements must have different names, and indices that count from 1")
    if not {"LON", "LAT"} <= fields.keys():
        raise InputError("no <grid_field> is named LON, or none LAT")
    return fields


def _table(text: str, columns: int, nodes: Nodes) -> np.ndarray:
    try:
        table = (
            np.loadtxt(io.BytesIO(text.encode()), ndmin=2, comments=None)
            if text.strip()
            else np.empty((0, columns))
        )
    except ValueError:
        table = None
    if table is None or table.shape[1] != columns:
        raise InputError(f"{_first_bad_row(text, columns)} of <grid_data> is not {columns} numbers")
    rows, per_row = nodes.shape
    if len(table) != rows * per_row:
        raise InputError(f"<grid_data> has {len(table):,} rows, but {per_row} × {rows} nodes are declared")
    return table


def _first_bad_row(text: str, columns: int) -> str:
    for number, line in enumerate(filter(str.strip, io.StringIO(text)), 1):
        try:
            if len([float(word) for word in line.split()]) == columns:
                continue
        except ValueError:
            pass
        return f"row {number} ('{line.strip()[:60]}')"
    return "a row"


def _order(nodes: Nodes, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The row of the table for each node, by the coordinates in the rows themselves."""
    with np.errstate(invalid="ignore", over="ignore"):
        place = np.array(nodes.locate(lon, lat))
        nearest = np.rint(place)
        fits = (
            (abs(place - nearest) < 0.4) & (nearest >= 0) & (nearest < np.array(nodes.shape)[:, None])
        ).all(axis=0)
    if not fits.all():
        row = int(fits.argmin())
        raise InputError(
            f"row {row + 1} of <grid_data>, at ({lon[row]:g}, {lat[row]:g}), is off the declared grid"
        )
    order = np.full(len(lon), -1)
    order[(nearest[0] * nodes.shape[1] + nearest[1]).astype(np.int64)] = np.arange(len(lon))
    if (order < 0).any():
        raise InputError("<grid_data> repeats some nodes and lacks others")
    return order
