"""The levels at which a hazard curve is computed: evenly spaced in the logarithm, then those that the job asks for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.hazard.curves.steps import LEAST_SMOOTH_SIGMAS, Steps
from regional_hazard.hazard.study.study import Study
from regional_hazard.shaking.measures import Measure

SMALLEST_DISPLACEMENT_CM = 0.01
"""A return-period displacement below this is reported as 0."""
_EVEN_LEVELS = 24
_NEVER = 60.0

# Each measure's first level and the step in its logarithm; and its default levels in the results.
_SHAKING: dict[str, tuple[float, float, list[float]]] = {
    "PGA": (5e-4, 0.42, [0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6]),
    "SA": (1e-4, 0.52, [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2]),
    "PGV": (0.02, 0.47, [1, 2, 5, 10, 20, 50, 100, 200]),
    "Ia": (1e-5, 0.72, [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30]),
    "Tm": (0.02, 0.28, [0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2]),
    "D595": (0.2, 0.35, [2, 5, 10, 15, 20, 30, 50, 100]),
}


@dataclass(frozen=True)
class CurveLevels:
    first: float
    ln_step: float
    even_levels: int
    wanted: Sequence[float]

    @classmethod
    def of_displacement(cls, wanted_cm: Sequence[float], refinement: int = 1) -> "CurveLevels":
        return cls(SMALLEST_DISPLACEMENT_CM, 0.6 / refinement, _EVEN_LEVELS * refinement, wanted_cm)

    @classmethod
    def of_shaking(
        cls, measure: Measure, wanted: Sequence[float] | None, refinement: int = 1
    ) -> "CurveLevels":
        first, ln_step, default = _SHAKING[measure.kind]
        return cls(first, ln_step / refinement, _EVEN_LEVELS * refinement, wanted or default)

    @cached_property
    def ln(self) -> np.ndarray:
        """Padded to a multiple of 16, for the vector loops."""
        ln = np.concatenate(
            [math.log(self.first) + self.ln_step * np.arange(self.even_levels), np.log(self.wanted)]
        )
        return np.pad(ln, (0, -len(ln) % 16), constant_values=_NEVER).astype(np.float32)

    @property
    def wanted_columns(self) -> slice:
        return slice(self.even_levels, self.even_levels + len(self.wanted))

    @property
    def probed(self) -> np.ndarray:
        """The 16 columns of a displacement curve at which a box tests it.

        They start at a millimetre. Below that, a model's jump at the onset of sliding makes the integral itself rough.
        """
        return np.linspace(self.even_levels // 6, self.even_levels - 1, 16).round().astype(np.int64)

    def at_rates(self, backend: Backend, curves: Array, rates: Array) -> np.ndarray:
        """From curves [..., n, levels] on the device to the levels with these rates, [..., rates, n] on the host."""
        values = backend.xp.empty((len(rates), *curves.shape[:-1]), np.float32)
        backend.launch(
            "curves.invert",
            values.size,
            n=math.prod(curves.shape[:-1]),
            stride=curves.shape[-1],
            levels=self.even_levels,
            ln_first=math.log(self.first),
            ln_step=self.ln_step,
            curves=curves,
            targets=len(rates),
            target_rates=rates,
            values=values,
        )
        return np.moveaxis(backend.to_host(values), 0, -2)


def displacement_levels(study: Study, without_scatter: bool) -> CurveLevels:
    """A model's own scatter smooths the edge of cut shaking, so only a curve that lacks it needs more levels."""
    is_sharp = without_scatter or study.truncation.sigmas < LEAST_SMOOTH_SIGMAS
    refinement = Steps.of(study.truncation).shaking_refinement if is_sharp else 1
    return CurveLevels.of_displacement(study.job.outputs.displacements_cm, refinement)


def shaking_levels(study: Study, measure: Measure) -> CurveLevels:
    refinement = Steps.of(study.truncation).shaking_refinement
    return CurveLevels.of_shaking(measure, study.mapped_shaking[measure], refinement)
