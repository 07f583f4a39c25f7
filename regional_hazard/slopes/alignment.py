"""A mosaic's values at the cells of the grid."""

import math
from collections.abc import Callable

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.formats.raster import Raster, Window, overlap, shifted, window_shape
from regional_hazard.slopes.crs import full_turn, reproject, same_crs, unwrap
from regional_hazard.slopes.grid import Grid, apply_affine, outline
from regional_hazard.slopes.mosaic import Mosaic, lattice_offset

Convert = Callable[[Raster, np.ndarray], np.ndarray]
"""Turns a tile's stored values into float32, with NaN for nodata and infinity for an impossible value."""

_NEAREST, _BILINEAR, _BILINEAR_EXTRAPOLATED = range(3)  # as in kernels/terrain/resample.h
_MAX_BLOCK_PIXELS = 1 << 23
_MAX_SAMPLES_A_SIDE = 128
_AVERAGE_FROM_PIXELS = 1.5
_TOLERANCE = 0.01
"""How far, in pixels or cells, whichever is smaller, an interpolated position may be from the exact one."""


class Alignment:
    def __init__(self, mosaic: Mosaic, grid: Grid, resampling: str, *, extrapolate: bool = False) -> None:
        """`resampling` is as for `open_layer`. `extrapolate` continues heights up to a raster's edge."""
        self.grid = grid
        middle_row, middle_col = (grid.shape[0] - 1) / 2, (grid.shape[1] - 1) / 2
        self._middle_x = float(reproject(grid.crs, mosaic.crs, *grid.centres(middle_row, middle_col))[0])
        self.mosaic = mosaic.near(self._middle_x) if math.isfinite(self._middle_x) else mosaic
        self._extent = self.mosaic.window
        self._offset = None
        if same_crs(mosaic.crs, grid.crs):
            self._offset = lattice_offset(self.mosaic.transform, grid.transform, grid.shape)

        # [pixel row or column, a step down or across the grid]; a median, in case one lies across a seam.
        row, col = (np.array([0.3, 0.5, 0.7]) * size for size in grid.shape)
        here = self._pixels(row, col)
        steps = np.stack([self._pixels(row + 1, col) - here, self._pixels(row, col + 1) - here], axis=1)
        steps = np.nan_to_num(np.median(steps, axis=-1), nan=1.0)
        pixels_per_cell = np.hypot(*steps)
        self._tolerance = _TOLERANCE * min(1.0, *pixels_per_cell)
        if resampling == "smooth":
            resampling = "average" if pixels_per_cell.max() >= _AVERAGE_FROM_PIXELS else "bilinear"
        self._method = (
            _NEAREST if resampling == "nearest" else _BILINEAR_EXTRAPOLATED if extrapolate else _BILINEAR
        )
        self._offsets = np.zeros((0, 2))
        if resampling == "average":
            counts = np.clip(np.ceil(pixels_per_cell - 0.01), 1, _MAX_SAMPLES_A_SIDE).astype(int)
            fractions = np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in counts), indexing="ij")
            samples = np.stack(fractions, axis=-1).reshape(-1, 2)
            self._offsets = np.ascontiguousarray(samples[: (len(samples) + 1) // 2] @ steps.T)
        self._margin = 2 + math.ceil(np.abs(self._offsets).max(initial=0))

    def _pixels(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        x, y = reproject(self.grid.crs, self.mosaic.crs, *self.grid.centres(row, col))
        x = unwrap(x, self._middle_x, full_turn(self.mosaic.crs))
        return np.stack(apply_affine(~self.mosaic.transform, x, y)[::-1])

    def meets_grid(self) -> bool:
        """Whether a tile holds a point of the grid, or the grid a point of a tile."""
        row, col = self._pixels(*np.meshgrid(*(np.linspace(0, size - 1, 65) for size in self.grid.shape)))
        for _, (rows, cols) in self.mosaic.tiles:
            if ((row >= rows.start) & (row < rows.stop) & (col >= cols.start) & (col < cols.stop)).any():
                return True
        for _, place in self.mosaic.tiles:
            height, width = window_shape(place)
            col, row = outline((height - 1, width - 1))
            x, y = apply_affine(self.mosaic.transform, col + place[1].start + 0.5, row + place[0].start + 0.5)
            if (self.grid.locate(self.mosaic.crs, x, y)[0] >= 0).any():
                return True
        return False

    def read(self, window: Window, convert: Convert, backend: Backend) -> np.ndarray:
        """An impossible value stays infinite at the cells over it, and is blended into no other."""
        if self._offset is not None:
            return self.mosaic.read(shifted(window, *self._offset), convert)

        def sample(points: np.ndarray, block: Window) -> np.ndarray:
            pixels = self.mosaic.read(block, convert)
            impossible = np.isinf(pixels)
            if self._method == _NEAREST or not impossible.any():
                return _resample(backend, points, pixels, block, self._method, self._offsets)
            under = _resample(backend, points, pixels, block, _NEAREST, self._offsets[:0])
            pixels[impossible] = np.nan
            return np.where(
                np.isinf(under), under, _resample(backend, points, pixels, block, self._method, self._offsets)
            )

        return self._by_blocks(self._points(window), sample)

    def covers(self, window: Window, backend: Backend) -> np.ndarray:
        """Which cells have their centre in a tile."""
        if self._offset is not None:
            return self.mosaic.cover(shifted(window, *self._offset)) == 0

        def sample(points: np.ndarray, block: Window) -> np.ndarray:
            return _resample(backend, points, self.mosaic.cover(block), block, _NEAREST, self._offsets[:0])

        return self._by_blocks(self._points(window), sample) == 0

    def _points(self, window: Window) -> np.ndarray:
        return self.grid.interpolate(self._pixels, window, np.float64, self._tolerance)

    def _by_blocks(
        self, points: np.ndarray, sample: Callable[[np.ndarray, Window], np.ndarray]
    ) -> np.ndarray:
        """Halve the points until the pixels under them fit in memory, however fine the raster is."""
        low, high = np.fmin.reduce(points, axis=(1, 2)), np.fmax.reduce(points, axis=(1, 2))
        block = None
        if np.isfinite([low, high]).all():
            rows, cols = (
                slice(math.floor(first) - self._margin, math.ceil(last) + self._margin)
                for first, last in zip(low, high, strict=True)
            )
            block = overlap((rows, cols), self._extent)
        if block is None:
            return np.full(points.shape[1:], np.nan, np.float32)
        if math.prod(window_shape(block)) <= _MAX_BLOCK_PIXELS or points[0].size == 1:
            return sample(np.ascontiguousarray(points), block)
        axis = int(np.argmax(points.shape[1:]))
        halves = np.array_split(points, 2, axis=axis + 1)
        return np.concatenate([self._by_blocks(half, sample) for half in halves], axis=axis)


def _resample(
    backend: Backend, points: np.ndarray, pixels: np.ndarray, block: Window, method: int, offsets: np.ndarray
) -> np.ndarray:
    with backend.exclusive():
        values = backend.xp.empty(points.shape[1:], np.float32)
        backend.launch(
            "terrain.resample",
            values.size,
            n=values.size,
            points=backend.to_device(points),
            values=backend.to_device(pixels),
            first_row=block[0].start,
            first_col=block[1].start,
            rows=pixels.shape[0],
            cols=pixels.shape[1],
            method=method,
            pairs=len(offsets),
            offsets=backend.to_device(offsets),
            out=values,
        )
        return backend.to_host(values)
