"""The values that an accelerogram's samples and time step can take, and those that suggest a slip."""

from dataclasses import replace

from regional_hazard.quantities.motion import MEASURES
from regional_hazard.quantities.quantity import Quantity

TIME_STEP = Quantity(
    1e-6, 1, "from 1e-06 to 1 s", usual_high=0.1, high_hint="are its times in seconds?", unit="s"
)

# A record may be read in order to be scaled, so far more is possible than for the PGA at a site.
PEAK = replace(MEASURES["PGA"], high=1000, rule="at most 1,000 g", usual_high=5, high_hint="check its units")

# Where the user names the unit, a slip is likelier than a record that is among the strongest ever made, or
# too weak to move any slope. Samples in g that are taken for gal or mg fall below the lower limit.
PEAK_IN_GIVEN_UNITS = replace(
    PEAK,
    usual_low=0.005,
    low_hint="are the samples in a larger unit, such as g or m/s²?",
    usual_high=2,
    high_hint="are the samples in a smaller unit, such as m/s² or cm/s²?",
)
