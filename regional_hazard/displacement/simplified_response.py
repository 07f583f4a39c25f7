"""The response of a sliding mass by the simplified method's first curve, and the limits of its curves."""

import numpy as np

from regional_hazard.displacement.cases import Cases
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.displacement.simplified import Curves

_NEARLY_RIGID_S = 0.3


def respond(model: DisplacementModel, cases: Cases) -> tuple[np.ndarray, dict[str, np.ndarray]]:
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
