"""Tables of delimited text: one reader and one writer for every CSV file."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.delimited import TableLayout, find_layout
from regional_hazard.formats.headings import Headings, converted, stem_of
from regional_hazard.formats.numerals import MISSING, decimal_marks, readings
from regional_hazard.formats.packed import read_bytes
from regional_hazard.formats.text import decode

MAX_TABLE_BYTES = 256 << 20

_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^\s*#')


class Table:
    """Columns go by name, whatever the case and punctuation. Of several aliases the first found is used.

    Numbers come in the unit that the aliases name, whichever the column is in: see `headings`.
    """

    def __init__(self, path: Path, layout: TableLayout) -> None:
        self.path = path
        self._delimiter = layout.delimiter
        self._rows = layout.rows
        names = layout.header.cells
        names = names + [""] * (max((len(row.cells) for row in self._rows), default=0) - len(names))
        self._names = {
            index: name or f"column {index + 1}"
            for index, name in enumerate(names)
            if name or any(self._cells(index))
        }
        self.columns = list(self._names.values())
        self._headings = Headings(self.columns, path)

    def __len__(self) -> int:
        return len(self._rows)

    def place(self, row: int) -> str:
        return f"{self.path}, line {self._rows[row].line}"

    def has(self, *aliases: str) -> bool:
        return self._headings.has(aliases)

    def name(self, *aliases: str) -> str:
        """As the header spells it."""
        return self._names[self._find(aliases)[0]]

    def warn(self, message: str) -> None:
        self._headings.warn(message)

    def text(self, *aliases: str) -> list[str]:
        index, factor = self._find(aliases)
        if factor != 1:
            values = self.numbers(*aliases, allow_empty=True)
            return ["" if np.isnan(value) else f"{value:.12g}" for value in values]
        return [unicodedata.normalize("NFC", cell) for cell in self._cells(index)]

    def copied(self, name: str) -> list[str]:
        """For a comma-separated table of ours: as `text`, but numbers in another notation are rewritten."""
        cells = self.text(name)
        if self._delimiter != ",":
            with suppress(InputError):
                for row, value in enumerate(self.numbers(name, allow_empty=True)):
                    if value == value and not (
                        _PLAIN_NUMBER.fullmatch(cells[row]) and float(cells[row]) == value
                    ):
                        cells[row] = f"{value:.15g}"
        return cells

    def numbers(self, *aliases: str, allow_empty: bool = False) -> np.ndarray:
        """Finite float64 values. With `allow_empty`, NaN stands for an empty cell, NA and the like."""
        index, factor = self._find(aliases)
        return converted(self._as_written(index, allow_empty), factor)

    def _as_written(self, index: int, allow_empty: bool) -> np.ndarray:
        name, cells = self._names[index], self._cells(index)
        values = self._plain_numbers(cells, allow_empty)
        if values is not None:
            return values
        values = np.full(len(cells), np.nan)
        marks: dict[bool, str | None] = {}
        for row, cell in enumerate(cells):
            found = readings(cell)
            if len(set(found.values())) > 1:
                if ("," in cell) not in marks:
                    marks["," in cell] = self._decimal_mark(cells, cell)
                if not (mark := marks["," in cell]):
                    low, high = sorted(found.values(), key=abs)
                    raise InputError(
                        f"{self.place(row)}: {name} is '{cell}', which could be {low:g} or {high:g}; "
                        "write it without a thousands separator, or with a fourth decimal"
                    )
                values[row] = found[mark]
            elif found:
                values[row] = next(iter(found.values()))
            elif cell.casefold() not in MISSING:
                raise InputError(f"{self.place(row)}: {name} is {cell[:60]!r}, not a number")
            elif not allow_empty:
                state = f"'{cell}'" if cell else "empty"
                raise InputError(f"{self.place(row)}: {name} is {state}, and a number is needed")
        return values

    def _cells(self, index: int) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self._rows]

    def _find(self, aliases: Sequence[str]) -> tuple[int, float]:
        """The column, and the factor that converts it."""
        if found := self._headings.find(aliases):
            indices = list(self._names)
            first, *others = (indices[place] for place in found.places)
            for other in others:
                if self._cells(other) != self._cells(first):
                    raise InputError(
                        f"{self.path}: columns {first + 1} and {other + 1} are both named "
                        f"'{self._names[other]}' and differ; rename or remove one"
                    )
            return first, found.factor
        hint = self._headings.advice(aliases)
        shown = ", ".join(name[:40] for name in self.columns[:30]) + (
            ", ..." if len(self.columns) > 30 else ""
        )
        raise InputError(
            f"{self.path} has no column {' or '.join(aliases)}; its columns are {shown}"
            + ("" if hint.startswith("choose from") else f"; {hint}")
        )

    def _plain_numbers(self, cells: list[str], allow_empty: bool) -> np.ndarray | None:
        """The quick way, for a comma-separated column with nothing unusual in it."""
        if self._delimiter != "," or _NOT_PLAIN.search("".join(cells)) or self._has_decimal_commas:
            return None
        try:
            values = np.array([cell or "nan" for cell in cells] if allow_empty else cells, np.float64)
        except ValueError:
            return None
        return None if np.isinf(values).any() else values

    @cached_property
    def _has_decimal_commas(self) -> bool:
        return "," in decimal_marks(cell for row in self._rows for cell in row.cells if "," in cell)

    @cached_property
    def _has_decimal_points(self) -> bool:
        return any("." in decimal_marks(row.cells) for row in self._rows)

    def _decimal_mark(self, column: list[str], cell: str) -> str | None:
        """What the column, or else the table, shows the mark in a cell like 1.250 or 1,250 to be."""
        marks = decimal_marks(column)
        if not marks:
            marks = {
                mark
                for mark, used in ((",", self._has_decimal_commas), (".", self._has_decimal_points))
                if used
            }
        if not marks and self._delimiter != ";" and not any("," in other for other in column):
            return "."
        if len(marks) != 1:
            return None
        (mark,) = marks
        # The other mark is as likely a slip as a thousands separator, unless a spreadsheet had to quote it.
        return mark if mark in cell or (mark == "." and self._delimiter == ",") else None


def read_table(path: Path | str, *, expect: Iterable[str] = (), max_bytes: int = MAX_TABLE_BYTES) -> Table:
    """A table with a header. `expect` lists names that it may have, which tell it from title rows."""
    path = Path(path)
    text = decode(read_bytes(path, max_bytes, (".csv", ".tsv")), path)
    return Table(path, find_layout(path, text, {stem_of(name) for name in expect}))


def write_csv(target: Path | TextIO, columns: Mapping[str, Sequence[Any] | np.ndarray]) -> None:
    """UTF-8, with NaN and None as empty cells, and no text that a spreadsheet would run as a formula."""
    write_csv_parts(target, [columns])


def write_csv_parts(target: Path | TextIO, parts: Iterable[Mapping[str, Sequence[Any] | np.ndarray]]) -> None:
    """As `write_csv`, for a table too large to hold: each part has the same columns, and the next rows."""
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8", newline="") as file:
            write_csv_parts(file, parts)
        return
    header = None
    for columns in parts:
        if header is None:
            header = list(columns)
            target.write(_line(header))
        if list(columns) != header:
            raise ValueError(f"a part has the columns {list(columns)}, and the table {header}")
        target.writelines(map(_line, zip(*columns.values(), strict=True)))


def _line(row: Iterable[Any]) -> str:
    return (",".join(map(_cell, row)) or '""') + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, float | np.floating):
        # The fewest digits that give the value back in its own precision.
        return "" if value != value else str(value)
    text = "" if value is None else str(value)
    start = unicodedata.normalize("NFKC", text.lstrip()[:1])
    if start and start in "=+-@" and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
