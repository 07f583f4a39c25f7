import numpy as np
import pytest
import rasterio

from regional_hazard.displacement.catalogue import find_model
from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.earthquakes.event import build_event
from regional_hazard.errors import InputError
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.job.ground import LayerFile
from regional_hazard.slopes.layers import open_layer
from tests.slopes.making import KY, STRENGTH, centres, make_ground, moved, read_all

GRIDS = {
    "kashmir_2005": "dem.tif",
    "northridge_1994": "dem_bigtujunga_30m.tif",
    "loma_prieta_1989": "gradient_7p5arcsec.tif",
}


@pytest.fixture
def regions(shared):
    return shared / "data/regions"


def sampled(path, lon, lat):
    with rasterio.open(path) as file:
        t = file.transform
        return file.read(1, masked=True)[((lat - t.f) // t.e).astype(int), ((lon - t.c) // t.a).astype(int)]


@pytest.mark.parametrize("region", GRIDS)
def test_every_raster_of_a_region_aligns_with_its_grid(regions, region):
    grid = make_ground({"dem": GRIDS[region]}, folder=regions / region).grid
    window = slice(100, 200), slice(400, 500)
    x, y = (values[window] for values in centres(grid.transform, grid.shape))
    paths = sorted((regions / region).rglob("*.tif"))
    assert len(paths) >= 3
    for path in paths:
        with rasterio.open(path) as file:
            expected = sampled(path, *moved(grid.crs, file.crs, x, y)).astype(float).filled(np.nan)
        ours = open_layer(LayerFile(path=path), grid, path.name, "nearest").read(window)
        assert np.isclose(ours, expected, equal_nan=True).mean() > 0.999, path


def test_northridge_runs_with_its_geographic_layers_as_they_are(regions):
    folder = regions / "northridge_1994"
    layers = {
        "cohesion_kpa": {"path": "cohesion_kpa_x10.tif", "scale": 0.1},
        "friction_deg": "friction_deg.tif",
    }
    ground = make_ground(
        {"dem": GRIDS[folder.name]}, {**STRENGTH, **layers, "vs30_m_s": "vs30_mps.tif"}, folder=folder
    )
    tile = ground.read(ground.grid.window)
    assert tile.status.shape == (643, 1197)
    assert tile.status.max() == 1
    assert 180 <= tile.layers["vs30_m_s"].min() < tile.layers["vs30_m_s"].max() <= 760

    lon, lat = moved(32611, 4326, *(a[::7, ::7] for a in centres(ground.grid.transform, ground.grid.shape)))
    slope = np.radians(np.maximum(tile.slope_deg[::7, ::7].astype(float), 1e-6))
    cohesion, friction = (
        sampled(folder / name, lon, lat) for name in ("cohesion_kpa_x10.tif", "friction_deg.tif")
    )
    safety = cohesion / 10 / (22 * 2.4 * np.sin(slope)) + np.tan(np.radians(friction)) / np.tan(slope)
    assert (
        np.isclose(tile.critical_acceleration_g[::7, ::7], (safety - 1) * np.sin(slope), atol=1e-5).mean()
        > 0.999
    )


def test_kashmir_geology_polygons_agree_with_its_raster(regions, tmp_path):
    folder = regions / "kashmir_2005"
    codes = [2, 3, 6, 7, 8, 10, 18, 19, 20]
    (tmp_path / "units.csv").write_text(
        "code,vs30_m_s\n" + "".join(f"{code},{100 + code}\n" for code in codes)
    )
    with rasterio.open(folder / "geology.tif") as file:
        expected = file.read(1) + 100
    for source, share in [
        ({"path": "geology.tif"}, 1),
        ({"path": "vector/geology.shp", "column": "unit"}, 0.995),
    ]:
        geology = {**source, "table": str(tmp_path / "units.csv")}
        assert (
            read_all({"dem": "dem.tif"}, {**KY, "geology": geology}, folder).layers["vs30_m_s"] == expected
        ).mean() >= share


def test_kashmir_points_and_lines_load_or_are_refused_for_the_true_reason(regions):
    folder, grid = regions / "kashmir_2005", {"dem": "dem.tif", "cell_size_m": 200}
    columns = {"vs30_m_s": "vs30", "z1_m": "z1pt0", "z25_km": "z2pt5"}
    sites = {
        key: {"path": "noncommercial/site_model.csv", "column": column} for key, column in columns.items()
    }
    ground = make_ground(grid, {**KY, **sites}, folder=folder)
    tile = ground.read((slice(70, 71), slice(None)))
    points = np.genfromtxt(folder / "noncommercial/site_model.csv", delimiter=",", names=True)
    x, y = moved(4326, 32643, points["lon"], points["lat"])
    nearest = np.hypot(x - ground.grid.x[:, None], y - ground.grid.y[70]).argmin(axis=1)
    for key, column in columns.items():
        np.testing.assert_array_equal((vars(tile) | tile.layers)[key][0], np.float32(points[column][nearest]))

    ground = make_ground(grid, zones={"path": "vector/landslides.shp", "column": "Year_obs"}, folder=folder)
    assert {"2005", "2006"} < set(ground.zone_names)
    pga = LayerFile(path=folder / "noncommercial/median_pga_g.csv", column="BooreEtAl2014")
    assert 0.1 < open_layer(pga, ground.grid, "PGA").read(ground.grid.window).mean() < 1

    faults = {"path": "vector/mapped_faults.shp", "column": "OID_"}
    assert make_ground(grid, zones={**faults, "buffer_m": 200}, folder=folder).zone_names
    with pytest.raises(InputError, match="holds lines"):
        make_ground(grid, {**KY, "vs30_m_s": faults}, folder=folder)


def test_loma_prieta_reproduces_the_usgs_result(regions):
    """The model of Godt et al. (2008), as the USGS runs it: seven slope quantiles in each cell."""
    folder = regions / "loma_prieta_1989"
    with rasterio.open(folder / "usgs_godt2008_result.tif") as file:
        expected, grid = file.read(1), {"bounds": list(file.bounds)}
    strength = {
        **STRENGTH,
        "cohesion_kpa": {"path": "cohesion_kpa_x10.tif", "scale": 0.1, "fill": 1},
        "friction_deg": {"path": "friction_deg.tif", "fill": 26},
        "unit_weight_kn_m3": 15.7,
        "min_factor_of_safety": 1.01,
        "min_critical_acceleration_g": 0.05,
    }
    sliding = np.zeros(expected.shape, int)
    for quantile in ("min", 10, 30, 50, 70, 90, "max"):
        slope = {"path": f"slope_quantiles/slope_{quantile}_deg_x100.tif", "scale": 0.01}
        ground = make_ground(grid, {**strength, "slope_deg": slope}, folder=folder)
        tile = ground.read(ground.grid.window)
        event = build_event(EarthquakeSection(shakemap=folder / "grid_cropped.xml"), ground.grid)
        ln_pga, _ = event.shaking.read("PGA", ground.grid.window)
        prediction = evaluate(find_model("J07_RATIO"), ky_g=tile.critical_acceleration_g, ln_measure=[ln_pga])
        sliding += (prediction.ln_median_cm >= np.log(5)) & (prediction.probit > 0)
    ours = np.where(tile.slope_deg > 0.011, np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])[sliding], 0)
    assert np.count_nonzero(expected) == 1827
    assert np.isclose(ours, expected).mean() >= 0.999


def test_a_dem_too_coarse_for_slopes_is_warned_of(regions, caplog):
    make_ground({"dem": "dem_30arcsec.tif"}, STRENGTH, folder=regions / "northridge_1994")
    assert "understate" in caplog.text
