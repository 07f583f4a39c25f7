"""Any layer of a job, aligned to the grid and read by window."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from regional_hazard.backends import Backend, CpuBackend
from regional_hazard.errors import InputError, log
from regional_hazard.formats.gdal import is_raster
from regional_hazard.formats.headings import name_key, stated_unit
from regional_hazard.formats.raster import Raster, Window, open_tiles, window_shape
from regional_hazard.formats.vector import Features, is_table, is_vector, read_features
from regional_hazard.job.ground import Geology, LayerFile, Mask
from regional_hazard.quantities.cell_layers import QUANTITIES, STRENGTH_KEYS
from regional_hazard.quantities.conversions import UNITS
from regional_hazard.quantities.quantity import Quantity
from regional_hazard.slopes.alignment import Alignment
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.heights import metres_per_height_unit
from regional_hazard.slopes.mosaic import Mosaic, assemble
from regional_hazard.slopes.shapes import LINE, POLYGON, NearestPoints, Polygons, dimension, features_crs
from regional_hazard.slopes.status import Status

NODATA_MARKS = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0)
"""Stored values that are taken for impossible in any layer, since files often use them without saying so."""

_BASES = {"ln": np.e, "log10": 10.0}


@dataclass(frozen=True)
class Reading:
    values: np.ndarray
    """float32 [rows, cols], or a single value; NaN where there is none."""
    status: np.ndarray | None = None
    """Why each NaN is one; None if there are none."""
    filled: np.ndarray | None = None
    """Which cells took the fill value."""

    def apart_from(self, cells: np.ndarray) -> "Reading":
        """With no gap noted at these cells, which need no value."""
        status, filled = (None if notes is None else notes * ~cells for notes in (self.status, self.filled))
        return Reading(self.values, status, filled)


class AlignedLayer:
    def __init__(self, name: str, fill: float | None = None) -> None:
        self.name = name
        self.fill = fill

    def read(self, window: Window, backend: Backend | None = None) -> np.ndarray:
        """float32 [rows, cols], NaN where there is no value. A constant is a read-only view."""
        values = self.examine(window, backend).values
        return values if values.ndim else np.broadcast_to(values, window_shape(window))

    def examine(self, window: Window, backend: Backend | None = None) -> Reading:
        """A raster is resampled on the backend, or else on the CPU."""
        backend = backend or CpuBackend()
        values = self._values(window, backend)
        if np.isfinite(values).all():
            return Reading(values)
        gaps, impossible = np.isnan(values), np.isinf(values)
        status = impossible * np.uint8(Status.IMPOSSIBLE)
        values[impossible] = np.nan
        if self.fill is not None:
            values[gaps] = self.fill
            return Reading(values, status, gaps)
        if gaps.any():
            status += gaps * np.where(
                self._covers(window, backend), np.uint8(Status.NODATA), np.uint8(Status.NOT_COVERED)
            )
        return Reading(values, status)

    def _values(self, window: Window, backend: Backend) -> np.ndarray:
        """NaN in gaps and infinity for impossible values."""
        raise NotImplementedError

    def _covers(self, window: Window, backend: Backend) -> np.ndarray:
        raise NotImplementedError


class ConstantLayer(AlignedLayer):
    def __init__(self, name: str, value: float) -> None:
        super().__init__(name)
        self.value = value

    def _values(self, window: Window, backend: Backend) -> np.ndarray:
        return np.array(self.value, np.float32)


class RasterLayer(AlignedLayer):
    def __init__(
        self, name: str, mosaics: list[Mosaic], grid: Grid, resampling: str, *, extrapolate: bool = False
    ) -> None:
        super().__init__(name)
        alignments = [Alignment(mosaic, grid, resampling, extrapolate=extrapolate) for mosaic in mosaics]
        self.alignments = [alignment for alignment in alignments if alignment.meets_grid()]
        if not self.alignments:
            raise misses_grid(mosaics[0].tiles[0][0].path, grid)

    def _convert(self, raster: Raster, stored: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _values(self, window: Window, backend: Backend) -> np.ndarray:
        values = self.alignments[0].read(window, self._convert, backend)
        for alignment in self.alignments[1:]:
            if (gaps := np.isnan(values)).any():
                np.copyto(values, alignment.read(window, self._convert, backend), where=gaps)
        return values

    def _covers(self, window: Window, backend: Backend) -> np.ndarray:
        return np.any([alignment.covers(window, backend) for alignment in self.alignments], axis=0)


class QuantityRaster(RasterLayer):
    def __init__(
        self,
        name: str,
        spec: LayerFile,
        mosaics: list[Mosaic],
        grid: Grid,
        resampling: str,
        quantity: Quantity,
    ) -> None:
        is_dem = quantity == QUANTITIES["dem"]
        super().__init__(name, mosaics, grid, spec.resampling or resampling, extrapolate=is_dem)
        self.fill, self._quantity, self._logarithm = spec.fill, quantity, spec.logarithm
        tiles = [(raster, mosaic.crs) for mosaic in mosaics for raster, _ in mosaic.tiles]
        self._factors = {
            raster.opening: metres_per_height_unit(raster, crs, spec) if is_dem else spec.scale or 1.0
            for raster, crs in tiles
        }
        if not (is_dem or spec.scale or spec.logarithm):
            for unit, path in {raster.unit: raster.path for raster, _ in tiles if raster.unit}.items():
                _question_unit(name, path, unit, quantity)
        scaled = next((raster for raster, _ in tiles if raster.scale != 1), None)
        if scaled and spec.scale not in (None, 1):
            log.warning(
                f"{name}: {scaled.path} has its own scale of {scaled.scale:g}, and the job's scale of "
                f"{spec.scale:g} is applied as well"
            )

    def _convert(self, raster: Raster, stored: np.ndarray) -> np.ndarray:
        factor = self._factors[raster.opening]
        return _to_unit(stored, self._quantity, factor, self._logarithm, raster.scale, raster.offset)


def _question_unit(name: str, path: Path, text: str, quantity: Quantity) -> None:
    """A band keeps its unit through most raster calculators, so one that differs is named and not applied."""
    stated = UNITS.get(name_key(text))
    wanted = UNITS.get(name_key(quantity.unit)) or stated_unit(name)
    remedy = None
    if quantity.unit and (logarithm := re.match(r"(ln|log10) *\(", text)):
        remedy = f'give it logarithm = "{logarithm[1]}"'
    elif stated == UNITS["percent"] and name in ("slopes.slope_deg", "slopes.slope_gradient"):
        remedy = "give it as slope_gradient, with scale = 0.01"
    elif stated == UNITS["deg"] and name == "slopes.slope_gradient":
        remedy = "give it as slope_deg"
    elif stated and wanted and stated.kind == wanted.kind and not math.isclose(stated.size, wanted.size):
        remedy = f"give it scale = {stated.size / wanted.size:.6g}"
    if remedy:
        log.warning(f"{name}: {path} says that it is in '{text}'; if so, {remedy}, and if not, scale = 1")


def _to_unit(
    stored: np.ndarray,
    quantity: Quantity,
    factor: float,
    logarithm: str | None,
    scale: float = 1,
    offset: float = 0,
) -> np.ndarray:
    """The file's own `scale` and `offset` come first, and the job's `factor` last."""
    marked = None
    # A file with an offset is packed, and any of its integers may be a true value.
    if offset == 0 and np.fmin.reduce(stored, axis=None) <= max(NODATA_MARKS):
        marked = np.isin(stored, NODATA_MARKS)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored
        if logarithm:
            values = factor * _BASES[logarithm] ** (stored.astype(np.float64) * scale + offset)
        elif scale * factor != 1 or offset != 0:
            values = stored.astype(np.float64) * (scale * factor) + offset * factor
        values = values.astype(np.float32, copy=False)
    if np.fmin.reduce(values, axis=None) < quantity.low or np.fmax.reduce(values, axis=None) > quantity.high:
        values[(values < quantity.low) | (values > quantity.high)] = np.inf
    if marked is not None:
        values[marked] = np.inf
    return values


class FeatureLayer(AlignedLayer):
    def __init__(
        self, name: str, features: Polygons | NearestPoints, values: np.ndarray, fill: float | None
    ) -> None:
        super().__init__(name, fill)
        self._features = features
        self._table = np.append(values, np.nan).astype(np.float32)

    def _values(self, window: Window, backend: Backend) -> np.ndarray:
        return self._table[self._features.index(window)]

    def _covers(self, window: Window, backend: Backend) -> np.ndarray:
        return self._features.index(window) >= 0


def misses_grid(path: Path, grid: Grid) -> InputError:
    lon, lat = grid.frame.to_lonlat(0.0, 0.0)
    return InputError(
        f"{path} does not overlap the grid, whose centre is at longitude {lon:.3f}, latitude {lat:.3f}; "
        "check the CRS of each"
    )


@contextmanager
def named(name: str) -> Iterator[None]:
    """Put a job key before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def holds_features(path: Path, column: str | None) -> bool:
    if is_table(path):
        # An ASCII grid may be named .txt, and a zipped raster may come with a table.
        return column is not None or path.suffix.lower() in (".csv", ".tsv") or not is_raster(path)
    return (column is not None or not is_raster(path)) and is_vector(path)


def open_mosaics(spec: LayerFile | Geology | Mask) -> list[Mosaic]:
    refuse_keys(spec, "a raster", "column", "max_distance_km")
    rasters = [
        tile
        for path in spec.path
        for tile in open_tiles(path, band=spec.band, variable=spec.variable, nodata=spec.nodata)
    ]
    return assemble(rasters, spec.crs)


def open_features(spec: LayerFile | Geology, *, numeric: bool) -> Features:
    refuse_keys(spec, "polygons or points", "band", "resampling", "vertical_unit")
    features = read_features(single_path(spec), column=spec.column, layer=spec.variable, numeric=numeric)
    if spec.column is None:
        columns = ", ".join(features.columns) or "its attributes, of which it has none"
        raise InputError(f"{spec.path[0]} is not a raster; set column to one of {columns}")
    if dimension(features) == LINE:
        raise InputError(f"{spec.path[0]} holds lines, which give no value to an area")
    return features


def single_path(spec: LayerFile | Geology | Mask) -> Path:
    if len(spec.path) > 1:
        raise InputError(f"only rasters can be tiles, and {spec.path[0]} is not one")
    return spec.path[0]


def refuse_keys(spec: LayerFile | Geology | Mask, kind: str, *keys: str) -> None:
    for key in keys:
        if getattr(spec, key, None) is not None:
            raise InputError(f"{key} does not apply to {kind} such as {spec.path[0]}")


def _question_polygons(name: str, path: Path, values: np.ndarray, quantity: Quantity) -> None:
    """Strengths are typed polygon by polygon, so one may be in another unit than the rest.

    The count of cells questions any high value, but low ones only if the whole layer is low.
    """
    values = values[np.isfinite(values)]
    low = values[(values > 0) & (values < quantity.usual_low)]
    if name.removeprefix("slopes.") in STRENGTH_KEYS and len(low) and values.max() >= quantity.usual_low:
        log.warning(
            f"{name}: {len(low):,} of {len(values):,} polygons of {path} on the grid have a value as low as "
            f"{low.min():.4g}; {quantity.low_hint}"
        )


def _open_feature_layer(spec: LayerFile, grid: Grid, name: str, quantity: Quantity) -> FeatureLayer:
    features = open_features(spec, numeric=True)
    assert features.values is not None
    crs = features_crs(features, spec.crs)
    stored = np.where(features.values == spec.nodata, np.nan, features.values)
    values = _to_unit(stored.copy(), quantity, spec.scale or 1.0, spec.logarithm)
    located: Polygons | NearestPoints
    if dimension(features) == POLYGON:
        refuse_keys(spec, "polygons", "max_distance_km")
        located = Polygons(features.geometries, crs, grid)
        if not len(located.parts):
            raise misses_grid(features.path, grid)
        _question_polygons(name, features.path, values[np.unique(located.owners)], quantity)
        return FeatureLayer(name, located, values, spec.fill)
    known = ~np.isnan(values)
    if not known.any():
        raise InputError(f"{features.path}: no point has a value in the column '{spec.column}'")
    if not known.all():
        log.warning(
            f"{name}: {np.count_nonzero(~known):,} points of {features.path} have no value and are left out"
        )
    features = replace(features, geometries=features.geometries[known], values=values[known])
    located = NearestPoints(features, crs, grid, spec.max_distance_km)
    if not located.meets_grid():
        raise InputError(
            f"{misses_grid(features.path, grid)}, or raise max_distance_km from {located.reach_km:.3g}"
        )
    return FeatureLayer(name, located, values[known], spec.fill)


def open_layer(
    spec: float | LayerFile,
    grid: Grid,
    name: str,
    resampling: str = "smooth",
    quantity: Quantity | None = None,
) -> AlignedLayer:
    """`name` is the job key, for messages.

    `resampling`, unless the layer sets its own, is "nearest", "bilinear", "average", or "smooth": bilinear
    for a raster as coarse as the grid and the average for a finer one.
    """
    if not isinstance(spec, LayerFile):
        return ConstantLayer(name, spec)
    with named(name):
        if holds_features(spec.path[0], spec.column):
            return _open_feature_layer(spec, grid, name, quantity or Quantity())
        return QuantityRaster(name, spec, open_mosaics(spec), grid, resampling, quantity or Quantity())
