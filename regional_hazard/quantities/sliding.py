"""The values that the slope of one analysis can have, and the levels at which results are asked for."""

import math
from dataclasses import replace

from regional_hazard.quantities.cell_layers import QUANTITIES
from regional_hazard.quantities.motion import MEASURES
from regional_hazard.quantities.quantity import Quantity


def _between(low: float, high: float, usual: Quantity) -> Quantity:
    return replace(usual, low=low, high=high, rule=f"from {low:g} to {high:g}", above_low=False)


# A map has flat, strong ground with several g. Nobody singles out such a slope for an analysis.
KY = replace(
    QUANTITIES["critical_acceleration_g"],
    low=0, high=10, rule="above 0 and at most 10 g", above_low=True, usual_high=1.5, unit="g",
)  # fmt: skip
PERIOD = replace(QUANTITIES["period_s"], unit="s")
DEPTH_RATIO = replace(_between(0, 10, QUANTITIES["depth_ratio"]), usual_high=2)
HEIGHT = Quantity(0, 2000, "from 0 to 2,000 m", usual_high=1000, high_hint="is it in cm or mm?", unit="m")
SHEAR_VELOCITY = Quantity(
    10, 5000, "from 10 to 5,000 m/s", 30, "is it in km/s?", 4000, "is it in ft/s or cm/s?", "m/s"
)
_FRICTION = _between(0, 10, Quantity(usual_high=2, high_hint="is it an angle, rather than its tangent?"))

# Unlike a regression, a sliding block can be followed for any slope, so these limits are those of single precision.
BLOCK = {
    "ky_g": _between(1e-6, 1e6, KY),
    "scale_factor": _between(1e-6, 1e6, Quantity()),
    "height_m": _between(1e-3, 1e5, HEIGHT),
    "period_s": _between(1e-4, 1e3, PERIOD),
    "vs_slope_mps": _between(1, 1e5, SHEAR_VELOCITY),
    # A huge velocity is a way to ask for a rigid base.
    "vs_base_mps": _between(1, math.inf, replace(SHEAR_VELOCITY, usual_high=math.inf)),
    # USGS SLAMMER's own cases have negative material damping, which offsets that of the base.
    "damping_ratio": _between(
        -0.2, 0.99,
        Quantity(
            usual_low=0.002, low_hint="was a fraction given as per cent?",
            usual_high=0.4, high_hint="is it in per cent?",
        ),
    ),
    "reference_strain_percent": _between(
        1e-6, 1e6, Quantity(usual_low=0.005, low_hint="is it a fraction, rather than per cent?", unit="%")
    ),
    "slope_deg": _between(0, 89, Quantity(usual_low=1, low_hint="is it in radians, or rise over run?")),
    "static_friction": _FRICTION,
    "kinetic_friction": _FRICTION,
}  # fmt: skip
SCALED_PGA = replace(MEASURES["PGA"], high_hint="is the factor in per cent, or the record in another unit?")

DISPLACEMENT = Quantity(0, 1e6, "from 0 to 1,000,000 cm", unit="cm")
ALLOWABLE_DISPLACEMENT = Quantity(
    0, 1e4, "above 0 and at most 10,000 cm", 0.5, "is it in metres?", unit="cm", above_low=True
)

# Single small levels are common, so these are asked of the largest in a list.
LARGEST_DISPLACEMENT = Quantity(usual_low=1, low_hint="are they in metres?", unit="cm")
LARGEST_PERCENTILE = Quantity(
    usual_low=math.nextafter(1, 2), low_hint="percentiles are in per cent; are they fractions?"
)
_CHANCES = "are they chances or rates, rather than years? 10 % in 50 years is 475"
LONGEST_RETURN_PERIOD = Quantity(usual_low=math.nextafter(10, 11), low_hint=_CHANCES, unit="yr")
RETURN_PERIOD = Quantity(usual_low=1, low_hint=_CHANCES, unit="yr")
