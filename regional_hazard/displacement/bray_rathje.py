"""What goes with Bray & Rathje (1998): motions on rock from the earthquake, and Stewart et al.'s screen."""

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.catalogue import MODELS
from regional_hazard.shaking.scenarios import predict_ground_motion

_ROCK_VS30_M_S = 760.0
# AS96's table rounds ln(D5-95 / D5-75) to 0.845, while this method evaluates the polynomial behind it.
_UNROUNDING = float(np.polyval([-0.0262, 0.552, -0.532], np.log(18))) - 0.845


def rock_mean_period_s(magnitude: ArrayLike, distance_km: ArrayLike) -> np.ndarray:
    """The median that SLAMMER used with this method."""
    return 0.411 + 0.0837 * (np.minimum(magnitude, 7.25) - 6) + 0.00208 * np.asarray(distance_km)


def rock_duration_s(magnitude: ArrayLike, distance_km: ArrayLike) -> np.ndarray:
    """The median 5-95 % duration of Abrahamson & Silva (1996)."""
    moments = predict_ground_motion("AS96", "D595", mag=magnitude, rrup=distance_km, vs30=_ROCK_VS30_M_S)
    return np.exp(moments.ln_median + _UNROUNDING)


def screening_factor(
    pga_rock_g: ArrayLike, response_factor: ArrayLike, d595_s: ArrayLike, allowable_cm: ArrayLike
) -> np.ndarray:
    """The median f_eq of Stewart et al. (2003): the seismic coefficient over PGA on rock.

    It is the displacement relation solved for ky, with the whole surface acceleration acting on the mass.
    """
    intercept, slope, _ = MODELS["BR98"].coefficients
    factor = np.asarray(response_factor)
    with np.errstate(divide="ignore"):
        return factor / slope * (intercept - np.log10(allowable_cm / (factor * pga_rock_g * d595_s)))
