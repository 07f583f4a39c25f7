"""Point sources, and the ruptures about an epicentre that area sources share with them.

    rate of a rupture = rate of its magnitude · weight of its nodal plane · weight of its hypocentral depth

Each is a rectangle of the size that scaling.py gives, centred on its hypocentre and moved along the dip until it
lies within the seismogenic layer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.earthquakes.planes import as_pairs, make_planes, right_of
from regional_hazard.earthquakes.quadrature import expand
from regional_hazard.earthquakes.ruptures import RJB, Ruptures
from regional_hazard.earthquakes.scaling import Scaling
from regional_hazard.earthquakes.source import Circle, Source, top_depth_kinks_km


@dataclass(frozen=True, eq=False)
class Styles:
    """Every pairing of a nodal plane with a hypocentral depth, and the layer that ruptures stay in."""

    strike: np.ndarray
    """As a direction in the frame, east + i·north."""
    dip_deg: np.ndarray
    rake_deg: np.ndarray
    depth_km: np.ndarray
    weight: np.ndarray
    upper_depth_km: float
    lower_depth_km: float
    scaling: Scaling

    def __len__(self) -> int:
        return len(self.weight)

    def pick(self, u: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(np.cumsum(self.weight), u, side="right"), len(self) - 1)

    def kink_magnitudes(self, style: int) -> list[float]:
        """Where a growing rupture meets an edge of the layer, fills it, or passes a kink in depth."""
        if self.scaling.is_point:
            return []
        depth, upper, lower = self.depth_km[style], self.upper_depth_km, self.lower_depth_km
        rake_deg, thickness = self.rake_deg[style], lower - upper
        tops = [top for top in top_depth_kinks_km(rake_deg) if upper < top < depth]
        drops = [thickness, 2 * min(depth - upper, lower - depth)]
        drops += [min(2 * (depth - top), lower - top) for top in tops]
        widths = np.array(drops) / np.sin(np.radians(self.dip_deg[style]))
        return [
            self.scaling.magnitude(self.scaling.aspect_ratio * width**2, rake_deg)
            for width in widths
            if width > 0
        ]

    def ruptures(
        self,
        epicentre: np.ndarray | complex,
        magnitude: np.ndarray,
        style: np.ndarray,
        annual_rate: ArrayLike = 0.0,
    ) -> Ruptures:
        """Rectangles centred on their hypocentres, then slid along the dip to lie within the layer."""
        strike, dip_deg, depth_km = self.strike[style], self.dip_deg[style], self.depth_km[style]
        sin_dip, cos_dip = (
            np.sin(np.radians(self.dip_deg))[style],
            np.sin(np.radians(90 - self.dip_deg))[style],
        )
        room_km = (self.lower_depth_km - self.upper_depth_km) / sin_dip
        length, width = self.scaling.size_km(magnitude, self.rake_deg[style], room_km)
        drop = width * sin_dip
        top = np.maximum(np.minimum(depth_km - drop / 2, self.lower_depth_km - drop), self.upper_depth_km)
        corner = epicentre - strike * length / 2 - right_of(strike) * (depth_km - top) * cos_dip / sin_dip
        return Ruptures.build(
            magnitude=magnitude,
            rake_deg=self.rake_deg[style],
            dip_deg=dip_deg,
            top_depth_km=top,
            width_km=width,
            epicentre=np.asarray(epicentre),
            hypocentre_depth_km=depth_km,
            planes=make_planes(corner, top, strike, length, 0, 0, width * cos_dip, drop),
            annual_rate=annual_rate,
        )


@dataclass(frozen=True, eq=False)
class DistributedSource(Source):
    styles: Styles

    def _kinds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The magnitude, style and annual rate of each kind of rupture in the quadrature."""
        rules = [
            self.recurrence.quadrature(self.magnitude_step, self.styles.kink_magnitudes(style))
            for style in range(len(self.styles))
        ]
        magnitude, rate = np.concatenate(rules, axis=1)
        style, _ = expand(np.array([len(magnitudes) for magnitudes, _ in rules]))
        return magnitude, style, rate * self.styles.weight[style]

    @property
    def _most_kinds(self) -> float:
        span = self.recurrence.max_magnitude - self.recurrence.min_magnitude
        return len(self.styles) * (span / self.magnitude_step + 10)

    def _largest_about(self, epicentre: complex) -> Ruptures:
        """Each style's largest rupture, which contains all its others."""
        style = np.arange(len(self.styles))
        return self.styles.ruptures(epicentre, np.full(len(style), self.recurrence.max_magnitude), style)


@dataclass(frozen=True, eq=False)
class PointSource(DistributedSource):
    epicentre: complex

    def sample(self, magnitudes: np.ndarray, u: np.ndarray) -> Ruptures:
        return self.styles.ruptures(self.epicentre, np.asarray(magnitudes, float), self.styles.pick(u[:, 2]))

    @property
    def most_planes(self) -> float:
        return self._most_kinds

    @cached_property
    def _largest(self) -> Ruptures:
        return self._largest_about(self.epicentre)

    def distance_km(self, east_km: float, north_km: float) -> float:
        return float(self._largest.distances(east_km, north_km)[RJB].min())

    def _envelope(self, east_km: float, north_km: float) -> Ruptures:
        return self._largest

    def pieces(self, circle: Circle, max_distance_km: float) -> Iterator[Ruptures]:
        if self.distance_km(*circle.centre) - circle.radius_km > max_distance_km:
            return iter(())
        return self._cached(None, lambda: [self.styles.ruptures(self.epicentre, *self._kinds())])

    def outline_km(self) -> np.ndarray:
        return as_pairs(np.array([self.epicentre]))
