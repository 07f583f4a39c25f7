"""A map of geological units, joined to a table of their properties."""

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.raster import Raster, Window
from regional_hazard.formats.table import Table, read_table
from regional_hazard.formats.vector import label, match_key
from regional_hazard.job.ground import Geology
from regional_hazard.quantities.cell_layers import HAZARD_KEYS, QUANTITIES, STRENGTH_KEYS
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import (
    AlignedLayer,
    FeatureLayer,
    RasterLayer,
    Reading,
    holds_features,
    misses_grid,
    named,
    open_features,
    open_mosaics,
)
from regional_hazard.slopes.shapes import POLYGON, Polygons, dimension, features_crs
from regional_hazard.slopes.status import Status

NAME = "slopes.geology"
PROPERTIES = (*STRENGTH_KEYS, *HAZARD_KEYS)
_UNLISTED = -1.0


class UnitTable:
    def __init__(self, spec: Geology) -> None:
        table = read_table(spec.table, expect=PROPERTIES)
        self.path = spec.table
        others = (name for name in table.columns if name.casefold() not in PROPERTIES)
        key = spec.key or (spec.column if spec.column and table.has(spec.column) else next(others, "unit"))
        self.key = key
        self.rows: dict[str, int] = {}
        for row, unit in enumerate(table.text(key)):
            if not unit.strip():
                raise InputError(f"{table.place(row)}: {key} is empty")
            if self.rows.setdefault(match_key(unit), row) != row:
                raise InputError(f"{table.place(row)}: the unit '{unit}' is listed twice")
        self.properties = {
            name: table.numbers(name, allow_empty=True) for name in PROPERTIES if table.has(name)
        }
        if not self.properties or not self.rows:
            raise InputError(
                f"{spec.table} needs a row for each unit and some of the columns {', '.join(PROPERTIES)}"
            )
        for name, values in self.properties.items():
            _check_rows(table, key, name, values)
        for column in table.columns:
            hint = suggest(column, PROPERTIES)
            if hint.startswith("did you") and not any(f"'{name}'" in hint for name in self.properties):
                log.warning(f"{NAME}: the column '{column}' of {spec.table} is not used; {hint}")

    def unlisted(self, units: list[str]) -> InputError:
        shown = ", ".join(f"'{unit}'" for unit in units[:10]) + (" and more" if len(units) > 10 else "")
        return InputError(
            f"the column '{self.key}' of {self.path} lacks {shown}, which the map has on the grid; add a row "
            "for each, with empty values to leave the unit out"
        )


def _check_rows(table: Table, key: str, name: str, values: np.ndarray) -> None:
    """Each row is typed by hand, so any one of them may be in another unit than the rest."""
    quantity, units = QUANTITIES[name], table.text(key)
    doubted: dict[str, list[int]] = {}
    for row, value in enumerate(values):
        if not np.isnan(value) and (why := quantity.complaint(value)):
            raise InputError(f"{table.place(row)}: {name} {why}")
        if hint := quantity.doubt(value):
            doubted.setdefault(hint, []).append(row)
    for hint, rows in doubted.items():
        shown = ", ".join(f"{values[row]:.4g} for '{units[row]}'" for row in rows[:5])
        more = f", and unusual for {len(rows) - 5:,} more" if len(rows) > 5 else ""
        log.warning(f"{NAME}: {table.place(rows[0])}: {name} is {shown}{more}; {hint}")


class _UnitRaster(RasterLayer):
    """Each cell's row of the table."""

    def __init__(self, spec: Geology, grid: Grid, table: UnitTable) -> None:
        super().__init__(NAME, open_mosaics(spec), grid, "nearest")
        self._table = table
        numbered = sorted((_number(unit), row) for unit, row in table.rows.items() if _number(unit) < np.inf)
        if not numbered:
            raise InputError(
                f"the column '{table.key}' of {table.path} holds no raster codes; set key to one that does"
            )
        self._codes = np.array([code for code, _ in numbered])
        self._rows = np.array([row for _, row in numbered], np.float32)

    def _convert(self, raster: Raster, stored: np.ndarray) -> np.ndarray:
        codes = self._codes.astype(stored.dtype)
        place = np.searchsorted(codes[:-1], stored)
        rows = np.where(codes[place] == stored, self._rows[place], np.float32(_UNLISTED))
        rows[np.isnan(stored)] = np.nan
        return rows

    def _values(self, window: Window, backend: Backend) -> np.ndarray:
        rows = super()._values(window, backend)
        if (unlisted := rows == _UNLISTED).any():
            codes = [part.read(window, _as_stored, backend)[unlisted] for part in self.alignments]
            units = [label(code) for code in np.unique(codes) if code == code and code not in self._codes]
            with named(NAME):
                raise self._table.unlisted(units)
        return rows


def _as_stored(raster: Raster, stored: np.ndarray) -> np.ndarray:
    return stored.astype(np.float32)


def _number(unit: str) -> float:
    try:
        return float(unit)
    except ValueError:
        return np.inf


def _unit_polygons(spec: Geology, grid: Grid, table: UnitTable) -> FeatureLayer:
    features = open_features(spec, numeric=False)
    assert features.values is not None
    if dimension(features) != POLYGON:
        raise InputError(f"{features.path} holds points, and a map of units needs polygons")
    polygons = Polygons(features.geometries, features_crs(features, spec.crs), grid)
    if not len(polygons.parts):
        raise misses_grid(features.path, grid)
    units = [match_key(value) for value in features.values]
    unlisted = {units[owner] for owner in polygons.owners} - {*table.rows, "", match_key(spec.nodata)}
    if unlisted:
        raise table.unlisted(sorted(unlisted))
    rows = [np.nan if unit == match_key(spec.nodata) else table.rows.get(unit, np.nan) for unit in units]
    return FeatureLayer(NAME, polygons, np.array(rows), None)


class GeologyMap:
    def __init__(self, spec: Geology, grid: Grid) -> None:
        self._units: AlignedLayer
        with named(NAME):
            table = UnitTable(spec)
            if holds_features(spec.path[0], spec.column):
                self._units = _unit_polygons(spec, grid, table)
            else:
                self._units = _UnitRaster(spec, grid, table)
        self.properties = {
            name: np.append(values, np.nan).astype(np.float32) for name, values in table.properties.items()
        }
        self._incomplete = np.isnan(list(table.properties.values())).any(axis=0)

    def examine(
        self, window: Window, backend: Backend | None = None
    ) -> tuple[dict[str, np.ndarray], Reading]:
        """The properties at each cell, and the units they came from."""
        units = self._units.examine(window, backend)
        status = units.status
        rows = (units.values if status is None else np.nan_to_num(units.values, nan=-1)).astype(np.intp)
        if self._incomplete.any():
            empty = np.append(self._incomplete, False)[rows] * np.uint8(Status.NODATA)
            status = empty if status is None else np.maximum(status, empty)
        return {name: values[rows] for name, values in self.properties.items()}, Reading(units.values, status)
