"""The keys of [correlation].

Two cells whose normal residuals have the correlation ρ both exceed their medians with the probability
1/4 + asin(ρ) / 2π. That is the chance of an area ratio above a half, at the median displacement.
"""

import numpy as np
import pytest

from tests.whole_jobs import by_hand, small
from tests.whole_jobs.agreement import Expect, covers

COLUMNS = {
    "PGA": "pga_g",
    "PGV": "pgv_cmps",
    "SA(1.0)": "sa_1s_g",
    "Ia": "ia_mps",
    "Tm": "tm_s",
    "D595": "d595_s",
}
MEDIANS = {"PGA": 0.3, "PGV": 30, "SA(1.0)": 0.3, "Ia": 1.5, "Tm": 0.5, "D595": 12}
REFERENCE = by_hand.reference("corr_values")


def exponential(apart_km, range_km):
    return np.exp(-3 * apart_km / range_km)


def two_cells(models, earthquake, correlation, apart_km, level_cm=1.0):
    job = small.job(
        models,
        earthquake=earthquake,
        ground_motion=None,
        grid={"bounds": [*small.xy(0), *small.xy(apart_km * (2 + 1j))], "cell_size_m": 1000 * apart_km},
        sampling={"realizations": 65_536},
        outputs={"sites": None, "displacements_cm": [level_cm], "area_ratios": [0.6]},
    )
    return job | {"correlation": correlation}


def both_exceed(correlation):
    return Expect("area_exceedance_probability", 0.25 + np.arcsin(correlation) / (2 * np.pi), 0, 0.001)


def product_of(measures, sigma_ln=0.0):
    """A model whose displacement is the product of these measures over their medians, and shaking for it."""
    median = {"1": -sum(np.log(MEDIANS[m]) for m in measures)} | {
        f"ln_im{n + 1}": 1 for n in range(len(measures))
    }
    model = small.write_power_law("product", [COLUMNS[m] for m in measures], median, sigma_ln=sigma_ln)
    return [model], {"shaking": {m: MEDIANS[m] for m in measures}, "sigma_ln": dict.fromkeys(measures, 0.6)}


@pytest.mark.parametrize(
    "measure",
    [pytest.param(measure, marks=covers(f"Ranges: {measure.partition('(')[0]}")) for measure in COLUMNS],
)
@covers("Job: correlation", "Correlation: range_km")
def test_the_range_of_each_measure(agrees, measure):
    correlation = {"range_km": {measure.partition("(")[0]: 130}}
    agrees(two_cells(*product_of([measure]), correlation, 12), both_exceed(exponential(12, 130)))


@covers("Ranges: two_step")
def test_the_range_of_two_step_scatter(agrees):
    models, earthquake = product_of(["PGA"], sigma_ln=0.7)
    del earthquake["sigma_ln"]
    agrees(two_cells(models, earthquake, {"range_km": {"two_step": 70}}, 8), both_exceed(exponential(8, 70)))


@covers("Ranges: displacement")
def test_the_range_of_one_step_scatter(agrees):
    keys = {"kind": "one-step", "sigma_ln": None, "tau": 0.3, "phi": 0.9}
    model = small.write_power_law("constant", [], {"1": np.log(4)}, **keys)
    job = two_cells([model], small.EARTHQUAKE, {"range_km": {"displacement": 90}}, 8, level_cm=4)
    agrees(job, both_exceed((0.3**2 + 0.9**2 * exponential(8, 90)) / (0.3**2 + 0.9**2)))


def published(model, option=None):
    """For PGA, or else SA at 1 s, at the tabulated distance that is nearest to 5 km."""
    rows = REFERENCE.query(f"model == '{model}' and imt1 == imt2")
    rows = rows if option is None else rows[rows.option == option]
    rows = (
        rows[rows.imt1 == "PGA"]
        if (rows.imt1 == "PGA").any()
        else rows.query("period1 == 1 and period2 == 1")
    )
    return rows.loc[(rows.h_km - 5).abs().idxmin()]


@pytest.mark.parametrize(
    ("correlation", "option"),
    [
        ({"model": "jayaram_baker09"}, 0),
        pytest.param(
            {"model": "jayaram_baker09", "vs30_clustered": True},
            1,
            marks=covers("Correlation: vs30_clustered"),
        ),
        pytest.param(
            {"model": "du_wang13", "vs30_range_km": 25}, 25, marks=covers("Correlation: vs30_range_km")
        ),
        pytest.param({"model": "du_ning21"}, None, marks=covers("Correlation: model")),
        ({"model": "loth_baker13"}, None),
    ],
    ids=str,
)
def test_published_models(agrees, correlation, option):
    row = published(correlation["model"], option)
    measure = "PGA" if row.imt1 == "PGA" else "SA(1.0)"
    agrees(two_cells(*product_of([measure]), correlation, float(row.h_km)), both_exceed(row.rho))


def with_sigma(models, earthquake, correlation, sigma):
    """The job of a displacement whose median is 1 cm and whose scatter is `sigma`, and what it should give."""
    job = small.job(models, earthquake=earthquake, ground_motion=None) | {"correlation": correlation}
    chances = by_hand.Lognormal.of(1.0, np.zeros(len(small.PLACES)), 0.0, sigma).rates(small.LEVELS_CM)
    return job, *small.curves(chances, "probability")


@pytest.mark.parametrize(
    ("second", "correlation"),
    [
        pytest.param("Ia", {"pga_ia": 0.35}, marks=covers("Correlation: pga_ia")),
        pytest.param("Tm", {"same_site": {"Tm": {"PGA": 0.35}}}, marks=covers("Correlation: same_site")),
    ],
)
def test_two_measures_at_one_site(agrees, second, correlation):
    models, earthquake = product_of(["PGA", second], sigma_ln=0.5)
    sigma = np.sqrt(2 * 0.6**2 * (1 + 0.35) + 0.5**2)
    agrees(*with_sigma(models, earthquake | {"between_event_share": 0.3}, correlation, sigma))


@covers("Correlation: measures structures between_event", "Structure: range_km matrix")
def test_matrices_of_your_own(agrees):
    wide, nugget = np.array([[0.8, 0.3], [0.3, 0.5]]), np.array([[0.2, 0.1], [0.1, 0.5]])
    correlation = {
        "measures": ["Ia", "PGA"],
        "structures": [{"range_km": 60, "matrix": wide.tolist()}, {"range_km": 0, "matrix": nugget.tolist()}],
    }
    job = two_cells(*product_of(["PGA"]), correlation, 5)
    agrees(job, both_exceed(0.5 * exponential(5, 60)))

    models, earthquake = product_of(["PGA", "Ia"], sigma_ln=0.5)
    sigma = np.sqrt(2 * 0.6**2 * (1 + 0.3 * -0.5 + 0.7 * 0.4) + 0.5**2)
    correlation["between_event"] = [[1, -0.5], [-0.5, 1]]
    agrees(*with_sigma(models, earthquake | {"between_event_share": 0.3}, correlation, sigma))
