"""What the integration and the simulation of one given earthquake have in common."""

from dataclasses import replace

import numpy as np

from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.hazard.study.study import Study

LARGEST_CM = 1e6
"""No displacement in one earthquake is reported as more. It says only that the slope fails."""


def event_ruptures(study: Study) -> Ruptures:
    """The one earthquake, with a rate of 1. Recorded shaking may come with no geometry, and then none is used."""
    event = study.event
    assert event
    if event.rupture is not None:
        return replace(event.rupture, annual_rate=np.ones(1))
    return Ruptures.build(
        magnitude=np.array([event.magnitude or 0.0]),
        rake_deg=event.rake_deg or 0.0,
        dip_deg=90,
        top_depth_km=0,
        width_km=0,
        epicentre=np.zeros(1, complex),
        hypocentre_depth_km=0,
        planes=Ruptures.concatenate([]).planes,
        plane_counts=0,
        annual_rate=1,
    )
