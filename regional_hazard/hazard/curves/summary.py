"""From the curves of a logic tree's branches to what is stored: rates and return-period levels, and their fractiles.

The level with a return period T solves rate(D > d) = 1 / T on the weighted mean of the branches' curves.
"""

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.integrands import FAILED, CurveKey, Integrands
from regional_hazard.hazard.curves.levels import CurveLevels
from regional_hazard.hazard.curves.products import weighted_sums
from regional_hazard.hazard.output_forms import Output, Scope
from regional_hazard.hazard.study.branch_statistics import Branches, by_model
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.study import Study

_ALWAYS = 1e30
"""An annual rate above that of any return period."""

Summary = tuple[str, tuple[int, ...], np.ndarray]
"""A variable's name, the index along its model axis if it has one, and values [..., cells]."""


class Summariser:
    def __init__(self, study: Study, backend: Backend, integrands: Integrands) -> None:
        self._study, self._backend, self._integrands = study, backend, integrands
        self._rates = backend.to_device(
            np.asarray(1 / np.array(study.job.outputs.return_periods_yr), np.float32)
        )

    def summarise(self, cells: Cells, curves: dict[CurveKey, Array]) -> list[Summary]:
        """`curves` are [branches of sources and ground motion, or their mean; ground branches; cells; levels]."""
        study, found = self._study, []
        if study.models:
            found += self._of_sliding(cells, curves)
        for measure in study.mapped_shaking:
            levels, known = self._integrands.by_key[measure].levels, cells.has_site
            forms = outputs.SHAKING_RATE.of(measure), outputs.RETURN_PERIOD_SHAKING.of(measure)
            branches = []
            if study.tree.fractiles:
                branches = [self._by_branch(part) for part in self._read(curves[measure], levels, known)]
            found += self._named(forms, (), self._read(self._mean(curves[measure]), levels, known), branches)
        outputs.require_declared(study, Scope.CELLS_AND_SITES, (name for name, _, _ in found))
        return found

    def _of_sliding(self, cells: Cells, curves: dict[CurveKey, Array]) -> list[Summary]:
        study, tree, levels = self._study, self._study.tree, self._integrands.sliding[0].levels
        by_branch = [curves[model] for model in range(len(study.models))]
        failed = None
        if cells.failed is not None and cells.failed.any():
            failed = np.asarray(cells.failed.all(axis=0))
            if FAILED in curves:  # else the models' curves hold those rates already
                by_branch = [self._with_failed(own, curves[FAILED], cells.failed) for own in by_branch]
        known = [np.asarray(cells.has_result(entry.ky_range).all(axis=0)) for entry in study.models]
        means = [self._mean(own) for own in by_branch]
        branches: list[list[Branches]] = [[] for _ in study.model_names]
        if tree.fractiles:
            # The fractile of the branches' own values is the value of the fractile curve. That curve has a corner
            # wherever it passes from one branch to another, so it could not be interpolated as well as they can.
            read = [self._read(own, levels, has, failed) for own, has in zip(by_branch, known, strict=True)]
            both = (by_model(tree, [self._with_tree_axes(pair[part]) for pair in read]) for part in (0, 1))
            branches = [list(pair) for pair in zip(*both, strict=True)]
        if tree.model_weights is not None:
            used = np.flatnonzero(tree.model_weights)
            means.append(
                self._weighted(self._backend.xp.stack([means[m] for m in used]), tree.model_weights[used])
            )
            known.append(np.all([known[model] for model in used], axis=0))
        forms = outputs.EXCEEDANCE_RATE, outputs.RETURN_PERIOD_DISPLACEMENT
        return [
            summary
            for number, mean in enumerate(means)
            for summary in self._named(
                forms, (number,), self._read(mean, levels, known[number], failed), branches[number]
            )
        ]

    def _with_failed(self, curves: Array, felt: Array, failed: np.ndarray) -> Array:
        ground, cell = (self._backend.to_device(axis) for axis in np.nonzero(failed))
        curves = curves.copy()
        curves[:, ground, cell] = felt[:, ground, cell]
        return curves

    def _mean(self, curves: Array) -> Array:
        weights = self._study.tree.weights
        weights = weights.sum(axis=(0, 1), keepdims=True) if len(curves) == 1 else weights
        weights = weights.sum(axis=2) if curves.shape[1] == 1 else weights
        return self._weighted(curves.reshape(weights.size, *curves.shape[2:]), weights.ravel())

    def _weighted(self, curves: Array, weights: np.ndarray) -> Array:
        if len(curves) == 1:
            return curves[0]
        on_device = self._backend.to_device(np.asarray(weights, np.float32)[:, None])
        return weighted_sums(self._backend, on_device, curves).reshape(curves.shape[1:])

    def _read(
        self, curves: Array, levels: CurveLevels, known: np.ndarray, failed: np.ndarray | None = None
    ) -> list[np.ndarray]:
        """From [..., cells, levels] to the wanted rates and the return-period levels on the host, each [..., cells]."""
        backend = self._backend
        rates = np.array(backend.to_host(curves[..., levels.wanted_columns]).swapaxes(-1, -2), order="C")
        at_periods = levels.at_rates(backend, curves, self._rates)
        if failed is not None:
            # A slope that fails without an earthquake must not read 0 because earthquakes are rare.
            always = backend.xp.full((1, curves.shape[-1]), _ALWAYS, np.float32)
            at_periods[..., failed] = levels.at_rates(backend, always, self._rates)
        if not known.all():
            rates[..., ~known] = at_periods[..., ~known] = np.nan
        return [rates, at_periods]

    def _with_tree_axes(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(*self._study.tree.weights.shape[:2], *values.shape[1:])

    def _by_branch(self, values: np.ndarray) -> Branches:
        return Branches.of(self._study.tree, self._with_tree_axes(values))

    def _named(
        self,
        forms: tuple[Output, Output],
        index: tuple[int, ...],
        means: list[np.ndarray],
        branches: list[Branches],
    ) -> list[Summary]:
        found = [(form.name, index, mean) for form, mean in zip(forms, means, strict=True)]
        for form, own in zip(forms, branches, strict=False):
            found.append((form.fractile_name, index, own.fractiles(self._study.tree.fractiles)))
        return found
