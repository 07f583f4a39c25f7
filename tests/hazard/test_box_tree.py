"""The tree of boxes against the plain integral, and what it promises besides."""

import logging

import numpy as np
import pytest

from regional_hazard import check, run
from regional_hazard.hazard.curves import long_term, source_ruptures
from regional_hazard.hazard.curves.block_curves import BlockCurves
from regional_hazard.hazard.curves.boxes import LINE_NODES, TreeBox, roughness
from regional_hazard.hazard.curves.layer_ladders import Ladder
from regional_hazard.hazard.study.grid_summary import ValueRange
from tests.hazard.random_jobs import SIDE, random_job, run_plainly, worst_errors
from tests.jobs import CRS, FAULT, SOUTH, THRUST, WEST, assert_same_bits, job, on_rasters, rough_ky_g

NO_SIMULATION = {"realizations": 0}
QUICK_SEEDS = [0, 1, 2, 6, 7, 8, 12, 14, 15, 16, 17, 18, 20, 23, 25, 30, 37, 51, 63, 64, 75, 86, 89, 101, 104]


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_random_jobs_are_within_two_per_cent_of_the_plain_integral(tmp_path, seed):
    table, cells = random_job(tmp_path, seed), np.random.default_rng(1).random((SIDE, SIDE)) < 0.02
    errors = worst_errors(run(table, threads=1), run_plainly(table, cells), cells)
    assert max(error for name, error in errors.items() if "rate" in name) < 0.02, errors


def wide_job(folder, models, shape=(300, 270), **motion):
    """Four blocks under one root, beside two faults."""
    ky_g, vs30 = rough_ky_g(shape), np.random.default_rng(1).uniform(340, 400, shape)
    ky_g[5:9, 3], vs30[20, 20:30], vs30[30] = np.nan, np.nan, 360
    sections = {
        "sampling": NO_SIMULATION,
        "sources": [FAULT | {"floating": False}, THRUST],
        "ground_motion": motion,
    }
    return on_rasters(folder, 10, models, sections, critical_acceleration_g=ky_g, vs30_m_s=vs30)


@pytest.mark.parametrize(
    ("models", "motion"),
    [
        (["RS08", "DW13", "BT07"], {}),
        (["RS09", "J07"], {"truncation_sigma": 3}),
        (["WD12_SA_IA"], {}),
    ],
)
def test_boxes_serve_every_kind_of_model_on_a_vs30_raster(tmp_path, monkeypatch, models, motion):
    table, cells = wide_job(tmp_path, models, **motion), np.random.default_rng(1).random((300, 270)) < 0.002
    cells[5:9, 3] = cells[20, 20:30] = cells[30, :5] = True
    table["slopes"]["period_s"] = 0.3
    table["outputs"]["shaking"] = {"PGA": [0.1, 0.3, 1.0]}
    plain = run_plainly(table, cells)
    one_by_one, integrate = np.zeros(cells.shape), BlockCurves.integrate

    def noted(block, residuals, parts, window):
        one_by_one[window] = sum(part.ruptures.annual_rate.sum() for part in parts)
        integrate(block, residuals, parts, window)

    monkeypatch.setattr(BlockCurves, "integrate", noted)
    fast = run(table)
    assert one_by_one.mean() < 0.01  # of the faults' 0.11 earthquakes a year
    assert max(worst_errors(fast, plain, cells).values()) < 0.02
    assert np.isnan(fast.exceedance_rate[:, :, 5:9, 3]).all()
    assert np.isnan(fast.pga_exceedance_rate[:, 20, 20:30]).all()


def test_a_model_that_is_steep_in_its_second_measure_is_smooth_in_critical_acceleration(tmp_path):
    # RA11's kmax has a peak in PGA, and whether that reaches ky turns on Tm.
    sections = {
        "sampling": NO_SIMULATION,
        "sources": [FAULT | {"floating": False}],
        "slopes": {"period_s": 0.3},
    }
    sections["ground_motion"] = {"Tm": "RATHJE04"}
    ky_g = np.geomspace(0.2, 0.8, 80 * 80).reshape(80, 80)
    table, cells = (
        on_rasters(tmp_path, 5, ["RA11_PGA_M"], sections, critical_acceleration_g=ky_g),
        np.eye(80) > 0,
    )
    assert worst_errors(run(table), run_plainly(table, cells), cells)["exceedance_rate"] < 0.02


def test_threads_and_what_is_kept_change_no_bit(tmp_path, monkeypatch):
    table = wide_job(tmp_path, ["RS09"], truncation_sigma=3)
    whole = run(table, threads=1)
    monkeypatch.setattr(source_ruptures, "LOAD_BYTES", 1000)
    in_loads = run(table, threads=1)
    monkeypatch.setattr(long_term, "SHARED_BYTES", 0)
    assert_same_bits(in_loads, run(table, threads=3))
    np.testing.assert_allclose(in_loads.exceedance_rate, whole.exceedance_rate, rtol=0.01, atol=1e-7)


def grid_of(cells):
    return {"bounds": [WEST, SOUTH, WEST + 30 * cells, SOUTH + 30 * cells], "cell_size_m": 30}


@pytest.mark.parametrize(
    ("models", "motion", "words"),
    [
        (["RS09", "DW13", "RS08", "BT07"], {"truncation_sigma": 2}, "tree"),
        (
            ["RS09"],
            {"truncation_sigma": 1.5},
            "plain, rupture by cell: ground_motion.truncation_sigma is under 2",
        ),
        ([{"model": "RS09", "sigma_ln": 0}], {}, "tree"),
        (
            [{"model": "RS09", "sigma_ln": 0}],
            {"truncation_sigma": 3},
            "plain, rupture by cell: RS09 has no scatter",
        ),
    ],
)
def test_check_says_which_path_a_job_takes_and_warns_of_a_slow_one(caplog, models, motion, words):
    with caplog.at_level(logging.WARNING):
        found = check(job(models, grid=grid_of(200), ground_motion=motion, sampling=NO_SIMULATION))
    assert found.cell_curves.startswith(words)
    assert any("plain path" in warning for warning in found.warnings) == (words != "tree")


def test_any_step_on_a_line_of_nodes_shows_and_no_smooth_curve_does():
    steps = np.float32(np.arange(LINE_NODES)[:, None] >= np.arange(1, LINE_NODES))
    assert roughness(steps).min() >= 0.999 / 14
    down, _ = TreeBox(0, 0, 64, (64, 64)).weights_at_cells((slice(0, 64), slice(0, 1)))
    nodes = (1 - np.cos(np.pi * np.arange(LINE_NODES) / 7)) / 2
    np.testing.assert_allclose((nodes - 0.3) ** 7 @ down, (np.arange(64) / 63 - 0.3) ** 7, atol=1e-7)
    assert roughness((nodes[:, None] - 0.3) ** 5) < 1e-6


@pytest.mark.parametrize("column", [10.2, 27.5, 47.5])
def test_a_ridge_of_hazard_along_the_nodes_is_resolved_wherever_it_lies(column):
    east_m = WEST + 15 * column + 7.5
    fault = FAULT | {"trace": [[east_m, SOUTH - 20_000], [east_m, SOUTH + 20_000]], "floating": False}
    fault["recurrence"] = {"type": "single", "magnitude": 7, "annual_rate": 0.005}
    grid = {"bounds": [WEST, SOUTH, WEST + 1440, SOUTH + 1440], "cell_size_m": 15}
    outputs = {"shaking": {"PGA": [0.5, 1, 2]}, "displacements_cm": [5, 100, 1000]}
    table = job(
        ["RS09"],
        grid=grid,
        sources=[fault],
        ground_motion={"PGA": "CY08"},
        outputs=outputs,
        sampling=NO_SIMULATION,
    )
    cells = np.eye(96) > 0
    assert max(worst_errors(run(table), run_plainly(table, cells), cells).values()) < 0.02


def test_the_edge_of_a_cut_distribution_is_not_smeared_between_rungs(tmp_path):
    # The grid is so small that the edge moves with Vs30 alone.
    fault = FAULT | {"floating": False, "recurrence": {"type": "single", "magnitude": 7, "annual_rate": 0.01}}
    sections = {"sources": [fault], "ground_motion": {"truncation_sigma": 2}, "sampling": NO_SIMULATION}
    sections["outputs"] = {"shaking": {"PGA": [0.95, 1.0, 1.05]}}
    vs30 = np.geomspace(400, 700, 64 * 64).reshape(64, 64)
    table, cells = on_rasters(tmp_path, 0.01, ["RS09"], sections, vs30_m_s=vs30), np.ones((64, 64), bool)
    table["grid"] = {"crs": CRS, "bounds": [WEST, SOUTH, WEST + 0.64, SOUTH + 0.64], "cell_size_m": 0.01}
    plain = run_plainly(table, cells)
    assert 0.1 < (plain.pga_exceedance_rate == 0).mean() < 0.9
    assert worst_errors(run(table), plain, cells)["pga_exceedance_rate"] < 0.02


def test_a_ladder_has_rungs_at_a_bend_and_on_both_sides_of_a_jump():
    def respond(vs30):
        return np.array([0.5 * np.log(np.maximum(vs30.astype(float), 180)) + 0.3 * (vs30 >= 360)])

    ladder = Ladder.over(ValueRange(np.float32([150, 900]), False), respond, with_middles=False)
    assert {np.nextafter(np.float32(360), np.float32(0)), 360} <= set(ladder.values)
    assert len(ladder.values) < 14
    tried = np.geomspace(150, 900, 5000, dtype=np.float32)
    lower, part = ladder.positions(tried)
    at_rungs = np.append(respond(ladder.values)[0], 0)
    np.testing.assert_allclose(
        at_rungs[lower] * (1 - part) + at_rungs[lower + 1] * part, respond(tried)[0], atol=0.002
    )


def test_a_geographic_grid_of_several_roots_with_branches_and_failed_slopes():
    grid = {"crs": "EPSG:4326", "bounds": [-117.7, 34.0, -116.8, 34.7], "cell_size_m": 300}
    soil = {"slope_deg": 32, "friction_deg": 36, "cohesion_kpa": 2, "unit_weight_kn_m3": 20, "thickness_m": 2}
    ground = [{"name": str(m), "weight": 0.5, "slopes": {"saturation": m}} for m in (0, 1)]
    table = job(
        ["RS09", "J07_RATIO"],
        grid=grid,
        slopes=soil | {"saturation": 0, "critical_acceleration_g": None, "unstable": "fail"},
        sources=[FAULT, THRUST],
        ground_motion={"PGA": {"BA08": 0.6, "CB08": 0.4}, "max_distance_km": 40},
        logic_tree={"ground": ground, "displacement": {"RS09": 0.7, "J07_RATIO": 0.3}},
        sampling=NO_SIMULATION,
    )
    fast = run(table)
    cells = np.random.default_rng(0).random(fast.status.shape) < 0.01
    errors = worst_errors(fast, run_plainly(table, cells), cells)
    assert max(error for name, error in errors.items() if "rate" in name) < 0.02, errors
    # The wet branch has failed, so its curve is level at the rate of all that is within reach.
    wet = fast.fractile_exceedance_rate.isel(fractile=-1, model=0)
    assert float(wet.max()) == pytest.approx(10**-1.1 - 10**-3.1 + 10**-1.45 - 10**-2.8, rel=0.01)
    assert float(wet.min()) == 0
