"""Named areas of the grid."""

import numpy as np

from regional_hazard.errors import InputError, log, some_names
from regional_hazard.formats.raster import Window
from regional_hazard.formats.vector import label, read_features
from regional_hazard.job.ground import ZonesSection
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import misses_grid
from regional_hazard.slopes.shapes import POLYGON, Polygons, dimension, features_crs, shares_on_grid

MAX_ZONES = 10_000


class Zones:
    def __init__(self, section: ZonesSection, grid: Grid) -> None:
        path, column = section.path, section.column
        features = read_features(path, column=column, layer=section.variable)
        if column is None and "name" in (name.casefold() for name in features.columns):
            column = "name"
            features = read_features(path, column=column, layer=section.variable)
        if features.values is not None:
            names = [label(value) for value in features.values]
        elif len(features.geometries) == 1 or not features.columns:
            names = [path.stem] * len(features.geometries)
        else:
            raise InputError(
                f"{path} has no column 'name'; set column to one of {', '.join(features.columns)}"
            )
        if section.buffer_m is None and dimension(features) != POLYGON:
            raise InputError(f"{path} holds lines or points; give them a width with buffer_m")

        crs = features_crs(features, section.crs)
        self._polygons = Polygons(features.geometries, crs, grid, buffer_m=section.buffer_m)
        for owner in self._polygons.owners:
            if not names[owner]:
                raise InputError(f"{path}, feature {owner + 1}: {column} is empty")
        self.names = tuple(dict.fromkeys(names[owner] for owner in self._polygons.owners))
        if not self.names:
            raise misses_grid(path, grid)
        if len(self.names) > MAX_ZONES:
            raise InputError(f"{path} has {len(self.names):,} zones on the grid; the limit is {MAX_ZONES:,}")
        numbers = {name: number for number, name in enumerate(self.names)}
        if outside := [name for name in dict.fromkeys(names) if name not in numbers]:
            log.warning(
                f"zones: {len(outside):,} of those in {path} lie outside the grid and are left out: "
                + some_names(outside)
            )
        self._groups = np.array([numbers.get(name, -1) for name in names])
        self.shares_on_grid = shares_on_grid(features.geometries, self._groups, crs, grid, section.buffer_m)

    def masks(self, window: Window) -> dict[int, np.ndarray]:
        return dict(self._polygons.masks(window, self._groups))
