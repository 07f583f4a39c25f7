"""The models that no other program implements, and what must hold for all of them."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from regional_hazard import InputError, predict
from regional_hazard.design.screening import HYBRID
from regional_hazard.displacement.catalogue import MODELS, find_model, folded, is_reverse
from regional_hazard.displacement.evaluate import NEVER_SLIDES, evaluate
from regional_hazard.displacement.fitted import build_model
from regional_hazard.displacement.listing import markdown_table
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.formats.fitted_model import ModelFile

ROOT = Path(__file__).parents[2]
SITE = {"mag": 7, "rrup_km": 10, "vs30": 400, "rake": 0}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def random_fields(model, n, seed=1):
    """Wide ranges of what the model declares, and NaN in everything else."""
    random = np.random.default_rng(seed)
    declared = {
        "period_s": (
            "period_s",
            random.uniform(0.01, 3, n) * (model.needs_period | (random.random(n) > 0.2)),
        ),
        "depth_ratio": ("depth_ratio", random.uniform(0, 1.5, n)),
        "magnitude": ("magnitude", random.uniform(3, 9.5, n)),
        "distance": ("ln_distance_km", random.uniform(-14, 7, n)),
        "vs30": ("ln_vs30", random.uniform(4.5, 8, n)),
        "mechanism": ("reverse", random.integers(0, 2, n)),
    }
    return {
        "ky_g": np.exp(random.uniform(-9, 1, n)),
        "period_s": np.nan,
        "ln_measure": random.uniform(-25, 2, (len(model.needs), n)),
        **dict(declared[use] for use in model.uses),
    }


@every_model
def test_predictions_are_finite_and_read_only_what_is_declared(model):
    found = evaluate(model, **random_fields(model, 2000))
    assert np.isfinite(found).all()
    assert (found.sigma_ln > 0).all() == model.has_sigma
    assert (found.between_event_share > 0).all() == model.one_step
    assert (np.abs(found.probit) != 30).any() == bool(model.zero_below_cm)


@every_model
def test_a_case_does_not_depend_on_its_place_in_the_array(model):
    fields = random_fields(model, 37)
    together = np.array(evaluate(model, **fields))
    for start, stop in [(0, 1), (3, 9), (5, 37), (36, 37)]:
        part = {name: value[..., start:stop] if np.ndim(value) else value for name, value in fields.items()}
        np.testing.assert_array_equal(evaluate(model, **part), together[:, start:stop])


@every_model
def test_published_breaks_are_the_only_jumps_with_period(model):
    breaks_s = {"BrayTravasarou": [0.05], "BrayMacedo": [0.1, 0.7]}.get(model.formula_name, [])
    period_s = np.linspace(0.02, 2.5, 24801)
    fields = {
        "ky_g": 0.1,
        "magnitude": 7,
        "ln_distance_km": 2,
        "ln_vs30": 6,
        "reverse": 0,
        "depth_ratio": 0.4,
    }
    found = evaluate(model, period_s=period_s, ln_measure=[-0.5, -0.7, 3], **fields)
    jumps = np.abs(np.diff(found.ln_median_cm)) > 0.02
    if model.zero_below_cm:
        jumps |= np.abs(np.diff(found.probit)) > 0.02
    assert all(np.isclose(at, breaks_s, atol=2e-4).any() for at in period_s[1:][jumps])


@pytest.mark.parametrize("model", [m for m in MODELS.values() if m.rigid], ids=lambda m: m.name)
def test_a_rigid_block_rests_until_pga_exceeds_ky(model):
    found = evaluate(model, ky_g=0.2, ln_measure=[np.log([0.05, 0.2, 0.2001]), 0, 0], magnitude=7)
    assert list(found.probit) == [NEVER_SLIDES, NEVER_SLIDES, -NEVER_SLIDES]


def test_dw13_arithmetic_check():
    found = predict("DW13", ky_g=[0.05, 0.1, 0.2], **SITE)
    np.testing.assert_allclose(found["median_cm"], [25.37, 5.695, 1.270], rtol=4e-4)
    np.testing.assert_allclose(found["p_zero"], [0.0283, 0.1282, 0.6634], atol=6e-5)


def test_dw13_against_the_table_in_its_paper(shared):
    lines = (shared / "papers/du-wang-2014-one-step.txt").read_text(encoding="utf-8").splitlines()
    cells = [
        [cell.strip() for cell in line.split("|")[1:-1]] for line in lines if re.match(r"\| [chvτσ]", line)
    ]
    c = {
        re.sub(r"[_{}]", "", row[0]): np.array([x.replace("--", "0") for x in row[1:]], float)
        for row in cells
    }
    random = np.random.default_rng(2)
    m, ln_r, vs30 = (random.uniform(*span, (200, 1)) for span in [(5, 8), (-2, 5.3), (150, 1500)])
    r, reverse = np.exp(ln_r), random.integers(0, 2, (200, 1))
    near = (c["c3"] + c["c4"] * m) * np.log(np.hypot(np.minimum(r, 20), c["h"]))
    far = (c["c6"] + c["c7"] * m) * np.log(np.maximum(r, 20) / 20)
    mu = c["c1"] + c["c2"] * (8.5 - m) ** 2 + near + c["c5"] * reverse + far + c["v1"] * np.log(vs30 / 1100)
    probit = c["c8"] + c["c9"] * m + c["c10"] * ln_r + c["c11"] * np.log(vs30)
    a, b = np.array([0.76, 0.89, 1.05, *c["σ"][3:]]), np.array([0.23, 0.237, 0.22, 0, 0, 0])
    ky_g = [0.05, 0.075, 0.1, 0.15, 0.2, 0.25]
    found = predict("DW13", ky_g=ky_g, mag=m, rrup_km=r, vs30=vs30, reverse=reverse)
    np.testing.assert_allclose(found["median_cm"], np.exp(mu), rtol=1e-4)
    np.testing.assert_allclose(found["p_zero"], ndtr(-probit), atol=1e-5)
    np.testing.assert_allclose(found["tau"], np.tile(c["τ"], (200, 1)), rtol=1e-5)
    np.testing.assert_allclose(found["phi"], a + b * np.where(r >= 100, 4.6, np.maximum(ln_r, 0)), rtol=1e-5)


@pytest.mark.parametrize("pair", [(0.05, 0.075), (0.075, 0.1), (0.1, 0.15), (0.15, 0.2), (0.2, 0.25)])
def test_dw13_is_linear_in_ln_ky_between_columns(pair):
    found = predict("DW13", ky_g=np.geomspace(*pair, 5), **SITE)
    for values in np.log(found["median_cm"]), found["tau"], found["phi"]:
        np.testing.assert_allclose(values, np.linspace(values[0], values[-1], 5), atol=2e-5)


def test_dw13_extrapolates_its_median_and_holds_its_scatter():
    found = predict(
        "DW13", ky_g=[0.05 / 1.5, 0.05, 0.075, 0.2, 0.25, 0.3125], out_of_range="extrapolate", **SITE
    )
    steps = np.diff(np.log(found["median_cm"]))
    np.testing.assert_allclose(steps[[0, 4]], steps[[1, 3]], atol=2e-5)
    np.testing.assert_allclose(found["sigma_ln"][[0, 5]], found["sigma_ln"][[1, 4]], rtol=1e-6)


def test_the_ends_of_a_range_are_inside_in_either_precision():
    for precision in np.float32, np.float64:
        ky_g = np.array([0.0499, 0.05, 0.25, 0.2501, np.nan], precision)
        assert list(MODELS["DW13"].covers(ky_g)) == [False, True, True, False, False]


# Ts, Sa(1.5 Ts), then the median and P0 of BT07 and of the two vector models.
WANG_DU_EXAMPLE = [
    (0.0, 0.261, 5.8, 0.18, 6.5, 0.37, 7.5, 0.00),
    (0.1, 0.519, 12.9, 0.00, 7.7, 0.03, 10.0, 0.00),
    (0.3, 0.524, 17.8, 0.00, 16.5, 0.01, 15.5, 0.00),
    (0.5, 0.413, 14.5, 0.00, 13.8, 0.02, 19.1, 0.00),
    (1.0, 0.249, 9.7, 0.03, 10.4, 0.08, 12.5, 0.05),
    (2.0, 0.123, 6.9, 0.31, 7.5, 0.68, 8.2, 0.80),
]


@pytest.mark.parametrize(("name", "column"), [("BT07", 2), ("WD12_SA_IA", 4), ("WD12_PGA_SA", 6)])
def test_wang_and_du_example(name, column):
    table = np.array(WANG_DU_EXAMPLE).T
    motion = {"pga_g": 0.26, "sa_2s_g": 0.2, "ia_mps": 0.123 * 9.81, "mag": 7}
    if name != "WD12_PGA_SA":
        del motion["pga_g"]  # these two take the spectrum's own value at Ts = 0
    found = predict(name, ky_g=0.1, ts_s=table[0], sa_1p5ts_g=table[1], **motion)
    # The table is rounded to 0.1 cm and 0.01, and its spectrum to 0.001 g, which is 0.5 % of D.
    np.testing.assert_allclose(found["median_cm"], table[column], atol=0.05, rtol=0.005)
    np.testing.assert_allclose(found["p_zero"], table[column + 1], atol=0.007)


def test_models_without_a_table_follow_their_printed_equations():
    k, a, v, ia, tm, ts = 0.12, 0.45, np.array([60, 180]), 2.3, 0.6, 0.8
    x, y, r, lg = np.log(k), np.log(a), k / a, np.log10
    hl11 = predict("HL11", ky_g=k, ia_mps=ia)
    assert hl11["median_cm"] == pytest.approx(
        10 ** (0.847 * lg(ia) - 10.62 * k + 6.587 * k * lg(ia) + 1.84), 1e-5
    )
    assert hl11["sigma_ln"] == pytest.approx(0.295 * np.log(10))
    mu = np.polyval([-32.94, 49.37, -23.71, -3.93, 6.62], r) + 0.93 * y + 1.79 * np.log(tm)
    assert predict("RS08_PGA_TM", ky_g=k, pga_g=a, tm_s=tm)["median_cm"] == pytest.approx(np.exp(mu), 1e-5)
    mu = (
        -5.894
        + 3.152 * ts
        - 0.910 * ts**2
        - 2.491 * x
        - 0.245 * x**2
        + 0.344 * x * y
        + 2.703 * y
        - 0.089 * y**2
    )
    probit = -3.40 - 4.95 * x - 0.30 * x**2 - 0.33 * ts * x - 0.62 * ts + 2.85 * y
    found = predict("BM19_ALL", ky_g=k, ts_s=ts, sa_1p3ts_g=a, pgv_cmps=v, mag=7)
    np.testing.assert_allclose(
        np.log(found["median_cm"]), mu + 0.607 * 7 + [0, np.log(180) - 4.75], atol=1e-5
    )
    np.testing.assert_allclose(found["p_zero"], ndtr(-probit), rtol=1e-4)


def test_an_amplifying_mass_slides_although_pga_is_below_ky():
    found = predict("RA11_PGA_M", ky_g=0.105, pga_g=0.1, ts_s=0.12, tm_s=0.5, mag=7)
    assert found["kmax_g"] > 0.105 and found["median_cm"] > 0


def test_bt07_takes_pga_exactly_where_its_formula_is_rigid():
    period_s = np.array([0, 0.0499, 0.05, np.float32(0.05), 1])
    np.testing.assert_allclose(
        MODELS["BT07"].needs[0].period_s(period_s), [0, 0, 0.075, 0.075, 1.5], rtol=1e-6
    )
    found = predict("BT07", ky_g=0.1, mag=7, ts_s=[0.0499, 0.05], pga_g=[0.4, np.nan], sa_1p5ts_g=[0.9, 0.4])
    assert np.diff(np.log(found["median_cm"])) == pytest.approx(-1.025 + 0.22, abs=1e-5)


def test_names():
    names = [folded(name) for model in MODELS.values() for name in {model.name, *model.aliases}]
    assert len(names) == len(set(names))
    assert find_model(" rs08 ") is find_model("Saygili-Rathje 2008 PGA Ia") is MODELS["RS08"]
    with pytest.raises(InputError, match="did you mean 'BMT18'"):
        find_model("BMT17")


def test_a_given_sigma_replaces_only_the_scatter():
    model = pickle.loads(pickle.dumps(find_model("DW13", sigma_ln=0.5)))
    fields = random_fields(model, 50)
    ours, theirs = np.array(evaluate(model, **fields)), np.array(evaluate(MODELS["DW13"], **fields))
    assert (ours[1] == 0.5).all()
    np.testing.assert_array_equal(ours[[0, 2, 3]], theirs[[0, 2, 3]])
    for impossible in -0.1, np.nan, 50:
        with pytest.raises(InputError, match="sigma_ln"):
            find_model("J07", impossible)


def test_a_formula_that_the_kernels_lack_gives_no_number():
    assert np.isnan(evaluate(DisplacementModel("X", "", "", "", "Missing"), ky_g=0.1)).all()


def test_reverse_rakes():
    assert list(is_reverse([0, 30, 45, 90, 149, 180, -90, 270, -270])) == [0, 0, 1, 1, 1, 0, 0, 0, 1]


def test_the_manual_lists_the_models_as_declared():
    manual = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    assert markdown_table(MODELS.values()) in manual, (
        "paste in the output of regional-hazard models --markdown"
    )


def vector_model(median, probit=None):
    terms = {"1": 1, "ln_ky": -1, "ln_im1": 1, "ln_im2": 0.7, "ln_im3": 0.4}
    content = ModelFile(
        name=f"{median}{probit}",
        kind="vector",
        measures=["pga_g", "pgv_cmps", "ia_mps"],
        median=terms | median,
        probit=probit,
        zero_below_cm=0,
        sigma_ln=0.5,
        ranges={"ky_g": [0.001, 9]},
    )
    return build_model(content)


FITTED = [
    vector_model({"ln_im1*ln_im2": 0.2, "ln_ky*ln_im3": 0.1, "ln_im3*ln_im3": 0}),
    vector_model({"ln_im2*ln_im2": 0.1, "ln_im2*ln_im3": 0.1}),
    vector_model({"ln_im2*ln_im3": 0.1}),
    vector_model({}, {"1": 1, "ln_im2": 0.5, "ln_im3": 0}),
]


@pytest.mark.parametrize("model", [*MODELS.values(), HYBRID, *FITTED], ids=lambda model: model.name)
def test_a_model_declares_exactly_what_it_is_linear_in(model):
    fields = random_fields(model, 500)
    fields["ky_g"] = np.geomspace(0.02, 0.2, 500)
    fields["ln_measure"] = np.random.default_rng(2).uniform(-1, 4, fields["ln_measure"].shape)

    def change(steps):
        """Of the median, the sigma and the probit."""
        moved = {
            "ln_measure": [
                ln + steps.get(need, 0) for need, ln in zip(model.needs, fields["ln_measure"], strict=True)
            ]
        }
        moved["magnitude"] = fields.get("magnitude", np.nan) + steps.get("magnitude", 0)
        return np.subtract(evaluate(model, **fields | moved), evaluate(model, **fields))[:3]

    linear = []
    for name in [*model.needs[1:], *(model.uses & {"magnitude"})]:
        unit = change({name: 1})
        misfits = [unit[1:], *(change({name: step}) - step * unit for step in (-2, 2))]
        misfits += [change({name: 1, other: 1}) - change({other: 1}) - unit for other in linear]
        linear += [name] * all(np.abs(misfit).max() < 1e-3 for misfit in misfits)
    assert tuple(linear) == model.linear_in
