"""What the engine asks of a source of earthquakes."""

import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from regional_hazard.earthquakes.recurrence import Recurrence
from regional_hazard.earthquakes.ruptures import RRUP, Ruptures
from regional_hazard.errors import InputError

MAX_RUPTURES = 10_000_000
"""In one source's quadrature for one block of sites."""

_CACHE_BYTES = 96 << 20


def top_depth_kinks_km(rake_deg: float) -> list[float]:
    """Depths to the top of a rupture at which ground-motion models have a kink: CB08's and AS08's."""
    return [1.0, 10.0] if 30 < rake_deg < 150 else [10.0]


class _RecentRuptures:
    """The quadratures last used, of all sources together, within a fixed amount of memory."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, Ruptures] = OrderedDict()
        self._bytes = 0

    @staticmethod
    def _cost(ruptures: Ruptures) -> int:
        return ruptures.nbytes + 1024

    def get(self, key: Hashable, make: Callable[[], Ruptures]) -> Ruptures:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key]
        ruptures = make()
        with self._lock:
            if self._entries.setdefault(key, ruptures) is ruptures:
                self._bytes = self._bytes + self._cost(ruptures)
            while self._bytes > _CACHE_BYTES and len(self._entries) > 1:
                self._bytes -= self._cost(self._entries.popitem(last=False)[1])
        return ruptures


_recent = _RecentRuptures()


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

    @property
    @abstractmethod
    def position_strata(self) -> int:
        """How many equal parts of `u[:, 0]` in `sample` are worth telling apart."""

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
    def discretise(
        self, east_km: float, north_km: float, radius_km: float, max_distance_km: float
    ) -> Ruptures:
        """A quadrature with annual rates for the sites in a circle, coarser where it is far from them.

        Ruptures that are farther than `max_distance_km` from all of the circle may be left out.
        """

    @abstractmethod
    def outline_km(self) -> np.ndarray:
        """[vertices, east and north]: a closed ring, or one point."""

    def _cached(self, key: Hashable, make: Callable[[], Ruptures]) -> Ruptures:
        return _recent.get((self, key), make)

    def _check_count(self, ruptures: float) -> None:
        if ruptures > MAX_RUPTURES:
            raise InputError(
                f"source '{self.name}' would need more than {MAX_RUPTURES:,} ruptures: "
                "raise its rupture_spacing_km or magnitude_step"
            )
