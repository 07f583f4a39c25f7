"""Importance sampling: spend the realizations evenly over the logarithm of the annual rate.

A few hundred cells under fixed residuals rank the strata by the area that they move. A stratum is then sampled in
proportion to its own rate over the rate of all that are worse. Weights are exact ratios of probabilities, so a poor
ranking costs precision and never bias.
"""

from dataclasses import replace

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.hazard.areas import AreaCounter
from regional_hazard.hazard.maps import CellMaps, Noise
from regional_hazard.hazard.panels import Pool, PoolKey
from regional_hazard.hazard.proposal import Earthquakes, Proposal, normal_above
from regional_hazard.hazard.sequence import even_points
from regional_hazard.hazard.site_shaking import MotionResiduals
from regional_hazard.hazard.stopwatch import Stopwatch
from regional_hazard.hazard.study import Study
from regional_hazard.hazard.survey import models_by_coverage

_PILOT_CELLS = 256
_PILOT_ROWS = 256
_PLAIN_SHARE = 0.1
"""Of the realizations, drawn as they happen. It caps every weight at 10."""
_RAREST_IN_RETURN_PERIODS = 2


def choose_proposal(study: Study, residuals: MotionResiduals, pools: dict[PoolKey, Pool]) -> Proposal:
    if study.event or study.job.sampling.method == "plain":
        return Proposal.plain(study)
    strata = Proposal.plain(study, stratified=True)
    quakes = strata.centres(study, residuals.deviates)
    # Among earthquakes that move nothing in the pilot, the larger and stronger are still the likelier to matter.
    tie_break = quakes.ruptures.magnitude + 0.5 * quakes.between[:, 0]
    rarest = 1 / (_RAREST_IN_RETURN_PERIODS * study.job.outputs.return_periods_yr[-1] * strata.total_rate)
    tilts = []
    for severity in _severities(study, residuals, pools, quakes):
        worst_first = np.lexsort((tie_break, severity))[::-1]
        chance = strata.true_chance[worst_first]
        tilt = np.empty(len(chance))
        tilt[worst_first] = 1 / np.maximum(np.cumsum(chance) - chance / 2, rarest)
        tilts.append(tilt / np.sum(tilt * strata.true_chance))
    tilt = _PLAIN_SHARE + (1 - _PLAIN_SHARE) * np.mean(tilts or [np.ones(len(quakes))], axis=0)
    # In order of severity, the stratified first dimension spreads each replicate evenly over it.
    return replace(strata, sampled_chance=strata.true_chance * tilt).take(np.lexsort((tie_break, tilt)))


def _severities(
    study: Study, residuals: MotionResiduals, pools: dict[PoolKey, Pool], quakes: Earthquakes
) -> list[np.ndarray]:
    """For each model, the sum of each earthquake's area ratios over displacements and branches."""
    # Always on the CPU, so that every backend samples the same earthquakes.
    backend, severities = CpuBackend(), []
    points = even_points(len(residuals.residuals.fields) + 2, _PILOT_CELLS)
    fixed = normal_above(points[1:]).astype(np.float32)
    for coverage, models in enumerate(models_by_coverage(study).values()):
        if (coverage, 0) not in pools:
            continue
        cells = pools[coverage, 0].cells
        ranked = np.argsort(np.fmin.reduce(cells.ky_g), kind="stable")
        # Weak slopes are few and do most of the sliding, so they get more of the pilot's cells.
        edges = np.linspace(0, 1, _PILOT_CELLS + 1) ** 2
        cells = cells.take(ranked[((edges[:-1] + points[0] * np.diff(edges)) * len(cells)).astype(int)])
        maps = CellMaps(study, backend, residuals, models, cells, np.arange(len(cells)))
        counter = AreaCounter(
            backend, [len(cells)], np.diff(edges), maps.has_result, study.job.outputs.displacements_cm
        )
        totals = {model: np.zeros(len(quakes)) for model in models}
        for start in range(0, len(quakes), _PILOT_ROWS):
            part = quakes.take(slice(start, start + _PILOT_ROWS))
            fields = np.repeat(fixed[:, None], len(part), axis=1)
            noise = Noise(fields[1:], fields[:1], fields[:1], 1, 0)
            for model, _, ground, ln_cm in maps.make(part, noise, Stopwatch()):
                ratios = counter.ratios(ground, counter.count(ground, ln_cm))
                totals[model][start : start + len(part)] += np.nansum(ratios, axis=(1, 2))
        severities += totals.values()
    return severities
