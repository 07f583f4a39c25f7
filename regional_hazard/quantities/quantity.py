"""The possible and the usual values of one quantity."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.errors import InputError, log


@dataclass(frozen=True)
class Quantity:
    low: float = -1e30
    high: float = 1e30
    """A value outside these limits is impossible."""
    rule: str = "finite"
    """The limits in words."""
    usual_low: float = -math.inf
    """A value above 0 but below this, or a layer that never reaches it, is probably in the wrong unit."""
    low_hint: str = ""
    usual_high: float = math.inf
    """So is a value above this."""
    high_hint: str = ""
    unit: str = ""
    above_low: bool = False
    """`low` itself is impossible."""

    def impossible(self, values: Any) -> Any:
        """Of a number or an array. NaN is nodata, and not impossible."""
        return ((values <= self.low) if self.above_low else (values < self.low)) | (values > self.high)

    def unusual(self, values: Any) -> Any:
        """Of a number or an array: where there is a `doubt`."""
        return (values > self.usual_high) | ((values > 0) & (values < self.usual_low))

    def complaint(self, value: float) -> str | None:
        """Why a value is impossible, or None if it is not."""
        if not (math.isnan(value) or self.impossible(value)):
            return None
        return f"must be {self.rule}, not {value:g}{self._hint_if_too_high(value)}"

    def _hint_if_too_high(self, value: float) -> str:
        return f"; {self.high_hint}" if value > self.high and self.high_hint else ""

    def doubt(self, value: float) -> str | None:
        """The question that an unusual value raises, or None if it is usual. Zero is zero in any unit."""
        if value > self.usual_high:
            return self.high_hint
        return self.low_hint if 0 < value < self.usual_low else None

    def check(self, what: str, value: float) -> float:
        """Refuses an impossible value, and questions an unusual one."""
        if self.complaint(value):
            raise InputError(f"{what} is {value:g}; it must be {self.rule}{self._hint_if_too_high(value)}")
        self.question(what, value)
        return value

    def question_any(self, what: str, values: Any) -> None:
        """Warns of the first unusual value of a list or an array."""
        values = np.asarray(values, float).ravel()
        for value in values[self.unusual(values)][:1]:
            self.question(what, value)

    def question(self, what: str, value: float) -> None:
        """Warns of an unusual value. `what` names its file and its key, column or flag."""
        if self.doubt(value) is not None:
            log.warning(self.questioned(what, value))

    def questioned(self, what: str, value: float) -> str:
        return f"{what} is {f'{value:.4g} {self.unit}'.rstrip()}; {self.doubt(value)}"
