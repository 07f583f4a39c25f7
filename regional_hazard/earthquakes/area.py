"""Area sources: epicentres spread evenly over a polygon.

Any part of the polygon has the source's rate times its share of the area. The ruptures about each epicentre are
those of a point source.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from regional_hazard.earthquakes.planes import plane_corners
from regional_hazard.earthquakes.point import DistributedSource
from regional_hazard.earthquakes.polygon import Triangles, graded_points, nearest_point
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.earthquakes.source import PIECE_PLANES, Circle
from regional_hazard.slopes.frame import Bounds

AREA_SPACING_KM = 2.25

# Spacing is constant out to this distance, and grows in proportion beyond it.
_NEAR_KM = 6.5
# Ruptures that reach less far than this from their epicentres are graded as points are.
_SMALL_KM = 2.0
_SMALLEST_SQUARE_KM = 6.0


@dataclass(frozen=True)
class _RuptureExtent:
    """A rectangle about the epicentre that holds the surface projections of some kinds of rupture."""

    strike: complex
    half_length_km: float
    half_width_km: float

    def gaps_km(self, offsets: np.ndarray) -> np.ndarray:
        turned = offsets / self.strike
        along, across = abs(turned.real) - self.half_length_km, abs(turned.imag) - self.half_width_km
        return np.hypot(np.maximum(along, 0), np.maximum(across, 0))


def _rounded_up(km: np.ndarray) -> np.ndarray:
    return 2 ** np.ceil(np.log2(np.maximum(km, _SMALL_KM)))


@dataclass(frozen=True, eq=False)
class AreaSource(DistributedSource):
    polygon: Any
    """A valid shapely polygon."""
    spacing_km: float
    grid_km: Bounds = (0.0, 0.0, 0.0, 0.0)

    def facing(self, extent_km: Bounds) -> "AreaSource":
        return replace(self, grid_km=extent_km)

    @property
    def position_edges(self) -> np.ndarray:
        return self._triangles.square_edges

    @cached_property
    def _triangles(self) -> Triangles:
        """In squares that are no larger than half their distance from the grid, down to a few km."""
        west, south, east, north = self.grid_km
        grid = _RuptureExtent(1, (east - west) / 2, (north - south) / 2)
        smallest_km = max(_SMALLEST_SQUARE_KM, grid.half_length_km / 3, grid.half_width_km / 3)
        largest_km = max(_SMALLEST_SQUARE_KM, np.sqrt(self.polygon.area) / 3)

        def largest_side(centres: np.ndarray, side: float) -> np.ndarray:
            gaps = grid.gaps_km(centres - complex(west + east, south + north) / 2) - side / 2
            return np.minimum(np.maximum(gaps / 2, smallest_km), largest_km)

        return Triangles.of(self.polygon, largest_side)

    def sample(self, magnitudes: np.ndarray, u: np.ndarray) -> Ruptures:
        u = np.asarray(u, float)
        epicentres = self._triangles.draw(u[:, 0], u[:, 1])
        return self.styles.ruptures(epicentres, np.asarray(magnitudes, float), self.styles.pick(u[:, 2]))

    def _envelope(self, east_km: float, north_km: float) -> Ruptures:
        return self._largest_about(nearest_point(self.polygon, east_km, north_km))

    def outline_km(self) -> np.ndarray:
        return np.array(self.polygon.exterior.coords)

    @cached_property
    def _reach_km(self) -> float:
        return float(abs(plane_corners(self._largest_about(0j).planes)[0]).max())

    def distance_km(self, east_km: float, north_km: float) -> float:
        import shapely

        return max(0.0, self.polygon.distance(shapely.points(east_km, north_km)) - self._reach_km)

    def pieces(self, circle: Circle, max_distance_km: float) -> Iterator[Ruptures]:
        gap_km = self.distance_km(*circle.centre) - circle.radius_km
        if gap_km > max_distance_km:
            return iter(())
        if gap_km > 4 * max(circle.radius_km, _SMALL_KM):
            # Far from the source, neighbouring circles share the quadrature of a larger one that holds them.
            step_km = 2 ** np.floor(np.log2(gap_km / 4))
            radius_km = float(step_km / np.sqrt(2) + _rounded_up(np.array(circle.radius_km)))
            east_km, north_km = (np.round(np.array(circle.centre) / step_km) * step_km).tolist()
            circle = Circle(east_km, north_km, radius_km)
        return self._cached((circle, max_distance_km), lambda: self._quadrature(circle, max_distance_km))

    @cached_property
    def _kinds_by_footprint(self) -> dict[_RuptureExtent, tuple[np.ndarray, ...]]:
        kinds = magnitude, style, _ = self._kinds()
        strike = self.styles.strike[style]
        corners = plane_corners(self.styles.ruptures(0j, magnitude, style).planes)[0] / strike[:, None]
        half_length, half_width = (
            _rounded_up(abs(axis).max(axis=1)) for axis in (corners.real, corners.imag)
        )
        strike = np.where(np.maximum(half_length, half_width) > _SMALL_KM, strike, 1)
        members: dict[_RuptureExtent, list[int]] = {}
        for kind, footprint in enumerate(map(_RuptureExtent, strike, half_length, half_width)):
            members.setdefault(footprint, []).append(kind)
        return {footprint: tuple(column[rows] for column in kinds) for footprint, rows in members.items()}

    @property
    def _finest(self) -> float:
        """In spacings. Shaking peaks more sharply over a point than over a rupture of any size."""
        return 0.5 if self.styles.scaling.is_point else 1.0

    @property
    def most_planes(self) -> float:
        return self._most_kinds * (4 + self.polygon.envelope.area / (self._finest * self.spacing_km / 2) ** 2)

    def _count_ruptures(
        self, circle: Circle, max_distance_km: float, counted: Callable[[float], None]
    ) -> None:
        total = 0
        for footprint, (magnitude, _, _) in self._kinds_by_footprint.items():
            shares = self._epicentres(footprint, circle, max_distance_km, counted)[1]
            counted(total := total + len(magnitude) * len(shares))

    def _epicentres(
        self,
        footprint: _RuptureExtent,
        circle: Circle,
        max_distance_km: float,
        counted: Callable[[float], None] = lambda _: None,
    ) -> tuple[np.ndarray, np.ndarray]:
        def largest_side(centres: np.ndarray, side: float) -> np.ndarray:
            counted(4 * len(centres))
            gaps = footprint.gaps_km(centres - complex(*circle.centre)) - circle.radius_km - side / np.sqrt(2)
            sides = 2 * self.spacing_km * np.maximum(gaps / _NEAR_KM, self._finest)
            return np.where(gaps > max_distance_km, np.nan, sides)

        return graded_points(self.polygon, largest_side)

    def _quadrature(self, circle: Circle, max_distance_km: float) -> Iterator[Ruptures]:
        for footprint, (magnitude, style, rate) in self._kinds_by_footprint.items():
            epicentres, shares = self._epicentres(footprint, circle, max_distance_km)
            count = len(rate) * len(shares)
            for start in range(0, count, PIECE_PLANES):
                kind, place = np.divmod(np.arange(start, min(start + PIECE_PLANES, count)), len(shares))
                yield self.styles.ruptures(
                    epicentres[place], magnitude[kind], style[kind], rate[kind] * shares[place]
                )
