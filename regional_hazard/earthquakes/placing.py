"""From the coordinates that users give to positions in the run's frame."""

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.earthquakes.mesh import Mesh
from regional_hazard.earthquakes.surface import FaultSurface
from regional_hazard.errors import InputError
from regional_hazard.job.sources import MAX_DEPTH_KM, MIN_DEPTH_KM
from regional_hazard.slopes.crs import LONLAT, parse_crs
from regional_hazard.slopes.frame import Frame

MAX_TRACE_KM = 45_000.0
"""More than once round the Earth."""


def place(frame: Frame, points: ArrayLike, crs: str | None = None) -> np.ndarray:
    """east + i·north in km, for [x, y] pairs in `crs`, or else longitude and latitude."""
    x, y = np.array(points, float, ndmin=2).T
    if crs is None or parse_crs(crs).is_geographic:
        wrong = np.flatnonzero(~((abs(x) <= 360) & (abs(y) <= 90)))
        if len(wrong):
            remedy = (
                "longitude comes first" if abs(y[wrong[0]]) <= 360 else "projected coordinates need a crs"
            )
            raise InputError(
                f"({x[wrong[0]]:.10g}, {y[wrong[0]]:.10g}) is not a longitude and latitude: {remedy}"
            )
    east, north = frame.from_crs(crs or LONLAT, x, y)
    lost = np.flatnonzero(~np.isfinite(east + north))
    if len(lost):
        raise InputError(f"({x[lost[0]]:.10g}, {y[lost[0]]:.10g}) is not on the Earth in {crs or LONLAT}")
    return east + 1j * north


def place_fault(
    frame: Frame,
    trace: ArrayLike,
    crs: str | None,
    dip_deg: float,
    upper_depth_km: float,
    lower_depth_km: float,
) -> FaultSurface:
    positions = place(frame, trace, crs)
    if abs(np.diff(positions)).sum() > MAX_TRACE_KM:
        raise InputError(f"the trace is more than {MAX_TRACE_KM:,.0f} km long: check its coordinates")
    return FaultSurface.below(positions, dip_deg, upper_depth_km, lower_depth_km)


def place_quadrilaterals(frame: Frame, corners: np.ndarray) -> Mesh:
    """From [n, 4, longitude, latitude and depth in km]."""
    if (corners[..., 2] < MIN_DEPTH_KM).any() or (corners[..., 2] > MAX_DEPTH_KM).any():
        raise InputError(f"a corner's depth is not between {MIN_DEPTH_KM} and {MAX_DEPTH_KM} km")
    return Mesh(place(frame, corners[..., :2].reshape(-1, 2)).reshape(-1, 4), corners[..., 2])
