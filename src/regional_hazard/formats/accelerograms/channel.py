"""What each format's reader gives: samples as they are stored, with whatever the file says of them."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError


class NotAnAccelerogram(InputError):
    """A sound file of another kind, such as a velocity history or a table of stations."""


@dataclass(frozen=True, eq=False)
class Channel:
    samples: np.ndarray
    dt_s: float | None
    units: str | None
    """A key of `units.IN_G`."""
    component: str = ""


def not_acceleration(place: object, quantity: str) -> NotAnAccelerogram:
    return NotAnAccelerogram(f"{place} holds {quantity}, not acceleration; give the acceleration file")
