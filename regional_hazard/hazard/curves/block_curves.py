"""The curves of a block of cells, as they are gathered from boxes and from the plain integral."""

from functools import cached_property

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.formats.raster import Window, window_shape, within
from regional_hazard.hazard.curves.box_curves import BoxCurves
from regional_hazard.hazard.curves.boxes import LINE_NODES
from regional_hazard.hazard.curves.components import SiteSet
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.curves.integrands import CurveKey, Integrands
from regional_hazard.hazard.curves.products import weighted_sums
from regional_hazard.hazard.curves.source_ruptures import SourceRuptures
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.quantities.cell_layers import Role

_SITES_AT_ONCE = 256


class BlockCurves:
    """Windows are those of the grid."""

    def __init__(
        self,
        study: Study,
        plan: CurvePlan,
        backend: Backend,
        integrands: Integrands,
        cells: Cells,
        window: Window,
    ) -> None:
        self._study, self._plan, self._backend, self._integrands = study, plan, backend, integrands.by_key
        self._cells, self.window = cells, window
        self._ky_g = {key: own.critical_accelerations(cells) for key, own in self._integrands.items()}
        self.wanted = np.any([np.isfinite(ky_g).any(axis=0) for ky_g in self._ky_g.values()], axis=0)

    @cached_property
    def curves(self) -> dict[CurveKey, Array]:
        """[contributions, ground branches, cells, levels]. What a cell without a result holds means nothing."""
        return {
            key: self._backend.xp.zeros(
                (
                    len(self._plan.contributions[key]),
                    len(self._ky_g[key]),
                    len(self._cells),
                    len(own.levels.ln),
                ),
                np.float32,
            )
            for key, own in self._integrands.items()
        }

    @cached_property
    def _placed(self) -> tuple[np.ndarray, dict[str, Array], dict[CurveKey, Array]]:
        """Each cell's lower ground; and on the device, the cells' places on the ladders, and their ky."""
        placed, to_device = self._plan.ladders.place(self._cells), self._backend.to_device
        rungs = {name: to_device(values) for name, values in vars(placed).items()}
        return placed.lower, rungs, {key: to_device(ky_g) for key, ky_g in self._ky_g.items()}

    def grounds_in(self, window: Window) -> np.ndarray:
        """Those that the wanted cells of a part of the block need; none if it has no such cell."""
        part = within(window, self.window)
        if not self.wanted[part].any():
            return np.zeros(0, np.int64)
        return self._plan.ladders.needed(self._placed[0][part][self.wanted[part]])

    def look_up(self, found: BoxCurves, window: Window, ky_ladders: dict[CurveKey, dict[str, Array]]) -> None:
        """Adds a box's curves to some of its cells."""
        if not found.curves:
            return
        backend, (_, rungs, ky_g) = self._backend, self._placed
        (rows, cols), block_cols = within(window, self.window), window_shape(self.window)[1]
        down, across = found.box.weights_at_cells(window)
        slots = np.zeros(len(self._plan.ladders), np.int32)
        slots[found.grounds] = np.arange(len(found.grounds))
        common = rungs | {"across": backend.to_device(across.T), "slots": backend.to_device(slots)}
        for key, curves in found.curves.items():
            count, _, ky_nodes, levels = curves.shape
            step = max(LINE_NODES, backend.batch_items(4 * curves.nbytes // LINE_NODES))
            for start in range(0, down.shape[1], step):
                weights = backend.to_device(down[:, start : start + step])
                backend.launch(
                    "curves.look_up",
                    len(ky_g[key]) * weights.shape[1] * across.shape[1] * levels,
                    rows=weights.shape[1],
                    cols=across.shape[1],
                    first_cell=(rows.start + start) * block_cols + cols.start,
                    block_cols=block_cols,
                    cells=len(self._cells),
                    contributions=count,
                    kept=len(found.grounds),
                    lines=weighted_sums(backend, weights, curves, count * len(found.grounds)),
                    layers=len(rungs["strides"]),
                    **common,
                    ky_nodes=ky_nodes,
                    **ky_ladders[key],
                    branches=len(ky_g[key]),
                    ky_g=ky_g[key],
                    levels=levels,
                    curves=self.curves[key],
                )

    def integrate(self, residuals: MotionResiduals, parts: list[SourceRuptures], window: Window) -> None:
        """Adds ruptures to some cells, each at its own place and with its own ground."""
        rows, cols = within(window, self.window)
        row, col = np.nonzero(self.wanted[rows, cols])
        for start in range(0, len(row), _SITES_AT_ONCE):
            some = slice(start, start + _SITES_AT_ONCE)
            self._integrate_cells(residuals, parts, (rows.start + row[some], cols.start + col[some]))

    def _integrate_cells(
        self, residuals: MotionResiduals, parts: list[SourceRuptures], at: tuple[np.ndarray, np.ndarray]
    ) -> None:
        backend, cells = self._backend, self._cells.take(*at)
        # A cell that lacks one of these is integrated for its shaking alone.
        masses = {key: np.nan_to_num(layer) for key, layer in cells.layers_of(Role.SLIDING_MASS).items()}
        sites = SiteSet(self._study, residuals, backend, cells.with_arrays(masses))
        ky_g = {key: sites.padded(own[(..., *at)].T) for key, own in self._ky_g.items()}
        sums: dict[tuple[CurveKey, int], Array] = {}
        for part in parts:
            for key, term, components in self._plan.terms(sites, part):
                integrand, place = self._integrands[key], (key, term.contribution)
                if place not in sums:
                    slopes = ky_g[key].shape[1] if isinstance(key, int) else 1
                    sums[place] = backend.xp.zeros((len(sites), slopes, len(integrand.levels.ln)), np.float32)
                integrand.add(components, term.weight, sites.ground, ky_g[key], sums[place])
        numbers = backend.to_device(np.ravel_multi_index(at, self.wanted.shape))
        for (key, contribution), found in sums.items():
            for branch in range(len(self._ky_g[key])):
                self.curves[key][contribution, branch][numbers] += found[
                    : len(cells), branch % found.shape[1]
                ]
