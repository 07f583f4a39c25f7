"""The lattice and the sample of cells must not pass for spread in an area ratio."""

import numpy as np
import pytest

from regional_hazard import check, run
from regional_hazard.hazard.simulation import resolution
from regional_hazard.shaking.embedding import embed
from regional_hazard.shaking.lattice import Lattice
from tests import jobs

SHAKING = {"magnitude": 7, "shaking": {"PGA": 0.2}, "sigma_ln": {"PGA": 0.6}}


def square(side_m, cell_m, models=("RS09",), **sections):
    grid = {"bounds": [jobs.WEST, jobs.SOUTH, jobs.WEST + side_m, jobs.SOUTH + side_m], "cell_size_m": cell_m}
    outputs = {"displacements_cm": [5], "cell_curves": False, "shaking": None} | sections.pop("outputs", {})
    return jobs.job(list(models), **sections | {"grid": grid | sections.get("grid", {}), "outputs": outputs})


@pytest.mark.parametrize("range_km", [0, 0.1, 0.3, 0.6, 1.0, 3.0])
def test_the_mean_of_many_cells_has_the_variance_of_a_dense_field(range_km):
    lattice, per_node = Lattice(0, 0, 0.25, 0.25, 48, 48, (0.05, 0.05)), 5
    embedding = embed(lattice, [range_km])
    power, own = embedding.amplitudes[range_km].astype(float) ** 2, embedding.cell_shares[range_km]
    assert power.sum() + own == pytest.approx(1, abs=1e-5)
    assert (own == 0) == (range_km == 3)

    def variance(count, covariance):
        lags = np.arange(1 - count, count)
        pairs = count - np.abs(lags)
        return np.sum(np.outer(pairs, pairs) * covariance(lags[:, None], lags)) / count**4

    of_nodes, cells = np.fft.fft2(power).real, 48 * per_node
    found = variance(48, lambda i, j: of_nodes[i, j]) + own / cells**2
    dense = variance(cells, lambda i, j: np.exp(-3 * 0.05 * np.hypot(i, j) / max(range_km, 1e-9)))
    assert found == pytest.approx(dense, rel=0.03)


@pytest.mark.parametrize(
    ("model", "correlation"),
    [
        ("RS08", {"range_km": {"PGA": 0, "Ia": 0}}),
        ("RS08", {"range_km": {"PGA": 0.4, "Ia": 0.8}}),
        ("RS08_PGA_PGV", {"model": "du_ning21", "range_km": None, "pga_ia": None}),
        ("DW13", {"range_km": {"displacement": 0.3}}),
        ("RS09", {"range_km": {"PGA": 0.3, "two_step": 0.3}}),
    ],
)
def test_a_coarse_lattice_gives_the_mean_and_the_spread_of_the_grid_s_own(each_backend, model, correlation):
    def simulated(lattice_m, backend):
        grid, sampling = {"shaking_cell_size_m": lattice_m}, {"realizations": 1000}
        job = square(
            2000,
            100,
            [model],
            earthquake=jobs.EARTHQUAKE,
            grid=grid,
            correlation=correlation,
            sampling=sampling,
        )
        result = run(job, backend=backend)
        low, *_, high = result["percentile_area_ratio"].values.ravel()
        return result["mean_area_ratio"].item(), high - low

    (mean, spread), (own_mean, own_spread) = simulated(400, each_backend.name), simulated(100, "cpu")
    assert mean == pytest.approx(own_mean, abs=0.015)
    assert spread == pytest.approx(own_spread, rel=0.15)


def test_importance_sampling_with_no_field_at_all_keeps_the_integrated_mean():
    sections = {"correlation": {"range_km": {"PGA": 0}}, "sampling": {"realizations": 2000}}
    result = run(square(2000, 50, outputs={"cell_curves": True, "shaking": []}, **sections))
    gap = result["mean_area_ratio"] - result["exceedance_rate"].mean(["y", "x"])
    assert abs(gap) < 3 * result["mean_area_ratio_error"] < 0.1 * result["mean_area_ratio"]


def test_a_zone_of_one_node_is_named_until_the_lattice_is_finer(tmp_path):
    zones = jobs.write_zones(
        tmp_path / "z.geojson", {"lot": (100, 100, 350, 350), "road": (0, 900, 3000, 950)}
    )
    coarse, fine = (
        [
            text
            for text in check(square(5000, 50, zones=zones, grid=grid)).warnings
            if "shaking_cell_size_m" in text
        ]
        for grid in ({}, {"shaking_cell_size_m": 50})
    )
    assert ("'lot'" in coarse[0], "'road'" in coarse[0], fine) == (True, False, [])


def test_only_an_earthquake_with_little_spread_of_its_own_takes_more_cells():
    def cells_per_map(earthquake):
        job = square(10_000, 40, earthquake=earthquake, sampling={"realizations": 8})
        return run(job).attrs["simulation"]

    assert '"cells_per_map": 16384,' in cells_per_map(SHAKING)
    assert '"cells_per_map": 62500,' in cells_per_map(SHAKING | {"sigma_ln": None})


def test_a_sample_that_decides_a_probability_is_named(monkeypatch):
    def warnings(ratio):
        outputs = {"displacements_cm": [22.5], "area_ratios": [ratio]}
        job = square(10_000, 30, earthquake=SHAKING | {"sigma_ln": None}, outputs=outputs)
        return [text for text in check(job).warnings if "cells_per_map" in text]

    monkeypatch.setattr(resolution, "_MOST_CELLS", 30_000)
    assert ("'the whole region' hardly varies" in warnings(0.0095)[0], warnings(0.02)) == (True, [])
