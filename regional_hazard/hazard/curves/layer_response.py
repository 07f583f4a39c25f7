"""How a job's models respond to one layer of the ground, in a few earthquakes from weak to strong.

It is always on the CPU, so that every backend builds the same ladders.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.earthquakes.planes import make_planes
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.hazard.curves.contributions import alternatives
from regional_hazard.hazard.curves.quadrature import TYPICAL
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.models import JobModel
from regional_hazard.hazard.study.site_shaking import shaking_at
from regional_hazard.hazard.study.study import Study

_MAGNITUDES, _DISTANCES_KM, _KY_G = np.array([5.5, 6.5, 7.5]), np.array([50.0, 15.0, 3.0]), [0.03, 0.1, 0.25]
_TAIL_SIGMAS = 2.5
"""Hazard comes from about this far up the tail, which is how much a change of sigma counts."""
_SHAKING_SIGMA_LN_D = 0.9
"""About the least that the scatter of shaking adds to ln D, and hides a two-step model's own changes behind."""


def layer_response(study: Study, grid_summary: GridSummary, key: str) -> Callable[[np.ndarray], np.ndarray]:
    """From values of the layer to [responses, values] in sigmas, with every other layer at each end of its range."""

    def respond(values: np.ndarray) -> np.ndarray:
        ranges = {name: layer.values for name, layer in grid_summary.layers.items() if name != key}
        ends = [np.unique(own[[0, -1]]) if len(own) else [1.0] for own in ranges.values()]
        found = [np.zeros((1, len(values)))]
        for others in itertools.product(*ends):
            layers = {name: np.full_like(values, end) for name, end in zip(ranges, others, strict=True)}
            cells = Cells.at(np.zeros((2, len(values))), layers | {key: values})
            found += _of_shaking(study, cells)
            found += [_of_sliding(entry, cells) for entry in study.models]
        return np.nan_to_num(np.vstack(found))

    return respond


def _of_shaking(study: Study, cells: Cells) -> Iterator[np.ndarray]:
    shaking = shaking_at(study, CpuBackend(), cells)
    corner = _DISTANCES_KM + 0j
    planes = make_planes(corner, 2, np.full(len(corner), 1j), 10, 0, 0, 0, 8)
    shape = {"rake_deg": 0, "dip_deg": 90, "top_depth_km": 2, "width_km": 8, "hypocentre_depth_km": 8}
    located = shaking.locate(Ruptures.build(magnitude=_MAGNITUDES, epicentre=corner, planes=planes, **shape))
    for motion in study.modelled_motions:
        averages = [
            average for region in study.regions for (average,) in alternatives(study.tree, (motion,), region)
        ]
        for average in dict.fromkeys(averages):
            ln_median, tau, phi = shaking.moments(motion, dict(average), *located)
            yield _in_sigmas(ln_median, np.hypot(tau, phi))


def _of_sliding(entry: JobModel, cells: Cells) -> np.ndarray:
    period_s, depth_ratio, ln_vs30 = cells.slope_terms()
    found = evaluate(
        entry.model,
        ky_g=np.array(_KY_G)[:, None],
        period_s=period_s,
        depth_ratio=depth_ratio,
        ln_vs30=ln_vs30,
        ln_measure=[np.log(TYPICAL[motion.kind]) for motion in entry.motions],
        magnitude=_MAGNITUDES[:, None],
        ln_distance_km=np.log(_DISTANCES_KM[-1]),
        reverse=0,
    )
    added = 0 if entry.model.one_step else _SHAKING_SIGMA_LN_D
    # Where the slope cannot slide, its median means nothing.
    sliding = _in_sigmas(np.maximum(found.ln_median_cm, -6), np.hypot(found.sigma_ln, max(added, 0.2)))
    return np.vstack([sliding, np.clip(found.probit, -4, 4) / np.hypot(1, 2 * added)])


def _in_sigmas(ln_median: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Each row keeps one scale, whatever values it is evaluated at."""
    return np.vstack([ln_median / sigma[:, :1].round(1), _TAIL_SIGMAS * np.log(sigma)])
