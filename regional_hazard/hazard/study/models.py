"""Displacement models as a job uses them: which slopes they cover, and which motions drive them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from regional_hazard.displacement.catalogue import MODELS, find_model
from regional_hazard.displacement.model import DisplacementModel, Need, within
from regional_hazard.errors import InputError, log
from regional_hazard.hazard.study.record_suites import build_suite
from regional_hazard.job.displacement import ModelEntry
from regional_hazard.job.job import Job
from regional_hazard.job.sources import is_subduction
from regional_hazard.shaking.measures import Measure
from regional_hazard.slopes.ground import Ground

WEIGHTED = "weighted"
"""The name of the logic tree's combination of models."""


@dataclass(frozen=True)
class Motion:
    """An intensity measure at the slopes."""

    measure: Measure
    on_rock: bool = False
    follows: Need | None = None
    """Set where the spectral period follows the slope's, which varies over the map."""

    @classmethod
    def of(cls, need: Need, slope_period_s: float | None) -> "Motion":
        if need.kind != "SA":
            return cls(Measure(need.kind), need.on_rock)
        tried_s = np.geomspace(0.001, 10, 9) if slope_period_s is None else [slope_period_s]
        periods_s = np.unique(need.period_s(np.array(tried_s)))
        if len(periods_s) > 1:
            return cls(Measure("SA"), need.on_rock, need)
        return cls(Measure.spectral(round(float(periods_s[0]), 6)), need.on_rock)

    @property
    def kind(self) -> str:
        return self.measure.kind

    def periods_s(self, slope_periods_s: np.ndarray | None) -> np.ndarray:
        """One for each slope, or one for all."""
        if self.follows is None or slope_periods_s is None:
            return np.array([self.measure.period_s])
        return np.asarray(self.follows.period_s(slope_periods_s), float)

    def __str__(self) -> str:
        return ("SA" if self.follows else str(self.measure)) + (" on rock" if self.on_rock else "")


@dataclass(frozen=True)
class CriticalAccelerationRange:
    """The critical accelerations that a model answers for."""

    limits_g: tuple[float, float] | None
    rule: str
    counted_g: tuple[float, float] | None = None
    """Those that count towards its area ratios, where other models narrow them."""

    def outside(self, ky_g: np.ndarray) -> np.ndarray:
        if self.limits_g is None:
            return np.zeros(ky_g.shape, bool)
        return ~(within(ky_g, self.limits_g) | np.isnan(ky_g))

    def apply(self, ky_g: np.ndarray) -> np.ndarray:
        """The critical accelerations to evaluate; NaN where there is to be no result."""
        if self.limits_g is None or self.rule == "extrapolate":
            return ky_g
        if self.rule == "clamp":
            return np.clip(ky_g, *np.array(self.limits_g, np.float32))
        return np.where(self.outside(ky_g), np.float32(np.nan), ky_g)


@dataclass(frozen=True, eq=False)
class JobModel:
    name: str
    model: DisplacementModel
    motions: tuple[Motion, ...]
    ky_range: CriticalAccelerationRange

    @property
    def reported_range(self) -> CriticalAccelerationRange:
        """The range that warnings speak of: the binding one, or else that of the model's data."""
        return (
            self.ky_range
            if self.ky_range.limits_g
            else CriticalAccelerationRange(self.model.fitted_ky_g, "extrapolate")
        )


def build_models(job: Job, ground: Ground, threads: int | None = None) -> list[JobModel]:
    models: list[JobModel] = []
    for number, entry in enumerate(job.displacement.models, start=1):
        try:
            built = _build(entry, job, ground, threads)
            if built.name.casefold() in {WEIGHTED, *(model.name.casefold() for model in models)}:
                raise InputError(f"the name '{built.name}' is taken; give this model another with name = ...")
        except InputError as error:
            raise InputError(f"displacement.models[{number}]: {error}") from None
        models.append(built)
    return _on_common_ground(models) if job.displacement.valid_area == "common" else models


def _on_common_ground(models: list[JobModel]) -> list[JobModel]:
    masks = {m.name: m.ky_range.limits_g for m in models if m.ky_range.limits_g and m.ky_range.rule == "mask"}
    if not masks:
        return models
    strongest, weakest = (
        max(masks, key=lambda name: masks[name][0]),
        min(masks, key=lambda name: masks[name][1]),
    )
    common_g = masks[strongest][0], masks[weakest][1]
    if common_g[0] > common_g[1]:
        raise InputError(
            f'displacement.valid_area = "common": {weakest} ends at {common_g[1]:g} g and {strongest} starts at '
            f"{common_g[0]:g} g, so they have no cell in common"
        )
    return [replace(model, ky_range=replace(model.ky_range, counted_g=common_g)) for model in models]


def warn_of_regions(models: list[JobModel], regions: Iterable[str]) -> None:
    """Subduction earthquakes shake for far longer than crustal ones, so neither's models serve the other."""
    for region in regions:
        unsuited: dict[str, list[str]] = {}
        for entry in models:
            own = entry.model.tectonic_region
            if own and own != region and (is_subduction(own) or is_subduction(region)):
                unsuited.setdefault(own, []).append(entry.name)
        for own, names in unsuited.items():
            suited = [model.name for model in MODELS.values() if model.tectonic_region == region]
            remedy = f"; {', '.join(suited)} was made for them" if is_subduction(region) and suited else ""
            subject = f"{names[0]} is a model" if len(names) == 1 else f"{', '.join(names)} are models"
            verb = "is" if len(names) == 1 else "are"
            log.warning(
                f"displacement: {subject} of {own} earthquakes, and {verb} used for {region} ones{remedy}"
            )


def constant_period_s(ground: Ground) -> float | None:
    """The period of every slope, 0 for rigid ones; None where it is a layer."""
    period_s = ground.slopes.layer("period_s") if ground.provides("period_s") else 0.0
    return period_s if isinstance(period_s, float) else None


def _build(entry: ModelEntry, job: Job, ground: Ground, threads: int | None) -> JobModel:
    given = build_suite(entry, ground, threads) if entry.records else str(entry.path or entry.model)
    model = find_model(given, entry.sigma_ln)
    if not model.has_sigma:
        raise InputError(
            f"no scatter is known for {model.name}; give one, as in "
            f'{{ model = "{model.name}", sigma_ln = 0.7 }}, or 0 to use its median alone'
        )
    if model.needs_period and constant_period_s(ground) == 0:
        raise InputError(f"{model.name} needs slopes.period_s, above 0")
    if "depth_ratio" in model.uses and not ground.provides("depth_ratio"):
        raise InputError(f"{model.name} needs slopes.depth_ratio")
    limits_g = entry.critical_acceleration_range_g or model.defined_ky_g
    if entry.out_of_range and not limits_g:
        limits_g = model.fitted_ky_g
    rule = entry.out_of_range or job.displacement.out_of_range
    motions = tuple(Motion.of(need, constant_period_s(ground)) for need in model.needs)
    return JobModel(
        entry.name or model.name,
        model,
        motions,
        CriticalAccelerationRange(limits_g, rule if limits_g else "mask"),
    )
