"""Logic trees against separate runs, and disaggregation against its totals."""

import itertools

import numpy as np
import pandas as pd
import pytest
import rasterio

from regional_hazard import run
from tests.jobs import CRS, EARTHQUAKE, FAULT, SOUTH, THRUST, WEST, job

SOURCES = {"one": (0.3, [FAULT]), "both": (0.7, [FAULT, THRUST])}
MOTIONS = {"BA08": 0.6, "CB08": 0.4}
GROUNDS = {0.1: 0.75, 0.06: 0.25}
MODELS = {"RS08": 0.45, "DW13": 0.55}
GROUND_BRANCHES = [
    {"name": str(ky), "weight": w, "slopes": {"critical_acceleration_g": ky}} for ky, w in GROUNDS.items()
]
SITE = {"name": "road", "location": [WEST + 2500, SOUTH + 6500], "crs": CRS}
LEVEL = {"model": "rs08", "displacement_cm": 5, "area_ratio": 0.2, "maps": 3}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tree")


@pytest.fixture(scope="module")
def tree(folder):
    branches = {
        "sources": [
            {"name": name, "weight": w, "sources": [s["name"] for s in own]}
            for name, (w, own) in SOURCES.items()
        ],
        "ground": GROUND_BRANCHES,
        "displacement": MODELS,
        "fractiles": [0.1, 0.5, 0.9],
    }
    sections = {
        "sources": [FAULT, THRUST],
        "ground_motion": {"PGA": MOTIONS},
        "sampling": {"realizations": 8000},
    }
    outputs = {"sites": [SITE], "area_disaggregation": [LEVEL]}
    return run(job(list(MODELS), logic_tree=branches, outputs=outputs, **sections), folder).load()


@pytest.fixture(scope="module")
def separate():
    runs = []
    combinations = itertools.product(SOURCES.values(), MOTIONS.items(), GROUNDS.items())
    for seed, ((source_weight, sources), (motion, motion_weight), (ky, ground_weight)) in enumerate(
        combinations
    ):
        sections = {"ground_motion": {"PGA": motion}, "slopes": {"critical_acceleration_g": ky}}
        sections["outputs"] = {"sites": [SITE]}
        result = run(
            job(list(MODELS), seed=100 + seed, sources=sources, sampling={"realizations": 4000}, **sections)
        )
        runs.append((source_weight * motion_weight * ground_weight, result))
    return runs


def test_the_mean_is_the_weighted_sum_of_separate_runs(tree, separate):
    def mean(name):
        return sum(weight * result[name] for weight, result in separate)

    own = tree.sel(model=list(MODELS))
    # A named site is integrated rupture by rupture, so its sum is exact. Cells merge ruptures across sources.
    for name in ("site_exceedance_rate", "site_pga_exceedance_rate"):
        np.testing.assert_allclose(own[name], mean(name), rtol=1e-5)
    np.testing.assert_allclose(own.exceedance_rate, mean("exceedance_rate"), rtol=0.005)
    np.testing.assert_allclose(tree.pga_exceedance_rate, mean("pga_exceedance_rate"), rtol=0.005)
    variance = own.area_exceedance_rate_error**2 + sum(
        (w * r.area_exceedance_rate_error) ** 2 for w, r in separate
    )
    assert (np.abs(own.area_exceedance_rate - mean("area_exceedance_rate")) <= 4 * np.sqrt(variance)).all()
    for name in ("exceedance_rate", "area_exceedance_rate", "site_exceedance_rate"):
        expected = sum(weight * tree[name].sel(model=model) for model, weight in MODELS.items())
        np.testing.assert_allclose(tree[name].sel(model="weighted"), expected, rtol=1e-5)


def test_fractiles_are_those_of_the_separate_runs(tree, separate):
    weights = np.array([weight * share for weight, _ in separate for share in MODELS.values()])
    for name, rtol in (("exceedance_rate", 0.005), ("return_period_displacement", 0.02)):
        values = np.concatenate([result[name].values for _, result in separate])
        expected = np.quantile(values, [0.1, 0.5, 0.9], axis=0, weights=weights, method="inverted_cdf")
        np.testing.assert_allclose(tree[f"fractile_{name}"].sel(model="weighted"), expected, rtol=rtol)
    spread = tree.fractile_area_exceedance_rate
    assert (spread.diff("fractile") >= 0).all()
    assert (spread.sel(fractile=0.9) >= tree.area_exceedance_rate).sel(displacement=5, area_ratio=0.2).all()


def test_disaggregation_sums_to_the_total(tree):
    bins = ["source", "magnitude", "distance"]
    np.testing.assert_allclose(tree.site_disaggregation.sum(bins), tree.site_exceedance_rate, rtol=1e-5)
    rates = tree.site_return_period_disaggregation.sum(bins)
    np.testing.assert_allclose(rates * tree.return_period, 1, rtol=0.005)
    total = tree.area_exceedance_rate.sel(model="RS08", displacement=5, area_ratio=0.2)
    assert tree.area_disaggregation.sum().item() == pytest.approx(total.item(), rel=1e-6)


def test_disaggregation_puts_each_earthquake_in_its_bin(tree):
    site = tree.site_disaggregation.sel(site="road", model="RS08", displacement=5)
    assert site.sel(source="west", distance=0).sum() == 0  # the fault is 7.5 km away
    assert site.sel(source="north", magnitude=7).sum() == 0  # it stops at M 7
    recurrence = FAULT["recurrence"] | {"min_magnitude": 6.5, "max_magnitude": 7}
    sections = {"sources": [FAULT | {"recurrence": recurrence}], "ground_motion": {"PGA": MOTIONS}}
    alone = run(job(logic_tree={"ground": GROUND_BRANCHES}, sampling={"realizations": 0}, **sections))
    expected = alone.exceedance_rate.sel(model="RS08", displacement=5, x=WEST + 2500, y=SOUTH + 6500)
    assert site.sel(source="west", magnitude=6.5).sum().item() == pytest.approx(expected.item(), rel=0.01)


def test_regenerated_maps_exceed_their_level(tree, folder):
    table = pd.read_csv(folder / "dominant_maps.csv")
    shares = np.sort(tree.area_disaggregation.values.ravel())[::-1] / tree.area_disaggregation.values.sum()
    np.testing.assert_allclose(table.share_of_rate, shares[:3])
    for file in table.file:
        with rasterio.open(folder / file) as raster:
            assert np.mean(raster.read(1) > 5) > 0.2


def test_one_earthquake_takes_a_tree_too():
    def result(**sections):
        return run(job(list(MODELS), earthquake=EARTHQUAKE, sampling={"realizations": 0}, **sections))

    together = result(logic_tree={"ground": GROUND_BRANCHES, "displacement": MODELS})
    expected = sum(
        w * result(slopes={"critical_acceleration_g": ky}).exceedance_probability for ky, w in GROUNDS.items()
    )
    np.testing.assert_allclose(together.exceedance_probability.sel(model=list(MODELS)), expected, rtol=1e-5)
    median_cm = together.median_displacement.sel(model="weighted")[0, 0].item()
    again = result(
        logic_tree={"ground": GROUND_BRANCHES, "displacement": MODELS},
        outputs={"displacements_cm": [median_cm]},
    )
    assert again.exceedance_probability.sel(model="weighted")[0, 0, 0].item() == pytest.approx(0.5, abs=0.003)
