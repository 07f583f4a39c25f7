"""Ausilio et al. (2007): their Tables 1 and 4, and the hybrid against SLAMMER's Bray & Rathje."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from regional_hazard import InputError, predict, screen
from tests.displacement.commands import refusal, run

REFERENCE = Path(__file__).parents[1] / "displacement" / "reference" / "disp_bray_rathje_1998.csv"
QUAKE = {"pga_rock_g": 0.4, "mag": 7, "distance_km": 10}
CLASSES = ["A1", "A2", "B", "C", "D", "E"]
OPTIONS = ("--pga-rock", 0.4, "--magnitude", 7, "--distance", 10)


def test_table_1():
    found = screen(**QUAKE | {"mag": [5, 6.5, 7, 8.25, 8.5]}, ky_g=[0.19, 0.2, 0.29, 0.3, np.nan])
    np.testing.assert_array_equal(found["k_seed_g"], [0.1, 0.1, 0.15, 0.15, np.nan])
    assert found["k_hynes_griffin_g"] == pytest.approx(0.2) and found["k_bray_g"] == pytest.approx(0.3)
    assert list(found["screen_hynes_griffin"]) == ["fail", "pass", "pass", "pass", ""]
    assert list(found["screen_bray"]) == ["fail", "fail", "fail", "pass", ""]
    assert "kmax_g" not in found


def test_table_4():
    def factors(kind, pga_rock_g):
        slopes = QUAKE | {"pga_rock_g": pga_rock_g, "subsoil_class": CLASSES, "ts_s": 0.3}
        return screen(amplification=kind, **slopes)["amplification"]

    assert factors("ec8", 0.3) == pytest.approx([1, 1, 1.2, 1.15, 1.35, 1.4])
    assert factors("bouckovalas", 0.3) == pytest.approx([1, 1.25, 1.3, 1.15, 1.1, 1.35])
    at_1_g = factors("nonlinear", 1)
    assert at_1_g == pytest.approx([1, 1.468, 1.0177, 1.0624, 0.539, 1.2274])
    exponents = np.log10(at_1_g / factors("nonlinear", 0.1))
    assert exponents == pytest.approx([0, -0.1251, -0.2017, -0.2362, -0.4171, -0.2052])
    # In the paper's words, only class D de-amplifies, from 0.23 g up.
    assert (factors("nonlinear", 0.225) >= 1).all()
    assert list(factors("nonlinear", 0.235) < 1) == [name == "D" for name in CLASSES]


def test_stewarts_factor_and_the_hybrids_curves_are_slammers():
    table = pd.read_csv(REFERENCE, comment="#")
    quakes = table[["mag", "distance_km", "allowable_cm", "ky_g", "height_m", "vs_mps"]]
    found = screen(**quakes, pga_rock_g=table.pga_rock_g, subsoil_class="A1")
    np.testing.assert_allclose(found["f_eq"], table.f_eq.clip(lower=0), rtol=1e-4, atol=1e-6)
    passes = table.ky_g >= table.f_eq * table.pga_rock_g
    assert list(found["screen_stewart"] == "pass") == list(passes) and 0 < passes.mean() < 1
    # Class A1 does not amplify, so this surface acceleration is that of Bray & Rathje.
    found = screen(**quakes, pga_rock_g=table.nrf * table.pga_rock_g, subsoil_class="A1")
    np.testing.assert_allclose(found["kmax_g"], table.kmax_g, rtol=1e-4)
    np.testing.assert_allclose(found["median_cm"], table.median_cm * (table.ky_g < table.kmax_g), rtol=1e-3)


def test_the_displacement_level_by_hand(caplog):
    slope = {
        "pga_rock_g": 0.3,
        "tm_s": 0.5,
        "d595_s": 12,
        "subsoil_class": "e",
        "ts_s": 0.6,
        "allowable_cm": 10,
    }
    found = screen(**slope, ky_g=0.05)
    kmax_g = 1.2274 * 0.3**0.7948 * np.exp(-0.6244) * 1.2**-0.7831
    spread = stats.lognorm(0.35 * np.log(10), scale=kmax_g * 12 * 10 ** (1.87 - 3.477 * 0.05 / kmax_g))
    names = ("kmax_g", "kmax_p84_g", "p16_cm", "median_cm", "p84_cm", "p_exceed_allowable")
    upper_g = kmax_g * np.exp(0.298 * stats.norm.ppf(0.84))
    expected = [kmax_g, upper_g, *spread.ppf([0.16, 0.5, 0.84]), spread.sf(10)]
    assert [found[name] for name in names] == pytest.approx(expected, rel=1e-4)
    assert screen(**slope, ky_g=found["k_allowable_g"])["median_cm"] == pytest.approx(10, rel=1e-4)
    assert "hybrid" in str(found["curves"]) and "hybrid" in caplog.text
    assert screen(**slope | {"ts_s": 0})["kmax_g"] == pytest.approx(found["pga_surface_g"])


@pytest.mark.parametrize("name", ["pga_rock_g", "mag", "ts_s", "ky_g", "subsoil_class"])
def test_a_missing_input_is_never_a_safe_slope(name, caplog):
    slope = QUAKE | {"ky_g": 0.9, "ts_s": 0.3, "subsoil_class": "A1"}
    found = screen(**slope | {name: [slope[name], None if name == "subsoil_class" else np.nan]})
    np.testing.assert_array_equal([found["median_cm"], found["p_exceed_allowable"]], [[0, np.nan]] * 2)
    assert list(found["screen_stewart"]) == ["pass", "pass" if name in ("ts_s", "subsoil_class") else ""]
    assert "1 of 2 cases lack an input" in caplog.text


def test_slopes_beyond_the_curves_are_warned_of(caplog):
    screen(**QUAKE, ky_g=[0.01, 0.1, 0.1], ts_s=[0.2, 6, 0.2], subsoil_class="B", allowable_cm=[5, 15, 100])
    for doubt in ("have ky/kmax below 0.1", "have Ts/Tm above 8", "allow a displacement outside"):
        assert f"1 of 3 cases {doubt}" in caplog.text


def test_one_slope_and_a_table_give_the_same(tmp_path, capsys):
    one, warnings = run(capsys, "screen", *OPTIONS, "--ky", 0.1, "--subsoil", "C", "--period", 0.32)
    assert "hybrid" in warnings and one.curves[0].startswith("hybrid")
    path = tmp_path / "slopes.csv"
    path.write_text(
        "name;Critical acceleration (g);Subsoil class;height_m;vs_mps\n=x;0,1;c;20;250\ny;0,3;D;5;100\n"
    )
    rows, _ = run(capsys, "screen", path, *OPTIONS)
    assert list(rows.name) == ["'=x", "y"] and list(rows.screen_stewart) == ["fail", "pass"]
    pd.testing.assert_frame_equal(rows.loc[:0, "allowable_cm":], one.loc[:, "allowable_cm":])
    assert one.f_eq[0] == pytest.approx(predict("BR98", **QUAKE, ky_g=0.1, ts_s=0.3, allowable_cm=5)["f_eq"])
    assert "has its own ky_g" in refusal(capsys, "screen", path, *OPTIONS, "--ky", 0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "give --pga-rock"),
        (OPTIONS[:2], "needs --duration, or else --magnitude and --distance"),
        ((*OPTIONS, "--subsoil", "B"), "needs --subsoil, and --period"),
        ((*OPTIONS, "--subsoil", "A", "--period", 0.3), "write one of A1, A2"),
        ((*OPTIONS, "--ky", 0), "--ky is 0"),
        ((*OPTIONS, "--model", "RS08"), "not a model written by `fit simplified`"),
    ],
)
def test_bad_commands(options, message, capsys):
    assert message in refusal(capsys, "screen", *options)


def test_bad_calls():
    with pytest.raises(InputError, match="unknown input 'pga_g'"):
        screen(pga_g=0.3)
    with pytest.raises(InputError, match="amplification is 'ec7'"):
        screen(**QUAKE, amplification="ec7")
