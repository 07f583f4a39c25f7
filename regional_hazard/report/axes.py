"""Axes: their ranges, ticks and labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_MOST_DECADES = 7
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along the axis; NaN for what a logarithmic one cannot show."""
        values = np.asarray(values, float)
        if not self.log:
            return (values - self.low) / (self.high - self.low)
        return np.log(np.where(values > 0, values, np.nan) / self.low) / math.log(self.high / self.low)

    @classmethod
    def linear(cls, label: str, high: float) -> "Axis":
        """From 0."""
        high = high if high > 0 else 1
        step = round_step(high / 5)
        ticks = step * np.arange(math.ceil(high / step - 1e-6) + 1)
        return cls(label, 0, ticks[-1], {tick: f"{tick:g}" for tick in ticks})

    @classmethod
    def levels(cls, label: str, values: Sequence[float] | np.ndarray) -> "Axis":
        """Just over these rising values. It is logarithmic unless they start at 0."""
        if values[0] <= 0:
            return cls.linear(label, values[-1])
        pad = max(1.04, (values[-1] / values[0]) ** 0.03) if len(values) > 1 else 2
        low, high = values[0] / pad, values[-1] * pad
        steps = (1, 2, 5) if high / low < 500 else (1,)
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        ticks = [tick for n in powers for step in steps if low <= (tick := step * 10.0**n) <= high]
        return cls(label, low, high, {t: f"{t:g}" for t in (ticks if len(ticks) > 2 else values)}, log=True)

    @classmethod
    def decades(cls, label: str, values: ArrayLike) -> "Axis":
        """Whole powers of ten about the positive values, leaving out the far tail."""
        known = np.asarray(values, float)
        known = known[np.isfinite(known) & (known > 0)]
        least, most = (known.min(), known.max()) if known.size else (1e-4, 1e-2)
        top = math.ceil(math.log10(most) - 1e-6)
        bottom = min(max(math.floor(math.log10(least)), top - _MOST_DECADES), top - 1)
        ticks = {
            10.0**n: f"{10.0**n:g}" if bottom >= -3 else "10" + str(n).translate(_SUPERSCRIPTS)
            for n in range(bottom, top + 1)
        }
        if top - bottom <= 2 and bottom >= -3:
            ticks |= {step * 10.0**n: f"{step * 10.0**n:g}" for n in range(bottom, top) for step in (2, 5)}
        return cls(label, 10.0**bottom, 10.0**top, ticks, log=True)


def round_step(least: float) -> float:
    """The next of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))
