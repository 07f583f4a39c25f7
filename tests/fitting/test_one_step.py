import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from regional_hazard import InputError, fit_one_step, predict
from regional_hazard.displacement.catalogue import MODELS
from regional_hazard.displacement.distribution import exceedance
from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.fitting.regression import mixed_effects, probit
from tests.displacement.commands import run
from tests.fitting import synthetic


@pytest.fixture(scope="module")
def flatfile_fit(shared):
    return fit_one_step(shared / "data/records/flatfile.csv")


def test_known_parameters_are_recovered():
    table = synthetic.one_step_table(400, 12)
    fit = fit_one_step(table, zero_cm=0)
    content = fit.content()
    # About three standard errors: 0.05 for the terms of an earthquake, 0.02 for τ and 0.005 for φ.
    assert content.median == pytest.approx(synthetic.MEDIAN, abs=0.15)
    assert content.probit == pytest.approx(synthetic.PROBIT, abs=0.15)
    assert content.tau == pytest.approx(synthetic.TAU, abs=0.05)
    assert content.phi == pytest.approx(synthetic.PHI, abs=0.015)
    found = predict(fit.model, **table[["ky_g", "magnitude", "rrup_km", "vs30_mps", "mechanism"]])
    mu, z = synthetic.one_step_truth(table, content.median, content.probit)
    np.testing.assert_allclose(found["median_cm"], np.exp(mu), rtol=1e-4)
    np.testing.assert_allclose(found["p_zero"], ndtr(-z), atol=1e-5)


def test_the_probit_agrees_with_statsmodels():
    from statsmodels.genmod.families import Binomial, links
    from statsmodels.genmod.generalized_linear_model import GLM

    random = np.random.default_rng(0)
    x, weights = random.normal(size=500), random.uniform(0.2, 1, 500)
    design, slides = {"1": np.ones(500), "x": x}, random.normal(size=500) < 0.5 + 1.5 * x
    theirs = GLM(slides, np.c_[np.ones(500), x], Binomial(links.Probit()), var_weights=weights).fit()
    ours = probit(design, slides, weights, priors={"1": 1e6, "x": 1e6})
    assert list(ours.values()) == pytest.approx(theirs.params, rel=1e-5)


def test_mixed_effects_agree_with_statsmodels():
    from statsmodels.regression.mixed_linear_model import MixedLM

    random = np.random.default_rng(3)
    groups = np.repeat(np.arange(25), random.integers(1, 30, 25))
    design = {
        "1": np.ones(len(groups)),
        "x": random.normal(size=len(groups)),
        "m": random.normal(size=25)[groups],
    }
    response = design["x"] - design["m"] + random.normal(0, 0.6, 25)[groups] + random.normal(size=len(groups))
    ours = mixed_effects(design, response, groups)
    theirs = MixedLM(response, pd.DataFrame(design).to_numpy(), groups).fit(reml=False, gtol=1e-8)
    expected = [*theirs.fe_params, np.sqrt(theirs.cov_re[0, 0]), np.sqrt(theirs.scale)]
    np.testing.assert_allclose([*ours.coefficients.values(), ours.tau, ours.phi], expected, atol=1e-4)
    assert mixed_effects(design, response, groups, signs={"m": +1}).coefficients["m"] == 0


def test_sites_with_a_ky_each_still_give_tau():
    table = synthetic.one_step_table(150, 15, ky_g=np.geomspace(0.01, 0.2, 20))
    one_each = table.groupby("rrup_km").sample(1, random_state=0)
    assert fit_one_step(one_each, zero_cm=0).content().tau == pytest.approx(synthetic.TAU, abs=0.1)


def test_what_the_data_lack_is_left_out(caplog):
    table = synthetic.one_step_table(20, 10, ky_g=[0.1]).drop(columns="mechanism").assign(vs30_mps=400)
    model = fit_one_step(table).model
    assert model.uses == {"magnitude", "distance"} and model.defined_ky_g == (0.1, 0.1)
    assert "Vs30 is absent" in caplog.text and "mechanism is absent" in caplog.text
    assert list(np.isnan(predict(model, ky_g=[0.1, 0.2], mag=7, rrup_km=10)["median_cm"])) == [False, True]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.head(160), "too few data"),
        (lambda t: t.assign(displacement_cm=0.0), "too few data"),
        (lambda t: t.assign(displacement_cm=3.0), "all the same"),
        (lambda t: t.assign(magnitude=7.0), "magnitudes span"),
        (lambda t: t.assign(rrup_km=10.0), "too few data"),
        (lambda t: t.assign(ky_g=0.006 / t.ky_g), "more likely as ky rises"),
        (lambda t: t.assign(earthquake=t.rrup_km), "several records"),
        (lambda t: t.drop(columns="earthquake"), "no column earthquake"),
        (lambda t: t.assign(ts_s=t.ky_g), "several slope periods"),
    ],
)
def test_degenerate_data_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_one_step(spoil(synthetic.one_step_table(12, 10)))


def test_the_command(tmp_path, capsys):
    table, model = tmp_path / "flat.csv", tmp_path / "mine.json"
    synthetic.one_step_table(8, 12).to_csv(table, index=False)
    coefficients, _ = run(capsys, "fit", "one-step", table, "--out", model, "--plot", tmp_path / "fit.svg")
    found, _ = run(capsys, "predict", model, table)
    assert found.tau[0] == pytest.approx(coefficients.set_index("term").value["tau"], abs=1e-5)
    assert "<svg" in (tmp_path / "fit.svg").read_text()


def test_rh26_is_what_the_flatfile_gives(flatfile_fit):
    np.testing.assert_allclose(flatfile_fit.model.parameters, MODELS["RH26"].parameters, atol=1e-3)
    assert flatfile_fit.model.fitted_ky_g == MODELS["RH26"].fitted_ky_g == (0.01, 0.5)


def test_rh26_predicts_unseen_earthquakes_no_worse_than_dw13(flatfile_fit):
    scores = flatfile_fit.cross_validate()
    compared, whole = scores[:3], scores[3:]
    assert list(compared.threshold_cm) == [1, 5, 15] and list(whole.n) == [18588] * 3
    assert (compared.brier <= compared.brier_dw13).all()
    assert (whole.brier < 0.5 * whole.observed_share * (1 - whole.observed_share)).all()


def test_rh26_exceedance_never_rises_with_ky_or_distance_nor_falls_with_magnitude():
    ky_g, magnitude, distance_km, vs30, reverse = np.ix_(
        np.geomspace(1e-4, 5, 80), np.linspace(4.6, 9, 9), np.geomspace(0.01, 500, 9), [150, 1500], [0, 1]
    )
    site = {"ln_distance_km": np.log(distance_km), "ln_vs30": np.log(vs30), "reverse": reverse}
    found = evaluate(MODELS["RH26"], ky_g=ky_g, magnitude=magnitude, **site)
    assert MODELS["RH26"].covers(ky_g).all()
    for d_cm in 1e-3, 1, 15, 1e3, 1e6:
        chance = exceedance(found, d_cm)
        assert all((sign * np.diff(chance, axis=axis) <= 0).all() for axis, sign in enumerate((1, -1, 1)))
