"""Runs the tasks that a checkpoint lacks, and saves it as they finish."""

import itertools
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from regional_hazard.errors import log
from regional_hazard.formats.raster import windows
from regional_hazard.hazard.area_curves import AreaCurves
from regional_hazard.hazard.named_sites import SiteValues
from regional_hazard.hazard.simulation import Batch
from regional_hazard.job.outputs import Site
from regional_hazard.workflow.checkpoint import Checkpoint
from regional_hazard.workflow.executors import Executor
from regional_hazard.workflow.schedule import batches, milestones, total_rows
from regional_hazard.workflow.tasks import Done, Task, Work

_SAVE_EVERY_S = 1.0


class Computation:
    def __init__(
        self, work: Work, checkpoint: Checkpoint, save: Callable[[bytes], None], progress: bool
    ) -> None:
        self._work, self._checkpoint, self._save, self._progress = work, checkpoint, save, progress
        self.sites: dict[str, SiteValues] = {}
        self.seconds: Any = Counter()
        self._next_save = 0.0

    def run(self, executor: Executor, tile_side: int) -> None:
        from tqdm import tqdm

        work, study, checkpoint = self._work, self._work.study, self._checkpoint
        tiles = [tile for tile in windows(study.grid.shape, tile_side) if not checkpoint.chunks(tile).all()]
        others: list[Task] = [*tiles, *study.job.outputs.sites]
        style = "{desc} {percentage:3.0f}% |{bar}| {elapsed} < {remaining}"
        with tqdm(
            total=1.0, initial=self._share_done(), desc="hazard", bar_format=style, disable=not self._progress
        ) as bar:
            try:
                if work.plan is None:
                    self._do(executor, others, bar)
                    return
                for rows in milestones(study):
                    # A resumed run that is past a milestone has already looked there, and gone on.
                    if rows < checkpoint.rows:
                        continue
                    self._do(
                        executor,
                        itertools.chain(others, batches(work.plan, work.backend, rows, checkpoint.done)),
                        bar,
                    )
                    others = []
                    if self._meets_target(last=rows == total_rows(study)):
                        return
            finally:
                # The error that stopped the run, such as a full disk, is the one to report.
                with suppress(OSError):
                    self._save(checkpoint.to_bytes())

    def _do(self, executor: Executor, tasks: Iterable[Task], bar: Any) -> None:
        results: Any = executor.map(Work.do, self._work, tasks)
        with closing(results):
            for task, done in results:
                with _uninterrupted():
                    self._record(task, done)
                bar.update(max(0.0, min(self._share_done(), 1.0) - bar.n))
                if (start := time.monotonic()) >= self._next_save:
                    self._save(self._checkpoint.to_bytes())
                    self._next_save = start + max(_SAVE_EVERY_S, 20 * (time.monotonic() - start))

    def _record(self, task: Task, done: Done) -> None:
        self.seconds.update(done.seconds)
        if isinstance(task, Batch):
            self._checkpoint.add(task, done.value, done.backend or "")
        elif isinstance(task, Site):
            self.sites[task.name] = done.value
        else:
            self._checkpoint.chunks(task)[...] = True

    def _share_done(self) -> float:
        maps = float(self._checkpoint.written.mean())
        return (maps + self._checkpoint.rows / total_rows(self._work.study)) / 2 if self._work.plan else maps

    def _meets_target(self, last: bool) -> bool:
        study, plan = self._work.study, self._work.plan
        target = study.job.sampling.target_relative_error
        if not (target and plan):
            return False
        error = AreaCurves.estimate(plan, self._checkpoint.tally).worst_relative_error(study)
        if last and error is not None and error > target:
            log.warning(
                f"sampling: the standard error is still {error:.1%} after all {self._checkpoint.rows:,} realizations, "
                f"above the target of {target:.1%}; raise realizations and run again to add to them"
            )
        return error is not None and error <= target


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Puts off Ctrl-C, which could otherwise leave a batch half counted in the checkpoint that is saved next."""
    if threading.current_thread() is not threading.main_thread() or not callable(
        signal.getsignal(signal.SIGINT)
    ):
        yield
        return
    caught: list[tuple[Any, ...]] = []
    usual: Any = signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    for arguments in caught[:1]:
        usual(*arguments)
