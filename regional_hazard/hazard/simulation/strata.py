"""The earthquakes of all sources, divided by magnitude and by distance from the grid.

A *member* is one source's earthquakes in a range of magnitude and a range of position. Where there are many, those
that would shake the grid alike are pooled into a stratum, and are drawn within it as often as they happen. So ten
thousand points, or a zone far larger than the grid, are stratified as finely as one fault.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regional_hazard.displacement.catalogue import is_reverse
from regional_hazard.earthquakes.point_pools import pool_points
from regional_hazard.earthquakes.ruptures import RRUP, Ruptures
from regional_hazard.hazard.study.study import Study

_MAGNITUDE_STRATUM = 0.25
# Rings of distance widen by this factor, in the distance plus that within which shaking hardly changes.
_RING_GROWTH, _SATURATION_KM = 1.3, 6.0
_PLACES_A_SIDE = 4
_MOST_APART, _MOST_STRATA = 2_000, 6_000


class _Members(NamedTuple):
    source: np.ndarray
    low: np.ndarray
    """[members, 2]: where each starts in the uniform numbers for magnitude and position."""
    size: np.ndarray
    rate: np.ndarray
    magnitude: np.ndarray
    reverse: np.ndarray
    distance_km: np.ndarray
    side: np.ndarray
    """The part of the grid that is nearest, or -1 from so far off that it makes no difference."""


@dataclass(frozen=True)
class SourceStrata:
    rates: np.ndarray
    """Annual, by stratum."""
    source: np.ndarray
    """By member, in order of stratum and then of distance."""
    low: np.ndarray
    size: np.ndarray
    edges: np.ndarray
    """Those of stratum s's members run from s to s + 1, in proportion to their rates."""

    @classmethod
    def whole(cls, study: Study) -> "SourceStrata":
        """One for each source, or for the one earthquake."""
        source = np.array(_sampled_sources(study))
        rates = np.array(
            [study.sources[number].recurrence.total_rate for number in source] if study.sources else [1.0]
        )
        return cls(
            rates, source, np.zeros((len(rates), 2)), np.ones((len(rates), 2)), np.arange(len(rates) + 1.0)
        )

    @classmethod
    def fine(cls, study: Study) -> "SourceStrata":
        members = _Members(*map(np.concatenate, zip(*_members(study), strict=True)))
        kept = np.argsort(members.source, kind="stable")
        kept = kept[members.size[kept, 0] > 1e-14]
        members = _Members(*(column[kept] for column in members))
        stratum = _pooled(study, members)
        order = np.lexsort((members.distance_km, stratum))
        rates = np.bincount(stratum, members.rate)
        reached = np.cumsum((members.rate / rates[stratum])[order])
        is_last = np.diff(stratum[order], append=len(rates)) > 0
        ends = stratum[order] + 1
        edges = np.append(0, np.maximum.accumulate(np.where(is_last, ends, np.minimum(reached, ends))))
        return cls(rates, members.source[order], members.low[order], members.size[order], edges)

    def pick(self, stratum: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From uniform numbers [n, 2] for magnitude and position in strata, to sources and such numbers in them."""
        place = np.minimum(stratum + u[:, 1], np.nextafter(stratum + 1.0, 0))
        member = np.searchsorted(self.edges, place, side="right") - 1
        within = (place - self.edges[member]) / (self.edges[member + 1] - self.edges[member])
        return self.source[member], self.low[member] + self.size[member] * np.column_stack([u[:, 0], within])


def _sampled_sources(study: Study) -> list[int]:
    """If none is within reach, any one gives the zeros."""
    return study.within_reach or [0]


def _members(study: Study) -> Iterator[_Members]:
    west, south, east, north = study.grid.extent_km
    places = np.meshgrid(np.linspace(west, east, _PLACES_A_SIDE), np.linspace(south, north, _PLACES_A_SIDE))
    east_km, north_km = (axis.ravel() for axis in places)

    def describe(source: np.ndarray, low: list, high: list, rate: np.ndarray, typical: Ruptures) -> _Members:
        low_u, size = np.column_stack(low), np.column_stack(high) - np.column_stack(low)
        distances_km = typical.distances(east_km, north_km)[RRUP]
        nearest_km = distances_km.min(axis=1)
        is_even = distances_km.max(axis=1) + _SATURATION_KM < _RING_GROWTH**2 * (nearest_km + _SATURATION_KM)
        side = np.where(is_even, -1, distances_km.argmin(axis=1))
        reverse = is_reverse(typical.rake_deg)
        return _Members(
            source, low_u, size, rate * size.prod(axis=1), typical.magnitude, reverse, nearest_km, side
        )

    pools, others = pool_points({number: study.sources[number] for number in _sampled_sources(study)})
    for pool in pools:
        magnitudes, u = pool.first.recurrence.strata(pool.rates, _MAGNITUDE_STRATUM)
        point, part = np.divmod(np.arange(u[:, 1:].size), len(magnitudes) - 1)
        style, zero = int(pool.first.styles.weight.argmax()), np.zeros(len(point))
        typical = pool.ruptures(point, (magnitudes[part] + magnitudes[part + 1]) / 2, style)
        ends = [u[point, part], zero], [u[point, part + 1], zero + 1]
        yield describe(pool.numbers[point], *ends, pool.rates.sum(axis=1)[point], typical)
    for number, source in others.items():
        recurrence, edges = source.recurrence, source.position_edges
        magnitudes, u = recurrence.strata(recurrence.rates, _MAGNITUDE_STRATUM)
        part, place = np.divmod(np.arange((len(edges) - 1) * (len(u) - 1)), len(edges) - 1)
        centres = np.full((len(place), 4), 0.5)
        centres[:, 0] = (edges[place] + edges[place + 1]) / 2
        typical = source.sample((magnitudes[part] + magnitudes[part + 1]) / 2, centres)
        ends = [u[part], edges[place]], [u[part + 1], edges[place + 1]]
        yield describe(np.full(len(place), number), *ends, np.array(recurrence.total_rate), typical)


def _pooled(study: Study, members: _Members) -> np.ndarray:
    """Each member's stratum. A few members stay apart. Magnitude and distance are never given up."""
    if len(members.source) <= _MOST_APART:
        return np.arange(len(members.source))
    likeness = [
        (source.tectonic_region, study.tree.membership[:, number].tobytes())
        for number, source in enumerate(study.sources)
    ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(likeness))}
    alike = np.array([numbers[key] for key in likeness])[members.source]
    ring = np.log1p(np.minimum(members.distance_km, 2 * study.reach_km) / _SATURATION_KM) // np.log(
        _RING_GROWTH
    )
    magnitude = np.floor(members.magnitude / _MAGNITUDE_STRATUM + 1e-6)
    choices = [
        (_MOST_STRATA, [alike, members.reverse, magnitude, ring, members.side]),
        (_MOST_STRATA, [alike, members.reverse, magnitude, ring]),
        (np.inf, [magnitude, ring]),
    ]
    for most, columns in choices:
        keys = np.zeros(len(ring), np.int64)
        for column in columns:
            keys = keys * (int(column.max()) + 2) + column.astype(np.int64) + 1
        distinct, stratum = np.unique(keys, return_inverse=True)
        if len(distinct) <= most:
            break
    return stratum
