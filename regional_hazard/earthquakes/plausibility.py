"""What in a source or a rupture suggests a slip of unit or of typing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from regional_hazard.earthquakes.placing import place
from regional_hazard.earthquakes.recurrence import Recurrence, stored_moment_n_m
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.job.recurrence import RIGIDITY_GPA, RecurrenceSection
from regional_hazard.job.sources import DistributedEntry, FaultSection, is_subduction
from regional_hazard.quantities import earthquakes as usual
from regional_hazard.quantities.quantity import Quantity
from regional_hazard.slopes.frame import Frame

LONGEST_SEGMENT = "the longest step of the trace"


class Doubt(NamedTuple):
    what: str
    value: float
    quantity: Quantity

    @property
    def kind(self) -> tuple[str, str | None]:
        """Doubts of one kind share a warning."""
        return self.what, self.quantity.doubt(self.value)

    def __str__(self) -> str:
        return self.quantity.questioned(self.what, self.value)


def _unusual(*readings: tuple[str, float | None, Quantity]) -> Iterator[Doubt]:
    return (
        Doubt(what, value, quantity)
        for what, value, quantity in readings
        if value is not None and quantity.doubt(value)
    )


def source_doubts(
    section: FaultSection | DistributedEntry, recurrence: Recurrence, frame: Frame
) -> list[Doubt]:
    """The likeliest cause first. A slip in a key also makes the slip rate unusual, which is then not mentioned."""
    doubts = list(_unusual(("b", getattr(section.recurrence, "b", None), usual.B_VALUE)))
    if isinstance(section, FaultSection):
        doubts += plane_doubts(section, frame)
        return doubts or _slip_doubts(section, section.recurrence, recurrence, frame)
    planes = section.nodal_planes
    doubts += _unusual(("the steepest dip_deg", max(plane.dip_deg for plane in planes), usual.DIP))
    frequent = recurrence.total_rate - float(recurrence.rate_below(5.0))
    return [*doubts, *_unusual(("the rate of magnitude 5 and above", frequent, usual.RATE_FROM_MAGNITUDE_5))]


def plane_doubts(section: FaultSection | EarthquakeSection, frame: Frame) -> list[Doubt]:
    rake_deg = section.rake_deg
    doubts = list(
        _unusual(("rake_deg", abs(rake_deg) if rake_deg and rake_deg % 1 else None, usual.STRIKE_SLIP_RAKE))
    )
    if not section.trace:
        return doubts
    steps_km, width_km = _size_km(section, frame)
    segment = usual.SUBDUCTION_SEGMENT if is_subduction(section.tectonic_region) else usual.SEGMENT
    doubts += list(_unusual(("dip_deg", section.dip_deg, usual.DIP), ("the width", width_km, usual.WIDTH)))[
        :1
    ]
    return [*doubts, *_unusual((LONGEST_SEGMENT, steps_km.max(), segment))]


def _size_km(section: FaultSection | EarthquakeSection, frame: Frame) -> tuple[np.ndarray, float]:
    """The steps of the trace, and the width down dip."""
    assert section.trace and section.dip_deg and section.upper_depth_km is not None
    assert section.lower_depth_km is not None
    width_km = (section.lower_depth_km - section.upper_depth_km) / np.sin(np.radians(section.dip_deg))
    return abs(np.diff(place(frame, section.trace, section.crs))), float(width_km)


def _slip_doubts(
    section: FaultSection, law: RecurrenceSection, recurrence: Recurrence, frame: Frame
) -> list[Doubt]:
    if given := getattr(law, "slip_rate_mm_yr", None):
        reading = "slip_rate_mm_yr", given, usual.SLIP_RATE
    else:
        steps_km, width_km = _size_km(section, frame)
        implied = recurrence.moment_rate_n_m / stored_moment_n_m(RIGIDITY_GPA, steps_km.sum() * width_km, 1)
        reading = "the slip rate that the recurrence implies", implied, usual.IMPLIED_SLIP_RATE
    is_slow_by_nature = "stable" in section.tectonic_region and reading[1] < reading[2].usual_low
    return [] if is_slow_by_nature else list(_unusual(reading))
