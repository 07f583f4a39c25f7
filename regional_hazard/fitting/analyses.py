"""Displacements to fit, with what is known of each one's slope, record and earthquake."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypedDict

import numpy as np

from regional_hazard.displacement import inputs
from regional_hazard.displacement.cases import read_period_s
from regional_hazard.displacement.inputs import Arrays, Column, Columns
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.headings import converted, name_key, stated_unit
from regional_hazard.formats.numerals import readings
from regional_hazard.formats.table import read_table
from regional_hazard.quantities import sliding
from regional_hazard.quantities.conversions import UNITS
from regional_hazard.quantities.quantity import Quantity

TableSource = Any
"""A CSV file's path, a DataFrame, or a mapping of column names to arrays."""

FILE = ("file", "record_file")
EARTHQUAKE = ("earthquake", "event", "event_id", "earthquake_id", "eqid")
SET = "set"
DISPLACEMENT = replace(inputs.DISPLACEMENT, names=(*inputs.DISPLACEMENT.names, "dmax_cm", "d_max_cm"))

_WIDE = re.compile(r"d_cm_at_(\d{1,3}(?:[._p]\d{1,12})?)_?(g|percent_g)")
_EXPECTED = (*inputs.KNOWN_NAMES, *FILE, *EARTHQUAKE, *DISPLACEMENT.names)
_SCALE = Column(("scale_factor",), Quantity())


@dataclass(frozen=True)
class _Part:
    """One table of displacements, and for it and each table joined to it, the row of every analysis."""

    name: str
    tables: tuple[tuple[Columns, np.ndarray], ...]
    displacement_cm: np.ndarray
    ky_g: np.ndarray

    def take(self, kept: np.ndarray) -> "_Part":
        tables = tuple((table, rows[kept]) for table, rows in self.tables)
        return _Part(self.name, tables, self.displacement_cm[kept], self.ky_g[kept])

    def read(self, names: Sequence[str], reader: Callable[[Columns], Any], default: Any) -> np.ndarray:
        for table, rows in self.tables:
            if table.has(*names):
                return np.asarray(reader(table))[rows]
        return np.full(len(self.ky_g), default)


@dataclass(frozen=True)
class Analyses:
    """A row for each analysis. A column comes from the first table that has it, and is NaN where none has."""

    parts: tuple[_Part, ...]

    def __len__(self) -> int:
        return len(self.displacement_cm)

    @property
    def origin(self) -> str:
        return ", ".join(Path(str(part.tables[0][0].path)).name for part in self.parts)

    @property
    def columns(self) -> list[str]:
        names = (name for part in self.parts for table, _ in part.tables for name in table.columns)
        return list({name_key(name): name for name in names if not _WIDE.fullmatch(name_key(name))}.values())

    @property
    def displacement_cm(self) -> np.ndarray:
        return np.concatenate([part.displacement_cm for part in self.parts])

    @property
    def ky_g(self) -> np.ndarray:
        return np.concatenate([part.ky_g for part in self.parts])

    @property
    def period_s(self) -> np.ndarray:
        """0 for a rigid block."""

        def reader(table: Columns) -> np.ndarray:
            found = read_period_s(table)
            return np.zeros(len(table)) if found is None else found

        period_s = self.read((*inputs.PERIOD.names, *inputs.HEIGHT.names), reader, 0.0)
        return np.where(np.char.lower(self.text("method")) == "rigid", 0.0, period_s)

    @property
    def records(self) -> np.ndarray:
        """What tells one input motion from another; empty where the tables do not say."""
        keys = [self.text(*FILE, "record"), *map(self.text, (EARTHQUAKE[0], "channel", *_SCALE.names))]
        return np.array(["|".join(key) if key[0] else "" for key in zip(*keys, strict=True)])

    def has(self, *names: str) -> bool:
        return any(table.has(*names) for part in self.parts for table, _ in part.tables)

    def require(self, *names: str) -> None:
        if not self.has(*names):
            hint = suggest(names[0], self.columns)
            hint = hint if hint.startswith("did you") else "add it, or join a table that has it"
            raise InputError(f"{self.origin} has no column {' or '.join(names)}; {hint}")

    def read(
        self, names: Sequence[str], reader: Callable[[Columns], Any], default: Any = np.nan
    ) -> np.ndarray:
        return np.concatenate([part.read(names, reader, default) for part in self.parts])

    def values(self, column: Column) -> np.ndarray:
        return self.read(column.names, column.read)

    def text(self, *names: str) -> np.ndarray:
        defaults = [part.name if names == (SET,) else "" for part in self.parts]
        pairs = zip(self.parts, defaults, strict=True)
        return np.concatenate([part.read(names, lambda table: table.text(*names), d) for part, d in pairs])

    def take(self, kept: np.ndarray) -> "Analyses":
        masks = np.split(kept, np.cumsum([len(part.ky_g) for part in self.parts])[:-1])
        return Analyses(tuple(part.take(mask) for part, mask in zip(self.parts, masks, strict=True)))

    def complete(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """The rows that have a value in each of these, with a warning about the others."""
        kept = np.ones(len(self), bool)
        for name, values in columns.items():
            lacking = values == "" if values.dtype.kind == "U" else np.isnan(values)
            if lacking.any():
                log.warning(f"{lacking.sum()} of {len(self)} analyses have no {name}, and are left out")
            kept &= ~lacking
        return kept


class AnalysisOptions(TypedDict, total=False):
    """The keywords of `read_analyses`, which every fit passes on."""

    measures: TableSource | None
    metadata: TableSource | None
    displacement: str | None
    ky_g: Iterable[float]
    where: Mapping[str, str | float] | None


def read_analyses(
    tables: TableSource | Sequence[TableSource],
    *,
    measures: TableSource | None = None,
    metadata: TableSource | None = None,
    displacement: str | None = None,
    ky_g: Iterable[float] = (),
    where: Mapping[str, str | float] | None = None,
) -> Analyses:
    """Tables of displacements, with `measures` and `metadata` joined to them by file and channel.

    Displacements in cm are in the column `displacement`, by default displacement_cm, or else in a column like
    d_cm_at_0.1g for each critical acceleration. `ky_g` and `where` keep only the analyses with these values.
    """
    joined = [open_table(source) for source in (measures, metadata) if source is not None]
    opened = [open_table(source) for source in (tables if isinstance(tables, list | tuple) else [tables])]
    if not opened:
        raise InputError("there is no table to fit")
    stems = [Path(str(table.path)).stem for table in opened]
    names = stems if len(set(stems)) == len(stems) else [f"{stem} {n}" for n, stem in enumerate(stems, 1)]
    analyses = Analyses(tuple(_part(*pair, joined, displacement) for pair in zip(names, opened, strict=True)))
    if wanted := [float(value) for value in np.atleast_1d(np.asarray(ky_g, float))]:
        matches = np.isclose(analyses.ky_g[:, None], wanted, rtol=1e-4, atol=0)
        for absent in np.array(wanted)[~matches.any(axis=0)]:
            present = ", ".join(f"{value:g}" for value in np.unique(analyses.ky_g)[:20])
            raise InputError(f"{analyses.origin} has no analysis at ky = {absent:g} g; it has {present}")
        analyses = analyses.take(matches.sum(axis=1) > 0)
    for column, value in (where or {}).items():
        analyses = analyses.take(_matching(analyses, column, str(value)))
    return analyses.take(analyses.complete({"displacement": analyses.displacement_cm}))


def open_table(source: TableSource) -> Columns:
    table = read_table(source, expect=_EXPECTED) if isinstance(source, str | Path) else Arrays(source)
    if not len(table):
        raise InputError(f"{table.path} has no rows")
    return table


def _part(name: str, table: Columns, joined: list[Columns], column: str | None) -> _Part:
    rows = np.arange(len(table))
    wide = {name: match for name in table.columns if (match := _WIDE.fullmatch(name_key(name)))}
    if column is None and wide and not DISPLACEMENT.given(table):
        levels = [
            sliding.KY.check(f"{table.path}: ky in {c}", _ky_g_of(*k.groups())) for c, k in wide.items()
        ]
        displacement_cm = np.concatenate([replace(DISPLACEMENT, names=(name,)).read(table) for name in wide])
        ky_g, rows = np.repeat(levels, len(table)), np.tile(rows, len(wide))
    else:
        displacement_cm = _read_displacement_cm(table, column)
        ky_g = inputs.KY.read(table) if inputs.KY.given(table) else np.full(len(table), np.nan)
    tables = ((table, rows), *((other, join_rows(table, other)[rows]) for other in joined))
    for place, (other, matched) in enumerate(tables[1:], 1):
        if not any(inputs.MEASURES["PGA"].given(earlier) for earlier, _ in tables[:place]):
            _check_scales(table, rows, other, matched)
    for source, _ in tables:
        inputs.question_measures(source, inputs.MEASURES)
    return _Part(name, tables, displacement_cm, ky_g)


def _ky_g_of(number: str, unit: str) -> float:
    return float(re.sub("[_p]", ".", number)) / round(UNITS["g"].size / UNITS[unit].size)


def _read_displacement_cm(table: Columns, column: str | None) -> np.ndarray:
    if column is None:
        return DISPLACEMENT.read(table)
    values, cm = replace(DISPLACEMENT, names=(column,)).read(table), UNITS["cm"]
    # Such a name may end in something else that looks like a unit, as d_at_0.1_g does.
    unit = stated_unit(column) or cm
    return converted(values, unit.size / cm.size) if unit.kind == cm.kind else values


def join_rows(table: Columns, other: Columns) -> np.ndarray:
    """For each row of `table`, the row of `other` with its file: by the whole path, or else by the name."""
    names = FILE if table.has(*FILE) and other.has(*FILE) else ("record",)
    if not (table.has(*names) and other.has(*names)):
        raise InputError(f"to be joined, {table.path} and {other.path} both need a column file, or record")
    by_channel = table.has("channel") and other.has("channel")

    def keys(source: Columns) -> list[tuple[tuple[str, str], tuple[str, str]]]:
        channels = source.text("channel") if by_channel else [""] * len(source)
        pairs = zip(source.text(*names), channels, strict=True)
        return [((file, channel), (PureWindowsPath(file).name, channel)) for file, channel in pairs]

    by_path: dict[tuple[str, str], list[int]] = {}
    by_name: dict[tuple[str, str], list[int]] = {}
    for row, (whole, short) in enumerate(keys(other)):
        by_path.setdefault(whole, []).append(row)
        by_name.setdefault(short, []).append(row)
    matched = []
    for row, (whole, short) in enumerate(keys(table)):
        found = by_path.get(whole) or by_name.get(short, [])
        if len(found) != 1:
            channel = f", channel {whole[1]}," if by_channel else ""
            count = f"{len(found)} rows" if found else "no row"
            raise InputError(f"{table.place(row)}: '{whole[0]}'{channel} has {count} in {other.path}")
        matched.append(found[0])
    return np.array(matched)


def _check_scales(table: Columns, rows: np.ndarray, other: Columns, matched: np.ndarray) -> None:
    """The measures of a record as it was recorded do not describe an analysis that scaled it."""
    if not any(map(inputs.measure_of, other.columns)):
        return
    ours, theirs = (
        np.nan_to_num(np.abs(_SCALE.read(t)), nan=1)[r] if _SCALE.given(t) else np.ones(len(r))
        for t, r in ((table, rows), (other, matched))
    )
    for index in np.flatnonzero(~np.isclose(ours, theirs, rtol=1e-3))[:1]:
        raise InputError(
            f"{table.place(rows[index])}: the record was scaled by {ours[index]:g}, but by "
            f"{theirs[index]:g} for its measures in {other.path}; scale both alike"
        )


def _matching(analyses: Analyses, column: str, value: str) -> np.ndarray:
    if name_key(column) != SET:
        analyses.require(column)
    cells = analyses.text(name_key(column) if name_key(column) == SET else column)
    present, numbers = [str(cell) for cell in np.unique(cells)], set(readings(value).values())
    same = [c for c in present if c.casefold() == value.casefold() or numbers & set(readings(c).values())]
    if not same:
        raise InputError(f"no analysis has {column} = {value}; the values are {', '.join(present[:20])}")
    return np.isin(cells, same)
