"""The names that a model's inputs go by, in a table or as arrays, and the values that they can take."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.model import Need
from regional_hazard.errors import InputError
from regional_hazard.formats.headings import Headings, converted, name_key, stems_and_units
from regional_hazard.quantities import cell_layers, motion, sliding
from regional_hazard.quantities.conversions import UNITS
from regional_hazard.quantities.quantity import Quantity


class Columns(Protocol):
    """Named columns of equal length: a `formats.table.Table`, or `Arrays`."""

    columns: list[str]

    @property
    def path(self) -> Any: ...
    def __len__(self) -> int: ...
    def place(self, row: int) -> str: ...
    def has(self, *aliases: str) -> bool: ...
    def name(self, *aliases: str) -> str: ...
    def warn(self, message: str) -> None: ...
    def text(self, *aliases: str) -> list[str]: ...
    def copied(self, name: str) -> list[str]: ...
    def numbers(self, *aliases: str, allow_empty: bool = False) -> np.ndarray: ...


class Arrays:
    """Arrays or a DataFrame's columns, broadcast together and read like a table."""

    path = "the input"

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self.columns = [str(name) for name in arrays]
        try:
            values = [_unmasked(arrays[name]) for name in arrays]
            self.shape = np.broadcast_shapes(*(value.shape for value in values))
        except ValueError:
            raise InputError(f"the shapes of {', '.join(self.columns)} do not broadcast together") from None
        self._values = values
        self._headings = Headings(self.columns, self.path)

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    def place(self, row: int) -> str:
        return f"element {[int(index) for index in np.unravel_index(row, self.shape or (1,))]}"

    def has(self, *aliases: str) -> bool:
        return self._headings.has(aliases)

    def name(self, *aliases: str) -> str:
        return self.columns[self._find(aliases)[0]]

    def warn(self, message: str) -> None:
        self._headings.warn(message)

    def text(self, *aliases: str) -> list[str]:
        place, factor = self._find(aliases)
        values = self._column(place) if factor == 1 else self.numbers(*aliases, allow_empty=True)
        return ["" if value is None or value != value else str(value) for value in values]

    def copied(self, name: str) -> list[str]:
        return self.text(name)

    def numbers(self, *aliases: str, allow_empty: bool = False) -> np.ndarray:
        place, factor = self._find(aliases)
        try:
            values = self._column(place).astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{aliases[0]} must hold numbers") from None
        for row in np.flatnonzero(np.isinf(values) if allow_empty else ~np.isfinite(values))[:1]:
            raise InputError(f"{self.place(row)}: {aliases[0]} is {values[row]}, and a number is needed")
        return converted(values, factor)

    def _column(self, place: int) -> np.ndarray:
        return np.broadcast_to(self._values[place], self.shape).ravel()

    def _find(self, aliases: tuple[str, ...]) -> tuple[int, float]:
        if found := self._headings.find(aliases):
            return found.places[-1], found.factor
        raise InputError(f"{self.path} has no {' or '.join(aliases)}; {self._headings.advice(aliases)}")


def _unmasked(values: Any) -> np.ndarray:
    """A raster's masked cells hold its nodata value, which must not be taken for a number."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)


@dataclass(frozen=True)
class Column:
    """An input: the names that it goes by, of which the first gives its unit, and the values that it can take."""

    names: tuple[str, ...]
    quantity: Quantity

    def given(self, source: Columns) -> bool:
        return source.has(*self.names)

    def read(self, source: Columns, *, allow_empty: bool = True) -> np.ndarray:
        values = source.numbers(*self.names, allow_empty=allow_empty)
        name = source.name(*self.names)
        for row in np.flatnonzero(self.quantity.impossible(values))[:1]:
            self.quantity.check(f"{source.place(row)}: {name}", values[row])
        question_rows(source, name, self.quantity, values)
        return values


def question_rows(source: Columns, what: str, quantity: Quantity, values: np.ndarray) -> None:
    """One warning for all the rows in which a value is unusual."""
    rows = np.flatnonzero(quantity.unusual(values))
    if rows.size:
        value = values[rows[0]]
        shown = f"{value:.4g} {quantity.unit}".rstrip()
        others = f", and unusual in {rows.size - 1:,} more of {values.size:,} rows" if rows.size > 1 else ""
        source.warn(f"{source.place(rows[0])}: {what} is {shown}{others}; {quantity.doubt(value)}")


KY = Column(("ky_g", "critical_acceleration_g", "ky", "ac_g"), sliding.KY)
PERIOD = Column(("ts_s", "period_s", "t_slope_s", "ts"), sliding.PERIOD)
DEPTH_RATIO = Column(("h_ratio", "depth_ratio"), sliding.DEPTH_RATIO)
HEIGHT = Column(("height_m",), sliding.HEIGHT)
SHEAR_VELOCITY = Column(("vs_mps", "vs_m_s", "vs_slope_mps"), sliding.SHEAR_VELOCITY)
MAGNITUDE = Column(("mag", "magnitude", "mw"), motion.MAGNITUDE)
DISTANCE = Column(("rrup_km", "distance_km", "rrup"), motion.DISTANCE)
VS30 = Column(("vs30_mps", "vs30_m_s", "vs30"), replace(cell_layers.QUANTITIES["vs30_m_s"], unit="m/s"))
RAKE = Column(("rake_deg", "rake"), motion.RAKE)
REVERSE = Column(("reverse",), Quantity(0, 1, "from 0 to 1"))
ALLOWABLE = Column(("allowable_cm",), sliding.ALLOWABLE_DISPLACEMENT)
DISPLACEMENT = Column(("displacement_cm", "d_cm"), sliding.DISPLACEMENT)
ROCK_PGA = Column(("pga_rock_g",), motion.MEASURES["PGA"])
MEASURES = {
    "PGA": Column(("pga_g", "pga"), motion.MEASURES["PGA"]),
    "PGV": Column(("pgv_cmps", "pgv_cm_s", "pgv"), motion.MEASURES["PGV"]),
    "Ia": Column(("ia_mps", "arias_mps", "ia_m_s", "arias_m_s", "ia"), motion.MEASURES["Ia"]),
    "Tm": Column(("tm_s", "mean_period_s", "tm"), motion.MEASURES["Tm"]),
    "D595": Column(("d595_s", "d595"), motion.MEASURES["D595"]),
}
MECHANISM = "mechanism"
ANY_SA = "sa_g"

_COLUMNS = (KY, PERIOD, DEPTH_RATIO, HEIGHT, SHEAR_VELOCITY, MAGNITUDE, DISTANCE, VS30, RAKE, REVERSE)
KNOWN_NAMES = (
    *(
        name
        for column in (*_COLUMNS, ALLOWABLE, DISPLACEMENT, ROCK_PGA, *MEASURES.values())
        for name in column.names
    ),
    MECHANISM,
    ANY_SA,
)

_SPECTRAL = re.compile(r"p?sa(?:_g_at)?_?(\d{1,3}(?:[.p]\d{1,9})?)_?(ts|s)?")
# ShakeMap's psa03 and psa10 are at 0.3 and 1 s, and in % g.
_WITHOUT_ITS_POINT = re.compile(r"psa\d{2,3}|p?sa_?0\d+")
_REVERSE_WORDS = {"reverse", "thrust", "r", "rv", "ro", "rs", "tf", "ts"}
_OTHER_WORDS = {"strike", "strikeslip", "ss", "normal", "n", "nm", "no", "ns", "nf", "dextral", "sinistral"}
_QUALIFIERS = {"oblique", "slip", "left", "right", "lateral", "fault", "faulting"}


@lru_cache(4096)
def measure_of(column: str) -> Need | None:
    """The measure that a column's name stands for, as pga_g, sa_2s_g, psa_g_at_2s, SA(0.3) and sa_1p5ts_g do."""
    stems = (stem for stem, unit in stems_and_units(column) if unit.kind == UNITS["g"].kind)
    for stem in (name_key(column), *stems):
        if (spectral := _SPECTRAL.fullmatch(stem)) and not _WITHOUT_ITS_POINT.fullmatch(stem):
            number = float(spectral[1].replace("p", "."))
            if number == 0:
                return Need("PGA")
            return (
                Need("SA", period_factor=number) if spectral[2] == "ts" else Need("SA", fixed_period_s=number)
            )
    heading = Headings([column], "")
    return next((Need(kind) for kind, known in MEASURES.items() if heading.find(known.names)), None)


def column_of(need: Need, source: Columns | None = None) -> Column:
    """The input that holds a measure; for SA, under whichever spelling `source` has."""
    if need.kind != "SA":
        return ROCK_PGA if need.on_rock and need.kind == "PGA" else MEASURES[need.kind]
    wanted = Need("SA", fixed_period_s=need.fixed_period_s, period_factor=need.period_factor)
    stem = f"{need.period_factor:g}ts" if need.period_factor else f"{need.fixed_period_s:g}s"
    found = [name for name in (source.columns if source is not None else ()) if measure_of(name) == wanted]
    names = (f"sa_{stem.replace('.', 'p')}_g", *found, *([ANY_SA] if need.period_factor else []))
    return Column(tuple(dict.fromkeys(names)), motion.MEASURES["SA"])


def question_measures(source: Columns, kinds: Collection[str]) -> None:
    """A slip of unit that leaves PGV or Arias intensity a possible value still shows in its ratio to PGA.

    `kinds` are the measures in use. A column of PGA serves as the yardstick even where it is not one of them.
    """
    pga_g = _if_usable(source, MEASURES["PGA"])
    with np.errstate(all="ignore"):
        if "PGV" in kinds:
            pgv_cmps = _if_usable(source, MEASURES["PGV"])
            question_rows(source, "PGV / PGA", motion.PGV_PER_PGA, pgv_cmps / pga_g)
            if np.isnan(pga_g).all() and (largest := np.nanmax(pgv_cmps, initial=0)):
                motion.DESIGN_MEASURES["PGV"].question(f"{source.path}: the largest PGV", largest)
        if "Ia" in kinds:
            ratio = _if_usable(source, MEASURES["Ia"]) / pga_g**2
            question_rows(source, "Ia / PGA²", motion.IA_PER_PGA_SQUARED, ratio)


def _if_usable(source: Columns, column: Column) -> np.ndarray:
    """NaN in place of all that is absent, unreadable or zero."""
    try:
        values = source.numbers(*column.names, allow_empty=True)
    except InputError:
        return np.full(len(source), np.nan)
    return np.where(values > 0, values, np.nan)


def is_reverse(rake_deg: ArrayLike) -> np.ndarray:
    """Reverse and reverse-oblique faulting: a rake strictly between 30° and 150°."""
    rake = np.mod(rake_deg, 360.0)
    return (rake > 30) & (rake < 150)


def read_reverse(source: Columns) -> np.ndarray:
    """1 for reverse and reverse-oblique faulting, 0 for any other and NaN where it is not given."""
    if RAKE.given(source):
        rake_deg = RAKE.read(source)
        return np.where(np.isnan(rake_deg), np.nan, is_reverse(rake_deg))
    if REVERSE.given(source):
        return REVERSE.read(source)
    if not source.has(MECHANISM):
        raise InputError(f"{source.path} needs a {MECHANISM} or a rake_deg, and has neither")
    cells = source.text(MECHANISM)
    flags = {"": np.nan}
    for cell in dict.fromkeys(filter(None, cells)):
        words = set(name_key(cell).split("_")) - _QUALIFIERS
        if not words or not words <= _REVERSE_WORDS | _OTHER_WORDS:
            raise InputError(
                f"{source.place(cells.index(cell))}: {MECHANISM} is {cell[:60]!r}; "
                "write strike-slip, normal, reverse, normal-oblique or reverse-oblique"
            )
        flags[cell] = float(bool(words & _REVERSE_WORDS))
    return np.array([flags[cell] for cell in cells])
