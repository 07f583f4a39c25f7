"""Numbers as people write them, with either decimal mark and with or without thousands separators."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—"})

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f'’", " ")
    | dict.fromkeys("dDE", "e")
    | {"\uff0e": ".", "\uff0b": "+"}
)
_LONGEST = 400


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ", "), ",": _grammar(",", ". ")}


def readings(cell: str) -> dict[str, float]:
    """The cell's finite value under each decimal mark that makes sense of it: 1,250 has two, 0,25 one."""
    if len(cell) > _LONGEST:
        return {}
    text = cell.translate(_TYPOGRAPHY).strip()
    values = {}
    for mark, grammar in _GRAMMARS.items():
        match = grammar.fullmatch(text)
        if not match or (match["separator"] and "e" in text):
            continue
        digits = text.replace(match["separator"], "") if match["separator"] else text
        if math.isfinite(value := float(digits.replace(",", "."))):
            values[mark] = value
    return values


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be in use."""
    marked = (readings(cell) for cell in set(cells) if "." in cell or "," in cell)
    return {next(iter(values)) for values in marked if len(values) == 1}
