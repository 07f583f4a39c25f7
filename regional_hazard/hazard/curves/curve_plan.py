"""How a study's cell curves are to be computed. It is settled once, and is the same for every backend and worker."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.errors import log
from regional_hazard.hazard.curves.boxes import BOX_NODES
from regional_hazard.hazard.curves.components import Components, ShakingChoice, SiteSet
from regional_hazard.hazard.curves.contributions import Contributions, Term
from regional_hazard.hazard.curves.integrands import FAILED, CurveKey, Integrands
from regional_hazard.hazard.curves.ky_ladder import KyLadder
from regional_hazard.hazard.curves.layer_ladders import LayerLadders
from regional_hazard.hazard.curves.rate_table import TableAxes
from regional_hazard.hazard.curves.source_ruptures import SourceCutter, SourceRuptures
from regional_hazard.hazard.curves.steps import LEAST_SMOOTH_SIGMAS, Steps
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.shaking.truncation import Truncation

LARGEST_BLOCK = 256
_LEAST_GAIN = 2.0
"""A box is worth evaluating if it costs this much less than its cells, since it may not resolve everything."""
_CELLS_PER_GROUND = _LEAST_GAIN * BOX_NODES
_PAIRS_PER_POINT, _TYPICAL_COMPONENTS = 3, 150
"""What a point of the plain integral costs, in ruptures at a site; and the components that merging leaves."""
_FEW_CELLS, _MANY_PAIRS = 10_000, 1e8
_CHEAP_POINTS = 100
_SMALLEST_BOX = 16
_ROOT_KM = 32.0
_BLOCK_BYTES = 40 << 20


@dataclass(frozen=True)
class CurvePlan:
    cutter: SourceCutter
    contributions: dict[CurveKey, Contributions]
    ky_ladders: dict[CurveKey, KyLadder]
    ladders: LayerLadders
    tables: dict[int, TableAxes]
    """For the models that have the form."""
    merges: bool
    plain_reason: str | None
    """Why every cell integrates every rupture, if it does."""
    root_side: int
    block_side: int
    """The cells whose curves are held at once. It divides every tile, so results never depend on the tiles."""
    block_bytes: int
    box_bytes: int
    """Of one box's curves and tables, with every ground."""
    table_bytes: int
    """Of the displacement tables, with every period and depth ratio."""
    cell_points: int
    """Of the plain integral, for each component at a cell."""
    node_points: int
    """The same at a node, where a model without a table takes every critical acceleration."""

    @classmethod
    def build(cls, study: Study, grid_summary: GridSummary, residuals: MotionResiduals) -> "CurvePlan":
        truncation, cutter = study.truncation, SourceCutter(study)
        merges = truncation.sigmas >= LEAST_SMOOTH_SIGMAS
        integrands = Integrands.of(study, CpuBackend(), merged=merges)
        ladders = LayerLadders.build(study, grid_summary)
        grounds = Cells.at(np.zeros((2, len(ladders))), ladders.layers(np.arange(len(ladders))))
        masses = np.unique(grounds.slope_terms()[:2], axis=1).shape[1]
        reason = _plain_reason(study, integrands, ladders)

        contributions, ky_ladders, tables = {}, {}, {}
        cell_values = node_values = table_values = cell_points = node_points = 0
        for key, integrand in integrands.by_key.items():
            contributions[key] = Contributions.of(study.tree, cutter.classes, integrand)
            ky_ladders[key], entries = KyLadder.of_values(np.ones(1)), 0
            if isinstance(key, int):
                entry = study.models[key]
                steps = Steps.of(Truncation() if entry.model.one_step else truncation)
                ky_ladders[key] = KyLadder.over(grid_summary.ky_g, entry, steps.ln_ky)
                if not reason and (axes := TableAxes.of(study, residuals, entry, grounds)):
                    tables[key], entries = axes, axes.entries
                    table_values += masses * entries * len(ky_ladders[key]) * len(integrand.levels.ln)
                points = integrands.sliding[key].quadrature.points
                cell_points += points * len(study.tree.ground_weights)
                node_points += points * (1 if key in tables else len(ky_ladders[key]))
            branches = len(study.tree.ground_weights) if isinstance(key, int) or key == FAILED else 1
            cell_values += len(contributions[key]) * branches * len(integrand.levels.ln)
            node_values += len(contributions[key]) * max(
                len(ky_ladders[key]) * len(integrand.levels.ln), entries
            )

        root_side = max(2 ** round(math.log2(_ROOT_KM / max(study.grid.cell_size_km))), _SMALLEST_BOX)
        while root_side >= 2 * max(*study.grid.shape, _SMALLEST_BOX):
            root_side //= 2
        block_side = min(root_side, LARGEST_BLOCK)
        while block_side > _SMALLEST_BOX and 4 * cell_values * block_side**2 > _BLOCK_BYTES:
            block_side //= 2
        block_cells = math.prod(min(block_side, size) for size in study.grid.shape)
        return cls(
            cutter,
            contributions,
            ky_ladders,
            ladders,
            tables,
            merges,
            reason,
            root_side,
            block_side,
            4 * cell_values * block_cells,
            0 if reason else 4 * node_values * BOX_NODES * len(ladders),
            4 * table_values,
            cell_points,
            node_points,
        )

    @property
    def _merged_at_once(self) -> int:
        """Ruptures. A few fit the cache, but where a component is dear, it pays to make fewer from more."""
        return self.merges * (16_384 if self.node_points > _CHEAP_POINTS else 2048)

    def terms(self, sites: SiteSet, part: SourceRuptures) -> Iterator[tuple[CurveKey, Term, Components]]:
        """All that some ruptures add to each curve at some sites. Curves that make the same choice share components."""
        by_choice: dict[ShakingChoice, list[tuple[CurveKey, Term]]] = {}
        for key, own in self.contributions.items():
            for term in own.terms[part.sources]:
                by_choice.setdefault(term.choice, []).append((key, term))
        for choice, components in sites.components(part.ruptures, by_choice, self._merged_at_once):
            for key, term in by_choice[choice]:
                yield key, term, components

    def pays(self, cells: int, grounds: int, ruptures: int) -> bool:
        """Whether a box with these is worth evaluating."""
        per_point = _PAIRS_PER_POINT * min(ruptures, _TYPICAL_COMPONENTS)
        at_nodes = _CELLS_PER_GROUND * grounds * (ruptures + per_point * self.node_points)
        return not self.plain_reason and at_nodes <= cells * (ruptures + per_point * self.cell_points)

    def warn_if_slow(self, study: Study) -> None:
        cells = math.prod(study.grid.shape)
        if self.plain_reason and cells > _FEW_CELLS and cells * study.most_planes > _MANY_PAIRS:
            log.warning(
                f"cell curves take the plain path, every rupture at every cell, which is slow: {self.plain_reason}"
            )

    @property
    def description(self) -> str:
        return f"plain, rupture by cell: {self.plain_reason}" if self.plain_reason else "tree"


def _plain_reason(study: Study, integrands: Integrands, ladders: LayerLadders) -> str | None:
    if study.truncation.sigmas < LEAST_SMOOTH_SIGMAS:
        return f"ground_motion.truncation_sigma is under {LEAST_SMOOTH_SIGMAS:g}"
    for sliding in integrands.sliding:
        if study.truncation.sigmas <= 4 and sliding.quadrature.without_scatter:
            return f"{sliding.entry.name} has no scatter, and residuals are cut"
    root_cells = max(_ROOT_KM / max(study.grid.cell_size_km), _SMALLEST_BOX) ** 2
    if _CELLS_PER_GROUND * len(ladders) <= min(
        math.prod(study.grid.shape), 2 * root_cells, 2 * LARGEST_BLOCK**2
    ):
        return None
    varying = [f"slopes.{key}" for key, ladder in ladders.ladders.items() if len(ladder.values) > 1]
    if not varying:
        return "the grid has few cells"
    return f"the cells are few beside the {len(ladders):,} kinds of ground in {' and '.join(varying)}"
