"""The boxes of the quadtree, and the polynomials through their nodes.

A side has n = 8 nodes, at the Chebyshev–Lobatto points x_j = −cos(π j / (n − 1)), from its first cell's centre to its
last's. Values between them come from the barycentric form of the Lagrange polynomials.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from regional_hazard.earthquakes.source import Circle
from regional_hazard.formats.raster import Window, window_shape
from regional_hazard.slopes.grid import Grid

LINE_NODES = 8
BOX_NODES = LINE_NODES**2

_NODES = (1 - np.cos(np.pi * np.arange(LINE_NODES) / (LINE_NODES - 1))) / 2
_BARYCENTRIC = (-1.0) ** np.arange(LINE_NODES) * np.array([0.5, *[1] * (LINE_NODES - 2), 0.5])
# From values at the nodes to the last three Chebyshev coefficients: c₇, c₆ and c₅.
_LAST_COEFFICIENTS = np.linalg.inv(chebvander(2 * _NODES - 1, LINE_NODES - 1))[:-4:-1].astype(np.float32)


@dataclass(frozen=True)
class TreeBox:
    """A square of cells, cut off at the grid's edges."""

    row: int
    col: int
    side: int
    shape: tuple[int, int]

    @classmethod
    def holding(cls, grid: Grid, row: int, col: int, side: int) -> "TreeBox":
        row, col = row // side * side, col // side * side
        return cls(row, col, side, (min(side, grid.shape[0] - row), min(side, grid.shape[1] - col)))

    @property
    def window(self) -> Window:
        return slice(self.row, self.row + self.shape[0]), slice(self.col, self.col + self.shape[1])

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def children(self, grid: Grid, within: Window) -> list["TreeBox"]:
        """Those that hold any of a window."""
        half = self.side // 2
        rows, cols = (
            [
                start
                for start in (own.start, own.start + half)
                if part.start - half < start < min(part.stop, own.stop)
            ]
            for own, part in zip(self.window, within, strict=True)
        )
        return [TreeBox.holding(grid, row, col, half) for row in rows for col in cols]

    def nodes_km(self, grid: Grid) -> np.ndarray:
        """[east and north, nodes], row by row."""
        rows, cols = (part.start + _NODES * (part.stop - 1 - part.start) for part in self.window)
        return grid.in_frame_km(rows.repeat(LINE_NODES), np.tile(cols, LINE_NODES))

    def weights_at_nodes(self, child: "TreeBox") -> list[np.ndarray]:
        """For rows and for columns, [own nodes, the child's]."""
        return [_weights(*place, nodes=True) for place in self._places(child.window)]

    def weights_at_cells(self, window: Window) -> list[np.ndarray]:
        """For rows and for columns, [nodes, cells]."""
        return [_weights(*place, nodes=False) for place in self._places(window)]

    def _places(self, window: Window) -> list[tuple[int, int, int]]:
        starts = window[0].start - self.row, window[1].start - self.col
        return list(zip(self.shape, starts, window_shape(window), strict=True))


def circle_about(nodes_km: np.ndarray) -> Circle:
    centre = nodes_km.mean(axis=1)
    return Circle(float(centre[0]), float(centre[1]), float(np.hypot(*(nodes_km - centre[:, None])).max()))


def roughness(values: np.ndarray, *, with_corners: bool = False) -> np.ndarray:
    """Of lines of nodes, from [..., nodes, columns] to [..., columns]. A step of height J gives at least J / 14.

    A corner can lie where c₇ is 0, so where there may be any, the lower coefficients count for more.
    """
    weights = np.array([1, 0.5, 0.1] if with_corners else [1, 0.25, 0], np.float32)
    return weights @ np.abs(_LAST_COEFFICIENTS @ values)


@lru_cache(maxsize=512)
def _weights(size: int, start: int, count: int, *, nodes: bool) -> np.ndarray:
    """On a side of `size` cells, at the nodes or the cells of those from `start`."""
    places = (start + (_NODES * (count - 1) if nodes else np.arange(count))) / max(size - 1, 1)
    gaps = places - _NODES[:, None]
    terms = _BARYCENTRIC[:, None] / np.where(gaps == 0, 1e-100, gaps)
    return np.asarray(np.where(abs(weights := terms / terms.sum(axis=0)) < 1e-12, 0, weights), np.float32)
