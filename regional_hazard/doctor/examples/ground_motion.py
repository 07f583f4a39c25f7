"""Every ground-motion formula, at one period and at a period for each site, alone and in a weighted mean."""

from typing import Any

import numpy as np

from regional_hazard.backends.cpu import CpuBackend
from regional_hazard.doctor.examples import Example
from regional_hazard.shaking.catalogue import MODELS
from regional_hazard.shaking.moments import Periods, predict_moments
from regional_hazard.shaking.scenarios import predict_ground_motion
from regional_hazard.shaking.sites import Sites

_RUPTURES, _SITES = 5, 61
_TOLERANCE = 5e-5
_OUTPUTS = {
    "ground_motion.describe": "text",
    "ground_motion.site_terms": "terms",
    "ground_motion.moments": "out",
    "ground_motion.scenarios": "out",
}


class _Recorder(CpuBackend):
    """Keeps each launch that the shaking stage makes, with its arguments as they were."""

    def __init__(self) -> None:
        super().__init__()
        self.examples: list[Example] = []

    def launch(self, kernel: str, items: int, /, **arguments: Any) -> None:
        out = arguments[_OUTPUTS[kernel]]
        # Only `moments` reads its output, to add a model to those in earlier slots.
        if not arguments.get("slot"):
            out[...] = 0
        given = {
            name: value.copy() if isinstance(value, np.ndarray) else value
            for name, value in arguments.items()
        }
        tolerance = _TOLERANCE if out.dtype.kind == "f" else 0.0
        self.examples.append(Example(kernel, items, given, tolerance, tolerance))
        super().launch(kernel, items, **arguments)


def examples() -> list[Example]:
    backend, random = _Recorder(), np.random.default_rng(8)
    ruptures = np.array(
        [
            [4.6, 0, 90, 6, 2, 0, 0, 7],
            [5.7, -90, 55, 3, 5, 0, 0, 5],
            [6.6, 90, 35, 0.5, 14, 0, 0, 9],
            [7.3, 140, 60, 2, 20, 0, 0, 16],
            [8.2, 95, 20, 0, 45, 0, 0, 70],
        ],
        np.float32,
    )
    rjb = np.expm1(random.uniform(0, 5.6, (_RUPTURES, _SITES))) * (np.arange(_SITES) > 2)
    rrup = np.hypot(rjb, ruptures[:, 3:4])
    rx = (rjb + 2) * random.uniform(-1, 1, rjb.shape)
    distances = np.array([rrup, rjb, rx, np.hypot(rjb, ruptures[:, 7:8])], np.float32)

    vs30_m_s, periods_s = np.geomspace(150, 1500, _SITES), random.permutation(np.geomspace(0.02, 10, _SITES))
    vs30_m_s[7], periods_s[11], periods_s[13] = np.nan, 0, np.nan
    known = np.where(np.arange(_SITES) % 3, 1, np.nan)
    z1_m, z25_km = random.uniform(0, 900, _SITES) * known, random.uniform(0, 7, _SITES) * known
    sites = Sites(backend, vs30_m_s, vs30_measured=np.arange(_SITES) % 2, z1_m=z1_m, z25_km=z25_km)
    periods = Periods(backend, periods_s)

    for name, model in MODELS.items():
        if not model.has_sigma:
            continue
        predict_moments(backend, model.kinds[0], {name: 1.0}, ruptures, distances, sites)
        if "SA" in model.kinds:
            predict_moments(backend, "SA", {name: 1.0}, ruptures, distances, sites, periods)
    share = np.array([0, 1, 0.5, 0.25, 0])
    predict_moments(backend, "PGV", {"AS08": share, "CY08": 1 - share}, ruptures, distances, sites)
    predict_moments(backend, "SA", {"BA08": 0.3, "CB08": 0.7}, ruptures, distances, sites, 0.17)

    scenario: dict[str, Any] = dict(zip(("rrup", "rjb", "rx", "rhyp"), distances[:, 2], strict=True))
    scenario |= {"mag": 6.6, "rake": 90, "dip": 35, "ztor": 0.5, "width": 14, "zhyp": 9, "vs30": vs30_m_s}
    for model in {model.formula: model for model in MODELS.values() if model.has_sigma}.values():
        kind = "SA" if "SA" in model.kinds else model.kinds[0]
        predict_ground_motion(model.name, kind, backend=backend, period=periods_s, **scenario)
    return backend.examples
