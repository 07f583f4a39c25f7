"""Point sources that differ only in place and in their rates, taken together. A gridded model has thousands."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regional_hazard.earthquakes.point import PointSource, Styles
from regional_hazard.earthquakes.ruptures import RJB, Ruptures
from regional_hazard.earthquakes.source import PIECE_PLANES, Circle, Source


@dataclass(frozen=True, eq=False)
class PointPool:
    first: PointSource
    """It stands for all that they share."""
    numbers: np.ndarray
    """Of the sources."""
    epicentres: np.ndarray
    strikes: np.ndarray
    """[points, styles]: north is not quite the same direction at each."""
    rates: np.ndarray
    """[points, ranges of magnitude]"""

    @cached_property
    def _styles(self) -> Styles:
        """Those of every point, one point after another."""
        own = self.first.styles
        shared = {key: np.tile(getattr(own, key), len(self.numbers)) for key in _STYLE_COLUMNS}
        return replace(own, strike=self.strikes.ravel(), **shared)  # type: ignore[arg-type]

    def ruptures(
        self,
        point: np.ndarray,
        magnitude: np.ndarray,
        style: np.ndarray | int,
        annual_rate: np.ndarray | float = 0.0,
    ) -> Ruptures:
        rows = point * len(self.first.styles) + style
        return self._styles.ruptures(self.epicentres[point], magnitude, rows, annual_rate)

    @cached_property
    def _largest(self) -> Ruptures:
        point, style = np.divmod(np.arange(self.strikes.size), len(self.first.styles))
        return self.ruptures(point, np.full(len(point), self.first.recurrence.max_magnitude), style)

    def distances_km(self, east_km: float, north_km: float) -> np.ndarray:
        """[kinds of distance, points]: the least from this place to any of each point's ruptures."""
        return self._largest.distances(east_km, north_km).reshape(4, *self.strikes.shape).min(axis=2)

    def pieces(self, circle: Circle, max_distance_km: float) -> Iterator[tuple[Ruptures, np.ndarray]]:
        """As `Source.pieces`, with the source of each rupture."""
        first, styles = self.first, self.first.styles
        near = np.flatnonzero(self.distances_km(*circle.centre)[RJB] - circle.radius_km <= max_distance_km)
        for style in range(len(styles) if len(near) else 0):
            rule = first.magnitude_step, styles.kink_magnitudes(style)
            step = max(
                1, PIECE_PLANES // (2 * len(first.recurrence.quadrature(*rule)[0]) + len(self.rates[0]))
            )
            for start in range(0, len(near), step):
                points = near[start : start + step]
                row, magnitude, rate = first.recurrence.quadratures(self.rates[points], *rule)
                found = self.ruptures(points[row], magnitude, style, rate * styles.weight[style])
                yield found, self.numbers[points[row]]


_STYLE_COLUMNS = ("dip_deg", "rake_deg", "depth_km", "weight")


def _likeness(source: PointSource) -> Hashable:
    styles, recurrence = source.styles, source.recurrence
    arrays = (
        *(getattr(styles, key) for key in _STYLE_COLUMNS),
        recurrence.lows,
        recurrence.highs,
        recurrence.betas,
    )
    layer = styles.upper_depth_km, styles.lower_depth_km, styles.scaling
    return (
        source.tectonic_region,
        source.magnitude_step,
        recurrence.bin_edges,
        layer,
        *(a.tobytes() for a in arrays),
    )


def pool_points(sources: Mapping[int, Source]) -> tuple[list[PointPool], dict[int, Source]]:
    """From sources by number: pools of the points, and all the others."""
    alike: dict[Hashable, dict[int, PointSource]] = {}
    others = {}
    for number, source in sources.items():
        if isinstance(source, PointSource):
            alike.setdefault(_likeness(source), {})[number] = source
        else:
            others[number] = source
    pools = [
        PointPool(
            next(iter(points.values())),
            np.array(list(points), np.int32),
            np.array([point.epicentre for point in points.values()]),
            np.array([point.styles.strike for point in points.values()]),
            np.array([point.recurrence.rates for point in points.values()]),
        )
        for points in alike.values()
    ]
    return pools, others


def least_distances_km(sources: list[Source], east_km: float, north_km: float, kind: int) -> np.ndarray:
    """`Source.distance_km` of each for RJB, and `Source.rrup_km` for RRUP."""
    pools, others = pool_points(dict(enumerate(sources)))
    found = np.empty(len(sources))
    for pool in pools:
        found[pool.numbers] = pool.distances_km(east_km, north_km)[kind]
    for number, source in others.items():
        found[number] = (source.distance_km if kind == RJB else source.rrup_km)(east_km, north_km)
    return found
