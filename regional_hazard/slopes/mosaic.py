"""Tiles that share a CRS and a lattice of pixels, read as one raster."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.raster import Raster, Window, overlap, shifted, window_shape, within
from regional_hazard.slopes.crs import full_turn, parse_crs, same_crs, unwrap
from regional_hazard.slopes.grid import apply_affine

if TYPE_CHECKING:
    from affine import Affine
    from pyproj import CRS

ALIGNED_PIXELS = 2e-3
"""Lattices that differ by less than this everywhere are taken to be one: headers round their numbers."""


def file_crs(path: Path, stated: str | None, given: str | None, *, quiet: bool = False) -> "CRS":
    """The CRS that the job gives for a file, or else the one that the file states. It is never guessed."""
    try:
        own = None if stated is None else parse_crs(stated)
    except InputError as error:
        if given is None:
            raise InputError(f'{path}: {error}; give its CRS as crs = "EPSG:..." beside its path') from None
        own = None
    if given is None:
        if own is None:
            raise InputError(f'{path} states no CRS; give it as crs = "EPSG:..." beside its path')
        return own
    crs = parse_crs(given)
    if own is not None and not quiet and not same_crs(own, crs):
        log.warning(f"{path} states the CRS '{own.name}' but is read as '{crs.name}', as asked")
    return crs


def lattice_offset(lattice: "Affine", transform: "Affine", shape: tuple[int, int]) -> tuple[int, int] | None:
    """The (row, column) at which a raster starts on a lattice, or None if it is not on that lattice."""
    corner_col, corner_row = np.array([0, shape[1], 0]), np.array([0, 0, shape[0]])
    col, row = apply_affine(~lattice, *apply_affine(transform, corner_col, corner_row))
    offset = round(row[0]), round(col[0])
    error = np.abs([row - corner_row - offset[0], col - corner_col - offset[1]]).max()
    return offset if error <= ALIGNED_PIXELS else None


def moved_east(transform: "Affine", distance: float) -> "Affine":
    from affine import Affine

    a, b, c, d, e, f = transform[:6]
    return Affine(a, b, c + distance, d, e, f)


@dataclass
class Mosaic:
    crs: "CRS"
    transform: "Affine"
    tiles: list[tuple[Raster, Window]]
    """Each with its place on the lattice. Where they overlap, the first that has a value gives it."""

    @property
    def window(self) -> Window:
        rows, cols = (
            slice(min(part.start for part in parts), max(part.stop for part in parts))
            for parts in zip(*(place for _, place in self.tiles), strict=True)
        )
        return rows, cols

    def parts(self, window: Window) -> Iterator[tuple[Raster, Window, Window]]:
        """Each tile that meets a window, with their overlap as a window of the tile and of the array."""
        for raster, place in self.tiles:
            if part := overlap(place, window):
                yield raster, within(part, place), within(part, window)

    def read(self, window: Window, convert: Callable[[Raster, np.ndarray], np.ndarray]) -> np.ndarray:
        """float32, with NaN where no tile has a value. `convert` is given each tile's stored values."""
        parts = list(self.parts(window))
        if len(parts) == 1 and window_shape(parts[0][1]) == window_shape(window):
            return convert(parts[0][0], parts[0][0].read(parts[0][1]))
        values = np.full(window_shape(window), np.nan, np.float32)
        for raster, source, target in parts:
            part = convert(raster, raster.read(source))
            np.copyto(
                values[target],
                part,
                where=np.isnan(values[target]) | np.isinf(values[target]) & (part == part),
            )
        return values

    def cover(self, window: Window) -> np.ndarray:
        """float32: 0 inside a tile and NaN outside."""
        cover = np.full(window_shape(window), np.nan, np.float32)
        for _, _, target in self.parts(window):
            cover[target] = 0
        return cover

    def near(self, x: float) -> "Mosaic":
        """Repeated at whole turns of longitude, to be found from any longitude within half a turn of `x`."""
        turn = full_turn(self.crs)
        if turn is None:
            return self
        transform = _nearest_turn(self.transform, self.window, x, turn)
        if transform.b or transform.d:
            return Mosaic(self.crs, transform, self.tiles)
        pixels = turn / transform.a
        # The copies matter only to a raster that goes round the world; a part of a pixel cannot be helped.
        turns = (0, -1, 1) if window_shape(self.window)[1] > pixels / 2 else (0,)
        tiles = [(tile, shifted(place, 0, round(k * pixels))) for k in turns for tile, place in self.tiles]
        return Mosaic(self.crs, transform, tiles)


def _nearest_turn(transform: "Affine", window: Window, x: float, turn: float | None) -> "Affine":
    centre = np.array(_centre_x(transform, window))
    return moved_east(transform, round(float(unwrap(centre, x, turn) - centre), 6))


def _centre_x(transform: "Affine", window: Window) -> float:
    rows, cols = window
    return float(apply_affine(transform, (cols.start + cols.stop) / 2, (rows.start + rows.stop) / 2)[0])


def assemble(rasters: Sequence[Raster], crs: str | None) -> list[Mosaic]:
    """As few mosaics as hold the tiles, in the order given."""
    mosaics: list[Mosaic] = []
    systems: dict[str | None, CRS] = {}
    for raster in rasters:
        if raster.crs not in systems:
            systems[raster.crs] = file_crs(raster.path, raster.crs, crs)
        own = systems[raster.crs]
        turn = full_turn(own)
        x, y = apply_affine(raster.transform, raster.shape[1] / 2, raster.shape[0] / 2)
        if turn and (abs(y) > turn / 4 or abs(x) > 1.5 * turn):
            raise InputError(
                f"{raster.path} lies at ({x:.10g}, {y:.10g}), which is not a longitude and latitude "
                f"as its CRS '{own.name}' needs"
            )
        for mosaic in mosaics:
            if same_crs(mosaic.crs, own):
                first = _centre_x(mosaic.transform, mosaic.tiles[0][1])
                transform = _nearest_turn(raster.transform, raster.window, first, turn)
                if (offset := lattice_offset(mosaic.transform, transform, raster.shape)) is not None:
                    mosaic.tiles.append((raster, shifted(raster.window, *offset)))
                    break
        else:
            mosaics.append(Mosaic(own, raster.transform, [(raster, raster.window)]))
    return mosaics
