"""The formulas against other programs' values, and what those tables leave out."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from regional_hazard.backends import CpuBackend
from regional_hazard.errors import InputError
from regional_hazard.formats.table import read_table
from regional_hazard.shaking import scenario_table
from regional_hazard.shaking.catalogue import MODELS, find_model
from regional_hazard.shaking.moments import Periods, predict_moments
from regional_hazard.shaking.scenarios import Moments, predict_ground_motion
from regional_hazard.shaking.sites import Sites

TABLES = sorted((Path(__file__).parent / "reference").glob("gmm_*.csv"))
# The others were made with coefficients rounded differently; see the folder's README.
TOLERANCE = {"gmm_bssa14": 5e-4, "gmm_cb19": 5e-4, "gmm_cb12": 5e-4}
SCENARIO = dict(mag=6.8, rake=90, dip=45, ztor=2, width=16, zhyp=10, rrup=9, rjb=4, rx=15, rhyp=14, vs30=300)  # noqa: C408
USABLE = [model for model in MODELS.values() if model.has_sigma]
SPECTRAL = [model for model in USABLE if "SA" in model.kinds]


def by_name(value):
    return value.name


def predict(name, kind, **changes):
    return np.array(predict_ground_motion(name, kind, **{**SCENARIO, **changes}))


def through_regional_kernel(name, kind, backend, **inputs):
    """Every rupture at every site, of which the table's rows are the diagonal."""
    count, backend = len(inputs["mag"]), CpuBackend()
    inputs = {"rake": np.full(count, np.nan), **inputs}
    column = lambda key: inputs.get(key, np.zeros(count)).astype(np.float32)  # noqa: E731
    ruptures = np.stack(
        [column(key) for key in ("mag", "rake", "dip", "ztor", "width", "", "", "zhyp")], axis=1
    )
    distances = np.array([np.tile(column(key), (count, 1)) for key in ("rrup", "rjb", "rx", "rhyp")])
    basin = {key: inputs.get(key) for key in ("z1_m", "z25_km")}
    sites = Sites(backend, inputs["vs30"], vs30_measured=column("vs30_measured"), **basin)
    period = Periods(backend, inputs["period"]) if kind == "SA" else 0.0
    return Moments(
        *predict_moments(backend, kind, {name: 1.0}, ruptures, distances, sites, period).diagonal(0, 1, 2)
    )


def test_every_model_has_a_table_and_a_place_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "shaking.md").read_text(encoding="utf-8")
    tabulated = ("SADIGH97", *(path.stem.removeprefix("gmm_").upper() for path in TABLES))
    for name in MODELS:
        assert name.startswith(tabulated)
        assert f"`{name}`" in manual


@pytest.mark.parametrize("kernel", [predict_ground_motion, through_regional_kernel], ids=["rows", "regional"])
@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_reference_table(path, kernel, monkeypatch):
    monkeypatch.setattr(scenario_table, "predict_ground_motion", kernel)
    found = scenario_table.predict_table(path.stem.removeprefix("gmm_"), read_table(path))
    rows = list(csv.DictReader(path.read_text().splitlines()))
    compared = found.keys() & rows[0].keys()
    assert compared in ({"ln_median", "tau", "phi"}, {"ln_median", "sigma"})
    for column in compared:
        expected = [float(row[column] or "nan") for row in rows]
        np.testing.assert_allclose(found[column], expected, rtol=0, atol=TOLERANCE.get(path.stem, 2e-5))


def test_sadigh_matches_the_peer_instructions():
    ln_median, tau, phi = predict("sadigh97", "PGA", mag=[6.5, 6.5, 6], rrup=[0, 10, 10], rake=0)
    np.testing.assert_allclose(np.exp(ln_median), [0.77172, 0.31227, 0.22379], atol=1e-5)
    np.testing.assert_allclose([tau, phi], [[0, 0, 0], [0.48, 0.48, 0.55]], atol=1e-6)
    large = -1.274 + 1.1 * 7.5 - 2.1 * math.log(9 + math.exp(-0.48451 + 0.524 * 7.5)) + math.log(1.2)
    np.testing.assert_allclose(predict("SADIGH97", "PGA", mag=7.5), [large, 0, 0.38], atol=1e-5)


def test_campbell_bozorgnia_give_the_example_of_wang_and_du_2012():
    site = {"mag": 7, "rake": 0, "dip": 90, "ztor": 0, "rrup": 10, "rjb": 10, "vs30": 240, "z25_km": 2}
    medians = [
        predict("CB08", "PGA", **site),
        predict("CB08", "SA", period=2, **site),
        predict("CB12", "Ia", **site),
    ]
    np.testing.assert_allclose(np.exp(medians)[:, 0], [0.260, 0.197, 1.206], atol=1e-3)


def test_rathje_gives_the_articles_two_values():
    ln_median = predict("RATHJE04", "Tm", mag=[7, 8], rrup=[5, 2], vs30=800)[0]
    np.testing.assert_allclose(np.exp(ln_median), [0.45, 0.46], atol=0.005)


@pytest.mark.parametrize("model", SPECTRAL, ids=by_name)
def test_between_periods_the_moments_are_linear_in_ln_period(model):
    below, above = model.periods_s[:-1], model.periods_s[1:]
    low, high, between = (
        predict(model.name, "SA", period=t) for t in (below, above, below**0.7 * above**0.3)
    )
    np.testing.assert_allclose(between, 0.7 * low + 0.3 * high, atol=3e-6)
    np.testing.assert_array_equal(predict(model.name, "SA", period=0), predict(model.name, "PGA"))
    np.testing.assert_array_equal(predict(model.name, "SA", period=above.astype(np.float32)), high)
    for period in (0.99 * below[0], 1.01 * above[-1]):
        with pytest.raises(InputError, match="never extrapolated"):
            predict(model.name, "SA", period=[1, period])


@pytest.mark.parametrize("model", USABLE, ids=by_name)
def test_the_median_jumps_with_vs30_only_where_declared(model):
    vs30 = np.geomspace(150, 1600, 12001)
    cases = [(kind, 0) for kind in model.kinds if kind != "SA"]
    cases += [("SA", period) for period in (0.05, 0.075, 0.1, 0.75, 10) if "SA" in model.kinds]
    jumps = set()
    for kind, period in cases:
        steps = np.abs(np.diff(predict(model.name, kind, period=period, vs30=vs30, rrup=20, rhyp=20)[0]))
        jumps |= set(np.flatnonzero(steps > 1.5e-3).tolist())
    assert jumps == set((np.searchsorted(vs30, model.vs30_breaks_m_s) - 1).tolist())
    for at in model.vs30_breaks_m_s:
        for kind, period in cases:
            on, above = predict(model.name, kind, period=period, vs30=[at, at + 0.01])[0]
            assert on == pytest.approx(above, abs=1e-4)


@pytest.mark.parametrize("model", USABLE, ids=by_name)
def test_degenerate_geometry_and_extreme_inputs_stay_finite(model):
    grid = np.meshgrid([2, 350 / 62, 6.5, 9.5], [1, 90], [0, 30], [0, 40], [0, 1500], [30, 5000], [0, 20000])
    mag, dip, ztor, width, r, vs30, z1_m = grid
    inputs = {
        "mag": mag,
        "dip": dip,
        "ztor": ztor,
        "width": width,
        "vs30": vs30,
        "z1_m": z1_m,
        "z25_km": z1_m / 400,
    }
    for kind in model.kinds:
        moments = predict(model.name, kind, period=10, rrup=r, rjb=r, rx=r, rhyp=r, **inputs)
        assert np.isfinite(moments).all()
        assert (moments[1] >= 0).all() and (moments[2] > 0).all()


@pytest.mark.parametrize(
    ("name", "rake", "same_as"),
    [
        ("BA08", 30, 0),
        ("BA08", -150, 0),
        ("CB08", 150, 0),
        ("AS08", -60, 0),
        ("CY08", 30, 90),
        ("CY08", -120, -90),
        ("TBA03", 22.5, 90),
        ("TBA03", -67.5, -90),
        ("FPS12", 135, 90),
    ],
)
def test_rakes_on_a_class_boundary(name, rake, same_as):
    on, inside = predict(name, MODELS[name].kinds[0], rake=[rake, same_as]).T
    np.testing.assert_array_equal(on, inside)


def test_an_unknown_rake_is_the_unspecified_mechanism_or_nothing():
    unspecified, strike_slip = predict("BA08", "PGA", rake=[np.nan, 0], vs30=760).T
    np.testing.assert_allclose(unspecified - strike_slip, [-0.53804 + 0.5035, 0.005, 0], atol=1e-6)
    assert np.isnan(predict("CB08", "PGA", rake=np.nan)).all()


def test_cb08_keeps_short_periods_above_pga():
    soft = {"vs30": 150, "mag": 7.5, "rrup": 2, "rjb": 0}
    assert predict("CB08", "SA", period=0.05, **soft)[0] == pytest.approx(
        predict("CB08", "PGA", **soft)[0], abs=1e-6
    )


def test_bad_requests_are_named():
    assert find_model(" bchydro16_Slab ").name == "BCHYDRO16_SLAB"
    with pytest.raises(InputError, match="did you mean 'BSSA14'"):
        find_model("BSA14")
    with pytest.raises(InputError, match="does not predict PGV"):
        predict("BCHYDRO16_SLAB", "PGV")
    with pytest.raises(InputError, match="needs rjb"):
        predict_ground_motion("BA08", "PGA", mag=6, vs30=400)
    with pytest.raises(InputError, match="rjb is -1"):
        predict("BA08", "PGA", rjb=-1)
    with pytest.raises(InputError, match="did you mean 'z1_m'"):
        predict("CY08", "PGA", z1=3)
