"""What is known of the slopes in a sliding-block analysis, and what each method needs of it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError, suggest
from regional_hazard.quantities.sliding import BLOCK, SCALED_PGA

METHODS = ("rigid", "decoupled", "coupled", "extended")
DEFAULT_DAMPING_RATIO = 0.05

_FLEXIBLE = {
    "height_m",
    "period_s",
    "vs_slope_mps",
    "vs_base_mps",
    "damping_ratio",
    "reference_strain_percent",
}
INPUTS = {
    "rigid": {"scale_factor", "ky_g"},
    "decoupled": {"scale_factor", "ky_g", *_FLEXIBLE},
    "coupled": {"scale_factor", "ky_g", *_FLEXIBLE},
    "extended": {"scale_factor", "slope_deg", "static_friction", "kinetic_friction"},
}
_HINTS = {
    "ky_g": "; a slope without a positive critical acceleration fails without any shaking",
    "damping_ratio": "; it is a fraction, such as 0.05",
    "period_s": "; use the rigid method for a period of 0",
    "static_friction": "; it is the tangent of the friction angle",
    "kinetic_friction": "; it is the tangent of the friction angle",
}


class SlopeError(InputError):
    """A fault in one slope. `index` is its place in the flattened array that was at fault."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def refuse(wrong: np.ndarray, message: Callable[[Callable[[np.ndarray], float]], str]) -> None:
    """Raise for the first wrong slope. `message` gets a function that picks its value from an array."""
    if wrong.any():
        index = int(np.argmax(wrong))
        raise SlopeError(message(lambda values: np.broadcast_to(values, wrong.shape).flat[index]), index)


@dataclass(frozen=True)
class Slopes:
    """Arrays that broadcast together, with records along the first axis. NaN is nodata, and gives NaN."""

    ky_g: ArrayLike | None = None
    scale_factor: ArrayLike | None = None
    height_m: ArrayLike | None = None
    period_s: ArrayLike | None = None
    """4 H / Vs at small strain, in place of the height."""
    vs_slope_mps: ArrayLike | None = None
    vs_base_mps: ArrayLike | None = None
    """Without it the base is rigid, and adds no damping."""
    damping_ratio: ArrayLike | None = None
    reference_strain_percent: ArrayLike | None = None
    """With it the soil is equivalent-linear."""
    slope_deg: ArrayLike | None = None
    static_friction: ArrayLike | None = None
    kinetic_friction: ArrayLike | None = None
    """The static friction unless given."""

    def question(self) -> None:
        """Warns of values that suggest a slip of unit. It is for a user's own slopes, and not for a map's cells."""
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None:
                BLOCK[field.name].question_any(field.name, _numbers(field.name, value))

    def checked(self, method: str) -> dict[str, np.ndarray]:
        """Those given, as float64 arrays, once they are known to suit the method."""
        if method not in METHODS:
            raise InputError(f"unknown method '{method}'; {suggest(str(method), METHODS)}")
        given = {
            field.name: _numbers(field.name, value)
            for field in fields(self)
            if (value := getattr(self, field.name)) is not None
        }
        if unused := [name for name in given if name not in INPUTS[method]]:
            users = " or ".join(other for other in METHODS if unused[0] in INPUTS[other])
            raise SlopeError(f"the {method} method does not use {unused[0]}; the {users} method does")
        for name in ("slope_deg", "static_friction") if method == "extended" else ("ky_g",):
            if name not in given:
                raise SlopeError(f"the {method} method needs {name}")
        if "height_m" in INPUTS[method]:
            if ("height_m" in given) == ("period_s" in given):
                raise SlopeError(f"the {method} method needs either height_m with vs_slope_mps, or period_s")
            for name in ("height_m", "vs_base_mps", "reference_strain_percent"):
                if name in given and "vs_slope_mps" not in given:
                    raise SlopeError(f"{name} needs vs_slope_mps too")
        return {"scale_factor": np.ones(())} | given


def raised_peak_g(scale_factor: Any, pga_g: Any) -> Any:
    """Weak records take large factors, so it is the scaled peak that shows a slip; 0 where it is not raised."""
    return pga_g * scale_factor * (scale_factor > 1)


def question_scaling(scale_factor: Any, pga_g: Any) -> None:
    """The two broadcast together."""
    SCALED_PGA.question_any("after scale_factor, a record's peak", raised_peak_g(scale_factor, pga_g))


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        values = np.ma.filled(np.asanyarray(given, np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers") from None
    if not values.size:
        raise InputError(f"{name} has no values")
    refuse(
        BLOCK[name].impossible(values),
        lambda at: f"{name} must be {BLOCK[name].rule}, not {at(values):g}{_HINTS.get(name, '')}",
    )
    return values
