"""Text and CSV as SLAMMER and spreadsheets write them: acceleration alone, or after a column of times.

A column's name says what it may be, and its values say whether it is: N may number the samples or point north, and T
may be time or transverse.
"""

import re
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms import statements
from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration
from regional_hazard.formats.accelerograms.columns import (
    SampleColumns,
    first_numeric_row,
    read_columns,
    split,
)
from regional_hazard.formats.accelerograms.fields import check_count
from regional_hazard.formats.accelerograms.record import names_vertical
from regional_hazard.formats.accelerograms.statements import FACTOR, PEAK, Units
from regional_hazard.formats.accelerograms.times import STEP_TOLERANCE, even_step, rises
from regional_hazard.formats.accelerograms.units import acceleration_units, other_quantity, scaled_units
from regional_hazard.formats.accelerograms.wrapped import read_wrapped, with_sizes_named

_TIME = re.compile(r"\W*(t|time|times|tiempo|tempo|temps|zeit|s|secs?|seconds?)(?![a-z])", re.IGNORECASE)
_INDEX = re.compile(r"\W*(|index|idx|i|n|no|sample|step|row|unnamed.*)\W*", re.IGNORECASE)
_HORIZONTAL = re.compile(
    r"\W*(a|acc[a-z]*?)?[\s_.-]*(n-?s|e-?w|[nsewxyltr]|north|south|east|west|long[a-z]*|tran[a-z]*|radial|f[np]|h[12]"
    r"|hor[a-z]*[12]?|[ns]\d+[ew]|[behl][ghln][ne12]|(ch|chan|channel|comp|component)[\s_]?\d+)(?![a-z])",
    re.IGNORECASE,
)
_OTHER = re.compile(
    r"(?<![a-z])(?:(vel(?:oc\w*)?)|(dis|displ?|displacements?)|(period|freq\w*))(?![a-z])", re.IGNORECASE
)
_MOST_WORDS_IN_A_NAME = 3


def read(path: Path, lines: list[str], has_given_units: bool) -> list[Channel]:
    lines = with_sizes_named(lines)
    first = first_numeric_row(lines) or 0
    header = [line[:500] for line in lines[:first] if line.strip(' \t",;|')]
    notes = "\n".join(header)
    named = re.findall(r"[^\s,;]+(?:\s*\([^)]*\))?", header[-1].lstrip("#% ")) if header else []
    has_names = len(named) > 1 and all(map(_is_component, named))
    samples = None if has_names else read_wrapped(path, lines, first)
    dt_s, series = (
        (None, [("", samples)]) if samples is not None else _columns(path, read_columns(path, lines))
    )

    if (size := statements.stated_size(notes)) is not None:
        check_count(path, series[0][1].size, size)
    stated_s = statements.stated_step_s(path, notes)
    if dt_s and stated_s and abs(dt_s - stated_s) > STEP_TOLERANCE * stated_s:
        raise InputError(
            f"{path}: the header gives a time step of {stated_s:g} s, but the times step by {dt_s:g} s"
        )
    scale, channels = statements.stated_scale(path, notes), []
    for name, values in series:
        units = _column_units(path, name) or statements.header_units(path, notes)
        if units.unclear:
            doubt = (
                f"{path}: the units '{units.unclear}' hold a factor that could multiply or divide the samples"
            )
            if not has_given_units:
                raise InputError(f"{doubt}; give --units for the samples as they stand")
            log.warning(f"{doubt}; --units is used, for the samples as they stand")
        _question_first_sample(path, values)
        component = name if len(series) > 1 else _lone_component(name, notes)
        channels.append(Channel(values * (scale * units.scale), dt_s or stated_s, units.name, component))
    return channels


def _lone_component(name: str, notes: str) -> str:
    """A single column's name is kept only where it matters, since it may be a title."""
    is_vertical = len(name.split()) <= _MOST_WORDS_IN_A_NAME and names_vertical(name)
    return name if is_vertical else statements.stated_component(notes)


def _question_first_sample(path: Path, values: np.ndarray) -> None:
    if values.size > 10 and abs(values[0]) > 2 * np.abs(values[1:]).max() > 0:
        log.warning(
            f"{path}: the first sample, {values[0]:g}, is by far the largest; it may belong to a header"
        )


def _is_component(name: str) -> bool:
    return bool(_HORIZONTAL.match(name)) or names_vertical(name)


def _columns(path: Path, table: SampleColumns) -> tuple[float | None, list[tuple[str, np.ndarray]]]:
    """The step of any column of times, and each column of acceleration with its name."""
    width, names = table.values.shape[1], _names(table)
    if width > 2 and not any(names):
        raise InputError(
            f"{path} has {width} columns without names; write one sample a line, after its time or alone, "
            "or name the columns, as time_s,east_g,north_g"
        )
    time = _time_column(path, table, names) if width > 1 else None
    indices = [
        k for k in range(width) if width > 2 and _INDEX.fullmatch(names[k]) and _counts_up(table.values[:, k])
    ]
    wanted = [k for k in range(width) if k != time and k not in indices]
    others = {k: quantity for k in wanted if (quantity := _quantity(path, names[k]))}
    if time is not None and _quantity(path, names[time]) == "a spectrum":
        raise not_acceleration(path, "a spectrum")
    if len(others) == len(wanted):
        raise not_acceleration(path, next(iter(others.values()), "unnamed columns"))
    dt_s = None if time is None else _column_step(path, table, time, names[time])
    return dt_s, [(names[k], table.values[:, k]) for k in wanted if k not in others]


def _time_column(path: Path, table: SampleColumns, names: list[str]) -> int | None:
    """Or one that numbers the samples, in the place of times."""
    are_components = all(map(_is_component, names[1:]))
    for k, name in enumerate(names):
        if _TIME.match(name) and (rises(table.values[:, k]) or not (are_components and _is_component(name))):
            return k
    is_component = are_components and _is_component(names[0]) and not rises(table.values[:, 0])
    return None if is_component or _column_units(path, names[0]) else 0


def _counts_up(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all() and (np.diff(values) > 0).all())


def _names(table: SampleColumns) -> list[str]:
    """From the last line of the header, or from the last two where the last has only units."""

    def cells(line: str) -> list[str]:
        line = re.sub(r'^\s*("?)[#%!/]+ *', r"\1", line)
        if table.positions == [0]:
            return [line.strip(' \t",;')]
        for delimiter in dict.fromkeys([table.delimiter or "\t", ",", ";", "\t"]):
            found = [cell.strip() for cell in split(line, delimiter)]
            if len(found) > table.positions[-1]:
                return [found[k] for k in table.positions]
        for found in (re.split(r"\s{2,}|\t", line.strip()), re.split(r"\s+(?![\s(\[])", line.strip())):
            if len(found) == len(table.positions):
                return found
        return []

    above, last = (cells(line) if line else [] for line in ["", "", *table.header][-2:])
    if above and last and (acceleration_units(last[-1]) or other_quantity(last[-1])):
        return [f"{name} ({units.strip('()[]')})" for name, units in zip(above, last, strict=True)]
    if not last or any(re.search("[=:]", name) for name in last):
        return [""] * len(table.positions)
    return last


def _unit_texts(name: str) -> list[str]:
    if brackets := re.findall(r"[(\[]([^()\[\]]*)[)\]]", name):
        return brackets
    if re.search(r"\d\s+\w+$|[*×]", name):
        return []
    words = re.split(r"[\s_,]+", name.strip())
    return [" ".join(words[start:]) for start in range(max(0, len(words) - 4), len(words))]


def _column_units(path: Path, name: str) -> Units | None:
    if PEAK.search(name):
        return None
    # In "acceleration in m/s2" the word "in" is not inches, and spells no unit together with the rest.
    for text in _unit_texts(name):
        if not other_quantity(text) and (units := scaled_units(text, path)):
            before, _, after = name.rpartition(text)
            has_factor = FACTOR.match(after) or re.search(r"([*×]\s*[\d.]+|x\s*10+|10\^\S+)[\s(\[]*$", before)
            return Units(unclear=name) if has_factor else Units(*units)
    return None


def _quantity(path: Path, name: str) -> str | None:
    if match := _OTHER.search(name):
        return ("velocity", "displacement", "a spectrum")[(match.lastindex or 1) - 1]
    if _column_units(path, name):
        return None
    return next(filter(None, map(other_quantity, _unit_texts(name))), None)


def _column_step(path: Path, table: SampleColumns, column: int, name: str) -> float | None:
    """None where the column only numbers the samples."""
    times = table.values[:, column]
    if times.size < 2 or ((np.diff(times) == 1).all() and not _TIME.match(name)):
        return None
    if not rises(times):
        raise InputError(
            f"{path}: column {column + 1} should hold times, but does not rise from row to row; if the times are "
            "rounded, or the column is something else, remove it and give the time step"
        )
    if any(FACTOR.match(name, at) for at in range(1, len(name[:100]))):
        raise InputError(f"{path}: the times are named '{name[:60]}', with a factor; write them in seconds")
    step = even_step(times, lambda row: f"{path}, line {table.lines[row]}")
    return float(f"{step * statements.seconds_in(name):.9g}")
