"""Warnings about sliding-block results that should not be taken as they stand."""

from collections import Counter
from typing import Self

import numpy as np

from regional_hazard.errors import log
from regional_hazard.records.blocks import MAX_RUN_OUT_S, Slides

FEWEST_STEPS_PER_PERIOD = 10

_MOVING = (
    "still slide when the record ends, and so fall short of their final displacement; --run-out adds the rest"
)
_RUNAWAY = f"still slide {MAX_RUN_OUT_S:g} s after the record ends, and so have no final displacement"
_LIFT_OFF = "lift off the slope, where the model no longer holds; see lift_off_s"
_COARSE = "have a time step that is long for the mass's period; check them with --max-step"


class Advice:
    """One warning for each kind of doubt, however many analyses share it."""

    def __init__(self, run_out: bool) -> None:
        self._moving = _RUNAWAY if run_out else _MOVING
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, str] = {}
        self._total = 0

    def note(self, slides: Slides, counted: np.ndarray | bool = True) -> Self:
        shape, motions = slides.displacement_cm.shape, slides.setup.motions
        self._total += int(np.count_nonzero(np.broadcast_to(counted, shape)))
        doubts = {self._moving: np.abs(slides.end_velocity_cmps) > 0}
        if slides.lift_off_s is not None:
            doubts[_LIFT_OFF] = slides.lift_off_s > 0
        if slides.masses is not None:
            dt_s = np.array([motion.record.dt_s for motion in motions]).reshape(-1, *(1,) * (len(shape) - 2))
            doubts[_COARSE] = slides.masses.period_s * slides.substeps < FEWEST_STEPS_PER_PERIOD * dt_s * (
                1 - 1e-9
            )
            if slides.unbalanced is not None:
                doubts[_COARSE] |= slides.unbalanced
        for doubt, where in doubts.items():
            where &= counted
            if count := int(np.count_nonzero(where)):
                self._counts[doubt] += count
                self._firsts.setdefault(
                    doubt, motions[np.unravel_index(where.argmax(), shape)[1]].record.name
                )
        return self

    def warn(self) -> None:
        for doubt, count in self._counts.items():
            log.warning(f"{count:,} of {self._total:,} analyses {doubt} (the first: {self._firsts[doubt]})")
