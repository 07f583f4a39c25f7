"""Water: the cells that a job leaves out as water, and the signs of water that it has not left out.

Most DEMs give the sea a height of 0 or the depth of its floor, and mark neither. Such cells would count as ground in
every area ratio. Real land lies below sea level too, so the signs only draw a warning.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import Raster, Window, window_shape
from regional_hazard.formats.vector import read_features
from regional_hazard.job.ground import GridSection, Mask
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import (
    NODATA_MARKS,
    AlignedLayer,
    FeatureLayer,
    RasterLayer,
    holds_features,
    misses_grid,
    named,
    open_mosaics,
    refuse_keys,
    single_path,
)
from regional_hazard.slopes.shapes import POLYGON, Polygons, dimension, features_crs

# A sea smaller than this share of the ground changes no area ratio by more than that share of itself.
_NOTABLE_SEA = 0.005
# Plains are level in places too, but seldom so much of a grid at one height.
_NOTABLE_LAKE = 0.05
_LEVEL_DEG = 1e-3
# A collar of zeros may be one cell wide. It shows as a wall at least this high, with far gentler ground behind it.
_WALL_M, _WALL_TO_NEXT_STEP, _NOTABLE_WALL_CELLS = 50.0, 5.0, 10


class _MaskRaster(RasterLayer):
    def _convert(self, raster: Raster, stored: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(stored) | np.isin(stored, NODATA_MARKS), np.nan, stored != 0).astype(
            np.float32
        )


def _open_mask(name: str, spec: Mask, grid: Grid) -> AlignedLayer:
    """A layer that is 1 inside the mask."""
    with named(name):
        if not holds_features(spec.path[0], None):
            return _MaskRaster(name, open_mosaics(spec), grid, "nearest")
        refuse_keys(spec, "polygons", "band", "nodata")
        features = read_features(single_path(spec), layer=spec.variable)
        if dimension(features) != POLYGON:
            raise InputError(f"{features.path} holds lines or points, and a mask needs polygons")
        polygons = Polygons(features.geometries, features_crs(features, spec.crs), grid)
        if not len(polygons.parts):
            raise misses_grid(features.path, grid)
        return FeatureLayer(name, polygons, np.ones(len(features.geometries)), None)


class Water:
    """What `sea_level_m`, `water` and `land` of [grid] leave out."""

    def __init__(self, section: GridSection, grid: Grid) -> None:
        self._sea_level_m = section.sea_level_m
        self._water = _open_mask("grid.water", section.water, grid) if section.water else None
        self._land = _open_mask("grid.land", section.land, grid) if section.land else None

    def cells(self, window: Window, heights_m: np.ndarray | None = None) -> np.ndarray | None:
        """Which cells are water; None if the job marks none."""
        if self._sea_level_m is None and not (self._water or self._land):
            return None
        water = np.zeros(window_shape(window), bool)
        if self._sea_level_m is not None and heights_m is not None:
            water |= heights_m <= np.float32(self._sea_level_m)
        if self._water:
            water |= self._water.read(window) == 1
        if self._land:
            water |= self._land.read(window) != 1
        return water

    def signs(self, heights_m: np.ndarray, slope_deg: np.ndarray, filled: np.ndarray | None) -> "WaterSigns":
        """`heights_m` has a ring of neighbours around the cells, and NaN for the water that is left out."""
        inner = heights_m[1:-1, 1:-1]
        level = slope_deg < _LEVEL_DEG
        signs = {"ground": slope_deg == slope_deg}
        if filled is not None:
            signs["filled"] = filled & (inner == inner)
        if np.fmin.reduce(heights_m, axis=None) <= 0:
            signs |= {"zero": inner == 0, "level_zero": level & (inner == 0), "wall": _walls(heights_m)}
            # A job that gives the sea's level has said that what lies above it is land.
            if self._sea_level_m is None:
                signs["below_zero"] = inner < 0
        lakes: Counter[float] = Counter()
        if level.any() and not (self._water or self._land):
            lowest_m = 0 if self._sea_level_m is None else -np.inf
            surface = level & (inner > lowest_m) & (inner != 0) & (True if filled is None else ~filled)
            decimetres, cells = np.unique(np.rint(10 * inner[surface]), return_counts=True)
            lakes.update(dict(zip((decimetres.astype(float) / 10).tolist(), cells.tolist(), strict=True)))
        return WaterSigns(Counter({name: int(np.count_nonzero(mask)) for name, mask in signs.items()}), lakes)


def _walls(heights_m: np.ndarray) -> np.ndarray:
    """The cells that stand far above a neighbour of height 0, and about level with the opposite one."""
    inner = heights_m[1:-1, 1:-1]
    north, south = heights_m[:-2, 1:-1], heights_m[2:, 1:-1]
    west, east = heights_m[1:-1, :-2], heights_m[1:-1, 2:]
    walls = np.zeros(inner.shape, bool)
    for foot, behind in ((north, south), (south, north), (west, east), (east, west)):
        walls |= (foot == 0) & (_WALL_TO_NEXT_STEP * np.abs(behind - inner) < inner)
    return walls & (inner >= _WALL_M)


@dataclass(frozen=True)
class WaterSigns:
    """Counts of a DEM's cells that are taken as ground. Those of separate windows add up."""

    cells: Counter[str] = field(default_factory=Counter)
    level_by_height_m: Counter[float] = field(default_factory=Counter)

    def __add__(self, other: "WaterSigns") -> "WaterSigns":
        return WaterSigns(self.cells + other.cells, self.level_by_height_m + other.level_by_height_m)

    def doubts(self) -> list[tuple[int, str]]:
        """Each as a number of cells, and the rest of a sentence about them."""
        cells, doubts = self.cells, []
        notable = max(1.0, _NOTABLE_SEA * cells["ground"])
        counted = "and count as ground in every area ratio"
        if cells["filled"] >= notable:
            remedy = "if they are water, take fill away and they are left out"
            doubts.append((cells["filled"], f"are at the height of the fill {counted}; {remedy}"))
        if cells["level_zero"] >= notable or cells["wall"] >= _NOTABLE_WALL_CELLS:
            remedy = (
                "if they are the sea, set sea_level_m = 0 in [grid]; "
                "if they are a collar without data, set nodata = 0 beside the DEM's path"
            )
            if cells["zero"] != cells["filled"]:
                doubts.append((cells["zero"], f"have a height of exactly 0 {counted}; {remedy}"))
        if cells["below_zero"] >= notable and cells["below_zero"] != cells["filled"]:
            remedy = (
                "if they are the sea floor, set sea_level_m = 0 in [grid], or give a mask as water or land; "
                "if they are dry land, set sea_level_m below them"
            )
            doubts.append((cells["below_zero"], f"lie below sea level {counted}; {remedy}"))
        for height_m, number in sorted(self.level_by_height_m.items()):
            if _NOTABLE_LAKE * cells["ground"] <= number < cells["ground"]:
                remedy = "if they are a lake or the sea, give its outline as water in [grid]"
                doubts.append((number, f"are level at a height of {height_m:g} m {counted}; {remedy}"))
        return doubts
