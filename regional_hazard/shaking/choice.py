"""Which ground-motion models a job uses, for each measure and tectonic region."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError, log, suggest
from regional_hazard.job.shaking import GroundMotionSection, ModelsByMeasure
from regional_hazard.job.sources import DEFAULT_REGION, is_subduction
from regional_hazard.shaking.catalogue import MODELS, find_model
from regional_hazard.shaking.model import GroundMotionModel

_FOLLOW_PGA = ("PGV", "SA")


class GroundMotionChoice:
    def __init__(self, section: GroundMotionSection) -> None:
        self.combine = section.combine
        self._general = _resolve(section, _table_name(None))
        self._regional = {
            region: _resolve(table, _table_name(region)) for region, table in section.regions.items()
        }
        self._warned: set[str] = set()

    def weights(self, kind: str, tectonic_region: str) -> dict[str, float]:
        """Weights by model name. A region's own table comes first; in each, PGV and SA follow PGA."""
        regional = self._regional.get(tectonic_region, {})
        for table in (regional, self._general):
            chosen = table.get(kind) or (table.get("PGA") if kind in _FOLLOW_PGA else None)
            if chosen and all(kind in MODELS[name].kinds for name in chosen):
                for name in chosen:
                    self._check_region(MODELS[name], kind, tectonic_region, explicit=table is regional)
                return dict(chosen)
        own_table = tectonic_region != DEFAULT_REGION and (regional or is_subduction(tectonic_region))
        raise InputError(
            f"ground_motion: this job needs {kind}, and no model is chosen for it. "
            + _advice(kind, tectonic_region, tectonic_region if own_table else None)
        )

    def check(self, kind: str, region: str, periods_s: ArrayLike = 0.0) -> None:
        """Raises InputError unless the chosen models predict this measure, at all of these periods."""
        for name in self.weights(kind, region):
            try:
                MODELS[name].locate(kind, np.unique(periods_s))
            except InputError as error:
                raise InputError(f"ground_motion: {error}") from None

    def warn_unused_regions(self, regions: Iterable[str]) -> None:
        """A table for a region that no source has is most likely misspelt."""
        present = sorted(set(regions))
        for region in sorted(self._regional.keys() - present):
            self._warn(
                f"{_table_name(region)}: no source has this tectonic_region; {suggest(region, present)}"
            )

    @property
    def vs30_breaks_m_s(self) -> tuple[float, ...]:
        """Where a chosen model's median jumps. A Vs30 equal to a break is on its upper side."""
        tables = (self._general, *self._regional.values())
        names = {name for table in tables for chosen in table.values() for name in chosen}
        return tuple(sorted({vs30 for name in names for vs30 in MODELS[name].vs30_breaks_m_s}))

    def citations(self, kinds: Iterable[str], regions: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(model.citation for model in self.models(kinds, regions)))

    def models(self, kinds: Iterable[str], regions: Iterable[str]) -> list[GroundMotionModel]:
        regions = sorted(regions)
        names = (name for kind in sorted(kinds) for region in regions for name in self.weights(kind, region))
        return [MODELS[name] for name in dict.fromkeys(names)]

    def warn_outside_range(
        self, kinds: Iterable[str], region: str, magnitudes: ArrayLike, vs30s: ArrayLike
    ) -> None:
        for model in self.models(kinds, [region]):
            for what, unit, values, stated in (
                ("magnitude", "", magnitudes, model.magnitudes),
                ("Vs30", " m/s", vs30s, model.vs30_m_s),
            ):
                # Rounded, so that a float32 on the limit is within it.
                known = np.round(np.asarray(values, float), 3)
                known = known[~np.isnan(known)]
                if stated and known.size and not stated[0] <= known.min() <= known.max() <= stated[1]:
                    self._warn(
                        f"{model.name} is meant for {what} {_span(*stated)}{unit}, and is extrapolated: "
                        f"this job has {_span(known.min(), known.max())}{unit}"
                    )

    def _check_region(self, model: GroundMotionModel, kind: str, region: str, explicit: bool) -> None:
        if model.tectonic_region == region:
            return
        mismatch = f"{model.name} is a model of {model.tectonic_region} earthquakes"
        if not explicit and is_subduction(region):
            raise InputError(
                f"ground_motion: {mismatch}, but a source is {region}. {_advice(kind, region, region)}"
            )
        if explicit and not (is_subduction(region) or is_subduction(model.tectonic_region)):
            return
        remedy = (
            "" if explicit else f"; give the sources a tectonic_region, or choose in [{_table_name(region)}]"
        )
        self._warn(f"ground_motion: {mismatch}, and is used for {region} sources{remedy}")

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)


def _table_name(region: str | None) -> str:
    return f"ground_motion.regions.{region}" if region else "ground_motion"


def _resolve(table: ModelsByMeasure, place: str) -> dict[str, dict[str, float]]:
    """The table with the models' own names, and without those of weight 0."""
    resolved: dict[str, dict[str, float]] = {}
    for kind in ModelsByMeasure.model_fields:
        for name, weight in (getattr(table, kind) or {}).items():
            try:
                model = find_model(name)
            except InputError as error:
                raise InputError(f"{place}.{kind}: {error}") from None
            if kind not in model.kinds:
                raise InputError(
                    f"{place}.{kind}: {model.name} does not predict {kind}; "
                    f"choose from {', '.join(_candidates(kind))}"
                )
            if not model.has_sigma:
                raise InputError(
                    f"{place}.{kind}: {model.name} gives a median alone, with no standard deviation"
                )
            if weight > 0:
                resolved.setdefault(kind, {})[model.name] = weight
    return resolved


def _candidates(kind: str) -> list[str]:
    return [name for name, model in MODELS.items() if kind in model.kinds and model.has_sigma]


def _advice(kind: str, region: str, table: str | None) -> str:
    suited = [name for name in _candidates(kind) if MODELS[name].tectonic_region == region]
    names = suited or _candidates(kind)
    if not names:
        return "No ground-motion model predicts it."
    offer = (
        "The choices are"
        if suited
        else f"No model of {kind} here was made for {region} earthquakes; there are"
    )
    example = f'    [{_table_name(table)}]\n    {kind} = "{names[0]}"'
    return f"{offer} {', '.join(names)}. Add, for example:\n{example}"


def _span(low: float, high: float) -> str:
    if high == np.inf:
        return f"{low:g} and above"
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
