"""Hazard curves and return-period maps of every cell, from the sources, by a tree of boxes.

docs/cell-curves.md gives the method. The grid is taken in blocks. Each walks down from its root, through the boxes
above it, which blocks share, and then through those within it.
"""

from collections.abc import Iterator

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.bounded_cache import BoundedCache
from regional_hazard.formats.raster import Window, overlap, shifted, windows
from regional_hazard.hazard.curves.block_curves import BlockCurves
from regional_hazard.hazard.curves.box_curves import BoxCurves, BoxEvaluator
from regional_hazard.hazard.curves.boxes import TreeBox, circle_about
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.curves.integrands import CurveKey, Integrands
from regional_hazard.hazard.curves.products import weighted_sums
from regional_hazard.hazard.curves.runs import run_keys
from regional_hazard.hazard.curves.summary import Summariser
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study

SHARED_BYTES = 128 << 20
"""For the roots that are kept, and as much again for the other boxes above the blocks."""


class LongTermHazard:
    def __init__(self, study: Study, plan: CurvePlan, residuals: MotionResiduals, backend: Backend) -> None:
        self._study, self._plan, self._residuals, self._backend = study, plan, residuals, backend
        self._integrands = Integrands.of(study, backend, merged=plan.merges)
        self._evaluator = BoxEvaluator(study, plan, residuals, backend, self._integrands)
        self._summariser = Summariser(study, backend, self._integrands)
        self._ky_ladders = {key: ladder.on_device(backend) for key, ladder in plan.ky_ladders.items()}
        self._branch_weights = {
            key: backend.to_device(own.branch_weights) for key, own in plan.contributions.items()
        }
        self._roots: BoundedCache[list[BoxCurves] | None] = BoundedCache(SHARED_BYTES)
        self._upper: BoundedCache[BoxCurves] = BoundedCache(SHARED_BYTES)

    def fill(self, tile: Cells, window: Window, layers: dict[str, np.ndarray]) -> None:
        """Writes into arrays [..., rows, columns], which start as NaN."""
        for rows, cols in windows(tile.number.shape, self._plan.block_side):
            cells, place = tile.take(rows, cols), shifted((rows, cols), window[0].start, window[1].start)
            block = BlockCurves(self._study, self._plan, self._backend, self._integrands, cells, place)
            if not block.wanted.any():
                continue
            root = TreeBox.holding(self._study.grid, place[0].start, place[1].start, self._plan.root_side)
            for load, found in enumerate(self._loads(root)):
                self._descend(block, found, load)
            self._write(block, cells, {name: layer[..., rows, cols] for name, layer in layers.items()})

    def _loads(self, root: TreeBox) -> Iterator[BoxCurves] | list[BoxCurves]:
        """The root for each load of ruptures. Where they are too many to keep, every block cuts them anew."""

        def keep() -> tuple[list[BoxCurves] | None, int]:
            kept, size = [], 0
            for found in self._evaluate_loads(root):
                kept.append(found)
                if (size := size + found.nbytes) > SHARED_BYTES and len(kept) > 1:
                    return None, 0
            return kept, size

        kept = self._roots.get(root, keep) if root.side > self._plan.block_side else None
        return self._evaluate_loads(root) if kept is None else kept

    def _evaluate_loads(self, root: TreeBox) -> Iterator[BoxCurves]:
        study, grounds = self._study, np.arange(len(self._plan.ladders))
        least = None  # of the earlier loads, beside which each is judged
        for parts in self._plan.cutter.loads(circle_about(root.nodes_km(study.grid))):
            for number, part in enumerate(parts):
                parts[number] = part.take(np.argsort(run_keys(study, part.ruptures), kind="stable"))
            found = BoxCurves(root, grounds, parts, least=least)
            if self._pays(found, root, grounds):
                found = self._evaluator.evaluate(found, root, grounds)
            least = found.least
            yield found

    def _pays(self, parent: BoxCurves, box: TreeBox, grounds: np.ndarray) -> bool:
        return self._plan.pays(box.cells, len(grounds), sum(len(part.ruptures) for part in parent.remaining))

    def _descend(self, block: BlockCurves, found: BoxCurves, load: int) -> None:
        if not found.remaining or self._plan.plain_reason:
            self._finish(block, found, found.box)
            return
        children = {}
        for box in found.box.children(self._study.grid, block.window):
            # A box above the block serves others too, so it holds every ground.
            grounds = found.grounds if box.side > self._plan.block_side else block.grounds_in(box.window)
            if len(grounds):
                children[box] = grounds
        if not any(self._pays(found, box, grounds) for box, grounds in children.items()):
            self._finish(block, found, found.box)
            return
        for box, grounds in children.items():
            if not self._pays(found, box, grounds):
                self._finish(block, found, box)
            elif box.side > self._plan.block_side:
                self._descend(block, self._shared(found, box, load), load)
            else:
                self._descend(block, self._evaluator.evaluate(found, box, grounds), load)

    def _shared(self, parent: BoxCurves, box: TreeBox, load: int) -> BoxCurves:
        def make() -> tuple[BoxCurves, int]:
            found = self._evaluator.evaluate(parent, box, parent.grounds)
            return found, found.nbytes

        return self._upper.get((box, load), make)

    def _finish(self, block: BlockCurves, found: BoxCurves, box: TreeBox) -> None:
        """Gives the block's cells in `box` the curves that are found, and integrates the rest at each of them."""
        window = overlap(box.window, block.window)
        assert window
        block.look_up(found, window, self._ky_ladders)
        if found.remaining:
            block.integrate(self._residuals, found.remaining, window)

    def _write(self, block: BlockCurves, cells: Cells, layers: dict[str, np.ndarray]) -> None:
        backend, (height, width) = self._backend, cells.number.shape
        branches = {key: own.branch_weights.shape[1] for key, own in self._plan.contributions.items()}
        row_bytes = sum(branches[key] * own[0].nbytes for key, own in block.curves.items()) // height
        step = backend.batch_items(4 * row_bytes)
        for start in range(0, height, step):
            rows = slice(start, min(start + step, height))
            curves: dict[CurveKey, np.ndarray] = {}
            for key, found in block.curves.items():
                some = backend.xp.ascontiguousarray(found[:, :, rows.start * width : rows.stop * width])
                if branches[key] > 1 or len(some) > 1:
                    some = weighted_sums(backend, self._branch_weights[key], some).reshape(
                        -1, *some.shape[1:]
                    )
                curves[key] = some
            for name, index, values in self._summariser.summarise(
                cells.take(rows, slice(None)).flat(), curves
            ):
                if name in layers:  # the job may leave out the maps of curves
                    layers[name][index][..., rows, :] = values.reshape(*values.shape[:-1], -1, width)
