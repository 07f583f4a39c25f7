"""The ruptures of USGS ShakeMap: rupture.json, and the older fault text file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.json import read_json
from regional_hazard.formats.text import read_text

MAX_BYTES = 16 << 20
MAX_VERTICES = 20_000

_DEPTHS_KM = (-9, 800)
_AS_TRACE = "give its plane as trace, dip_deg, upper_depth_km and lower_depth_km"
_OTHER_FORMATS = (
    ("an OpenQuake rupture in XML (NRML)", r"\A\s*<(?s:.*)<(\w+:)?\w+Rupture\b", _AS_TRACE),
    ("a ShakeMap grid", r"\A\s*<(?s:.*)shakemap_grid", "give it as `shakemap`"),
    ("XML", r"\A\s*<", _AS_TRACE),
    (
        "a finite-fault slip model (FSP)",
        r"\A\s*%(?s:.*)(finite.source|% *(Mech|Invs|Size) *:)",
        f"the USGS publishes a rupture.json with the same event's ShakeMap, or {_AS_TRACE}",
    ),
)


@dataclass(frozen=True)
class UsgsRupture:
    quadrilaterals: np.ndarray
    """[n, 4 corners, longitude, latitude and depth in km], the top edge first; none for a point source."""
    states_order: bool
    """False for a text file, in which latitude may come first."""
    hypocentre: tuple[float, float, float] | None = None
    magnitude: float | None = None
    rake_deg: float | None = None
    mechanism: str | None = None
    """ShakeMap's "SS", "RS", "NM" or "ALL"."""


def read_usgs_rupture(path: Path) -> UsgsRupture:
    text = read_text(path, max_bytes=MAX_BYTES)
    for name, mark, remedy in _OTHER_FORMATS:
        if re.search(mark, text[:20_000], re.IGNORECASE):
            raise InputError(
                f"{path} is {name}, and `rupture` reads ShakeMap's rupture.json or fault text; {remedy}"
            )
    document = read_json(path) if text.lstrip().startswith(("{", "[")) else None
    try:
        return _from_text(text) if document is None else _from_json(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_text(text: str) -> UsgsRupture:
    rings: list[list[list[float]]] = [[]]
    vertices = 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0].strip()
        if line.startswith(">"):
            rings.append([])
        elif line:
            try:
                first, second, depth = map(
                    float, re.split(r"\s*[,;]\s*|\s+", line.replace("_", "?"), maxsplit=3)
                )
            except ValueError:
                raise InputError(f"line {number} is not two coordinates and a depth: '{line[:60]}'") from None
            rings[-1].append([first, second, depth])
            _check_size(vertices := vertices + 1)
    return UsgsRupture(_quadrilaterals([ring for ring in rings if ring]), states_order=False)


def _check_size(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(f"more than {MAX_VERTICES:,} vertices")


def _from_json(document: Any) -> UsgsRupture:
    match document:
        case {"features": [_, *_] as features}:
            metadata = document.get("metadata") or {}
        case _:
            raise InputError("not a rupture.json: it has no GeoJSON features")
    if not isinstance(metadata, dict):
        raise InputError('"metadata" is not an object')
    rings: list[Any] = []
    hypocentre = [_metadata_number(metadata, key) for key in ("lon", "lat", "depth")]
    for number, feature in enumerate(features, 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [*point]}} if len(features) == 1:
                hypocentre = list(_vertices([[*point, hypocentre[2]][:3]], "the point")[0])
            case {"geometry": {"type": "Polygon", "coordinates": [_, *_] as polygon}}:
                rings += polygon
            case {"geometry": {"type": "MultiPolygon", "coordinates": [_, *_] as polygons}}:
                # ShakeMap lists a rupture's segments as the rings of one polygon; they are not holes.
                rings += [
                    ring for polygon in polygons for ring in (polygon if isinstance(polygon, list) else [0])
                ]
            case _:
                raise InputError(f"feature {number} is not a MultiPolygon, a Polygon or a lone Point")
    lon, lat, depth = hypocentre
    return UsgsRupture(
        _quadrilaterals(rings)
        if rings or "Point" not in feature["geometry"]["type"]
        else np.empty((0, 4, 3)),
        states_order=True,
        hypocentre=None if lon is None or lat is None or depth is None else (lon, lat, depth),
        magnitude=_metadata_number(metadata, "mag"),
        rake_deg=_metadata_number(metadata, "rake"),
        mechanism=str(metadata.get("mech") or "").strip().upper() or None,
    )


def _metadata_number(metadata: dict[str, Any], key: str) -> float | None:
    value = metadata.get(key)
    if value in (None, ""):
        return None
    low, high = {"mag": (0, 10), "depth": _DEPTHS_KM}.get(key, (-360, 360))
    try:
        if not isinstance(value, bool) and low <= float(value) <= high:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"metadata {key} is {str(value)[:40]}, not a number from {low} to {high}")


def _vertices(points: Any, where: str) -> np.ndarray:
    try:
        vertices = np.array(points, float)
    except (TypeError, ValueError, OverflowError):
        vertices = np.empty(0)
    if vertices.ndim != 2 or vertices.shape[1] != 3 or not np.isfinite(vertices).all():
        raise InputError(f"{where}: each vertex must be two coordinates and a depth")
    for depth in (vertices[:, 2].min(), vertices[:, 2].max()):
        if not _DEPTHS_KM[0] <= depth <= _DEPTHS_KM[1]:
            raise InputError(f"{where}: {depth:g} is not a depth in km, positive downward")
    return vertices


def _quadrilaterals(rings: list[Any]) -> np.ndarray:
    if not rings:
        raise InputError("it holds no rupture")
    _check_size(sum(len(ring) for ring in rings if isinstance(ring, list)))
    return np.concatenate([_strip(ring, f"segment {number}") for number, ring in enumerate(rings, 1)])


def _strip(points: Any, where: str) -> np.ndarray:
    """A ring runs along the top edge and back along the bottom, with as many vertices on each."""
    ring = _vertices(points, where)
    if (ring[0] != ring[-1]).any():
        raise InputError(
            f"{where} is not closed: its last vertex must repeat its first (is the file cut short?)"
        )
    half, odd = divmod(len(ring) - 1, 2)
    if odd or half < 2:
        raise InputError(
            f"{where} needs the same number of vertices, two or more, on its top and bottom edges"
        )
    # Files begin at any of the four corners.
    turned = (np.roll(ring[:-1], -shift, axis=0) for shift in (0, 1, half, half + 1))
    edges = [(vertices[:half], vertices[half:][::-1]) for vertices in turned]
    edges = [
        (top, bottom)
        for top, bottom in edges
        if (bottom[:, 2] >= top[:, 2]).all() and (bottom != top)[:, 2].any()
    ]
    if not edges:
        raise InputError(f"{where} has no top edge with a deeper bottom edge")
    # An irregular outline may taper, or its top edge may dip below much of its bottom edge.
    regular = [(t, b) for t, b in edges if (b[:, 2] > t[:, 2]).all() and b[:, 2].mean() > t[:, 2].max()]
    top, bottom = (
        regular[0] if regular else max(edges, key=lambda pair: np.sum(pair[1][:, 2] - pair[0][:, 2]))
    )
    return np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1)
