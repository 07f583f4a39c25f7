"""Where spectral periods fall in a model's table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.backends import Array, Backend
from regional_hazard.shaking.model import GroundMotionModel


@dataclass(frozen=True)
class Lookup:
    """Table rows, and fractions of the way to the next, on the device: one of each, or one for each site."""

    per_site: int
    rows: Array
    fractions: Array
    order: Array
    """The sites sorted by row, so that a CPU fills its vectors with sites that share coefficients."""
    sides: int
    """2 if any period lies between rows, else 1."""

    @classmethod
    def of(cls, backend: Backend, rows: np.ndarray, fractions: np.ndarray) -> "Lookup":
        if (rows == rows[:1]).all() and (fractions == fractions[:1]).all():
            rows, fractions = rows[:1], fractions[:1]
        order = np.argsort(rows.astype(np.int16), kind="stable").astype(np.int32)
        upload, sides = backend.to_device, 2 if (fractions > 0).any() else 1
        return cls(int(len(rows) > 1), upload(rows), upload(fractions), upload(order), sides)


class Periods:
    """A spectral period for each site, in s: 0 means PGA, and NaN nodata."""

    def __init__(self, backend: Backend, periods_s: ArrayLike) -> None:
        self._backend = backend
        self._periods_s = np.array(periods_s, float).ravel()

    def __len__(self) -> int:
        return len(self._periods_s)

    def lookup(self, model: GroundMotionModel) -> Lookup:
        return Lookup.of(self._backend, *model.locate("SA", self._periods_s))
