"""The larger horizontal component of shaking against the geometric mean of the two.

Beyer, K. & Bommer, J. J. (2006). Relationships between median values and between aleatory variabilities for different
definitions of the horizontal component of motion. Bulletin of the Seismological Society of America 96(4A), 1512-1522:
tables 2 and 3 and equation 10, as ShakeMap codes them (shakelib/conversions/imc/beyer_bommer_2006.py).
"""

import numpy as np

_PEAK_RATIO = 1.1
_PERIODS_S, _SPECTRAL_RATIOS = (0.15, 0.8), (1.1, 1.2)


def larger_over_geometric_mean(period_s: float | None) -> float:
    """The median ratio for SA, linear in ln period between two constants; for PGA and PGV the period is None."""
    if period_s is None:
        return _PEAK_RATIO
    return float(np.interp(np.log(period_s), np.log(_PERIODS_S), _SPECTRAL_RATIOS))
