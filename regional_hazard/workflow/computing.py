"""Runs the tasks that a checkpoint lacks, and saves it as they finish."""

import itertools
import math
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

import numpy as np

from regional_hazard.errors import log
from regional_hazard.formats.raster import Window, window_shape, windows
from regional_hazard.formats.zarr_chunks import MapChunks, RowChunks
from regional_hazard.hazard.simulation.area_curves import AreaCurves
from regional_hazard.hazard.simulation.simulator import Batch
from regional_hazard.job.outputs import Site
from regional_hazard.workflow.executors.executors import Executor, Threads
from regional_hazard.workflow.folder.checkpoint import NOT_DONE, Checkpoint
from regional_hazard.workflow.folder.saving import Saver
from regional_hazard.workflow.progress import Advance, Workload, progress
from regional_hazard.workflow.resources import Resources
from regional_hazard.workflow.schedule import batches, milestones, overshoots, seconds_per_row, total_rows
from regional_hazard.workflow.tasks import Done, Task, Work

_LIKELY_S_PER_CELL = 3e-7
_LIKELY_S_PER_SITE = 0.2


class Computation:
    def __init__(
        self,
        work: Work,
        checkpoint: Checkpoint,
        save: Callable[[bytes], None],
        executor: Executor,
        resources: Resources,
    ) -> None:
        self._work, self._checkpoint, self._saver = work, checkpoint, Saver(checkpoint, save)
        self._executor, self._resources = executor, resources
        self._workload = self._likely_workload()

    def run(self, show_progress: bool) -> None:
        study, plan, checkpoint = self._work.study, self._work.plan, self._checkpoint
        with progress("hazard", show_progress, always=True) as advance:
            others: list[Task] = [*self._missing_tiles(), *self._missing_sites()]
            if plan is None:
                self._do(others, advance)
            for rows in milestones(study) if plan else ():
                # A resumed run that is past a milestone has already looked there, and gone on.
                if plan and not overshoots(study, rows, checkpoint.done):
                    wanted = batches(plan, self._work.backend, rows, checkpoint.done)
                    self._do(itertools.chain(others, wanted), advance)
                    others = []
                    if self._meets_target(last=rows == total_rows(study)):
                        break
            self._mend_maps(advance)
            self._mend_sites(advance)
        if len(checkpoint.backends) > 1:
            log.warning(
                f"the realizations were shared between {' and '.join(checkpoint.backends)}, "
                "so another run may differ in the last digits"
            )

    def _missing_tiles(self) -> list[Window]:
        every = windows(self._work.study.grid.shape, self._resources.tile_side)
        return [tile for tile in every if not self._checkpoint.has_tile(tile)]

    def _missing_sites(self) -> list[Site]:
        sites = self._work.study.job.outputs.sites
        return [sites[number] for number in np.flatnonzero(self._checkpoint.site_checksums == NOT_DONE)]

    def _likely_workload(self) -> Workload:
        study, plan = self._work.study, self._work.plan
        curves = (1 + len(study.models)) * study.tree.weights.size
        return Workload(
            cells=(
                sum(math.prod(window_shape(t)) for t in self._missing_tiles()),
                _LIKELY_S_PER_CELL * curves,
            ),
            sites=(len(self._missing_sites()), _LIKELY_S_PER_SITE * curves),
            rows=(total_rows(study) - self._checkpoint.rows, seconds_per_row(plan, self._work.backend))
            if plan
            else (0, 0),
        )

    def _do(self, tasks: Iterable[Task], advance: Advance) -> None:
        results = self._executor.map(Work.do, self._work, tasks, self._resources.threads)
        # In this order, a run that is stopped saves before it waits for the tasks under way.
        with closing(results), self._saver.running():
            for task, done in results:
                if done.chunks:
                    self._work.chunks.put(done.chunks)
                with self._saver.changing():
                    self._record(task, done)
                advance(self._workload.share_done)

    def _record(self, task: Task, done: Done) -> None:
        if isinstance(task, Batch):
            self._checkpoint.add(task, done.value, done.backend or "")
            kind, units = "rows", task.stop - task.start
        elif isinstance(task, Site):
            self._checkpoint.add_site(*done.value)
            kind, units = "sites", 1
        else:
            for place, checksum in done.value.items():
                self._checkpoint.checksums[place] = checksum
            kind, units = "cells", math.prod(window_shape(task))
        self._workload.add(kind, units, sum(done.seconds.values()))

    def _mend_maps(self, advance: Advance) -> None:
        """Reads every chunk back. One that a power cut or a full disk has spoilt is computed again."""
        checksums, chunks = self._checkpoint.checksums, self._work.chunks
        if spoilt := self._spoilt(chunks, checksums, list(np.ndindex(checksums.shape))):
            log.info(
                f"the maps are damaged in {len(spoilt):,} of {checksums.size:,} places, which are done again"
            )
            checksums[tuple(np.transpose(spoilt))] = 0
            self._do(self._missing_tiles(), advance)
            self._confirm(chunks, checksums, spoilt)

    def _mend_sites(self, advance: Advance) -> None:
        checksums, chunks = self._checkpoint.site_checksums, self._work.site_chunks
        if spoilt := self._spoilt(chunks, checksums, list(range(len(checksums)))):
            log.info(f"{len(spoilt):,} of {len(checksums):,} sites are damaged, and are done again")
            checksums[spoilt] = NOT_DONE
            self._do(self._missing_sites(), advance)
            self._confirm(chunks, checksums, spoilt)

    def _spoilt(self, chunks: MapChunks | RowChunks, checksums: np.ndarray, places: list[Any]) -> list[Any]:
        read: Callable[[Any, Any], int] = type(chunks).stored_checksum
        found = Threads(self._resources.export_threads).map(read, chunks, places)
        return [place for place, checksum in found if checksum != checksums[place]]

    def _confirm(self, chunks: MapChunks | RowChunks, checksums: np.ndarray, places: list[Any]) -> None:
        if self._spoilt(chunks, checksums, places):
            raise OSError(f"{self._work.store} does not keep what is written to it")

    def _meets_target(self, last: bool) -> bool:
        study, plan = self._work.study, self._work.plan
        target = study.job.sampling.target_relative_error
        if not (target and plan):
            return False
        error = AreaCurves.estimate(plan, self._checkpoint.exceedances).worst_relative_error(study)
        if last and error is not None and error > target:
            log.warning(
                f"sampling: the standard error is still {error:.1%} after all {self._checkpoint.rows:,} realizations, "
                f"above the target of {target:.1%}; raise realizations and run again to add to them"
            )
        return error is not None and error <= target
