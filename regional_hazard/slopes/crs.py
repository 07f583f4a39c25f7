"""Coordinate reference systems: reading one, and moving and measuring in it. x always comes before y."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

LONLAT = "EPSG:4326"
Points = tuple[np.ndarray, np.ndarray]


def parse_crs(crs: Any) -> "CRS":
    """The horizontal part of anything that PROJ accepts as a CRS."""
    from pyproj import CRS

    return crs if isinstance(crs, CRS) and len(crs.axis_info) == 2 and _on_earth(crs) else _parse(crs)


def _on_earth(crs: "CRS") -> bool:
    return bool(crs.is_projected or crs.is_geographic)


@lru_cache(maxsize=64)
def _parse(crs: Any) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        parsed = CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"'{crs}' is not a known CRS; give one such as 'EPSG:32611'") from None
    if not _on_earth(parsed):
        raise InputError(f"the CRS '{parsed.name}' is neither projected nor geographic")
    return parsed.to_2d() if len(parsed.axis_info) > 2 else parsed


def same_crs(first: "CRS", second: "CRS") -> bool:
    return first is second or first.equals(second, ignore_axis_order=True)


def unit_size(crs: "CRS") -> float:
    """One unit of x or y: in metres if projected, in radians if geographic."""
    return float(crs.axis_info[0].unit_conversion_factor)


def full_turn(crs: "CRS") -> float | None:
    """After how many units x repeats: 360 for degrees, None if projected."""
    return round(math.tau / unit_size(crs), 6) if crs.is_geographic else None


def unwrap(x: np.ndarray, near: float, turn: float | None) -> np.ndarray:
    """Longitudes moved by whole turns to lie as close to `near` as they can."""
    if turn is None:
        return x
    with np.errstate(invalid="ignore"):
        return x - turn * np.round((x - near) / turn)


@lru_cache(maxsize=64)
def _transformer(source: "CRS", target: "CRS") -> "Transformer | None":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if same_crs(source, target):
        return None
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"there is no transformation from '{source.name}' to '{target.name}'") from None


class _ByIdentity:
    """A cache's key for a CRS, which would otherwise be written out as WKT for each look-up."""

    def __init__(self, crs: Any) -> None:
        self.crs, self._key = crs, crs if isinstance(crs, str) else id(crs)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and self._key == other._key


@lru_cache(maxsize=64)
def _route(source: _ByIdentity, target: _ByIdentity) -> "tuple[Transformer | None, float | None]":
    """The transformer, and the source's full turn."""
    parsed = parse_crs(source.crs)
    return _transformer(parsed, parse_crs(target.crs)), full_turn(parsed)


def reproject(source: Any, target: Any, x: ArrayLike, y: ArrayLike) -> Points:
    """Points in another CRS, in the shape they came in; NaN where it has no place for them."""
    x, y = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
    transformer, turn = _route(_ByIdentity(source), _ByIdentity(target))
    if transformer is None:
        return x.copy(), y.copy()
    # PROJ picks a datum shift by area of use, which it states between -180 and 180.
    flat_x = unwrap(x.ravel(), 0.0, turn)
    points = (flat_x.item(), y.item()) if x.size == 1 else (flat_x, y.ravel())
    moved = np.array(transformer.transform(*points)).reshape(2, *x.shape)
    moved = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
    return moved[0], moved[1]


def ground_steps_m(crs: "CRS", x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """How far one unit of x and one of y lead on the ellipsoid: [east or north, x or y, ...], in metres."""
    x, y = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
    steps = np.zeros((2, 2, *x.shape))
    geod, geodetic = crs.get_geod(), crs.geodetic_crs
    assert geod is not None and geodetic is not None
    if crs.is_geographic and not crs.is_derived:
        latitude = y * unit_size(crs)
        squashing = 1 - geod.es * np.sin(latitude) ** 2
        steps[0, 0] = geod.a / np.sqrt(squashing) * np.cos(latitude) * unit_size(crs)
        steps[1, 1] = geod.a * (1 - geod.es) / squashing**1.5 * unit_size(crs)
        return steps
    # Measured along geodesics, because PROJ's own scale factors take Web Mercator to be on a sphere.
    step = (1e-6 if crs.is_geographic else 10.0) / unit_size(crs)
    if geodetic.is_derived:
        geodetic = parse_crs(geodetic.source_crs)

    def lonlat(dx: float, dy: float) -> list[np.ndarray]:
        degrees = math.degrees(unit_size(geodetic))
        # Padded, because pyproj would take an array of one point for a number.
        return [np.append(part, 0.0) * degrees for part in reproject(crs, geodetic, x + dx, y + dy)]

    centre = lonlat(0, 0)
    for axis, (dx, dy) in enumerate([(step, 0.0), (0.0, step)]):
        for sign in (1, -1):
            end = lonlat(sign * dx, sign * dy)
            azimuth, _, length = geod.inv(centre[0], centre[1], end[0], end[1])
            offset = length * np.stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
            steps[:, axis] += sign * offset[:, :-1].reshape(2, *x.shape) / (2 * step)
    return steps
