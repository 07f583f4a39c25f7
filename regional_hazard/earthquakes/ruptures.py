"""Sets of ruptures, and their distances from sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.backends import Array, Backend, CpuBackend
from regional_hazard.earthquakes.planes import PLANE_COLUMNS, as_pairs, plane_corners
from regional_hazard.earthquakes.quadrature import expand

RRUP, RJB, RX, RHYP = range(4)
"""The first axis of an array of distances."""


@dataclass(frozen=True, eq=False)
class DeviceRuptures:
    backend: Backend
    parameters: Array
    first_plane: Array
    planes: Array

    def __len__(self) -> int:
        return len(self.parameters)

    def distances(self, east_km: Array, north_km: Array) -> Array:
        """Rrup, Rjb, Rx and Rhyp in km, float32 [4, ruptures, sites], for float32 sites on the device."""
        ruptures, sites = len(self), len(east_km)
        out = self.backend.xp.empty((4, ruptures, sites), dtype=np.float32)
        if ruptures and sites:
            self.backend.launch(
                "geometry.distances",
                ruptures * sites,
                ruptures=ruptures,
                sites=sites,
                parameters=self.parameters,
                first_plane=self.first_plane,
                planes=self.planes,
                east_km=east_km,
                north_km=north_km,
                out=out,
            )
        return out


@dataclass(frozen=True, eq=False)
class Ruptures:
    """Host arrays, which may be shared with a cache: never write to them."""

    parameters: np.ndarray
    """float32 [ruptures, 8], as in kernels/geometry/rupture.h."""
    magnitude: np.ndarray
    annual_rate: np.ndarray
    """Zero for sampled ruptures and for a single earthquake."""
    first_plane: np.ndarray
    """int32 [ruptures + 1]: rupture r owns the planes from first_plane[r] up to first_plane[r + 1]."""
    planes: np.ndarray

    @classmethod
    def build(
        cls,
        *,
        magnitude: np.ndarray,
        rake_deg: ArrayLike,
        dip_deg: ArrayLike,
        top_depth_km: ArrayLike,
        width_km: ArrayLike,
        epicentre: np.ndarray,
        hypocentre_depth_km: ArrayLike,
        planes: np.ndarray,
        plane_counts: ArrayLike = 1,
        annual_rate: ArrayLike = 0.0,
    ) -> "Ruptures":
        count = len(magnitude)
        parameters = np.empty((count, 8), np.float32)
        shape = (magnitude, rake_deg, dip_deg, top_depth_km, width_km)
        for index, column in enumerate((*shape, epicentre.real, epicentre.imag, hypocentre_depth_km)):
            parameters[:, index] = column
        first_plane = _starts(np.full(count, plane_counts))
        return cls(parameters, magnitude, np.full(count, annual_rate, float), first_plane, planes)

    @classmethod
    def concatenate(cls, sets: Sequence["Ruptures"]) -> "Ruptures":
        if len(sets) < 2:
            return sets[0] if sets else NO_RUPTURES
        return cls(
            np.concatenate([part.parameters for part in sets]),
            np.concatenate([part.magnitude for part in sets]),
            np.concatenate([part.annual_rate for part in sets]),
            _starts(np.concatenate([part.first_plane[1:] - part.first_plane[:-1] for part in sets])),
            np.concatenate([part.planes for part in sets]),
        )

    def __len__(self) -> int:
        return len(self.magnitude)

    @property
    def rake_deg(self) -> np.ndarray:
        return self.parameters[:, 1].astype(float)

    @property
    def top_depth_km(self) -> np.ndarray:
        return self.parameters[:, 3]

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values())

    @property
    def _has_one_plane_each(self) -> bool:
        """No set mixes ruptures without a plane and ruptures of several."""
        return len(self.planes) == len(self)

    def take(self, rows: np.ndarray | Sequence[int] | slice) -> "Ruptures":
        """By indices, a mask or a slice. A plain slice copies almost nothing."""
        index = rows if isinstance(rows, slice) else np.asarray(rows, None if len(rows) else int)
        if not isinstance(index, slice) and index.dtype == bool:
            index = np.flatnonzero(index)
        parameters = np.ascontiguousarray(_rows(self.parameters, index))
        if self._has_one_plane_each:
            planes, starts = _rows(self.planes, index), np.arange(len(parameters) + 1, dtype=np.int32)
            return Ruptures(
                parameters,
                self.magnitude[index],
                self.annual_rate[index],
                starts,
                np.ascontiguousarray(planes),
            )
        first = self.first_plane[:-1][index]
        counts = self.first_plane[1:][index] - first
        starts = _starts(counts)
        if isinstance(rows, slice) and rows.step in (None, 1) and len(first):
            planes = self.planes[first[0] : first[0] + starts[-1]]
        else:
            row, rank = expand(counts)
            planes = _rows(self.planes, first[row] + rank)
        return Ruptures(parameters, self.magnitude[index], self.annual_rate[index], starts, planes)

    def outlines_km(self) -> list[np.ndarray]:
        """For each rupture, the surface projections of its planes: [planes, 4 corners, east and north]."""
        corners = as_pairs(plane_corners(self.planes)[0])
        return np.split(corners, self.first_plane[1:-1]) if len(self) else []

    def to_device(self, backend: Backend) -> DeviceRuptures:
        return DeviceRuptures(
            backend, *map(backend.to_device, (self.parameters, self.first_plane, self.planes))
        )

    def distances(self, east_km: ArrayLike, north_km: ArrayLike) -> np.ndarray:
        """As `DeviceRuptures.distances`, on the host."""
        east, north = (np.array(axis, np.float32, ndmin=1) for axis in (east_km, north_km))
        return DeviceRuptures(_host(), self.parameters, self.first_plane, self.planes).distances(east, north)


@cache
def _host() -> Backend:
    return CpuBackend()


def _rows(table: np.ndarray, index: np.ndarray | slice) -> np.ndarray:
    return (
        table[index] if isinstance(index, slice) else table.take(index, axis=0)
    )  # thrice as fast as indexing


def _starts(counts: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=starts[1:])
    return starts


NO_RUPTURES = Ruptures(
    np.empty((0, 8), np.float32),
    np.empty(0),
    np.empty(0),
    np.zeros(1, np.int32),
    np.empty((0, PLANE_COLUMNS), np.float32),
)
