"""Whole jobs through the CUDA backend's own Python and entry points."""

import json

import numpy as np
import pytest

from regional_hazard import run
from regional_hazard.backends import CpuBackend
from regional_hazard.hazard.curves.long_term import LongTermHazard
from tests.jobs import CRS, EARTHQUAKE, FAULT, SOUTH, THRUST, WEST, job, on_rasters, write_raster, write_zones

MODELS = ["DW13", "BT07", "J07", "RS08", "HL11"]


@pytest.fixture
def without_curves(monkeypatch):
    """So that the device's counts are those of the simulation."""
    monkeypatch.setattr(LongTermHazard, "fill", lambda *_: None)


def assert_close(cuda, cpu):
    assert cuda.attrs["backend"] == "cuda"
    name = "area_exceedance_rate" if "area_exceedance_rate" in cpu else "area_exceedance_probability"
    # Rounding may put one cell of one map on the other side of a threshold.
    assert (np.abs(cuda[name] - cpu[name]) <= 0.5 * cpu[f"{name}_error"]).all()
    np.testing.assert_allclose(cuda.mean_area_ratio, cpu.mean_area_ratio, rtol=2e-3)
    assert cpu.mean_area_ratio.isel(displacement=0).min() > 0
    assert_same_curves(cuda, cpu)


def assert_same_curves(cuda, cpu):
    for name, variable in cpu.data_vars.items():
        if "area" not in name:
            least = 1e-9 if "rate" in name else 1e-5
            np.testing.assert_allclose(cuda[name], variable, rtol=2e-3, atol=least, err_msg=name)


def varied_job(folder):
    sections = {
        "sources": [FAULT, THRUST],
        "zones": write_zones(folder / "zones.geojson", {"west": (0, 0, 3000, 5000)}),
        "ground_motion": {"PGA": {"BA08": 0.5, "CY08": 0.5}, "truncation_sigma": 3},
        "sampling": {"realizations": 130},
    }
    periods_s = np.random.default_rng(0).choice([0, 0.2, 0.4], (5, 7))
    return on_rasters(
        folder, 1000, MODELS, sections, critical_acceleration_g=np.full((5, 7), 0.1), period_s=periods_s
    )


def test_a_job_agrees_with_the_cpu(stand_in, tmp_path):
    table = varied_job(tmp_path)
    assert_close(run(table, backend="auto"), run(table, backend="cpu"))
    assert {"spectrum", "crop", "distances", "displace", "count"} <= set(stand_in.counts.kernels)


@pytest.mark.parametrize(
    "sections",
    [
        {"earthquake": EARTHQUAKE},
        {
            "earthquake": {"magnitude": 7, "shaking": {"PGA": 0.3}, "sigma_ln": {"PGA": 0.5}},
            "ground_motion": None,
        },
        {
            "sampling": {
                "realizations": None,
                "nested": {"scenarios": 5, "shaking_maps": 3, "displacement_maps": 3},
            }
        },
    ],
)
def test_other_kinds_of_job_agree_too(stand_in, sections):
    table = job(["BT07"], **{"sampling": {"realizations": 64}} | sections)
    assert_close(run(table, backend="cuda"), run(table, backend="cpu"))


def many_faults_job(folder):
    """Terrain to resample, a Vs30 raster, a logic tree, a named site, and failed slopes."""
    random = np.random.default_rng(2)
    law = {"type": "tabulated", "magnitudes": [6.4, 7.0], "annual_rates": [2e-4, 5e-5]}
    ends = random.uniform(-3e4, 3e4, (60, 1, 2)) + random.uniform(-9e3, 9e3, (60, 2, 2)) + [WEST, SOUTH]
    faults = [
        THRUST | {"name": f"f{n}", "trace": trace, "recurrence": law, "floating": False}
        for n, trace in enumerate(ends.tolist())
    ]
    rows, cols = np.mgrid[:40, :40]
    heights_m = 250 * np.sin(rows / 5) * np.cos(cols / 7)
    soil = {"cohesion_kpa": 5, "friction_deg": 30, "unit_weight_kn_m3": 20, "thickness_m": 3, "saturation": 0}
    sections = {
        "grid": {"dem": write_raster(folder / "dem.tif", heights_m, 60), "cell_size_m": 30},
        "slopes": soil | {"critical_acceleration_g": None, "unstable": "fail"},
        "sources": faults,
        "ground_motion": {"PGA": {"BSSA14": 0.5, "CY08": 0.5}, "truncation_sigma": 3, "combine": "branches"},
        "outputs": {"sites": [{"name": "a", "crs": CRS, "location": [WEST + 700, SOUTH + 900]}]},
        "sampling": {"realizations": 0},
    }
    return on_rasters(folder, 60, ["RS09"], sections, vs30_m_s=500 + cols / 2)


def test_terrain_and_curves_of_many_faults_run_on_the_device_alone(stand_in, tmp_path, monkeypatch):
    table, on_cpu, launch = many_faults_job(tmp_path), set(), CpuBackend.launch
    cpu = run(table, backend="cpu")
    monkeypatch.setattr(
        CpuBackend, "launch", lambda *given, **more: on_cpu.add(given[1]) or launch(*given, **more)
    )
    assert_same_curves(run(table, backend="cuda"), cpu)
    assert not [kernel for kernel in on_cpu if kernel.startswith(("integration.", "curves.", "terrain."))]
    launched = {
        "resample",
        "horn",
        "merge",
        "spread",
        "integrate",
        "shaking_rates",
        "multiply",
        "look_up",
        "invert",
    }
    assert launched <= set(stand_in.counts.kernels)


def test_a_batch_costs_a_fixed_number_of_launches_and_moves_no_map(stand_in, without_curves):
    def counted(realizations):
        stand_in.counts.reset()
        result = run(job(["RS08"], sampling={"realizations": realizations}), backend="cuda")
        assert json.loads(result.attrs["simulation"])["realizations"] == realizations
        return {
            key: getattr(stand_in.counts, key)
            for key in ("launches", "uploaded_bytes", "downloaded_bytes", "downloads")
        }

    counted(32)  # coefficient tables go up once; the device's self-checks are too few to add one to a batch
    few, many = counted(32 * 4), counted(32 * 24)
    batches, more_maps = 32, 32 * 20
    assert few["launches"] == many["launches"]
    # Five for each of two measures, less one since PGA takes its field as it is; two to condition the fields;
    # and distances, scatter, displacement and counting.
    assert few["launches"] // batches == 15
    assert few["downloads"] == many["downloads"]
    assert few["downloads"] // batches == 1
    # For each map, a rupture goes up and three areas come down, whatever the number of cells.
    assert many["uploaded_bytes"] - few["uploaded_bytes"] <= 128 * more_maps
    assert many["downloaded_bytes"] - few["downloaded_bytes"] == 3 * 8 * more_maps


def test_batches_follow_the_free_memory(stand_in, without_curves):
    table = job(["RS08"], sampling={"realizations": 32 * 24})
    roomy = run(table, backend="cuda")
    launches, peak_bytes = stand_in.counts.launches, stand_in.counts.peak_bytes
    stand_in.counts.reset()
    stand_in.memory_bytes = peak_bytes // 2
    tight = run(table, backend="cuda")
    assert stand_in.counts.launches > launches
    assert stand_in.counts.peak_bytes <= peak_bytes // 2
    np.testing.assert_array_equal(tight.area_exceedance_rate, roomy.area_exceedance_rate)


@pytest.mark.gpu
def test_a_job_on_a_real_device(gpu, tmp_path):
    table = varied_job(tmp_path)
    assert_close(run(table, backend="cuda"), run(table, backend="cpu"))
