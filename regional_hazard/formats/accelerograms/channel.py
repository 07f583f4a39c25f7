"""What each format's reader gives: samples as they are stored, with whatever the file says of them."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError, log


class NotAnAccelerogram(InputError):
    """A sound file of another kind, such as a velocity history or a table of stations."""


@dataclass(frozen=True, eq=False)
class Channel:
    samples: np.ndarray
    dt_s: float | None
    units: str | None
    """A key of `units.IN_G`."""
    component: str = ""
    dip_deg: float | None = None


def not_acceleration(place: object, quantity: str) -> NotAnAccelerogram:
    return NotAnAccelerogram(f"{place} holds {quantity}, not acceleration; give the acceleration file")


def warn_uncorrected(path: object) -> None:
    log.warning(f"{path} is an uncorrected record; consider a baseline correction and a band-pass")


def check_peak(place: object, samples: np.ndarray, stated: float, rounding: float, unit: str) -> None:
    """Warns where the samples do not bear out the peak that the header states."""
    peak = float(np.abs(samples).max(initial=0))
    if abs(peak - abs(stated)) > 0.01 * abs(stated) + rounding:
        log.warning(f"{place}: the samples peak at {peak:.3f} {unit}, but the header says {abs(stated):g}")
