"""The two curves of Ausilio et al. (2007) as a model: the peak that a sliding mass feels, and its displacement.

    kmax / PGA = f(a + b ln(Ts / Tm)),    ln(D / (kmax D595)) = c + d ky / kmax

The paper gives its curves only as figures, so these forms are ours. f is the logistic function, or for Bray &
Rathje's curve the exponential up to 1. The formula is in kernels/displacement/fitted.h.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.displacement.model import PGA, DisplacementModel, Need

FORMULA = "Simplified"
REDUCTION_TERMS = ("1", "ln_ts_over_tm")
DISPLACEMENT_TERMS = ("1", "ky_over_kmax")
RATIOS = ("ts_over_tm", "ky_over_kmax")
DEVIATIONS = {percent: NormalDist().inv_cdf(percent / 100) for percent in (16, 50, 84)}
"""How many standard deviations each of the paper's curves lies above the median."""


class Curves(NamedTuple):
    """The formula's parameters in its order, and then two that it does not read."""

    reduction_intercept: float
    reduction_slope: float
    ln_max_period_ratio: float
    smooth: float
    """1 where kmax / PGA is the logistic function of the reduction's line; 0 for its exponential, up to 1."""
    displacement_intercept: float
    displacement_slope: float
    sigma_ln: float
    sigma_reduction: float
    min_ky_ratio: float

    @classmethod
    def of(cls, model: DisplacementModel) -> "Curves":
        return cls(*model.coefficients)

    def model(
        self, name: str = "", title: str = "", citation: str = "", evidence: str = ""
    ) -> DisplacementModel:
        needs = (PGA, Need("Tm", on_rock=True), Need("D595", on_rock=True))
        return DisplacementModel(
            name,
            title,
            citation,
            evidence,
            FORMULA,
            tuple(self),
            needs,
            frozenset({"period_s"}),
            linear_in=needs[2:],
        )

    def reduction(self, period_ratio: ArrayLike, deviations: float = 0.0) -> np.ndarray:
        """kmax / PGA at Ts / Tm, this many standard deviations above the median."""
        intercept = self.reduction_intercept + deviations * self.sigma_reduction
        # Without its second curve, and for measures of 1, the formula's median is the first curve.
        first = self._replace(reduction_intercept=intercept, displacement_intercept=0, displacement_slope=0)
        found = evaluate(first.model(), ky_g=1, period_s=period_ratio, ln_measure=[0, 0, 0])
        return np.where(np.isnan(period_ratio), np.nan, np.exp(found.ln_median_cm.astype(np.float64)))

    def normalised_cm_s(self, ky_ratio: ArrayLike, deviations: float = 0.0) -> np.ndarray:
        """D / (kmax D595) at ky / kmax, likewise."""
        second = self._replace(reduction_intercept=0, reduction_slope=0, smooth=0)
        found = evaluate(second.model(), ky_g=ky_ratio, ln_measure=[0, 0, 0])
        return np.exp(found.ln_median_cm.astype(np.float64) + deviations * self.sigma_ln)

    def ky_ratio(self, normalised_cm_s: ArrayLike) -> np.ndarray:
        """The ky / kmax from which the median is no more than this; from 0 to 1."""
        return np.clip(
            (np.log(normalised_cm_s) - self.displacement_intercept) / self.displacement_slope, 0, 1
        )
