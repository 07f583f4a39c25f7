"""The cost of each of a job's models: under Du & Wang's nested sampling, and at an equal standard error."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard import __version__
from regional_hazard.backends import select_backend
from regional_hazard.errors import InputError, log
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.job import Job
from regional_hazard.job.load import JobLike
from regional_hazard.job.sampling import Nested, SamplingSection
from regional_hazard.workflow.compare.trial import Trial, run_apart
from regional_hazard.workflow.executors.executors import Threads
from regional_hazard.workflow.preparation import summarise_grid
from regional_hazard.workflow.running import open_study

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
SCHEMES = ("nested", "importance")


def compare(job: JobLike, *, backend: str = "auto", target_relative_error: float = 0.05) -> "xarray.Dataset":
    """What each of a job's displacement models costs, under nested and under importance sampling.

    Each model is simulated alone, on one thread. The error is judged where each curve crosses the job's longest
    return period. The cost of reaching the target follows from the measured error, which falls with the square root
    of the number of maps.

    Args:
        job: A job's TOML file, or a mapping with the same keys. docs/job-file.md lists them. It must have sources.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        target_relative_error: The standard error to cost, as a fraction of the rate. The default is 0.05.

    Returns:
        By `sampling` and `model`: `area_exceedance_rate` in 1/yr, the numbers of maps, `simulation_time` and
        `time_for_target` in s, and `peak_memory` in MB.

    Example:
        >>> import tomllib
        >>> import regional_hazard as rh
        >>> job = tomllib.loads(rh.init("demo").read_text())
        >>> job["grid"] = {"dem": "demo/dem.tif", "bounds": [-84.30, 36.50, -84.28, 36.52]}
        >>> job["displacement"]["models"] = ["DW13"]
        >>> job["sampling"] = {"nested": {"scenarios": 64, "shaking_maps": 4, "displacement_maps": 2}}
        >>> rh.compare(job).simulation_time.dims
        ('sampling', 'model')
    """
    if not 0 < target_relative_error < 1:
        raise InputError(f"the target error must be between 0 and 1, not {target_relative_error:g}")
    study, backend = open_study(job), select_backend(backend).name
    if study.event or not study.models:
        raise InputError(f"{study.job.origin}: compare needs [[sources]] and displacement.models")
    summarise_grid(study, Threads(1), 512)
    trials = []
    for scheme in SCHEMES:
        for number, model in enumerate(study.models):
            log.info(f"{model.name}, {scheme} sampling")
            trials.append(run_apart(alone(study.job, number, scheme), backend, model.ky_range.counted_g))
    return _as_dataset(study, trials, target_relative_error)


def alone(job: Job, model: int, scheme: str) -> Job:
    """The job with one of its models, and nothing but the whole region's area ratios."""
    given = job.sampling
    sampling = SamplingSection(nested=given.nested or Nested(), cells_per_map=given.cells_per_map)
    if scheme != "nested":
        count = given.realizations or SamplingSection().realizations
        sampling = SamplingSection.model_validate(
            {"realizations": count, "method": scheme, "cells_per_map": given.cells_per_map}
        )
    changes = {
        "sampling": sampling,
        "zones": None,
        "displacement": job.displacement.model_copy(update={"models": [job.displacement.models[model]]}),
        "outputs": job.outputs.model_copy(update={"shaking": {}, "sites": [], "area_disaggregation": []}),
        "logic_tree": job.logic_tree and job.logic_tree.model_copy(update={"displacement": {}}),
    }
    return job.model_copy(update=changes)


def relative_error_at(rates: np.ndarray, errors: np.ndarray, rate: float) -> float:
    """The root mean square, over the curves [displacements, area ratios] that cross this rate; NaN if none does."""
    crossings = []
    for curve, error in zip(rates.T, errors.T, strict=True):
        curve, error = curve[error > 0][::-1], error[error > 0][::-1]
        if len(curve) and curve[0] <= rate <= curve[-1]:
            crossings.append(math.exp(np.interp(math.log(rate), np.log(curve), np.log(error / curve))))
    return math.sqrt(np.mean(np.square(crossings))) if crossings else math.nan


def _as_dataset(study: Study, trials: list[Trial], target: float) -> "xarray.Dataset":
    import xarray

    outputs, dims = study.job.outputs, ("sampling", "model")
    period_yr = outputs.return_periods_yr[-1]
    stages = list(dict.fromkeys(stage for trial in trials for stage in trial.stage_seconds))

    def table(values: list[Any], unit: str, *more: str) -> tuple[Any, ...]:
        array = np.array(values)
        return (
            (*dims, *more),
            array.reshape(len(SCHEMES), len(study.models), *array.shape[1:]),
            {"units": unit},
        )

    errors = [relative_error_at(trial.rates, trial.errors, 1 / period_yr) for trial in trials]
    if np.isnan(errors).any():
        log.warning(
            f"some models have no curve that crosses {period_yr:g} years, and so no cost at equal error; "
            "widen outputs.displacements_cm or area_ratios"
        )
    scaled = [(trial, (error / target) ** 2) for trial, error in zip(trials, errors, strict=True)]
    curve = ("displacement", "area_ratio")
    variables = {
        "area_exceedance_rate": table([trial.rates for trial in trials], "1/yr", *curve),
        "area_exceedance_rate_error": table([trial.errors for trial in trials], "1/yr", *curve),
        "shaking_maps": table([trial.shaking_maps for trial in trials], "1"),
        "displacement_maps": table([trial.displacement_maps for trial in trials], "1"),
        "setup_time": table([trial.setup_seconds for trial in trials], "s"),
        "simulation_time": table([trial.seconds for trial in trials], "s"),
        "peak_memory": table([trial.peak_bytes / 1e6 for trial in trials], "MB"),
        "relative_error": table(errors, "1"),
        "maps_for_target": table(
            [np.ceil(trial.displacement_maps * factor) for trial, factor in scaled], "1"
        ),
        "time_for_target": table([trial.seconds * factor for trial, factor in scaled], "s"),
        "stage_time": table(
            [[t.stage_seconds.get(stage, 0.0) for stage in stages] for t in trials], "s", "stage"
        ),
    }
    coords = {
        "sampling": list(SCHEMES),
        "model": [model.name for model in study.models],
        "one_step": ("model", [model.model.one_step for model in study.models]),
        "displacement": ("displacement", np.array(outputs.displacements_cm, float), {"units": "cm"}),
        "area_ratio": outputs.area_ratios,
        "stage": stages,
    }
    attrs = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "backend": trials[0].backend,
        "return_period_yr": period_yr,
        "target_relative_error": target,
    }
    return xarray.Dataset(variables, coords, attrs)
