"""The mixed distribution of displacement: a mass at zero and a lognormal part.

With the chance P0 = 1 − Φ(probit) of no sliding, and the median e^μ and the σ of the displacements above zero,

    P(D > d) = (1 − P0) [1 − Φ((ln d − μ) / σ)]
    ln D_p   = μ + σ Φ⁻¹((p − P0) / (1 − P0))      for a quantile p above P0 (Du & Wang 2014, Eq. 4)

So e^μ is not the median of all displacements, which is 0 once P0 reaches a half.
"""

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.evaluate import NEVER_SLIDES, Prediction


def _normal_cdf(z: ArrayLike) -> np.ndarray:
    from scipy.special import ndtr

    return ndtr(np.asarray(z, dtype=np.float64))


def _sliding_probability(prediction: Prediction) -> np.ndarray:
    return np.where(prediction.probit <= NEVER_SLIDES, 0.0, _normal_cdf(prediction.probit))


def zero_probability(prediction: Prediction) -> np.ndarray:
    return np.where(prediction.probit >= -NEVER_SLIDES, 0.0, _normal_cdf(-prediction.probit))


def exceedance(prediction: Prediction, d_cm: ArrayLike) -> np.ndarray:
    """P(D > d)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = prediction.ln_median_cm - np.log(np.asarray(d_cm, dtype=np.float64))
        above = np.where(
            prediction.sigma_ln == 0, np.heaviside(margin, 0.0), _normal_cdf(margin / prediction.sigma_ln)
        )
    return _sliding_probability(prediction) * above


def quantile(prediction: Prediction, p: ArrayLike) -> np.ndarray:
    """The displacement in cm that is not exceeded with probability p: 0 up to p = P0."""
    from scipy.special import ndtri

    slides, above = _sliding_probability(prediction), 1 - np.asarray(p, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        spread = np.where(prediction.sigma_ln == 0, 0.0, -prediction.sigma_ln * ndtri(above / slides))
        return np.where(above >= slides, 0.0, np.exp(prediction.ln_median_cm + spread))
