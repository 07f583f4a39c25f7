import numpy as np
import pytest
from pydantic import ValidationError
from pyproj import Geod

from regional_hazard.errors import InputError
from regional_hazard.job.ground import GridSection, SlopesSection
from regional_hazard.slopes import mechanics
from regional_hazard.slopes.frame import Frame
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.status import Status
from tests.slopes.making import KY, STRENGTH, UTM, make_ground, north_up, plain_grid, read_all, write_raster

SLOPING = {**STRENGTH, "slope_deg": 30}


def test_infinite_slope_matches_the_reference_table(shared, tmp_path):
    table = np.genfromtxt(shared / "models/reference/disp_infinite_slope.csv", delimiter=",", names=True)
    layers = {name: table[name] for name in ("slope_deg", "cohesion_kpa", "friction_deg", "thickness_m")}
    layers |= {
        "saturation": table["saturated_fraction"],
        "unit_weight_kn_m3": table["density_kgm3"] * 9.81e-3,
    }
    exact = mechanics.critical_acceleration_g(**layers)
    np.testing.assert_allclose(
        mechanics.factor_of_safety(table["slope_deg"], exact), table["factor_of_safety"], 1e-8
    )

    files = {
        key: write_raster(tmp_path / f"{key}.tif", values.reshape(10, 10)) for key, values in layers.items()
    }
    floored = read_all({}, {**files, "min_critical_acceleration_g": 1e-4})  # the table's own floor
    np.testing.assert_allclose(floored.critical_acceleration_g.ravel(), table["ky_g"], rtol=1e-6, atol=2e-7)
    unstable = read_all({}, files).status.ravel() == Status.UNSTABLE
    np.testing.assert_array_equal(unstable, table["factor_of_safety"] <= 1)


def test_dry_sand_fails_at_its_friction_angle_and_floors_are_counted(tmp_path, caplog):
    angles = np.array([[0, 20, 29.9, 30.1, 45]])
    slopes = {
        **STRENGTH,
        "cohesion_kpa": 0,
        "friction_deg": 30,
        "slope_deg": write_raster(tmp_path / "s.tif", angles),
    }
    tile = read_all({}, slopes)
    expected = np.sin(np.radians(30 - angles)) / np.cos(np.radians(30))
    np.testing.assert_allclose(tile.critical_acceleration_g, expected, atol=2e-7)
    assert tile.status.tolist() == [[0, 0, 0, 1, 1]]
    tile.cell_counts.warn()
    assert "2 of 5 cells (40 %) are statically unstable" in caplog.text

    floored = read_all({}, {**slopes, "min_factor_of_safety": 1.01})
    np.testing.assert_allclose(
        floored.critical_acceleration_g[0, 2:], 0.01 * np.sin(np.radians(angles[0, 2:])), 1e-5
    )
    assert not floored.status.any()
    counts = floored.cell_counts.as_dict()["layers"]["slopes.min_factor_of_safety"]
    assert counts == {"raised": 3, "unstable_before_floor": 2}


def test_a_branch_changes_the_slopes_and_leaves_the_original():
    ground = make_ground(plain_grid(), SLOPING)
    branch = ground.with_slopes(SlopesSection(**{**SLOPING, "saturation": 1}))
    window = slice(0, 2), slice(0, 2)
    loss = ground.read(window).critical_acceleration_g - branch.read(window).critical_acceleration_g
    np.testing.assert_allclose(loss, 9.81 / 22 * np.tan(np.radians(32)) * np.cos(np.radians(30)), rtol=1e-5)
    assert branch.grid is ground.grid


@pytest.mark.parametrize(
    ("key", "value", "hint"),
    [
        ("cohesion_kpa", 30_000, "is it in Pa?"),
        ("friction_deg", 0.56, "radians"),
        ("unit_weight_kn_m3", 2.2, "g/cm³"),
        ("thickness_m", 240, "cm"),
        ("slope_deg", 89, "units of heights"),
        ("slope_deg", 0.6, "rise over run"),
    ],
)
def test_implausible_units_are_warned_of(tmp_path, caplog, key, value, hint):
    for layer in (value, write_raster(tmp_path / "a.tif", np.full((20, 20), float(value)))):
        caplog.clear()
        read_all(plain_grid(), {**SLOPING, key: layer}).cell_counts.warn()
        assert f"slopes.{key}" in caplog.text
        assert hint in caplog.text


def test_plausible_ground_draws_no_warning(caplog):
    read_all(plain_grid(), {**SLOPING, "vs30_m_s": 400}).cell_counts.warn()
    assert not caplog.text


@pytest.mark.parametrize(
    ("grid", "slopes", "message"),
    [
        ({}, {**SLOPING, "friction_deg": 95}, "friction_deg\n.*below 90, not 95"),
        ({}, {**SLOPING, "cohesion_kpa": -1}, "cohesion_kpa\n.*0 or more"),
        ({}, {**SLOPING, "saturation": 50}, "per cent"),
        ({}, {**SLOPING, "unit_weight_kn_m3": 2200}, "kg/m³"),
        ({}, {**SLOPING, "thickness_m": 0}, "above 0"),
        ({}, {**SLOPING, "thickness_m": float("nan")}, "finite number"),
        ({}, {**SLOPING, "thickness_m": True}, "true"),
        ({}, {"critical_acceleration_g": 0}, "fails without an earthquake"),
        ({}, {**KY, "friction_deg": 30}, "takes the place of friction_deg"),
        ({}, {"cohesion_kpa": 3}, "add friction_deg, unit_weight_kn_m3"),
        ({}, {**KY, "vs30_m_s": {"path": __file__, "fill": 0}}, "fill must be"),
        ({}, {**KY, "vs30_m_s": {"path": __file__, "scael": 2}}, "did you mean 'scale'"),
        ({}, STRENGTH, "strengths need a slope"),
        ({"dem": 5}, SLOPING, "grid.dem or slopes.slope_deg, not both"),
        ({"dem": "absent.tif"}, KY, "no such file"),
        ({"dem": "absent/*.tif"}, KY, "no file matches"),
        ({"dem": __file__}, KY, "grid.dem: .* not a raster"),
        ({"cell_size_m": None}, KY, "grid: add cell_size_m"),
        ({"crs": "EPSG:99999"}, KY, "not a known CRS"),
        ({"crs": "EPSG:4978"}, KY, "neither projected nor geographic"),
        ({"crs": "EPSG:4326"}, KY, "not on the Earth"),
        ({"bounds": [5, 0, 1, 9]}, KY, "west, south, east, north"),
        ({"bounds": [0, 9, 5, 1]}, KY, "west, south, east, north"),
        ({"cell_size_m": 1e-5}, KY, "past the limit"),
    ],
)
def test_a_bad_job_is_refused_with_its_cause(grid, slopes, message):
    with pytest.raises((InputError, ValidationError), match=message):
        make_ground({**plain_grid(), **grid}, slopes)


def test_sections_survive_a_round_trip_and_have_a_schema(tmp_path):
    write_raster(tmp_path / "dem [1].tif", np.ones((2, 2)))
    section = GridSection.model_validate({"dem": "dem [1].tif"}, context={"folder": tmp_path})
    assert GridSection.model_validate(section.model_dump(mode="json", exclude_none=True)) == section
    assert '"string"' in str(SlopesSection.model_json_schema()["properties"]["cohesion_kpa"]).replace(
        "'", '"'
    )


@pytest.mark.parametrize(
    ("crs", "bounds"),
    [(UTM, [0, 3.8e6, 3e3, 3.802e6]), (2229, [6.5e6, 1.9e6, 6.51e6, 1.91e6]), (3857, [0, 8e6, 5e3, 8.005e6]),
     (4326, [10, 60, 10.1, 60.1])],
)  # fmt: skip
def test_cell_size_is_in_metres_in_any_crs(crs, bounds):
    grid = make_ground({"crs": crs, "bounds": bounds, "cell_size_m": 100}).grid
    assert grid.cell_size_km == pytest.approx((0.1, 0.1), rel=1e-3)


def test_geographic_cell_areas_add_up_to_the_ellipsoid():
    grid = Grid(4326, north_up(10, 62, 0.01), (200, 300))
    lon = np.linspace(10, 13, 500)
    area, _ = Geod(ellps="WGS84").polygon_area_perimeter([*lon, *lon[::-1]], [60] * 500 + [62] * 500)
    assert grid.cell_areas_m2(grid.window).sum(dtype=float) == pytest.approx(area, rel=1e-6)
    assert np.transpose(grid.locate(4326, [10.015, 370.015, 9], [61.975] * 3)).tolist() == [
        [2, 1],
        [2, 1],
        [-1, -1],
    ]


def test_frame_distances_and_bearings_follow_the_geodesic():
    lon, lat, _ = Geod(ellps="WGS84").fwd(179.9, 60, 70, 200e3)
    np.testing.assert_allclose(
        Frame.about(179.9, 60).from_lonlat(lon, lat),
        200 * np.array([np.sin(np.radians(70)), np.cos(np.radians(70))]),
    )
    utm = Frame.over(UTM, (6e5, 6.6e6, 6.1e5, 6.61e6))
    convergence = np.degrees(np.arctan(np.tan(np.radians(2)) * np.sin(np.radians(60))))
    assert utm.azimuth_deg(-115, 60, 90) == pytest.approx(90 - convergence, abs=1e-4)
    assert np.hypot(*utm.from_lonlat(-27, 0)) > 5000
