"""The distribution of every cell's displacement in one earthquake.

    P(D > d) = ∫ P(D > d | a, M, ky) f(a) da

This is the hazard integral for one rupture with a rate of 1. f is the lognormal density of the shaking a, from
ground-motion models or from a map of recorded shaking and its uncertainty. Percentile p is the d at which
P(D > d) = 1 − p / 100, and is 0 where the slope slides less often than that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.displacement.failure import failure_probability
from regional_hazard.formats.raster import Window
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.components import Components, ShakingChoice, SiteSet
from regional_hazard.hazard.curves.contributions import alternatives
from regional_hazard.hazard.curves.integrands import Integrands
from regional_hazard.hazard.output_forms import Scope
from regional_hazard.hazard.study.branch_statistics import Branches, by_model
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.event import LARGEST_CM, event_ruptures
from regional_hazard.hazard.study.logic_tree import weighted_mean
from regional_hazard.hazard.study.sequence import normal_above
from regional_hazard.hazard.study.site_shaking import MotionResiduals, shaking_at
from regional_hazard.hazard.study.study import Study

SMALLEST_PERCENTILE_CM = 1e-6
"""A median or percentile below this is reported as 0."""
_FIRST_STEPS = 12
_CELLS_AT_ONCE = 8192
_SETTLED_PROBIT = 0.35
_SETTLED_LN = 2e-5


def shaking_scatters(study: Study) -> bool:
    shaking = study.event.shaking if study.event and study.observed else None
    return shaking is None or any(shaking.has_sigma(str(measure)) for measure in study.observed)


@dataclass(frozen=True)
class _Shaken:
    """Some cells in the earthquake, under each choice of ground-motion models."""

    cells: Cells
    sites: SiteSet
    components: dict[ShakingChoice, Components]


class OneEarthquake:
    def __init__(self, study: Study, residuals: MotionResiduals, backend: Backend) -> None:
        self._study, self._residuals, self._backend = study, residuals, backend
        self._sliding = Integrands.of(
            study, backend, merged=False, shaking_scatters=shaking_scatters(study)
        ).sliding
        self._ruptures = event_ruptures(study)
        self._alternatives = [
            alternatives(study.tree, own.predictors, study.regions[0]) for own in self._sliding
        ]

    def fill(self, tile: Cells, window: Window, layers: dict[str, np.ndarray]) -> None:
        """Writes into arrays [..., rows, columns], which start as NaN."""
        self._fill_shaking(tile, layers)
        rows, cols = np.nonzero(tile.has_ground.any(axis=0))
        step = max(256, _CELLS_AT_ONCE // self._study.tree.weights.size)
        for start in range(0, len(rows), step):
            at = rows[start : start + step], cols[start : start + step]
            for (name, model), values in self.summarise(tile.take(*at)).items():
                if name in layers:  # the job may leave out the maps of curves
                    layers[name][model][(..., *at)] = values

    def _fill_shaking(self, tile: Cells, layers: dict[str, np.ndarray]) -> None:
        known, tree = np.nonzero(tile.has_site), self._study.tree
        for start in range(0, len(known[0]), _CELLS_AT_ONCE):
            at = tuple(axis[start : start + _CELLS_AT_ONCE] for axis in known)
            shaking = shaking_at(self._study, self._backend, tile.take(*at))
            located = shaking.locate(self._ruptures)
            for motion in self._study.fixed_motions:
                ln_median = sum(
                    float(weights @ tree.motion_weights)
                    * self._backend.to_host(shaking.moments(motion, dict(average), *located)[0, 0])
                    for (average,), weights in alternatives(tree, (motion,), self._study.regions[0]).items()
                )
                layers[outputs.MEDIAN_SHAKING.of(motion.measure).name][at] = np.exp(ln_median)

    def summarise(self, cells: Cells) -> dict[tuple[str, int], np.ndarray]:
        """Values [..., cells] by variable and model."""
        study, wanted = self._study, self._study.job.outputs
        sites = SiteSet(study, self._residuals, self._backend, cells)
        choices = {
            ShakingChoice(own.predictors, averages): None
            for own, found in zip(self._sliding, self._alternatives, strict=True)
            for averages in found
        }
        shaken = _Shaken(cells, sites, dict(sites.components(self._ruptures, choices)))
        ln_brackets = np.linspace(math.log(SMALLEST_PERCENTILE_CM), math.log(LARGEST_CM), _FIRST_STEPS + 1)
        ln_levels = np.concatenate([ln_brackets, np.log(wanted.displacements_cm)]).astype(np.float32)
        everything = slice(None)
        curves = [self._chances(model, shaken, everything, ln_levels) for model in range(len(study.models))]
        chances = 1 - np.array([50, *wanted.percentiles]) / 100
        found = {}
        for number, branches in enumerate(by_model(study.tree, curves)):
            mean = branches.mean()
            found[outputs.EXCEEDANCE_PROBABILITY.name, number] = mean[:, len(ln_brackets) :].T
            if study.tree.fractiles:
                fractiles = branches.fractiles(study.tree.fractiles)[..., len(ln_brackets) :]
                found[outputs.EXCEEDANCE_PROBABILITY.fractile_name, number] = fractiles.swapaxes(-1, -2)

            def exceedance(some: np.ndarray, ln_cm: np.ndarray, number: int = number) -> np.ndarray:
                return self._mean_chances(number, shaken, some, ln_cm)

            quantiles_cm = _solve(exceedance, ln_brackets, mean[:, : len(ln_brackets)], chances)
            found[outputs.MEDIAN_DISPLACEMENT.name, number] = quantiles_cm[0]
            found[outputs.PERCENTILE_DISPLACEMENT.name, number] = quantiles_cm[1:]
            found[outputs.FAILURE_PROBABILITY.name, number] = failure_probability(quantiles_cm[0])
        outputs.require_declared(study, Scope.CELLS_AND_SITES, (name for name, _ in found))
        return found

    def _mean_chances(
        self,
        number: int,
        shaken: _Shaken,
        some: np.ndarray,
        ln_cm: np.ndarray,
    ) -> np.ndarray:
        tree = self._study.tree
        shares = tree.model_weights if number == len(self._study.models) else None
        weights = {number: 1.0} if shares is None else {m: share for m, share in enumerate(shares) if share}
        curves = [Branches.of(tree, self._chances(m, shaken, some, ln_cm)).mean() for m in weights]
        return weighted_mean(curves, np.array([*weights.values()]))

    def _chances(
        self,
        model: int,
        shaken: _Shaken,
        some: np.ndarray | slice,
        ln_cm: np.ndarray,
    ) -> np.ndarray:
        """[1, ground-motion branches, ground branches, some cells, levels]"""
        backend, sliding, cells, sites = self._backend, self._sliding[model], shaken.cells, shaken.sites
        ky_g = sliding.critical_accelerations(cells)[:, some]
        # The other cells have no slope, and so cost nothing.
        slopes = np.full((len(cells), len(ky_g)), np.nan, np.float32)
        slopes[some], levels = ky_g.T, ln_cm
        if ln_cm.ndim > 1:
            levels = np.zeros((len(sites), ln_cm.shape[1]), np.float32)
            levels[some] = ln_cm
        on_device = sites.padded(slopes), backend.to_device(levels)
        total = np.zeros((1, len(self._study.tree.motions), *ky_g.shape, ln_cm.shape[-1]), np.float32)
        for averages, weights in self._alternatives[model].items():
            found = backend.xp.zeros((len(sites), len(ky_g), ln_cm.shape[-1]), np.float32)
            components = shaken.components[ShakingChoice(sliding.predictors, averages)]
            sliding.add(components, 1.0, sites.ground, on_device[0], found, on_device[1])
            total[0] += np.asarray(weights, np.float32)[:, None, None, None] * backend.to_host(found)[
                : len(cells)
            ][some].swapaxes(0, 1)
        if cells.failed is not None:
            total[:, :, cells.failed[:, some]] = 1
        return np.minimum(total, 1)


def _solve(
    exceedance: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ln_brackets: np.ndarray,
    curves: np.ndarray,
    chances: np.ndarray,
) -> np.ndarray:
    """The displacements [chances, cells] exceeded with these chances, from their brackets among `ln_brackets`.

    A bracket is narrowed until the curve is nearly straight on normal probability paper, or a step is pinned down.
    """
    reached = np.sum(curves[:, None, :] > chances[:, None], axis=-1)
    step = np.clip(reached - 1, 0, len(ln_brackets) - 2)
    ln_cm = np.stack([ln_brackets[step], ln_brackets[step + 1]], axis=-1)
    values = np.stack([np.take_along_axis(curves, step + side, axis=1) for side in (0, 1)], axis=-1)
    target = normal_above(chances)
    inside = np.linspace(0, 1, 7)[1:-1]
    while True:
        probit = normal_above(np.clip(values.astype(float), 1e-12, 1 - 1e-7))
        open_ = (
            (np.diff(probit)[..., 0] > _SETTLED_PROBIT)
            & (np.diff(ln_cm)[..., 0] > _SETTLED_LN)
            & (reached > 0)
        )
        if not (some := np.flatnonzero(open_.any(axis=1))).size:
            break
        trial = ln_cm[some, :, :1] + np.diff(ln_cm[some]) * inside
        found = exceedance(some, trial.reshape(len(some), -1)).reshape(trial.shape)
        pick = np.sum(found > chances[:, None], axis=-1, keepdims=True) + np.arange(2)
        for bracket, middle in ((ln_cm, trial), (values, found)):
            joined = np.concatenate([bracket[some, :, :1], middle, bracket[some, :, 1:]], axis=-1)
            bracket[some] = np.take_along_axis(joined, pick, axis=-1)
    part = np.clip((target - probit[..., 0]) / np.maximum(np.diff(probit)[..., 0], 1e-12), 0, 1)
    quantiles = np.exp(ln_cm[..., 0] + part * np.diff(ln_cm)[..., 0]) * (reached > 0)
    return quantiles.T.astype(np.float32)
