"""Jobs whose displacement comes from a suite of records."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from regional_hazard import InputError, check, newmark, run
from regional_hazard.job.load import load_job
from regional_hazard.workflow.folder.identity import Identity
from tests import jobs
from tests.hazard.test_cuda_job import assert_close
from tests.records.motions import G_CM_S2, pulse, shaking
from tests.records.suites import write_record, write_suite

SITE = {"name": "dam", "location": [jobs.WEST + 2500, jobs.SOUTH + 1500], "crs": jobs.CRS}


def pulse_pga_g(displacement_cm, ky_g=0.1, length_s=0.5):
    """The height of the rectangular pulse that slides a block so far (Newmark 1965)."""
    return brentq(lambda a: G_CM_S2 * a * length_s**2 * (a / ky_g - 1) / 2 - displacement_cm, ky_g, 50)


@pytest.fixture
def one_pulse(tmp_path):
    return write_suite(tmp_path, [pulse(0.3, 0.5, 0.6, 0.0005)])


def assert_simulation_agrees(result, name="exceedance_rate"):
    integrated = result[name].mean(["x", "y"])
    assert integrated.min() > 0
    assert (
        np.abs(result.mean_area_ratio - integrated) < 0.005 * integrated + 4 * result.mean_area_ratio_error
    ).all()
    assert (result.mean_area_ratio_error < 0.05 * integrated).all()


@pytest.mark.parametrize("truncation", [{}, {"truncation_sigma": 2.5}])
def test_one_pulse_turns_the_hazard_of_pga_into_that_of_displacement(one_pulse, truncation):
    levels_g = [pulse_pga_g(level) for level in (1, 5, 30)]
    outputs = {"shaking": {"PGA": levels_g}, "sites": [SITE]}
    result = run(
        jobs.job([one_pulse], outputs=outputs, ground_motion=truncation, sampling={"realizations": 0})
    )
    for prefix in ("", "site_"):
        found, expected = (
            result[prefix + name].squeeze() for name in ("exceedance_rate", "pga_exceedance_rate")
        )
        np.testing.assert_allclose(found, expected, rtol=0.005)
    mapped_cm = result.return_period_displacement.squeeze().values[:, 0, 0]
    np.testing.assert_allclose(
        [pulse_pga_g(d) for d in mapped_cm], result.return_period_pga[:, 0, 0], rtol=0.01
    )


@pytest.mark.parametrize("polarity", ["larger", "random"])
def test_one_pulse_in_one_earthquake(one_pulse, polarity):
    earthquake = {"shaking": {"PGA": 0.15}, "sigma_ln": {"PGA": 0.5}}
    models = [{"records": one_pulse, "polarity": polarity}]
    result = run(jobs.job(models, earthquake=earthquake, ground_motion=None, sampling={"realizations": 2048}))
    share = 0.5 if polarity == "random" else 1  # the negated pulse moves nothing
    chances = [share * norm.sf(np.log(pulse_pga_g(level) / 0.15) / 0.5) for level in (1, 5, 30)]
    cell = result.isel(x=0, y=0, model=0)
    np.testing.assert_allclose(cell.exceedance_probability, chances, rtol=0.005)
    high_cm = float(cell.percentile_displacement.sel(percentile=84))
    assert pulse_pga_g(high_cm) == pytest.approx(0.15 * np.exp(0.5 * norm.isf(0.16 / share)), rel=0.005)
    assert_simulation_agrees(result, "exceedance_probability")


def test_certain_shaking_slides_each_cell_under_its_own_period(tmp_path):
    record, ky_g = shaking(samples=500), jobs.rough_ky_g((4, 5))
    period_s = np.resize([0, 0.2, 0.5], ky_g.shape)
    sections = {
        "earthquake": {"shaking": {"PGA": 0.6}},
        "ground_motion": None,
        "sampling": {"realizations": 0},
    }
    models = [{"records": write_suite(tmp_path, [record]), "method": "decoupled"}]
    result = run(
        jobs.on_rasters(tmp_path, 1000, models, sections, critical_acceleration_g=ky_g, period_s=period_s)
    )
    for found, ky, period in zip(
        result.median_displacement.values.flat, ky_g.flat, period_s.flat, strict=True
    ):
        mass = {"method": "decoupled", "period_s": period} if period else {}
        slid = newmark(record, ky_g=ky, target_pga_g=0.6, max_step_s=0.005, run_out=True, **mass)
        assert found == pytest.approx(slid.displacement_cm.item(), rel=0.01, abs=0.03)


def varied_job(folder, realizations):
    suite = write_suite(folder)
    models = [
        {"records": suite, "nearest_records": 2, "polarity": "random"},
        {"records": suite, "nearest_records": 3, "method": "decoupled", "name": "flexible"},
    ]
    sections = {
        "sources": [jobs.FAULT, jobs.THRUST],
        "sampling": {"realizations": realizations},
        "outputs": {"sites": [SITE]},
        "logic_tree": {
            "displacement": {"records": 0.3, "flexible": 0.7},
            "ground": [
                {"name": "dry", "weight": 0.5},
                {"name": "wet", "weight": 0.5, "slopes": {"critical_acceleration_g": 0.07}},
            ],
        },
    }
    layers = {
        "critical_acceleration_g": jobs.rough_ky_g((5, 7)),
        "period_s": np.resize([0, 0.2, 0.4], (5, 7)),
    }
    return jobs.on_rasters(folder, 1000, models, sections, **layers)


def test_simulation_cells_and_sites_agree_through_a_logic_tree(tmp_path):
    result = run(varied_job(tmp_path, 16384))
    assert_simulation_agrees(result)
    x, y = SITE["location"]
    np.testing.assert_allclose(
        result.site_exceedance_rate.squeeze(), result.exceedance_rate.sel(x=x, y=y), rtol=0.02
    )
    citation = json.loads(result.attrs["citations"])["displacement"]["flexible"]["citation"]
    assert "6 record(s) of suite.csv: one of the 3 nearest" in citation


def test_a_fine_grid_interpolates_the_same_curves(tmp_path):
    ky_g = jobs.rough_ky_g((70, 70))
    ky_g[69, 0], ky_g[3, 3] = 0.13, np.nan
    site = SITE | {"location": [jobs.WEST + 10, jobs.SOUTH + 10]}
    sections = {"sampling": {"realizations": 0}, "outputs": {"sites": [site]}}
    models = [{"records": write_suite(tmp_path), "nearest_records": 3}]
    result = run(jobs.on_rasters(tmp_path, 20, models, sections, critical_acceleration_g=ky_g))
    np.testing.assert_allclose(
        result.exceedance_rate[0, :, 69, 0], result.site_exceedance_rate.squeeze(), rtol=0.02
    )
    assert result.exceedance_rate[0, :, 3, 3].isnull().all()


def test_cuda_agrees_with_the_cpu(stand_in, tmp_path):
    table = varied_job(tmp_path, 64)
    assert_close(run(table, backend="cuda"), run(table, backend="cpu"))


def test_workers_get_the_table_and_check_the_records(tmp_path):
    from distributed import Client

    table = jobs.job(
        [{"records": write_suite(tmp_path), "nearest_records": 2}], sampling={"realizations": 64}
    )
    with Client(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None) as client:
        remote = run(table, client=client)
    jobs.assert_same_bits(remote, run(table))
    assert str(tmp_path / "5.txt") in json.loads(remote.attrs["input_checksums"])

    before = Identity.of(load_job(table))
    write_record(tmp_path / "5.txt", shaking(9))
    assert Identity.of(load_job(table)).differences(before.settings) == [
        "the file of displacement.models[1].records"
    ]


def test_a_suite_without_like_earthquakes_is_warned_of(tmp_path):
    def warnings(magnitude):
        earthquake = jobs.EARTHQUAKE | {"magnitude": magnitude}
        found = check(jobs.job([write_suite(tmp_path)], earthquake=earthquake, sampling={"realizations": 0}))
        return [warning for warning in found.warnings if "no record near" in warning]

    assert not warnings(7)
    assert "magnitude 8.2 at 5 to 14 km" in warnings(8.2)[0]


@pytest.mark.parametrize(
    ("options", "sections", "message"),
    [
        ({"method": "coupled"}, {}, "needs slopes.period_s"),
        ({"damping_ratio": 0.1}, {}, "damping_ratio needs method"),
        ({"sigma_ln": 0.5}, {}, "sigma_ln does not go with records"),
        ({"model": "RS08"}, {}, "give either model or path, or else records"),
        ({"records": None, "model": "RS08", "polarity": "random"}, {}, "polarity is for a suite"),
        (
            {"nearest_records": 2},
            {"earthquake": {"magnitude": 7, "shaking": {"PGA": 0.3}}, "ground_motion": None},
            "records needs a rupture",
        ),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(tmp_path, options, sections, message):
    with pytest.raises(InputError, match=message):
        check(jobs.job([{"records": write_suite(tmp_path)} | options], **sections))


def test_the_verification_job_beside_rs08(shared):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scenarios/verification/record_suite.py"))
    suite = shared / "data/records/suite/metadata.csv"
    table = script["verification_job"](["RS08", {"records": suite}])
    result = run(table | {"sampling": {"realizations": 0}})
    empirical, found = result.site_exceedance_rate.squeeze().values
    np.testing.assert_allclose(found, empirical, rtol=0.12)

    quakes, draws = script["monte_carlo"](suite, 60_000), 60_000
    terms = quakes.rate.values[:, None] * (
        quakes.displacement_cm.values[:, None] > result.displacement.values
    )
    error = np.sqrt(np.sum(terms**2, axis=0) - terms.sum(axis=0) ** 2 / draws)
    assert (np.abs(found - terms.sum(axis=0)) < 4 * error).all()
    assert (error < 0.08 * found).all()
