"""The values of a source or a rupture that suggest a slip. What is impossible is refused by the job's schema."""

import math

from regional_hazard.quantities.quantity import Quantity

B_VALUE = Quantity(usual_high=1.8, high_hint="is it β, which is b × ln 10?")
DIP = Quantity(usual_low=math.pi / 2 + 0.01, low_hint="is it in radians?", unit="degrees")
STRIKE_SLIP_RAKE = Quantity(usual_low=math.pi + 0.01, low_hint="is it in radians?", unit="degrees")
"""Asked only of a rake that is not a whole number."""

WIDTH = Quantity(usual_high=500, high_hint="check dip_deg and the depths, which are in km", unit="km")
_VERTEX = "is a coordinate mistyped?"
SEGMENT = Quantity(usual_high=500, high_hint=_VERTEX, unit="km")
SUBDUCTION_SEGMENT = Quantity(usual_high=1400, high_hint=_VERTEX, unit="km")
HYPOCENTRE_OFFSET = Quantity(usual_high=50, high_hint="check its coordinates and their order", unit="km")

# The fastest plate boundaries close at about 200 mm a year. Faults of stable continents may be as slow as they like.
SLIP_RATE = Quantity(
    usual_low=0.01,
    low_hint="is it in m a year?",
    usual_high=200,
    high_hint="is it in mm a year?",
    unit="mm/yr",
)
IMPLIED_SLIP_RATE = Quantity(
    usual_low=SLIP_RATE.usual_low,
    low_hint="check the recurrence (a is a logarithm, not a rate) and the fault's size",
    usual_high=SLIP_RATE.usual_high,
    high_hint="check the recurrence (a rate is per year, not a return period) and the fault's size",
    unit="mm/yr",
)
RATE_FROM_MAGNITUDE_5 = Quantity(
    usual_high=20, high_hint="is a rate given as a return period, or for many years?", unit="a year"
)
