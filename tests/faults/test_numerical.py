"""The jobs of shared/faults/numerical, against the values of a program that shares no code with this one."""

import csv
import tomllib

import numpy as np
import pytest

from regional_hazard import check, run


@pytest.fixture
def case(shared, monkeypatch):
    def load(name, table=None):
        folder = shared / "faults/numerical" / name
        monkeypatch.chdir(folder)
        rows = list(csv.DictReader((folder / table).read_text().splitlines())) if table else []
        return tomllib.loads((folder / "job.toml").read_text()), rows

    return load


@pytest.mark.parametrize("name", ["bins-fine", "bins-tabulated"])
def test_every_bin_of_magnitude_and_distance_has_its_rate(case, name):
    job, rows = case(name, "bins.csv")
    rates = run(job)["site_disaggregation"][0, 0, 0]
    total = float(rates.sum())
    for row in rows:
        found = rates.sel({row["axis"]: float(row["lower_edge"])}, method="nearest", tolerance=1e-6).sum()
        assert abs(found - float(row["annual_rate"])) < 0.01 * total, row


@pytest.mark.parametrize("name", ["range-0", "sampled-cells"])
def test_independent_cells_follow_the_binomial_law(case, name):
    job, rows = case(name, "values.csv")
    result = run(job)
    for row in rows:
        where = {key: float(value) for key, value in (pair.split("=") for pair in row["where"].split())}
        assert abs(result[row["variable"]].sel(where).item() - float(row["value"])) <= float(
            row["tolerance"]
        ), row


def test_a_grid_the_size_of_one_default_node_has_the_area_rates_of_dense_fields(case):
    job, rows = case("one-node", "area.csv")
    result = run(job | {"sampling": {"realizations": 40_000}}).isel(model=0)
    for row in rows:
        point = result.sel(displacement=float(row["displacement_cm"]), area_ratio=float(row["area_ratio"]))
        error = np.hypot(point["area_exceedance_rate_error"], float(row["standard_error"]))
        assert abs(point["area_exceedance_rate"] - float(row["annual_rate"])) < 3.5 * error, row


def test_ranges_leave_the_cells_curves_alone(case, caplog):
    job, rows = case("ranges", "expected.csv")
    result = run(job)
    assert "the cells' curves are not affected" in caplog.text
    for row in rows:
        name = "exceedance_rate" if row["quantity"] == "rate" else "return_period_displacement"
        curve = result[name].sel(model=row["model"])[:, int(row["row"]), int(row["col"])]
        assert curve.loc[float(row["level"])] == pytest.approx(float(row["value"]), rel=0.02)


def test_crustal_models_on_an_interface_are_named_and_so_is_the_reverse(case):
    job, _ = case("regions")
    (warning,) = [text for text in check(job).warnings if text.startswith("displacement:")]
    assert "used for subduction_interface ones; BMT18 was made" in warning
    assert all(
        name in warning.partition(" are models")[0]
        for name in job["displacement"]["models"]
        if name != "BMT18"
    )
    assert "BMT18" not in warning.partition(" are models")[0]

    crustal = case("one-node")[0] | {"displacement": {"models": ["BMT18", "RS09"]}}
    (warning,) = [text for text in check(crustal).warnings if text.startswith("displacement:")]
    assert (
        "BMT18 is a model of subduction_interface earthquakes, and is used for active_shallow_crust"
        in warning
    )


def test_wetting_the_ground_raises_the_area_rate_once_unstable_cells_fail(case):
    job, _ = case("wet-slopes")

    def found(saturation, unstable):
        result = run(job | {"slopes": job["slopes"] | {"saturation": saturation, "unstable": unstable}})
        return result["area_exceedance_rate"].item(), result["unstable_share"].item()

    assert found(0.5, "exclude") == pytest.approx((5.1e-4, 0.3), rel=0.1)
    assert found(0, "exclude") == found(0, "fail") == pytest.approx((4.7e-3, 0), rel=0.1)
    # With 30 % of the cells failed, every earthquake moves over 10 %.
    assert found(0.5, "fail") == pytest.approx((10 ** (3.6 - 5) - 10 ** (3.6 - 7.2), 0.3), rel=0.01)


@pytest.mark.parametrize(
    "name", ["as08-at-the-trace", "as08-beyond-the-end", "reach-edge", "truncated", "vs30-180"]
)
def test_cells_beside_a_step_or_a_bend_have_their_own_hazard(case, name):
    job, rows = case(name, "expected.csv")
    assert check(job).cell_curves == "tree"
    result = run(job)
    for row in rows:
        own, level = result.isel(y=int(row["row"]), x=int(row["col"])), float(row["level"])
        if row["model"] == "PGA":
            is_rate = row["quantity"] == "rate"
            found = (
                own.pga_exceedance_rate.sel(pga=level)
                if is_rate
                else own.return_period_pga.sel(return_period=level)
            )
        elif row["quantity"] == "rate":
            found = own.exceedance_rate.sel(model=row["model"], displacement=level)
        else:
            found = own.return_period_displacement.sel(model=row["model"], return_period=level)
        assert float(found) == pytest.approx(float(row["value"]), rel=0.03), row


def test_a_zone_far_larger_than_the_grid_has_small_and_honest_errors(case):
    job, rows = case("background-zone", "area.csv")
    rows = [row for row in rows if float(row["annual_rate"]) >= 1e-4]
    right, their_errors = (
        np.array([float(row[key]) for row in rows]) for key in ("annual_rate", "standard_error")
    )
    found = []
    for seed in range(10):
        result = run(job | {"seed": seed}).isel(model=0)
        points = [
            result.sel(displacement=float(row["displacement_cm"]), area_ratio=float(row["area_ratio"]))
            for row in rows
        ]
        found.append([(point.area_exceedance_rate, point.area_exceedance_rate_error) for point in points])
    rates, errors = np.moveaxis(np.array(found), -1, 0)
    assert np.sqrt(np.mean((rates / right - 1) ** 2)) < 0.06
    deviates = (rates - right) / np.hypot(errors, their_errors)
    assert 0.6 < np.sqrt(np.mean(deviates**2)) < 1.35
    assert np.abs(deviates).max() < 4
