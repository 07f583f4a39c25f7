"""PEER Set 1 (Hale, Abrahamson & Bozorgnia 2018), through job files."""

import numpy as np
import pandas as pd
import pytest

from regional_hazard import run
from tests.earthquakes.test_peer_sources import EXPONENTIAL, FAULT, FAULT_CASES
from tests.jobs import write_job

# The cases are set on a sphere.
GRID = {
    "crs": "+proj=aeqd +lon_0=-122 +lat_0=38 +R=6371000",
    "bounds": [-6e4, -13e4, 14e4, 7e4],
    "cell_size_m": 200_000,
}
# A truncated tail comes from the few nearest positions of the rupture, which takes a fine spacing.
CASES = FAULT_CASES | {"8b": FAULT_CASES["8a"] | {"rupture_spacing_km": 0.2}}
MEDIANS = {"truncation_sigma": 0}


def area_source(folder):
    return {
        "type": "area",
        "polygon": pd.read_csv(folder / "area1-polygon.csv").to_numpy().tolist(),
        "scaling": "point",
        "nodal_planes": [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}],
        "depths": [{"depth_km": 5}],
        "recurrence": EXPONENTIAL | {"annual_rate": 0.0395},
    }


@pytest.mark.parametrize(
    ("case", "scatter", "plateau_share"),
    [
        ("1", MEDIANS, 0),
        ("2", MEDIANS, 0.002),
        ("5", MEDIANS, 0.002),
        ("8a", {}, 0),
        ("8b", {"truncation_sigma": 2, "truncation_tails": "upper"}, 1e-5),
        ("10", {}, 0),
    ],
)
def test_case(shared, tmp_path, case, scatter, plateau_share):
    folder = shared / "verification" / "peer-psha"
    table = pd.read_csv(folder / f"set1-case{case}.csv")
    expected = table.pivot(index="site", columns="pga_g", values="annual_poe")
    sites = [
        {"name": str(row.site), "location": [row.lon, row.lat]}
        for row in table.drop_duplicates("site").itertuples()
    ]
    job = {
        "grid": GRID,
        "slopes": {"critical_acceleration_g": 0.1, "vs30_m_s": 760},
        "sources": [area_source(folder) if case == "10" else FAULT | CASES[case]],
        "ground_motion": {"PGA": "SADIGH97"} | scatter,
        "outputs": {"shaking": {"PGA": expected.columns.tolist()}, "sites": sites},
    }
    found = -np.expm1(-run(write_job(tmp_path / "job.toml", job)).site_pga_exceedance_rate.values)
    expected = expected.to_numpy()
    plateau = expected[:, :1]
    np.testing.assert_allclose(found / plateau, expected / plateau, rtol=0.03, atol=plateau_share)
    high = expected > 0.01 * plateau
    print(
        f"case {case}: {np.abs(found / np.where(high, expected, 1) - 1)[high].max():.2%} above 1 % of the plateau"
    )
    if case == "8b":  # tight enough to tell that only the upper tail is cut
        np.testing.assert_allclose(found[high], expected[high], rtol=0.01)
