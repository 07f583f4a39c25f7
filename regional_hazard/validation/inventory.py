"""A landslide inventory on the cells of a result."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.raster import Raster, Window, open_raster, window_shape
from regional_hazard.formats.vector import label, match_key, read_features
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import NODATA_MARKS, RasterLayer, misses_grid
from regional_hazard.slopes.mosaic import assemble
from regional_hazard.slopes.shapes import LINE, POLYGON, Polygons, dimension, features_crs
from regional_hazard.slopes.status import Status

STABLE, LANDSLIDE, OTHER, UNMAPPED = range(4)
"""OTHER is a landslide that was not selected."""

Value = str | float


class RasterInventory(RasterLayer):
    """0 is stable ground, and any other value a landslide."""

    def __init__(
        self, path: Path, grid: Grid, *, crs: str | None, select: Sequence[Value], nodata_is_stable: bool
    ) -> None:
        super().__init__("inventory", assemble([open_raster(path)], crs), grid, "nearest")
        try:
            self._select = np.array([float(value) for value in select])
        except ValueError:
            raise InputError(f"{path} is a raster, so the values to select must be numbers") from None
        self._gap = STABLE if nodata_is_stable else UNMAPPED

    def _convert(self, raster: Raster, stored: np.ndarray) -> np.ndarray:
        chosen = np.isin(stored, self._select.astype(stored.dtype)) if len(self._select) else stored != 0
        classes = np.where(chosen, LANDSLIDE, np.where(stored == 0, STABLE, OTHER)).astype(np.float32)
        classes[np.isnan(stored) | np.isin(stored, NODATA_MARKS)] = np.nan
        return classes

    def classes(self, window: Window) -> np.ndarray:
        reading = self.examine(window)
        classes = np.nan_to_num(reading.values, nan=UNMAPPED).astype(np.uint8)
        if reading.status is not None:
            classes[reading.status == Status.NODATA.value] = self._gap
        return classes

    def warn(self) -> None:
        pass


class FeatureInventory:
    """A polygon marks the cells whose centres it holds, or all that it touches; a point marks its cell."""

    def __init__(
        self,
        path: Path,
        grid: Grid,
        *,
        crs: str | None,
        layer: str | None,
        column: str | None,
        select: Sequence[Value],
        all_touched: bool,
    ) -> None:
        import shapely

        features = read_features(path, column=column, layer=layer)
        if bool(select) != (column is not None):
            raise InputError(
                f"to choose among the features of {path}, give both a column and the values to select; "
                f"its columns are {', '.join(features.columns) or 'none'}"
            )
        chosen = np.ones(len(features.geometries), bool)
        if features.values is not None:
            keys = np.array([match_key(value) for value in features.values])
            chosen = np.isin(keys, [match_key(value) for value in select])
            if absent := [label(value) for value in select if match_key(value) not in keys]:
                found = ", ".join(np.unique(keys)[:20])
                raise InputError(f"no feature of {path} has {column} = {', '.join(absent)}; it has {found}")
        self._path, self._touched = path, all_touched
        self._polygons: dict[int, Polygons] = {}
        self._points: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        own_crs, kind = features_crs(features, crs), dimension(features)
        if kind == LINE:
            raise InputError(f"{path} holds lines; an inventory is polygons, points or a raster")
        # Selected features come last, so they win where they overlap others.
        for code, geometries in (
            (OTHER, features.geometries[~chosen]),
            (LANDSLIDE, features.geometries[chosen]),
        ):
            if kind == POLYGON:
                self._polygons[code] = Polygons(geometries, own_crs, grid)
                on_grid = self._polygons[code].owners
            else:
                xy, owners = shapely.get_coordinates(geometries, return_index=True)
                self._points[code] = grid.locate(own_crs, *xy.T)
                on_grid = owners[self._points[code][0] >= 0]
        self._unseen = set(on_grid.tolist())
        self._selected, self._on_grid = len(geometries), len(self._unseen)
        if not self._on_grid:
            raise misses_grid(path, grid)

    def classes(self, window: Window) -> np.ndarray:
        classes = np.full(window_shape(window), STABLE, np.uint8)
        for code, polygons in self._polygons.items():
            index = polygons.index(window, touched=self._touched)
            classes[index >= 0] = code
            if code == LANDSLIDE:
                self._unseen -= set(np.unique(index[index >= 0]).tolist())
        rows, cols = window
        for code, (row, col) in self._points.items():
            inside = (row >= rows.start) & (row < rows.stop) & (col >= cols.start) & (col < cols.stop)
            classes[row[inside] - rows.start, col[inside] - cols.start] = code
        return classes

    def warn(self) -> None:
        """Call this once every window has been read."""
        if outside := self._selected - self._on_grid:
            log.warning(f"{self._path}: {outside:,} of {self._selected:,} landslides lie outside the result")
        if self._polygons and self._unseen and not self._touched:
            log.warning(
                f"{self._path}: {len(self._unseen):,} of {self._selected:,} landslides hold no cell centre "
                "of their own; --all-touched counts every cell that they touch"
            )


def open_study_area(path: Path, grid: Grid, crs: str | None) -> Polygons:
    """`crs` serves only a file that states none."""
    features = read_features(path)
    if dimension(features) != POLYGON:
        raise InputError(f"{path}: the study area must be polygons")
    polygons = Polygons(features.geometries, features_crs(features, None if features.crs else crs), grid)
    if not len(polygons.parts):
        raise misses_grid(path, grid)
    return polygons
