"""Every way of sampling estimates the same rates, and states its error truly."""

import json

import numpy as np
import pytest

from regional_hazard import run
from regional_hazard.job.load import load_job
from regional_hazard.workflow.compare.trial import run_trial
from tests.jobs import FAULT, THRUST, job, on_rasters, rough_ky_g, write_zones

NESTED = {"realizations": None, "nested": {"scenarios": 90, "shaking_maps": 5, "displacement_maps": 3}}


def trial(model, seed=0, **sampling):
    return run_trial(load_job(job([model], seed=seed, sources=[FAULT, THRUST], sampling=sampling)), "cpu")


@pytest.fixture(scope="module")
def plain():
    return {model: trial(model, 999, method="plain", realizations=150_000) for model in ("RS08", "DW13")}


@pytest.mark.parametrize(
    ("model", "sampling"),
    [("RS08", {"realizations": 1500}), ("DW13", {"realizations": 1500}), ("RS08", NESTED)],
)
def test_estimates_are_unbiased_and_their_errors_match_the_spread_over_seeds(plain, model, sampling):
    trials = [trial(model, seed, **sampling) for seed in range(30)]
    rates, errors = np.array([t.rates for t in trials]), np.array([t.errors for t in trials])
    counted = plain[model].rates > 2e-4
    assert counted.sum() >= 7
    spread = rates.std(axis=0, ddof=1)[counted]
    bias = (rates.mean(axis=0) - plain[model].rates)[counted]
    assert (np.abs(bias) < 4 * np.hypot(spread / np.sqrt(30), plain[model].errors[counted])).all()
    # 30 seeds know a standard deviation to 13 %.
    stated = np.sqrt(np.mean(errors**2, axis=0))[counted]
    assert 0.8 < np.mean(stated / spread) < 1.25
    assert (np.abs(np.log(stated / spread)) < 0.5).all()


def test_plain_monte_carlo_has_the_binomial_error(plain):
    total = sum(10 ** (r["a"] - r["b"] * r["min_magnitude"]) - 10 ** (r["a"] - r["b"] * r["max_magnitude"])
                for r in (FAULT["recurrence"], THRUST["recurrence"]))  # fmt: skip
    rates, errors = plain["RS08"].rates, plain["RS08"].errors
    assert np.mean(errors / np.sqrt(rates * (total - rates) / 150_000)) == pytest.approx(1, abs=0.25)


def test_nested_sampling_makes_the_papers_numbers_of_maps():
    sampling = {"realizations": None, "nested": {}}
    result = run(job(["DW13", "RS08"], sampling=sampling))
    assert json.loads(result.attrs["simulation"])["maps"] == {"DW13": 5400, "RS08": 324_000}


def test_panels_of_cells_give_the_area_ratios_of_all_cells(tmp_path):
    zones = write_zones(tmp_path / "zones.geojson", {"small": (0, 0, 900, 900)})
    ky_g = rough_ky_g((120, 150))

    def result(cells):
        sampling = {"realizations": 4096, "cells_per_map": cells}
        sections = {"sampling": sampling, "zones": zones, "outputs": {"shaking": []}}
        return run(on_rasters(tmp_path, 60, ["RS08", "DW13"], sections, critical_acceleration_g=ky_g))

    # Both see the same earthquakes, fields and scatter, so they differ by far less than their standard errors.
    direct, sampled = result("all"), result(4000)
    assert json.loads(sampled.attrs["simulation"])["cells_are_sampled"]
    assert not json.loads(direct.attrs["simulation"])["cells_are_sampled"]
    np.testing.assert_allclose(sampled.mean_area_ratio, direct.mean_area_ratio, rtol=0.02)
    difference = np.abs(sampled.area_exceedance_rate - direct.area_exceedance_rate)
    assert (difference <= 0.01 * direct.area_exceedance_rate + 0.5 * direct.area_exceedance_rate_error).all()
    np.testing.assert_array_equal(*(r.zone_area_exceedance_rate.sel(zone="small") for r in (sampled, direct)))


def test_zones_come_from_the_same_simulation(tmp_path):
    boxes = {"all": (0, 0, 9000, 7000), "west": (0, 0, 3000, 7000), "east": (3000, 0, 9000, 7000)}
    result = run(job(["RS08", "DW13"], zones=write_zones(tmp_path / "zones.geojson", boxes)))
    np.testing.assert_array_equal(
        result.zone_area_exceedance_rate.sel(zone="all"), result.area_exceedance_rate
    )
    west, east = (result.zone_mean_area_ratio.sel(zone=name) for name in ("west", "east"))
    np.testing.assert_allclose(west / 3 + 2 * east / 3, result.mean_area_ratio, rtol=1e-6)
    np.testing.assert_allclose(result.zone_valid_area.sel(zone=list(boxes))[0], [63, 21, 42], rtol=1e-3)
    np.testing.assert_array_equal(
        run(job(["RS08", "DW13"])).area_exceedance_rate, result.area_exceedance_rate
    )
