"""The distribution of displacement under a suite of records, which takes a few values and is not lognormal.

    P(D > d) = Σ_k chance_k 1[D_k > d]

over the records k that suit the earthquake, each scaled to the PGA.
"""

from collections.abc import Sequence

import numpy as np

from regional_hazard.backends import Backend, CpuBackend
from regional_hazard.displacement.suite import SuiteModel

_OUTCOMES_AT_ONCE = 1 << 20
_ROUNDING = 1e-6


def summarise(
    model: SuiteModel,
    cases: np.ndarray,
    percentiles: Sequence[float],
    exceedance_cm: Sequence[float],
    backend: Backend | None = None,
) -> np.ndarray:
    """From packed cases [fields, n] to rows of: median and sigma of the non-zero values, the chance of zero,
    each percentile, and the chance of exceeding each threshold."""
    backend = backend or CpuBackend()
    parameters, step = backend.to_device(model.parameters), max(1, _OUTCOMES_AT_ONCE // model.outcomes)
    found = np.empty((3 + len(percentiles) + len(exceedance_cm), cases.shape[1]))
    for start in range(0, cases.shape[1], step):
        some = backend.to_device(np.ascontiguousarray(cases[:, start : start + step]))
        n, count = some.shape[1], model.outcomes
        outcomes = backend.xp.empty((2, n, count), np.float32)
        backend.launch(
            "displacement.enumerate",
            n * count,
            parameters=parameters,
            n=n,
            count=count,
            cases=some,
            outcomes=outcomes,
        )
        unsorted = backend.to_host(outcomes).astype(float)
        chances, cm = np.take_along_axis(unsorted, np.argsort(unsorted[1:]), axis=-1)
        found[:, start : start + step] = _statistics(chances, cm, percentiles, exceedance_cm)
    return found


def _statistics(
    chances: np.ndarray, cm: np.ndarray, percentiles: Sequence[float], exceedance_cm: Sequence[float]
) -> list[np.ndarray]:
    total = chances.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        if_sliding = chances * (cm > 0) / np.sum(chances * (cm > 0), axis=1, keepdims=True)
    ln_cm = np.log(np.where(cm > 0, cm, 1))
    deviation = ln_cm - np.sum(if_sliding * ln_cm, axis=1, keepdims=True)
    return [
        np.nan_to_num(_quantile(if_sliding, cm, 0.5)),
        np.sqrt(np.sum(if_sliding * deviation**2, axis=1)),
        np.sum(chances * (cm == 0), axis=1) / total,
        *(_quantile(chances / total[:, None], cm, level / 100) for level in percentiles),
        *(np.sum(chances * (cm > threshold), axis=1) / total for threshold in exceedance_cm),
    ]


def _quantile(chances: np.ndarray, rising_cm: np.ndarray, share: float) -> np.ndarray:
    """The least value at which the chances add up to the share; NaN where there are none."""
    reached = (np.cumsum(chances, axis=1) >= share - _ROUNDING) & (chances > 0)
    return np.fmin.reduce(np.where(reached, rising_cm, np.nan), axis=1)
