"""The metric plane, in km, in which all distances are taken."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError
from regional_hazard.slopes.crs import LONLAT, Points, ground_steps_m, parse_crs, reproject, unit_size

if TYPE_CHECKING:
    from pyproj import CRS

SCALE_TOLERANCE = 0.01

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""


def is_true_to_scale(crs: "CRS", bounds: Bounds) -> bool:
    """Whether a CRS is projected, not mirrored, and within 1 % of true scale in every direction."""
    if not crs.is_projected:
        return False
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5))
    steps = np.moveaxis(ground_steps_m(crs, x.ravel(), y.ravel()), -1, 0) / unit_size(crs)
    if not np.isfinite(steps).all() or (np.linalg.det(steps) <= 0).any():
        return False
    return bool(np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max() <= SCALE_TOLERANCE)


@dataclass(frozen=True)
class Frame:
    """A projected CRS whose origin is moved to the grid's centre, so that float32 holds a position."""

    crs: "CRS"
    origin: tuple[float, float] = (0.0, 0.0)
    """In the units of `crs`."""

    @classmethod
    def about(cls, lon: float, lat: float) -> "Frame":
        """The azimuthal equidistant plane about a point."""
        lon = (lon + 180) % 360 - 180
        return cls(parse_crs(f"+proj=aeqd +lon_0={lon:.10f} +lat_0={lat:.10f} +datum=WGS84 +units=m"))

    @classmethod
    def over(cls, crs: Any, bounds: Bounds) -> "Frame":
        """The CRS itself where it is true to scale within `bounds`, or else a plane about their centre."""
        crs = parse_crs(crs)
        centre = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
        if is_true_to_scale(crs, bounds):
            return cls(crs, centre)
        lon, lat = reproject(crs, LONLAT, *centre)
        if not abs(lat) <= 90:
            raise InputError(
                f"the point ({centre[0]:.10g}, {centre[1]:.10g}) is not on the Earth in '{crs.name}'; "
                "check the CRS, and that x (longitude) comes before y (latitude)"
            )
        return cls.about(float(lon), float(lat))

    @property
    def km_per_unit(self) -> float:
        return unit_size(self.crs) / 1000

    def from_crs(self, crs: Any, x: ArrayLike, y: ArrayLike) -> Points:
        """(east_km, north_km) of points; NaN for those that are not on the Earth."""
        own_x, own_y = reproject(crs, self.crs, x, y)
        east, north = (own_x - self.origin[0]) * self.km_per_unit, (own_y - self.origin[1]) * self.km_per_unit
        lost = np.isnan(east)
        if lost.any():
            # A projection such as UTM has no place for the far side of the world, which must still be far.
            world = Frame.about(*map(float, self.to_lonlat(0.0, 0.0)))
            far_x, far_y = reproject(crs, world.crs, x, y)
            east, north = np.where(lost, far_x / 1000, east), np.where(lost, far_y / 1000, north)
        return east, north

    def to_crs(self, crs: Any, east_km: ArrayLike, north_km: ArrayLike) -> Points:
        x = np.asarray(east_km, np.float64) / self.km_per_unit + self.origin[0]
        y = np.asarray(north_km, np.float64) / self.km_per_unit + self.origin[1]
        return reproject(self.crs, crs, x, y)

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Points:
        return self.from_crs(LONLAT, lon, lat)

    def to_lonlat(self, east_km: ArrayLike, north_km: ArrayLike) -> Points:
        return self.to_crs(LONLAT, east_km, north_km)

    def azimuth_deg(self, lon: ArrayLike, lat: ArrayLike, true_azimuth_deg: ArrayLike) -> np.ndarray:
        """A bearing from true north as one from the frame's north, 0 to 360."""
        lon, lat, azimuth = np.broadcast_arrays(lon, lat, np.radians(true_azimuth_deg))
        steps = ground_steps_m(parse_crs(LONLAT), lon, lat)
        # Ten metres ahead and behind.
        dlon, dlat = 10 * np.sin(azimuth) / steps[0, 0], 10 * np.cos(azimuth) / steps[1, 1]
        east, north = self.from_lonlat([lon + dlon, lon - dlon], [lat + dlat, lat - dlat])
        return np.degrees(np.arctan2(east[0] - east[1], north[0] - north[1])) % 360
