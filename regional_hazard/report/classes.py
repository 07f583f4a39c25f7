"""The classes of the maps: their colours and precedence.

Ramps darken steadily and the classes without a value lie on the blue side of a yellow-brown ramp, so that
they stay apart under colour blindness.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from regional_hazard.hazard.output_forms import Scale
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


@cache
def steps(scale: Scale) -> list[MapClass]:
    """From the safest to the most hazardous."""
    labels = [
        f"under {scale.edges[0]:g}",
        *(f"{low:g} to {high:g}" for low, high in itertools.pairwise(scale.edges)),
        f"{scale.edges[-1]:g} or more",
    ]
    colours = ramp(COOL if scale.is_shaking else WARM, np.linspace(0, 1, len(labels)))
    return list(map(MapClass, labels[::-1] if scale.falling else labels, colours))
