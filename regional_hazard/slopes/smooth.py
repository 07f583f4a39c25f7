"""Smooth functions of a cell's position, such as a change of CRS, at the cost of an interpolation.

The function is evaluated at nodes that are fixed to the grid, not to the window. So unlike GDAL's approximate
warp, a cell gets the same bits whatever window it is read in.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from regional_hazard.formats.raster import Window, window_shape

_NODE_SPACING_KM = 2.0  # over this distance, map projections bend by about 0.1 m
_MAX_STEP = 64

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes rows and columns, with cell centres at whole numbers, and gives [component, ...]."""


def node_step(cell_size_km: float) -> int:
    """Cells between nodes: a power of two, which keeps the weights exact."""
    return 1 << int(np.log2(np.clip(_NODE_SPACING_KM / cell_size_km, 1, _MAX_STEP)))


def interpolate(
    function: Function, window: Window, step: int, dtype: DTypeLike, tolerance: float = np.inf
) -> np.ndarray:
    """[component, rows, cols]. A block that errs by over `tolerance`, or meets a NaN, is done exactly."""
    rows, cols = (np.arange(part.start, part.stop) for part in window)

    def on_mesh(row: np.ndarray, col: np.ndarray) -> np.ndarray:
        return function(*np.meshgrid(row.astype(float), col.astype(float), indexing="ij"))

    if step == 1:
        return np.ascontiguousarray(on_mesh(rows, cols), dtype)
    node_rows, node_cols = (np.arange(axis[0] // step, axis[-1] // step + 2) * step for axis in (rows, cols))
    nodes = on_mesh(node_rows, node_cols)
    block_of_col = (cols - node_cols[0]) // step
    lines = nodes[:, :, block_of_col] + np.diff(nodes, axis=2)[:, :, block_of_col] * (cols % step / step)
    starts, changes = lines.astype(dtype), np.diff(lines, axis=1).astype(dtype)
    weights = (rows % step / step).astype(dtype)[:, None]
    values = np.empty((len(nodes), *window_shape(window)), dtype)
    for index, first in enumerate(node_rows[:-1] - rows[0]):
        band = slice(max(first, 0), first + step)
        np.multiply(changes[:, index, None], weights[band], out=values[:, band])
        values[:, band] += starts[:, index, None]

    # Off the centre, where the errors of a conformal map would cancel.
    halfway = (nodes[:, :-1] + nodes[:, 1:]) / 2
    guess = 0.875 * halfway[:, :, :-1] + 0.125 * halfway[:, :, 1:]
    rough = np.isnan(guess)
    if np.isfinite(tolerance):
        rough = ~(np.abs(guess - on_mesh(node_rows[:-1] + step / 2, node_cols[:-1] + step / 8)) <= tolerance)
    if rough.any():
        row, col = np.nonzero(rough.any(axis=0)[(rows - node_rows[0]) // step][:, block_of_col])
        values[:, row, col] = function(rows[row].astype(float), cols[col].astype(float))
    return values
