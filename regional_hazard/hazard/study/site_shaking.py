"""The shaking at a set of cells: its medians and sigmas, and how its residuals are correlated.

    ln Y = ln median + τ η + φ ε

η is standard normal and common to an earthquake, and ε is standard normal at each cell. The median, τ and φ come
from ground-motion models. Recorded shaking has one σ instead, which is split as τ² = s σ² and φ² = (1 − s) σ²,
where s is the job's `between_event_share`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.earthquakes.ruptures import DeviceRuptures, Ruptures
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.field_periods import field_measures, shares_of
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.models import Motion
from regional_hazard.hazard.study.study import Study
from regional_hazard.quantities.cell_layers import Role
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.moments import Periods, predict_moments
from regional_hazard.shaking.residuals import Residuals
from regional_hazard.shaking.sites import Sites

ROCK_VS30_M_S = 760.0


class Loadings(NamedTuple):
    """How one motion's residuals are made at some cells, each float32 [terms, cells]."""

    between: np.ndarray
    """On the earthquake's between-event deviates."""
    fields: np.ndarray
    """On the fields of the lattice."""
    cells: np.ndarray
    """On normals that each cell draws by itself."""


@dataclass(frozen=True, eq=False)
class MotionResiduals:
    """The residuals of the job's motions, from those of the measures that have fields."""

    measures: list[Measure]
    residuals: Residuals

    @classmethod
    def build(cls, study: Study, grid_summary: GridSummary) -> "MotionResiduals":
        periods_s = grid_summary.period_s.samples()
        measures = list(
            dict.fromkeys(
                measure for motion in study.motions for measure in field_measures(motion, periods_s)
            )
        )
        return cls(measures, Residuals.build(study.correlation, measures, study.lattice))

    @property
    def deviates(self) -> int:
        """Between-event ones for each earthquake."""
        return max(1, self.residuals.between_loadings.shape[1])

    def _shares(self, motion: Motion, cells: Cells, correlation: np.ndarray) -> np.ndarray:
        """Rescaled, since a weighted mean of two residuals has less variance than either."""
        shares = shares_of(motion, cells.layer("period_s"), self.measures)
        return shares / np.sqrt(np.einsum("in,ij,jn->n", shares, correlation, shares))

    def loadings(self, motion: Motion, cells: Cells) -> Loadings:
        parts = self.residuals
        terms = (
            np.einsum("it,in->tn", loadings, self._shares(motion, cells, correlation))
            for loadings, correlation in (
                (parts.between_loadings, parts.between_correlation),
                (parts.within_loadings, parts.within_correlation),
                (parts.cell_loadings, parts.within_correlation),
            )
        )
        ones = np.ones(len(cells), np.float32)
        return Loadings(*(term.astype(np.float32) * ones for term in terms))

    def correlations(self, motions: Sequence[Motion], cells: Cells) -> np.ndarray:
        """At one site, float32 [2, 3, cells]: between and within events, for the pairs (1, 0), (2, 0), (2, 1)."""
        out = np.zeros((2, 3, len(cells)), np.float32)
        for part, matrix in enumerate(
            (self.residuals.between_correlation, self.residuals.wanted_within_correlation)
        ):
            shares = [self._shares(motion, cells, matrix) for motion in motions] if len(motions) > 1 else []
            for i in range(len(shares)):
                for j in range(i):
                    out[part, i + j - 1] = np.sum(
                        shares[i] * np.einsum("ij,jn->in", matrix, shares[j]), axis=0
                    )
        return out


class SiteShaking(ABC):
    """From ruptures to the shaking at some cells. It holds on the device all that depends on them alone."""

    def __init__(self, study: Study, backend: Backend, cells: Cells) -> None:
        self._study, self._backend, self._cells = study, backend, cells
        self._east_km, self._north_km = backend.to_device(cells.east_km), backend.to_device(cells.north_km)

    def locate(self, ruptures: Ruptures) -> tuple[DeviceRuptures, Array]:
        """The ruptures on the device, and their distances [4, ruptures, cells]."""
        on_device = ruptures.to_device(self._backend)
        if self._study.event and self._study.event.rupture is None:
            return on_device, self._backend.xp.zeros((4, len(ruptures), len(self._cells)), np.float32)
        return on_device, on_device.distances(self._east_km, self._north_km)

    @abstractmethod
    def moments(
        self,
        motion: Motion,
        weights: Mapping[str, float | np.ndarray],
        ruptures: DeviceRuptures,
        distances: Array,
    ) -> Array:
        """ln median, tau and phi, float32 [3, ruptures, cells]."""


def shaking_at(study: Study, backend: Backend, cells: Cells) -> SiteShaking:
    return (ModelledShaking if cells.observed is None else RecordedShaking)(study, backend, cells)


class ModelledShaking(SiteShaking):
    def __init__(self, study: Study, backend: Backend, cells: Cells) -> None:
        super().__init__(study, backend, cells)
        self._sites: dict[bool, Sites] = {}
        self._periods: dict[Motion, Periods] = {}

    def moments(
        self,
        motion: Motion,
        weights: Mapping[str, float | np.ndarray],
        ruptures: DeviceRuptures,
        distances: Array,
    ) -> Array:
        period_s: float | Periods = motion.measure.period_s
        if motion.follows:
            if motion not in self._periods:
                self._periods[motion] = Periods(
                    self._backend, motion.periods_s(self._cells.layer("period_s"))
                )
            period_s = self._periods[motion]
        sites = self._site_terms(motion.on_rock)
        return predict_moments(
            self._backend, motion.kind, weights, ruptures.parameters, distances, sites, period_s
        )

    def _site_terms(self, on_rock: bool) -> Sites:
        if on_rock not in self._sites:
            cells, measured = self._cells, self._study.job.slopes.vs30_measured
            self._sites[on_rock] = (
                Sites(self._backend, np.full(len(cells), ROCK_VS30_M_S))
                if on_rock or cells.layer("vs30_m_s") is None
                else Sites(self._backend, **cells.layers_of(Role.SITE), vs30_measured=measured)
            )
        return self._sites[on_rock]


class RecordedShaking(SiteShaking):
    """The same for every rupture, and whatever the models."""

    def __init__(self, study: Study, backend: Backend, cells: Cells) -> None:
        super().__init__(study, backend, cells)
        self._observed: dict[Motion, Array] = {}

    def moments(
        self,
        motion: Motion,
        weights: Mapping[str, float | np.ndarray],
        ruptures: DeviceRuptures,
        distances: Array,
    ) -> Array:
        moments = self._backend.xp.empty((3, len(ruptures), len(self._cells)), np.float32)
        moments[...] = self._recorded(motion)
        return moments

    def _recorded(self, motion: Motion) -> Array:
        if motion not in self._observed:
            shares = shares_of(motion, self._cells.layer("period_s"), self._study.observed)
            ln_median, sigma = np.sum(self._cells.observed * shares[:, None], axis=0)
            earthquake = self._study.job.earthquake
            common = earthquake.between_event_share if earthquake else 0.0
            moments = np.array([ln_median, sigma * np.sqrt(common), sigma * np.sqrt(1 - common)], np.float32)
            self._observed[motion] = self._backend.to_device(moments[:, None])
        return self._observed[motion]
