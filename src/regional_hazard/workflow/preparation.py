"""The passes over the grid that come before any hazard."""

import operator
from functools import reduce

import numpy as np

from regional_hazard.formats.raster import Window, windows
from regional_hazard.hazard.cells import Cells
from regional_hazard.hazard.panels import Pool, PoolKey, cells_per_map, kept_shares, pool_tile
from regional_hazard.hazard.simulation import SimulationPlan
from regional_hazard.hazard.site_shaking import MotionResiduals
from regional_hazard.hazard.study import Study, blaming
from regional_hazard.hazard.survey import Survey
from regional_hazard.workflow.executors import Executor


def survey_ground(study: Study, executor: Executor, tile_side: int) -> Survey:
    tiles = executor.map(Survey.of_tile, study, windows(study.grid.shape, tile_side))
    with blaming(study.job):
        survey = reduce(operator.add, (survey for _, survey in tiles))
        survey.review(study)
    return survey


def plan_simulation(
    study: Study, survey: Survey, residuals: MotionResiduals, executor: Executor, tile_side: int
) -> SimulationPlan:
    parts: dict[PoolKey, list[Cells]] = {}
    for _, found in executor.map(
        _pool, (study, kept_shares(study, survey)), windows(study.grid.shape, tile_side)
    ):
        for key, cells in found.items():
            parts.setdefault(key, []).append(cells)
    pools = {key: Pool.gather(parts.pop(key), cells_per_map(study)) for key in sorted(parts)}
    with blaming(study.job):
        return SimulationPlan.build(study, residuals, pools)


def _pool(shared: tuple[Study, np.ndarray], window: Window) -> dict[PoolKey, Cells]:
    return pool_tile(*shared, window)
