"""Hazard curves and return-period maps of every cell, from the sources.

Each cell's curve is the integral of integration.py. The displacement with a return period T solves

    rate(D > d) = 1 / T

on the weighted mean of the branches' curves. The grid is taken in blocks of a few km, which share one set of
ruptures.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.formats.raster import windows
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.curve_table import BlockTable, TableAxes, varies
from regional_hazard.hazard.curves.failed_cells import fill_failed
from regional_hazard.hazard.curves.integration import (
    CurveKey,
    Integrator,
    SiteSlopes,
    SourceRuptures,
    ruptures_near,
)
from regional_hazard.hazard.curves.levels import CurveLevels
from regional_hazard.hazard.output_forms import Output, Scope
from regional_hazard.hazard.study.branch_statistics import Branches, by_model
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.quantities.cell_layers import Role

_BLOCK_KM = 4.0
LARGEST_BLOCK = 256
_FINEST_NODE_KM = 0.25
_NODES_PER_DISTANCE = 8
_ALWAYS_DIRECT_CELLS = 4096
_DIRECT_CELLS_AT_ONCE = 512
_VALUES_AT_ONCE = 1 << 18
_ALWAYS = np.float32(1e30)
"""An annual rate above that of any return period."""


def block_side(study: Study) -> int:
    """A power of two that divides every tile. Results depend on the blocks and never on the tiles."""
    return min(max(2 ** round(math.log2(_BLOCK_KM / max(study.grid.cell_size_km))), 16), LARGEST_BLOCK)


class LongTermHazard:
    def __init__(self, study: Study, grid_summary: GridSummary, residuals: MotionResiduals) -> None:
        self._study = study
        self._integrator = Integrator(study, residuals, merged=True)
        self._axes = TableAxes.build(study, grid_summary, self._integrator)
        given_m = study.job.grid.shaking_cell_size_m
        self._finest_km = given_m / 1000 if given_m else _FINEST_NODE_KM

    def fill(self, tile: Cells, layers: dict[str, np.ndarray]) -> None:
        """Writes into arrays [..., rows, columns], which start as NaN."""
        per_cell = self._study.tree.weights.size * sum(
            len(levels.ln) for levels in self._integrator.levels.values()
        )
        for rows, cols in windows(tile.number.shape, block_side(self._study)):
            block = tile.take(rows, cols)
            if not (self._wanted(block).any() or (block.failed is not None and block.failed.any())):
                continue
            table, sources = self._prepare(block)
            height, width = block.number.shape
            step = max(1, (_VALUES_AT_ONCE // per_cell if table else _DIRECT_CELLS_AT_ONCE) // width)
            for start in range(0, height, step):
                some = slice(start, min(start + step, height))
                cells = block.take(some, slice(None)).flat()
                curves = table.curves(some) if table else self._direct(cells, sources)
                fill_failed(self._study, cells, sources, curves)
                place = (slice(rows.start + some.start, rows.start + some.stop), cols)
                for name, index, values in summarise(self._study, self._integrator.levels, cells, curves):
                    if name in layers:  # the job may leave out the maps of curves
                        layers[name][index][..., place[0], place[1]] = values.reshape(
                            *values.shape[:-1], -1, width
                        )

    def _wanted(self, cells: Cells) -> np.ndarray:
        if self._study.mapped_shaking:
            return cells.has_site
        return np.any(
            [np.isfinite(m.ky_range.apply(cells.ky_g)).any(axis=0) for m in self._study.models], axis=0
        )

    def _prepare(self, block: Cells) -> tuple[BlockTable | None, list[SourceRuptures]]:
        study, shape = self._study, block.number.shape
        corners = np.ix_([0, -1], [0, -1])
        east, north = block.east_km[corners].astype(float), block.north_km[corners].astype(float)
        centre = float(east.mean()), float(north.mean())
        radius_km = float(np.hypot(east - centre[0], north - centre[1]).max())
        sources = list(ruptures_near(study, *centre, radius_km))
        if (
            math.prod(study.grid.shape) <= _ALWAYS_DIRECT_CELLS
            or self._integrator.refinement > 2
            or varies(block)
            or not self._wanted(block).any()
        ):
            return None, sources

        # Hazard changes over lengths like the distance to the nearest source.
        gap_km = min(source.distance_km(*centre) for source in study.sources) - radius_km
        spacing_km = max(self._finest_km, gap_km / _NODES_PER_DISTANCE)
        counts = [
            min(side, math.ceil((side - 1) * size_km / spacing_km - 1e-6) + 1)
            for side, size_km in zip(shape, study.grid.cell_size_km[::-1], strict=True)
        ]
        if not _table_pays(self._axes, math.prod(counts), block):
            return None, sources
        return BlockTable(study, self._integrator, self._axes, block, counts, sources), sources

    def _direct(self, cells: Cells, sources: Sequence[SourceRuptures]) -> dict[CurveKey, np.ndarray]:
        return direct_curves(self._study, self._integrator, cells, self._wanted(cells), sources)


def _table_pays(axes: TableAxes, nodes: int, block: Cells) -> bool:
    # Costs are in integrals; a site's ground motion is worth about two.
    ky_nodes = min(max((stencil.integrals for stencil in axes.stencils), default=0), 15)
    return nodes * min(len(axes.vs30_m_s), 3) * (2 + ky_nodes) < len(block) * (2 + len(block.ky_g))


def direct_curves(
    study: Study, integrator: Integrator, cells: Cells, wanted: np.ndarray, sources: Iterable[SourceRuptures]
) -> dict[CurveKey, np.ndarray]:
    """Each cell at its own place, with its own ground: [source, ground-motion and ground branches, cells, levels]."""
    curves = {}
    for quantity, levels in integrator.levels.items():
        grounds = len(cells.ky_g) if isinstance(quantity, int) else 1
        curves[quantity] = np.full(
            (*study.tree.weights.shape[:2], grounds, len(cells), len(levels.ln)), np.nan, np.float32
        )
    if wanted.any():
        sites = cells.take(np.flatnonzero(wanted))
        # A cell that lacks one of these is integrated for its shaking alone.
        masses = sites.layers_of(Role.SLIDING_MASS)
        sites = sites.with_arrays({key: np.nan_to_num(layer) for key, layer in masses.items()})
        slopes = [SiteSlopes.of(model.ky_range.apply(sites.ky_g)) for model in study.models]
        for quantity, found in integrator.curves(sites, slopes, sources).items():
            by_site = found.reshape(*found.shape[:2], len(sites), -1, found.shape[-1])
            curves[quantity][:, :, :, wanted] = by_site.swapaxes(2, 3)
    return curves


Summary = tuple[str, tuple[int, ...], np.ndarray]
"""A variable's name, the index along its model axis if it has one, and values [..., cells]."""


def summarise(
    study: Study, levels: dict[CurveKey, CurveLevels], cells: Cells, curves: dict[CurveKey, np.ndarray]
) -> list[Summary]:
    tree, backend, found = study.tree, CpuBackend(), []

    def add(
        rate: Output,
        level: Output,
        index: tuple[int, ...],
        branches: Branches,
        curve_levels: CurveLevels,
        failed: np.ndarray | None = None,
    ) -> None:
        def at_periods(curves: np.ndarray) -> np.ndarray:
            # A slope that fails without an earthquake must not read 0 because earthquakes are rare.
            rates = curves if failed is None else np.where(failed[:, None], _ALWAYS, curves)
            return curve_levels.at_return_periods(backend, rates, study.job.outputs.return_periods_yr)

        mean = branches.mean()
        found.append((rate.name, index, mean[..., curve_levels.wanted_columns].swapaxes(-1, -2)))
        found.append((level.name, index, at_periods(mean)))
        if tree.fractiles:
            rates = branches.values[..., curve_levels.wanted_columns].swapaxes(-1, -2)
            # The fractile of the branches' own values is the value of the fractile curve. That curve has a corner
            # wherever it passes from one branch to another, so it could not be interpolated as well as they can.
            for output, values in ((rate, rates), (level, at_periods(branches.values))):
                found.append(
                    (output.fractile_name, index, replace(branches, values=values).fractiles(tree.fractiles))
                )

    if study.models:
        failed = None if cells.failed is None else np.asarray(cells.failed.all(axis=0))
        for number, branches in enumerate(
            by_model(tree, [curves[model] for model in range(len(study.models))])
        ):
            add(
                outputs.EXCEEDANCE_RATE,
                outputs.RETURN_PERIOD_DISPLACEMENT,
                (number,),
                branches,
                levels[0],
                failed,
            )
    for measure in study.mapped_shaking:
        branches = Branches.of(tree, curves[measure])
        add(
            outputs.SHAKING_RATE.of(measure),
            outputs.RETURN_PERIOD_SHAKING.of(measure),
            (),
            branches,
            levels[measure],
        )
    outputs.require_declared(study, Scope.CELLS_AND_SITES, (name for name, _, _ in found))
    return found
