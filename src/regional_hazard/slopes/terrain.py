"""Slope angles, from a DEM or from a layer of slopes."""

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.formats.raster import Window, overlap, window_shape, within
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import AlignedLayer, Reading
from regional_hazard.slopes.status import Status


def horn_slope_deg(heights_m: np.ndarray, metric: np.ndarray) -> np.ndarray:
    """The slopes of all but the outer ring of `heights_m`. `metric` is from `Grid.slope_metric`."""
    rows, cols = heights_m.shape[0] - 2, heights_m.shape[1] - 2
    slope_deg = np.empty((rows, cols), np.float32)
    heights_m, metric = np.ascontiguousarray(heights_m), np.ascontiguousarray(metric)
    CpuBackend().launch(
        "terrain.horn", slope_deg.size, rows, cols, heights_m, metric.shape[2], metric, slope_deg
    )
    return slope_deg


def slopes_from_dem(dem: AlignedLayer, grid: Grid, window: Window) -> Reading:
    """The ring of neighbours comes from the DEM even beyond the grid, so cropping changes no slope."""
    rows, cols = (slice(part.start - 1, part.stop + 1) for part in window)
    heights = dem.examine((rows, cols))
    if not heights.values.ndim:
        return Reading(np.zeros(window_shape(window), np.float32))
    filled = None
    if heights.filled is not None:
        # A fill that ran on beyond the grid would put a cliff along its border.
        beyond = heights.filled.copy()
        beyond[within(overlap((rows, cols), grid.window) or window, (rows, cols))] = False
        heights.values[beyond] = np.nan
        filled = heights.filled[1:-1, 1:-1]
    slope_deg = horn_slope_deg(heights.values, grid.slope_metric(window))
    if heights.status is None:
        return Reading(slope_deg)
    # A cell with a height has no slope when it lacks neighbours in one of the two directions.
    status = np.maximum(heights.status[1:-1, 1:-1], np.isnan(slope_deg) * np.uint8(Status.NODATA))
    return Reading(slope_deg, status, filled)


def gradient_to_degrees(gradient: np.ndarray) -> np.ndarray:
    return np.arctan(gradient) * np.float32(180 / np.pi)
