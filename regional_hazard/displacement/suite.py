"""A suite of records as a displacement model: which records suit an earthquake, and a table of how far each slides.

Multiplying the ground motion and the critical acceleration by one factor multiplies the slip by it too. So for
each record

    D = ky · g(peak / ky, period)

and one table of g serves every cell and every level of shaking. records/tabulation.py fills it by direct
integration.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.displacement.model import DisplacementModel

MAX_PERIODS = 1024
"""As in kernels/displacement/record_suite.h."""
RIGID_BELOW_S = 0.02
LARGEST_LN_EXCESS = 7.0
"""ln(peak / ky) at the table's last node."""

# Half a magnitude unit counts as much as a doubling of the distance plus 10 km.
_MAGNITUDE_UNIT, _LN_DISTANCE_UNIT, _NEAR_KM = 0.5, math.log(2), 10.0
_MAGNITUDE_STEP, _LN_DISTANCE_STEP = _MAGNITUDE_UNIT / 2, _LN_DISTANCE_UNIT / 2
_MAGNITUDES = 2 + _MAGNITUDE_STEP * np.arange(33)
_DISTANCES_KM = _NEAR_KM * np.expm1(_LN_DISTANCE_STEP * np.arange(15))


@dataclass(frozen=True, eq=False)
class RecordEarthquakes:
    """What each record of a suite was recorded in."""

    magnitude: np.ndarray
    distance_km: np.ndarray

    def separation(self, magnitude: ArrayLike, distance_km: ArrayLike) -> np.ndarray:
        """How unlike each record these earthquakes are, [..., records]."""
        ln_ratio = np.log((np.asarray(distance_km)[..., None] + _NEAR_KM) / (self.distance_km + _NEAR_KM))
        difference = np.asarray(magnitude)[..., None] - self.magnitude
        return np.hypot(difference / _MAGNITUDE_UNIT, ln_ratio / _LN_DISTANCE_UNIT)

    def nearest(self, count: int) -> np.ndarray:
        """The records that suit each node of the lattice, [magnitudes, distances, count]. Ties go to the earlier."""
        separation = self.separation(_MAGNITUDES[:, None], _DISTANCES_KM).round(9)
        return np.argsort(separation, kind="stable")[..., :count]


@dataclass(frozen=True, eq=False)
class SlipTable:
    """A member is a record in one polarity, or in the worse of the two."""

    periods_s: np.ndarray
    """Rising; 0 is a rigid block."""
    ln_gain: np.ndarray
    """[members, periods]: ln(peak / PGA), the peak being that of the mass's average acceleration."""
    roots: np.ndarray
    """[members, periods, nodes]: sqrt(D / ky), at the `ln_excess` of each node."""

    @staticmethod
    def ln_excess(node: np.ndarray, nodes: int) -> np.ndarray:
        """ln(peak / ky) at fractional nodes. They crowd together where sliding starts."""
        return LARGEST_LN_EXCESS * (node / (nodes - 1)) ** 2

    @property
    def formula_name(self) -> str:
        return "RecordsByPeriod" if len(self.periods_s) > 1 else "RecordsOnePeriod"

    def pack(self, lists: np.ndarray | None = None) -> np.ndarray:
        """The kernels' parameters. `lists` has the members for each node of the lattice; by default all suit."""
        members, periods, nodes = self.roots.shape
        lists = np.arange(members).reshape(1, 1, -1) if lists is None else lists
        header = [
            *(members, lists.shape[2], periods, nodes, *lists.shape[:2]),
            *(_MAGNITUDES[0], _MAGNITUDE_STEP, _NEAR_KM, _LN_DISTANCE_STEP),
            *(math.sqrt(LARGEST_LN_EXCESS) / (nodes - 1), RIGID_BELOW_S),
        ]
        no_sigma = [-1.0]
        parts = (no_sigma, header, lists, self.periods_s, self.ln_gain, self.roots)
        return np.concatenate([np.ravel(part) for part in parts], dtype=np.float32)


@dataclass(frozen=True)
class SuiteModel(DisplacementModel):
    """Each case's draw picks a record, whose displacement is then certain."""

    packed: np.ndarray = field(kw_only=True, repr=False, compare=False)
    recorded: RecordEarthquakes | None = field(default=None, repr=False, compare=False)

    @property
    def parameters(self) -> np.ndarray:
        return self.packed

    @property
    def draws_record(self) -> bool:
        return True

    @property
    def outcomes(self) -> int:
        """Of one case's draw: the members listed at the four nodes around its earthquake."""
        return 4 * int(self.packed[2])

    def lacks(self, magnitude: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
        """Where no record is within half a magnitude unit, a doubling of distance, or the like of both."""
        if self.recorded is None:
            return np.zeros(len(magnitude), bool)
        parts = np.array_split(np.array([magnitude, distance_km]), 1 + len(magnitude) // 1024, axis=1)
        return np.concatenate([self.recorded.separation(*part).min(axis=-1) for part in parts]) > 1 + 1e-9
