"""A table's column names, and the units that they state.

A reader asks for a column by its aliases, and the first that ends in a unit, as pga_g does, gives the unit that it
wants. A column of the same name in another unit of that kind, such as "PGA (%g)", is converted.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from regional_hazard.errors import log, suggest
from regional_hazard.quantities.conversions import FRACTION, UNITS, Unit

# These signs are units, and must outlast the punctuation. Keyboards offer three degree signs.
_SIGNS = str.maketrans(
    dict.fromkeys("%％٪", " percent ") | dict.fromkeys("°º˚", " deg ") | {"‰": " permille "}
)
_LONGEST_UNIT_WORDS = 4
_BRACKETED = re.compile(r"(.+)[(\[]([^\d()\[\]]+[23]?)[)\]]\W*")


@lru_cache(1 << 16)
def name_key(name: str) -> str:
    """A column's name without case and punctuation: "PGA (g)" gives pga_g, and "PGA (%g)" pga_percent_g."""
    text = unicodedata.normalize("NFKC", name.translate(_SIGNS)).casefold()
    return "_".join(re.findall(r"(?:[^\W_]|(?<=\d)\.(?=\d))+", text))


@lru_cache(1 << 16)
def stems_and_units(name: str) -> tuple[tuple[str, Unit], ...]:
    """Each way to read a name as a stem and a unit, the longest unit first: vs_m_s is vs in m/s, or vs_m in s."""
    words = name_key(name).split("_")
    found = []
    for cut in range(max(1, len(words) - _LONGEST_UNIT_WORDS), len(words)):
        if unit := UNITS.get("_".join(words[cut:])):
            stem = "_".join(words[:cut])
            found += [(each, unit) for each in dict.fromkeys([stem, stem.removesuffix("_in")])]
    return tuple(found)


def stated_unit(name: str) -> Unit | None:
    return next((unit for _, unit in stems_and_units(name)), None)


def stem_of(name: str) -> str:
    """The name without its unit. One letter alone says too little: D (m) may be a depth or a displacement."""
    return next((stem for stem, _ in stems_and_units(name)[:1] if len(stem) > 1), name_key(name))


def converted(values: np.ndarray, factor: float) -> np.ndarray:
    """Rounded, so that 35 % g is the very number that 0.35 g is, and 100 % does not pass a limit of 1."""
    if factor == 1:
        return values
    with np.errstate(over="ignore"):
        largest = np.finfo(float).max / 2
        return np.array([float(f"{value:.14g}") for value in np.clip(values * factor, -largest, largest)])


class Found(NamedTuple):
    places: list[int]
    """Of the columns with that name."""
    factor: float
    """Turns their values into the unit that was asked for."""


class Headings:
    def __init__(self, names: Sequence[str], origin: object) -> None:
        self._names, self._origin = names, origin
        self._said: set[str] = set()
        self._by_key: dict[str, list[int]] = {}
        self._by_stem: dict[str, list[tuple[int, Unit | str]]] = {}
        """With the unit, or else what stands in brackets in its place."""
        for place, name in enumerate(names):
            self._by_key.setdefault(name_key(name), []).append(place)
            for stem, unit in stems_and_units(name):
                self._by_stem.setdefault(stem, []).append((place, unit))
            if not stems_and_units(name) and (bracketed := _BRACKETED.fullmatch(name[:200])):
                self._by_stem.setdefault(name_key(bracketed[1]), []).append((place, name_key(bracketed[2])))

    def find(self, aliases: Sequence[str]) -> Found | None:
        """The first alias that is there as it stands, or else the first that is there in another unit."""
        wanted = next(filter(None, map(stated_unit, aliases)), None)
        for alias in aliases:
            if places := self._by_key.get(name_key(alias)):
                exact = [place for place in places if self._names[place].casefold() == alias.casefold()]
                return Found(exact or places, _factor(stated_unit(alias), wanted) or 1.0)
        for alias, stem, place, unit in self._namesakes(aliases):
            if isinstance(unit, str):
                factor = 1.0 if unit in aliases and stem in aliases else None  # as in Magnitude (Mw)
            elif stem == name_key(alias) and stated_unit(alias) not in (None, unit, FRACTION):
                factor = None  # as in pga_g (gal), which contradicts itself
            else:
                factor = _factor(unit, wanted)
            if factor:
                return Found(self._by_key[name_key(self._names[place])], factor)
        return None

    def has(self, aliases: Sequence[str]) -> bool:
        """A column that is there in a unit that cannot be used is named, lest a default replace it unnoticed."""
        if self.find(aliases):
            return True
        if reason := self._why_unread(aliases):
            self.warn(f"{self._origin}: {reason}")
        return False

    def advice(self, aliases: Sequence[str]) -> str:
        """The end of the message about a column that was not found."""
        return self._why_unread(aliases) or suggest(aliases[0], self._names)

    def warn(self, message: str) -> None:
        """Once, however often a column is read."""
        if message not in self._said:
            self._said.add(message)
            log.warning(message)

    def _namesakes(self, aliases: Sequence[str]) -> Iterator[tuple[str, str, int, Unit | str]]:
        for alias in aliases:
            for stem in dict.fromkeys([stem_of(alias), name_key(alias)]):
                for place, unit in self._by_stem.get(stem, ()):
                    yield alias, stem, place, unit

    def _why_unread(self, aliases: Sequence[str]) -> str:
        for alias, stem, place, _ in self._namesakes(aliases):
            # "Depth (m)" is no attempt at depth_ratio.
            if stated_unit(alias) != FRACTION or stem == name_key(alias):
                wanted = next(filter(stated_unit, aliases), aliases[0])
                return (
                    f"the column '{self._names[place]}' is not read, since its unit cannot be converted to "
                    f"that of {wanted}; if that is what it holds, name it {wanted}"
                )
        return ""


def _factor(unit: Unit | None, wanted: Unit | None) -> float | None:
    """A name without a unit is that of a plain number, or of a coordinate, which may be in degrees."""
    if wanted is None:
        wanted = unit if unit == UNITS["deg"] else FRACTION
    return unit.size / wanted.size if unit and wanted and unit.kind == wanted.kind else None
