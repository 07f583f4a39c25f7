"""The metric lattice that carries shaking, which varies over kilometres where slopes vary over metres."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from regional_hazard.errors import InputError

if TYPE_CHECKING:
    from regional_hazard.slopes.grid import Grid

_FINEST_DEFAULT_KM = 0.25
_COARSEST_DEFAULT_KM = 1.0
_DEFAULT_NODES = 512**2
_FEWEST_DEFAULT_NODES = 16**2
MAX_NODES = 4096**2


@dataclass(frozen=True)
class Lattice:
    """Nodes in rows from north to south, in the grid's metric frame."""

    west_km: float
    north_km: float
    """The position of the first node."""
    step_east_km: float
    step_north_km: float
    rows: int
    cols: int
    cell_size_km: tuple[float, float] | None = None
    """East and north, of the grid's cells, where several of them share a node."""

    @classmethod
    def over(cls, grid: "Grid", cell_size_m: float | None = None) -> "Lattice":
        """The lattice whose cells cover the grid. It is never finer than the grid."""
        west, south, east, north = grid.extent_km
        if cell_size_m is None:
            area_km2 = (east - west) * (north - south)
            wanted_km = min(
                max(math.sqrt(area_km2 / _DEFAULT_NODES), _FINEST_DEFAULT_KM), _COARSEST_DEFAULT_KM
            )
            if grid.is_metric and min(grid.cell_size_km) >= _FINEST_DEFAULT_KM * (1 - 1e-6):
                wanted_km = _FINEST_DEFAULT_KM
            # The spread of a small grid's area ratio comes from how shaking varies within it, however slight that is.
            wanted_km = min(wanted_km, math.sqrt(area_km2 / _FEWEST_DEFAULT_NODES))
        else:
            wanted_km = cell_size_m / 1000
        step_east, step_north = (max(wanted_km, size) for size in grid.cell_size_km)
        cols = max(1, math.ceil((east - west) / step_east - 1e-3))
        rows = max(1, math.ceil((north - south) / step_north - 1e-3))
        if rows * cols > MAX_NODES:
            raise InputError(
                f"grid.shaking_cell_size_m: a lattice of {rows:,} x {cols:,} nodes is past the limit of "
                f"{MAX_NODES:,}; give a larger cell size"
            )
        cell_size_km = grid.cell_size_km if (step_east, step_north) != grid.cell_size_km else None
        return cls(
            west + step_east / 2, north - step_north / 2, step_east, step_north, rows, cols, cell_size_km
        )

    @property
    def size(self) -> int:
        return self.rows * self.cols

    def coordinates(self, east_km: np.ndarray, north_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional (row, column) of points; whole numbers are nodes."""
        return (self.north_km - north_km) / self.step_north_km, (east_km - self.west_km) / self.step_east_km

    def positions_km(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.west_km + col * self.step_east_km, self.north_km - row * self.step_north_km

    def nearest(self, east_km: np.ndarray, north_km: np.ndarray) -> np.ndarray:
        """Flat index of each point's node. Residuals are not interpolated: that would shrink their variance."""
        row, col = self.coordinates(east_km, north_km)
        row = np.clip(np.rint(row), 0, self.rows - 1).astype(np.int32)
        return row * self.cols + np.clip(np.rint(col), 0, self.cols - 1).astype(np.int32)
