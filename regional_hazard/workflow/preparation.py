"""The passes over the grid that come before any hazard."""

import operator
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from regional_hazard.backends import select_backend
from regional_hazard.formats.raster import Window, windows
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.simulation.resolution import review_zones, with_enough_cells
from regional_hazard.hazard.simulation.simulator import SimulationPlan
from regional_hazard.hazard.simulation.zone_cells import (
    ZoneCells,
    ZoneKey,
    cells_per_map,
    kept_shares,
    zone_cells_in_tile,
)
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study, blaming
from regional_hazard.workflow.executors.executors import Executor
from regional_hazard.workflow.footprint import Footprint
from regional_hazard.workflow.layout import StoreLayout
from regional_hazard.workflow.progress import progress
from regional_hazard.workflow.resources import Resources


@dataclass(frozen=True, eq=False)
class Preparation:
    """Once it exists, the job has no more errors to show."""

    grid_summary: GridSummary
    residuals: MotionResiduals
    curves: CurvePlan | None
    """None for one earthquake."""
    plan: SimulationPlan | None
    footprint: Footprint
    resources: Resources


def prepare(
    study: Study,
    layout: StoreLayout,
    executor: Executor,
    backend: str,
    memory_bytes: int,
    own_threads: int,
    show_progress: bool,
) -> Preparation:
    def share(curves: CurvePlan | None, plan: SimulationPlan | None) -> tuple[Footprint, Resources]:
        footprint = Footprint.of(study, layout, curves, plan, executor.is_remote)
        return footprint, Resources.share(
            study, footprint, memory_bytes, executor.threads, executor.slots, own_threads
        )

    # Half of what is free is kept for the cells that are to be gathered.
    reading = Footprint.of(study, layout, None, None, executor.is_remote)
    half = (memory_bytes + reading.held) // 2 if study.is_simulated else memory_bytes
    resources = Resources.share(study, reading, half, executor.threads, executor.slots, own_threads)
    passes = executor, resources.tile_side, resources.threads, show_progress, backend
    grid_summary = summarise_grid(study, *passes)
    with blaming(study.job):
        residuals = MotionResiduals.build(study, grid_summary)
        curves = None if study.event else CurvePlan.build(study, grid_summary, residuals)
    if curves:
        curves.warn_if_slow(study)
    plan = plan_simulation(study, grid_summary, residuals, *passes) if study.is_simulated else None
    return Preparation(grid_summary, residuals, curves, plan, *share(curves, plan))


def summarise_grid(
    study: Study,
    executor: Executor,
    tile_side: int,
    threads: int | None = None,
    show_progress: bool = False,
    backend: str = "cpu",
) -> GridSummary:
    tiles = list(windows(study.grid.shape, tile_side))
    results = executor.map(_summarise_tile, (study, backend), tiles, threads)
    grid_summary = reduce(operator.add, _followed("ground", results, len(tiles), show_progress))
    with blaming(study.job):
        grid_summary.review(study)
    return grid_summary


def plan_simulation(
    study: Study,
    grid_summary: GridSummary,
    residuals: MotionResiduals,
    executor: Executor,
    tile_side: int,
    threads: int | None = None,
    show_progress: bool = False,
    backend: str = "cpu",
) -> SimulationPlan:
    tiles = list(windows(study.grid.shape, tile_side))
    results = executor.map(_gather_tile, (study, kept_shares(study, grid_summary), backend), tiles, threads)
    parts: dict[ZoneKey, list[Cells]] = {}
    for found in _followed("cells ", results, len(tiles), show_progress):
        for key, cells in found.items():
            parts.setdefault(key, []).append(cells)
    populations = {key: ZoneCells.gather(parts.pop(key), cells_per_map(study)) for key in sorted(parts)}
    with blaming(study.job):
        plan = with_enough_cells(SimulationPlan.build(study, residuals, populations))
    review_zones(plan)
    return plan


def _followed(stage: str, results: Generator[tuple[Window, Any]], count: int, shown: bool) -> Iterator[Any]:
    with progress(stage, shown) as advance, closing(results):
        for done, (_, result) in enumerate(results, start=1):
            advance(done / count)
            yield result


def _summarise_tile(shared: tuple[Study, str], window: Window) -> GridSummary:
    study, backend = shared
    with blaming(study.job):
        return GridSummary.of_tile(study, window, select_backend(backend))


def _gather_tile(shared: tuple[Study, np.ndarray, str], window: Window) -> dict[ZoneKey, Cells]:
    study, shares, backend = shared
    return zone_cells_in_tile(study, shares, window, select_backend(backend))
