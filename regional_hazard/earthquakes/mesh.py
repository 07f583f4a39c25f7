"""Rupture surfaces given corner by corner, as finite-fault models give them."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.earthquakes.planes import as_pairs, quadrilateral_planes
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.errors import InputError


@dataclass(frozen=True, eq=False)
class Mesh:
    """Quadrilaterals, each with its top edge first, that need be neither flat nor joined."""

    positions: np.ndarray
    """[n, 4], east + i·north in km."""
    depths_km: np.ndarray

    def __post_init__(self) -> None:
        top, bottom = self.positions[:, 1] - self.positions[:, 0], self.positions[:, 2] - self.positions[:, 3]
        # Edges may run against each other in part of an irregular outline. Only one that crosses itself is wrong.
        is_twisted = (top * bottom.conj()).real < 0
        if any(is_twisted[strip].any() and _crosses_itself(self._ring(strip)) for strip in self._strips()):
            raise InputError(
                "the outline is twisted, and crosses itself: its bottom edge must run back against its top edge"
            )
        drops_km = self.depths_km[:, [3, 2]] - self.depths_km[:, :2]
        if (drops_km < 0).any() or not drops_km.any(axis=1).all():
            raise InputError("a quadrilateral's bottom edge is not deeper than its top edge")
        if abs(top).sum() < 1e-3:
            raise InputError("the rupture's top edge has no length")

    def _strips(self) -> list[np.ndarray]:
        """The runs of quadrilaterals of which each starts where the last ends."""
        is_joined = (self.positions[1:, [0, 3]] == self.positions[:-1, [1, 2]]).all(axis=1)
        return np.split(np.arange(len(self.positions)), np.flatnonzero(~is_joined) + 1)

    def _ring(self, strip: np.ndarray) -> np.ndarray:
        """[vertices, east, north and depth]"""
        corners = np.dstack([self.positions.real, self.positions.imag, self.depths_km])[strip]
        return np.concatenate([corners[:1, 0], corners[:, 1], corners[::-1, 2], corners[:1, 3]])

    def outline_km(self) -> np.ndarray:
        top, bottom = self.positions[:, :2], self.positions[::-1, 2:]
        return as_pairs(np.concatenate([top.ravel(), bottom.ravel(), top[0, :1]]))

    def whole(self, magnitude: np.ndarray, rake_deg: float) -> Ruptures:
        """For one magnitude. Dip, width and hypocentre are means weighted by area."""
        corners = np.dstack([self.positions.real, self.positions.imag, self.depths_km])
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2
        area = np.linalg.norm(normals, axis=1)
        dip_deg = np.degrees(np.arctan2(np.hypot(normals[:, 0], normals[:, 1]), abs(normals[:, 2])))
        length = (
            abs(self.positions[:, 1] - self.positions[:, 0])
            + abs(self.positions[:, 2] - self.positions[:, 3])
        ) / 2
        east, north, depth = np.average(corners.mean(axis=1), axis=0, weights=area)
        # Rx is positive on the hanging wall, whichever way the file runs along the top edge.
        order = np.where(normals[:, 2:] > 1e-6 * area[:, None], [1, 0, 3, 2], [0, 1, 2, 3])
        planes = quadrilateral_planes(
            np.take_along_axis(self.positions, order, 1), np.take_along_axis(self.depths_km, order, 1)
        )
        return Ruptures.build(
            magnitude=magnitude,
            rake_deg=rake_deg,
            dip_deg=np.average(dip_deg, weights=area),
            top_depth_km=self.depths_km.min(),
            width_km=np.average(area / np.maximum(length, 1e-9), weights=area),
            epicentre=np.array(complex(east, north)),
            hypocentre_depth_km=depth,
            planes=planes,
            plane_counts=len(planes),
        )


def _crosses_itself(ring: np.ndarray) -> bool:
    """Seen square to the plane that fits it best, since a vertical rupture has no outline on a map."""
    import shapely

    centred = ring - ring.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, 1:]
    return not shapely.LinearRing(centred @ axes).is_simple
