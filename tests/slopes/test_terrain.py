import shutil
import subprocess

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

from regional_hazard.backends import CpuBackend
from regional_hazard.errors import InputError
from regional_hazard.slopes.status import Status
from regional_hazard.slopes.terrain import horn_slope_deg
from tests.slopes.making import (
    NORTH,
    UTM,
    WEST,
    centres,
    hills,
    make_ground,
    moved,
    north_up,
    plain_grid,
    read_all,
    write_raster,
)

PLANE_DEG = np.degrees(np.arctan(0.5))


def plane(transform, shape=(30, 40)):
    x, y = centres(transform, shape)
    return 500 + 0.3 * (x - WEST) - 0.4 * (y - NORTH)


def unit_metric(rows):
    return np.tile(np.float32([1, 0, 1])[:, None, None], (1, rows, 1))


def test_horn_is_the_published_stencil():
    z = np.random.default_rng(1).normal(size=(40, 53)) * np.logspace(-3, 2, 53)
    z = z.astype(np.float32).astype(float)
    rows, cols = z[:-2] + 2 * z[1:-1] + z[2:], z[:, :-2] + 2 * z[:, 1:-1] + z[:, 2:]
    expected = np.degrees(np.arctan(np.hypot(rows[:, 2:] - rows[:, :-2], cols[2:] - cols[:-2]) / 8))
    np.testing.assert_allclose(
        horn_slope_deg(z.astype(np.float32), unit_metric(38), CpuBackend()), expected, rtol=1e-5
    )


@given(st.integers(0, 10**6), st.floats(0, 0.6))
def test_a_plane_keeps_its_slope_beside_any_gaps(seed, share):
    row, col = np.indices((12, 21))
    z = np.float32(0.3 * col - 0.4 * row)
    z[np.random.default_rng(seed).random(z.shape) < share] = np.nan
    slope = horn_slope_deg(z, unit_metric(10), CpuBackend())
    known = ~np.isnan(z)
    beside, above = known[1:-1, :-2] | known[1:-1, 2:], known[:-2, 1:-1] | known[2:, 1:-1]
    assert np.isnan(slope[~known[1:-1, 1:-1]]).all()
    assert not np.isnan(slope[known[1:-1, 1:-1] & beside & above]).any()
    np.testing.assert_allclose(slope[~np.isnan(slope)], PLANE_DEG, atol=1e-4)


@pytest.mark.skipif(not shutil.which("gdaldem"), reason="gdaldem is not installed")
def test_agrees_with_gdaldem_on_real_terrain(shared, tmp_path):
    dem = shared / "data/regions/northridge_1994/dem_bigtujunga_30m.tif"
    subprocess.run(["gdaldem", "slope", "-q", dem, tmp_path / "slope.tif"], check=True)
    with rasterio.open(tmp_path / "slope.tif") as file:
        expected = file.read(1)
    slope = read_all({"dem": str(dem)}).slope_deg
    np.testing.assert_allclose(slope[1:-1, 1:-1], expected[1:-1, 1:-1], atol=2e-5)
    assert np.isfinite(slope).all()


@pytest.mark.parametrize(
    "transform",
    [
        north_up(),
        north_up(size=10, height=25),
        Affine(10, 0, WEST, 0, 10, NORTH),
        Affine(-10, 0, WEST, 0, -10, NORTH),
        Affine(8, 6, WEST, 6, -8, NORTH),
    ],
    ids=["north-up", "oblong", "south-up", "mirrored", "rotated"],
)
@pytest.mark.parametrize("resampled", [{}, {"cell_size_m": 4}, {"cell_size_m": 25}])
def test_a_plane_has_its_slope_up_to_the_border(tmp_path, transform, resampled):
    tile = read_all({"dem": write_raster(tmp_path / "dem.tif", plane(transform), transform), **resampled})
    usable = tile.status == 0
    assert usable.mean() > 0.4 if transform.b else usable.all()
    np.testing.assert_allclose(tile.slope_deg[usable], PLANE_DEG, atol=2e-3)


def test_a_south_up_dem_is_turned_over(tmp_path):
    z = hills(*centres(north_up(0, 0), (30, 40)))[0]
    upright = make_ground({"dem": write_raster(tmp_path / "a.tif", z)})
    flipped = make_ground(
        {"dem": write_raster(tmp_path / "b.tif", z[::-1], Affine(10, 0, WEST, 0, 10, NORTH - 300))}
    )
    window = slice(3, 17), slice(5, 40)
    assert flipped.grid.transform == upright.grid.transform
    np.testing.assert_array_equal(flipped.read(window).slope_deg, upright.read(window).slope_deg)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "size", "metric"),
    [
        ("EPSG:32611", -117, 34, 10, True),
        ("EPSG:4326", 10, 60, 1e-4, False),
        ("EPSG:4326", 179.995, -17, 1e-4, False),
        ("EPSG:4326", 242, 34, 1e-4, False),
        ("EPSG:4807", 3, 45, 1e-4, False),  # grads, from Paris
        ("EPSG:3857", 10, 60, 20, False),
        ("ESRI:54008", 100, 50, 8, False),  # sinusoidal, much sheared here
        ("EPSG:6933", 10, 60, 8, False),
        ("EPSG:3413", -45, 85, 10, False),
        ("EPSG:2053", 29, -26, 10, True),  # x runs west and y south
    ],
)
def test_one_terrain_has_the_same_slopes_and_area_in_any_crs(tmp_path, crs, lon, lat, size, metric):
    x, y = moved("EPSG:4326", crs, lon, lat)
    transform, shape = north_up(x, y, size), (70, 100)
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    east, north = moved(crs, local, *centres(transform, shape))
    heights, expected = hills(east, north)
    ground = make_ground({"dem": write_raster(tmp_path / "dem.tif", heights, transform, crs)})
    grid = ground.grid
    assert grid.is_metric == metric
    error = np.abs(ground.read(grid.window).slope_deg - expected)
    assert error[1:-1, 1:-1].max() < 0.04
    assert error.max() < 0.7

    (east_down, east_along), (north_down, north_along) = np.gradient(east), np.gradient(north)
    areas = np.abs(east_along * north_down - east_down * north_along)
    np.testing.assert_allclose(grid.cell_areas_m2(grid.window), areas, rtol=1e-3 if metric else 3e-5)
    ours = np.stack(grid.positions_km(grid.window))
    np.testing.assert_allclose(ours, grid.frame.from_crs(crs, *centres(transform, shape)), atol=2e-4)
    apart_km = np.hypot(east[-1, -1] - east[0, 0], north[-1, -1] - north[0, 0]) / 1000
    assert np.hypot(*(ours[:, -1, -1] - ours[:, 0, 0])) == pytest.approx(apart_km, rel=1e-3)


def test_a_geographic_dem_can_be_put_on_a_projected_grid(tmp_path):
    transform = north_up(-117.02, 34.36, 1e-4)
    x, y = moved("EPSG:4326", UTM, *centres(transform, (200, 300)))
    dem = write_raster(tmp_path / "dem.tif", hills(x - WEST, y - NORTH)[0], transform, "EPSG:4326")
    ground = make_ground({"dem": dem, "crs": UTM})
    slope = ground.read(ground.grid.window).slope_deg
    x, y = centres(ground.grid.transform, ground.grid.shape)
    assert ground.grid.cell_size_km[0] == pytest.approx(0.0101)
    assert np.abs(slope - hills(x - WEST, y - NORTH)[1])[3:-3, 3:-3].max() < 0.05


class TestFeet:
    US_FOOT = 1200 / 3937

    def dem(self, path, crs, height_unit_m, **options):
        transform = north_up(6.5e6, 1.9e6, 30)
        x, _ = centres(transform, (9, 9))
        return write_raster(path, 0.5 * (x - 6.5e6) * self.US_FOOT / height_unit_m, transform, crs, **options)

    @pytest.mark.parametrize(
        ("crs", "unit_m", "meta", "keys"),
        [
            ("EPSG:2229+6360", US_FOOT, {}, {}),
            ("EPSG:2229+5703", 1, {}, {}),
            ("EPSG:2229", 0.3048, {"units": ["ft"]}, {}),
            ("EPSG:2229", 1, {}, {"vertical_unit": "m"}),
            ("EPSG:2229", 1, {}, {"scale": 1}),
            ("EPSG:2229", US_FOOT, {}, {"crs": "EPSG:2229+6360"}),
            ("EPSG:2229+6360", US_FOOT, {}, {"scale": 0.3048}),
            ("EPSG:2229", 0.03048, {}, {"scale": 0.1, "vertical_unit": "ft"}),
        ],
    )
    def test_heights_and_cells_are_converted_once(self, tmp_path, crs, unit_m, meta, keys):
        ground = make_ground(
            {"dem": {"path": self.dem(tmp_path / "dem.tif", crs, unit_m, meta=meta), **keys}}
        )
        np.testing.assert_allclose(ground.read(ground.grid.window).slope_deg, PLANE_DEG, atol=1e-3)
        assert ground.grid.crs.equals(CRS("EPSG:2229"))
        assert ground.grid.cell_size_km[0] == pytest.approx(0.030 * self.US_FOOT)

    def test_an_unstated_unit_is_not_guessed(self, tmp_path):
        with pytest.raises(InputError, match=r"grid\.dem.*US survey foot.*vertical_unit"):
            make_ground({"dem": self.dem(tmp_path / "dem.tif", "EPSG:2229", 1)})


def test_packed_integers_are_unpacked(tmp_path):
    stored = np.round((plane(north_up()) - 400) * 10).astype(np.int16)
    dem = write_raster(tmp_path / "dem.tif", stored, meta={"scales": [0.1], "offsets": [400]})
    np.testing.assert_allclose(read_all({"dem": dem}).slope_deg, PLANE_DEG, atol=1e-3)


@pytest.mark.parametrize("resampled", [{}, {"cell_size_m": 5}])
@pytest.mark.parametrize(
    ("mark", "declared", "keys", "status"),
    [
        (-9999, {"nodata": -9999}, {}, Status.NODATA),
        (np.nan, {}, {}, Status.NODATA),
        (-3.4028235e38, {"nodata": -3.4e38}, {}, Status.NODATA),
        (0, {}, {"nodata": 0}, Status.NODATA),
        (0, {"mask": True}, {}, Status.NODATA),
        (-9999, {}, {}, Status.IMPOSSIBLE),
        (-32768, {}, {}, Status.IMPOSSIBLE),
        (-3.4028235e38, {}, {}, Status.IMPOSSIBLE),
        (32767, {}, {}, Status.IMPOSSIBLE),
    ],
)
def test_a_void_is_flagged_and_spoils_no_neighbour(tmp_path, caplog, resampled, mark, declared, keys, status):
    z = plane(north_up()).astype(np.float32)
    z[10:14, 20:25] = mark
    options = {"mask": z != mark} if "mask" in declared else declared
    tile = read_all({"dem": {"path": write_raster(tmp_path / "dem.tif", z, **options), **keys}, **resampled})
    cells = 80 if resampled else 20
    assert np.count_nonzero(tile.status) == np.count_nonzero(tile.status == status) == cells
    assert np.isnan(tile.critical_acceleration_g).sum() == cells
    np.testing.assert_allclose(tile.slope_deg[tile.status == 0], PLANE_DEG, atol=2e-3)
    tile.cell_counts.warn()
    assert f"grid.dem: {cells} of" in caplog.text


def test_cropping_changes_no_slope(tmp_path):
    dem = write_raster(tmp_path / "dem.tif", hills(*centres(north_up(0, 0), (30, 40)))[0])
    cropped = read_all({"dem": dem, "bounds": [WEST + 52, NORTH - 200, WEST + 300, NORTH - 30]})
    np.testing.assert_array_equal(cropped.slope_deg, read_all({"dem": dem}).slope_deg[3:20, 5:30])


def test_filling_a_dem_puts_no_cliff_on_the_border(tmp_path):
    tile = read_all({"dem": {"path": write_raster(tmp_path / "dem.tif", plane(north_up())), "fill": 0}})
    np.testing.assert_allclose(tile.slope_deg, PLANE_DEG, atol=1e-3)


@pytest.mark.parametrize(
    ("crs", "west", "north", "size"), [(UTM, WEST, NORTH, 10), (4326, 179.998, 60, 1e-4)]
)
def test_tiles_join_without_a_seam(tmp_path, crs, west, north, size):
    z = hills(*centres(north_up(0, 0), (30, 40)))[0]
    whole = make_ground({"dem": write_raster(tmp_path / "whole.tif", z, north_up(west, north, size), crs)})
    for row, col in [(0, 0), (0, 20), (15, 0), (15, 20)]:
        x = west + col * size - (360 if crs == 4326 and col else 0)
        part = z[row : row + 16, col : col + 21]
        write_raster(tmp_path / f"tile {row} {col}.tif", part, north_up(x, north - row * size, size), crs)
    tiled = make_ground({"dem": "tile *.tif"}, folder=tmp_path)
    assert tiled.grid.shape == (30, 40)
    window = whole.grid.window
    np.testing.assert_array_equal(tiled.read(window).slope_deg, whole.read(window).slope_deg)


def test_tiles_of_two_resolutions_share_the_finer_grid(tmp_path):
    fine, coarse = north_up(), north_up(WEST + 400, NORTH, 20, 10)
    tiles = [write_raster(tmp_path / f"{t.a}.tif", plane(t), t) for t in (coarse, fine)]
    slope = read_all({"dem": tiles}).slope_deg
    assert slope.shape == (30, 120)
    np.testing.assert_allclose(slope, PLANE_DEG, atol=2e-3)


def test_a_missing_tile_is_not_covered(tmp_path):
    places = north_up(), north_up(WEST + 400, NORTH - 300)
    tile = read_all({"dem": [write_raster(tmp_path / f"{t.c}.tif", plane(t), t) for t in places]})
    assert tile.cell_counts.as_dict()["layers"] == {"grid.dem": {"not_covered": 2400}}


def test_a_slope_raster_replaces_the_dem(tmp_path):
    path = write_raster(tmp_path / "slope.tif", np.full((4, 5), 0.5))
    tile = read_all({}, {"slope_gradient": path, "critical_acceleration_g": 0.1})
    assert tile.slope_deg.shape == (4, 5)
    np.testing.assert_allclose(tile.slope_deg, PLANE_DEG, rtol=1e-6)


def test_a_dem_may_be_a_number():
    assert not read_all({"dem": 100, **plain_grid()}).slope_deg.any()


def test_bounds_in_the_wrong_crs_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"bounds must be in the raster's CRS.*covers \[499000"):
        make_ground(
            {"dem": write_raster(tmp_path / "a.tif", plane(north_up())), "bounds": [-118, 34, -117, 35]}
        )
