"""Whole jobs on real terrain and real earthquakes."""

import json
import tomllib

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.warp import calculate_default_transform

import regional_hazard
from regional_hazard import InputError, run

STRENGTHS = {
    "cohesion_kpa": 30,
    "friction_deg": 32,
    "unit_weight_kn_m3": 22,
    "thickness_m": 2.4,
    "saturation": 0,
}


def test_kashmir_2005_from_its_rupture_beats_the_baselines(shared, tmp_path):
    region = shared / "data" / "regions" / "kashmir_2005"
    job = {
        "grid": {"dem": str(region / "dem.tif")},
        "slopes": STRENGTHS | {"min_factor_of_safety": 1.01, "vs30_m_s": 760},
        "earthquake": {"rupture": str(region / "rupture.json"), "rake_deg": 90},
        "ground_motion": {"combine": "average", "PGA": dict.fromkeys(["AS08", "BA08", "CB08", "CY08"], 0.25)},
        "displacement": {"models": ["J07_RATIO"]},
        "sampling": {"realizations": 0},
        "outputs": {"displacements_cm": [5], "percentiles": [84]},
    }
    result = run(job, tmp_path)
    assert np.isfinite(result.median_displacement).all()
    scores = regional_hazard.validate(
        tmp_path, region / "landslide_year.tif", select=[2005, 2006], leave_out_others=True
    ).scores
    # Slope alone scores 0.711, and plain Newmark on a coarse grid of these ground motions 0.739.
    assert scores["auc"][0] > 0.739
    assert scores["auc"][0] == pytest.approx(0.765, abs=0.005)


def test_northridge_runs_on_its_layers_as_they_are(shared):
    region = shared / "data" / "regions" / "northridge_1994"
    layers = {
        "cohesion_kpa": {"path": str(region / "cohesion_kpa_x10.tif"), "scale": 0.1},
        "friction_deg": str(region / "friction_deg.tif"),
        "vs30_m_s": str(region / "vs30_mps.tif"),
    }
    job = {
        "grid": {"dem": str(region / "dem_bigtujunga_30m.tif")},
        "slopes": STRENGTHS | layers | {"unit_weight_kn_m3": 15.7},
        "earthquake": {"shakemap": str(region / "grid.xml")},
        "displacement": {"models": ["RS09"]},
        "sampling": {"realizations": 64},
        "outputs": {"displacements_cm": [0.1], "percentiles": [84]},
    }
    result = run(job)
    assert result.sizes["y"] * result.sizes["x"] == 643 * 1197
    np.testing.assert_array_equal(np.isnan(result.median_displacement[0]), result.status != 0)
    moves = (result.critical_acceleration < 0.95 * result.median_pga) & (result.status == 0)
    assert moves.sum() > 100
    assert (result.median_displacement[0].values[moves] > 0).all()
    assert (result.median_displacement[0].values[result.critical_acceleration > result.median_pga] == 0).all()

    with pytest.raises(InputError, match=r"RS08 needs Ia.*would work: .*RS09"):
        run(job | {"displacement": {"models": ["RS08"]}})
    with pytest.raises(InputError, match=r"RS08_PGA_PGV needs PGV"):
        run(job | {"displacement": {"models": ["RS08_PGA_PGV"]}})


def test_one_terrain_gives_one_hazard_in_a_geographic_and_a_projected_crs(tmp_path):
    job = tomllib.loads(regional_hazard.init(tmp_path).read_text())
    job |= {"displacement": {"models": ["RS08"]}, "sampling": {"realizations": 1000}}
    job["outputs"] |= {"displacements_cm": [1, 10], "shaking": []}
    # Smooth hills, which both grids resolve, so that resampling costs little.
    lonlat, results = Transformer.from_crs(32616, 4326, always_xy=True), []
    with rasterio.open(tmp_path / "dem.tif") as source:
        transform, cols, rows = calculate_default_transform(
            source.crs, 32616, 100, 100, -84.2, 36.5, -84.1, 36.6, resolution=90
        )
    grids = {
        "EPSG:4326": (rasterio.Affine(0.001, 0, -84.2, 0, -0.001, 36.6), 100, 100),
        "EPSG:32616": (transform, rows, cols),
    }
    for crs, (transform, rows, cols) in grids.items():
        x, y = transform @ np.meshgrid(np.arange(cols) + 0.5, np.arange(rows) + 0.5)
        lon, lat = (x, y) if crs == "EPSG:4326" else lonlat.transform(x, y)
        heights_m = 330 * np.sin(lon * 2 * np.pi / 0.05) * np.cos(lat * 2 * np.pi / 0.04)
        path = tmp_path / f"{crs[5:]}.tif"
        with rasterio.open(path, "w", "GTiff", cols, rows, 1, crs, transform, "float32") as file:
            file.write(heights_m.astype(np.float32), 1)
        results.append(run(job | {"grid": {"dem": str(path)}}))

    geographic, projected = results
    inner = projected.isel(x=slice(8, -8), y=slice(8, -8))
    lon, lat = lonlat.transform(*np.meshgrid(inner.x, inner.y))
    at = {"x": (("row", "col"), lon), "y": (("row", "col"), lat)}
    other = geographic[["slope", "return_period_displacement", "exceedance_rate"]].interp(at)
    assert np.median(np.abs(other.slope.values - inner.slope.values)) < 0.1
    assert np.median(np.abs(other.exceedance_rate.values / inner.exceedance_rate.values - 1)) < 0.02
    np.testing.assert_allclose(*(result.exceedance_rate.mean(["x", "y"]) for result in results), rtol=0.04)
    errors = np.hypot(*(result.area_exceedance_rate_error for result in results))
    difference = np.abs(geographic.area_exceedance_rate - projected.area_exceedance_rate)
    assert (difference <= 0.04 * projected.area_exceedance_rate + 4 * errors).all()
    assert json.loads(geographic.attrs["cells"])["usable"] == 100 * 100


def test_our_one_step_model_covers_nearly_all_of_kashmir(shared):
    region = shared / "data" / "regions" / "kashmir_2005"
    job = {
        "grid": {"dem": str(region / "dem.tif")},
        "slopes": STRENGTHS | {"vs30_m_s": 760},
        "earthquake": {"rupture": str(region / "rupture.json"), "rake_deg": 90},
        "displacement": {"models": ["RH26", "DW13"]},
        "sampling": {"realizations": 0},
        "outputs": {"displacements_cm": [5], "percentiles": [84]},
    }
    covered = np.isfinite(run(job).exceedance_probability).mean(["displacement", "y", "x"])
    assert covered.sel(model="RH26") > 0.999
    assert covered.sel(model="DW13") < 0.1
