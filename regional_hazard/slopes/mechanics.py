"""The infinite slope (Jibson, Harp & Michael 2000, Eng. Geol. 58, 271-289).

    FS = c / (γ t sin α) + (tan φ / tan α) (1 − m γw / γ),    critical acceleration = (FS − 1) sin α

The thickness t is measured normal to the slope, and the acceleration acts parallel to it.
"""

import numpy as np
from numpy.typing import ArrayLike


def critical_acceleration_g(
    slope_deg: ArrayLike,
    *,
    cohesion_kpa: ArrayLike,
    friction_deg: ArrayLike,
    unit_weight_kn_m3: ArrayLike,
    thickness_m: ArrayLike,
    saturation: ArrayLike,
    water_unit_weight_kn_m3: float = 9.81,
) -> np.ndarray:
    """0 or less where the slope is statically unstable. Multiplied out, so that level ground has a value."""
    slope, friction, weight = _radians(slope_deg), _radians(friction_deg), np.asarray(unit_weight_kn_m3)
    effective_share = 1 - np.asarray(saturation) * water_unit_weight_kn_m3 / weight
    # NumPy vectorises the sine and the cosine on more processors than it does the tangent.
    grip = np.sin(friction) / np.cos(friction) * effective_share
    return np.asarray(cohesion_kpa) / (weight * thickness_m) + grip * np.cos(slope) - np.sin(slope)


def factor_of_safety(slope_deg: ArrayLike, critical_acceleration_g: ArrayLike) -> np.ndarray:
    """Infinite on level ground."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 + np.asarray(critical_acceleration_g) / np.sin(_radians(slope_deg))


def acceleration_at_safety_g(slope_deg: ArrayLike, factor_of_safety: float) -> np.ndarray:
    """The critical acceleration of a slope with that factor of safety."""
    return (factor_of_safety - 1) * np.sin(_radians(slope_deg))


def _radians(degrees: ArrayLike) -> np.ndarray:
    return np.asarray(degrees) * (np.pi / 180)
