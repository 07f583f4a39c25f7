"""What the free text above a record's numbers says of its step, units and scale.

An expression is read whole or not at all: 1/200 is not 1, and "g × 10" is not g.
"""

import re
from pathlib import Path
from typing import NamedTuple

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms.units import acceleration_units, other_quantity, scaled_units

PEAK = re.compile(r"\b(peak|max\w*|pga)\b[^,;\n]*", re.IGNORECASE)
# Whether the samples have been multiplied by such a factor, or are to be, the file does not say.
FACTOR = re.compile(
    r"[\s()\[\]]*(?:[*×·/]\s*[\d.]|x\s*(?:10|1e|0?\.\d)|10\s*(?:\^|\*\*|⁻)|e[+-]\d)", re.IGNORECASE
)

_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis[a-z]*": 1e-3,
    "[uµμ]s|usecs?|micros[a-z]*": 1e-6,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
}
_TIME_UNIT = f"(?:{'|'.join(_SECONDS)})(?![a-z])"
_NUMBER = r"\d*[.,]?\d+(?:e[+-]?\d+)?"
_VALUE = rf"""[\s"=:,;]+(?P<value>{_NUMBER})\.?(?: */ *(?P<divisor>{_NUMBER}))?(?P<rest>[^\n]*)"""
_STEP = re.compile(
    r"(?<![a-z])(?:dt|Δt|time[ _]?(?:step|increment)|(?:sampl\w+|digiti[sz]ation)[ _]interval)"
    rf"[ _]?[(\[]?(?P<unit>{_TIME_UNIT})?[)\]]?{_VALUE}",
    re.IGNORECASE,
)
_RATE = re.compile(
    rf"(?<![a-z])(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq\w*?))[ _]?[(\[]?(?P<unit>hz|sps)?[)\]]?{_VALUE}",
    re.IGNORECASE,
)
_SCALE = re.compile(rf"(?<![a-z])(?:scal(?:e|ing)[ _]?factor|multiplier){_VALUE}", re.IGNORECASE)
_SIZE = re.compile(r'\bnpts[\s"=:,;]+(\d{1,12})\b', re.IGNORECASE)
_COMPONENT = re.compile(
    r'(?<![a-z])(?:component|orientation|direction|channel)"?\s*[=:]\s*"?([^\s,;"]{1,20})', re.I
)
_UNITS = re.compile(
    r"(?:\bunits?(?:\s+of\b|\s*[=:,;\t])|(?<![a-z])acc[a-z]*\.?(?:\s+in\b(?!\s+units)|\s*[(\[]|_))"
    r'[\s"]*(?=([^,;"\t\n]{1,60}))',
    re.IGNORECASE,
)
_MOST_UNIT_WORDS = 5


class Units(NamedTuple):
    name: str | None = None
    scale: float = 1.0
    unclear: str = ""
    """An expression of units that is not understood."""


def seconds_in(text: str) -> float:
    """Of the unit of time that a column's name gives; without one, a second."""
    found = (
        size
        for unit, size in reversed(_SECONDS.items())
        if re.search(f"(?<![a-z:])(?:{unit})(?![a-z:])", text.lower())
    )
    return next(found, 1.0)


def stated_size(notes: str) -> int | None:
    return int(size[1]) if (size := _SIZE.search(notes)) else None


def stated_component(notes: str) -> str:
    return found[1] if (found := _COMPONENT.search(notes)) else ""


def stated_step_s(path: Path, notes: str) -> float | None:
    if step := _STEP.search(notes):
        after = re.match(rf" *[(\[]?({_TIME_UNIT}|hz)", step["rest"], re.IGNORECASE)
        unit = after[1] if after else step["unit"] or ""
        return 1 / _value(path, step) if unit.lower() == "hz" else _value(path, step) * seconds_in(unit)
    rate = _RATE.search(notes)
    # A "sampling rate" without its unit is as often a step.
    if rate and (rate["unit"] or re.match(r" *(hz|sps|samples)", rate["rest"], re.IGNORECASE)):
        return 1 / _value(path, rate)
    return None


def stated_scale(path: Path, notes: str) -> float:
    found = _SCALE.search(notes)
    if not found or re.search(
        r"applied|already|scaled", notes[notes.rfind("\n", 0, found.start()) + 1 : found.end()], re.I
    ):
        return 1.0
    if (scale := _value(path, found)) != 1:
        log.warning(
            f"{path}: the samples are multiplied by the header's scale factor, {scale:g}; "
            'if they already were, write "applied" after it'
        )
    return scale


def _value(path: Path, match: re.Match[str]) -> float:
    value, divisor = (float((match[key] or "1").replace(",", ".")) for key in ("value", "divisor"))
    if FACTOR.match(match["rest"]) or re.match(r" *\^|\(", match["rest"]) or not (value and divisor):
        raise InputError(
            f"{path}: '{match[0][:60].strip()}' is not understood; write one plain number above 0"
        )
    return value / divisor


def header_units(path: Path, notes: str) -> Units:
    found = {_leading_units(path, text) for text in _UNITS.findall(PEAK.sub("", notes))} - {Units()}
    if unclear := sorted(units.unclear for units in found if units.unclear):
        return Units(unclear=unclear[0])
    if len(found) > 1:
        names = (f"{units.name}" + (f" × {units.scale:g}" if units.scale != 1 else "") for units in found)
        raise InputError(f"{path}: the header names several units: {', '.join(sorted(names))}")
    return found.pop() if found else Units()


def _leading_units(path: Path, text: str) -> Units:
    """The longest run of its first words that spells a unit."""
    ends = [
        word.end()
        for word in re.finditer(r"[^\s)\]]+", text.partition(")")[0].partition("]")[0])
        if re.search(r"\w", word[0])
    ]
    for end in reversed(ends[:_MOST_UNIT_WORDS]):
        words = text[:end]
        if acceleration_units(words.rpartition("/")[0]) or acceleration_units(words) or other_quantity(words):
            if (units := scaled_units(words, path)) and not FACTOR.match(text, end):
                return Units(*units)
            if units:
                return Units(unclear=text.strip())
    has_factor = re.match(r"\s*(\d|\.\d|[x×*]\s*\d)", text) or re.match(
        r"[a-z/^²2]+[*×]\s*\d", text, re.IGNORECASE
    )
    is_unit = any(acceleration_units(word) for word in re.split(r"[\s*×)\]]+", text))
    return Units(unclear=text.strip()) if has_factor and is_unit else Units()
