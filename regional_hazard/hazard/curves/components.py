"""Ruptures as sites see them: each a rate, and a normal distribution of log measures and magnitude.

kernels/integration/components.h has the layout, and merges those that look alike.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.earthquakes.ruptures import RRUP, Ruptures
from regional_hazard.hazard.curves.runs import Runs, counts_as_reverse
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.logic_tree import ModelAverage
from regional_hazard.hazard.study.models import Motion
from regional_hazard.hazard.study.site_shaking import MotionResiduals, shaking_at
from regional_hazard.hazard.study.study import Study

SITE_GROUP = 16
_LEAST_PAIRS, _MOST_PAIRS = 1 << 17, 1 << 20
_VALUES_AT_ONCE = 1 << 22
_NEAREST_KM = 0.01
_LN_MEDIAN_SPAN = 8.0
"""Of the ruptures of one magnitude at one site. Any that are weaker still share the last slot."""
_LN_DISTANCE_SPAN, _LN_DISTANCE_BAND = 12.0, 0.25
_ARIAS_SCALE = 1.8
"""Arias intensity varies about as the square of the other measures."""

Predictor = Motion | None
"""What varies from one earthquake to the next besides magnitude: a motion, or None for ln distance."""
Predictors = tuple[Predictor, ...]
ModelAverages = tuple[ModelAverage, ...]
"""The ground-motion models for each of some predictors."""


class ShakingChoice(NamedTuple):
    """What components are made of. Curves that make the same choice share them."""

    predictors: Predictors
    averages: ModelAverages
    is_sharp: bool = False
    """The curve shows the edge of a cut distribution, unsmoothed."""


@dataclass(frozen=True)
class Components:
    values: Array
    """[runs, slots, fields, sites]"""
    used: Array
    reverse: Array
    """[runs]"""
    variables: int
    """The predictors, and magnitude."""

    @property
    def arguments(self) -> dict[str, Any]:
        """As the kernels take them."""
        runs, slots, _, sites = self.values.shape
        shape = {"runs": runs, "slots": slots, "stored": self.variables, "sites": sites}
        return shape | {"values": self.values, "used": self.used}

    @property
    def sites(self) -> int:
        return self.values.shape[-1]


def field_count(variables: int) -> int:
    """The rate, each mean, and each variance or covariance."""
    return 1 + variables + variables * (variables + 1) // 2


class SiteSet:
    """Cells on the device, with the last repeated to fill a whole group."""

    def __init__(self, study: Study, residuals: MotionResiduals, backend: Backend, cells: Cells) -> None:
        self._study, self._residuals, self._backend = study, residuals, backend
        if spare := -len(cells) % SITE_GROUP:
            cells = cells.take(np.minimum(np.arange(len(cells) + spare), len(cells) - 1))
        self.cells, self.shaking = cells, shaking_at(study, backend, cells)
        self.slope_terms = cells.slope_terms()
        self.ground = backend.to_device(self.slope_terms)
        self._correlations: dict[Predictors, Array] = {}

    def __len__(self) -> int:
        return len(self.cells)

    def padded(self, values: np.ndarray) -> Array:
        """From [cells, ...] on the host to [sites, ...] on the device, with NaN for the repeats."""
        whole = np.full((len(self), *values.shape[1:]), np.nan, np.float32)
        whole[: len(values)] = values
        return self._backend.to_device(whole)

    def components(
        self, ruptures: Ruptures, choices: Collection[ShakingChoice], merged_at_once: int = 0
    ) -> Iterator[tuple[ShakingChoice, Components]]:
        """Some ruptures at a time, for each choice. To be merged, they must be in order of their run keys.

        Only ruptures that are taken at once can be merged, and with 0 none are.
        """
        runs = Runs.merging(self._study, ruptures) if merged_at_once else Runs.apart(ruptures)
        size = max(_slots(choice, runs) * field_count(len(choice.predictors) + 1) for choice in choices)
        pairs = min(max(merged_at_once * len(self), _LEAST_PAIRS), _MOST_PAIRS)
        most_ruptures, most_runs = pairs // len(self), _VALUES_AT_ONCE // (size * len(self))
        for rows, some in runs.parts(max(1, most_ruptures), max(1, most_runs)):
            yield from self._merge(
                ruptures if some.starts[-1] == len(ruptures) else ruptures.take(rows), some, choices
            )

    def _merge(
        self, ruptures: Ruptures, runs: Runs, choices: Collection[ShakingChoice]
    ) -> Iterator[tuple[ShakingChoice, Components]]:
        study, backend, xp = self._study, self._backend, self._backend.xp
        located, distances = self.shaking.locate(ruptures)
        rrup_km, known = distances[RRUP], {}
        columns = np.empty((3, len(ruptures)), np.float32)
        columns[0], columns[1], columns[2] = ruptures.annual_rate, ruptures.magnitude, study.reach_km
        by_rupture = backend.to_device(columns)
        first_rupture = backend.to_device(runs.starts.astype(np.int32))
        reverse = backend.to_device(counts_as_reverse(study, ruptures)[runs.starts[:-1]].astype(np.float32))

        def moments(predictor: Predictor, average: ModelAverage) -> Array:
            if (predictor, average) not in known:
                if predictor is None:
                    found = xp.zeros((3, *rrup_km.shape), np.float32)
                    found[0] = np.log(np.maximum(rrup_km, np.float32(_NEAREST_KM)))
                else:
                    found = self.shaking.moments(predictor, dict(average), located, distances)
                known[predictor, average] = found
            return known[predictor, average]

        made: dict[ShakingChoice, Components] = {}
        for wanted in choices:
            choice = wanted._replace(is_sharp=wanted.is_sharp and runs.has_finer_bands)
            if choice in made:
                yield wanted, made[choice]
                continue
            predictors, slots = choice.predictors, _slots(choice, runs)
            parts = [moments(*pair) for pair in zip(predictors, choice.averages, strict=True)]
            values = xp.empty((len(runs), slots, field_count(len(parts) + 1), len(self)), np.float32)
            used = xp.empty((len(runs), len(self)), np.int32)
            backend.launch(
                "integration.merge",
                used.size,
                ruptures=len(ruptures),
                sites=len(self),
                measures=len(parts),
                rates=by_rupture[0],
                magnitudes=by_rupture[1],
                reach_km=by_rupture[2],
                rrup_km=rrup_km,
                # Any array stands for one that is not read.
                **dict(zip(("first", "second", "third"), parts * 3, strict=False)),
                correlations=self._correlations_of(predictors),
                variance_scale=0.0 if study.truncation.medians_only else 1.0,
                runs=len(runs),
                first_rupture=first_rupture,
                bands=backend.to_device(_widths(choice, runs)),
                slots=slots,
                values=values,
                used=used,
            )
            made[choice] = Components(values, used, reverse, len(parts) + 1)
            yield wanted, made[choice]

    def _correlations_of(self, predictors: Predictors) -> Array:
        if predictors not in self._correlations:
            found = self._residuals.correlations([motion for motion in predictors if motion], self.cells)
            self._correlations[predictors] = self._backend.to_device(found)
        return self._correlations[predictors]


def _slots(choice: ShakingChoice, runs: Runs) -> int:
    if runs.bands is None:
        return 1
    if choice.predictors[0] is None:
        return round(_LN_DISTANCE_SPAN / _LN_DISTANCE_BAND)
    return round(_LN_MEDIAN_SPAN / runs.bands[int(choice.is_sharp)].min())


def _widths(choice: ShakingChoice, runs: Runs) -> np.ndarray:
    """Of each run's slots, in the leading predictor."""
    if runs.bands is None or (leading := choice.predictors[0]) is None:
        return np.full(len(runs), _LN_DISTANCE_BAND, np.float32)
    return runs.bands[int(choice.is_sharp)] * np.float32(_ARIAS_SCALE if leading.kind == "Ia" else 1)
