"""What a run leaves on disk, as other programs read it."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rioxarray
import xarray
from affine import Affine

import regional_hazard as rh
from regional_hazard.formats.paths import safe_name
from tests import jobs
from tests.report import results

GRIDS = {
    "long_term": (32611, Affine(1000, 0, jobs.WEST, 0, -1000, jobs.SOUTH + 7000)),
    "patchy": (32611, Affine(1000, 0, jobs.WEST, 0, -1000, jobs.SOUTH + 4000)),
    "geographic": (4326, Affine(0.0005, 0, 179.9, 0, -0.0005, 60.01)),
}
MAP = ("y", "x")
AREA = ("model", "displacement", "area_ratio")
CONTRACT = {
    "long_term": {
        "critical_acceleration": (MAP, "g"),
        "exceedance_rate": (("model", "displacement", *MAP), "1/yr"),
        "return_period_displacement": (("model", "return_period", *MAP), "cm"),
        "area_exceedance_rate": (AREA, "1/yr"),
        "area_exceedance_rate_error": (AREA, "1/yr"),
    },
    "patchy": {
        "exceedance_probability": (("model", "displacement", *MAP), "1"),
        "median_displacement": (("model", *MAP), "cm"),
        "area_exceedance_probability": (AREA, "1"),
        "area_exceedance_probability_error": (AREA, "1"),
    },
    "geographic": {"critical_acceleration": (MAP, "g"), "slope": (MAP, "degrees")},
}


def opened(run):
    folder = getattr(results, run)()
    return folder, xarray.open_zarr(folder / "hazard.zarr", chunks=None)


def assert_placed(run, crs, transform):
    assert pyproj.CRS(crs.to_wkt()).to_epsg() == GRIDS[run][0]
    np.testing.assert_allclose(transform[:6], GRIDS[run][1][:6], rtol=1e-9)


@pytest.mark.parametrize("run", GRIDS)
def test_the_store_keeps_its_contract(run):
    _, store = opened(run)
    assert {name: (store[name].dims, store[name].units) for name in CONTRACT[run]} == CONTRACT[run]
    assert store.attrs["format_version"] == 1
    assert (store.attrs["package_version"], store.attrs["backend"]) == (rh.__version__, "cpu")
    assert {"job", "input_checksums"} <= set(store.attrs)
    transform = GRIDS[run][1]
    np.testing.assert_allclose(store.x, transform.c + transform.a * (np.arange(store.sizes["x"]) + 0.5))
    np.testing.assert_allclose(store.y, transform.f + transform.e * (np.arange(store.sizes["y"]) + 0.5))


@pytest.mark.parametrize("run", GRIDS)
def test_the_store_reopens_in_rioxarray_and_gdal(run):
    folder, store = opened(run)
    xarray.testing.assert_equal(store, rh.open_result(folder))
    for name, variable in store.data_vars.items():
        if variable.dims[-2:] != MAP:
            continue
        assert_placed(run, variable.rio.crs, variable.rio.transform())
        last = tuple(size - 1 for size in variable.shape[:-2])
        with rasterio.open(f'ZARR:"{folder}/hazard.zarr":/{name}' + "".join(f":{i}" for i in last)) as file:
            assert_placed(run, file.crs, file.transform)
            np.testing.assert_array_equal(file.read(1), variable.values[last])


def expected_maps(store):
    for name, variable in store.data_vars.items():
        if variable.dims[-2:] == MAP and not name.endswith(("exceedance_rate", "elevation")):
            layers = [(name, variable)]
            for dim, word in (("model", safe_name), ("fractile", str)):
                if dim in variable.dims:
                    layers = [
                        (f"{n}_{word(v)}", a.sel({dim: v}))
                        for n, a in layers
                        for v in store[dim].values.tolist()
                    ]
            yield from layers


@pytest.mark.parametrize("run", GRIDS)
def test_geotiffs_are_cloud_optimized_described_and_equal_to_the_store(run):
    folder, store = opened(run)
    layers = dict(expected_maps(store))
    assert {path.name for path in (folder / "maps").iterdir()} == {f"{name}.tif" for name in layers}
    for name, layer in layers.items():
        with rasterio.open(folder / f"maps/{name}.tif") as file:
            assert_placed(run, file.crs, file.transform)
            np.testing.assert_array_equal(file.read(), layer.values.reshape(-1, *file.shape))
            assert file.nodata == 255 if name == "status" else np.isnan(file.nodata)
            assert set(file.units) == {layer.attrs.get("units")}
            assert len(set(file.descriptions)) == file.count
            assert all(text.startswith(layer.name) for text in file.descriptions)
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert file.overviews(1) == ([2] if run == "geographic" else [])
            # Every directory comes before any pixels, and the overview's pixels before the image's.
            levels = [None, *range(len(file.overviews(1)))]
            directories, pixels = (
                [int(file.get_tag_item(key, "TIFF", bidx=1, ovr=level)) for level in levels]
                for key in ("IFD_OFFSET", "BLOCK_OFFSET_0_0")
            )
            assert directories + pixels[::-1] == sorted(directories + pixels)


def test_bands_and_classes_are_named():
    maps = results.long_term() / "maps"
    with rioxarray.open_rasterio(maps / "return_period_displacement_DW13.tif") as layer:
        assert layer.long_name == ("return_period_displacement 100 yr", "return_period_displacement 475 yr")
    with rasterio.open(maps / "status.tif") as file:
        meanings = dict(
            zip(*(file.tags()[key].split() for key in ("flag_values", "flag_meanings")), strict=True)
        )
    assert (meanings["0"], meanings["1"], meanings["2"]) == ("usable", "unstable", "nodata")


DIMENSIONS = {
    "displacement_cm": "displacement",
    "return_period_yr": "return_period",
    "pga_g": "pga",
    "magnitude_from": "magnitude",
    "distance_from_km": "distance",
}


@pytest.mark.parametrize("run", ["long_term", "patchy"])
def test_tables_equal_the_store(run):
    folder, store = opened(run)
    names = [
        n for n, v in store.data_vars.items() if "y" not in v.dims and not n.endswith(("_error", "_x", "_y"))
    ]
    assert {path.stem for path in folder.glob("*.csv")} == set(names)
    for name in names:
        table = pd.read_csv(folder / f"{name}.csv", engine="python").rename(columns=DIMENSIONS)
        variable = store[name]
        assert len(table) == (int((variable > 0).sum()) if name.endswith("disaggregation") else variable.size)
        assert not table.duplicated(list(variable.dims)).any()
        rows = {
            dim: xarray.DataArray([v.removeprefix("'") if isinstance(v, str) else v for v in table[dim]])
            for dim in variable.dims
        }
        unit = {"1": "", "1/yr": "_per_yr"}.get(variable.units, f"_{variable.units}")
        np.testing.assert_allclose(table[name + unit], variable.sel(rows), rtol=1e-15)
        if f"{name}_error" in store:
            np.testing.assert_allclose(
                table[f"standard_error{unit}"], store[f"{name}_error"].sel(rows), rtol=1e-15
            )


def test_a_disaggregation_gives_its_site_and_both_edges_of_its_bins():
    table = pd.read_csv(results.long_term() / "site_disaggregation.csv")
    np.testing.assert_allclose(table[["x", "y"]].drop_duplicates(), [[jobs.WEST + 1500, jobs.SOUTH + 4500]])
    assert set(table.magnitude_to - table.magnitude_from) == {0.5}
    assert set(table.query("distance_from_km == 5").distance_to_km) == {10}


def test_tables_hold_no_formulas():
    cells = set()
    for path in results.long_term().glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@\t\r"))]
    assert {f"'{results.ZONE}", f"'{results.SOURCE}", results.SITE, results.MODEL} <= cells


@pytest.mark.parametrize("run", GRIDS)
def test_the_manual_names_every_variable_attribute_and_file(run):
    manual = (Path(__file__).parents[2] / "docs/outputs.md").read_text(encoding="utf-8")
    words = set(re.findall(r"[\w.]+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    folder, store = opened(run)
    stems = {
        re.sub(r"^(site_|zone_)?(fractile_)?|_error$", "", name)
        for name in store.variables
        if name not in words
    }
    files = {path.name for path in folder.iterdir() if path.suffix != ".csv" and path.name[0] != "."}
    assert {*stems, *store.attrs, *files} <= words
