"""The annual rate at which a slope's displacement D exceeds each level d: the hazard integral.

    rate(D > d) = Σ_i rate_i ∫ P(D > d | a, M_i, ky) f_i(a) da

Rupture i has a magnitude M_i and an annual rate. f_i is the joint lognormal density of the intensity measures a
that it causes at the site, from the ground-motion models. P comes from the displacement model, for a critical
acceleration ky. A one-step model has no a: it gives P(D > d | M_i, R_i, ky) directly. With another probability in
place of P, the same sum gives the hazard of the shaking itself, or the rate of all earthquakes within reach.

This module takes the integral plainly, component by component. docs/cell-curves.md gives the numerical steps.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.hazard.curves.components import Components, Predictors
from regional_hazard.hazard.curves.levels import CurveLevels, displacement_levels, shaking_levels
from regional_hazard.hazard.curves.quadrature import Quadrature
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.models import JobModel, Motion
from regional_hazard.hazard.study.study import Study
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.truncation import Truncation

FAILED = "failed"
CurveKey = int | Measure | str
"""A displacement model by number, a measure of shaking, or FAILED."""


class Integrand(Protocol):
    predictors: Predictors
    levels: CurveLevels
    is_sharp: bool

    def critical_accelerations(self, cells: Cells) -> np.ndarray:
        """[ground branches or 1, cells]: NaN where a cell is to have no curve, and 1 if the value does not matter."""

    def add(self, components: Components, weight: float, ground: Array, ky_g: Array, curves: Array) -> None:
        """To `curves` [sites, slopes, levels]. `ky_g` is [sites, slopes], or [slopes] if they serve every site."""


class Sliding:
    """The displacement of one model."""

    def __init__(
        self, backend: Backend, entry: JobModel, quadrature: Quadrature, levels: CurveLevels
    ) -> None:
        self._backend, self.entry, self.quadrature = backend, entry, quadrature
        self.predictors, self.levels = quadrature.predictors, levels
        self.is_sharp = quadrature.is_sharp
        self._ln_levels = backend.to_device(levels.ln)
        self._rule = {
            name: backend.to_device(value) if isinstance(value, np.ndarray) else value
            for name, value in quadrature.arguments.items()
        }

    def critical_accelerations(self, cells: Cells) -> np.ndarray:
        return self.entry.ky_range.apply(cells.ky_g)

    def add(
        self,
        components: Components,
        weight: float,
        ground: Array,
        ky_g: Array,
        curves: Array,
        ln_cm: Array | None = None,
        lent_variance: float = 0.0,
    ) -> None:
        """`ln_cm` replaces the levels, and may have a row for each site."""
        ln_cm = self._ln_levels if ln_cm is None else ln_cm
        slopes, thresholds = ky_g.shape[-1], ln_cm.shape[-1]
        arguments: dict[str, Any] = self._rule | components.arguments
        kernel = "integration.integrate_suite"
        if not self.entry.model.draws_record:
            kernel = "integration.integrate"
            arguments |= {"reverse": components.reverse, "lent_variance": lent_variance}
        self._backend.launch(
            kernel,
            curves.size,
            **arguments,
            weight=weight,
            ground=ground,
            slopes=slopes,
            ky_stride=slopes * (ky_g.ndim - 1),
            ky_g=ky_g,
            thresholds=thresholds,
            threshold_stride=thresholds * (ln_cm.ndim - 1),
            ln_thresholds=ln_cm,
            curves=curves,
        )


class Shaking:
    """A measure of shaking."""

    is_sharp = True

    def __init__(
        self, backend: Backend, motion: Motion | None, truncation: Truncation, levels: CurveLevels
    ) -> None:
        self._backend, self.levels = backend, levels
        self.predictors: Predictors = (motion,)
        self._tails = (Truncation() if truncation.medians_only else truncation).tails
        self._ln_levels = backend.to_device(levels.ln)

    def critical_accelerations(self, cells: Cells) -> np.ndarray:
        return np.where(cells.has_site, np.float32(1), np.float32(np.nan))[None]

    def add(self, components: Components, weight: float, ground: Array, ky_g: Array, curves: Array) -> None:
        self._backend.launch(
            "integration.shaking_rates",
            curves.size,
            **components.arguments,
            weight=weight,
            **self._tails,
            levels=len(self._ln_levels),
            ln_levels=self._ln_levels,
            curves=curves,
        )


class Failed(Shaking):
    """A slope that is statically unstable exceeds every displacement in every earthquake within reach.

    That is the rate at which ln distance exceeds levels below any distance.
    """

    def __init__(self, backend: Backend, levels: CurveLevels) -> None:
        super().__init__(backend, None, Truncation(), levels)
        self._ln_levels = backend.to_device(np.full_like(levels.ln, -60))

    def critical_accelerations(self, cells: Cells) -> np.ndarray:
        assert cells.failed is not None
        return np.where(cells.failed, np.float32(1), np.float32(np.nan))


@dataclass(frozen=True)
class Integrands:
    """Those of a study."""

    sliding: list[Sliding]
    by_key: dict[CurveKey, Integrand]

    @classmethod
    def of(
        cls, study: Study, backend: Backend, *, merged: bool, shaking_scatters: bool = True
    ) -> "Integrands":
        """`merged` says that a component may hold several ruptures."""
        quadratures = [
            Quadrature.plan(entry, study.truncation, shaking_scatters=shaking_scatters, merged=merged)
            for entry in study.models
        ]
        levels = displacement_levels(study, any(quadrature.without_scatter for quadrature in quadratures))
        sliding = [Sliding(backend, *pair, levels) for pair in zip(study.models, quadratures, strict=True)]
        by_key: dict[CurveKey, Integrand] = dict(enumerate(sliding))
        for measure in study.mapped_shaking:
            by_key[measure] = Shaking(
                backend, Motion(measure), study.truncation, shaking_levels(study, measure)
            )
        if study.models and study.job.slopes.unstable == "fail":
            by_key[FAILED] = Failed(backend, levels)
        return cls(sliding, by_key)
