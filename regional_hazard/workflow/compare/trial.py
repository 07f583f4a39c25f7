"""One model's simulation under one sampling scheme, timed in a separate process so that its peak memory is its own."""

import logging
import pickle
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.backends import select_backend
from regional_hazard.displacement.model import Range
from regional_hazard.errors import InputError, log
from regional_hazard.hazard.simulation.area_curves import AreaCurves, maps_per_row
from regional_hazard.hazard.simulation.exceedance_sums import ExceedanceSums
from regional_hazard.hazard.simulation.simulator import Simulator
from regional_hazard.hazard.study.sequence import REPLICATES, normal_above
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.stopwatch import Stopwatch
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.job import Job
from regional_hazard.workflow.executors.executors import Threads
from regional_hazard.workflow.preparation import plan_simulation, summarise_grid
from regional_hazard.workflow.resources import confined
from regional_hazard.workflow.schedule import batches, total_rows

_TILE_SIDE = 512


@dataclass(frozen=True)
class Trial:
    rates: np.ndarray
    errors: np.ndarray
    """[displacements, area ratios], for the whole region."""
    mean_ratio: np.ndarray
    shaking_maps: int
    displacement_maps: int
    setup_seconds: float
    seconds: float
    """Of the simulation alone, by the clock."""
    stage_seconds: dict[str, float]
    peak_bytes: int
    backend: str


@confined()
def run_trial(job: Job, backend: str, counted_g: Range | None = None) -> Trial:
    """On one thread, for the job's only model. `counted_g` is the valid area that it has in common with others."""
    normal_above(np.ones(0))  # its import is no part of the set-up
    started = time.perf_counter()
    study, executor = Study.build(job), Threads(1)
    study.models[0] = replace(
        study.models[0], ky_range=replace(study.models[0].ky_range, counted_g=counted_g)
    )
    grid_summary = summarise_grid(study, executor, _TILE_SIDE)
    plan = plan_simulation(
        study, grid_summary, MotionResiduals.build(study, grid_summary), executor, _TILE_SIDE
    )
    simulator = Simulator(plan, select_backend(backend))
    ready = time.perf_counter()

    exceedances, watch, rows = ExceedanceSums.empty(study, REPLICATES), Stopwatch(), total_rows(study)
    for batch in batches(plan, backend, rows, [[] for _ in range(REPLICATES)]):
        exceedances.add(batch.replicate, simulator.run(batch, watch))
    seconds = time.perf_counter() - ready
    curves = AreaCurves.estimate(plan, exceedances)
    stages: Any = watch.seconds if backend == "cpu" else Counter()
    return Trial(
        curves.exceedance[0, 0],
        curves.error[0, 0],
        curves.mean_ratio[0, 0],
        0 if study.models[0].model.one_step else rows,
        rows * int(maps_per_row(study)[0]),
        ready - started,
        seconds,
        dict(stages),
        peak_bytes(),
        simulator.backend.description,
    )


def run_apart(job: Job, backend: str, counted_g: Range | None = None) -> Trial:
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
    done = subprocess.run(
        command, input=pickle.dumps((job, backend, counted_g)), stdout=subprocess.PIPE, check=True
    )
    outcome = pickle.loads(done.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def peak_bytes() -> int:
    """This process's largest resident size so far."""
    if sys.platform == "linux":
        # getrusage would also count the parent's size at the time of the fork.
        status = Path("/proc/self/status").read_text(errors="replace")
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _serve() -> None:
    log.setLevel(logging.ERROR)  # the parent has given the job's warnings
    outcome: Trial | InputError
    try:
        outcome = run_trial(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)
