"""Every property of the ground that may vary from cell to cell, declared once.

From a declaration follow the key of [slopes] and its entry in the job's schema, the checks of its values, how a raster
of it is resampled, whether a table of geology may give it, whether logic-tree branches may differ in it, and whether
it travels with the cells into the hazard calculation.
"""

from dataclasses import dataclass
from enum import Enum, auto

from regional_hazard.quantities.quantity import Quantity

_TINY = 1e-6


class Role(Enum):
    TERRAIN = auto()
    """One way to give the slope angle."""
    CRITICAL_ACCELERATION = auto()
    STRENGTH = auto()
    """With the slope angle, these give the critical acceleration: the arguments of `slopes/mechanics.py`."""
    SITE = auto()
    """Shapes the shaking: the arguments of `shaking.sites.Sites`. A cell without a value has no shaking."""
    SLIDING_MASS = auto()
    """Read by displacement models. A cell without a value still has its shaking."""


@dataclass(frozen=True)
class CellLayer:
    role: Role
    description: str
    quantity: Quantity
    """Its possible values, and those that suggest a mistake in units. The unit is in the layer's key."""
    changes_at_contacts: bool = False
    """Then a raster is resampled to its nearest value, since a mean of two rocks is neither."""


CELL_LAYERS = {
    "dem": CellLayer(
        Role.TERRAIN,
        "Heights, from which slopes are taken.",
        Quantity(-11_000, 9_000, "from -11,000 to 9,000 m", high_hint="are the heights in metres?"),
    ),
    "slope_deg": CellLayer(
        Role.TERRAIN,
        "The slope angle, in place of a DEM.",
        Quantity(
            0, 90, "from 0 to 90",
            1.6, "is it in radians, or rise over run, or from heights in the wrong unit?",
            80, "check the units of heights and slopes, the CRS, and any value that stands for nodata",
        ),
    ),
    "slope_gradient": CellLayer(
        Role.TERRAIN,
        "The slope as rise over run, in place of a DEM.",
        Quantity(0, 1e6, "0 or more", usual_high=5.7, high_hint="is it in degrees or %?"),
    ),
    "critical_acceleration_g": CellLayer(
        Role.CRITICAL_ACCELERATION,
        "The critical (yield) acceleration, in place of strengths.",
        Quantity(-5, 1e30, "-5 or more", usual_high=5, high_hint="is it in % g, m/s² or cm/s²?"),
        changes_at_contacts=True,
    ),
    "cohesion_kpa": CellLayer(
        Role.STRENGTH,
        "Effective cohesion.",
        Quantity(0, 1e9, "0 or more", 0.2, "is it in MPa?", 500, "is it in Pa?"),
        changes_at_contacts=True,
    ),
    "friction_deg": CellLayer(
        Role.STRENGTH,
        "Effective friction angle.",
        Quantity(0, 89.9, "from 0 to below 90", 1.6, "is it in radians, or a tangent?", 60, "is it in degrees?"),
        changes_at_contacts=True,
    ),
    "unit_weight_kn_m3": CellLayer(
        Role.STRENGTH,
        "Unit weight of the sliding slab.",
        Quantity(
            _TINY, 100, "above 0 and at most 100",
            8, "is it a density in g/cm³?",
            35, "is it in kg/m³, N/m³ or lb/ft³?",
        ),
        changes_at_contacts=True,
    ),
    "thickness_m": CellLayer(
        Role.STRENGTH,
        "Thickness of the slab, measured normal to the slope.",
        Quantity(_TINY, 1e4, "above 0 and at most 10,000", usual_high=50, high_hint="is it in cm?"),
    ),
    "saturation": CellLayer(
        Role.STRENGTH,
        "The share of the slab's thickness that is below the water table, 0 to 1.",
        Quantity(0, 1, "from 0 to 1", high_hint="is it in per cent?"),
    ),
    "vs30_m_s": CellLayer(
        Role.SITE,
        "Average shear-wave velocity of the top 30 m.",
        Quantity(10, 6_000, "from 10 to 6,000 m/s", 90, "is it in m/s?", 2_500, "is it in ft/s?"),
    ),
    "period_s": CellLayer(
        Role.SLIDING_MASS,
        "Fundamental period of the sliding mass, for flexible-block models.",
        Quantity(0, 20, "from 0 to 20", usual_high=3, high_hint="is it a frequency in Hz?"),
    ),
    "depth_ratio": CellLayer(
        Role.SLIDING_MASS,
        "Depth of the sliding surface over the height of the slope, for models that use it.",
        Quantity(0, 1, "from 0 to 1", high_hint="is it in per cent?"),
    ),
    "z1_m": CellLayer(
        Role.SITE,
        "Depth to a shear-wave velocity of 1 km/s. By default each model infers it from Vs30.",
        Quantity(0, 20_000, "from 0 to 20,000", 3, "is it in km?"),
    ),
    "z25_km": CellLayer(
        Role.SITE,
        "Depth to a shear-wave velocity of 2.5 km/s. By default each model infers it from Vs30.",
        Quantity(0, 30, "from 0 to 30", high_hint="is it in metres?"),
    ),
}  # fmt: skip


def keys_of(*roles: Role) -> tuple[str, ...]:
    return tuple(key for key, layer in CELL_LAYERS.items() if layer.role in roles)


QUANTITIES = {key: layer.quantity for key, layer in CELL_LAYERS.items()}
STRENGTH_KEYS = keys_of(Role.STRENGTH)
HAZARD_KEYS = keys_of(Role.SITE, Role.SLIDING_MASS)
"""Those that travel with the cells. They can shape the shaking, which branches share, so no branch may change one."""
