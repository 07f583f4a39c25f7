"""Each kind of fitted file in a regional job, on the CPU and through the stand-in for CUDA."""

import numpy as np
import pytest
from scipy import stats

from regional_hazard import fit_demand, fit_one_step, fit_simplified, fit_vector, predict, run
from regional_hazard.shaking.scenarios import predict_ground_motion
from tests.fitting.synthetic import demand_table, one_step_table, records
from tests.jobs import EARTHQUAKE, job

KINDS = ("demand", "vector", "one-step", "simplified")
THRESHOLDS_CM = [1, 5, 30]
GROUND_MOTION = {"PGA": "BA08", "PGV": "BA08", "Tm": "RATHJE04", "D595": "AS96"}
# Cells are 1 km wide and begin 5 km east of a vertical fault that reaches the surface.
DISTANCES_KM = np.arange(9) + 5.5


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("models"), demand_table()
    table["ky_g"] = np.resize([0.05, 0.2], len(table))
    table["displacement_cm"] *= (table.pga_g * np.resize([1, 1, 2], len(table)) > 0.2) * 0.02 / table.ky_g
    fits = (
        fit_demand(table.assign(ky_g=0.1), im="pga_g"),
        fit_vector(table, im="pga_g+pgv_cmps", zero_cm=0),
        fit_one_step(one_step_table(10, 10)),
        fit_simplified(records(10), vs_slope_mps=200),
    )
    for kind, fit in zip(KINDS, fits, strict=True):
        fit.save(folder / f"{kind}.json")
    return [str(folder / f"{kind}.json") for kind in KINDS]


def expected(file, normals):
    """`predict` averaged over independent deviates of the shaking: [thresholds, distances]."""
    site = {"mag": 7.0, "rake": 0, "rrup": DISTANCES_KM, "rjb": DISTANCES_KM}
    shaking = {}
    for (kind, model), name, normal in zip(
        GROUND_MOTION.items(), ("pga_g", "pgv_cmps", "tm_s", "d595_s"), normals, strict=True
    ):
        moments = predict_ground_motion(model, kind, vs30=400 if model == "BA08" else 760, **site)
        shaking[name] = np.exp(
            moments.ln_median + np.hypot(moments.tau, moments.phi) * np.reshape(normal, (-1, 1))
        )
    slope = {"ky_g": 0.1, "ts_s": 0.2, "vs30_mps": 400, "mag": 7, "rrup_km": DISTANCES_KM, "rake_deg": 0}
    found = predict(file, exceedance_cm=THRESHOLDS_CM, **slope, **shaking)
    return np.array([found[f"p_exceed_{d}cm"].mean(axis=0) for d in THRESHOLDS_CM])


@pytest.mark.parametrize("scatter", [False, True], ids=["median shaking", "uncertain shaking"])
def test_a_job_agrees_with_predict(scatter, files, stand_in):
    table = job(
        files,
        earthquake=EARTHQUAKE,
        slopes={"period_s": 0.2},
        ground_motion=GROUND_MOTION | {"Ia": None, "truncation_sigma": None if scatter else 0},
        correlation={
            "pga_ia": None,
            "range_km": {"PGA": 2, "PGV": 2, "displacement": 2},
            "same_site": {"PGA": {"PGV": 0, "D595": 0}, "PGV": {"D595": 0}},
        },
        sampling={"realizations": 512},
    )
    cpu, cuda = run(table, backend="cpu"), run(table, backend="cuda")
    assert cuda.attrs["backend"] == "cuda" and "displace" in stand_in.counts.kernels
    np.testing.assert_allclose(cuda.mean_area_ratio, cpu.mean_area_ratio, rtol=2e-3, atol=1e-4)
    normals = stats.norm.ppf(stats.qmc.Sobol(4, seed=1).random(8192)).T if scatter else np.zeros(4)
    for kind, file in zip(KINDS, files, strict=True):
        truth = expected(file, normals)
        assert ((truth > 0.1) & (truth < 0.9)).any()
        for result in cpu.sel(model=kind), cuda.sel(model=kind):
            integrated = result.exceedance_probability.transpose("y", "displacement", "x")
            np.testing.assert_allclose(
                integrated, np.broadcast_to(truth, integrated.shape), atol=0.004, err_msg=kind
            )
            error = np.abs(result.mean_area_ratio - truth.mean(axis=1))
            assert (error < 4 * result.mean_area_ratio_error + 0.002).all(), kind
