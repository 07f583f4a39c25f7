"""What the engine asks of a source of earthquakes."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from regional_hazard.bounded_cache import BoundedCache
from regional_hazard.earthquakes.reach import Reach
from regional_hazard.earthquakes.recurrence import Recurrence
from regional_hazard.earthquakes.ruptures import RRUP, Ruptures
from regional_hazard.errors import InputError
from regional_hazard.slopes.frame import Bounds

MAX_RUPTURES = 10_000_000
"""In one source's quadrature for a site. More would take hours, and mean a slip in its spacing."""
PIECE_PLANES = 1 << 16
"""About how many planes are built at once."""
CACHE_BYTES = 48 << 20

_recent: BoundedCache[Ruptures | None] = BoundedCache(CACHE_BYTES)


class Circle(NamedTuple):
    """Sites, in the km of the run's frame."""

    east_km: float
    north_km: float
    radius_km: float

    @classmethod
    def about(cls, extent_km: Bounds) -> "Circle":
        west, south, east, north = extent_km
        return cls((west + east) / 2, (south + north) / 2, math.hypot(east - west, north - south) / 2)

    @property
    def centre(self) -> tuple[float, float]:
        return self.east_km, self.north_km


def top_depth_kinks_km(rake_deg: float) -> list[float]:
    """Depths to the top of a rupture at which ground-motion models have a kink: CB08's and AS08's."""
    return [1.0, 10.0] if 30 < rake_deg < 150 else [10.0]


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Positions are in the km of the run's frame."""

    name: str
    """Unique within a job."""
    group: str
    """The name of the [[sources]] entry that it came from."""
    tectonic_region: str
    recurrence: Recurrence
    magnitude_step: float

    def facing(self, extent_km: Bounds) -> Self:
        """The same source, set to sample finely where it is near a grid."""
        return self

    @property
    def position_edges(self) -> np.ndarray:
        """From 0 to 1: the parts of `u[:, 0]` in `sample` that are worth telling apart."""
        return np.array([0.0, 1.0])

    @abstractmethod
    def sample(self, magnitudes: np.ndarray, u: np.ndarray) -> Ruptures:
        """One rupture for each magnitude and row of four uniform numbers, of which the first places it."""

    @abstractmethod
    def distance_km(self, east_km: float, north_km: float) -> float:
        """No rupture's surface projection comes nearer to this point."""

    @abstractmethod
    def _envelope(self, east_km: float, north_km: float) -> Ruptures:
        """A few ruptures that between them come as near to this point as any does."""

    def rrup_km(self, east_km: float, north_km: float) -> float:
        """The least distance from this point to any rupture."""
        return float(self._envelope(east_km, north_km).distances(east_km, north_km)[RRUP].min())

    @abstractmethod
    def pieces(self, circle: Circle, max_distance_km: float) -> Iterator[Ruptures]:
        """A quadrature with annual rates for the sites in a circle, coarser where it is far from them.

        It comes in pieces of a few MB. Ruptures beyond `max_distance_km` from all of the circle may be left out.
        """

    def discretise(
        self, east_km: float, north_km: float, radius_km: float, max_distance_km: float
    ) -> Ruptures:
        """All the pieces at once."""
        return Ruptures.concatenate(list(self.pieces(Circle(east_km, north_km, radius_km), max_distance_km)))

    def check_size(self, reach: Reach) -> None:
        """Refuses a source that would have too many ruptures for the place on a grid that is nearest to it."""
        if self.most_planes > MAX_RUPTURES:
            import shapely

            east_km, north_km = reach.nearest_place(shapely.MultiPoint(self.outline_km()).convex_hull)
            self._count_ruptures(Circle(east_km, north_km, 0.0), reach.limit_km, self._check_count)

    @property
    @abstractmethod
    def most_planes(self) -> float:
        """A quick bound on those of any quadrature, and so on its ruptures."""

    def _count_ruptures(
        self, circle: Circle, max_distance_km: float, counted: Callable[[float], None]
    ) -> None:
        """Plans a quadrature without building it, and calls `counted` before each step that grows with the count."""
        counted(len(self.recurrence.quadrature(self.magnitude_step)[0]))

    @abstractmethod
    def outline_km(self) -> np.ndarray:
        """[vertices, east and north]: a closed ring, or one point."""

    def _cached(self, key: Hashable, make: Callable[[], Iterable[Ruptures]]) -> Iterator[Ruptures]:
        """A quadrature of one piece is kept, since neighbouring sites share it."""

        def keep() -> tuple[Ruptures | None, int]:
            found = list(itertools.islice(_joined(make()), 2))
            whole = Ruptures.concatenate(found) if len(found) < 2 else None
            return whole, 1024 + (whole.nbytes if whole else 0)

        whole = _recent.get((self, key), keep)
        return _joined(make()) if whole is None else iter([whole] if len(whole) else [])

    def _check_count(self, ruptures: float) -> None:
        if ruptures > MAX_RUPTURES:
            raise InputError(
                f"source '{self.name}' would need more than {MAX_RUPTURES:,} ruptures: "
                "raise its rupture_spacing_km or magnitude_step"
            )


def _joined(parts: Iterable[Ruptures]) -> Iterator[Ruptures]:
    held: list[Ruptures] = []
    for part in parts:
        if held and sum(len(own.planes) for own in (*held, part)) > 2 * PIECE_PLANES:
            yield Ruptures.concatenate(held)
            held = []
        held.append(part)
    if held:
        yield Ruptures.concatenate(held)
