"""What a map of recorded shaking can hold, besides the measures themselves."""

from regional_hazard.quantities.quantity import Quantity

SIGMA_LN = Quantity(
    0, rule="0 or more", usual_low=0.1, usual_high=2, high_hint="is it of the natural logarithm?"
)
"""The standard deviation of ln shaking. It falls to 0 at a station, so `usual_low` is for a whole map's median."""

LEAST_PGV_PER_PGA_BY_MAGNITUDE = ((0, 10), (5.5, 25))
"""From each magnitude up, the cm/s per g below which a PGV that is small enough to be a logarithm probably is one."""
