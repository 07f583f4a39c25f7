"""The terrain, archives and ShakeMaps of shared/faults, and other files of the same kinds."""

import contextlib
import json
import shutil
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from regional_hazard import InputError, check, run
from regional_hazard.formats.result import recorded
from regional_hazard.formats.shakemap import column_measure
from regional_hazard.formats.shakemap_rasters import read_any_shakemap
from regional_hazard.formats.vector import read_features
from regional_hazard.slopes.heights import named_unit_m
from tests import jobs
from tests.earthquakes.samples import shakemap
from tests.formats.mutations import mutated
from tests.slopes.making import STRENGTH, make_ground, read_all, square, write_features, write_raster

HILL = 500 + 3.0 * np.add.outer(np.arange(40), np.arange(40))


@pytest.fixture
def real(shared, monkeypatch):
    def load(name):
        path = shared / f"faults/real-files/{name}.toml"
        monkeypatch.chdir(path.parent)
        return tomllib.loads(path.read_text())

    return load


def water_warnings(grid):
    tile = read_all(grid, STRENGTH)
    return [words for _, words in tile.cell_counts.water_signs.doubts()]


@pytest.mark.parametrize(
    ("name", "words"), [("sea", "a height of exactly 0"), ("sea_floor", "below sea level")]
)
def test_the_sea_is_named_and_its_remedy_gives_the_land_s_results(real, name, words):
    job = real(f"1-sea/{name}")
    (warning,) = [text for text in check(job).warnings if "count as ground" in text]
    assert all(part in warning for part in ("(76.8 %)", words, "sea_level_m = 0"))
    job["grid"]["sea_level_m"] = 0
    result = run(job)
    assert not any("count as ground" in text for text in recorded(result, "warnings"))
    assert result["valid_area"].item() == pytest.approx(62.7, abs=0.1)
    at_5_cm = result.sel(displacement=5)
    assert at_5_cm["mean_area_ratio"].item() == pytest.approx(0.195, abs=0.005)
    assert at_5_cm["area_exceedance_probability"].sel(area_ratio=0.2).item() == pytest.approx(0.40, abs=0.05)
    is_water = result["status"].values == 6
    assert is_water.mean() == pytest.approx(0.768, abs=0.001)
    assert np.isnan(result["median_displacement"].values[0, is_water]).all()


def test_a_collar_a_fill_and_a_lake_are_named_and_a_hill_is_not(tmp_path):
    def warned(heights, **keys):
        return " ".join(
            water_warnings({"dem": {"path": write_raster(tmp_path / "dem.tif", heights), **keys}})
        )

    assert warned(HILL) == ""
    assert "nodata = 0" in warned(np.pad(HILL, 1))
    assert "the fill" in warned(np.where(HILL < 560, np.nan, HILL), fill=7)
    assert "level at a height of 580 m" in warned(np.maximum(HILL, 580))


@pytest.mark.parametrize("key", ["water", "land"])
@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_a_mask_leaves_water_out(tmp_path, key, kind):
    west = np.broadcast_to(np.arange(40) < 10, (40, 40))
    mask = (
        write_features(tmp_path / "mask.gpkg", [square(0, 0, 100, 400)], name=["lake"])
        if kind == "polygons"
        else write_raster(tmp_path / "mask.tif", west.astype(np.uint8))
    )
    tile = read_all({"dem": write_raster(tmp_path / "dem.tif", HILL), key: mask}, STRENGTH)
    np.testing.assert_array_equal(tile.status == 6, west if key == "water" else ~west)
    np.testing.assert_array_equal(np.isnan(tile.critical_acceleration_g), tile.status == 6)


@pytest.mark.parametrize("name", ["hgt", "with_readme"])
def test_a_zipped_dem_is_that_dem(real, name):
    assert np.nanmedian(run(real(f"5-zipped-dems/{name}"))["slope"]) == pytest.approx(10.61, abs=0.005)


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("README.txt", "About these data")
        for file in files:
            archive.write(file, f"a folder/{file.name}")
    return str(path)


def test_archives_of_a_grid_with_its_prj_of_several_rasters_and_of_a_shapefile(tmp_path):
    write_raster(tmp_path / "dem.asc", HILL, driver="AAIGrid")
    clean = read_all({"dem": str(tmp_path / "dem.asc")}, STRENGTH).slope_deg
    one = zipped(tmp_path / "one.zip", list(tmp_path.glob("dem.*")))
    np.testing.assert_array_equal(read_all({"dem": one}, STRENGTH).slope_deg, clean)

    write_raster(tmp_path / "other.tif", 2 * HILL)
    both = zipped(tmp_path / "both.zip", [*tmp_path.glob("dem.*"), tmp_path / "other.tif"])
    with pytest.raises(InputError, match=r"several rasters.*a folder/dem\.asc, a folder/other\.tif"):
        make_ground({"dem": both})
    np.testing.assert_array_equal(
        read_all({"dem": {"path": both, "variable": "dem"}}, STRENGTH).slope_deg, clean
    )

    write_features(tmp_path / "units.shp", [square(0, 0, 400, 400)], ky=[0.25])
    layer = {"path": zipped(tmp_path / "units.zip", list(tmp_path.glob("units.*"))), "column": "ky"}
    assert (read_all({"dem": one}, {"critical_acceleration_g": layer}).critical_acceleration_g == 0.25).all()


@settings(max_examples=25)
@given(data=st.data())
def test_a_damaged_archive_is_refused_or_holds_the_same_heights(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("archive")
    write_raster(folder / "dem.tif", HILL[:4, :4])
    clean = read_all({"dem": zipped(folder / "clean.zip", [folder / "dem.tif"])}, STRENGTH).slope_deg
    (folder / "dem.zip").write_bytes(data.draw(mutated((folder / "clean.zip").read_bytes())))
    with contextlib.suppress(InputError):
        np.testing.assert_array_equal(read_all({"dem": str(folder / "dem.zip")}, STRENGTH).slope_deg, clean)


def test_a_folder_of_tiles_is_told_of_the_star(tmp_path):
    (tmp_path / "tiles").mkdir()
    write_raster(tmp_path / "tiles/a.tif", HILL)
    with pytest.raises(InputError, match=r'"tiles/\*\.tif"'):
        make_ground({"dem": str(tmp_path / "tiles")})


@pytest.mark.parametrize("name", ["band_unit", "zunits"])
def test_heights_in_feet(real, name):
    np.testing.assert_allclose(run(real(f"6-height-units/{name}"))["slope"], 15, atol=0.01)


@pytest.mark.parametrize("unit", ["cubits", "0.1 m", "m x 100", "feet or metres"])
def test_a_unit_of_height_that_is_not_understood_is_never_metres(tmp_path, unit):
    with pytest.raises(InputError, match="vertical_unit"):
        make_ground({"dem": write_raster(tmp_path / "dem.tif", HILL, meta={"units": [unit]})}, STRENGTH)


@given(
    st.sampled_from(
        [("m", 1), ("Meters", 1), ("FEET", 0.3048), ("US survey foot", 1200 / 3937), ("cm", 0.01)]
    ),
    st.sampled_from(["{}", "{} NAVD88", "{} (NAVD 88)", "elevation in {}", "{} a.s.l.", "height [{}]"]),
    st.text(max_size=6),
)
def test_a_unit_of_height_is_found_among_descriptions_and_never_misread(unit, form, junk):
    assert named_unit_m(form.format(unit[0])) == unit[1]
    assert named_unit_m(f"{form.format(unit[0])} {junk}") in (None, unit[1])


def test_a_sigma_labelled_with_its_measure_s_unit_is_read_as_a_logarithm(real, caplog):
    result = run(real("4-sigma-label/pctg"))
    assert result["median_pga"].mean() == pytest.approx(0.262, abs=5e-4)
    assert result["exceedance_probability"].sel(displacement=5).mean() == pytest.approx(0.780, abs=1e-3)
    assert "are read as natural logarithms" in caplog.text


def test_shakemap_4_s_rasters_give_what_its_grid_does(real, shared):
    job = real("7-shakemap-rasters/raster_zip")
    result = run(job)
    pga_g = result["median_pga"].values
    assert [pga_g.mean(), pga_g.max()] == pytest.approx([0.0168, 0.0628], rel=0.03)
    assert not any("taken as exact" in text for text in recorded(result, "warnings"))
    (folder,) = shared.glob("data/shakemaps/coso_2020_v4")
    (grid,), (uncertainty,) = folder.glob("grid*"), folder.glob("uncertainty*")
    job["earthquake"] |= {"shakemap": str(grid), "uncertainty": str(uncertainty)}
    most = [found["exceedance_probability"].sel(displacement=1).values.max() for found in (result, run(job))]
    assert most[0] == pytest.approx(most[1], rel=0.1)


@settings(max_examples=12)
@given(data=st.data())
def test_damaged_shakemap_rasters_are_refused_or_the_same(shared, tmp_path, data):
    source = shared / "faults/real-files/7-shakemap-rasters/coso_raster.zip"
    path = tmp_path / f"{data.draw(st.uuids())}.zip"
    with zipfile.ZipFile(source) as clean, zipfile.ZipFile(path, "w") as spoilt:
        for name in clean.namelist():
            spoilt.writestr(
                name,
                data.draw(mutated(clean.read(name))) if name.endswith("pga_mean.hdr") else clean.read(name),
            )
    with contextlib.suppress(InputError):
        found, whole = (read_any_shakemap(file, "grid.xml") for file in (path, source))
        if "PGA" in found.medians:
            np.testing.assert_array_equal(found.medians["PGA"], whole.medians["PGA"])


def test_rasters_without_their_byte_order_and_an_archive_with_a_flipped_bit_are_refused(shared, tmp_path):
    shutil.unpack_archive(
        shared / "faults/real-files/7-shakemap-rasters/coso_raster.zip", tmp_path / "rasters"
    )
    header = tmp_path / "rasters/pga_mean.hdr"
    header.write_text(header.read_text().replace("BYTEORDER", "ORDER"))
    with pytest.raises(InputError, match="BYTEORDER"):
        read_any_shakemap(header.parent, "grid.xml")
    write_raster(tmp_path / "dem.tif", HILL)
    data = bytearray(Path(zipped(tmp_path / "dem.zip", [tmp_path / "dem.tif"])).read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "dem.zip").write_bytes(data)
    with pytest.raises(InputError, match="Bad CRC"):
        make_ground({"dem": str(tmp_path / "dem.zip")})


def test_a_logarithm_of_pgv_is_questioned_and_can_be_read(real, caplog):
    job = real("7-shakemap-rasters/ln_pgv")
    run(job)
    assert "PGV / PGA is 5.12 cm/s per g" in caplog.text
    caplog.clear()
    job["earthquake"]["shaking"]["PGV"]["logarithm"] = "ln"
    np.testing.assert_allclose(run(job)["median_displacement"], 20.8, atol=0.05)
    assert "PGV" not in caplog.text


def test_the_names_of_spectral_columns():
    names = {"PSA03": "SA(0.3)", "PSA075": "SA(0.75)", "PSA10": "SA(1)", "PSA1P5": "SA(1.5)", "PSA100": None}
    assert {name: column_measure(name) for name in names} == names


def test_a_shakemap_can_be_converted_from_the_larger_component(tmp_path):
    (tmp_path / "grid.xml").write_text(shakemap())

    def found(**keys):
        grid = {"crs": "EPSG:4326", "bounds": [9.9, 44.9, 10.1, 45.1], "cell_size_m": 5000}
        earthquake = {"shakemap": str(tmp_path / "grid.xml")} | keys
        return run(jobs.job(["RS09"], grid=grid, earthquake=earthquake, sampling={"realizations": 0}))

    larger, mean = found(), found(to_geometric_mean=True)
    np.testing.assert_allclose(larger["median_pga"] / mean["median_pga"], 1.1, rtol=1e-5)
    assert ["larger horizontal" in result.attrs["assumptions"] for result in (larger, mean)] == [True, False]


@given(st.lists(st.sampled_from(["Feature", "feature", "Featur", None, 3]), min_size=2, max_size=4))
def test_no_geojson_feature_is_dropped_for_its_type(tmp_path, caplog, kinds):
    caplog.clear()
    geometry = shapely.box(0, 0, 1, 1).__geo_interface__
    features = [{"type": kind, "properties": {"name": "a"}, "geometry": geometry} for kind in kinds]
    (tmp_path / "z.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert len(read_features(tmp_path / "z.geojson").geometries) == len(kinds)
    assert ('"Feature" is meant' in caplog.text) == (set(kinds) != {"Feature"})


@pytest.mark.parametrize(
    ("text", "words"), [('= "560"', '"560" is in quotes'), ("=\u00a0560", "no-break space")]
)
def test_the_cause_of_a_spoilt_number_is_named(shared, tmp_path, text, words):
    job = (shared / "faults/messy-input/jobs/right.toml").read_text().replace("= 560", text)
    (tmp_path / "job.toml").write_text(job, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        check(tmp_path / "job.toml")
