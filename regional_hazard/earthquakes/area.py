"""Area sources: epicentres spread evenly over a polygon.

Any part of the polygon has the source's rate times its share of the area. The ruptures about each epicentre are
those of a point source.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from regional_hazard.earthquakes.planes import plane_corners
from regional_hazard.earthquakes.point import DistributedSource
from regional_hazard.earthquakes.polygon import Triangles, graded_points, nearest_point
from regional_hazard.earthquakes.ruptures import NO_RUPTURES, Ruptures

AREA_SPACING_KM = 2.25

# Spacing is constant out to this distance, and grows in proportion beyond it.
_NEAR_KM = 6.5
# Ruptures that reach less far than this from their epicentres are graded as points are.
_SMALL_KM = 2.0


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

    @property
    def position_strata(self) -> int:
        return int(np.clip(np.ceil(self.polygon.area / 100), 1, 32))

    @cached_property
    def _triangles(self) -> Triangles:
        return Triangles.of(self.polygon)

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

    def discretise(
        self, east_km: float, north_km: float, radius_km: float, max_distance_km: float
    ) -> Ruptures:
        centre, gap_km = complex(east_km, north_km), self.distance_km(east_km, north_km) - radius_km
        if gap_km > max_distance_km:
            return NO_RUPTURES
        if gap_km > 4 * max(radius_km, _SMALL_KM):
            # Far from the source, neighbouring circles share the quadrature of a larger one that holds them.
            step_km = 2 ** np.floor(np.log2(gap_km / 4))
            centre = complex(np.round(centre / step_km) * step_km)
            radius_km = float(step_km / np.sqrt(2) + _rounded_up(np.array(radius_km)))
        key = (centre, radius_km, max_distance_km)
        return self._cached(key, lambda: self._quadrature(*key))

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

    def _quadrature(self, centre: complex, radius_km: float, max_distance_km: float) -> Ruptures:
        # Shaking peaks more sharply over a point than over a rupture of any size.
        finest = 0.5 if self.styles.scaling.is_point else 1.0

        def largest_side(footprint: _RuptureExtent, centres: np.ndarray, side: float) -> np.ndarray:
            self._check_count(4 * len(centres))
            gaps = footprint.gaps_km(centres - centre) - radius_km - side / np.sqrt(2)
            return np.where(
                gaps > max_distance_km, np.nan, 2 * self.spacing_km * np.maximum(gaps / _NEAR_KM, finest)
            )

        sets: list[Ruptures] = []
        for footprint, (magnitude, style, rate) in self._kinds_by_footprint.items():
            epicentres, shares = graded_points(self.polygon, partial(largest_side, footprint))
            self._check_count(sum(map(len, sets)) + len(rate) * len(shares))
            kind, place = np.divmod(np.arange(len(rate) * len(shares)), max(len(shares), 1))
            sets.append(
                self.styles.ruptures(
                    epicentres[place], magnitude[kind], style[kind], rate[kind] * shares[place]
                )
            )
        return Ruptures.concatenate(sets)
