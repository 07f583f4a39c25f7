"""One channel of ground acceleration, in g, whatever file it came from."""

import re
from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.quantities.conversions import UNITS
from regional_hazard.quantities.records import PEAK, TIME_STEP

GRAVITY_CM_S2 = 100 * UNITS["g"].size
MIN_SAMPLES = 2
MAX_SAMPLES = 20_000_000

_VERTICAL = re.compile(
    r"(?<![a-z0-9])(?:(?:acc[a-z]*?)?(?:up|down|dwn|dn|u-?d[12]?|u|v|z[12]?|ver|vrt|vert(?:ical)?)|az"
    # A SEED code of band, instrument and direction, and perhaps a location.
    r"|[b-hlmsuv][ghlnp]z(?:\d\d)?)(?![a-z0-9])",
    re.IGNORECASE,
)
_STEEP_DEG = 45
_DOWN = re.compile(r"(?<![a-z])(?<!up.)(down|dwn|dn)(?![a-z])", re.IGNORECASE)


def names_vertical(component: str) -> bool:
    return _VERTICAL.search(component) is not None


@dataclass(frozen=True, eq=False)
class Record:
    """An accelerogram sampled at equal steps.

    Args:
        acceleration_g: The samples, in g.
        dt_s: The time step, in s.
        file: Where it was read from. Empty by default.
        channel: Its place in the file; by default 1, the first.
        component: Its direction, as the file words it. Empty by default.
        dip_deg: Degrees down from the horizontal, which then decide whether it is vertical. By default `component`
            decides.

    Example:
        >>> import regional_hazard as rh
        >>> record = rh.Record([0.0, 0.2, -0.35, 0.1], dt_s=0.02, component="UP")
        >>> record.npts, record.pga_g, record.is_vertical
        (4, 0.35, True)
    """

    acceleration_g: np.ndarray
    dt_s: float
    file: str = ""
    channel: int = 1
    component: str = ""
    dip_deg: float | None = None

    def __post_init__(self) -> None:
        try:
            samples = np.ma.filled(np.asanyarray(self.acceleration_g, dtype=np.float64), np.nan)
            object.__setattr__(self, "dt_s", float(self.dt_s))
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: the accelerations and the time step must be numbers") from None
        object.__setattr__(self, "acceleration_g", samples)
        if samples.ndim != 1:
            raise InputError(
                f"{self.name}: a record is one row of samples, not an array of shape {samples.shape}"
            )
        if not MIN_SAMPLES <= samples.size <= MAX_SAMPLES:
            raise InputError(
                f"{self.name}: {samples.size:,} samples; a record has from {MIN_SAMPLES} to {MAX_SAMPLES:,}"
            )
        if TIME_STEP.complaint(self.dt_s):
            raise InputError(f"{self.name}: a time step of {self.dt_s:g} s; it must be {TIME_STEP.rule}")
        if not self.pga_g <= PEAK.high:
            first = int(np.argmin(np.abs(samples) <= PEAK.high))
            advice = "; check the units" if np.isfinite(samples[first]) else ""
            raise InputError(f"{self.name}: sample {first + 1} is {samples[first]:g} g{advice}")

    @property
    def name(self) -> str:
        return (self.file or "record") + (f", channel {self.channel}" if self.channel > 1 else "")

    @property
    def npts(self) -> int:
        return self.acceleration_g.size

    @property
    def pga_g(self) -> float:
        return float(np.abs(self.acceleration_g).max())

    @property
    def is_vertical(self) -> bool:
        """Whether the file says so."""
        return names_vertical(self.component) if self.dip_deg is None else abs(self.dip_deg) > _STEEP_DEG

    @property
    def points_down(self) -> bool:
        return _DOWN.search(self.component) is not None
