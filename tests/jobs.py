"""Small jobs for tests, as mappings that `run` accepts."""

import copy
import json

import numpy as np
import rasterio
from affine import Affine

CRS = "EPSG:32611"
WEST, SOUTH = 485_000, 3_800_000

FAULT = {
    "type": "fault",
    "name": "west",
    "crs": CRS,
    "trace": [[480_000, 3_795_000], [480_000, 3_825_000]],
    "dip_deg": 90,
    "rake_deg": 0,
    "upper_depth_km": 0,
    "lower_depth_km": 15,
    "recurrence": {
        "type": "gutenberg_richter",
        "a": 4.4,
        "b": 1.0,
        "min_magnitude": 5.5,
        "max_magnitude": 7.5,
    },
}
THRUST = FAULT | {
    "name": "north",
    "trace": [[480_000, 3_815_000], [505_000, 3_818_000]],
    "dip_deg": 45,
    "rake_deg": 90,
    "recurrence": {
        "type": "gutenberg_richter",
        "a": 3.5,
        "b": 0.9,
        "min_magnitude": 5.5,
        "max_magnitude": 7.0,
    },
}
EARTHQUAKE = {
    key: FAULT[key] for key in ("crs", "trace", "dip_deg", "rake_deg", "upper_depth_km", "lower_depth_km")
} | {"magnitude": 7.0}

_BASE = {
    "seed": 3,
    "grid": {"crs": CRS, "bounds": [WEST, SOUTH, WEST + 9000, SOUTH + 7000], "cell_size_m": 1000},
    "slopes": {"critical_acceleration_g": 0.1, "vs30_m_s": 400},
    "sources": [FAULT],
    "ground_motion": {"PGA": {"BA08": 1.0}, "Ia": {"TBA03": 1.0}},
    "correlation": {"pga_ia": 0.88, "range_km": {"PGA": 20, "Ia": 20, "displacement": 15}},
    "displacement": {"models": ["RS08"]},
    "sampling": {"realizations": 256},
    "outputs": {"displacements_cm": [1, 5, 30], "area_ratios": [0.05, 0.2, 0.5]},
}


def job(models=None, **sections):
    """63 cells beside a fault."""
    return changed(_BASE, models, sections)


def changed(base, models, sections):
    """A table is merged into that of `base`; None removes a section or key."""
    made = copy.deepcopy(base)
    if models is not None:
        made["displacement"]["models"] = models
    if "earthquake" in sections:
        del made["sources"]
    for name, value in copy.deepcopy(sections).items():
        if isinstance(value, dict):
            value = {key: item for key, item in (made.get(name, {}) | value).items() if item is not None}
        made[name] = value
    return {name: value for name, value in made.items() if value is not None}


def write_job(path, table):
    def toml(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + " }"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(toml, value)) + "]"
        return json.dumps(value if isinstance(value, int | float) else str(value), ensure_ascii=False)

    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in table.items()), encoding="utf-8")
    return path


def write_raster(path, values, cell_m):
    """With its south-west corner at that of the default grid."""
    rows, cols = values.shape
    transform = Affine(cell_m, 0, WEST, 0, -cell_m, SOUTH + rows * cell_m)
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, CRS, transform, "float32", np.nan) as file:
        file.write(values.astype(np.float32), 1)
    return str(path)


def on_rasters(folder, cell_m, models=None, sections=None, **layers):
    """A job whose grid is that of the given [slopes] layers."""
    paths = {key: write_raster(folder / f"{key}.tif", values, cell_m) for key, values in layers.items()}
    sections = sections or {}
    grid = {"crs": None, "bounds": None, "cell_size_m": None} | sections.get("grid", {})
    return job(models, **sections | {"grid": grid, "slopes": paths | sections.get("slopes", {})})


def rough_ky_g(shape, seed=0):
    return np.exp(np.random.default_rng(seed).normal(np.log(0.2), 0.7, shape))


def write_zones(path, boxes):
    """`boxes` gives each name (west, south, east, north) in metres from the grid's south-west corner."""
    features = []
    for name, (west, south, east, north) in boxes.items():
        ring = [
            [WEST + x, SOUTH + y]
            for x, y in [(west, south), (east, south), (east, north), (west, north), (west, south)]
        ]
        features.append(
            {
                "type": "Feature",
                "properties": {"name": name},
                "geometry": {"type": "Polygon", "coordinates": [ring]},
            }
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"path": str(path), "crs": CRS}


def assert_same_bits(first, second):
    assert set(first.data_vars) == set(second.data_vars)
    for name in first.data_vars:
        np.testing.assert_array_equal(first[name].values, second[name].values, err_msg=name)
