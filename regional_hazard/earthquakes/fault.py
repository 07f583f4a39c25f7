"""Faults: ruptures that float over a surface, or that always break all of it.

A floating rupture of length l and width w, from scaling.py, is equally likely to lie anywhere on a fault of
length L and width W: its start is uniform over L − l along strike, and over W − w down dip. The simulation draws
positions. The hazard integral takes Gauss points over them, whose rates are the magnitude's rate times their
weights, and which lie farther apart the farther the sites are.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regional_hazard.earthquakes.quadrature import even_gauss_points, expand, gauss_points, plan_panels
from regional_hazard.earthquakes.ruptures import RJB, Ruptures
from regional_hazard.earthquakes.scaling import Scaling
from regional_hazard.earthquakes.source import PIECE_PLANES, Circle, Source, top_depth_kinks_km
from regional_hazard.earthquakes.surface import FaultSurface
from regional_hazard.slopes.frame import Bounds

FAULT_SPACING_KM = 2.0

# Spacing is constant out to this distance, and beyond it grows in steps, so that sites share quadratures.
_NEAR_KM = 9.0
_GROWTH = 1.6
_COARSENESS = _GROWTH ** np.arange(16)
_OUT_OF_REACH = len(_COARSENESS) - 1
# A long fault is graded in stretches of about this length.
_STRETCH_KM = 40.0
# Ground-motion models depend on a rupture's depth at every distance, so depths are never coarser than this.
_DEPTH_SPACINGS = 2.2
# Over a dipping fault, shaking peaks sharply as a small rupture passes under a site.
_OVERHEAD_SPACINGS = 0.625
# A trace is smoothed by this share of the spacing: 16 m at the nearest sites.
TRACE_TOLERANCE = 0.008


@dataclass(frozen=True, eq=False)
class FloatingFault(Source):
    surface: FaultSurface
    rake_deg: float
    scaling: Scaling
    spacing_km: float
    grid_km: Bounds | None = None

    def facing(self, extent_km: Bounds) -> "FloatingFault":
        return replace(self, grid_km=extent_km)

    @property
    def position_edges(self) -> np.ndarray:
        """Every 5 km on a short fault, and at least every 20 km on a long one."""
        length_km = self.surface.length_km
        return np.linspace(0, 1, 1 + math.ceil(min(length_km / 5, max(8, length_km / 20))))

    @cached_property
    def _sampled_surface(self) -> FaultSurface:
        """Smoothed as the hazard integral smooths it for the nearest cells, so that a dense trace costs no more."""
        return self._smoothed(self._levels(Circle.about(self.grid_km), np.inf).min() if self.grid_km else 0)

    def _smoothed(self, level: int) -> FaultSurface:
        return self.surface.simplified(TRACE_TOLERANCE * self.spacing_km * _COARSENESS[level])

    def _size_km(self, magnitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        length, width = self.scaling.size_km(magnitudes, self.rake_deg, self.surface.width_km)
        return np.minimum(length, self.surface.length_km), width

    def sample(self, magnitudes: np.ndarray, u: np.ndarray) -> Ruptures:
        magnitudes, u = np.asarray(magnitudes, float), np.asarray(u, float)
        length, width = self._size_km(magnitudes)
        start, down = u[:, 0] * (self.surface.length_km - length), u[:, 1] * (self.surface.width_km - width)
        return self._sampled_surface.patches(magnitudes, self.rake_deg, start, length, down, width)

    def outline_km(self) -> np.ndarray:
        return self.surface.outline_km()

    @cached_property
    def _stretches(self) -> Ruptures:
        count = int(np.ceil(self.surface.length_km / _STRETCH_KM))
        zero = np.zeros(count)
        length = zero + self.surface.length_km / count
        return self.surface.patches(
            zero, 0, np.arange(count) * length, length, zero, zero + self.surface.width_km
        )

    def distance_km(self, east_km: float, north_km: float) -> float:
        return float(self._stretches.distances(east_km, north_km)[RJB].min())

    def _envelope(self, east_km: float, north_km: float) -> Ruptures:
        return self._stretches

    @cached_property
    def _magnitudes(self) -> tuple[np.ndarray, np.ndarray]:
        """Broken where ruptures first fill the fault's width and its length."""
        length, width, aspect = self.surface.length_km, self.surface.width_km, self.scaling.aspect_ratio
        areas = (aspect * width**2, length * min(width, length / aspect))
        breaks = [self.scaling.magnitude(area, self.rake_deg) for area in areas]
        return self.recurrence.quadrature(self.magnitude_step, breaks)

    def _levels(self, circle: Circle, max_distance_km: float) -> np.ndarray:
        """Of coarseness, for each stretch."""
        gaps = self._stretches.distances(*circle.centre)[RJB, :, 0] - circle.radius_km
        levels = np.searchsorted(_COARSENESS[1:-1], gaps / _NEAR_KM)
        levels[gaps > max_distance_km] = _OUT_OF_REACH
        return levels

    def pieces(self, circle: Circle, max_distance_km: float) -> Iterator[Ruptures]:
        levels = self._levels(circle, max_distance_km)
        if levels.min() == _OUT_OF_REACH:
            return iter(())
        return self._cached(levels.tobytes(), lambda: self._quadrature(levels))

    @property
    def most_planes(self) -> float:
        finest_km = _OVERHEAD_SPACINGS * self.spacing_km
        along, down = self.surface.length_km / finest_km + 8, self.surface.width_km / finest_km + 12
        return len(self._magnitudes[0]) * along * down * (len(self._sampled_surface.top_edge) - 1)

    def _count_ruptures(
        self, circle: Circle, max_distance_km: float, counted: Callable[[float], None]
    ) -> None:
        levels = self._levels(circle, max_distance_km)
        if levels.min() < _OUT_OF_REACH:
            size, _, _, spacings_km = self._positions(self._smoothed(levels.min()), levels, counted)
            counted(self._depth_ranges(self._size_km(self._magnitudes[0])[1][size], spacings_km)[-1].sum())

    def _positions(
        self, surface: FaultSurface, levels: np.ndarray, counted: Callable[[float], None] = lambda _: None
    ) -> tuple[np.ndarray, ...]:
        """Along strike, each position's rupture size (an index), start, probability, and spacing down dip."""
        length = self._size_km(self._magnitudes[0])[0]
        # A bend is a kink in distance, whose error falls only as the square of the spacing.
        coarseness = np.minimum(_COARSENESS, np.sqrt(_COARSENESS / np.clip(surface.bend_rad, 1e-9, 1)))
        spacings_km = self.spacing_km * coarseness
        spacings_km[0] *= max(1 - 0.6 * abs(surface.down_dip), _OVERHEAD_SPACINGS)
        size, start, share = self._along_strike(length, spacings_km[levels], counted)
        finest = self._lowest_level(levels, start, length[size])
        return tuple(part[finest < _OUT_OF_REACH] for part in (size, start, share, spacings_km[finest]))

    def _quadrature(self, levels: np.ndarray) -> Iterator[Ruptures]:
        (magnitudes, rates), surface = self._magnitudes, self._smoothed(levels.min())
        length, width = self._size_km(magnitudes)
        sizes, starts, shares, spacings_km = self._positions(surface, levels)
        depths = (surface.width_km - width[sizes]) / np.minimum(
            spacings_km, _DEPTH_SPACINGS * self.spacing_km
        ) + 2
        planes = np.cumsum(depths * (1 + len(surface.top_edge) * length[sizes] / surface.length_km))
        for some in np.split(np.arange(len(sizes)), 1 + np.flatnonzero(np.diff(planes // PIECE_PLANES))):
            row, down, down_share = self._down_dip(width[sizes[some]], spacings_km[some])
            size, start, rate = sizes[some[row]], starts[some[row]], shares[some[row]] * down_share
            yield surface.patches(
                magnitudes[size], self.rake_deg, start, length[size], down, width[size], rates[size] * rate
            )

    def _stretch_at(self, along_km: np.ndarray) -> np.ndarray:
        count = len(self._stretches)
        return np.minimum((along_km * (count / self.surface.length_km)).astype(np.int64), count - 1)

    def _lowest_level(self, levels: np.ndarray, start_km: np.ndarray, length_km: np.ndarray) -> np.ndarray:
        bounds = np.column_stack([self._stretch_at(start_km), self._stretch_at(start_km + length_km) + 1])
        return np.minimum.reduceat(np.append(levels, _OUT_OF_REACH), bounds.ravel())[::2]

    def _along_strike(
        self, length_km: np.ndarray, spacings_km: np.ndarray, counted: Callable[[float], None]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each position's rupture size (an index), start and probability.

        Distances change quickly only while an end of the rupture, or its hypocentre, passes the sites.
        """
        slack = self.surface.length_km - length_km
        steps = 1 if len(spacings_km) == 1 else 4 * len(spacings_km)
        probes = slack[:, None] * (np.arange(steps) + 0.5) / steps
        moving = [self._stretch_at(probes + part * length_km[:, None]) for part in (0, 0.5, 1)]
        density = 1 / spacings_km[np.array(moving)].min(axis=0)
        panels, orders = plan_panels(slack * density.mean(axis=1))
        counted(float(panels @ orders))
        size, rank = expand(panels)
        # Row k of the cumulative density runs from k to k + 1, so one interpolation serves all sizes.
        cumulative = np.append(0, np.cumsum(density / density.sum(axis=1, keepdims=True)))
        lows, highs = (
            np.interp(size + edge / panels[size], cumulative, np.arange(len(cumulative)) / steps) - size
            for edge in (rank, rank + 1)
        )
        panel, fraction, share = gauss_points(lows, highs, orders[size])
        return size[panel], fraction * slack[size[panel]], share

    def _depth_ranges(self, width_km: np.ndarray, spacing_km: np.ndarray) -> tuple[np.ndarray, ...]:
        """Down dip and between kinks: each range's row of the arguments, slack, ends and number of spacings."""
        surface = self.surface
        slack = np.maximum(surface.width_km - width_km, 1e-9)
        kinks_km = np.array(top_depth_kinks_km(self.rake_deg))
        cuts = np.concatenate([[0], (kinks_km - surface.upper_depth_km) / surface.sin_dip, [np.inf]])
        edges = np.clip(cuts, 0, slack[:, None])
        row, part = np.nonzero(np.diff(edges) > 0)
        lows, highs = edges[row, part], edges[row, part + 1]
        spacing = np.minimum(spacing_km[row], _DEPTH_SPACINGS * self.spacing_km / surface.sin_dip)
        return row, slack[row], lows, highs, (highs - lows) / spacing

    def _down_dip(
        self, width_km: np.ndarray, spacing_km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each position's row of the arguments, its distance down dip and its probability."""
        row, slack, *ranges = self._depth_ranges(width_km, spacing_km)
        interval, down, weight = even_gauss_points(*ranges)
        return row[interval], down, weight / slack[interval]


@dataclass(frozen=True, eq=False)
class WholeFault(Source):
    rupture: Ruptures
    """The one rupture that all its earthquakes share."""
    outline: np.ndarray

    def sample(self, magnitudes: np.ndarray, u: np.ndarray) -> Ruptures:
        return self._copies(np.asarray(magnitudes, float), np.zeros(len(magnitudes)))

    @property
    def most_planes(self) -> float:
        return len(self.recurrence.quadrature(self.magnitude_step)[0]) * len(self.rupture.planes)

    def _copies(self, magnitudes: np.ndarray, rates: np.ndarray) -> Ruptures:
        copies = self.rupture.take(np.zeros(len(magnitudes), int))
        copies.parameters[:, 0] = magnitudes
        return replace(copies, magnitude=magnitudes, annual_rate=rates)

    def distance_km(self, east_km: float, north_km: float) -> float:
        return float(self.rupture.distances(east_km, north_km)[RJB, 0, 0])

    def _envelope(self, east_km: float, north_km: float) -> Ruptures:
        return self.rupture

    def pieces(self, circle: Circle, max_distance_km: float) -> Iterator[Ruptures]:
        if self.distance_km(*circle.centre) - circle.radius_km > max_distance_km:
            return iter(())
        return self._cached(None, lambda: [self._copies(*self.recurrence.quadrature(self.magnitude_step))])

    def outline_km(self) -> np.ndarray:
        return self.outline
