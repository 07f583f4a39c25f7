"""The spectral periods at which residuals are drawn or shaking is recorded, and interpolation between them.

Where the slopes' period varies over the map, so does that of the SA which drives them. A value at a period T
between T₁ and T₂ is (1 − t) times that at T₁ plus t times that at T₂, with t = ln(T / T₁) / ln(T₂ / T₁).
"""

from collections.abc import Sequence

import numpy as np

from regional_hazard.hazard.study.models import Motion
from regional_hazard.shaking.measures import Measure

_FIELD_PERIODS_S = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 5, 7.5, 10])
_FEW = 4


def field_measures(motion: Motion, slope_periods_s: np.ndarray | None) -> list[Measure]:
    """The measures that get residual fields for a motion: its own periods if few, or fixed ones around them."""
    if motion.follows is None:
        return [motion.measure]
    periods_s = np.unique(motion.periods_s(slope_periods_s).round(6))
    if len(periods_s) > _FEW:
        positive = periods_s[periods_s > 0]
        first = max(int(np.searchsorted(_FIELD_PERIODS_S, positive[0], side="right")) - 1, 0)
        bracketing_s = _FIELD_PERIODS_S[first : np.searchsorted(_FIELD_PERIODS_S, positive[-1]) + 1]
        periods_s = np.concatenate([periods_s[periods_s == 0], bracketing_s])
    return [Measure.spectral(float(period_s)) for period_s in periods_s]


def shares_of(motion: Motion, slope_periods_s: np.ndarray | None, known: Sequence[Measure]) -> np.ndarray:
    """Each known measure's part in a motion, linear in ln T: [known, slopes], or [known, 1] where all are alike."""
    if motion.follows is None and motion.measure in known:
        return np.array([[float(measure == motion.measure)] for measure in known])
    periods_s = motion.periods_s(slope_periods_s)
    spectral = sorted(measure for measure in known if measure.kind == "SA")
    ln_known_s = np.log([measure.period_s for measure in spectral])
    shares = np.zeros((len(known), len(periods_s)))
    for measure, pick in zip(spectral, np.eye(len(spectral)), strict=True):
        shares[known.index(measure)] = np.interp(np.log(np.maximum(periods_s, 1e-9)), ln_known_s, pick)
    if Measure("PGA") in known:
        shares[:, periods_s == 0] = 0
        shares[known.index(Measure("PGA")), periods_s == 0] = 1
    return shares
