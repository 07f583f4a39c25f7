"""The ruptures of a study's sources about a place, a bounded amount at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from regional_hazard.earthquakes.point import DistributedSource
from regional_hazard.earthquakes.point_pools import PointPool, pool_points
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.earthquakes.source import Circle, Source
from regional_hazard.hazard.study.study import Study

LOAD_BYTES = 48 << 20
"""Of the ruptures that are held at once. It is fixed, so that the memory allowed changes no result."""
_BYTES_PER_PLANE = 100


def most_rupture_bytes(study: Study) -> float:
    """A bound on those of all the loads for one place."""
    return _BYTES_PER_PLANE * study.most_planes


class SourceClass(NamedTuple):
    """Sources that take the same ground-motion models on every branch."""

    region: str
    members: tuple[bool, ...]
    """By source branch."""
    on_faults: bool


@dataclass(frozen=True)
class SourceRuptures:
    sources: SourceClass
    ruptures: Ruptures
    source: np.ndarray
    """For each rupture."""

    def take(self, rows: np.ndarray) -> "SourceRuptures":
        return replace(self, ruptures=self.ruptures.take(rows), source=self.source[rows])


class SourceCutter:
    """Cuts the sources that are within reach of the grid."""

    def __init__(self, study: Study) -> None:
        self._reach_km, tree = study.reach_km, study.tree
        mixtures = {region: [branch[region] for branch in tree.motions] for region in study.regions}
        first_alike = {
            region: next(other for other in mixtures if mixtures[other] == own)
            for region, own in mixtures.items()
        }
        by_class: dict[SourceClass, dict[int, Source]] = {}
        for number in study.within_reach:
            source, members = study.sources[number], tuple(tree.membership[:, number].tolist())
            on_faults = not isinstance(source, DistributedSource)
            key = SourceClass(first_alike[source.tectonic_region], members, on_faults)
            by_class.setdefault(key, {})[number] = source
        self._parts: dict[SourceClass, tuple[list[PointPool], dict[int, Source]]] = {
            key: pool_points(sources) for key, sources in by_class.items()
        }

    @property
    def classes(self) -> list[SourceClass]:
        return list(self._parts)

    def pieces(self, circle: Circle) -> Iterator[SourceRuptures]:
        """Each source is cut as finely as its distance from the circle calls for."""
        for key, (pools, others) in self._parts.items():
            for pool in pools:
                for ruptures, source in pool.pieces(circle, self._reach_km):
                    yield SourceRuptures(key, ruptures, source)
            for number, other in others.items():
                for ruptures in other.pieces(circle, self._reach_km):
                    yield SourceRuptures(key, ruptures, np.full(len(ruptures), number, np.int32))

    def loads(self, circle: Circle) -> Iterator[list[SourceRuptures]]:
        """The same, joined by class. Most studies are one load."""
        held: dict[SourceClass, list[SourceRuptures]] = {}
        size = 0
        for piece in self.pieces(circle):
            held.setdefault(piece.sources, []).append(piece)
            if (size := size + piece.ruptures.nbytes) > LOAD_BYTES:
                yield [_joined(held.pop(key)) for key in list(held)]
                size = 0
        if held:
            yield [_joined(held.pop(key)) for key in list(held)]


def _joined(pieces: list[SourceRuptures]) -> SourceRuptures:
    ruptures = Ruptures.concatenate([piece.ruptures for piece in pieces])
    return SourceRuptures(pieces[0].sources, ruptures, np.concatenate([piece.source for piece in pieces]))
