"""Jobs, processes and watching, for the tests of running."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray

from regional_hazard.hazard.simulation.simulator import Batch
from regional_hazard.workflow.folder.checkpoint import Checkpoint
from regional_hazard.workflow.tasks import Work
from tests import jobs

PATIENCE_S = 120
ROWS = 256
CHECKPOINT = "unfinished/checkpoint.npz"


def tiled_job(folder, realizations=ROWS, **outputs):
    """Four chunks, of which one is wholly nodata and the last is ragged."""
    ky_g = jobs.rough_ky_g((270, 300))
    ky_g[256:, :256] = np.nan
    sections = {
        "sampling": {"realizations": realizations, "cells_per_map": 512},
        "outputs": {"displacements_cm": [5, 30], "return_periods_yr": [475], "shaking": []} | outputs,
    }
    return jobs.on_rasters(folder, 10, sections=sections, critical_acceleration_g=ky_g)


def small_job(realizations=ROWS, **sampling):
    outputs = {"displacements_cm": [5], "return_periods_yr": [475], "shaking": []}
    return jobs.job(sampling={"realizations": realizations} | sampling, outputs=outputs)


class Stop(Exception):
    pass


@contextlib.contextmanager
def watching(before=None):
    """Counts the rows and tiles that this process computes. `before(task, counts)` may raise."""
    counts, do = Counter(), Work.do

    def counted(work, task):
        if before:
            before(task, counts)
        counts.update({"rows": task.stop - task.start} if isinstance(task, Batch) else {"tiles": 1})
        return do(work, task)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Work, "do", counted)
        yield counts


def stop_after(rows, job, out, **options):
    from regional_hazard import run

    def stop(task, counts):
        if counts["rows"] >= rows:
            raise Stop

    with watching(stop) as counts, pytest.raises(Stop):
        run(job, out, threads=1, **options)
    return counts["rows"]


def saved(out):
    return Checkpoint.from_bytes(Path(out, CHECKPOINT).read_bytes())


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def datasets_under(folder):
    """Every folder that xarray opens."""
    found = []
    for path in [Path(folder), *Path(folder).rglob("*")]:
        if path.is_dir() and not (path / ".zarray").exists():
            with contextlib.suppress(FileNotFoundError):
                found.append(xarray.open_zarr(path, chunks=None).load())
    return found


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextlib.contextmanager
def process(*arguments, **options):
    """Python, in a group of its own that ends with the block."""

    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it

    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, start_new_session=True, preexec_fn=hear_interrupts, **options) as started:
        try:
            yield started
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(started.pid, signal.SIGKILL)
