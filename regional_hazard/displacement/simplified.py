"""The two curves of Ausilio et al. (2007) as a model. The formula is in kernels/displacement/fitted.h."""

from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.displacement.model import PGA, DisplacementModel, Need

if TYPE_CHECKING:
    from regional_hazard.displacement.cases import Cases

FORMULA = "Simplified"
REDUCTION_TERMS = ("1", "ln_ts_over_tm")
DISPLACEMENT_TERMS = ("1", "ky_over_kmax")
RATIOS = ("ts_over_tm", "ky_over_kmax")
DEVIATIONS = {percent: NormalDist().inv_cdf(percent / 100) for percent in (16, 50, 84)}
"""How many standard deviations each of the paper's curves lies above the median."""

_NEARLY_RIGID_S = 0.3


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
            name, title, citation, evidence, FORMULA, tuple(self), needs, frozenset({"period_s"})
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


def respond(model: DisplacementModel, cases: "Cases") -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The median kmax; and the cases that lie beyond the curves, by what a warning says of them."""
    curves, (pga_g, tm_s, _) = Curves.of(model), cases.measures
    period_ratio, most = cases.used["period_s"] / tm_s, np.exp(curves.ln_max_period_ratio)
    kmax_g = pga_g * curves.reduction(period_ratio)
    # Bray & Rathje's second curve came from flexible masses; a calibrated one comes from rigid blocks.
    flexible = (cases.used["period_s"] > _NEARLY_RIGID_S) & bool(curves.smooth)
    return kmax_g, {
        f"have Ts above {_NEARLY_RIGID_S:g} s, where a curve from rigid blocks gives too little displacement": flexible,
        f"have Ts/Tm above {most:.3g}, and are given the reduction at that ratio": period_ratio > most,
        f"have ky/kmax below {curves.min_ky_ratio:g}, where the curve is extrapolated and errs low": (
            cases.ky_g < curves.min_ky_ratio * kmax_g
        ),
    }
