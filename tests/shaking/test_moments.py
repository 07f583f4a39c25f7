import pickle

import numpy as np
import pytest

from regional_hazard.backends import CpuBackend
from regional_hazard.backends.sources import formula_number
from regional_hazard.doctor.examples import examples_of
from regional_hazard.shaking.catalogue import MODELS
from regional_hazard.shaking.moments import Periods, predict_moments
from regional_hazard.shaking.sites import Sites

BACKEND = CpuBackend()
RANDOM = np.random.default_rng(4)
COUNT = 1333
RUPTURES = np.array(
    [[5.1, 0, 90, 5, 3, 0, 0, 7], [6.7, 90, 40, 0.4, 15, 0, 0, 9], [7.6, -90, 55, 0, 22, 0, 0, 14]],
    np.float32,
)
DISTANCES = (RANDOM.uniform(0, 150, (3, COUNT)) + np.array([3, 0, -20, 9])[:, None, None]).astype(np.float32)
VS30_M_S = RANDOM.uniform(160, 1400, COUNT)
PERIODS_S = RANDOM.choice([0, 0.02, 0.033, 0.3, 0.37, 0.39, 2.2, 10], COUNT)
USABLE = [name for name, model in MODELS.items() if model.has_sigma]


def predict(
    kind, weights, period_s=0.0, sites=slice(None), ruptures=RUPTURES, vs30_m_s=VS30_M_S, distances=DISTANCES
):
    period = Periods(BACKEND, period_s[sites]) if np.ndim(period_s) else period_s
    distances = np.ascontiguousarray(distances[:, :, sites])
    return predict_moments(
        BACKEND, kind, weights, ruptures, distances, Sites(BACKEND, vs30_m_s[sites]), period
    )


@pytest.mark.parametrize("name", USABLE)
def test_a_sites_bits_do_not_depend_on_its_neighbours(name):
    kinds = MODELS[name].kinds
    for kind, period_s in [(kinds[0], 0.0), *([("SA", 0.37), ("SA", PERIODS_S)] if "SA" in kinds else [])]:
        whole = predict(kind, {name: 1.0}, period_s)
        for part in (slice(0, 1), slice(3, 4), slice(5, 37), slice(1290, None), slice(None, None, -1)):
            np.testing.assert_array_equal(predict(kind, {name: 1.0}, period_s, part), whole[:, :, part])


@pytest.mark.parametrize("name", [name for name in USABLE if "SA" in MODELS[name].kinds])
def test_a_period_for_each_site_equals_one_period_at_a_time(name):
    together = predict("SA", {name: 1.0}, PERIODS_S)
    for period_s in np.unique(PERIODS_S):
        at = period_s == PERIODS_S
        np.testing.assert_array_equal(together[:, :, at], predict("SA", {name: 1.0}, float(period_s), at))


@pytest.mark.parametrize("period_s", [0.0, 0.37, PERIODS_S], ids=["PGA", "between", "by site"])
def test_log_medians_and_variances_are_averaged(period_s):
    weights = {
        "AS08": np.array([0, 0.2, 1]),
        "ba08": np.array([0, 0.5, 0]),
        "CY08": np.array([1, 0.3, 0]),
        "CB08": 0.0,
    }
    for case in (weights, {"CB08": 0.25, "CY08": 0.75}):
        alone = np.array([predict("SA", {name: 1.0}, period_s) for name in case], float)
        shares = np.array([np.broadcast_to(weight, 3) for weight in case.values()])[:, None, :, None]
        mean = predict("SA", case, period_s)
        np.testing.assert_allclose(mean[0], (shares * alone).sum(0)[0], atol=2e-6)
        np.testing.assert_allclose(mean[1:] ** 2, (shares * alone**2).sum(0)[1:], atol=1e-6)
        np.testing.assert_array_equal(predict("SA", case, period_s, slice(7, 20)), mean[:, :, 7:20])


def test_a_model_of_weight_zero_is_never_consulted():
    found = predict("PGV", {"BCHYDRO16_SLAB": np.zeros(3), "BA08": np.ones(3)})
    np.testing.assert_array_equal(found, predict("PGV", {"BA08": 1.0}))


@pytest.mark.parametrize("weights", [{}, {"BA08": 0.5}, {"BA08": np.array([1, 0, 1])}, {"BA08": np.nan}])
def test_no_rupture_may_be_left_without_a_model(weights):
    with pytest.raises(ValueError, match="sum to 1"):
        predict("PGA", weights)


@pytest.mark.parametrize("name", USABLE)
def test_nodata_gives_nan_there_and_nowhere_else(name):
    vs30_m_s, periods_s, distances = VS30_M_S.copy(), PERIODS_S.copy(), DISTANCES.copy()
    vs30_m_s[2] = periods_s[5] = distances[:, :, 9] = np.nan
    spectral = "SA" in MODELS[name].kinds
    kind, period_s = ("SA", periods_s) if spectral else (MODELS[name].kinds[0], 0.0)
    missing = np.isnan(predict(kind, {name: 1.0}, period_s, vs30_m_s=vs30_m_s, distances=distances))
    assert (missing == np.isin(np.arange(COUNT), [2, 5, 9] if spectral else [2, 9])).all()


def test_a_rupture_above_sea_level_counts_as_breaking_the_surface():
    high, level = RUPTURES.copy(), RUPTURES.copy()
    high[:, 3], level[:, 3] = -2, 0
    np.testing.assert_array_equal(*(predict("PGA", {"CB08": 1.0}, ruptures=r) for r in (high, level)))


def test_empty_and_mismatched_shapes():
    assert predict("PGA", {"BA08": 1.0}, sites=slice(0)).shape == (3, 3, 0)
    assert predict("PGA", {"BA08": 1.0}, ruptures=RUPTURES[:0], distances=DISTANCES[:, :0]).shape == (
        3,
        0,
        COUNT,
    )
    with pytest.raises(ValueError, match="do not suit"):
        predict("PGA", {"BA08": 1.0}, ruptures=RUPTURES[:2])


def test_sites_survive_pickling():
    sites = Sites(BACKEND, VS30_M_S)
    before = predict_moments(BACKEND, "Ia", {"CB12": 1.0}, RUPTURES, DISTANCES, sites)
    after = predict_moments(
        BACKEND, "Ia", {"CB12": 1.0}, RUPTURES, DISTANCES, pickle.loads(pickle.dumps(sites))
    )
    np.testing.assert_array_equal(before, after)


def test_the_examples_reach_every_formula_in_every_kernel():
    reached = {}
    for example in examples_of("ground_motion"):
        reached.setdefault(example.kernel, set()).add(example.arguments["formula"])
    formulas = {formula_number(model.formula) for model in MODELS.values()}
    assert len(reached) == 4
    assert all(numbers >= formulas for numbers in reached.values())
