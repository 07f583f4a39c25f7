"""The cells that stand for a zone in one simulated map, so that its cost does not grow with the DEM.

A zone with few cells uses them all. A large one is ranked by critical acceleration and cut into equal strata, and
each replicate takes one cell from every stratum, with the stratum's area. Every cell keeps its own place, ground
and random numbers, so a map's area ratio is an unbiased estimate of the whole zone's. Sampling n cells adds a
variance of at most about A (1 − A) / n to an area ratio A.
"""

import math
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.errors import log
from regional_hazard.hazard.study.cells import Cells, Tile, Window
from regional_hazard.hazard.study.grid_summary import GridSummary, models_by_ky_range, zone_masks
from regional_hazard.hazard.study.sequence import REPLICATES, Stream, uniforms
from regional_hazard.hazard.study.study import Study

_FEWEST_CELLS = 16_384
_MOST_CELLS = 1 << 20
_CELLS_AT_SMALLEST_RATIO = 200
_KEPT_CELLS = 8_000_000
# 2^32 over the plastic number and its square: steps that scatter a thinned grid evenly.
_ROW_STEP, _COLUMN_STEP = (np.uint32(2**32 / 1.324717957244746**power) for power in (1, 2))

ZoneKey = tuple[int, int]
"""(number of the range of critical acceleration, zone)"""


def cells_per_map(study: Study) -> float:
    given = study.job.sampling.cells_per_map
    if given is not None:
        return math.inf if given == "all" else given
    smallest = study.job.outputs.area_ratios[0]
    if smallest == 0:
        return math.inf  # a sample cannot tell whether any cell at all slides
    return min(max(_FEWEST_CELLS, math.ceil(_CELLS_AT_SMALLEST_RATIO / smallest)), _MOST_CELLS)


def kept_shares(study: Study, grid_summary: GridSummary) -> np.ndarray:
    """[ky ranges, zones]: the share of its cells that each zone keeps in memory to draw from."""
    strata = cells_per_map(study)
    large = max(1, int(np.count_nonzero(grid_summary.covered > 2 * strata)))
    kept_cells = np.full(
        grid_summary.covered.shape, max(2 * strata, min(2 * REPLICATES * strata, _KEPT_CELLS / large))
    )
    kept_cells[:, 0] = max(2 * strata, min(2 * REPLICATES * strata, _KEPT_CELLS))
    shares = np.minimum(1, kept_cells / np.maximum(grid_summary.covered, 1))
    if shares.min(initial=1) < 1 and (fewest := kept_cells[shares < 1].min()) < 8 * strata:
        error = 100 / math.sqrt(fewest * study.job.outputs.area_ratios[0])
        log.warning(
            f"large zones are thinned to {fewest:,.0f} cells each, which can misstate the smallest area ratio by "
            f"{error:.1f} % of itself (one standard deviation); raise sampling.cells_per_map to reduce this"
        )
    return shares


def zone_cells_in_tile(
    study: Study, shares: np.ndarray, window: Window, backend: Backend
) -> dict[ZoneKey, Cells]:
    cells = Tile.read(study, window, backend).cells
    rows, cols = (np.arange(part.start, part.stop, dtype=np.uint32) for part in window)
    shift = np.uint32(uniforms(study.job.seed, Stream.CELL_CHOICE, REPLICATES, 0, 1, 1)[0, 0] * 2**32)
    rank = (rows * _ROW_STEP + shift)[:, None] + cols * _COLUMN_STEP
    masks, populations = zone_masks(study, window), {}
    for index, ky_range in enumerate(models_by_ky_range(study)):
        valid = cells.is_valid_area(ky_range).any(axis=0)
        for zone, mask in masks.items():
            kept = valid & mask & (rank <= np.uint32(shares[index, zone] * (2**32 - 1)))
            if kept.any():
                populations[index, zone] = cells.take(*np.nonzero(kept))
    return populations


@dataclass(frozen=True, eq=False)
class ZoneCells:
    """A zone's cells, in order of critical acceleration where they are to be sampled."""

    cells: Cells
    strata: int

    @classmethod
    def gather(cls, parts: list[Cells], wanted: float) -> "ZoneCells":
        cells = Cells.concatenate(parts)
        if len(cells) <= 2 * wanted:
            return cls(cells.take(np.argsort(cells.number)), len(cells))
        return cls(cells.take(np.lexsort((cells.number, cells.weakest_ky_g))), int(wanted))

    @property
    def is_sampled(self) -> bool:
        return self.strata < len(self.cells)

    def sample(self, seed: int, replicate: int) -> tuple[Cells, np.ndarray]:
        """A replicate's cells and the areas that they stand for."""
        if not self.is_sampled:
            return self.cells, self.cells.area_m2.astype(float)
        edges = np.arange(self.strata + 1) * len(self.cells) // self.strata
        sizes = np.diff(edges)
        offsets = uniforms(seed, Stream.CELL_CHOICE, 0, 0, self.strata, 1)[:, 0]
        picks = edges[:-1] + ((offsets + replicate / REPLICATES) % 1 * sizes).astype(int)
        order = np.argsort(self.cells.number[picks])
        cells = self.cells.take(picks[order])
        return cells, cells.area_m2 * sizes[order].astype(float)
