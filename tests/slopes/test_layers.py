import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio.shutil
import shapely
from affine import Affine
from rasterio.warp import Resampling, reproject

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import windows
from regional_hazard.job.ground import LayerFile
from regional_hazard.slopes import alignment
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import open_layer
from regional_hazard.slopes.status import Status
from tests.slopes.making import (
    KY,
    NORTH,
    STRENGTH,
    UTM,
    WEST,
    centres,
    hills,
    make_ground,
    moved,
    north_up,
    plain_grid,
    read_all,
    square,
    write_features,
    write_raster,
)


def aligned(path, grid, resampling="smooth", **keys):
    return open_layer(LayerFile(path=path, **keys), grid, "layer", resampling).read(grid.window)


def test_bilinear_and_nearest_agree_with_exact_reprojection(tmp_path):
    from scipy.ndimage import map_coordinates

    values = np.random.default_rng(0).random((60, 60))
    path = write_raster(tmp_path / "a.tif", values, north_up(-117.05, 34.4, 0.002), 4326)
    grid = Grid(UTM, north_up(size=30), (150, 170))
    lon, lat = moved(UTM, 4326, *centres(grid.transform, grid.shape))
    row, col = (34.4 - lat) / 0.002, (lon + 117.05) / 0.002
    expected = map_coordinates(values, [row - 0.5, col - 0.5], order=1)
    np.testing.assert_allclose(aligned(path, grid), expected, atol=1e-3)
    assert (
        aligned(path, grid, "nearest") == np.float32(values)[row.astype(int), col.astype(int)]
    ).mean() > 0.999


@pytest.mark.parametrize("factor", [2, 3, 10])
def test_a_finer_raster_is_averaged(tmp_path, monkeypatch, factor):
    monkeypatch.setattr(alignment, "_MAX_BLOCK_PIXELS", 900)
    values = np.random.default_rng(0).random((60, 90))
    grid = Grid(UTM, north_up(size=10 * factor), (60 // factor, 90 // factor))
    means = values.reshape(-1, factor, 90 // factor, factor).mean((1, 3))
    np.testing.assert_allclose(aligned(write_raster(tmp_path / "a.tif", values), grid), means, atol=1e-6)


def test_bilinear_beside_gaps_agrees_with_gdal(tmp_path):
    random = np.random.default_rng(0)
    values = np.where(random.random((20, 20)) < 0.2, np.nan, random.random((20, 20)))
    grid = Grid(UTM, north_up(size=2.5), (80, 80))
    expected = np.empty(grid.shape)
    places = {"src_transform": north_up(), "dst_transform": grid.transform, "src_crs": UTM, "dst_crs": UTM}
    reproject(
        values, expected, **places, src_nodata=np.nan, dst_nodata=np.nan, resampling=Resampling.bilinear
    )
    np.testing.assert_allclose(aligned(write_raster(tmp_path / "a.tif", values), grid), expected, atol=1e-6)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(("crs", "lon"), [(4326, 178), (4326, -2), (4326, 240), (4326, -120), (32660, 178.5)])
def test_a_global_raster_is_found_at_any_longitude(tmp_path, west, crs, lon):
    transform = north_up(west, 70, 0.25)
    path = write_raster(
        tmp_path / "a.tif", np.sin(np.radians(centres(transform, (60, 1440))[0])), transform, 4326
    )
    grid = Grid(crs, north_up(*moved(4326, crs, lon, 62), 0.05 if crs == 4326 else 2000), (20, 80))
    expected = np.sin(np.radians(moved(crs, 4326, *centres(grid.transform, grid.shape))[0]))
    np.testing.assert_allclose(aligned(path, grid), expected, atol=1e-5)


def test_a_seam_in_a_projected_raster_is_not_interpolated_across(tmp_path):
    half = 20037508.342789244
    transform = north_up(-half, -1e6, half / 100)
    path = write_raster(tmp_path / "a.tif", np.tile(np.arange(200.0), (10, 1)), transform, 3857)
    grid = Grid(4326, north_up(179.99, -17, 2e-4), (10, 100))
    np.testing.assert_array_equal(aligned(path, grid, "nearest"), np.tile(np.repeat([199, 0], 50), (10, 1)))


@pytest.mark.parametrize("grid_keys", [{}, {"crs": "EPSG:4326", "cell_size_m": 37}, {"crs": 3857}])
def test_a_cell_has_the_same_bits_in_any_window_thread_or_process(tmp_path, grid_keys):
    random = np.random.default_rng(2)
    z = hills(*centres(north_up(0, 0, 20), (130, 150)))[0]
    z[random.random(z.shape) < 0.02] = np.nan
    coarse = north_up(-117.02, 34.36, 0.0011)
    blobs = shapely.buffer(shapely.points(random.random((30, 2)) * [3000, -2600] + [WEST, NORTH]), 400)
    boxes = [square(10, 10, 1010, 510), square(1010, 10, 2010, 510), square(10, 510, 1010, 1510)]
    polygons = write_features(tmp_path / "p.gpkg", [*blobs, *boxes], t=random.uniform(1, 3, 33))
    slopes = {
        **STRENGTH,
        "cohesion_kpa": write_raster(tmp_path / "c.tif", random.uniform(5, 30, (40, 40)), coarse, 4326),
        "friction_deg": write_raster(
            tmp_path / "f.tif", random.uniform(20, 40, (400, 400)), north_up(size=7)
        ),
        "saturation": write_raster(
            tmp_path / "s.tif", random.random((400, 400)), Affine(8, 1, WEST, 1, -8, NORTH)
        ),
        "thickness_m": {"path": polygons, "column": "t", "fill": 2},
        "vs30_m_s": write_raster(tmp_path / "v.tif", random.uniform(200, 800, (40, 40)), coarse, 4326),
        "period_s": {
            "path": write_features(tmp_path / "q.gpkg", shapely.centroid(blobs), t=random.random(30)),
            "column": "t",
            "max_distance_km": 0.6,
        },
    }
    dem = write_raster(tmp_path / "dem.tif", z, north_up(size=20))
    ground = make_ground({"dem": dem, **grid_keys}, slopes, {"path": polygons, "column": "t"})
    copy = pickle.loads(pickle.dumps(ground))

    def everything(ground, window):
        tile, masks = ground.read(window), ground.zone_masks(window)
        zones = sum((mask * 2.0**zone for zone, mask in masks.items()), np.zeros(tile.status.shape))
        arrays = [
            tile.slope_deg,
            tile.critical_acceleration_g,
            tile.layers["vs30_m_s"],
            tile.layers["period_s"],
            tile.status,
            zones,
        ]
        return np.stack(
            [*arrays, *ground.grid.positions_km(window), ground.grid.cell_areas_m2(window)]
        ), tile.cell_counts

    whole, cell_counts = everything(ground, ground.grid.window)
    parts = list(windows(ground.grid.shape, 37))
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda window: everything(copy, window), parts))
    for window, (part, _) in zip(parts, results, strict=True):
        np.testing.assert_array_equal(part, whole[(slice(None), *window)])
    assert sum(part for _, part in results) == cell_counts
    assert 0.3 < cell_counts.usable / cell_counts.cells < 1


def test_gaps_partial_cover_and_impossible_values_are_told_apart(tmp_path, caplog):
    values = np.full((10, 5), 0.5)
    values[0, 0], values[5, 2] = np.nan, 50
    path = write_raster(tmp_path / "m.tif", values, north_up(size=20))
    tile = read_all(plain_grid(), {**STRENGTH, "slope_deg": 20, "saturation": path})
    assert tile.cell_counts.as_dict()["layers"] == {
        "slopes.saturation": {"nodata": 4, "impossible": 4, "not_covered": 200}
    }
    assert list(tile.status[[0, 10, 0], [0, 4, 10]]) == [Status.NODATA, Status.IMPOSSIBLE, Status.NOT_COVERED]
    np.testing.assert_array_equal(np.isnan(tile.critical_acceleration_g), tile.status > 0)
    assert np.nanmin(tile.critical_acceleration_g) == np.nanmax(tile.critical_acceleration_g)
    tile.cell_counts.warn()
    assert "slopes.saturation: 200 of 400 cells (50 %) are beyond its cover" in caplog.text

    filled = read_all(plain_grid(), {**STRENGTH, "slope_deg": 20, "saturation": {"path": path, "fill": 1}})
    assert filled.cell_counts.as_dict()["layers"] == {"slopes.saturation": {"filled": 204, "impossible": 4}}


def test_bands_and_variables_are_chosen_not_assumed(tmp_path):
    grid = Grid(UTM, north_up(), (3, 3))
    path = write_raster(tmp_path / "a.tif", np.arange(2.0)[:, None, None] * np.ones((3, 3)))
    with pytest.raises(InputError, match="has 2 bands"):
        aligned(path, grid)
    with pytest.raises(InputError, match="no band 3"):
        aligned(path, grid, band=3)
    assert (aligned(path, grid, band=2) == 1).all()
    rasterio.shutil.copy(path, tmp_path / "a.nc", driver="netCDF")
    with pytest.raises(InputError, match="set variable to one of Band1, Band2"):
        aligned(tmp_path / "a.nc", grid)
    assert (aligned(tmp_path / "a.nc", grid, variable="Band2") == 1).all()


def test_a_crs_is_never_guessed(tmp_path):
    path = write_raster(tmp_path / "a.asc", np.full((3, 3), 0.2, np.float32), crs=None, driver="AAIGrid")
    with pytest.raises(InputError, match=r"critical_acceleration_g: .*a\.asc states no CRS"):
        make_ground({}, {"critical_acceleration_g": path})
    assert make_ground({}, {"critical_acceleration_g": {"path": path, "crs": UTM}}).grid.shape == (3, 3)
    with pytest.raises(InputError, match="not a longitude and latitude"):
        make_ground({}, {"critical_acceleration_g": {"path": path, "crs": "EPSG:4326"}})


def test_a_layer_that_misses_the_grid_is_refused(tmp_path):
    far = [
        {"path": write_raster(tmp_path / "a.tif", np.full((3, 3), 400.0), crs=32633)},
        {"path": write_raster(tmp_path / "b.tif", np.full((3, 3), 400.0), north_up(WEST + 200)), "fill": 400},
        {"path": write_features(tmp_path / "c.gpkg", [square(300, 0, 400, 100)], v=[400]), "column": "v"},
        {"path": write_features(tmp_path / "d.gpkg", [shapely.Point(0, 0)], 4326, v=[400]), "column": "v"},
    ]
    for layer in far:
        with pytest.raises(InputError, match=r"slopes\.vs30_m_s: .* does not overlap the grid"):
            make_ground(plain_grid(), {**KY, "vs30_m_s": layer})


def test_points_give_the_nearest_value_within_reach(tmp_path):
    random = np.random.default_rng(3)
    x, y, vs30 = WEST + random.random(9) * 1500, NORTH - random.random(9) * 1500, random.integers(200, 900, 9)
    rows = zip(*moved(UTM, 4326, x, y), vs30, strict=True)
    (tmp_path / "v.csv").write_text(
        "Longitude,Latitude,Vs30\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows)
    )
    layer = {"path": "v.csv", "column": "vs30", "max_distance_km": 0.7}
    tile = read_all(plain_grid(300), {**KY, "vs30_m_s": layer}, tmp_path)
    east, north = centres(north_up(), (300, 300))
    distances = np.hypot(east[..., None] - x, north[..., None] - y)
    np.testing.assert_array_equal(
        tile.layers["vs30_m_s"], np.where(distances.min(-1) < 700, vs30[distances.argmin(-1)], np.nan)
    )


class TestGeology:
    TABLE = "unit,cohesion_kpa,friction_deg,vs30_m_s\n7,10,30,300\n16777217,40,35,700\n3,,,\n"
    REST = (("slope_deg", 25), ("unit_weight_kn_m3", 20), ("thickness_m", 2), ("saturation", 0.5))

    def maps(self, folder, codes):
        boxes = [square(0, 0, 100, 200), square(100, 0, 150, 200), square(150, 0, 200, 200)]
        lonlat = shapely.transform(boxes, lambda xy: np.column_stack(moved(UTM, 4326, *xy.T)))
        cells = np.tile(np.repeat(np.int32(codes), [2, 1, 1]), (4, 1))
        return [
            {"path": write_raster(folder / "g.tif", cells, north_up(size=50))},
            {"path": write_features(folder / "g.shp", boxes, Unit=np.array(codes, float)), "column": "unit"},
            {
                "path": write_features(folder / "g.gpkg", boxes, unit=[str(c) for c in codes]),
                "column": "unit",
            },
            {"path": write_features(folder / "g.geojson", lonlat, 4326, unit=codes), "column": "unit"},
        ]

    def read(self, folder, geology, table=TABLE, **keys):
        (folder / "units.csv").write_text(table)
        return read_all(
            plain_grid(), {**dict(self.REST), "geology": {**geology, "table": "units.csv"}, **keys}, folder
        )

    def test_every_kind_of_map_joins_its_table(self, tmp_path):
        soft, hard = (
            read_all(
                plain_grid(), {**dict(self.REST), "cohesion_kpa": c, "friction_deg": f}
            ).critical_acceleration_g
            for c, f in [(10, 30), (40, 35)]
        )
        expected = np.hstack([soft[:, :10], hard[:, :5], np.full((20, 5), np.nan)])
        for geology in self.maps(tmp_path, [7, 16777217, 3]):
            tile = self.read(tmp_path, geology)
            np.testing.assert_array_equal(tile.critical_acceleration_g, expected)
            assert tile.layers["vs30_m_s"][0, 12] == 700
            assert tile.cell_counts.as_dict()["layers"] == {"slopes.geology": {"nodata": 100}}

    def test_a_unit_missing_from_the_table_is_named(self, tmp_path):
        for geology in self.maps(tmp_path, [7, 8, 3]):
            with pytest.raises(InputError, match=r"slopes\.geology: .*lacks '8'"):
                self.read(tmp_path, geology)

    @pytest.mark.parametrize(
        ("table", "keys", "message"),
        [
            (TABLE + "7.0,1,2,300\n", {}, "line 5: the unit '7.0' is listed twice"),
            (TABLE + "9,1,95,300\n", {}, "line 5: friction_deg must be from 0 to below 90"),
            (TABLE, {"cohesion_kpa": 5}, "gives cohesion_kpa as well"),
            ("unit,cohesion_kpa\n7,1\n3,2\n", {}, "add friction_deg"),
        ],
    )
    def test_a_bad_table_is_refused(self, tmp_path, table, keys, message):
        with pytest.raises(InputError, match=message):
            self.read(tmp_path, self.maps(tmp_path, [7, 7, 3])[0], table, **keys)


class TestZones:
    def test_zones_overlap_and_merge_by_name(self, tmp_path, caplog):
        ring = square(0, 0, 100, 100).difference(square(20, 20, 50, 50))
        shapes = [ring, square(50, 50, 150, 150), square(180, 180, 900, 900), square(500, 0, 600, 100)]
        path = write_features(tmp_path / "z.gpkg", shapes, NAME=["Río", "=b", "Río", "away"])
        ground = make_ground(plain_grid(), zones={"path": path})
        assert ground.zone_names == ("Río", "=b")
        assert {zone: mask.sum() for zone, mask in ground.zone_masks(ground.grid.window).items()} == {
            0: 95,
            1: 100,
        }
        assert list(ground.zone_masks((slice(0, 4), slice(0, 4)))) == [0]
        assert "'away'" in caplog.text

    def test_neighbours_never_share_a_cell_on_their_border(self, tmp_path):
        shapes = [square(x, y, x + 50, y + 50) for x in (5, 55) for y in (5, 55)]
        ground = make_ground(
            plain_grid(), zones={"path": write_features(tmp_path / "z.shp", shapes, name=list("abcd"))}
        )
        masks = np.array(list(ground.zone_masks(ground.grid.window).values()))
        assert masks.sum(0).max() == 1
        assert list(masks.sum((1, 2))) == [25] * 4

    def test_a_road_becomes_a_corridor(self, tmp_path):
        road = shapely.LineString([moved(UTM, 4326, x, NORTH - 100) for x in (WEST - 300, WEST + 500)])
        path = write_features(tmp_path / "road.geojson", [road], 4326, lanes=[2])
        with pytest.raises(InputError, match="buffer_m"):
            make_ground(plain_grid(), zones={"path": path})
        ground = make_ground(plain_grid(), zones={"path": path, "buffer_m": 30})
        assert ground.zone_names == ("road",)
        np.testing.assert_array_equal(
            ground.zone_masks(ground.grid.window)[0].sum(1), [0] * 7 + [20] * 6 + [0] * 7
        )

    @pytest.mark.parametrize("crs", [4326, 32760])
    def test_zones_cross_the_antimeridian(self, tmp_path, crs):
        split = shapely.MultiPolygon(
            [shapely.box(179.9, -17.2, 180, -17.1), shapely.box(-180, -17.2, -179.9, -17.1)]
        )
        shapes = [split, shapely.box(179.9, -17.2, -179.9, -17.1), shapely.box(-180, -90, 180, 90)]
        path = write_features(tmp_path / "z.gpkg", shapes, 4326, name=["split", "whole", "world"])
        bounds = [179.8, -17.3, -179.8, -17] if crs == 4326 else [790e3, 8080e3, 850e3, 8120e3]
        ground = make_ground({"crs": crs, "bounds": bounds, "cell_size_m": 450}, zones={"path": path})
        lon, lat = moved(crs, 4326, *centres(ground.grid.transform, ground.grid.shape))
        expected = (np.abs(lon % 360 - 180) < 0.1) & (np.abs(lat + 17.15) < 0.05)
        masks = ground.zone_masks(ground.grid.window)
        np.testing.assert_array_equal([masks[0], masks[1]], [expected, expected])
        assert masks[2].all()

    def test_projected_geojson_without_a_crs_is_refused(self, tmp_path):
        (tmp_path / "z.geojson").write_text(shapely.to_geojson(square(0, 0, 100, 100)))
        with pytest.raises(InputError, match="not longitudes and latitudes"):
            make_ground(plain_grid(), zones={"path": "z.geojson"}, folder=tmp_path)
        assert make_ground(
            plain_grid(), zones={"path": "z.geojson", "crs": UTM}, folder=tmp_path
        ).zone_names == ("z",)
