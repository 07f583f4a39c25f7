"""A job from its file to its results."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regional_hazard.backends import select_backend
from regional_hazard.backends.cpu import available_threads
from regional_hazard.errors import InputError, log
from regional_hazard.formats.result import STORE, open_result
from regional_hazard.formats.zarr_store import finish_store, write_array
from regional_hazard.hazard.named_sites import site_cell
from regional_hazard.hazard.site_shaking import MotionResiduals
from regional_hazard.hazard.study import Study, blaming
from regional_hazard.hazard.tally import Tally
from regional_hazard.job.load import JobLike, load_job
from regional_hazard.workflow.checkpoint import Checkpoint
from regional_hazard.workflow.computing import Computation
from regional_hazard.workflow.executors import Executor, Threads
from regional_hazard.workflow.exports import export_all
from regional_hazard.workflow.folder import CHECKPOINT, IDENTITY, ResultFolder
from regional_hazard.workflow.identity import Identity
from regional_hazard.workflow.layout import Layout, simulates
from regional_hazard.workflow.notes import collect_warnings
from regional_hazard.workflow.preparation import plan_simulation, survey_ground
from regional_hazard.workflow.provenance import attributes
from regional_hazard.workflow.realizations import export_dominant_maps
from regional_hazard.workflow.resources import DEFAULT_MEMORY, Resources, parse_memory
from regional_hazard.workflow.results import area_values, site_values
from regional_hazard.workflow.resuming import find_earlier_work, identity_document, start_staging
from regional_hazard.workflow.tasks import Work

if TYPE_CHECKING:
    import xarray


def run(
    job: JobLike,
    out: str | os.PathLike[str] | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    memory: str | int = DEFAULT_MEMORY,
    overwrite: bool = False,
    progress: bool = False,
) -> "xarray.Dataset":
    """Run a job: a TOML file, or a mapping with the same keys.

    With `out`, a folder or fsspec URL, the results are written there and the dataset reads them lazily; the same call
    resumes a run that was stopped. Without it, nothing is kept on disk and the dataset is in memory.
    `memory` is the budget of each process.
    """
    threads = available_threads() if threads is None else threads
    if threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}")
    options = Options(
        select_backend(backend).name, threads, parse_memory(memory), overwrite, progress, out is not None
    )
    with collect_warnings() as warnings, ExitStack() as stack:
        study = open_study(job)
        folder = ResultFolder(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        execute(study, folder, Threads(threads), options, warnings)
        dataset = open_result(folder.url(STORE))
        return dataset.load() if out is None else dataset


@dataclass(frozen=True)
class Options:
    backend: str
    """"cpu" or "cuda"."""
    threads: int
    """In each process."""
    memory_bytes: int
    overwrite: bool
    progress: bool
    export: bool


def open_study(job: JobLike) -> Study:
    study = Study.build(load_job(job))
    with blaming(study.job):
        Tally.empty(study)
        for site in study.job.outputs.sites:
            site_cell(study, site)
    return study


def execute(
    study: Study, folder: ResultFolder, executor: Executor, options: Options, warnings: list[str]
) -> dict[str, float]:
    """Returns the CPU seconds of each stage."""
    identity, layout = Identity.of(study.job), Layout.of(study)
    resources = Resources.share(study, layout, options.memory_bytes, options.threads, executor.slots)
    with folder.locked():
        earlier = find_earlier_work(folder, study, identity, options.overwrite)
        started = time.process_time()
        survey = survey_ground(study, executor, resources.tile_side)
        with blaming(study.job):
            residuals = MotionResiduals.build(study, survey)
        plan = (
            plan_simulation(study, survey, residuals, executor, resources.tile_side)
            if simulates(study)
            else None
        )
        preparing_s = time.process_time() - started

        checkpoint = start_staging(folder, study, identity, layout, earlier)
        store = folder.url(folder.staged(STORE))
        work = Work(study, survey, residuals, plan, layout, store, options.backend, resources.batch_bytes)
        computation = Computation(
            work, checkpoint, lambda data: folder.write(folder.staged(CHECKPOINT), data), options.progress
        )
        computation.run(executor, resources.tile_side)

        values = site_values(study, layout, computation.sites) | (
            area_values(plan, survey, checkpoint.tally) if plan else {}
        )
        for name, array in values.items():
            write_array(store, name, array)
        finish_store(store, attributes(work, identity, checkpoint, warnings))
        files = _export(work, checkpoint, folder, options) if options.export else []
        _spare_others(folder, files, identity, options.overwrite)
        folder.write(folder.staged(CHECKPOINT), checkpoint.to_bytes())
        folder.write(folder.staged(IDENTITY), identity_document(study, identity, files))
        folder.publish([*files, CHECKPOINT, IDENTITY])
    return {"preparation": preparing_s, **computation.seconds}


def _export(work: Work, checkpoint: Checkpoint, folder: ResultFolder, options: Options) -> list[str]:
    if options.progress:
        log.info("writing maps, tables and the report")
    dataset = open_result(work.store)
    with _local_staging(folder) as local:
        files = export_all(dataset, local, options.threads)
        if work.study.job.outputs.area_disaggregation:
            files += export_dominant_maps(work.study, work.simulator, checkpoint.tally, local)
        for name in [] if folder.is_local else files:
            folder.upload(local / name, folder.staged(name))
    return files


@contextmanager
def _local_staging(folder: ResultFolder) -> Iterator[Path]:
    """GDAL writes to local files only."""
    if folder.is_local:
        yield Path(folder.url(folder.staged("")))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)


def _spare_others(folder: ResultFolder, files: list[str], identity: Identity, overwrite: bool) -> None:
    """Refuses to replace an input, or unasked a file that no earlier run wrote. The finished work stays staged."""
    ours: Any = set(folder.earlier_files())
    inputs = {Path(name).resolve() for name in identity.checksums}
    for name in sorted({*files, *ours}):
        if folder.is_local and Path(folder.url(name)).resolve() in inputs:
            raise InputError(
                f"{folder.url(name)} is an input of the job, and the results would replace it; move it"
            )
        if name not in ours and not overwrite and folder.exists(name):
            raise InputError(f"{folder.url(name)} is in the way of the results; move it, or give --overwrite")
