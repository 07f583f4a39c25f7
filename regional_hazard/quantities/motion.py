"""The values that measures of shaking can take, and those that suggest a mistake in units."""

from dataclasses import replace

from regional_hazard.quantities.quantity import Quantity

_PER_CENT_G = "is it in % g, m/s² or cm/s²?"

# The usual limits leave room above the largest of 1,549 real components: 1.8 g, 270 cm/s, 23 m/s, 2.1 s and 135 s.
MEASURES = {
    "PGA": Quantity(0, 10, "from 0 to 10 g", usual_high=3, high_hint=_PER_CENT_G, unit="g"),
    "SA": Quantity(0, 50, "from 0 to 50 g", usual_high=10, high_hint=_PER_CENT_G, unit="g"),
    "PGV": Quantity(0, 2000, "from 0 to 2,000 cm/s", usual_high=600, high_hint="is it in mm/s?", unit="cm/s"),
    "Ia": Quantity(0, 500, "from 0 to 500 m/s", usual_high=50, high_hint="is it in cm/s?", unit="m/s"),
    "Tm": Quantity(
        0, 20, "above 0 and at most 20 s",
        usual_high=3, high_hint="is it a frequency in Hz?", unit="s", above_low=True,
    ),
    "D595": Quantity(
        0, 2000, "above 0 and at most 2,000 s",
        usual_high=400, high_hint="is it in seconds?", unit="s", above_low=True,
    ),
}  # fmt: skip

# Real motions give tens to hundreds, and a slip of units moves the ratio a hundredfold.
PGV_PER_PGA = Quantity(
    usual_low=4,
    low_hint="real shaking gives tens to hundreds; is PGV in m/s or a logarithm, or PGA in % g?",
    usual_high=2000,
    high_hint="real shaking gives tens to hundreds; is PGV in mm/s, or PGA not in g?",
    unit="cm/s per g",
)
# Those same components give from 2 to 103.
IA_PER_PGA_SQUARED = Quantity(
    usual_low=0.3,
    low_hint="real shaking gives from 2 to 100; is PGA in % g or m/s², or Arias intensity not in m/s?",
    usual_high=250,
    high_hint="real shaking gives from 2 to 100; is Arias intensity in cm/s?",
    unit="m/s per g²",
)

# What a user asks for is shaking that could move a slope, which is a narrower range than all that is recorded.
DESIGN_MEASURES = MEASURES | {
    "PGA": replace(MEASURES["PGA"], rule="above 0 and at most 10 g", above_low=True, usual_high=2),
    "PGV": replace(MEASURES["PGV"], usual_low=3, low_hint="is it in m/s?"),
}

MAGNITUDE = Quantity(2, 10, "from 2 to 10")
DISTANCE = Quantity(0, 5000, "from 0 to 5,000 km", usual_high=1000, high_hint="is it in metres?", unit="km")
RAKE = Quantity(-180, 360, "from -180 to 360 degrees", unit="degrees")
