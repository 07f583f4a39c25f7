"""A table of sliding-block analyses, one a row, with the columns of USGS SLAMMER's verification results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.displacement.inputs import question_rows
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.accelerograms import read_accelerogram
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.headings import name_key
from regional_hazard.formats.table import Table, read_table
from regional_hazard.quantities.motion import DESIGN_MEASURES
from regional_hazard.quantities.sliding import BLOCK, SCALED_PGA
from regional_hazard.records.advice import Advice
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.components import channel_of, describe, vertical_of, warn_if_unlike
from regional_hazard.records.outputs import ABOUT, named_results
from regional_hazard.records.reading import find_record
from regional_hazard.records.slopes import INPUTS, METHODS, SlopeError, Slopes, raised_peak_g

_PROPERTIES = [field.name for field in fields(Slopes)]
_NUMBERS = [*_PROPERTIES, "target_pga_g", "stored_pga_g", "dt_s", "channel"]
_TEXTS = ["record_file", "vertical_file", "method", "soil_model", "units"]
_ALIASES = {"record_file": ("file",), "ky_g": ("ky", "critical_acceleration_g")}
_SOIL_MODELS = {"": None, "linear_elastic": False, "linear": False, "equivalent_linear": True}
_ALWAYS = ("normal_cm", "inverse_cm", "kmax_g", "vs_final_mps", "damping_final")
_RECORDS_AT_ONCE = 64


def run_cases(
    path: Path,
    folder: Path,
    *,
    units: str | None = None,
    dt_s: float | None = None,
    prepare: Callable[[Record], Record] = lambda record: record,
    max_step_s: float | None = None,
    run_out: bool = False,
    runner: Runner | None = None,
) -> dict[str, Any]:
    """The table's own columns and then the results, row for row. Record files are named from `folder`."""
    runner = runner or Runner()
    table = read_table(path, expect=_NUMBERS + _TEXTS)
    cases = _CaseTable(table, folder, units, dt_s, prepare)
    results = {name: np.full(len(table), np.nan, np.float32) for name in _ALWAYS}

    advice = Advice(run_out)
    for (method, names), by_record in cases.grouped().items():
        # Records with like numbers of cases go together, each padded by repeating its last.
        members = sorted(by_record.values(), key=len, reverse=True)
        while members:
            alike = [rows for rows in members[:_RECORDS_AT_ONCE] if 2 * len(rows) > len(members[0])]
            members = members[len(alike) :]
            rows = np.array([rows + rows[-1:] * (len(alike[0]) - len(rows)) for rows in alike])
            slopes = Slopes(**{name: cases.numbers[name][rows] for name in names})
            records, verticals = zip(*(cases.motions[row] for row in rows[:, 0]), strict=True)
            try:
                slides = slide(
                    records,
                    slopes,
                    method,
                    verticals=verticals if any(verticals) else None,
                    max_step_s=max_step_s,
                    run_out=run_out,
                    runner=runner,
                )
            except SlopeError as error:
                raise InputError(f"{table.place(rows.flat[error.index])}: {error}") from None
            for name, values in named_results(slides).items():
                results.setdefault(name, np.full(len(table), np.nan, np.float32))[rows] = values
            advice.note(slides, counted=np.diff(rows, prepend=-1) != 0)
    cases.question()
    advice.warn()
    if "ky_g" in results:
        results["ky_g"] = np.where(
            np.isnan(results["ky_g"]), cases.numbers["ky_g"].astype(np.float32), results["ky_g"]
        )
    found: dict[str, Any] = {name: results[name] for name in ABOUT if name in results}
    found["substeps"] = results["substeps"].astype(int)
    return {name: table.copied(name) for name in table.columns if name_key(name) not in found} | found


class _CaseTable:
    def __init__(
        self,
        table: Table,
        folder: Path,
        units: str | None,
        dt_s: float | None,
        prepare: Callable[[Record], Record],
    ) -> None:
        if not len(table):
            raise InputError(f"{table.path} has no cases")
        self.table = table
        names = {name: (name, *_ALIASES.get(name, ())) for name in _NUMBERS + _TEXTS}
        self.numbers = {
            name: table.numbers(*names[name], allow_empty=True)
            if table.has(*names[name])
            else np.full(len(table), np.nan)
            for name in _NUMBERS
        }
        self.texts = {
            name: table.text(*names[name])
            if name == "record_file" or table.has(*names[name])
            else [""] * len(table)
            for name in _TEXTS
        }
        read = {name: table.name(*names[name]) for name in names if table.has(*names[name])}
        _warn_of_misspelt_columns(table, read)

        @cache
        def channels(name: str, units: str | None, dt_s: float | None) -> list[Record]:
            return [prepare(r) for r in read_accelerogram(find_record(name, folder), units=units, dt_s=dt_s)]

        self.motions: list[tuple[Record, Record | None]] = []
        for row in range(len(table)):
            step = self.numbers["dt_s"][row]
            how = self.texts["units"][row] or units, dt_s if np.isnan(step) else float(step)
            with self._at(row):
                record = self._channel(row, channels(self.texts["record_file"][row], *how))
                vertical_file = self.texts["vertical_file"][row]
                self.motions.append(
                    (record, vertical_of(channels(vertical_file, *how)) if vertical_file else None)
                )
                self._scale(row, record)
        for record, vertical in dict.fromkeys(self.motions):
            if vertical is not None:
                warn_if_unlike(record, vertical)

    @contextmanager
    def _at(self, row: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.table.place(row)}: {error}") from None

    def _channel(self, row: int, channels: list[Record]) -> Record:
        number = self.numbers["channel"][row]
        if np.isnan(number) and len(channels) > 1:
            raise InputError(
                f"{channels[0].file} has channels {describe(channels)}; choose one in a column 'channel'"
            )
        return channel_of(channels, 1 if np.isnan(number) else number)

    def _scale(self, row: int, record: Record) -> None:
        factor, target_g, stored_g = (
            self.numbers[name][row] for name in ("scale_factor", "target_pga_g", "stored_pga_g")
        )
        if np.isnan(factor) and not np.isnan(target_g):
            peak_g = record.pga_g if np.isnan(stored_g) else stored_g
            if not (peak_g > 0 and target_g > 0):
                raise InputError(f"a PGA of {peak_g:g} g cannot be scaled to one of {target_g:g} g")
            self.numbers["scale_factor"][row] = target_g / peak_g

    def question(self) -> None:
        """Warns of values that suggest a slip of unit."""
        for name, quantity in (BLOCK | {"target_pga_g": DESIGN_MEASURES["PGA"]}).items():
            question_rows(self.table, name, quantity, self.numbers[name])
        factor = np.where(np.isnan(self.numbers["target_pga_g"]), self.numbers["scale_factor"], np.nan)
        peaks_g = {record: record.pga_g for record, _ in dict.fromkeys(self.motions)}
        peak_g = raised_peak_g(factor, np.array([peaks_g[record] for record, _ in self.motions]))
        question_rows(self.table, "after scale_factor, the record's peak", SCALED_PGA, peak_g)

    def grouped(self) -> dict[tuple[str, tuple[str, ...]], dict[Any, list[int]]]:
        """Rows by their method and the properties that they give, and then by their records."""
        groups: dict[tuple[str, tuple[str, ...]], dict[Any, list[int]]] = {}
        for row, motion in enumerate(self.motions):
            with self._at(row):
                groups.setdefault(self._kind(row), {}).setdefault(motion, []).append(row)
        return groups

    def _kind(self, row: int) -> tuple[str, tuple[str, ...]]:
        method, soil = (name_key(self.texts[name][row]) for name in ("method", "soil_model"))
        given = [name for name in _PROPERTIES if not np.isnan(self.numbers[name][row])]
        if not method and (self.table.has("method") or not INPUTS["rigid"].issuperset(given)):
            raise InputError(f"the method is missing; choose from {', '.join(METHODS)}")
        method = method or "rigid"
        if method not in METHODS:
            raise InputError(f"unknown method '{method}'; {suggest(method, METHODS)}")
        if self.motions[row][1] is not None and method != "extended":
            raise InputError(f"the {method} method takes no vertical_file; the extended method does")
        # A row is often copied for each method, so properties that a method has no use for are let be.
        names = [name for name in given if name in INPUTS[method]]
        if "height_m" in INPUTS[method]:
            if soil not in _SOIL_MODELS:
                raise InputError(
                    f"unknown soil_model '{soil}'; {suggest(soil, ['linear_elastic', 'equivalent_linear'])}"
                )
            if _SOIL_MODELS[soil] and "reference_strain_percent" not in names:
                raise InputError("an equivalent_linear soil needs reference_strain_percent")
            if _SOIL_MODELS[soil] is False:
                names = [name for name in names if name != "reference_strain_percent"]
        return method, tuple(names)


def _warn_of_misspelt_columns(table: Table, read: dict[str, str]) -> None:
    """Unknown columns are carried through, so a misspelt one would leave its property at the default."""
    absent = [name for name in _NUMBERS + _TEXTS if name not in read]
    known = {
        *_NUMBERS,
        *_TEXTS,
        *map(name_key, read.values()),
        *ABOUT,
        "record",
        "earthquake",
        "pga_g",
        *(a for more in _ALIASES.values() for a in more),
    }
    for column in table.columns:
        if (key := name_key(column)) not in known:
            hint = suggest(key, absent)
            stems = [name for name in absent if name.startswith(f"{key}_")]
            if stems or hint.startswith("did you"):
                hint = f"did you mean '{stems[0]}'?" if stems else hint
                log.warning(f"{table.path}: the column '{column}' plays no part in the analyses; {hint}")
