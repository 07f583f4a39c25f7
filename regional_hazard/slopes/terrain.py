"""Slope angles, from a DEM or from a layer of slopes.

    slope = arctan √((∂z/∂east)² + (∂z/∂north)²)

Each derivative is the 1-2-1 mean of three central differences (Horn 1981), over true lengths on the ground in any
CRS. The arithmetic is in kernels/terrain/slope.h.
"""

from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.formats.raster import Window, overlap, window_shape, within
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import AlignedLayer, Reading
from regional_hazard.slopes.status import Status
from regional_hazard.slopes.water import Water, WaterSigns


@dataclass(frozen=True)
class Terrain:
    slope_deg: Reading
    water: np.ndarray | None
    """The cells that the job marks as water."""
    signs: WaterSigns


def horn_slope_deg(heights_m: np.ndarray, metric: np.ndarray, backend: Backend) -> np.ndarray:
    """The slopes of all but the outer ring of `heights_m`. `metric` is from `Grid.slope_metric`."""
    rows, cols = heights_m.shape[0] - 2, heights_m.shape[1] - 2
    with backend.exclusive():
        slope_deg = backend.xp.empty((rows, cols), np.float32)
        backend.launch(
            "terrain.horn",
            slope_deg.size,
            rows=rows,
            cols=cols,
            heights=backend.to_device(heights_m),
            metric_cols=metric.shape[2],
            metric=backend.to_device(metric),
            slope_deg=slope_deg,
        )
        return backend.to_host(slope_deg)


def slopes_from_dem(dem: AlignedLayer, water: Water, grid: Grid, window: Window, backend: Backend) -> Terrain:
    """The ring of neighbours comes from the DEM even beyond the grid, so cropping changes no slope."""
    rows, cols = (slice(part.start - 1, part.stop + 1) for part in window)
    heights = dem.examine((rows, cols), backend)
    if not heights.values.ndim:
        return Terrain(Reading(np.zeros(window_shape(window), np.float32)), water.cells(window), WaterSigns())
    filled = None
    if heights.filled is not None:
        # A fill that ran on beyond the grid would put a cliff along its border.
        beyond = heights.filled.copy()
        beyond[within(overlap((rows, cols), grid.window) or window, (rows, cols))] = False
        heights.values[beyond] = np.nan
        filled = heights.filled[1:-1, 1:-1]
    if (wet := water.cells((rows, cols), heights.values)) is not None:
        # The shore takes its slope from the land alone.
        heights.values[wet] = np.nan
        wet = wet[1:-1, 1:-1]
    slope_deg = horn_slope_deg(heights.values, grid.slope_metric(window), backend)
    signs = water.signs(heights.values, slope_deg, filled)
    if heights.status is None and wet is None:
        return Terrain(Reading(slope_deg), None, signs)
    # A cell with a height has no slope when it lacks neighbours in one of the two directions.
    status = np.isnan(slope_deg) * np.uint8(Status.NODATA)
    if heights.status is not None:
        np.maximum(status, heights.status[1:-1, 1:-1], out=status)
    return Terrain(Reading(slope_deg, status, filled), wet, signs)


def gradient_to_degrees(gradient: np.ndarray) -> np.ndarray:
    return np.arctan(gradient) * np.float32(180 / np.pi)
