import json
import shutil
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray
from pyproj import CRS

from regional_hazard.errors import InputError
from regional_hazard.formats.geotiff import write_cog
from regional_hazard.formats.raster import windows
from regional_hazard.formats.zarr_chunks import MapChunks
from regional_hazard.formats.zarr_store import (
    create_store,
    finish_store,
    open_store,
    write_array,
)
from tests.formats.stores import write_window
from tests.slopes.making import UTM, north_up

SHAPE = 70, 90
PLACES = [
    (UTM, north_up()),
    ("EPSG:4326", north_up(179.99, 60, 1 / 3600)),
    ("EPSG:2193", north_up(1.7e6, 5.4e6)),
]


def chunks_of(url):
    return MapChunks(url, SHAPE, 32, {"median": ((2,), "float32"), "status": ((), "uint8")})


def filled_store(url, crs=UTM, transform=None):
    values = np.random.default_rng(0).random((2, *SHAPE), np.float32)
    values[:, :32, :32] = np.nan
    values[1, 32:] = 0
    create_store(
        url,
        crs=CRS(crs),
        transform=transform or north_up(),
        shape=SHAPE,
        chunk_cells=32,
        coords={"model": ["RS08", "Río"], "displacement": ([1.0, 5.0], {"units": "cm"})},
        variables={
            "median": (("model", "y", "x"), "float32", {"units": "cm"}),
            "status": (("y", "x"), "uint8", {"flag_values": np.arange(2)}),
            "rate": (("model", "displacement"), "float64", {}),
        },
        attrs={"format_version": 1},
    )

    def write(window):
        write_window(chunks_of(url), "median", window, values[(..., *window)])
        write_window(chunks_of(url), "status", window, np.isnan(values[0][window]))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, windows(SHAPE, 32)))
    write_array(url, "rate", [[1, 2], [3, 4]])
    return values


@pytest.mark.parametrize(("crs", "transform"), PLACES)
def test_store_reopens_in_xarray_rioxarray_and_gdal(tmp_path, crs, transform):
    url = tmp_path / "my hazard.zarr"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        values = filled_store(url, crs, transform)
        finish_store(url, {"backend": "cpu"})
        dataset = xarray.open_zarr(url)
    assert dataset.attrs == {"format_version": 1, "backend": "cpu"}
    assert dataset.model.values.tolist() == ["RS08", "Río"]
    assert dataset.status.dtype == np.uint8
    assert dataset.status.sum() == 32 * 32
    assert dataset.rate.sel(model="Río", displacement=5) == 4
    np.testing.assert_array_equal(dataset["median"], values)
    assert not (url / "median/0.0.0").exists()
    assert dataset["median"].rio.crs == crs
    assert dataset["median"].rio.transform().almost_equals(transform, 1e-9)

    addresses = [f'ZARR:"{url}":/median:1']
    if shutil.which("gdal_translate"):
        subprocess.run(["gdal_translate", "-q", addresses[0], tmp_path / "system.tif"], check=True)
        addresses.append(tmp_path / "system.tif")
    for address in addresses:
        with rasterio.open(address) as file:
            assert file.crs.to_epsg() == CRS(crs).to_epsg()
            assert file.transform.almost_equals(transform, 1e-9)
            np.testing.assert_array_equal(file.read(1), values[1])


@pytest.mark.parametrize("scheme", ["", "file://", "memory://"])
def test_an_unfinished_store_is_not_a_result(tmp_path, scheme):
    url = f"{scheme}{tmp_path}/hazard.zarr"
    values = filled_store(url)
    with pytest.raises(FileNotFoundError):
        xarray.open_zarr(url)
    with pytest.raises(InputError, match="unfinished"):
        open_store(url)
    with pytest.raises(InputError, match="already exists"):
        filled_store(url)
    with pytest.raises(ValueError, match="does not lie on chunks"):
        write_window(chunks_of(url), "status", (slice(0, 32), slice(0, 33)), 0)
    finish_store(url, {})
    np.testing.assert_array_equal(open_store(url)["median"], values)


def cog(path, values, **keys):
    keys = {
        "crs": CRS(UTM),
        "transform": north_up(),
        "unit": "cm",
        "threads": 2,
        "tags": {"model": "RS08"},
        **keys,
    }
    write_cog(
        path, shape=values.shape[-2:], dtype=values.dtype, read_window=lambda w: values[(..., *w)], **keys
    )
    return rasterio.open(path)


def test_cog_carries_its_values_and_description(tmp_path):
    values = np.random.default_rng(0).random((2, 1100, 1030), np.float32)
    values[0, ::3] = values[1, :600] = np.nan
    with cog(tmp_path / "a.tif", values, bands=["475 yr", "Río & <b>"]) as file:
        np.testing.assert_array_equal(file.read(), values)
        assert (file.crs, file.transform, file.units) == (UTM, north_up(), ("cm", "cm"))
        assert file.descriptions == ("475 yr", "Río & <b>")
        assert np.isnan(file.nodata)
        assert file.tags()["model"] == "RS08"
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.overviews(2) == [2, 4]
    with rasterio.open(tmp_path / "a.tif", overview_level=0) as half:
        means = np.ma.masked_invalid(values).reshape(2, 550, 2, 515, 2).mean((2, 4)).filled(np.nan)
        np.testing.assert_allclose(half.read(), means, rtol=1e-6)
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]
    if shutil.which("gdalinfo"):
        info = json.loads(subprocess.check_output(["gdalinfo", "-json", "-stats", tmp_path / "a.tif"]))
        assert info["bands"][0]["mean"] == pytest.approx(np.nanmean(values[0]), abs=1e-3)


def test_classes_are_not_blended_in_overviews(tmp_path):
    values = np.random.default_rng(0).choice(np.uint8([0, 4]), (513, 7))
    with cog(tmp_path / "a.tif", values, bands=["status"], unit="") as file:
        assert file.nodata == 255
        assert set(file.read(1, out_shape=(257, 4)).ravel()) == {0, 4}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    cog(tmp_path / "a.tif", np.ones((1, 1), np.float32), bands=["a"]).close()
    with pytest.raises(ValueError, match="reshape"):
        cog(tmp_path / "a.tif", np.zeros((1, 1), np.float32), bands=["a", "b"])
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.read().item() == 1
