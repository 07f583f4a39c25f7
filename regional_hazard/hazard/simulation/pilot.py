"""A cheap, noise-free stand-in for the simulation: a few hundred cells under fixed residuals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.hazard.simulation.maps import CellMaps, RandomFields
from regional_hazard.hazard.simulation.proposal import SampledEarthquakes
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.models import Motion
from regional_hazard.hazard.study.sequence import even_points, normal_above
from regional_hazard.hazard.study.site_shaking import Loadings, MotionResiduals
from regional_hazard.hazard.study.stopwatch import Stopwatch
from regional_hazard.hazard.study.study import Study

_CELLS = 256
_ROWS = 256


@dataclass(frozen=True)
class Response:
    by_earthquake: np.ndarray
    """The area ratio, summed over displacements and branches."""
    by_cell: np.ndarray
    """The same, summed over the earthquakes instead."""


class Pilot:
    """For one model. It is always on the CPU, so that every backend samples the same earthquakes."""

    def __init__(self, study: Study, residuals: MotionResiduals, model: int, cells: Cells) -> None:
        self.one_step = study.models[model].model.one_step
        points = even_points(len(residuals.residuals.fields) + 2, _CELLS)
        ranked = np.argsort(cells.weakest_ky_g, kind="stable")
        # Weak slopes are few and do most of the sliding, so they get more of the cells.
        edges = np.linspace(0, 1, _CELLS + 1) ** 2
        self._areas = np.diff(edges)
        cells = cells.take(ranked[((edges[:-1] + points[0] * self._areas) * len(cells)).astype(int)])
        self.nodes = study.lattice.nearest(cells.east_km, cells.north_km)
        # Fields may number hundreds, so they are mixed here, once, into a residual for each of the model's motions.
        # They are given unit variance, which stands for what cells draw by themselves too.
        motions, fixed = study.models[model].motions, normal_above(points[1:])
        loadings = {motion: residuals.loadings(motion, cells) for motion in motions}
        own = np.eye(len(motions), dtype=np.float32)[:, :, None].repeat(_CELLS, axis=2)

        def premixed(motion: Motion, _: Cells) -> Loadings:
            return Loadings(loadings[motion].between, own[motions.index(motion)], own[0, :0])

        self.loadings = np.array([loadings[motion].fields for motion in motions] or [np.ones((1, _CELLS))])
        """[residuals, fields, cells]; a one-step model has one residual, which is its field."""
        self._fixed, self._scatter = self.mix(fixed[:1] if self.one_step else fixed[1:]), fixed[:1]
        self._maps = CellMaps(study, CpuBackend(), premixed, [model], cells, np.arange(_CELLS))
        self._ln_thresholds = np.log(study.job.outputs.displacements_cm).astype(np.float32)

    def mix(self, fields: np.ndarray) -> np.ndarray:
        """From [fields, cells] to [residuals, cells]."""
        return np.sum(self.loadings * fields, axis=1)

    def respond(self, quakes: SampledEarthquakes, shapes: np.ndarray, amounts: np.ndarray) -> Response:
        """Each earthquake's residuals are moved by its amount of `shapes` [residuals, cells]."""
        by_earthquake, by_cell = np.zeros(len(quakes)), np.zeros(_CELLS)
        for rows, ground, ln_cm in self._displacements(quakes, shapes, amounts):
            exceeded = np.zeros(ln_cm.shape, np.uint8)
            for threshold in self._ln_thresholds:
                exceeded += ln_cm > threshold
            areas = exceeded * (self._areas * self._maps.is_valid_area[ground])
            by_earthquake[rows] += areas.sum(axis=1)
            by_cell += areas.sum(axis=0)
        return Response(by_earthquake, by_cell)

    def _displacements(
        self, quakes: SampledEarthquakes, shapes: np.ndarray, amounts: np.ndarray
    ) -> Iterator[tuple[slice, int, np.ndarray]]:
        for start in range(0, len(quakes), _ROWS):
            rows = slice(start, start + _ROWS)
            moved = (self._fixed[:, None] + shapes[:, None] * amounts[rows, None]).astype(np.float32)
            scatter = self._scatter.astype(np.float32).repeat(moved.shape[1], axis=0)[None]
            random_fields = RandomFields(moved, moved, scatter, 1)
            for _, _, ground, ln_cm in self._maps.make(quakes.take(rows), random_fields, Stopwatch()):
                yield rows, ground, ln_cm
