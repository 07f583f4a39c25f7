"""Sources from job-file keys, and a small hazard calculation that owes nothing to the later stages."""

import numpy as np
from pydantic import TypeAdapter
from scipy.special import ndtr

from regional_hazard.earthquakes.sources import build_sources
from regional_hazard.job.sources import SourceSection
from regional_hazard.slopes.frame import Frame

UTM = "EPSG:32611"
FRAME = Frame.over(UTM, (490e3, 3790e3, 510e3, 3810e3))
GR = {"type": "gutenberg_richter", "a": 4.0, "b": 1.0, "min_magnitude": 5.0, "max_magnitude": 7.5}
LEVELS_G = np.array([0.03, 0.2, 0.8])


def metres(points_km):
    return (np.array(points_km) * 1000 + [500e3, 3800e3]).tolist()


def build(*entries, frame=FRAME):
    return build_sources(TypeAdapter(list[SourceSection]).validate_python(entries), frame)


def fault_keys(trace_km=((0, -15), (0, 15)), **keys):
    plane = {"dip_deg": 90, "rake_deg": 0, "upper_depth_km": 0, "lower_depth_km": 15}
    return {"type": "fault", "crs": UTM, "trace": metres(trace_km), "recurrence": GR, **plane, **keys}


def fault(*trace_km, **keys):
    return build(fault_keys(*trace_km, **keys))[0]


def distributed(kind, points_km, **keys):
    entry = {
        "type": kind,
        "crs": UTM,
        "polygon" if kind == "area" else "location": metres(points_km),
        "nodal_planes": [{"strike_deg": 30, "dip_deg": 50, "rake_deg": 90}],
        "depths": [{"depth_km": 8}],
        "lower_depth_km": 20,
        "recurrence": GR,
    }
    return build(entry | keys)[0]


def sadigh_pga(magnitude, rrup_km):
    """Sadigh et al. (1997), rock, strike-slip: ln median and sigma."""
    small = -0.624 + magnitude - 2.1 * np.log(rrup_km + np.exp(1.29649 + 0.25 * magnitude))
    large = -1.274 + 1.1 * magnitude - 2.1 * np.log(rrup_km + np.exp(-0.48451 + 0.524 * magnitude))
    return np.where(magnitude <= 6.5, small, large), np.maximum(1.39 - 0.14 * magnitude, 0.38)


def hazard(ruptures, east_km, north_km, rates=None, levels_g=LEVELS_G, scatter=True):
    """Annual rates of exceeding each PGA: [levels, sites]."""
    rates = ruptures.annual_rate if rates is None else rates
    ln_median, sigma = sadigh_pga(ruptures.magnitude[:, None], ruptures.distances(east_km, north_km)[0])
    margins = (ln_median - np.log(level) for level in levels_g)
    return np.array([rates @ (ndtr(margin / sigma) if scatter else margin > 0) for margin in margins])
