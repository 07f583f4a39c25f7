"""The values that each property of the ground can take, and those that suggest a mistake in units."""

from regional_hazard.quantities.quantity import Quantity

_TINY = 1e-6

QUANTITIES = {
    "dem": Quantity(-11_000, 9_000, "from -11,000 to 9,000 m", high_hint="are the heights in metres?"),
    "slope_deg": Quantity(
        0, 90, "from 0 to 90",
        1.6, "is it in radians, or rise over run, or from heights in the wrong unit?",
        80, "check the units of heights and slopes, the CRS, and any value that stands for nodata",
    ),
    "slope_gradient": Quantity(0, 1e6, "0 or more", usual_high=5.7, high_hint="is it in degrees or %?"),
    "critical_acceleration_g": Quantity(
        -5, 1e30, "-5 or more", usual_high=5, high_hint="is it in % g, m/s² or cm/s²?"
    ),
    "cohesion_kpa": Quantity(0, 1e9, "0 or more", 0.2, "is it in MPa?", 500, "is it in Pa?"),
    "friction_deg": Quantity(
        0, 89.9, "from 0 to below 90", 1.6, "is it in radians, or a tangent?", 60, "is it in degrees?"
    ),
    "unit_weight_kn_m3": Quantity(
        _TINY, 100, "above 0 and at most 100",
        8, "is it a density in g/cm³?",
        35, "is it in kg/m³, N/m³ or lb/ft³?",
    ),
    "thickness_m": Quantity(
        _TINY, 1e4, "above 0 and at most 10,000", usual_high=50, high_hint="is it in cm?"
    ),
    "saturation": Quantity(0, 1, "from 0 to 1", high_hint="is it in per cent?"),
    "vs30_m_s": Quantity(
        10, 6_000, "from 10 to 6,000 m/s", 90, "is it in m/s?", 2_500, "is it in ft/s?"
    ),
    "period_s": Quantity(0, 20, "from 0 to 20", usual_high=3, high_hint="is it a frequency in Hz?"),
    "depth_ratio": Quantity(0, 1, "from 0 to 1", high_hint="is it in per cent?"),
    "z1_m": Quantity(0, 20_000, "from 0 to 20,000", 3, "is it in km?"),
    "z25_km": Quantity(0, 30, "from 0 to 30", high_hint="is it in metres?"),
}  # fmt: skip
