"""The cells on which slopes and results live."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import Window, window_shape
from regional_hazard.slopes.crs import (
    Points,
    full_turn,
    ground_steps_m,
    parse_crs,
    reproject,
    unit_size,
    unwrap,
)
from regional_hazard.slopes.frame import Bounds, Frame, is_true_to_scale
from regional_hazard.slopes.smooth import Function, interpolate, node_step

if TYPE_CHECKING:
    from affine import Affine
    from pyproj import CRS

MAX_CELLS = 2**32 - 1
"""Random numbers are drawn by a cell's number, which has 32 bits."""
MAX_SIDE = 10**7


def apply_affine(transform: "Affine", x: Any, y: Any) -> Points:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


def outline(shape: tuple[int, int], points: int = 65) -> Points:
    """(column, row) of points around the edge of a raster, measured from its corner."""
    rising, level = np.linspace(0, 1, points), np.zeros(points)
    col = np.concatenate([rising, level + 1, 1 - rising, level]) * shape[1]
    return col, np.concatenate([level, rising, level + 1, 1 - rising]) * shape[0]


def cell_size_in_units(crs: "CRS", bounds: Bounds, cell_size_m: float) -> tuple[float, float]:
    """The width and height, in the units of a CRS, of a cell of that size at the centre of `bounds`."""
    Frame.over(crs, bounds)  # refuses bounds that are not on the Earth
    if is_true_to_scale(crs, bounds):
        return cell_size_m / unit_size(crs), cell_size_m / unit_size(crs)
    steps = ground_steps_m(crs, (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)
    width, height = cell_size_m / np.hypot(*steps)
    return float(width), float(height)


class Grid:
    def __init__(self, crs: Any, transform: "Affine", shape: tuple[int, int]) -> None:
        """`transform` is north-up. Longitudes may run past 180, across the antimeridian."""
        self.crs = parse_crs(crs)
        self.transform = transform
        self.shape = rows, cols = int(shape[0]), int(shape[1])
        if rows * cols > MAX_CELLS or max(shape) > MAX_SIDE:
            raise InputError(
                f"a grid of {rows:,} x {cols:,} cells is past the limit of {MAX_CELLS:,} cells and "
                f"{MAX_SIDE:,} a side; check the bounds and the cell size"
            )
        west, north = transform.c, transform.f
        self.bounds: Bounds = west, north + rows * transform.e, west + cols * transform.a, north
        self.x = west + (np.arange(cols) + 0.5) * transform.a
        self.y = north + (np.arange(rows) + 0.5) * transform.e
        self._turn = full_turn(self.crs)
        if self._turn and (np.abs(self.y).max() > self._turn / 4 or np.abs(self.x).max() > 1.5 * self._turn):
            raise InputError(
                f"the bounds {[round(edge, 6) for edge in self.bounds]} are not longitudes and latitudes, "
                f"as the CRS '{self.crs.name}' needs"
            )
        self.frame = Frame.over(self.crs, self.bounds)
        self.is_metric = self.frame.crs is self.crs
        steps = self._steps_m(np.array((rows - 1) / 2), np.array((cols - 1) / 2))
        self.cell_size_km = float(np.hypot(*steps[:, 0])) / 1000, float(np.hypot(*steps[:, 1])) / 1000
        edge_east, edge_north = self.frame.from_crs(self.crs, *apply_affine(transform, *outline(self.shape)))
        if not np.isfinite([*edge_east, *self.cell_size_km]).all():
            raise InputError(f"the bounds {list(self.bounds)} leave the Earth in the CRS '{self.crs.name}'")
        self.extent_km: Bounds = (
            float(edge_east.min()),
            float(edge_north.min()),
            float(edge_east.max()),
            float(edge_north.max()),
        )

    @classmethod
    def from_bounds(cls, crs: Any, bounds: Bounds, width: float, height: float) -> "Grid":
        """Cells of that size, in the CRS's units, from the north-west corner until `bounds` is covered."""
        from affine import Affine

        west, south, east, north = bounds
        counts = (north - south) / height, (east - west) / width
        rows, cols = (max(1, math.ceil(min(count, 1e18) - 1e-6)) for count in counts)
        return cls(crs, Affine(width, 0, west, 0, -height, north), (rows, cols))

    @property
    def window(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def centres(self, row: Any, col: Any) -> Points:
        """x and y of cell centres, which may lie beyond the grid."""
        return apply_affine(self.transform, col + 0.5, row + 0.5)

    def pixel_coordinates(self, crs: Any, x: ArrayLike, y: ArrayLike) -> Points:
        """(row, column) of points, measured in cells from the north-west corner."""
        x, y = reproject(crs, self.crs, x, y)
        x = unwrap(x, (self.bounds[0] + self.bounds[2]) / 2, self._turn)
        return (y - self.transform.f) / self.transform.e, (x - self.transform.c) / self.transform.a

    def locate(self, crs: Any, x: ArrayLike, y: ArrayLike) -> Points:
        """(row, column) of the cells that hold points; both are -1 for a point outside the grid."""
        row, col = self.pixel_coordinates(crs, x, y)
        inside = (row >= 0) & (row <= self.shape[0]) & (col >= 0) & (col <= self.shape[1])
        row, col = np.minimum(row, self.shape[0] - 1), np.minimum(col, self.shape[1] - 1)
        return np.where(inside, row, -1).astype(np.int64), np.where(inside, col, -1).astype(np.int64)

    def interpolate(
        self, function: Function, window: Window, dtype: DTypeLike, tolerance: float = np.inf
    ) -> np.ndarray:
        return interpolate(function, window, node_step(max(self.cell_size_km)), dtype, tolerance)

    def in_frame_km(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        x, y = self.centres(row, col)
        if self.is_metric:
            return np.stack([x - self.frame.origin[0], y - self.frame.origin[1]]) * self.frame.km_per_unit
        return np.stack(self.frame.from_crs(self.crs, x, y))

    def positions_km(self, window: Window) -> Points:
        """(east, north) of cell centres in the frame, as float32 [rows, cols]."""
        if not self.is_metric:
            east, north = self.interpolate(self.in_frame_km, window, np.float32)
            return east, north
        east, north = np.empty((2, *window_shape(window)), np.float32)
        east[:] = ((self.x[window[1]] - self.frame.origin[0]) * self.frame.km_per_unit).astype(np.float32)
        north[:] = ((self.y[window[0], None] - self.frame.origin[1]) * self.frame.km_per_unit).astype(
            np.float32
        )
        return east, north

    def cell_areas_m2(self, window: Window) -> np.ndarray:
        """float32 [rows, cols], which may be a read-only view."""
        areas = self._from_steps(lambda steps: _area(steps)[None], window)[0]
        return np.broadcast_to(areas, window_shape(window))

    def slope_metric(self, window: Window) -> np.ndarray:
        """What turns the rises p along a row and q down a column into a squared gradient.

        The factors of p², pq and q², as float32 [3, rows, cols], or [3, rows, 1] where they do not vary along
        a row.
        """

        def metric(steps: np.ndarray) -> np.ndarray:
            along, down = steps[:, 0], steps[:, 1]
            products = [(down * down).sum(0), -2 * (along * down).sum(0), (along * along).sum(0)]
            return np.stack(products) / _area(steps) ** 2

        return self._from_steps(metric, window)

    def _from_steps(self, formula: Callable[[np.ndarray], np.ndarray], window: Window) -> np.ndarray:
        if self.is_metric or (self.crs.is_geographic and not self.crs.is_derived):
            rows = np.arange(window[0].start, window[0].stop)[:, None]
            return formula(self._steps_m(rows, np.zeros_like(rows))).astype(np.float32)
        # A projection's scale changes far more slowly than its coordinates do.
        step = node_step(max(self.cell_size_km) / 8)
        return interpolate(lambda row, col: formula(self._steps_m(row, col)), window, step, np.float32)

    def _steps_m(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        """[east or north, along a row or down a column, ...]: where the next cell lies on the ground."""
        if self.is_metric:
            steps = np.multiply.outer(np.eye(2) * unit_size(self.crs), np.ones(row.shape))
        else:
            steps = ground_steps_m(self.crs, *self.centres(row, col))
        steps[:, 0] *= self.transform.a
        steps[:, 1] *= self.transform.e
        return steps


def _area(steps: np.ndarray) -> np.ndarray:
    return np.abs(steps[0, 0] * steps[1, 1] - steps[0, 1] * steps[1, 0])
