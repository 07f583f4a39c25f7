"""The values of Vs30 and the other layers at which a box holds its curves.

Rungs are set from how the job's own models respond to a layer, so they fall on every bend and jump of any model. A
*ground* is one rung of each ladder, and grounds are numbered as the entries of a C array.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regional_hazard.hazard.curves.layer_response import layer_response
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import GridSummary, ValueRange
from regional_hazard.hazard.study.study import Study

# In sigmas, between two rungs: the most that a response may change, and that it may leave a straight line.
_LARGEST_CHANGE, _LARGEST_BEND = 0.12, 0.0015
_TRIED = 1024
_JUMP = 0.004


@dataclass(frozen=True)
class Ladder:
    values: np.ndarray
    is_middle: np.ndarray
    """Halfway between its neighbours, with nothing but a smooth response between them."""
    is_complete: bool
    """Every cell is on a rung."""

    @classmethod
    def over(
        cls, values: ValueRange, respond: Callable[[np.ndarray], np.ndarray], with_middles: bool
    ) -> "Ladder":
        """`respond` gives [responses, values], in sigmas."""
        rungs = values.values if len(values.values) else np.ones(1, np.float32)
        if len(rungs) > 1:
            tried, responses = (rungs, respond(rungs)) if values.complete else _scan(rungs, respond)
            if not np.ptp(responses, axis=1).any():
                rungs = rungs[:1]
            elif not values.complete:
                rungs = tried[_chords(_scale(tried, tried), responses)]
        if values.complete or len(rungs) == 1:
            return cls(rungs, np.zeros(len(rungs), bool), True)
        every = rungs
        if with_middles:
            scaled = _scale(rungs, rungs)
            middles = np.exp((scaled[1:] + scaled[:-1]) / 2) - _offset(rungs)
            every = np.union1d(rungs, np.asarray(middles[np.diff(scaled) > 1e-3], np.float32))
        return cls(every, ~np.isin(every, rungs), False)

    def positions(self, layer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rung at or below each value, and how far it lies towards the next. Nodata is on the first."""
        scaled = _scale(self.values, self.values)
        place = np.nan_to_num(np.interp(_scale(layer, self.values), scaled, np.arange(len(scaled))))
        lower = (place + self.is_complete / 2).astype(np.int32)
        return lower, np.asarray(place - lower, np.float32)


@dataclass(frozen=True)
class Placed:
    """Cells [rows, columns] on the ladders, as kernels/integration/look_up.h reads them."""

    lower: np.ndarray
    parts: np.ndarray
    strides: np.ndarray


@dataclass(frozen=True)
class LayerLadders:
    ladders: dict[str, Ladder]

    @classmethod
    def build(cls, study: Study, grid_summary: GridSummary) -> "LayerLadders":
        return cls(
            {
                key: Ladder.over(values, layer_response(study, grid_summary, key), study.truncation.cuts)
                for key, values in grid_summary.layers.items()
            }
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(ladder.values) for ladder in self.ladders.values()) or (1,)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def _stride(self, axis: int) -> int:
        return math.prod(self.shape[axis + 1 :])

    def layers(self, grounds: np.ndarray) -> dict[str, np.ndarray]:
        rungs = np.unravel_index(grounds, self.shape)
        return {
            key: ladder.values[own] for (key, ladder), own in zip(self.ladders.items(), rungs, strict=False)
        }

    def place(self, cells: Cells) -> Placed:
        lower, parts, strides = np.zeros(cells.number.shape, np.int32), [], []
        for axis, (key, ladder) in enumerate(self.ladders.items()):
            if len(ladder.values) > 1:
                rung, part = ladder.positions(cells.layers[key])
                lower += rung * self._stride(axis)
                if not ladder.is_complete:
                    parts.append(part)
                    strides.append(self._stride(axis))
        return Placed(lower, np.array(parts, np.float32), np.array(strides, np.int32))

    def needed(self, lower: np.ndarray) -> np.ndarray:
        """The grounds about some cells, with both neighbours of any middle rung."""
        if len(self) == 1:
            return np.zeros(1, np.int64)
        marks = np.bincount(lower, minlength=len(self)).reshape(self.shape) > 0
        for axis, ladder in enumerate(self.ladders.values()):
            if not ladder.is_complete:
                along, middles = marks.swapaxes(0, axis), np.flatnonzero(ladder.is_middle)
                along[1:] |= along[:-1].copy()
                for side in (-1, 1):
                    along[middles + side] |= along[middles]
        return np.flatnonzero(marks)

    def triples(self, grounds: np.ndarray) -> np.ndarray:
        """[3, triples]: where among some grounds are each middle one's lower neighbour, itself, and its upper one."""
        found = [np.zeros((3, 0), np.int64)]
        for axis, ladder in enumerate(self.ladders.values()):
            if not ladder.is_middle.any():
                continue
            middles = grounds[ladder.is_middle[np.unravel_index(grounds, self.shape)[axis]]]
            triples = middles + self._stride(axis) * np.arange(-1, 2)[:, None]
            found.append(np.searchsorted(grounds, triples[:, np.isin(triples, grounds).all(axis=0)]))
        return np.concatenate(found, axis=1)


def _offset(rising: np.ndarray) -> float:
    """Periods and depths may start at 0."""
    return 0.0 if rising[0] > 0 else 1e-3 * float(rising[-1])


def _scale(values: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """Curves are interpolated in the logarithm of a layer."""
    return np.log(np.maximum(values.astype(float) + _offset(rising), 1e-100))


def _scan(ends: np.ndarray, respond: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Values across a range, which close in on any jump until they are neighbouring floats; and the responses there."""
    low, high = _scale(ends, ends)
    spaced = np.exp(np.linspace(low, high, _TRIED)) - _offset(ends)
    tried = np.union1d(ends, np.asarray(spaced[1:-1], np.float32))
    responses = respond(tried)
    for _ in range(6):
        jumps = np.flatnonzero(np.abs(np.diff(responses)).max(axis=0) > _JUMP)
        added = np.setdiff1d(np.asarray(np.linspace(tried[jumps], tried[jumps + 1], 17), np.float32), tried)
        if not len(added):
            break
        order = np.argsort(tried := np.append(tried, added))
        tried, responses = tried[order], np.hstack([responses, respond(added)])[:, order]
    return tried, responses


def _chords(scaled: np.ndarray, responses: np.ndarray) -> list[int]:
    """The ends of the longest straight lines, one after another, that stay close to every response."""

    def holds(start: int, end: int) -> bool:
        rises = responses[:, start : end + 1] - responses[:, start, None]
        line = rises[:, -1:] * (scaled[start : end + 1] - scaled[start]) / (scaled[end] - scaled[start])
        return bool(np.abs(rises).max() <= _LARGEST_CHANGE and np.abs(rises - line).max() <= _LARGEST_BEND)

    ends = [0]
    while ends[-1] < len(scaled) - 1:
        good, bad = ends[-1] + 1, len(scaled)
        while bad - good > 1:
            trial = (good + bad) // 2
            good, bad = (trial, bad) if holds(ends[-1], trial) else (good, trial)
        ends.append(good)
    return ends
