import contextlib

import numpy as np
import pytest
import rasterio.shutil
from hypothesis import given, settings
from hypothesis import strategies as st

from regional_hazard.errors import InputError
from regional_hazard.formats import raster
from regional_hazard.formats.companions import companion_files
from regional_hazard.formats.vector import read_features
from tests.slopes.making import KY, make_ground, plain_grid, read_all, square, write_features, write_raster


@pytest.mark.parametrize("layout", [{"tiled": True}, {"compress": "lzw"}])
def test_windows_are_right_when_the_cache_is_too_small(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(raster, "BLOCK_CACHE_BYTES", 3 << 19)
    values = (np.arange(700 * 1100) % 30011).astype(np.int16).reshape(700, 1100)
    write_raster(tmp_path / "a.tif", values, **layout)
    band = raster.open_raster(tmp_path / "a.tif")
    for window in raster.windows(values.shape, 400):
        np.testing.assert_array_equal(band.read(window), values[window])
    assert raster._blocks.bytes <= 3 << 19


def test_a_rewritten_file_is_read_afresh(tmp_path):
    for value in (1, 2):
        write_raster(tmp_path / "a.tif", np.full((2, 2), value, np.uint8))
        band = raster.open_raster(tmp_path / "a.tif")
        assert (band.read(band.window) == value).all()


def test_a_truncated_raster_is_an_error_and_not_zeros(tmp_path):
    path = tmp_path / "a.tif"
    write_raster(path, np.ones((200, 200), np.float32))
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"a\.tif: damaged or incomplete"):
        read_all({"dem": str(path)})


def test_a_mosaic_whose_source_is_gone_is_an_error(tmp_path):
    rasterio.shutil.copy(write_raster(tmp_path / "a.tif", np.ones((5, 5))), tmp_path / "a.vrt", driver="VRT")
    (tmp_path / "a.tif").unlink()
    with pytest.raises(InputError, match=r"a\.tif"):
        read_all({"dem": str(tmp_path / "a.vrt")})


def test_companions_are_found(tmp_path):
    write_features(tmp_path / "z.shp", [square(0, 0, 1, 1)], name=["a"])
    assert {path.suffix for path in companion_files(tmp_path / "z.shp")} >= {".dbf", ".prj", ".shx"}
    source = write_raster(tmp_path / "a.asc", np.ones((2, 2), np.float32), driver="AAIGrid")
    rasterio.shutil.copy(source, tmp_path / "b.vrt", driver="VRT")
    assert {path.name for path in companion_files(tmp_path / "b.vrt")} >= {"a.asc", "a.prj"}
    assert companion_files(tmp_path / "z.prj") == []


def test_layers_of_a_geopackage_are_chosen_not_assumed(tmp_path):
    for layer in ("old", "new"):
        write_features(tmp_path / "z.gpkg", [square(0, 0, 1, 1)], layer=layer, name=[layer])
    with pytest.raises(InputError, match="several layers"):
        read_features(tmp_path / "z.gpkg")
    assert list(read_features(tmp_path / "z.gpkg", layer="new", column="NAME").values) == ["new"]
    with pytest.raises(InputError, match="did you mean 'name'"):
        read_features(tmp_path / "z.gpkg", layer="new", column="nane")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mutated")
    write_raster(folder / "a.tif", np.full((20, 20), 400, np.int16))
    write_raster(folder / "a.asc", np.full((4, 4), 400, np.int16), driver="AAIGrid")
    for name in ("b.shp", "b.geojson"):
        write_features(folder / name, [square(0, 0, 100, 100), square(100, 0, 200, 200)], v=[300, 400])
    (folder / "c.csv").write_text("lon,lat,v\n-117.01,34.35,300\n-117.0,34.34,400\n")
    return folder, {path.name: path.read_bytes() for path in folder.iterdir()}


@settings(max_examples=80)
@given(
    st.sampled_from(["a.tif", "a.asc", "a.prj", "b.shp", "b.dbf", "b.geojson", "c.csv"]),
    st.integers(0, 10**9),
)
def test_damaged_files_never_give_a_traceback_or_an_impossible_value(originals, name, seed):
    folder, contents = originals
    random = np.random.default_rng(seed)
    damaged = np.frombuffer(contents[name], np.uint8).copy()
    places = random.integers(0, min(len(damaged), 500), random.integers(1, 4))
    damaged[places] = random.choice(list(b"\x00\xff\x7f019e-.,\n"), len(places))
    (folder / name).write_bytes(damaged[: random.integers(len(damaged))] if seed % 5 == 0 else damaged)
    path = {"a.prj": "a.asc", "b.dbf": "b.shp"}.get(name, name)
    layer = {"path": path} if name[0] == "a" else {"path": path, "column": "v"}
    try:
        with contextlib.suppress(InputError):
            ground = make_ground(plain_grid(), {**KY, "vs30_m_s": layer}, folder=folder)
            tile = ground.read(ground.grid.window)
            np.testing.assert_array_equal(
                (tile.layers["vs30_m_s"] >= 10) & (tile.layers["vs30_m_s"] <= 6000), tile.status == 0
            )
    finally:
        (folder / name).write_bytes(contents[name])


def test_names_survive_encodings_and_awkward_folders(tmp_path):
    for name in ("z.shp", "z.geojson"):
        write_features(tmp_path / name, [square(0, 0, 1, 1)], name=["Río"])
    folder = tmp_path / "!GIS é"
    folder.mkdir()
    for suffix in (".shp", ".shx", ".dbf", ".prj"):  # no .cpg
        (tmp_path / f"z{suffix}").rename(folder / f"z{suffix}")
    for encoding in ("utf-16", "cp1252", "utf-8-sig"):
        (folder / f"{encoding}.geojson").write_text((tmp_path / "z.geojson").read_text("utf-8"), encoding)
    for path in [folder / "z.shp", *folder.glob("*.geojson")]:
        assert list(read_features(path, column="name").values) == ["Río"]
