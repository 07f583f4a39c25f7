import json
import tracemalloc
from collections import Counter

import numpy as np
import pyproj
import pytest
import xarray
from affine import Affine

import regional_hazard as rh
from regional_hazard.formats.zarr_chunks import MapChunks
from regional_hazard.formats.zarr_store import create_store, finish_store, open_store
from regional_hazard.hazard import outputs
from regional_hazard.report import classes, layers
from regional_hazard.report.drawing import Box
from regional_hazard.report.figures import Figures
from regional_hazard.report.geography import Geography, View
from regional_hazard.report.layers import Detail, Layers
from regional_hazard.report.overlay import hillshade
from regional_hazard.report.page import write_report
from regional_hazard.report.result import Result
from regional_hazard.shaking.measures import Measure
from tests.formats.stores import write_window
from tests.report import results
from tests.report.results import Page

MEDIAN = ("median_displacement", (0,))


def with_maps(median_cm, status, ky_g):
    """The patchy result's attributes over other maps."""
    maps = {
        "median_displacement": (("model", "y", "x"), median_cm[None]),
        "status": (("y", "x"), status),
        "critical_acceleration": (("y", "x"), ky_g),
    }
    return Result(xarray.Dataset(maps, {"model": ["DW13"]}, rh.open_result(results.patchy()).attrs))


@pytest.mark.parametrize("side", [200, 31, 7, 1])
def test_a_pixel_is_the_worst_of_its_cells_and_the_counts_are_exact(side, monkeypatch):
    monkeypatch.setattr(layers, "_WINDOW", 32)
    rng = np.random.default_rng(side)
    shape = (93, 70)
    median_cm = rng.choice([0, 0.1, 3, 5, 400, np.nan], shape, p=[0.9, *[0.02] * 5]).astype(np.float32)
    status = np.where(np.isnan(median_cm), rng.integers(0, 6, shape), 0).astype(np.uint8)
    ky_g = rng.choice([0.01, 0.4], shape).astype(np.float32)
    found = Layers(
        with_maps(median_cm, status, ky_g),
        {MEDIAN[0]: outputs.MEDIAN_DISPLACEMENT.figure.scale},
        Detail(side, 10**6),
        None,
    ).read(2)

    def label(cm, code, ky):
        if code:
            return "Statically unstable" if code == 1 else "No data"
        if np.isnan(cm):
            return "Out of range: stronger slope" if ky > 0.25 else "Out of range: weaker slope"
        return {0: "under 0.1", 0.1: "0.1 to 1", 3: "1 to 5", 5: "5 to 15", 400: "100 or more"}[
            round(float(cm), 3)
        ]

    order = ["under 0.1", "Out of range: stronger slope", "No data", "0.1 to 1", "1 to 5", "5 to 15"]
    order += ["100 or more", "Out of range: weaker slope", "Statically unstable"]
    labels, layer, block = np.vectorize(label)(median_cm, status, ky_g), found.maps[MEDIAN], found.block
    assert max(layer.pixels.shape) <= side
    for row, col in np.ndindex(layer.pixels.shape):
        cells = np.s_[row * block : (row + 1) * block, col * block : (col + 1) * block]
        assert layer.classes[layer.pixels[row, col]].label == max(labels[cells].flat, key=order.index)
        assert found.maps["status", ()].pixels[row, col] == status[cells].max()
    assert {c.label: n for c, n in zip(layer.classes, layer.counts, strict=True) if n} == Counter(labels.flat)


def test_a_large_store_is_read_once_in_little_memory_and_keeps_single_cells(tmp_path, monkeypatch):
    small, shape, url = (
        rh.open_result(results.patchy()).isel(model=[0], percentile=[0]),
        (4096, 4096),
        tmp_path / "large.zarr",
    )
    names = [
        "status",
        "critical_acceleration",
        "median_displacement",
        "percentile_displacement",
        "failure_probability",
    ]
    job = json.loads(small.attrs["job"])
    job["outputs"]["cell_curves"] = False
    create_store(
        url,
        crs="EPSG:32611",
        transform=Affine(10, 0, 485_000, 0, -10, 3_840_000),
        shape=shape,
        chunk_cells=512,
        coords={dim: (small[dim].values, small[dim].attrs) for dim in ("model", "percentile")},
        variables={name: (small[name].dims, small[name].dtype, {}) for name in names},
        attrs=small.attrs | {"job": json.dumps(job)},
    )
    median_cm = np.zeros((512, 512), np.float32)
    median_cm[7, 7], median_cm[301, 301] = 200, np.nan
    corner = slice(0, 512), slice(0, 512)
    store = MapChunks(url, shape, 512, {name: (small[name].shape[:-2], small[name].dtype) for name in names})
    write_window(store, "status", (slice(0, 4096), slice(0, 4096)), 2)
    write_window(store, "status", corner, 2 * np.isnan(median_cm))
    write_window(store, "median_displacement", corner, median_cm)
    finish_store(url)

    from zarr.storage import LocalStore

    dataset, reads, get = open_store(url), Counter(), LocalStore.get
    monkeypatch.setattr(
        LocalStore, "get", lambda self, key, *a, **k: reads.update([key]) or get(self, key, *a, **k)
    )
    tracemalloc.start()
    write_report(dataset, tmp_path / "report.html")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * shape[0] * shape[1], "less than one map"
    assert len(reads) >= 5 * 64
    assert set(reads.values()) == {1}
    page = Page(tmp_path / "report.html")
    colours = page.colours("Median displacement: DW13")
    assert colours[1, 1] == classes.steps(outputs.MEDIAN_DISPLACEMENT.figure.scale)[-1].colour
    assert colours[50, 50] is None
    assert colours[50, 49] == classes.steps(outputs.MEDIAN_DISPLACEMENT.figure.scale)[0].colour
    assert "A pixel covers 6 × 6 cells and shows the most hazardous" in page.text


def test_a_geographic_grid_has_its_true_shape_and_its_rupture_across_the_antimeridian():
    geography = Geography(Result(rh.open_result(results.geographic())))
    view = View.fit(geography, geography.bounds, Box(0, 0, 600, 600), 100)
    box, ellipsoid = view.box_of(geography.bounds), pyproj.Geod(ellps="WGS84")
    assert box.width / view.points_per_m == pytest.approx(ellipsoid.inv(179.9, 60, 180.2, 60)[2], rel=1e-4)
    assert box.height / view.points_per_m == pytest.approx(ellipsoid.inv(180, 59.99, 180, 60.01)[2], rel=1e-4)
    np.testing.assert_allclose(
        view.place(geography.sources[0].points)[:, 0], box.left + box.width * 2 / 3, atol=0.5
    )
    assert "179.95°W" in Page(results.geographic() / "report.html").texts


@pytest.mark.parametrize(
    ("crs", "x", "y"), [(32611, 700_000, 7e6), (3031, 1e6, 2e5), (2229, 6.3e6, 1.9e6), (3857, 1e6, 8e6)]
)
def test_north_and_scale_agree_with_proj(crs, x, y):
    dataset = rh.open_result(results.patchy())
    dataset["spatial_ref"].attrs |= {
        "crs_wkt": pyproj.CRS(crs).to_wkt(),
        "GeoTransform": f"{x - 30} 10 0 {y + 20} 0 -10",
    }
    geography, projection = Geography(Result(dataset)), pyproj.Proj(crs)
    factors = projection.get_factors(*projection(x, y, inverse=True))
    assert geography.north_deg == pytest.approx(
        np.degrees(np.arctan2(factors.dx_dphi, factors.dy_dphi)), abs=0.01
    )
    unit_m = pyproj.CRS(crs).axis_info[0].unit_conversion_factor
    # PROJ's factors for Web Mercator are those of its sphere.
    np.testing.assert_allclose(
        geography.metres_per_unit, unit_m / factors.parallel_scale, rtol=0.003 if crs == 3857 else 1e-5
    )


def test_relief_is_lit_from_the_north_west_and_leaves_level_ground_alone():
    rows, cols = np.indices((21, 21)) - 10
    cone_m = np.maximum(0, 80 - 10 * np.hypot(rows, cols))
    cone_m[20, 0] = np.nan
    picture = hillshade(cone_m, np.array([10, 10]), Box(0, 0, 1, 1))
    rgba = picture.palette[picture.pixels].astype(int)
    assert rgba[7, 7, 0] == 255 and rgba[7, 7, 3] > 20
    assert rgba[13, 13, 0] == 0 and rgba[13, 13, 3] > 20
    assert rgba[0, 0, 3] == rgba[20, 0, 3] == 0


def test_telling_cells_are_the_highest_and_typical_ones():
    dataset = rh.open_result(results.geographic())
    atlas = Figures(dataset, Detail(100, 10**6), 2).atlas
    chance = dataset.exceedance_probability.sel(displacement=5).values[0]
    assert len(atlas.telling_cells) == 3
    for percentile, row, col in atlas.telling_cells.values():
        low, high = np.nanpercentile(chance, [percentile - 0.1, min(100, percentile + 0.1)])
        assert low <= chance[row, col] <= high
    np.testing.assert_allclose(
        atlas.layers.elevation_m[1, 2], dataset.elevation[6:12, 12:18].mean(), atol=0.01
    )


@pytest.mark.parametrize(
    "scale",
    [outputs.MEDIAN_DISPLACEMENT.figure.scale, outputs.MEDIAN_SHAKING.of(Measure("PGA")).figure.scale],
)
def test_ramps_can_be_read_by_lightness_alone(scale):
    from matplotlib.colors import to_rgb

    grey = np.array([to_rgb(step.colour) for step in classes.steps(scale)]) @ (0.299, 0.587, 0.114)
    assert np.diff(grey).max() < -0.04
