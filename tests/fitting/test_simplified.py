"""The calibration of the two curves, and the site response behind the first."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from regional_hazard import InputError, Record, fit_simplified, predict, screen
from regional_hazard.design.layer_response import equivalent_linear_peaks, linear_peaks
from regional_hazard.design.simplified import KY_RATIOS, CurvePoints, fit_curves
from regional_hazard.records.batches import Runner
from tests.displacement.commands import refusal, run
from tests.fitting.synthetic import records, write_records


def points(n=6000):
    random = np.random.default_rng(3)
    period_ratio, ky_ratio = np.exp(random.uniform(-3, 2, n)), random.choice(KY_RATIOS, n)
    reduction = expit(-0.3 - 1.2 * np.log(period_ratio) + random.normal(0, 0.4, n))
    return CurvePoints(period_ratio, reduction), CurvePoints(
        ky_ratio, np.exp(3.2 - 8 * ky_ratio + random.normal(0, 0.8, n))
    )


def test_known_parameters_are_recovered_and_the_file_has_them(tmp_path, caplog):
    fit = fit_curves(*points(), "points")
    np.testing.assert_allclose(
        fit.table[["a", "b", "sigma"]], [[-0.3, -1.2, 0.4], [3.2, -8, 0.8]], rtol=0.01, atol=0.03
    )
    curves = fit.curves().query("n > 400 and ratio < 5")
    for percent in (16, 50, 84):
        np.testing.assert_allclose(curves[f"p{percent}"], curves[f"observed_p{percent}"], rtol=0.15)

    fit.save(tmp_path / "mine.json")
    (a, b, most), (c, d, _) = fit.table[["a", "b", "max_ratio"]].to_numpy()
    slopes = {"ky_g": 0.02, "ts_s": np.array([0, 0.1, 1, 10]), "tm_s": 0.5, "d595_s": 10}
    kmax_g = 0.4 * expit(a + b * np.log(np.clip(slopes["ts_s"] / 0.5, 1e-30, most)))
    screened = screen(model=tmp_path / "mine.json", pga_rock_g=0.4, subsoil_class="A1", **slopes)
    for found in screened, predict(tmp_path / "mine.json", pga_g=0.4, **slopes):
        np.testing.assert_allclose(found["kmax_g"], kmax_g, rtol=1e-5)
        np.testing.assert_allclose(found["median_cm"], kmax_g * 10 * np.exp(c + d * 0.02 / kmax_g), rtol=1e-4)
    assert set(screened["curves"]) == {"mine"} and "2 of 4 cases have Ts above 0.3 s" in caplog.text


@pytest.mark.parametrize(
    ("period_s", "damping", "impedance"), [(0.5, 0.05, 0), (0.2, 0.1, 0.3), (1.7, 0.02, 0.5)]
)
def test_a_layer_in_steady_shaking(period_s, damping, impedance):
    time_s = np.arange(40_000) * 0.005
    record = Record(np.sin(4 * np.pi * time_s) * np.sin(np.pi * time_s / 200) ** 2, 0.005)
    velocity = np.sqrt(1 + 2j * damping)
    kh = np.pi * period_s / velocity
    surface = 1 / abs(np.cos(kh) + 1j * impedance * velocity * np.sin(kh))
    mean = abs(np.cos(kh * (np.arange(2000) + 0.5) / 2000).mean())
    found = linear_peaks(record, *np.array([[period_s], [damping], [impedance]]))
    np.testing.assert_allclose(np.ravel(found), [surface, surface * mean], rtol=3e-3)


def test_a_layer_of_rock_averages_the_record_over_the_waves_round_trip():
    (record,) = records(1)
    # The round trip takes half the period: 40 steps, averaged by Simpson's rule.
    averaged = np.convolve(record.acceleration_g, np.r_[1, np.resize([4, 2], 39), 1] / 120)
    found = linear_peaks(record, np.array([0.8, 1e-6]), np.zeros(2), np.ones(2))
    np.testing.assert_allclose(found.surface_g, record.pga_g, rtol=1e-4)
    np.testing.assert_allclose(found.equivalent_g, [np.abs(averaged).max(), record.pga_g], rtol=2e-3)


def test_a_record_that_ends_abruptly_does_not_wrap_around():
    cut = records(1)[0].acceleration_g[400:520]
    layer = np.array([[1.0], [0.02], [0.05]])
    found, padded = (linear_peaks(Record(samples, 0.01), *layer) for samples in (cut, np.pad(cut, 30_000)))
    np.testing.assert_allclose(found, padded, rtol=3e-3)


def test_weak_shaking_leaves_a_layer_linear_and_strong_shaking_is_amplified_less():
    (strong,) = records(1)
    weak, layer = Record(strong.acceleration_g * 1e-5, 0.01), np.array([[20.0], [200.0]])
    found = np.array(equivalent_linear_peaks([weak, strong], *layer, 800, 0.1, Runner("cpu")))[..., 0]
    linear = np.ravel(linear_peaks(weak, *np.array([[0.4], [0.01], [0.25]])))
    np.testing.assert_allclose(found[:, 0], linear, rtol=1e-3)
    assert (found[:, 1] * 1e-5 < 0.9 * linear).all()


def test_the_command(tmp_path, capsys):
    suite = records(12)
    files, outputs = (
        write_records(tmp_path, suite),
        ("--out", tmp_path / "m.json", "--plot", tmp_path / "m.svg"),
    )
    table, _ = run(capsys, "fit", "simplified", *files, "--vs", 200, *outputs, "--curves", tmp_path / "c.csv")
    assert list(table.curve) == ["reduction", "displacement"] and table.n[1] == 12 * 9
    assert set(pd.read_csv(tmp_path / "c.csv").curve) == set(table.curve)
    assert "Bray" in (tmp_path / "m.svg").read_text()
    assert "exists" in refusal(capsys, "fit", "simplified", *files, *outputs)
    assert "named twice" in refusal(capsys, "fit", "simplified", *files, "--curves", files[0], "--overwrite")


@pytest.mark.parametrize(
    ("suite", "layers", "message"),
    [
        (records(9), {}, "need 10 different records, and there are 9"),
        ([Record(records(1)[0].acceleration_g * k, 0.01) for k in range(1, 13)], {}, "there are 1"),
        ([*records(10), Record(np.zeros(100), 0.01, "still.txt")], {}, "still.txt has no mean period"),
        (records(10), {"height_m": [0.001, 0.01]}, "move as rigid blocks"),
        (records(10), {"vs_slope_mps": 900}, "above the rock's"),
        (records(10), {"height_m": [5, np.nan]}, "height_m must be numbers"),
    ],
)
def test_bad_suites_are_refused(suite, layers, message):
    with pytest.raises(InputError, match=message):
        fit_simplified(suite, **layers)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r, d: (CurvePoints(r.ratio**0.1, r.value), d), "Ts/Tm spans a factor of 1.6"),
        (lambda r, d: (CurvePoints(r.ratio, 1 - r.value), d), "acceleration does not fall"),
        (lambda r, d: (r, CurvePoints(1 - d.ratio, d.value)), "displacement does not fall"),
        (lambda r, d: (r, CurvePoints(d.ratio, np.ones_like(d.value))), "all the same"),
    ],
)
def test_degenerate_points_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_curves(*spoil(*points(300)), "points")


def test_the_findings_on_real_records(shared):
    fit = fit_simplified(
        str(shared / "data" / "records" / "suite" / "*.txt"), vs_slope_mps=[124, 399], height_m=[10, 30]
    )
    curves = fit.curves().set_index(["curve", "ratio"]).p50
    assert curves["reduction", 1] < 0.55 and curves["reduction", 2] < 0.4
    found = curves["displacement"].to_numpy()
    assert (found < 10 ** (1.87 - 3.477 * KY_RATIOS)).all()  # Bray & Rathje's
    # A separate fit to SLAMMER's whole library, which took the mean of the polarities and not the larger.
    assert found / 10 ** (1.434 - 3.870 * KY_RATIOS) == pytest.approx(1.1, abs=0.1)
