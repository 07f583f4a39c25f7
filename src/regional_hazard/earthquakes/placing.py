"""From the coordinates that users give to positions in the run's frame."""

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError
from regional_hazard.slopes.crs import LONLAT, parse_crs
from regional_hazard.slopes.frame import Frame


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
