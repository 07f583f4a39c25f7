"""Which cells a job's [grid] section asks for."""

import math
from typing import TYPE_CHECKING

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import window_shape
from regional_hazard.job.ground import GridSection
from regional_hazard.slopes.crs import full_turn, ground_steps_m, parse_crs, reproject, same_crs, unwrap
from regional_hazard.slopes.frame import Bounds
from regional_hazard.slopes.grid import Grid, apply_affine, cell_size_in_units, outline
from regional_hazard.slopes.mosaic import ALIGNED_PIXELS, Mosaic

if TYPE_CHECKING:
    from pyproj import CRS


def lay_out(section: GridSection, mosaics: list[Mosaic]) -> Grid:
    """`mosaics` are those of the raster that supplies whatever the section leaves out."""
    missing = [key for key in ("crs", "bounds", "cell_size_m") if getattr(section, key) is None]
    if missing and not mosaics:
        raise InputError(
            f"add {', '.join(missing)}; or give a raster as dem, slopes.slope_deg, slopes.slope_gradient or "
            "slopes.critical_acceleration_g"
        )
    crs = parse_crs(section.crs) if section.crs else mosaics[0].crs
    bounds = _given_bounds(section.bounds, full_turn(crs)) if section.bounds else _extent(mosaics, crs)

    def new_cells(size_m: float) -> Grid:
        width, height = cell_size_in_units(crs, bounds, size_m)
        west, south, east, north = bounds
        if not section.bounds:
            # No last row or column whose centres the raster does not reach.
            east, south = east - width / 2, south + height / 2
        return Grid.from_bounds(crs, (west, south, east, north), width, height)

    if section.bounds and mosaics and not section.crs:
        _check_crop(bounds, _extent(mosaics, crs), crs)
    if section.cell_size_m:
        return new_cells(section.cell_size_m)
    finest = min(mosaics, key=lambda mosaic: round(math.log(_pixel_size_m(mosaic)), 1))
    if finest.transform.b or finest.transform.d or not same_crs(finest.crs, crs):
        return new_cells(_pixel_size_m(finest))
    return _on_pixels(finest.near((bounds[0] + bounds[2]) / 2), bounds)


def _given_bounds(bounds: Bounds, turn: float | None) -> Bounds:
    west, south, east, north = bounds
    if west > east:
        if turn is None or east + turn - west > turn / 2:
            raise InputError(f"bounds must be [west, south, east, north], not {list(bounds)}")
        east += turn
    return west, south, east, north


def _check_crop(bounds: Bounds, extent: Bounds, crs: "CRS") -> None:
    apart = [bounds[axis] >= extent[axis + 2] or bounds[axis + 2] <= extent[axis] for axis in (0, 1)]
    if apart[1] or (apart[0] and not crs.is_geographic):
        raise InputError(
            f"bounds must be in the raster's CRS, '{crs.name}', where it covers "
            f"{[float(f'{edge:.8g}') for edge in extent]}; {list(bounds)} lies outside that"
        )


def _extent(mosaics: list[Mosaic], crs: "CRS") -> Bounds:
    turn = full_turn(crs)
    edges: list[np.ndarray] = []
    for mosaic in mosaics:
        rows, cols = mosaic.window
        col, row = outline(window_shape((rows, cols)))
        x, y = reproject(mosaic.crs, crs, *apply_affine(mosaic.transform, col + cols.start, row + rows.start))
        if np.isnan(x).any():
            raise InputError(f"{mosaic.tiles[0][0].path} does not fit in the grid's CRS; give bounds")
        if turn:
            x = np.unwrap(x, period=turn)
            if edges:
                x += round(float(unwrap(x.mean(), edges[0][0].mean(), turn) - x.mean()), 6)
        edges.append(np.stack([x, y]))
    x, y = np.concatenate(edges, axis=1)
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _pixel_size_m(mosaic: Mosaic) -> float:
    rows, cols = mosaic.window
    centre = apply_affine(mosaic.transform, (cols.start + cols.stop) / 2, (rows.start + rows.stop) / 2)
    area = abs(
        np.linalg.det(np.nan_to_num(ground_steps_m(mosaic.crs, *centre))) * mosaic.transform.determinant
    )
    if not area > 0:
        raise InputError(f"{mosaic.tiles[0][0].path} is not on the Earth in the CRS '{mosaic.crs.name}'")
    return float(f"{math.sqrt(area):.3g}")


def _on_pixels(mosaic: Mosaic, bounds: Bounds) -> Grid:
    """The raster's own pixels, as many as cover `bounds`."""
    from affine import Affine

    west, south, east, north = bounds
    cols, rows = apply_affine(~mosaic.transform, np.array([west, east]), np.array([north, south]))
    first_row, first_col = (math.floor(edges[0] + ALIGNED_PIXELS) for edges in (rows, cols))
    last_row, last_col = (math.ceil(edges[1] - ALIGNED_PIXELS) for edges in (rows, cols))
    x, y = apply_affine(mosaic.transform, first_col, first_row)
    transform = Affine(mosaic.transform.a, 0, float(x), 0, mosaic.transform.e, float(y))
    return Grid(mosaic.crs, transform, (max(1, last_row - first_row), max(1, last_col - first_col)))
