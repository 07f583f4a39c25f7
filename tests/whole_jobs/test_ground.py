"""The keys of [grid], [slopes] and [zones], through to displacement."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import Geod

from tests.slopes.making import north_up, write_features, write_raster
from tests.whole_jobs import small
from tests.whole_jobs.agreement import Expect, covers, recorded
from tests.whole_jobs.small import (
    CELLS,
    CRS,
    FROM_RASTER,
    SHAPE,
    SOUTH,
    WEST,
    in_recorded_shaking,
    raster,
    xy,
)

KY_G = np.array([[0.07, 0.31, 0.12], [0.22, 0.09, 0.16]])
SLOPE_DEG = np.array([[21, 33, 27], [38, 14, 30]])
STRENGTH = {
    "cohesion_kpa": 9,
    "friction_deg": 34,
    "unit_weight_kn_m3": 19,
    "thickness_m": 2.7,
    "saturation": 0.35,
}
WRONG_CRS = "EPSG:32633"
SQUARES = [small.box(cell - 1.5 - 1.5j, cell + 1.5 + 1.5j) for cell in CELLS]


def job(slopes, **sections):
    slopes = {"critical_acceleration_g": None} | slopes
    return small.job(slopes=slopes, earthquake=small.RECORDED, ground_motion=None, **sections)


def infinite_slope(slope_deg, water_unit_weight_kn_m3=9.81, least_safety=-np.inf, **strength):
    """Jibson, Harp & Michael (2000), in the form with a factor of safety."""
    c, friction_deg, weight, thickness, saturation = (
        np.asarray((STRENGTH | strength)[key]) for key in STRENGTH
    )
    slope, friction = np.radians(slope_deg), np.tan(np.radians(friction_deg))
    safety = c / (weight * thickness * np.sin(slope)) + friction / np.tan(slope)
    safety -= saturation * water_unit_weight_kn_m3 * friction / (weight * np.tan(slope))
    return (np.maximum(safety, least_safety) - 1) * np.sin(slope)


@covers("Job: grid slopes", "Grid: crs bounds cell_size_m", "Slopes: critical_acceleration_g", "x y")
@covers("critical_acceleration valid_area")
def test_a_grid_of_its_own(agrees):
    agrees(
        job({"critical_acceleration_g": 0.17}),
        *in_recorded_shaking(0.17),
        Expect("x", WEST + np.array([1500, 4500, 7500]), 0),
        Expect("y", SOUTH + np.array([4500, 1500]), 0),
        Expect("valid_area", 54, 1e-6),
    )


@pytest.mark.parametrize("as_rasters", [False, True], ids=["numbers", "rasters"])
@covers(f"Slopes: slope_deg water_unit_weight_kn_m3 {' '.join(STRENGTH)}", "slope")
def test_strengths(agrees, as_rasters):
    layers = STRENGTH | {"slope_deg": 27}
    given = layers
    if as_rasters:
        random = np.random.default_rng(1)
        layers = {key: value * random.uniform(0.85, 1.1, SHAPE) for key, value in layers.items()}
        given = {key: raster(f"{key}.tif", values) for key, values in layers.items()}
    water = {"water_unit_weight_kn_m3": 12.5}
    agrees(
        job(given | water),
        *in_recorded_shaking(infinite_slope(**layers, **water)),
        Expect("slope", layers["slope_deg"], 1e-6),
    )


@covers("Slopes: slope_gradient min_factor_of_safety min_critical_acceleration_g")
def test_floors(agrees):
    slopes = STRENGTH | {"slope_gradient": raster("gradient.tif", np.tan(np.radians(SLOPE_DEG)))}
    agrees(
        job(slopes | {"min_factor_of_safety": 1.2}),
        *in_recorded_shaking(infinite_slope(SLOPE_DEG, least_safety=1.2)),
    )
    agrees(
        job(slopes | {"min_critical_acceleration_g": 0.11}),
        *in_recorded_shaking(np.maximum(infinite_slope(SLOPE_DEG), 0.11)),
    )


@covers("Slopes: unstable", "status unstable_share")
def test_unstable_ground(agrees):
    ky_g = np.where(KY_G == 0.31, -0.05, KY_G)
    slopes = {"critical_acceleration_g": raster("ky.tif", ky_g)}
    flagged = Expect("status", ky_g < 0, 0), Expect("unstable_share", 1 / 6)
    agrees(job(slopes), *in_recorded_shaking(ky_g), *flagged, Expect("valid_area", 45))
    certain = small.sliding(small.RECORDED_PGA, small.at_places(np.maximum(ky_g, 1e-30)))
    agrees(
        job(slopes | {"unstable": "fail"}),
        *small.hazard(certain, "probability"),
        *flagged,
        Expect("valid_area", 54),
    )


HEIGHTS_M = 40 + 1000 * (0.45 * CELLS.real + 0.2 * CELLS.imag).reshape(SHAPE)
PLANE_DEG = np.degrees(np.arctan(np.hypot(0.45, 0.2)))


@covers("Grid: dem", "LayerFile: vertical_unit", "elevation")
def test_a_dem(agrees):
    dem = {"path": raster("dem.tif", HEIGHTS_M / 0.3048), "vertical_unit": "ft"}
    agrees(
        job(STRENGTH, grid=FROM_RASTER | {"dem": dem}),
        *in_recorded_shaking(infinite_slope(PLANE_DEG)),
        Expect("slope", PLANE_DEG, 1e-5),
        Expect("elevation", HEIGHTS_M, 1e-6),
    )


@covers("Grid: sea_level_m water land", "Mask: path crs band variable nodata")
def test_water(agrees):
    wet = HEIGHTS_M < 1200
    ky_g, slopes = np.where(wet, np.nan, KY_G), {"critical_acceleration_g": raster("ky.tif", KY_G)}
    lakes = raster("lakes.tif", [~wet, np.where(KY_G == 0.12, 7, wet)], crs=WRONG_CRS)
    write_features(Path("coast.gpkg"), SQUARES[:2], CRS, "farms")
    write_features(Path("coast.gpkg"), list(np.array(SQUARES)[~wet.ravel()]), CRS, "land")
    for grid in (
        {"water": {"path": lakes, "crs": CRS, "band": 2, "nodata": 7}},
        {"land": {"path": "coast.gpkg", "variable": "land"}},
        {"dem": raster("dem.tif", HEIGHTS_M), "sea_level_m": 1200},
    ):
        agrees(job(slopes, grid=grid), *in_recorded_shaking(ky_g), Expect("status", 6 * wet, 0))


@covers("LayerFile: path crs band variable nodata column logarithm scale fill resampling max_distance_km")
def test_the_forms_of_a_layer(agrees):
    stored = np.where(KY_G == 0.12, 1.25, np.log10(KY_G * 40))
    coded = {"crs": CRS, "band": 2, "nodata": 1.25, "logarithm": "log10", "scale": 1 / 40, "fill": 0.12}
    # Nine pixels to a cell, whose mean is its value and whose middle one is not.
    speckled = np.kron(KY_G, [[1.05, 1.05, 1.05], [1.05, 0.6, 1.05], [1.05, 1.05, 1.05]])
    write_features(Path("units.gpkg"), SQUARES, CRS, "old", ky=np.full(6, 0.5))
    write_features(Path("units.gpkg"), SQUARES, CRS, "new", depth=np.arange(6.0) / 10, ky=KY_G.ravel())
    borings = [shapely.Point(xy(cell + 0.3)) for cell in CELLS[1:]]
    write_features(Path("borings.gpkg"), borings, CRS, ky=KY_G.ravel()[1:])
    for layer, ky_g in (
        ({"path": raster("coded.tif", [stored / 2, stored], crs=WRONG_CRS)} | coded, KY_G),
        ({"path": raster("fine.tif", speckled, cell_km=1), "resampling": "average"}, KY_G),
        ({"path": "units.gpkg", "variable": "new", "column": "ky"}, KY_G),
        (
            {"path": "borings.gpkg", "column": "ky", "max_distance_km": 1},
            np.where(KY_G == 0.07, np.nan, KY_G),
        ),
    ):
        agrees(job({"critical_acceleration_g": layer}), *in_recorded_shaking(ky_g))


@covers("Slopes: geology", "Geology: path crs band variable nodata column table key")
def test_geology(agrees):
    Path("units.csv").write_text("sheet,code,cohesion_kpa,friction_deg\n2,1,5,36\n3,2,14,29\n1,3,22,31\n")
    codes = np.array([[2, 9, 1], [1, 3, 2]])
    cohesion_kpa, friction_deg = np.array([[np.nan, 5, 14, 22], [np.nan, 36, 29, 31]])[:, codes % 9]
    expected = in_recorded_shaking(infinite_slope(27, cohesion_kpa=cohesion_kpa, friction_deg=friction_deg))
    mapped = codes.ravel() != 9
    write_features(Path("map.gpkg"), SQUARES, CRS, "old", unit=["3"] * 6)
    units = codes.ravel()[mapped].astype(str).tolist()
    write_features(Path("map.gpkg"), list(np.array(SQUARES)[mapped]), CRS, "new", age=["3"] * 5, unit=units)
    slopes = STRENGTH | {"cohesion_kpa": None, "friction_deg": None, "slope_deg": 27}
    for geology in (
        {
            "path": raster("map.tif", [codes * 0 + 3, codes], crs=WRONG_CRS),
            "crs": CRS,
            "band": 2,
            "nodata": 9,
        },
        {"path": "map.gpkg", "variable": "new", "column": "unit"},
    ):
        agrees(job(slopes | {"geology": geology | {"table": "units.csv", "key": "code"}}), *expected)


@covers("Job: zones", "Zones: path column variable crs buffer_m", "zone zone_covered_share")
def test_zones(agrees):
    """The valley's corridor takes the southern row, and half of its length is west of the grid."""
    roads = [
        shapely.LineString([xy(-8 + 1.5j), xy(8 + 1.5j)]),
        shapely.LineString([xy(7.5 + 2j), xy(7.5 + 4j)]),
    ]
    write_features(Path("roads.gpkg"), SQUARES[:1], WRONG_CRS, "towns", route=["town"])
    write_features(Path("roads.gpkg"), roads, WRONG_CRS, "roads", name=["a", "b"], route=["valley", "pass"])
    zones = {"path": "roads.gpkg", "variable": "roads", "column": "route", "crs": CRS, "buffer_m": 1000}
    cells = small.sliding(small.RECORDED_PGA, small.at_places(KY_G))
    areas = [cells[inside].area_rates(small.LEVELS_CM, small.RATIOS) for inside in ([3, 4, 5], [2, 5])]
    agrees(
        job({"critical_acceleration_g": raster("ky.tif", KY_G)}, zones=zones),
        Expect("zone", ["valley", "pass"]),
        Expect("zone_area_exceedance_probability", areas),
        Expect("zone_valid_area", [27, 18]),
        Expect("zone_covered_share", [0.5, 1]),
    )


@pytest.mark.parametrize(
    "cells_per_map",
    ["all", pytest.param(256, marks=covers("Sampling: cells_per_map"))],
    ids=["whole", "sampled"],
)
def test_cells_count_by_their_true_area(agrees, cells_per_map):
    """From 60° to 70° N, the northern half of the rows is well under half of the area."""

    def area_km2(south, north):
        lon = np.linspace(10, 13, 3000)
        return (
            Geod(ellps="WGS84").polygon_area_perimeter([*lon, *lon[::-1]], [south] * 3000 + [north] * 3000)[0]
            / 1e6
        )

    ky_g = np.repeat([0.02, 3], 50)[:, None] * np.ones((100, 30), np.float32)
    slopes = {
        "critical_acceleration_g": write_raster("ky.tif", ky_g, Affine(0.1, 0, 10, 0, -0.1, 70), "EPSG:4326")
    }
    sections = {
        "grid": FROM_RASTER,
        "sampling": {"realizations": 64, "cells_per_map": cells_per_map},
        "outputs": {"sites": None, "area_ratios": [0.44, 0.47], "displacements_cm": [2]},
        "displacement": {"models": [{"path": "power.json", "sigma_ln": 0}]},
    }
    share = area_km2(65, 70) / area_km2(60, 70)
    assert share == pytest.approx(0.4534, abs=1e-4)
    agrees(
        job(slopes, **sections) | {"earthquake": {"shaking": {"PGA": 0.23}}},
        Expect("mean_area_ratio", share, 0.003),
        Expect("area_exceedance_probability", [1, 0]),
        Expect("valid_area", area_km2(60, 70), 1e-4),
        recorded("simulation", "cells_per_map", 3000 if cells_per_map == "all" else 256),
    )


@covers("Grid: shaking_cell_size_m")
def test_the_lattice_of_shaking(agrees):
    ky = write_raster(
        "ky.tif", np.full((24, 36), small.KY_G, np.float32), north_up(WEST, SOUTH + 6000, 250), CRS
    )
    chances = small.sliding(small.RECORDED_PGA).rates(small.LEVELS_CM)[:, 0]
    agrees(
        job(
            {"critical_acceleration_g": ky}, grid=FROM_RASTER | {"shaking_cell_size_m": 750}, correlation=None
        ),
        Expect("mean_area_ratio", chances),
        recorded("simulation", "shaking_cell_size_m", 750),
    )
