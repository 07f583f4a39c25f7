"""The regional job whose answers come from a separate float64 program."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional_hazard

FOLDER = Path(__file__).parents[2] / "scenarios" / "verification"


@pytest.fixture(scope="module")
def result():
    return regional_hazard.run(FOLDER / "job.toml")


def at_rows(variable, table, **dims):
    return variable.sel(
        {dim: xr.DataArray(table[column].to_numpy(), dims="row") for dim, column in dims.items()}
    ).values


def test_rates_agree_with_the_reference(result):
    sites = pd.read_csv(FOLDER / "site_rates.csv").query("annual_rate >= 1e-5")
    found = at_rows(
        result.exceedance_rate, sites, model="model", x="x", y="y", displacement="displacement_cm"
    )
    assert len(sites) > 200
    np.testing.assert_allclose(found, sites.annual_rate, rtol=0.01)

    areas = pd.read_csv(FOLDER / "area_rates.csv").query("annual_rate >= 1e-4")
    dims = {"model": "model", "displacement": "displacement_cm", "area_ratio": "area_ratio"}
    found, error = (
        at_rows(result[name], areas, **dims)
        for name in ("area_exceedance_rate", "area_exceedance_rate_error")
    )
    assert len(areas) > 90
    allowed = 0.03 * areas.annual_rate + 4 * np.hypot(error, areas.standard_error)
    assert (np.abs(found - areas.annual_rate) <= allowed).all()

    integrated = result.exceedance_rate.mean(["x", "y"])
    assert (
        np.abs(result.mean_area_ratio - integrated) < 0.005 * integrated + 4 * result.mean_area_ratio_error
    ).all()
