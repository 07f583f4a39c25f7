"""Small files and grounds for the tests of terrain."""

import numpy as np
import pyogrio
import rasterio
import shapely
from affine import Affine
from pyproj import CRS, Transformer

from regional_hazard.job.ground import GridSection, SlopesSection, ZonesSection
from regional_hazard.slopes.ground import Ground

UTM = "EPSG:32611"
WEST, NORTH = 499_000, 3_801_000
STRENGTH = {
    "cohesion_kpa": 30,
    "friction_deg": 32,
    "unit_weight_kn_m3": 22,
    "thickness_m": 2.4,
    "saturation": 0,
}
KY = {"critical_acceleration_g": 0.1}


def north_up(west=WEST, north=NORTH, size=10, height=None):
    return Affine(size, 0, west, 0, -(height or size), north)


def centres(transform, shape):
    col, row = np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)
    a, b, c, d, e, f = transform[:6]
    return a * col + b * row + c, d * col + e * row + f


def moved(source, target, x, y):
    return Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def write_raster(path, values, transform=None, crs=UTM, *, driver="GTiff", mask=None, meta=(), **options):
    values = np.asarray(values)
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform or north_up(), bands.dtype, **options
    ) as file:
        file.write(bands)
        if mask is not None:
            file.write_mask(mask)
        for name, value in dict(meta).items():
            setattr(file, name, value)
    return str(path)


def write_features(path, geometries, crs=UTM, layer=None, **columns):
    fields = [np.array(v, object if isinstance(v[0], str) else None) for v in columns.values()]
    kind = "Unknown" if path.suffix != ".shp" else geometries[0].geom_type
    wkb = shapely.to_wkb(geometries)
    pyogrio.raw.write(
        path, wkb, fields, list(columns), crs=CRS(crs).to_wkt(), geometry_type=kind, layer=layer
    )
    return str(path)


def square(west, north, east, south):
    """A box given in metres east and south of the usual corner."""
    return shapely.box(WEST + west, NORTH - south, WEST + east, NORTH - north)


def plain_grid(cells=20, size=10):
    return {
        "crs": UTM,
        "bounds": [WEST, NORTH - cells * size, WEST + cells * size, NORTH],
        "cell_size_m": size,
    }


def make_ground(grid, slopes=KY, zones=None, folder="."):
    context = {"folder": folder}
    return Ground(
        GridSection.model_validate(grid, context=context),
        SlopesSection.model_validate(slopes, context=context),
        zones and ZonesSection.model_validate(zones, context=context),
    )


def read_all(grid, slopes=KY, folder="."):
    ground = make_ground(grid, slopes, folder=folder)
    return ground.read(ground.grid.window)


def hills(east_m, north_m):
    """Heights and their true slope in degrees."""
    u, v = east_m / 400, north_m / 300
    heights = 1000 + 150 * np.sin(u) * np.cos(v) + 0.2 * east_m
    gradient = np.hypot(150 / 400 * np.cos(u) * np.cos(v) + 0.2, 150 / 300 * np.sin(u) * np.sin(v))
    return heights, np.degrees(np.arctan(gradient))
