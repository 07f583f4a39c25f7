"""A job with everything that it names found, built and checked. Nothing large is read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regional_hazard.displacement.catalogue import MODELS
from regional_hazard.earthquakes.event import Event, build_event
from regional_hazard.earthquakes.point_pools import least_distances_km
from regional_hazard.earthquakes.reach import Reach
from regional_hazard.earthquakes.ruptures import RJB
from regional_hazard.earthquakes.source import Circle
from regional_hazard.earthquakes.sources import Source, build_sources, warn_if_rare
from regional_hazard.errors import InputError, suggest
from regional_hazard.hazard.study.logic_tree import LogicTree, mixture_of
from regional_hazard.hazard.study.models import (
    WEIGHTED,
    JobModel,
    Motion,
    build_models,
    constant_period_s,
    warn_of_regions,
)
from regional_hazard.hazard.study.record_suites import warn_if_unsuited
from regional_hazard.job.job import GroundJob, Job
from regional_hazard.job.sources import DEFAULT_REGION
from regional_hazard.shaking.choice import GroundMotionChoice
from regional_hazard.shaking.correlation import Correlation
from regional_hazard.shaking.lattice import Lattice
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.truncation import Truncation
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.ground import Ground


@dataclass(frozen=True, eq=False)
class Study:
    job: Job
    ground: Ground
    branch_grounds: list[Ground]
    """One for each branch of logic_tree.ground; empty without any."""
    sources: list[Source]
    event: Event | None
    models: list[JobModel]
    mapped_shaking: dict[Measure, list[float] | None]
    """The measures whose own hazard is wanted, with the levels asked for."""
    choice: GroundMotionChoice
    correlation: Correlation
    truncation: Truncation
    tree: LogicTree
    lattice: Lattice

    @classmethod
    def build(cls, job: Job, threads: int | None = None) -> "Study":
        """`threads` tabulate any suite of records."""
        with blaming(job):
            ground = Ground(job.grid, job.slopes, job.zones)
            grid = ground.grid
            models = build_models(job, ground, threads)
            reach = Reach(grid.extent_km, float(job.ground_motion.max_distance_km))
            sources = build_sources(job.sources, grid.frame, reach)
            event = build_event(job.earthquake, grid, reach) if job.earthquake else None
            if event:
                _check_event(event, models, constant_period_s(ground))
            mapped_shaking = _mapped_shaking(job, models)
            choice = GroundMotionChoice(job.ground_motion)
            regions = [event.tectonic_region] if event else [source.tectonic_region for source in sources]
            modelled = [] if event and event.shaking else _motions(models, list(mapped_shaking))
            if not ground.provides("vs30_m_s") and (modelled or any("vs30" in m.model.uses for m in models)):
                raise InputError("slopes.vs30_m_s is missing: the shaking depends on it")
            kinds = list(dict.fromkeys(motion.kind for motion in modelled))
            mixtures = {region: mixture_of(choice, kinds, region) for region in dict.fromkeys(regions)}
            study = cls(
                job,
                ground,
                [ground.with_slopes(slopes) for slopes in job.branch_slopes],
                sources,
                event,
                models,
                mapped_shaking,
                choice,
                Correlation(job.correlation),
                Truncation.of(job.ground_motion),
                LogicTree.build(job, sources, mixtures, [model.name for model in models]),
                Lattice.over(grid, job.grid.shaking_cell_size_m),
            )
            if sources:
                rates = study.tree.membership @ [source.recurrence.total_rate for source in sources]
                warn_if_rare(float(study.tree.source_weights @ rates), job.outputs.return_periods_yr[-1])
            choice.warn_unused_regions(study.regions)
            # Recorded shaking needs no region, so its default says nothing of the earthquake.
            if not (event and event.shaking and study.regions == [DEFAULT_REGION]):
                warn_of_regions(models, study.regions)
            for entry in models:
                warn_if_unsuited(entry.name, entry.model, sources, event, grid, study.reach_km)
            for level in job.outputs.area_disaggregation:
                study.model_number(level.model)
            return study

    @property
    def grid(self) -> Grid:
        return self.ground.grid

    @property
    def reach_km(self) -> float:
        return float(self.job.ground_motion.max_distance_km)

    @cached_property
    def within_reach(self) -> list[int]:
        """The sources, by number, that may be felt on the grid. The others keep their names, and cost nothing more."""
        circle = Circle.about(self.grid.extent_km)
        gaps_km = least_distances_km(self.sources, *circle.centre, RJB) - circle.radius_km
        return np.flatnonzero(~(gaps_km > self.reach_km)).tolist()

    @cached_property
    def most_planes(self) -> float:
        """A bound on those of all the ruptures for any one place."""
        return sum(self.sources[number].most_planes for number in self.within_reach)

    @property
    def model_names(self) -> list[str]:
        """As in the results."""
        return [model.name for model in self.models] + [WEIGHTED] * (self.tree.model_weights is not None)

    @property
    def motions(self) -> list[Motion]:
        """Those that drive the displacement models, the most important first."""
        return _motions(self.models, [])

    @property
    def fixed_motions(self) -> list[Motion]:
        """Those of them that are one measure at the surface of every cell, and so can be mapped."""
        return [motion for motion in self.motions if not motion.follows and not motion.on_rock]

    @property
    def is_simulated(self) -> bool:
        return bool(self.models and self.job.sampling.realizations)

    @property
    def regions(self) -> list[str]:
        return list(self.tree.motions[0])

    @property
    def observed(self) -> list[Measure]:
        """The measures of recorded shaking that the models draw on."""
        if not (self.event and self.event.shaking):
            return []
        return _observed_for(self.motions, [Measure.parse(label) for label in self.event.shaking.measures])

    @property
    def modelled_motions(self) -> list[Motion]:
        """Those that come from ground-motion models."""
        return [] if self.observed else _motions(self.models, list(self.mapped_shaking))

    def magnitudes(self, region: str | None = None) -> np.ndarray:
        """The least and the greatest of each source, or of each in a tectonic region."""
        if self.event:
            return np.array([] if self.event.magnitude is None else [self.event.magnitude])
        recurrences = [
            source.recurrence for source in self.sources if region in (None, source.tectonic_region)
        ]
        return np.ravel([(recurrence.min_magnitude, recurrence.max_magnitude) for recurrence in recurrences])

    def model_number(self, name: str) -> int:
        names = [model.name for model in self.models]
        for number, known in enumerate(names):
            if known.casefold() == name.casefold():
                return number
        raise InputError(f"'{name}' is not in displacement.models; {suggest(name, names)}")


@contextmanager
def blaming(job: Job | GroundJob) -> Iterator[None]:
    """Names the job file in any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{job.origin}: {error}") from None


def _motions(models: Sequence[JobModel], measures: Sequence[Measure]) -> list[Motion]:
    return list(
        dict.fromkeys([*(motion for model in models for motion in model.motions), *map(Motion, measures)])
    )


def _mapped_shaking(job: Job, models: Sequence[JobModel]) -> dict[Measure, list[float] | None]:
    if job.outputs.shaking is None:
        pga = Measure("PGA")
        return {pga: None} if job.sources and Motion(pga) in _motions(models, []) else {}
    try:
        return {Measure.parse(label): levels for label, levels in job.outputs.shaking.items()}
    except InputError as error:
        raise InputError(f"outputs.shaking: {error}") from None


def _observed_for(motions: Sequence[Motion], available: Sequence[Measure]) -> list[Measure]:
    """SA at other periods is interpolated between those there are."""
    wanted = {motion.measure for motion in motions}
    interpolates = any(measure.kind == "SA" and measure not in available for measure in wanted)
    if any(motion.follows for motion in motions):
        wanted.add(Measure("PGA"))
    return [measure for measure in available if measure in wanted or (interpolates and measure.kind == "SA")]


def missing_periods(periods_s: np.ndarray, available: Sequence[Measure]) -> np.ndarray:
    """The spectral periods that recorded shaking neither holds nor brackets."""
    known = [measure.period_s for measure in available if measure.kind == "SA"]
    bracketed = (periods_s >= min(known, default=np.inf) - 1e-6) & (periods_s <= max(known, default=0) + 1e-6)
    return periods_s[~np.where(periods_s == 0, Measure("PGA") in available, bracketed)]


def _lacks(event: Event, uses: frozenset[str], motions: Sequence[Motion]) -> list[str]:
    """What a model needs that the earthquake's description does not hold."""
    lacking = []
    if event.shaking:
        available = [Measure.parse(label) for label in event.shaking.measures]
        for motion in motions:
            if motion.kind != "SA":
                found = motion.measure in available
            elif motion.follows:
                found = any(measure.kind == "SA" for measure in available)
            else:
                found = not missing_periods(motion.periods_s(None), available).size
            if motion.on_rock or not found:
                lacking.append(str(motion))
    facts = {
        "magnitude": ("a magnitude", event.magnitude),
        "distance": ("a rupture", event.rupture),
        "mechanism": ("rake_deg", event.rake_deg),
    }
    return lacking + [name for key, (name, value) in facts.items() if key in uses and value is None]


def _check_event(event: Event, models: Sequence[JobModel], period_s: float | None) -> None:
    for model in models:
        lacking = _lacks(event, model.model.uses, model.motions)
        if not lacking:
            continue
        usable = [
            other.name
            for other in MODELS.values()
            if not _lacks(event, other.uses, [Motion.of(need, period_s) for need in other.needs])
        ]
        held = f" (it has {', '.join(event.shaking.measures)})" if event.shaking else ""
        refused = event.shaking.refused if event.shaking else {}
        held += "".join(f"; {refused[label]}" for label in lacking if label in refused)
        raise InputError(
            f"{model.name} needs {' and '.join(lacking)}, which [earthquake] does not give{held}. "
            f"These models would work: {', '.join(usable) or 'none'}"
        )
