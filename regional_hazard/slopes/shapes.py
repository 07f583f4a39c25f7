"""Polygons and points at the cells of the grid."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.gdal import GDAL_WARNINGS
from regional_hazard.formats.raster import Window, overlap, window_shape, within
from regional_hazard.formats.vector import Features
from regional_hazard.slopes.crs import full_turn, ground_steps_m, reproject, unwrap
from regional_hazard.slopes.grid import Grid, apply_affine, outline
from regional_hazard.slopes.mosaic import file_crs

if TYPE_CHECKING:
    from pyproj import CRS

POINT, LINE, POLYGON = range(3)
DEFAULT_REACH_KM = 10.0
_SNAP = 2.0**-12
_BLOCK = 16


def features_crs(features: Features, given: str | None) -> "CRS":
    import shapely

    crs = file_crs(features.path, features.crs, given, quiet=features.crs == "EPSG:4326")
    west, south, east, north = shapely.total_bounds(features.geometries)
    turn = full_turn(crs)
    if turn and (max(-south, north) > turn / 4 * 1.001 or max(-west, east) > 1.5 * turn):
        raise InputError(
            f"{features.path}: x from {west:.10g} to {east:.10g} and y from {south:.10g} to {north:.10g} are "
            f"not longitudes and latitudes; check their order, or give the file's true crs"
        )
    return crs


def dimension(features: Features) -> int:
    """POINT, LINE or POLYGON: what all the features are."""
    import shapely

    kinds = np.unique(shapely.get_dimensions(features.geometries))
    if len(kinds) > 1:
        names = " and ".join(("points", "lines", "polygons")[kind] for kind in kinds)
        raise InputError(f"{features.path} mixes {names}; keep one kind")
    return int(kinds[0])


def _join_across_antimeridian(geometries: np.ndarray, turn: float) -> np.ndarray:
    """Read an edge from 179 to -179 as two degrees long."""
    import shapely

    bounds = shapely.bounds(geometries)
    geometries = geometries.copy()
    for index in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > turn / 2):
        parts = shapely.get_parts(geometries[index])
        for number, part in enumerate(parts):
            x = shapely.get_coordinates(part)[:, 0]
            jumps = np.abs(np.diff(x))
            if ((jumps > turn / 2) & (jumps < turn * (1 - 1e-9))).any():
                parts[number] = shapely.transform(
                    part, lambda xy, near=x[0]: np.column_stack([unwrap(xy[:, 0], near, turn), xy[:, 1]])
                )
        geometries[index] = shapely.union_all(shapely.make_valid(parts))
    return geometries


def _clip_near_grid(geometries: np.ndarray, crs: "CRS", grid: Grid, margin_m: float) -> np.ndarray:
    """The parts near the grid, with edges short enough to stay straight in another CRS."""
    import shapely

    x, y = reproject(grid.crs, crs, *apply_affine(grid.transform, *outline(grid.shape)))
    x, y = x[~np.isnan(x)], y[~np.isnan(x)]
    if not len(x):
        return np.full(len(geometries), shapely.Polygon())
    turn = full_turn(crs)
    if turn:
        x = np.unwrap(x, period=turn)
        geometries = _join_across_antimeridian(geometries, turn)
    metres_per_unit = np.hypot(*ground_steps_m(crs, x[0], y[0]))
    pad_x, pad_y = 2 * margin_m / metres_per_unit + 0.05 * np.array([np.ptp(x), np.ptp(y)])
    shifts = (-turn, 0, turn) if turn else (0,)
    boxes = [
        shapely.box(x.min() - pad_x + s, y.min() - pad_y, x.max() + pad_x + s, y.max() + pad_y)
        for s in shifts
    ]
    region = shapely.union_all(boxes)
    shapely.prepare(region)
    geometries = np.where(
        shapely.intersects(region, shapely.envelope(geometries)), geometries, shapely.Polygon()
    )
    broken = ~shapely.is_valid(geometries)
    geometries[broken] = shapely.make_valid(geometries[broken], method="structure", keep_collapsed=False)
    crossing = ~shapely.contains(region, geometries)
    geometries[crossing] = shapely.intersection(geometries[crossing], region)
    return shapely.segmentize(geometries, max(500 / metres_per_unit.max(), np.ptp(y) / 4000))


def _in_frame(geometries: np.ndarray, crs: "CRS", grid: Grid) -> np.ndarray:
    import shapely

    return shapely.transform(geometries, lambda xy: np.column_stack(grid.frame.from_crs(crs, *xy.T)))


def shares_on_grid(
    geometries: np.ndarray, groups: np.ndarray, crs: "CRS", grid: Grid, buffer_m: float | None
) -> np.ndarray:
    """The share of each group's area that lies on the grid. Geometries of group -1 belong to none."""
    import shapely

    geometries, groups = geometries[groups >= 0], groups[groups >= 0]
    if turn := full_turn(crs):
        # Edges that are straight in degrees are curves in the frame.
        geometries = shapely.segmentize(_join_across_antimeridian(geometries, turn), turn / 7200)
    shapes = shapely.make_valid(_in_frame(geometries, crs, grid))
    shapes = shapely.buffer(shapes, buffer_m / 1000) if buffer_m else shapes
    edge = shapely.Polygon(np.column_stack(apply_affine(grid.transform, *outline(grid.shape))))
    edge = shapely.make_valid(_in_frame(np.array([edge]), grid.crs, grid)[0])
    shapely.prepare(edge)
    shares = np.ones(groups.max() + 1)
    for group in np.unique(groups[~shapely.covers(edge, shapes)]):
        whole = shapely.union_all(shapes[groups == group])
        shares[group] = min(1, shapely.intersection(whole, edge).area / whole.area) if whole.area else 0
    return shares


class Polygons:
    """A cell belongs to a polygon that holds its centre."""

    def __init__(
        self, geometries: np.ndarray, crs: "CRS", grid: Grid, *, buffer_m: float | None = None
    ) -> None:
        import shapely

        geometries = _clip_near_grid(geometries, crs, grid, buffer_m or 0.0)
        if buffer_m:
            in_frame = _in_frame(geometries, crs, grid)
            widened = shapely.segmentize(shapely.buffer(in_frame, buffer_m / 1000, quad_segs=16), 0.5)
            geometries = shapely.transform(
                widened, lambda xy: np.column_stack(grid.frame.to_crs(grid.crs, *xy.T))
            )
            crs = grid.crs

        def to_cells(xy: np.ndarray) -> np.ndarray:
            # Binary fractions move to any window without rounding, and none of them is a cell's centre.
            row, col = grid.pixel_coordinates(crs, *xy.T)
            return (np.round(np.column_stack([col, row]) / _SNAP) + 0.5) * _SNAP

        parts, owners = shapely.get_parts(geometries, return_index=True)
        areas = (shapely.get_dimensions(parts) == POLYGON) & ~shapely.is_empty(parts)
        parts, owners = shapely.transform(parts[areas], to_cells), owners[areas]
        on_grid = shapely.intersects(
            parts, shapely.box(0.01, 0.01, grid.shape[1] - 0.01, grid.shape[0] - 0.01)
        )
        self.parts, self.owners = parts[on_grid], owners[on_grid]
        """Single polygons that meet the grid, in cells, and which of the geometries each came from."""
        self._bounds = shapely.bounds(self.parts).reshape(-1, 4)

    def _near(self, window: Window) -> np.ndarray:
        west, top, east, bottom = self._bounds.T
        rows, cols = window
        return np.flatnonzero(
            (east > cols.start) & (west < cols.stop) & (bottom > rows.start) & (top < rows.stop)
        )

    def _burn(
        self, chosen: np.ndarray, values: np.ndarray, window: Window, touched: bool = False
    ) -> np.ndarray:
        from affine import Affine
        from rasterio.features import rasterize

        burnt = np.full(window_shape(window), -1, np.int32)
        if len(chosen):
            shapes = [
                (_rings(part), int(value)) for part, value in zip(self.parts[chosen], values, strict=True)
            ]
            # Doubled, because GDAL takes the identity to mean that there is no transform.
            transform = Affine(2, 0, 2 * window[1].start, 0, 2, 2 * window[0].start)
            with GDAL_WARNINGS:
                rasterize(shapes, out=burnt, transform=transform, all_touched=touched)
        return burnt

    def index(self, window: Window, *, touched: bool = False) -> np.ndarray:
        """Which geometry each cell is in: the last where they overlap, and -1 in none."""
        chosen = self._near(window)
        return self._burn(chosen, self.owners[chosen], window, touched)

    def masks(self, window: Window, groups: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """The cells of each group that has some. `groups` gives the group of every geometry."""
        near = self._near(window)
        group_of_part = groups[self.owners[near]]
        for group in np.unique(group_of_part):
            chosen = near[group_of_part == group]
            (west, top), (east, bottom) = self._bounds[chosen, :2].min(0), self._bounds[chosen, 2:].max(0)
            box = slice(math.floor(top), math.ceil(bottom)), slice(math.floor(west), math.ceil(east))
            part = overlap(box, window)
            if part and (inside := self._burn(chosen, np.zeros(len(chosen)), part) == 0).any():
                mask = np.zeros(window_shape(window), bool)
                mask[within(part, window)] = inside
                yield int(group), mask


def _rings(polygon: Any) -> dict[str, Any]:
    import shapely

    rings = [(2 * shapely.get_coordinates(ring)).tolist() for ring in shapely.get_rings(polygon)]
    return {"type": "Polygon", "coordinates": rings}


class NearestPoints:
    """A cell belongs to the nearest point within reach."""

    def __init__(self, features: Features, crs: "CRS", grid: Grid, reach_km: float | None) -> None:
        import shapely
        from scipy.spatial import KDTree

        xy, owners = shapely.get_coordinates(features.geometries, return_index=True)
        positions = np.column_stack(grid.frame.from_crs(crs, *xy.T))
        if np.isnan(positions).any():
            raise InputError(f"{features.path}: a point is not on the Earth in the CRS '{crs.name}'")
        positions, first, place = np.unique(positions, axis=0, return_index=True, return_inverse=True)
        if features.values is not None:
            clashes = np.count_nonzero(features.values[owners] != features.values[owners[first]][place])
            if clashes:
                log.warning(
                    f"{features.path}: {clashes:,} points repeat a place with another value; "
                    "the first is used"
                )
        self.grid = grid
        self._owners = np.append(owners[first], -1).astype(np.int32)
        self._tree = KDTree(positions)
        if reach_km is None:
            some = positions[:: 1 + len(positions) // 10_000]
            spacing_km = np.median(self._tree.query(some, k=2)[0][:, 1]) if len(positions) > 1 else 0.0
            reach_km = max(DEFAULT_REACH_KM, float(spacing_km))
        self.reach_km = reach_km

    def meets_grid(self) -> bool:
        west, south, east, north = self.grid.extent_km
        gaps = self._tree.data - np.clip(self._tree.data, [west, south], [east, north])
        return bool(np.hypot(*gaps.T).min() <= self.reach_km)

    def _nearest(self, positions: np.ndarray) -> np.ndarray:
        flat = np.nan_to_num(np.moveaxis(positions, 0, -1), nan=1e9)
        return self._tree.query(flat, distance_upper_bound=self.reach_km)[1]

    def index(self, window: Window) -> np.ndarray:
        """Which feature each cell takes its value from, or -1."""
        rows, cols = (
            slice(part.start // _BLOCK * _BLOCK, -(-part.stop // _BLOCK) * _BLOCK + 1) for part in window
        )
        positions = self.grid.interpolate(self.grid.in_frame_km, (rows, cols), np.float64)
        # The places nearest to one point are a convex set, so a block whose corners agree needs no search.
        corners = self._nearest(positions[:, ::_BLOCK, ::_BLOCK])
        first = corners[:-1, :-1]
        agree = (first == corners[1:, :-1]) & (first == corners[:-1, 1:]) & (first == corners[1:, 1:])
        known = np.where(agree & (first < self._tree.n), first, -1)
        beyond = first == self._tree.n
        if beyond.any():
            diagonal_km = 2 * _BLOCK * math.hypot(*self.grid.cell_size_km)
            starts = np.nan_to_num(positions[:, :-1:_BLOCK, :-1:_BLOCK][:, beyond].T, nan=1e9)
            known[beyond] = np.where(
                self._tree.query(starts)[0] > self.reach_km + diagonal_km, self._tree.n, -1
            )
        part = within(window, (rows, cols))
        nearest = known.repeat(_BLOCK, 0).repeat(_BLOCK, 1)[part]
        unknown = nearest < 0
        nearest[unknown] = self._nearest(positions[:, part[0], part[1]][:, unknown])
        return self._owners[nearest]
