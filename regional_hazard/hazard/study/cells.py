"""Slope cells as flat arrays, and the tiles in which a grid is read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.displacement.model import within
from regional_hazard.formats.raster import Window
from regional_hazard.hazard.study.models import CriticalAccelerationRange
from regional_hazard.hazard.study.study import Study
from regional_hazard.quantities.cell_layers import HAZARD_KEYS, Role, keys_of
from regional_hazard.slopes.ground import GroundTile
from regional_hazard.slopes.status import Status


@dataclass(frozen=True, eq=False)
class Cells:
    """The last axis of each array runs over the cells; in a tile, the last two do."""

    number: np.ndarray
    """row * columns + column, which keys the cell's random numbers."""
    east_km: np.ndarray
    north_km: np.ndarray
    area_m2: np.ndarray
    ky_g: np.ndarray
    """[ground branches, cells]; NaN where there is no block to slide."""
    failed: np.ndarray | None
    """Like `ky_g`: statically unstable, where the job counts such cells as exceeding every displacement."""
    layers: dict[str, np.ndarray]
    """Those of `HAZARD_KEYS` that the job gives."""
    observed: np.ndarray | None
    """[measures, 2, cells]: ln median and sigma of recorded shaking, in the order of `Study.observed`."""

    @classmethod
    def at(cls, positions_km: np.ndarray, layers: dict[str, np.ndarray]) -> "Cells":
        """Sites that are no cells of the grid, and have no slope. `positions_km` is [east and north, sites]."""
        east_km, north_km = np.asarray(positions_km, np.float32)
        none = np.zeros(len(east_km), np.float32)
        return cls(none.astype(np.uint32), east_km, north_km, none, none[None] + np.nan, None, layers, None)

    def __len__(self) -> int:
        return self.number.size

    def layer(self, key: str) -> np.ndarray | None:
        """None if the job does not give it."""
        if key not in HAZARD_KEYS:
            raise KeyError(f"{key} is not a layer that travels with the cells")
        return self.layers.get(key)

    def layers_of(self, role: Role) -> dict[str, np.ndarray]:
        return {key: self.layers[key] for key in keys_of(role) if key in self.layers}

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """The fields that are set, and the layers."""
        return {
            name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)
        } | self.layers

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> "Cells":
        """With other values for some of `arrays`."""
        own: dict[str, Any] = {name: array for name, array in arrays.items() if name not in self.layers}
        return replace(
            self, layers={key: arrays.get(key, layer) for key, layer in self.layers.items()}, **own
        )

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Cells":
        return self.with_arrays({name: change(array) for name, array in self.arrays.items()})

    def take(self, *index: np.ndarray | slice) -> "Cells":
        return self.map(lambda array: array[(..., *index)])

    def flat(self) -> "Cells":
        """From a tile's two axes to one."""
        return self.map(lambda array: array.reshape(*array.shape[:-2], -1))

    @classmethod
    def concatenate(cls, parts: Sequence["Cells"]) -> "Cells":
        arrays = [part.arrays for part in parts]
        return parts[0].with_arrays(
            {name: np.concatenate([own[name] for own in arrays], axis=-1) for name in arrays[0]}
        )

    @property
    def has_site(self) -> np.ndarray:
        """Where shaking can be predicted, whether or not the slope has a result."""
        known = np.ones(self.number.shape, bool)
        for layer in self.layers_of(Role.SITE).values():
            known &= np.isfinite(layer)
        return known

    @property
    def has_ground(self) -> np.ndarray:
        """[ground branches, cells]: where there can be a result, before any model's range."""
        return self._or_failed(np.isfinite(self.ky_g))

    def has_result(self, ky_range: CriticalAccelerationRange) -> np.ndarray:
        """[ground branches, cells], for a model with this range."""
        return self._or_failed(np.isfinite(ky_range.apply(self.ky_g)))

    def is_valid_area(self, ky_range: CriticalAccelerationRange) -> np.ndarray:
        """[ground branches, cells]: whether the cell counts in that model's area ratios."""
        if ky_range.counted_g is None:
            return self.has_result(ky_range)
        return self._or_failed(within(self.ky_g, ky_range.counted_g))

    def _or_failed(self, mask: np.ndarray) -> np.ndarray:
        return mask if self.failed is None else mask | self.failed

    @property
    def weakest_ky_g(self) -> np.ndarray:
        """Of each cell's branches, with 0 for one that has failed."""
        return np.fmin.reduce(self.ky_g if self.failed is None else np.where(self.failed, 0, self.ky_g))

    def slope_terms(self) -> np.ndarray:
        """Period, depth ratio and ln Vs30 as the kernels take them, float32 [3, cells]."""
        terms = np.zeros((3, len(self)), np.float32)
        vs30_m_s = self.layer("vs30_m_s")
        ln_vs30 = None if vs30_m_s is None else np.log(vs30_m_s)
        for row, values in zip(
            terms, (self.layer("period_s"), self.layer("depth_ratio"), ln_vs30), strict=True
        ):
            if values is not None:
                row[:] = values
        return terms


@dataclass(frozen=True, eq=False)
class Tile:
    base: GroundTile
    """The ground as [slopes] has it."""
    branches: list[GroundTile]
    cells: Cells
    unshaken: np.ndarray
    """Where recorded shaking does not reach."""
    unstable: np.ndarray
    """[ground branches, rows, columns]: statically unstable, and otherwise fit to have a result."""

    @property
    def status(self) -> np.ndarray:
        """Each cell's highest on any branch."""
        status = np.max([branch.status for branch in self.branches], axis=0)
        status[self.unshaken & (status == Status.USABLE)] = Status.NO_SHAKING
        return status

    @classmethod
    def read(cls, study: Study, window: Window, backend: Backend | None = None) -> "Tile":
        base, *branches = study.ground.read_with_branches(window, study.branch_grounds, backend)
        grid, branches = study.grid, branches or [base]
        rows, cols = (np.arange(part.start, part.stop, dtype=np.uint32) for part in window)
        observed = None
        unshaken: np.ndarray = np.zeros(base.status.shape, bool)
        if study.event and study.event.shaking and study.observed:
            observed = np.array(
                [study.event.shaking.read(str(m), window) for m in study.observed], np.float32
            )
            unshaken = np.asarray(~np.isfinite(observed).all(axis=(0, 1)))
        ky_g = np.stack([tile.critical_acceleration_g for tile in branches])
        unstable = (ky_g <= 0) & ~unshaken
        ky_g[unstable | unshaken] = np.nan
        cells = Cells(
            rows[:, None] * np.uint32(grid.shape[1]) + cols,
            *grid.positions_km(window),
            grid.cell_areas_m2(window),
            ky_g,
            unstable if study.job.slopes.unstable == "fail" else None,
            base.layers,
            observed,
        )
        return cls(base, branches, cells, unshaken, unstable)
