"""The passes over the grid that come before any hazard."""

import operator
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from regional_hazard.formats.raster import Window, windows
from regional_hazard.hazard.simulation.resolution import review_zones, with_enough_cells
from regional_hazard.hazard.simulation.simulator import SimulationPlan
from regional_hazard.hazard.simulation.zone_cells import Pool, PoolKey, cells_per_map, kept_shares, pool_tile
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import Survey
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study, blaming
from regional_hazard.workflow.executors.executors import Executor
from regional_hazard.workflow.footprint import Footprint
from regional_hazard.workflow.layout import Layout, simulates
from regional_hazard.workflow.progress import progress
from regional_hazard.workflow.resources import Resources


@dataclass(frozen=True, eq=False)
class Preparation:
    """Once it exists, the job has no more errors to show."""

    survey: Survey
    residuals: MotionResiduals
    plan: SimulationPlan | None
    footprint: Footprint
    resources: Resources


def prepare(
    study: Study, layout: Layout, executor: Executor, memory_bytes: int, own_threads: int, show_progress: bool
) -> Preparation:
    def share(plan: SimulationPlan | None) -> tuple[Footprint, Resources]:
        footprint = Footprint.of(study, layout, plan, executor.is_remote)
        return footprint, Resources.share(
            study, footprint, memory_bytes, executor.threads, executor.slots, own_threads
        )

    # Half of what is free is kept for the cells that are to be gathered.
    reading = Footprint.of(study, layout, None, executor.is_remote)
    half = (memory_bytes + reading.held) // 2 if simulates(study) else memory_bytes
    resources = Resources.share(study, reading, half, executor.threads, executor.slots, own_threads)
    passes = executor, resources.tile_side, resources.threads, show_progress
    survey = survey_ground(study, *passes)
    with blaming(study.job):
        residuals = MotionResiduals.build(study, survey)
    plan = plan_simulation(study, survey, residuals, *passes) if simulates(study) else None
    return Preparation(survey, residuals, plan, *share(plan))


def survey_ground(
    study: Study, executor: Executor, tile_side: int, threads: int | None = None, show_progress: bool = False
) -> Survey:
    tiles = list(windows(study.grid.shape, tile_side))
    results = executor.map(_survey, study, tiles, threads)
    survey = reduce(operator.add, _followed("ground", results, len(tiles), show_progress))
    with blaming(study.job):
        survey.review(study)
    return survey


def plan_simulation(
    study: Study,
    survey: Survey,
    residuals: MotionResiduals,
    executor: Executor,
    tile_side: int,
    threads: int | None = None,
    show_progress: bool = False,
) -> SimulationPlan:
    tiles = list(windows(study.grid.shape, tile_side))
    results = executor.map(_pool, (study, kept_shares(study, survey)), tiles, threads)
    parts: dict[PoolKey, list[Cells]] = {}
    for found in _followed("cells ", results, len(tiles), show_progress):
        for key, cells in found.items():
            parts.setdefault(key, []).append(cells)
    pools = {key: Pool.gather(parts.pop(key), cells_per_map(study)) for key in sorted(parts)}
    with blaming(study.job):
        plan = with_enough_cells(SimulationPlan.build(study, residuals, pools))
    review_zones(plan)
    return plan


def _followed(stage: str, results: Generator[tuple[Window, Any]], count: int, shown: bool) -> Iterator[Any]:
    with progress(stage, shown) as advance, closing(results):
        for done, (_, result) in enumerate(results, start=1):
            advance(done / count)
            yield result


def _survey(study: Study, window: Window) -> Survey:
    with blaming(study.job):
        return Survey.of_tile(study, window)


def _pool(shared: tuple[Study, np.ndarray], window: Window) -> dict[PoolKey, Cells]:
    return pool_tile(*shared, window)
