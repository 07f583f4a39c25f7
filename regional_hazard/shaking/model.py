"""What is declared of a ground-motion model, beside its formula in kernels/ground_motion."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError
from regional_hazard.job.sources import DEFAULT_REGION
from regional_hazard.shaking.tables import Row, kind_of, read_coefficients

# A float32 period, or 1.5 times one, is still taken as the tabulated period that it stands for.
_PERIOD_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class GroundMotionModel:
    name: str
    formula: str
    """The struct in kernels/ground_motion that holds the formula."""
    table: str
    """The file of coefficients."""
    kinds: tuple[str, ...]
    citation: str
    evidence: str
    inputs: tuple[str, ...]
    """What it needs beside the magnitude, by the column names of a table of scenarios."""
    magnitudes: tuple[float, float]
    vs30_m_s: tuple[float, float] | None = None
    """The stated ranges. Outside them the formula is extrapolated, with a warning."""
    optional_inputs: tuple[str, ...] = ()
    """What it uses if given, and otherwise has a default for."""
    tectonic_region: str = DEFAULT_REGION
    vs30_breaks_m_s: tuple[float, ...] = ()
    """Where the median jumps. A Vs30 equal to a break is on its upper side."""
    settings: Mapping[str, float | str] = field(default_factory=dict)
    """More columns for the formula: a constant, or the name of the table's column to use."""
    variant: str | None = None
    """Which fit to use, where the table has a row for each."""
    pga_from: "GroundMotionModel | None" = None
    """The model whose PGA on rock drives the soil's nonlinearity, if not this one."""
    has_sigma: bool = True

    @cached_property
    def rows(self) -> tuple[dict[str, float], ...]:
        """The table as the kernels want it: PGA first, and SA in order of period."""
        own = [self._numbers(row) for row in self._published]
        return (self.pga_from.rows[0], *own) if self.pga_from else tuple(own)

    @cached_property
    def row_kinds(self) -> tuple[str, ...]:
        own = [self._kind(row) for row in self._published]
        return ("PGA", *own) if self.pga_from else tuple(own)

    @cached_property
    def periods_s(self) -> np.ndarray:
        return np.array([row["period"] for row in self.rows if row["period"] > 0])

    def locate(self, kind: str, periods_s: ArrayLike = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Each period's row, and the fraction of the way from it to the next in ln T. Period 0 is PGA."""
        periods_s = np.atleast_1d(np.asarray(periods_s, float))
        spectral = (periods_s != 0) & ~np.isnan(periods_s) & (kind == "SA")
        rows, fractions = np.zeros(periods_s.shape, np.int32), np.zeros(periods_s.shape, np.float32)
        if not spectral.all():
            rows[:] = self._first_row("PGA" if kind == "SA" else kind)
        if spectral.any():
            first, place = self._first_row("SA"), self._place_in_table(periods_s[spectral])
            rows[spectral], fractions[spectral] = first + place.astype(np.int32), place % 1
        if kind == "SA":
            fractions[np.isnan(periods_s)] = np.nan
        return rows, fractions

    def _first_row(self, kind: str) -> int:
        if kind not in self.kinds:
            raise InputError(f"{self.name} does not predict {kind}, only {', '.join(self.kinds)}")
        return self.row_kinds.index(kind)

    def _place_in_table(self, periods_s: np.ndarray) -> np.ndarray:
        shortest, longest = self.periods_s[[0, -1]]
        for period in (periods_s.min(), periods_s.max()):
            if not shortest * (1 - _PERIOD_ROUNDING) <= period <= longest * (1 + _PERIOD_ROUNDING):
                raise InputError(
                    f"{self.name} gives SA from {shortest:g} to {longest:g} s, not at {period:g} s; "
                    "it is never extrapolated"
                )
        place = np.interp(np.log(periods_s), np.log(self.periods_s), np.arange(len(self.periods_s)))
        nearest = np.rint(place)
        on_row = np.abs(periods_s / self.periods_s[nearest.astype(int)] - 1) <= _PERIOD_ROUNDING
        return np.where(on_row, nearest, place)

    @property
    def _published(self) -> list[Row]:
        rows = [row for row in read_coefficients(self.table) if row.get("variant") == self.variant]
        return sorted(rows, key=lambda row: (self._kind(row) != "PGA", float(row.get("period") or 0)))

    def _kind(self, row: Row) -> str:
        return kind_of(row) if "imt" in row else self.kinds[0]

    def _numbers(self, row: Row) -> dict[str, float]:
        numbers = {name: float(text or "nan") for name, text in row.items() if name not in ("imt", "variant")}
        for name, setting in self.settings.items():
            numbers[name] = numbers[setting] if isinstance(setting, str) else setting
        return {**numbers, "period": float(row.get("period") or 0), "is_pgv": float(self._kind(row) == "PGV")}
