"""The sources of PEER Set 1 (Hale et al. 2018), integrated directly."""

import numpy as np
import pytest

from regional_hazard.slopes.frame import Frame
from tests.earthquakes.support import build, hazard

# The cases are set on a sphere. On the ellipsoid, site 3 is 0.2 % farther off and its tail is 5 % lower.
FRAME = Frame.over("+proj=aeqd +lon_0=-122 +lat_0=38 +R=6371000", (-1e3, -1e3, 1e3, 1e3))
EXPONENTIAL = {"type": "gutenberg_richter", "b": 0.9, "min_magnitude": 5, "max_magnitude": 6.5}
FAULT = {
    "type": "fault",
    "trace": [[-122, 38], [-122, 38.2248]],
    "dip_deg": 90,
    "rake_deg": 0,
    "upper_depth_km": 0,
    "lower_depth_km": 12,
    "scaling": "PEER",
}
M6 = {"recurrence": {"type": "single", "magnitude": 6, "slip_rate_mm_yr": 2}}
FAULT_CASES = {
    "1": {"recurrence": {"type": "single", "magnitude": 6.5, "slip_rate_mm_yr": 2}, "floating": False},
    "2": M6 | {"rupture_spacing_km": 0.02},
    "5": {
        "recurrence": EXPONENTIAL | {"slip_rate_mm_yr": 2, "moment_from_magnitude": 0},
        "rupture_spacing_km": 0.1,
        "magnitude_step": 0.02,
    },
    "8a": M6,
}


def compare(shared, case, keys, scatter, slack):
    (source,) = build(keys, frame=FRAME)
    table = np.loadtxt(shared / f"verification/peer-psha/set1-case{case}.csv", delimiter=",", skiprows=1)
    for site in np.unique(table[:, 0]):
        _, lon, lat, levels, expected = table[table[:, 0] == site].T
        east, north = map(float, FRAME.from_lonlat(lon[0], lat[0]))
        rates = hazard(source.discretise(east, north, 0, 300), east, north, None, levels, scatter)[:, 0]
        np.testing.assert_allclose(-np.expm1(-rates), expected, rtol=0.03, atol=slack * expected[0])


@pytest.mark.parametrize("case", FAULT_CASES)
def test_fault_cases(shared, case):
    compare(shared, case, FAULT | FAULT_CASES[case], case == "8a", 0.002 if case in ("2", "5") else 0)


def test_area_case(shared):
    polygon = np.loadtxt(shared / "verification/peer-psha/area1-polygon.csv", delimiter=",", skiprows=1)
    keys = {
        "type": "area",
        "polygon": polygon.tolist(),
        "scaling": "point",
        "nodal_planes": [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}],
        "depths": [{"depth_km": 5}],
        "recurrence": EXPONENTIAL | {"annual_rate": 0.0395},
    }
    compare(shared, "10", keys, scatter=True, slack=0)
