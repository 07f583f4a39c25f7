"""Text and CSV as SLAMMER and spreadsheets write them: acceleration alone, or after a column of times."""

import re
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration
from regional_hazard.formats.accelerograms.columns import Columns, read_columns, split
from regional_hazard.formats.accelerograms.fields import check_count
from regional_hazard.formats.accelerograms.units import acceleration_units, other_quantity, stated_units

STEP_TOLERANCE = 0.01
"""How far a time may lie from its even place, as a share of the step, beyond the rounding of its digits."""

_VALUE = r"""[\s"=:,;]+(\d*[.,]?\d+(?:e[+-]?\d+)?)"""
_STEP = re.compile(
    r"(?<![a-z])(?:dt|Δt|time[ _]?step|(?:sampl\w+|digiti[sz]ation)[ _]interval)"
    rf"[ _]?[(\[]?(m?)(?:sec|s)?[)\]]?{_VALUE}\s*(ms)?",
    re.IGNORECASE,
)
_SIZE = re.compile(r'\bnpts[\s"=:,;]+(\d{1,12})\b', re.IGNORECASE)
_UNITS = re.compile(
    r"(?:\bunits?(?:\s+of\b|\s*[=:,;\t])|(?<![a-z])acc[a-z]*\.?(?:\s+in\b(?!\s+units)|\s*[(\[]|_))"
    r'[\s"]*([^\s,;)\]"]+)',
    re.IGNORECASE,
)
_PEAK = re.compile(r"\b(peak|max\w*|pga)\b[^,;\n]*", re.IGNORECASE)
_TIME = re.compile(r"\W*(t|time|times|tiempo|tempo|temps|zeit|s|secs?|seconds?)(?![a-z])", re.IGNORECASE)
_INDEX = re.compile(r"\W*(|index|idx|i|n|no|sample|step|row|unnamed.*)\W*", re.IGNORECASE)
_OTHER = re.compile(
    r"(?<![a-z])(?:(vel(?:oc\w*)?)|(dis|displ?|displacements?)|(period|freq\w*))(?![a-z])", re.IGNORECASE
)


def read(path: Path, lines: list[str]) -> list[Channel]:
    table = read_columns(path, lines)
    width = table.values.shape[1]
    names = _names(table)
    notes = "\n".join(line[:500] for line in table.header)
    if size := _SIZE.search(notes):
        check_count(path, len(table.values), int(size[1]))
    if width > 2 and not any(names):
        raise InputError(
            f"{path} has {width} columns without names; write one sample a line, after its time or alone, "
            "or name the columns, as time_s,east_g,north_g"
        )
    time = next((k for k, name in enumerate(names) if width > 1 and _TIME.match(name)), None)
    if time is None and width > 1 and not _column_units(names[0]):
        time = 0
    wanted = [k for k in range(width) if k != time and not (width > 2 and _INDEX.fullmatch(names[k]))]
    others = {k: quantity for k in wanted if (quantity := _quantity(names[k]))}
    if time is not None and _quantity(names[time]) == "a spectrum":
        raise not_acceleration(path, "a spectrum")
    if len(others) == len(wanted):
        raise not_acceleration(path, next(iter(others.values()), "unnamed columns"))
    dt_s = _header_step(notes)
    if time is not None and (step := _column_step(path, table, time, names[time])):
        if dt_s and abs(step - dt_s) > STEP_TOLERANCE * dt_s:
            raise InputError(
                f"{path}: the header gives a time step of {dt_s:g} s, but the times step by {step:g} s"
            )
        dt_s = step
    return [
        Channel(
            table.values[:, k].copy(),
            dt_s,
            _column_units(names[k]) or _header_units(path, notes),
            names[k] if len(wanted) > 1 else "",
        )
        for k in wanted
        if k not in others
    ]


def _names(table: Columns) -> list[str]:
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


def _column_units(name: str) -> str | None:
    if _PEAK.search(name):
        return None
    # In "acceleration in m/s2" the word "in" is not inches, and spells no unit together with the rest.
    return next(filter(None, map(acceleration_units, _unit_texts(name))), None)


def _quantity(name: str) -> str | None:
    if match := _OTHER.search(name):
        return ("velocity", "displacement", "a spectrum")[(match.lastindex or 1) - 1]
    if _column_units(name):
        return None
    return next(filter(None, map(other_quantity, _unit_texts(name))), None)


def _header_units(path: Path, notes: str) -> str | None:
    found = {stated_units(text, path) for text in _UNITS.findall(_PEAK.sub("", notes))} - {None}
    if len(found) > 1:
        raise InputError(f"{path}: the header names several units: {', '.join(sorted(map(str, found)))}")
    return found.pop() if found else None


def _header_step(notes: str) -> float | None:
    match = _STEP.search(notes)
    return float(match[2].replace(",", ".")) / (1000 if match[1] or match[3] else 1) if match else None


def _column_step(path: Path, table: Columns, column: int, name: str) -> float | None:
    """None where the column only numbers the samples."""
    times = table.values[:, column]
    if times.size < 2:
        return None
    steps = np.diff(times)
    if (steps == 1).all() and not _TIME.match(name):
        return None
    step = (times[-1] - times[0]) / steps.size
    if step <= 0 or np.mean(steps > 0) < 0.9:
        raise InputError(
            f"{path}: column {column + 1} should hold times, but does not rise from row to row; "
            "if the times are "
            "rounded, or the column is something else, remove it and give the time step"
        )
    unit = next((10.0**-d for d in range(10) if np.allclose(times, times.round(d), rtol=0, atol=1e-11)), 0.0)
    rounding = min(max(unit, 1e-5 * np.abs(times).max()), 0.3 * step)
    if np.abs(times - times[0] - step * np.arange(times.size)).max() > STEP_TOLERANCE * step + rounding:
        usual = np.median(steps)
        worst = int(np.argmax(np.abs(steps - usual)))
        raise InputError(
            f"{path}, line {table.lines[worst + 1]}: uneven time steps, {steps[worst]:.6g} here against "
            f"{usual:.6g} elsewhere; resample the record at equal steps"
        )
    return float(
        f"{step / (1000 if re.search(r'(?<![a-z])(ms|msec|millis[a-z]*)(?![a-z])', name.lower()) else 1):.9g}"
    )
