"""The classes of the maps: their limits, colours and precedence.

Ramps darken steadily and the classes without a value lie on the blue side of a yellow-brown ramp, so that
they stay apart under colour blindness.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from regional_hazard.report.drawing import ramp
from regional_hazard.slopes.status import Status

WARM = ("#fdfadf", "#fde592", "#fbc04f", "#ef8a20", "#cc520c", "#93300a", "#521a08")
COOL = ("#fbfde0", "#c9e8b4", "#72c5bc", "#2c94bd", "#27559f", "#131f5c")


class MapClass(NamedTuple):
    label: str
    colour: str | None
    """None lets the hatching show."""


NODATA = MapClass("No data", None)
UNSTABLE = MapClass("Statically unstable", "#b25ad6")
TOO_STRONG = MapClass("Out of range: stronger slope", "#bfe0f5")
TOO_WEAK = MapClass("Out of range: weaker slope", "#123f8c")
OUTSIDE = MapClass("Out of range on a branch", TOO_WEAK.colour)

STATUS_CLASSES = {
    Status.USABLE: MapClass("Usable", WARM[0]),
    Status.UNSTABLE: UNSTABLE,
    Status.NODATA: MapClass("A layer has no data", None),
    Status.NOT_COVERED: MapClass("Beyond a layer's cover", "#56b4e9"),
    Status.IMPOSSIBLE: MapClass("Impossible value in a layer", "#111111"),
    Status.NO_SHAKING: MapClass("Beyond the recorded shaking", "#e69f00"),
    Status.WATER: MapClass("Water", "#0072b2"),
}


@dataclass(frozen=True)
class Scale:
    """Classes of values. Each holds its lower limit."""

    heading: str
    edges: tuple[float, ...]
    colours: tuple[str, ...] = WARM
    falling: bool = False
    """Low values are the hazardous ones."""

    @cached_property
    def steps(self) -> list[MapClass]:
        """From the safest to the most hazardous."""
        labels = [
            f"under {self.edges[0]:g}",
            *(f"{low:g} to {high:g}" for low, high in itertools.pairwise(self.edges)),
            f"{self.edges[-1]:g} or more",
        ]
        colours = ramp(self.colours, np.linspace(0, 1, len(labels)))
        return list(map(MapClass, labels[::-1] if self.falling else labels, colours))


DISPLACEMENT = Scale("Displacement (cm)", (0.1, 1, 5, 15, 30, 100))
PROBABILITY = Scale("Probability", (0.01, 0.05, 0.1, 0.25, 0.5, 0.75))
FAILURE = Scale("Probability of failure", (0.01, 0.02, 0.05, 0.1, 0.2, 0.3))
CRITICAL_ACCELERATION = Scale("Critical acceleration (g)", (0.05, 0.1, 0.15, 0.2, 0.3, 0.5), falling=True)
SLOPE = Scale("Slope (degrees)", (5, 10, 20, 30, 40, 50))

_SHAKING_EDGES = {
    "g": (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.2),
    "cm/s": (2, 5, 10, 15, 20, 30, 40, 60, 80, 120),
    "m/s": (0.03, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20),
    "s": (0.2, 0.4, 0.6, 1, 2, 5, 10, 20, 40, 80),
}


def shaking_scale(measure: str, unit: str) -> Scale:
    return Scale(f"{measure} ({unit})", _SHAKING_EDGES[unit], COOL)
