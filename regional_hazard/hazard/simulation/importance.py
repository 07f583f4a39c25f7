"""Importance sampling: spend the realizations evenly over the logarithm of the annual rate.

A pilot finds the one combination of regional residuals, between-event ones and the mean of the fields, that moves the
most ground, and ranks strata of magnitude, distance and that residual by the area that they move. A stratum is
then sampled in proportion to its own rate over the rate of all that are worse. Weights are exact ratios of
probabilities, so a poor pilot costs precision and never bias.
"""

from dataclasses import replace

import numpy as np

from regional_hazard.hazard.simulation.mean_conditioning import RegionalMean
from regional_hazard.hazard.simulation.pilot import Pilot
from regional_hazard.hazard.simulation.proposal import BETWEEN, FIELD_MEAN, Proposal, SampledEarthquakes
from regional_hazard.hazard.simulation.random_fields import FieldSpectra
from regional_hazard.hazard.simulation.zone_cells import ZoneCells, ZoneKey
from regional_hazard.hazard.study.grid_summary import ky_range_numbers
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study

_PLAIN_SHARE = 0.1
"""Of the realizations, drawn as they happen. It caps every weight at 10."""
_RAREST_IN_RETURN_PERIODS = 2
_DESIGN_EARTHQUAKES = 96
_STEP = 0.4

Means = dict[bool, RegionalMean]
"""By whether the fields are those of one-step models."""


def choose_proposal(
    study: Study, residuals: MotionResiduals, spectra: FieldSpectra, populations: dict[ZoneKey, ZoneCells]
) -> tuple[Proposal, Means]:
    if study.event or study.job.sampling.method == "plain":
        return Proposal.plain(study, residuals.deviates), {}
    strata = Proposal.plain(study, residuals.deviates, stratified=True)
    pilots = [
        Pilot(study, residuals, model, populations[ky_range, 0].cells)
        for model, ky_range in enumerate(ky_range_numbers(study))
        if (ky_range, 0) in populations
    ]
    means: Means = {}
    proposal = _tilted(study, strata, pilots, means)
    if study.job.sampling.nested:
        return proposal, means

    spread = (np.arange(_DESIGN_EARTHQUAKES) + 0.5) / _DESIGN_EARTHQUAKES
    design = proposal.take(proposal.strata_at(spread)).centres(study)
    directions = strata.directions.copy()
    for one_step, fields in ((False, spectra.shaking), (True, spectra.one_step)):
        alike = [pilot for pilot in pilots if pilot.one_step == one_step]
        if found := _steepest(study, alike, design, fields):
            directions[int(one_step)], mean = found
            means |= {one_step: mean} if mean else {}
    return _tilted(study, replace(strata, directions=directions), pilots, means), means


def _tilted(study: Study, strata: Proposal, pilots: list[Pilot], means: Means) -> Proposal:
    quakes = strata.centres(study)
    # Among earthquakes that move nothing in the pilot, the larger and stronger are still the likelier to matter.
    tie_break = quakes.ruptures.magnitude + 0.5 * np.sum(quakes.normals * strata.directions[0], axis=1)
    rarest = 1 / (_RAREST_IN_RETURN_PERIODS * study.job.outputs.return_periods_yr[-1] * strata.total_rate)
    tilts = []
    for pilot in pilots:
        mean = means.get(pilot.one_step)
        shapes = pilot.mix(mean.shapes[:, pilot.nodes] if mean else np.zeros(1))
        severity = pilot.respond(quakes, shapes, quakes.normals[:, FIELD_MEAN[pilot.one_step]]).by_earthquake
        worst_first = np.lexsort((tie_break, severity))[::-1]
        chance = strata.true_chance[worst_first]
        tilt = np.empty(len(chance))
        tilt[worst_first] = 1 / np.maximum(np.cumsum(chance) - chance / 2, rarest)
        tilts.append(tilt / np.sum(tilt * strata.true_chance))
    tilt = _PLAIN_SHARE + (1 - _PLAIN_SHARE) * np.mean(tilts or [np.ones(len(quakes))], axis=0)
    # In order of severity, the stratified first dimension spreads each replicate evenly over it.
    return replace(strata, sampled_chance=strata.true_chance * tilt).take(np.lexsort((tie_break, tilt)))


def _steepest(
    study: Study, pilots: list[Pilot], design: SampledEarthquakes, spectra: list[tuple[int, np.ndarray]]
) -> tuple[np.ndarray, RegionalMean | None] | None:
    """The unit vector of normal deviates along which these models' area grows fastest, and its mean of the fields."""
    gradient, nodes, weights = np.zeros(design.normals.shape[1]), [], []
    for pilot in pilots:
        still, every = pilot.mix(np.zeros(1)), np.ones(len(design))
        sliding = pilot.respond(design, still, every).by_cell
        if not sliding.any():
            continue
        # Derivatives of the logarithm of the area, so that each model counts alike.
        scale = 1 / (2 * _STEP * sliding.sum())
        for sign in (1, -1):
            for step in np.eye(len(gradient))[BETWEEN[pilot.one_step]]:
                moved = replace(design, normals=design.normals + sign * _STEP * step)
                gradient += sign * scale * step * pilot.respond(moved, still, every).by_cell.sum()
        by_residual = [
            sum(
                sign * pilot.respond(design, still + one[:, None], sign * _STEP * every).by_cell.sum()
                for sign in (1, -1)
            )
            for one in np.eye(len(still))
        ]
        nodes.append(pilot.nodes)
        weights.append(scale * np.einsum("r,rfc->fc", by_residual, pilot.loadings) * sliding / sliding.sum())
    if not any(part.any() for part in weights):
        return None
    used, place = np.unique(np.concatenate(nodes), return_inverse=True)
    summed = np.array([np.bincount(place, field) for field in np.hstack(weights)])
    # Where every cell draws its own residual, there is no mean to condition.
    is_carried = any(
        amplitude.any() and own.any() for (_, amplitude), own in zip(spectra, summed, strict=True)
    )
    mean = RegionalMean.build(study.lattice, spectra, used, summed) if is_carried else None
    gradient[FIELD_MEAN[pilots[0].one_step]] = mean.deviation if mean else 0
    return (gradient / np.sqrt(np.sum(gradient**2)), mean) if gradient.any() else None
