import numpy as np
import pandas as pd
import pytest

from regional_hazard import InputError, fit_vector, predict

PERIODS_S = (0.1, 0.4, 1, 3)


def analyses(n, ky_g=(0.1,), ts_s=(0.3,), seed=4):
    """Spectra are power laws, so that interpolating them in logarithms is exact."""
    random = np.random.default_rng(seed)
    records = pd.DataFrame({"level": random.normal(-1, 0.7, n), "decay": random.uniform(0.2, 0.8, n)})
    records["ia_mps"] = np.exp(random.normal(0, 0.8, n))
    for period_s in PERIODS_S:
        records[f"psa_g_at_{period_s}s"] = np.exp(records.level) * period_s**-records.decay
    table = records.merge(
        pd.MultiIndex.from_product([ky_g, ts_s], names=["ky_g", "ts_s"]).to_frame(False), "cross"
    )
    y, w = table.level - table.decay * np.log(1.5 * table.ts_s), np.log(table.ia_mps)
    x, t = np.log(table.ky_g / 0.1), np.log(table.ts_s / 0.3)
    table["mu"] = 3 + 1.2 * y - 0.1 * y**2 + 0.6 * w + 0.05 * w**2 - 1.3 * x + 0.2 * x * y - 0.3 * t**2
    table["z"], table["sa"] = 1.5 + 1.1 * y + 0.7 * w - 2 * x, np.exp(y)
    ln_d = table.mu + random.normal(0, 0.4, len(table))
    return table.assign(displacement_cm=np.exp(ln_d) * (random.normal(size=len(table)) < table.z))


def test_known_parameters_are_recovered():
    fit = fit_vector(analyses(8000), im=["sa_1p5ts_g+ia_mps", "ia_mps"], zero_cm=0)
    both, scalar = fit.table.iloc[0], fit.table.iloc[1]
    assert list(both[["a", "b1", "c1", "b2", "c2", "sigma_ln"]]) == pytest.approx(
        [3, 1.2, -0.1, 0.6, 0.05, 0.4], abs=0.03
    )
    assert list(both[["probit_a", "probit_b1", "probit_b2"]]) == pytest.approx([1.5, 1.1, 0.7], abs=0.1)
    assert both.r2_adjusted > scalar.r2_adjusted
    assert [str(need) for need in fit.model.needs] == ["SA(0.45)", "Ia"] and not fit.model.uses


def test_one_model_spans_the_slopes(tmp_path):
    from scipy.special import ndtr

    table = analyses(1000, ky_g=(0.05, 0.1, 0.2), ts_s=(0.1, 0.3, 0.9))
    fit = fit_vector(table, im=["sa_1p5ts_g+ia_mps"], zero_cm=0)
    fit.save(tmp_path / "m.json")
    fit.plot(tmp_path / "m.png")
    found = predict(tmp_path / "m.json", sa_1p5ts_g=table.sa, **table[["ky_g", "ts_s", "ia_mps"]])
    assert np.std(np.log(found["median_cm"]) - table.mu) < 0.04
    assert np.std(found["p_zero"] - ndtr(-table.z)) < 0.02
    assert found["sigma_ln"][0] == pytest.approx(0.4, abs=0.015) and fit.model.defined_ky_g == (0.05, 0.2)


def test_the_papers_rules(caplog):
    table = analyses(100, ky_g=(0.05, 0.1)).sort_values("ky_g", ignore_index=True)
    noise = np.random.default_rng(0).uniform(2, 50, 200)
    # At the first ky 30 displacements are above 1 cm, and at the second 29.
    table["displacement_cm"] = np.where(table.index % 100 < np.repeat([30, 29], 100), noise, 1.0)
    rows = fit_vector(table, im=["ia_mps"]).table
    assert list(rows.n) == [30, 29] and np.isnan(rows.r2_adjusted[1]) and "1 of 2 fits" in caplog.text
    x, y = np.log(table.ia_mps[:30]), np.log(noise[:30])
    unexplained = np.sum((y - np.polyval(np.polyfit(x, y, 2), x)) ** 2) / 27
    assert rows.r2_adjusted[0] == pytest.approx(1 - unexplained / np.var(y, ddof=1))


@pytest.mark.parametrize(
    ("spoil", "im", "message"),
    [
        (lambda t: t[:25], "ia_mps", "too few data"),
        (lambda t: t.assign(pga_g=np.sqrt(t.ia_mps) / 10), "pga_g+ia_mps", "only with the other terms"),
        (lambda t: t.assign(ts_s=2.5), "sa_1p5ts_g", "reaches 3.75 s"),
        (lambda t: t, "ia_mps+", "joined by"),
        (lambda t: t, "pgv_cmps", "no column pgv_cmps"),
    ],
)
def test_bad_data_are_refused(spoil, im, message):
    with pytest.raises(InputError, match=message):
        fit_vector(spoil(analyses(200)), im=[im])
