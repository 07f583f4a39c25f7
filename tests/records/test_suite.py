"""A suite's table against direct integration, the rule that picks its records, and suites that are refused."""

from pathlib import Path

import numpy as np
import pytest

from regional_hazard import InputError, Record, newmark, predict, read_records
from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.records import tabulation
from regional_hazard.records.suite import suite_model
from regional_hazard.records.tabulation import SlopePeriods
from tests.records.motions import shaking, suite
from tests.records.suites import write_suite


def tabulated_cm(model, members, ky_g, pga_g, period_s=0.0):
    """[members, cases], of a suite that is used whole."""
    draw = (np.arange(members)[:, None] + 0.5) / members
    found = evaluate(model, ky_g=ky_g, period_s=period_s, ln_measure=[np.log(pga_g)], draw=draw)
    return np.where(found.probit > 0, np.exp(found.ln_median_cm), 0)


def slopes(count, least_ln_ratio=-4):
    random = np.random.default_rng(0)
    pga_g = random.uniform(0.1, 1.5, count)
    return pga_g * np.exp(random.uniform(least_ln_ratio, 0.2, count)), pga_g


def direct(records, ky_g, pga_g, **options):
    from xarray import DataArray

    given = {"ky_g": ky_g, "target_pga_g": pga_g} | {k: v for k, v in options.items() if np.ndim(v)}
    arrays = {name: DataArray(values, dims="case") for name, values in given.items()}
    return newmark(records, run_out=True, **options | arrays).transpose("record", "case")


def test_real_records_are_tabulated_within_one_percent(shared):
    model = suite_model(shared / "data/records/suite/metadata.csv", polarity="random", nearest_records=150)
    names = np.loadtxt(shared / "data/records/suite/metadata.csv", str, delimiter=",", usecols=0, skiprows=1)
    by_name = {Path(record.file).name: record for record in suite(shared)}
    ky_g, pga_g = slopes(128, -7)
    slid = direct([by_name[name] for name in names], ky_g, pga_g, max_step_s=0.005)
    expected = np.concatenate([slid.normal_cm, slid.inverse_cm])
    found = tabulated_cm(model, 300, ky_g, pga_g)
    assert (np.abs(found - expected) <= np.maximum(0.01 * expected, 0.01 * pga_g)).all()
    assert (found[:, ky_g >= pga_g] == 0).all()


@pytest.mark.parametrize(
    ("method", "periods"),
    [
        ("decoupled", SlopePeriods((0.3, 0.36), is_range=True, has_rigid=False)),
        ("coupled", SlopePeriods((0.3, 0.8), has_rigid=False)),
    ],
)
def test_flexible_masses_are_tabulated_within_one_percent(tmp_path, method, periods):
    records = [shaking(seed, 500) for seed in range(2)]
    model = suite_model(
        Path(write_suite(tmp_path, records)), method=method, periods=periods, damping_ratio=0.08
    )
    ky_g, pga_g = slopes(600)
    random = np.random.default_rng(1)
    period_s = (
        random.uniform(*periods.flexible_s, 600)
        if periods.is_range
        else random.choice(periods.flexible_s, 600)
    )
    step_s = float(model.evidence.split(" s;")[0].split()[-1])
    options = {"method": method, "period_s": period_s, "damping_ratio": 0.08, "max_step_s": step_s}
    expected = direct(records, ky_g, pga_g, **options).displacement_cm.values
    errors = np.abs(tabulated_cm(model, 2, ky_g, pga_g, period_s) - expected)
    allowed = np.maximum(0.01 * expected, 0.05 * pga_g)
    assert np.mean(errors > allowed) <= 0.01
    assert (errors < 5 * allowed).all()
    assert (expected[:, ky_g > pga_g] > 0.1).any()  # the mass amplifies the motion


def test_a_table_that_fails_is_refined_and_then_refused(tmp_path, monkeypatch):
    path = Path(write_suite(tmp_path, [shaking()]))
    size = suite_model(path).parameters.size
    monkeypatch.setattr(tabulation, "TOLERANCE", 2e-3)
    monkeypatch.setattr(tabulation, "RIGID_FLOOR_CM_PER_G", 4e-3)
    assert suite_model(path).parameters.size > 1.9 * size
    monkeypatch.setattr(tabulation, "MAX_VALUES", size)
    with pytest.raises(InputError, match="too large; use fewer records"):
        suite_model(path)
    monkeypatch.setattr(tabulation, "_REFINEMENTS", 0)
    with pytest.raises(InputError, match=r"0\.txt cannot be tabulated within 1 %"):
        suite_model(path)


def test_an_earthquake_draws_on_the_records_nearest_to_it(tmp_path, each_backend):
    earthquakes = [(6, 10), (6.25, 10), (6, 70), (8, 10)]
    records = [shaking(n, 300 * (n + 1)) for n in range(4)]
    model = suite_model(Path(write_suite(tmp_path, records, earthquakes)), nearest_records=1)
    own_cm = direct(records, [0.1], [0.4], max_step_s=0.005).displacement_cm.values[:, 0]
    draw = (np.arange(1000) + 0.5) / 1000
    for magnitude, distance_km, shares in (
        (6, 10, [1, 0, 0, 0]),
        (6.05, 10, [0.8, 0.2, 0, 0]),
        (5, 300, [0, 0, 1, 0]),
        (12, 0.001, [0, 0, 0, 1]),
    ):
        case = {"magnitude": magnitude, "ln_distance_km": np.log(distance_km), "draw": draw}
        found = evaluate(model, each_backend, ky_g=0.1, ln_measure=[np.log(0.4)], **case)
        drawn = np.isclose(np.exp(found.ln_median_cm), own_cm[:, None], rtol=0.01)
        np.testing.assert_allclose(drawn.mean(axis=1), shares, atol=0.002)


def test_predict_gives_the_records_own_distribution(tmp_path, caplog):
    path = write_suite(tmp_path)
    own_cm = direct(read_records(tmp_path / "*.txt"), [0.1], [0.4], max_step_s=0.005).displacement_cm.values
    own_cm = np.sort(own_cm[:, 0])
    between_cm = float(own_cm[3:5].mean())
    found = predict(
        path, ky_g=0.1, pga_g=[0.4, 0.09, np.nan], percentiles=[10, 90], exceedance_cm=[between_cm]
    )
    expected = [
        [own_cm[2], 0, np.nan],
        [np.log(own_cm).std(), np.nan, np.nan],
        [0, 1, np.nan],
        [own_cm[0], 0, np.nan],
        [own_cm[5], 0, np.nan],
        [2 / 6, 0, np.nan],
    ]
    np.testing.assert_allclose(list(found.values()), expected, rtol=0.01)
    predict(path, ky_g=0.1, pga_g=0.4, ts_s=0.5)
    assert "taken as rigid" in caplog.text
    with pytest.raises(InputError, match="sigma_ln does not go"):
        predict(path, ky_g=0.1, pga_g=0.4, sigma_ln=0.5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,magnitude,rrup_km\n", "lists 0 records"),
        ("file,magnitude\n0.txt,6\n", "no column rrup_km"),
        ("file,magnitude,rrup_km\n0.txt,6,10\n00.txt,6,10\n", "line 3: no such file"),
        ("file,magnitude,rrup_km\n0.txt,,10\n", "line 2: magnitude is empty"),
        ("file,magnitude,rrup_km\n0.txt,65,10\n", "line 2: magnitude must be from 2 to 10"),
        ("file,magnitude,rrup_km\n0.txt,6,-999\n", "line 2: rrup_km must be from 0"),
        ("file,magnitude,rrup_km\n.,6,10\n", "line 2: .* is a folder"),
        ("file,magnitude,rrup_km,channel\n0.txt,6,10,2\n", "line 2: .* has no channel 2"),
        ("file,magnitude,rrup_km\n1.txt,6,10\n", r"line 2: .*1\.txt.* cannot be scaled"),
        ("file,magnitude,rrup_km\nbare.txt,6,10\n", "line 2: .* does not state its units"),
    ],
)
def test_bad_suites_are_refused(tmp_path, table, message):
    path = Path(write_suite(tmp_path, [shaking(), Record(np.zeros(100), 0.01)]))
    np.savetxt(tmp_path / "bare.txt", shaking().acceleration_g)
    path.write_text(table)
    with pytest.raises(InputError, match=message):
        suite_model(path)
