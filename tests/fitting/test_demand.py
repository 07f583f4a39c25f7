import numpy as np
import pandas as pd
import pytest
from scipy import stats

from regional_hazard import InputError, fit_demand, predict
from tests.displacement.commands import refusal, run
from tests.fitting.synthetic import demand_table


def test_known_parameters_are_recovered_and_the_true_measure_ranks_first():
    rows = fit_demand(demand_table(4000)).table.set_index("measure")
    assert list(rows.index) == ["pga_g", "pgv_cmps", "cav_mps"]
    assert list(rows.loc["pga_g", ["ln_a", "b", "beta"]]) == pytest.approx([4, 1.8, 0.5], abs=0.04)
    assert rows.p_magnitude["pgv_cmps"] < 1e-6 < 0.01 < rows.p_magnitude["pga_g"]


def test_the_papers_equations():
    table = demand_table(60)
    fit = fit_demand(table, im=["pgv_cmps"])
    x, y = np.log(table.pgv_cmps), np.log(table.displacement_cm)
    line = stats.linregress(x, y)
    residual = y - line.intercept - line.slope * x
    beta = np.sqrt((residual**2).sum() / 58)
    p_values = [stats.linregress(table[cause], residual).pvalue for cause in ("magnitude", "rrup_km")]
    found = fit.table.loc[0, ["b", "beta", "zeta", "p_magnitude", "p_distance"]]
    assert list(found) == pytest.approx([line.slope, beta, beta / line.slope, *p_values])
    curves = fit.fragility()
    demand = np.exp(line.intercept) * curves.intensity**line.slope
    expected = stats.norm.cdf(np.log(demand / curves.limit_cm) / np.sqrt(beta**2 + 0.3**2 + 0.4**2))
    assert set(curves.limit_cm) == {5, 15, 30}
    np.testing.assert_allclose(curves[["p_exceed", "p_exceed_with_zeros"]].T, [expected] * 2)
    assert fit.ranked[0][0].fragility(fit.table.im_at_15cm[0], 15) == pytest.approx(0.5)


def test_zeros_go_to_a_probit_and_the_saved_model_has_it(tmp_path):
    table = demand_table(4000).assign(ky_g=0.1)
    table.loc[
        np.random.default_rng(0).normal(size=4000) > 2 + 1.5 * np.log(table.pga_g), "displacement_cm"
    ] = 0
    fit = fit_demand(table, im="pga_g", beta_capacity=0, beta_modelling=0)
    assert fit.table.b[0] == pytest.approx(1.8, abs=0.06) and fit.table.n_zero[0] > 1000
    assert fit.content().probit == pytest.approx({"1": 2, "ln_im1": 1.5}, abs=0.15)
    fit.save(tmp_path / "slope.json")
    curve = fit.fragility().query("limit_cm == 5")
    found = predict(tmp_path / "slope.json", pga_g=curve.intensity, exceedance_cm=[5])
    np.testing.assert_allclose(found["p_exceed_5cm"], curve.p_exceed_with_zeros, rtol=1e-3)


def test_zeros_that_a_measure_separates_perfectly():
    table = demand_table()
    model = fit_demand(table.assign(displacement_cm=table.displacement_cm * (table.pga_g > 0.2))).model
    assert predict(model, pga_g=[0.17, 0.23])["p_zero"] == pytest.approx([1, 0], abs=0.01)


def test_sets_are_joined_to_their_records_and_compared(tmp_path, capsys):
    table = demand_table()
    moved = table[["displacement_cm"]].assign(file="C:\\records\\" + table.file, channel=1)
    measures = table[["file", "pga_g", "cav_mps"]].assign(channel=1)
    files = {
        "H": moved,
        "HV": moved.assign(displacement_cm=1.5 * moved.displacement_cm),
        "measures": pd.concat([measures.assign(channel=2, pga_g=0.01), measures[::-1]]),
        "metadata": table[["file", "magnitude", "rrup_km"]].sample(frac=1, random_state=0),
    }
    for name, content in files.items():
        content.to_csv(tmp_path / f"{name}.csv", index=False)
    h, hv, measured, metadata = (tmp_path / f"{name}.csv" for name in files)
    command = ["fit", "demand", h, hv, "--measures", measured, "--metadata", metadata]
    found, warnings = run(
        capsys, *command, "--plot", tmp_path / "sets.pdf", "--fragility", tmp_path / "f.csv"
    )
    best, alone = found.query("rank == 1").set_index("set"), fit_demand(table).table.iloc[0]
    assert not warnings and set(pd.read_csv(tmp_path / "f.csv").set) == {"H", "HV"}
    assert [best.ln_a["H"], best.p_magnitude["H"]] == pytest.approx([alone.ln_a, alone.p_magnitude])
    assert best.ln_a["HV"] - best.ln_a["H"] == pytest.approx(np.log(1.5))
    assert "--overwrite" in refusal(capsys, *command, "--plot", tmp_path / "sets.pdf")
    assert "named twice" in refusal(capsys, *command, "--fragility", h, "--overwrite")
    assert "one slope" in refusal(capsys, *command, "--out", tmp_path / "m.json")
    assert "a model in PGA" in run(capsys, *command, "--where", "set=hv", "--out", tmp_path / "m.json")[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda moved, measures: (moved, measures[1:]), "'r0.txt' has no row"),
        (lambda moved, measures: (moved, pd.concat([measures] * 2)), "has 2 rows"),
        (lambda moved, measures: (moved.assign(scale_factor=2), measures), "scale both alike"),
        (lambda moved, measures: (moved[:9], measures), "too few data"),
        (lambda moved, measures: (moved, measures.assign(pga_g=0.3)), "does not vary"),
        (lambda moved, measures: (moved.assign(displacement_cm=2), measures), "all the same"),
        (lambda moved, measures: (moved.assign(displacement_cm=-2), measures), "displacement_cm is -2"),
        (lambda moved, measures: (moved, None), "no intensity measure"),
    ],
)
def test_bad_data_are_refused(spoil, message):
    table = demand_table(40)
    moved, measures = spoil(table[["file", "displacement_cm"]], table[["file", "pga_g"]])
    with pytest.raises(InputError, match=message):
        fit_demand(moved, measures=measures)


def test_a_measure_that_no_job_can_supply_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="cav_mps cannot be saved"):
        fit_demand(demand_table(), im=["cav_mps"]).save(tmp_path / "m.json")


def test_real_records_favour_acceleration_and_energy_over_duration(shared):
    rows = fit_demand(shared / "data/records/flatfile.csv", ky_g=[0.1]).table.set_index("measure")
    assert set(rows.index[:3]) == {"pga_g", "pgv_cmps", "arias_mps"} and len(rows) == 5
