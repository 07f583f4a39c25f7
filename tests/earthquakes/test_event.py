import json
import pickle
import zipfile

import numpy as np
import pytest
import rasterio
from pydantic import ValidationError

from regional_hazard.earthquakes.event import build_event
from regional_hazard.errors import InputError
from regional_hazard.formats.shakemap import read_shakemap
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.slopes.grid import Grid
from tests.earthquakes.samples import FAULT_TEXT, RING, RUPTURE, pga_percent_g, shakemap


def grid_about(lon, lat, half=0.2):
    return Grid.from_bounds(
        "EPSG:4326", (lon - half, lat - half, lon + half, lat + half), half / 20, half / 20
    )


GRID = grid_about(10, 45)


def event(grid=GRID, **keys):
    return build_event(EarthquakeSection(**keys), grid)


def medians(shaken, label, grid):
    return np.exp(shaken.shaking.read(label, grid.window)[0])


@pytest.fixture
def file(tmp_path):
    def write(content, name="input"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return write


def test_a_plane_dips_to_the_right_of_its_trace():
    plane = {"trace": [[10, 44.9], [10, 45.1]], "dip_deg": 45, "upper_depth_km": 2, "lower_depth_km": 10}
    rupture = event(magnitude=6.5, rake_deg=90, hypocentre=(10, 45, 7), **plane).rupture
    expected = [[8**0.5, 8 / 2**0.5], [2, 0], [-2, 6], [7, 113**0.5]]
    np.testing.assert_allclose(rupture.distances([0, 8], [0, 0])[:, 0], expected, atol=1e-3)
    with pytest.raises(InputError, match="`rake_deg` is needed"):
        event(magnitude=6.5, **plane)


def test_kashmir_needs_a_rake_and_keeps_every_corner(shared):
    path, grid = shared / "data/regions/kashmir_2005/rupture.json", grid_about(73.4, 34.6)
    with pytest.raises(InputError, match=r"`rake_deg` is needed.*rake of 0 with mech ALL"):
        event(grid, rupture=path)
    kashmir = event(grid, rupture=path, rake_deg=90)
    assert (kashmir.magnitude, kashmir.rake_deg, len(kashmir.rupture)) == (7.6, 90, 1)
    lon, lat, depth = np.array(json.loads(path.read_text())["features"][0]["geometry"]["coordinates"][0][0]).T
    rrup, rjb, rx, _ = kashmir.rupture.distances(*grid.frame.from_lonlat(lon, lat))[:, 0]
    np.testing.assert_allclose([*rjb, *rrup[depth == 0], *rx[depth == 0]], 0, atol=1e-3)
    assert (rx[depth > 0] > 20).all()
    dip_deg = np.degrees(np.arctan(15 / rx[depth > 0].mean()))
    assert kashmir.rupture.parameters[0, 2] == pytest.approx(dip_deg, abs=2)


def test_northridge_fault_text_in_either_order(shared, file):
    path, grid = shared / "data/regions/northridge_1994/northridge_fault.txt", grid_about(-118.5, 34.3)
    with pytest.raises(InputError, match="`magnitude` is needed"):
        event(grid, rupture=path, rake_deg=101)
    rupture = event(grid, rupture=path, magnitude=6.6, rake_deg=101).rupture
    np.testing.assert_allclose(rupture.parameters[0, 2:5], [40, 5, 24], atol=0.3)
    assert rupture.distances(*grid.frame.from_lonlat(-118.546, 34.211))[2] > 10
    swapped = "\n".join(f"{lat} {lon} {depth}" for lon, lat, depth in np.loadtxt(path))
    older = event(grid, rupture=file(swapped), magnitude=6.6, rake_deg=101).rupture
    np.testing.assert_array_equal(older.planes, rupture.planes)


def test_an_ambiguous_order_is_never_chosen_silently(file, caplog):
    keys = {"rupture": file(FAULT_TEXT), "magnitude": 6.5, "rake_deg": 90}
    assert event(grid_about(45, 10), **keys).rupture.distances(0, 0)[1] < 1
    assert 'coordinate_order = "lat_lon"' in caplog.text
    with pytest.raises(InputError, match="set coordinate_order"):
        event(grid_about(25, 25), **keys)
    assert event(grid_about(25, 25), coordinate_order="lon_lat", **keys).rupture is not None


@pytest.mark.parametrize("first", range(4))
@pytest.mark.parametrize("step", [1, -1])
def test_a_ring_may_begin_at_any_corner_and_run_either_way(file, first, step):
    ring = np.roll(RING[:4], first, axis=0)[::step].tolist()
    feature = {"geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}}
    turned, usual = (event(rupture=file(RUPTURE | keys)) for keys in ({"features": [feature]}, {}))
    assert usual.rake_deg == 90
    sites = [-9, 3, 20], [5, 11, 40]
    np.testing.assert_allclose(turned.rupture.distances(*sites), usual.rupture.distances(*sites), atol=5e-3)


def test_segments_are_all_used(file):
    second = "".join(f"{lon - 0.5} {lat} {depth}\n" for lon, lat, depth in RING)
    keys = {"magnitude": 7, "rake_deg": 0, "coordinate_order": "lon_lat"}
    rupture = event(rupture=file(f"{FAULT_TEXT}>\n{second}"), **keys).rupture
    np.testing.assert_allclose(
        rupture.distances(*GRID.frame.from_lonlat([9.55, 10.05], 45.1))[1], 0, atol=1e-4
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10.1 45 9\n10 45 1\n", "10.1 45 9\n", "not closed"),
        ("10.1 45 9\n", "", "same number of vertices"),
        (" 9\n", " 9000\n", "9000 is not a depth in km"),
        (" 9\n", " 1\n", "no top edge with a deeper bottom"),
        ("10.1 45.2 9\n10.1 45 9", "10.1 45 9\n10.1 45.2 9", "twisted"),
        ("10.1 45 9", "10,1 45 9", "line 5 is not two coordinates and a depth"),
        ("10.1 45 9\n", "10.1 45 9\n" * 20_001, "more than 20,000 vertices"),
    ],
    ids=range(7),
)
def test_broken_fault_text_is_refused(file, old, new, message):
    with pytest.raises(InputError, match=message):
        event(rupture=file(FAULT_TEXT.replace(old, new)), magnitude=6, rake_deg=0)


def test_a_point_source_is_its_hypocentre_and_a_large_one_is_warned_of(shared, caplog):
    keys = {"rupture": shared / "data/shakemaps/coso_2020_v4/rupture.json", "rake_deg": 0}
    coso = event(grid_about(-117.8073, 36.0433), **keys)
    np.testing.assert_allclose(coso.rupture.distances(0, 3)[[0, 1, 3], 0, 0], [3.2696, 3, 3.2696], atol=1e-3)
    assert coso.magnitude == 3.8 and not caplog.text
    event(grid_about(-117.8, 36), magnitude=7, **keys)
    assert "is a point" in caplog.text


@pytest.mark.parametrize(
    ("name", "magnitude", "largest_pga_g", "measures", "has_sigma"),
    [
        ("regions/loma_prieta_1989/grid.xml", 6.9, 0.8502, 5, True),
        ("regions/loma_prieta_1989/grid_cropped.xml", 6.9, 1.141, 5, True),
        ("regions/northridge_1994/grid.xml", 6.6, 0.783, 1, False),
        ("shakemaps/coso_2020_v4/grid.xml", 3.8, 0.06758, 5, False),
    ],
)
def test_shakemaps_come_back_node_for_node(shared, name, magnitude, largest_pga_g, measures, has_sigma):
    path = shared / "data" / name
    nodes = read_shakemap(path).nodes
    west, south = nodes.west - nodes.lon_step / 2, nodes.south - nodes.lat_step / 2
    bounds = west, south, west + nodes.lon_step * nodes.shape[1], south + nodes.lat_step * nodes.shape[0]
    grid = Grid.from_bounds("EPSG:4326", bounds, nodes.lon_step, nodes.lat_step)
    shaken = event(grid, shakemap=path)
    assert (shaken.magnitude, shaken.rupture, shaken.shaking.has_sigma("PGA")) == (magnitude, None, has_sigma)
    assert set(shaken.shaking.measures) == set(["PGA", "PGV", "SA(0.3)", "SA(1)", "SA(3)"][:measures])
    pga = medians(shaken, "PGA", grid)
    assert np.nanmax(pga) == pytest.approx(largest_pga_g, 1e-3)
    rows = path.read_text().partition("<grid_data>")[2].partition("<")[0].strip().split("\n")
    listed = np.loadtxt(rows)[:, 2 if "loma" in name else 3]
    np.testing.assert_allclose(pga.ravel(), listed / 100, rtol=1e-4, atol=1e-9)


def test_northridge_pgv_is_refused_and_its_raster_agrees_with_its_grid(shared, caplog):
    folder, grid = shared / "data/regions/northridge_1994", grid_about(-118.5, 34.3)
    shaken = event(grid, shakemap=folder / "grid.xml")
    assert "no standard deviation for PGA" in caplog.text
    with pytest.raises(InputError, match=r"PGV column is not PGV in cm/s \(it holds PGA in g\)"):
        shaken.shaking.read("PGV", grid.window)
    raster = event(grid, shaking={"pga": str(folder / "pga_g.tif")}, sigma_ln={"PGA": 0.4})
    np.testing.assert_allclose(medians(raster, "PGA", grid), medians(shaken, "PGA", grid), rtol=0.03)
    assert (raster.shaking.read("PGA", grid.window)[1] == np.float32(0.4)).all()


def test_version_4_takes_sigma_from_its_zipped_uncertainty(shared, tmp_path, file):
    folder, grid = shared / "data/shakemaps/coso_2020_v4", grid_about(-118.7, 36.8, 0.1)
    with zipfile.ZipFile(tmp_path / "uncertainty.xml.zip", "w") as archive:
        archive.write(folder / "uncertainty.xml", "uncertainty.xml")
    shaken = event(grid, shakemap=folder / "grid.xml", uncertainty=tmp_path / "uncertainty.xml.zip")
    assert all(map(shaken.shaking.has_sigma, shaken.shaking.measures))
    np.testing.assert_allclose(shaken.shaking.read("PGA", grid.window)[1], 0.73, atol=0.02)
    with pytest.raises(InputError, match="only standard deviations"):
        event(grid, shakemap=folder / "uncertainty.xml")
    with pytest.raises(InputError, match="is of event 39481424"):
        event(shakemap=file(shakemap()), uncertainty=folder / "uncertainty.xml")


@pytest.mark.parametrize(
    ("west", "crs", "x"),
    [(9.5, "EPSG:32632", 560e3), (179.5, "EPSG:32660", 720e3), (179.5, "EPSG:32601", 250e3)],
)
def test_interpolation_is_bilinear_whatever_the_window(file, west, crs, x):
    grid = Grid.from_bounds(crs, (x, 4970e3, x + 30e3, 5000e3), 250, 250)
    shaken = pickle.loads(pickle.dumps(event(grid, shakemap=file(shakemap(west)))))
    lon, lat = grid.frame.to_lonlat(*grid.positions_km(grid.window))
    expected = pga_percent_g((lon - west) % 360, lat - 44.5) / 100
    np.testing.assert_allclose(medians(shaken, "PGA", grid), expected, rtol=1e-5)
    window = np.s_[13:50, 7:99]
    whole, part = (np.array(shaken.shaking.read("PGA", where)) for where in (grid.window, window))
    np.testing.assert_array_equal(whole[:, *window], part)


def test_beyond_a_shakemap_there_is_no_value(file):
    grid = grid_about(10.6, 45)
    pga = medians(event(grid, shakemap=file(shakemap())), "PGA", grid)
    assert np.isnan(pga[:, grid.x > 10.63]).all() and np.isfinite(pga[:, grid.x < 10.62]).all()
    with pytest.raises(InputError, match="miss the grid"):
        event(grid_about(45, 10), shakemap=file(shakemap()))


def test_rows_may_come_in_any_order(file):
    lines = shakemap().split("\n")
    lines[10:25] = lines[10:25][::-1]
    turned, usual = (read_shakemap(file(text)).medians["PGA"] for text in ("\n".join(lines), shakemap()))
    np.testing.assert_array_equal(turned, usual)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('nlat="3"', 'nlat="4"', "15 rows, but 5 × 4"),
        ('nlat="3"', 'nlat="4000000"', "the limit is"),
        ("9.75 45 ", "9.75 45 x", "row 7 .* is not 5 numbers"),
        ("9.75 45 ", "9.5 45 ", "repeats some nodes"),
        ("9.75 45 ", "19.75 45 ", "row 7 .* off the declared grid"),
        ('index="4"', 'index="3"', "indices that count from 1"),
    ],
)
def test_broken_shakemaps_are_refused(file, old, new, message):
    with pytest.raises(InputError, match=message):
        event(shakemap=file(shakemap().replace(old, new)))


def test_implausible_units_are_refused_or_warned_of(file, tmp_path, caplog):
    assert event(shakemap=file(shakemap().replace('"pctg"', '"g"'))).shaking.measures == ("PGV",)
    assert "PGA reaches 100 g" in caplog.text
    with pytest.raises(InputError, match="PGA is not in the units stated"):
        event(shakemap=file(shakemap(pgv_per_g=9000, scale=0.01)))
    profile = {"width": 40, "height": 40, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(tmp_path / "pga.tif", "w", transform=GRID.transform, **profile) as raster:
        raster.write(np.full((1, 40, 40), 35, np.float32))
    event(shaking={"PGA": {"path": str(tmp_path / "pga.tif"), "scale": 0.01}})
    assert "% g" not in caplog.text
    event(shaking={"PGA": str(tmp_path / "pga.tif")})
    assert "looks like % g" in caplog.text
    with pytest.raises(InputError, match="is it a logarithm"):
        event(shaking={"PGA": -1.2})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"magnitude": 7}, "give one of"),
        ({"trace": [[0, 0], [1, 1]], "dip_deg": 40}, "also needs upper_depth_km, lower_depth_km"),
        ({"hypocentre": (10, 45, 5), "between_event_share": 0.3}, "go with shakemap or shaking"),
        ({"shaking": {"PGA": 0.3}, "between_event_share": 1.2}, "less than or equal to 1"),
        ({"shaking": {"PGA": 0.3}, "sigma_ln": {"PGV": 0.5}}, "no median PGV"),
        ({"shaking": {"SA(1)": 0.3, "sa(1.0)": 0.3}}, "twice"),
    ],
)
def test_incomplete_sections_are_refused(keys, message):
    with pytest.raises((InputError, ValidationError), match=message):
        event(**keys)
