"""Area-ratio curves and their standard errors, from the sums of a simulation.

With N realizations, their area ratios A_n, their weights w_n and the total annual rate Λ of all earthquakes,

    rate(A > a) = (Λ / N) Σ_n w_n 1[A_n > a]

A weight is the earthquake's true probability over the probability with which it was sampled, so this is unbiased.
For one earthquake Λ is 1, and the rate is a probability. Realizations within a replicate are stratified, and so
not independent. The R replicates are, so with their sizes N_r and their own estimates x_r of a mean x,

    standard error² = R / (R − 1) Σ_r (N_r / N)² (x_r − x)²
"""

from dataclasses import dataclass

import numpy as np

from regional_hazard.hazard.simulation.exceedance_sums import WEIGHT_UNIT, ExceedanceSums, area_ratio_bins
from regional_hazard.hazard.simulation.simulator import SimulationPlan
from regional_hazard.hazard.study.grid_summary import ky_range_numbers
from regional_hazard.hazard.study.logic_tree import weighted_fractiles, weighted_mean
from regional_hazard.hazard.study.study import Study

_RAREST_PROBABILITY = 0.05


def maps_per_row(study: Study) -> np.ndarray:
    """By model: displacement maps for each map of shaking."""
    nested = study.job.sampling.nested
    return np.array(
        [nested.displacement_maps if nested and not m.model.one_step else 1 for m in study.models]
    )


@dataclass(frozen=True)
class AreaCurves:
    """Annual rates, or probabilities for one earthquake; the first axes are (models, zones)."""

    exceedance: np.ndarray
    """[..., displacements, area ratios]"""
    error: np.ndarray
    fractiles: np.ndarray | None
    """[..., fractiles, displacements, area ratios]"""
    mean_ratio: np.ndarray
    """[..., displacements]: the sum over earthquakes of rate times area ratio."""
    mean_ratio_error: np.ndarray
    percentile_ratio: np.ndarray | None
    """[..., displacements, percentiles], for one earthquake."""

    @classmethod
    def estimate(cls, plan: SimulationPlan, exceedances: ExceedanceSums) -> "AreaCurves":
        study, tree = plan.study, plan.study.tree
        rows = exceedances.rows[exceedances.rows > 0]
        weights = tree.weights.ravel()
        scale = WEIGHT_UNIT * plan.proposal.total_rate / maps_per_row(study)[:, None, None] * _valid(plan)
        # [replicates, models, branches, zones, displacements, ratios + 1]
        sums = exceedances.sums[exceedances.rows > 0].reshape(
            len(rows), len(study.models), -1, *exceedances.sums.shape[-3:]
        )
        sums = sums * scale[..., None, None]
        by_branch = [(model.sum(axis=0) / rows.sum(), weights) for model in sums.swapaxes(0, 1)]
        totals = weighted_mean(np.moveaxis(sums, 2, 0), weights)
        if tree.model_weights is not None:
            used = np.flatnonzero(tree.model_weights)
            mixed = weighted_mean(totals.swapaxes(0, 1)[used], tree.model_weights[used])
            totals = np.concatenate([totals, mixed[:, None]], axis=1)
            values = np.concatenate([by_branch[model][0] for model in used])
            by_branch.append((values, np.outer(tree.model_weights[used], weights).ravel()))

        # Replicates are independent whatever is stratified or nested inside them.
        mean = totals.sum(axis=0) / rows.sum()
        departures = totals - np.multiply.outer(rows, mean)
        error = np.sqrt(np.sum(departures**2, axis=0) * len(rows) / (len(rows) - 1)) / rows.sum()

        fractiles = None
        if tree.fractiles:
            fractiles = np.array([weighted_fractiles(*model, tree.fractiles) for model in by_branch])
            fractiles = fractiles.swapaxes(1, 2)[..., :-1]
        percentiles = None
        if study.event:
            percentiles = np.where(np.isnan(mean[..., -1:]), np.nan, _percentiles(plan, exceedances))
        return cls(mean[..., :-1], error[..., :-1], fractiles, mean[..., -1], error[..., -1], percentiles)

    def worst_relative_error(self, study: Study) -> float | None:
        """Among the whole region's values that are no rarer than the longest return period; None without any."""
        rarest = _RAREST_PROBABILITY if study.event else 1 / study.job.outputs.return_periods_yr[-1]
        values, errors = self.exceedance[:, 0], self.error[:, 0]
        counted = values >= rarest
        return float(np.max(errors[counted] / values[counted])) if counted.any() else None


def _valid(plan: SimulationPlan) -> np.ndarray:
    """[models, branches, zones]: 1 where there is any valid area, else NaN."""
    study = plan.study
    valid = np.full((len(study.models), *study.tree.weights.shape, 1 + len(study.ground.zone_names)), np.nan)
    for model, number in enumerate(ky_range_numbers(study)):
        for (ky_range, zone), population in plan.populations.items():
            if ky_range == number:
                has_area = population.cells.is_valid_area(study.models[model].ky_range).any(axis=1)
                valid[model, :, :, has_area, zone] = 1
    return valid.reshape(len(valid), -1, valid.shape[-1])


def _percentiles(plan: SimulationPlan, exceedances: ExceedanceSums) -> np.ndarray:
    """Interpolated between the ratios that were counted."""
    study, ratios = plan.study, area_ratio_bins(plan.study)
    scale = WEIGHT_UNIT * plan.proposal.total_rate / (maps_per_row(study) * exceedances.rows.sum())
    exceedance = np.cumsum(exceedances.histogram[..., ::-1], axis=-1)[..., ::-1] * scale[:, None, None, None]
    if study.tree.model_weights is not None:
        exceedance = np.concatenate([exceedance, weighted_mean(exceedance, study.tree.model_weights)[None]])
    chance = 1 - np.array(study.job.outputs.percentiles) / 100
    above = np.sum(exceedance[..., None, :] > chance[:, None], axis=-1)
    lower, upper = np.maximum(above - 1, 0), np.minimum(above, len(ratios) - 1)
    high, low = (np.take_along_axis(exceedance, index, axis=-1) for index in (lower, upper))
    part = (high - chance) / np.maximum(high - low, 1e-300) * (upper > lower)
    return np.round(ratios[lower] + part * (ratios[upper] - ratios[lower]), 12)
