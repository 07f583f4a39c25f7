"""The names that a model's inputs go by, in a table or as arrays, and the values that they can take."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.model import Need
from regional_hazard.errors import InputError, suggest
from regional_hazard.formats.delimited import name_key


class Columns(Protocol):
    """Named columns of equal length: a `formats.table.Table`, or `Arrays`."""

    columns: list[str]

    @property
    def path(self) -> Any: ...
    def __len__(self) -> int: ...
    def place(self, row: int) -> str: ...
    def has(self, *aliases: str) -> bool: ...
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
        self._values = dict(zip(map(name_key, self.columns), values, strict=True))

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    def place(self, row: int) -> str:
        return f"element {[int(index) for index in np.unravel_index(row, self.shape or (1,))]}"

    def has(self, *aliases: str) -> bool:
        return any(name_key(alias) in self._values for alias in aliases)

    def text(self, *aliases: str) -> list[str]:
        return ["" if value is None or value != value else str(value) for value in self._find(aliases)]

    def copied(self, name: str) -> list[str]:
        return self.text(name)

    def numbers(self, *aliases: str, allow_empty: bool = False) -> np.ndarray:
        found = self._find(aliases)
        try:
            values = found.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{aliases[0]} must hold numbers") from None
        for row in np.flatnonzero(np.isinf(values) if allow_empty else ~np.isfinite(values))[:1]:
            raise InputError(f"{self.place(row)}: {aliases[0]} is {values[row]}, and a number is needed")
        return values

    def _find(self, aliases: tuple[str, ...]) -> np.ndarray:
        for alias in aliases:
            if name_key(alias) in self._values:
                return np.broadcast_to(self._values[name_key(alias)], self.shape).ravel()
        raise InputError(f"{self.path} has no {' or '.join(aliases)}; {suggest(aliases[0], self.columns)}")


def _unmasked(values: Any) -> np.ndarray:
    """A raster's masked cells hold its nodata value, which must not be taken for a number."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)


@dataclass(frozen=True)
class Quantity:
    """An input. Its limits are those of the possible, and catch wrong units and nodata codes."""

    names: tuple[str, ...]
    unit: str
    low: float
    high: float
    above_low: bool = False

    def given(self, source: Columns) -> bool:
        return source.has(*self.names)

    def read(self, source: Columns, *, allow_empty: bool = True) -> np.ndarray:
        values = source.numbers(*self.names, allow_empty=allow_empty)
        for row in np.flatnonzero(self._impossible(values))[:1]:
            name = next(name for name in self.names if source.has(name))
            self.check(values[row], f"{source.place(row)}: {name}")
        return values

    def check(self, value: float, what: str) -> float:
        if np.isnan(value) or self._impossible(np.float64(value)):
            least = "above" if self.above_low else "at least"
            limits = f"{least} {self.low:g} and at most {self.high:g} {self.unit}".rstrip()
            raise InputError(f"{what} is {value:g}; it must be {limits}")
        return value

    def _impossible(self, values: Any) -> Any:
        return ((values <= self.low) if self.above_low else (values < self.low)) | (values > self.high)


KY = Quantity(("ky_g", "critical_acceleration_g", "ky", "ac_g"), "g", 0, 10, above_low=True)
PERIOD = Quantity(("ts_s", "period_s", "t_slope_s", "ts"), "s", 0, 20)
DEPTH_RATIO = Quantity(("h_ratio", "depth_ratio"), "", 0, 10)
HEIGHT = Quantity(("height_m",), "m", 0, 2000)
SHEAR_VELOCITY = Quantity(("vs_mps", "vs_m_s", "vs_slope_mps"), "m/s", 10, 5000)
MAGNITUDE = Quantity(("mag", "magnitude", "mw"), "", 2, 10)
DISTANCE = Quantity(("rrup_km", "distance_km", "rrup"), "km", 0, 5000)
VS30 = Quantity(("vs30_mps", "vs30_m_s", "vs30"), "m/s", 30, 5000)
RAKE = Quantity(("rake_deg", "rake"), "degrees", -180, 360)
REVERSE = Quantity(("reverse",), "", 0, 1)
ALLOWABLE = Quantity(("allowable_cm",), "cm", 0, 1e4, above_low=True)
DISPLACEMENT = Quantity(("displacement_cm", "d_cm"), "cm", 0, 1e6)
ROCK_PGA = Quantity(("pga_rock_g",), "g", 0, 10)
MEASURES = {
    "PGA": Quantity(("pga_g", "pga"), "g", 0, 10),
    "PGV": Quantity(("pgv_cmps", "pgv_cm_s", "pgv"), "cm/s", 0, 2000),
    "Ia": Quantity(("ia_mps", "arias_mps", "ia_m_s", "arias_m_s", "ia"), "m/s", 0, 500),
    "Tm": Quantity(("tm_s", "mean_period_s", "tm"), "s", 0, 20, above_low=True),
    "D595": Quantity(("d595_s", "d595"), "s", 0, 2000, above_low=True),
}
MECHANISM = "mechanism"
ANY_SA = "sa_g"

_QUANTITIES = (KY, PERIOD, DEPTH_RATIO, HEIGHT, SHEAR_VELOCITY, MAGNITUDE, DISTANCE, VS30, RAKE, REVERSE)
KNOWN_NAMES = (
    *(
        name
        for q in (*_QUANTITIES, ALLOWABLE, DISPLACEMENT, ROCK_PGA, *MEASURES.values())
        for name in q.names
    ),
    MECHANISM,
    ANY_SA,
)

_SPECTRAL = re.compile(r"p?sa(?:_g_at)?_?(\d{1,3}(?:[.p]\d{1,9})?)_?(ts|s)?(?:_g)?")
_REVERSE_WORDS = {"reverse", "thrust", "r", "rv", "ro", "rs", "tf", "ts"}
_OTHER_WORDS = {"strike", "strikeslip", "ss", "normal", "n", "nm", "no", "ns", "nf", "dextral", "sinistral"}
_QUALIFIERS = {"oblique", "slip", "left", "right", "lateral", "fault", "faulting"}


def measure_of(column: str) -> Need | None:
    """The measure that a column's name stands for, as pga_g, sa_2s_g, psa_g_at_2s, SA(0.3) and sa_1p5ts_g do."""
    key = name_key(column)
    if spectral := _SPECTRAL.fullmatch(key):
        number = float(spectral[1].replace("p", "."))
        if number == 0:
            return Need("PGA")
        return Need("SA", period_factor=number) if spectral[2] == "ts" else Need("SA", fixed_period_s=number)
    return next((Need(kind) for kind, quantity in MEASURES.items() if key in quantity.names), None)


def quantity_of(need: Need, source: Columns | None = None) -> Quantity:
    """The input that holds a measure; for SA, under whichever spelling `source` has."""
    if need.kind != "SA":
        return ROCK_PGA if need.on_rock and need.kind == "PGA" else MEASURES[need.kind]
    wanted = Need("SA", fixed_period_s=need.fixed_period_s, period_factor=need.period_factor)
    stem = f"{need.period_factor:g}ts" if need.period_factor else f"{need.fixed_period_s:g}s"
    found = [name for name in (source.columns if source is not None else ()) if measure_of(name) == wanted]
    names = (f"sa_{stem.replace('.', 'p')}_g", *found, *([ANY_SA] if need.period_factor else []))
    return Quantity(tuple(dict.fromkeys(names)), "g", 0, 50)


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
