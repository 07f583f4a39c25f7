"""A job from its file to its results."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from regional_hazard.backends import BACKEND_NAMES
from regional_hazard.backends.cpu import available_threads
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.result import STORE, open_result
from regional_hazard.formats.zarr_chunks import MapChunks, RowChunks
from regional_hazard.formats.zarr_store import finish_store, write_array
from regional_hazard.hazard.curves.named_sites import site_place
from regional_hazard.hazard.simulation.exceedance_sums import ExceedanceSums
from regional_hazard.hazard.study.study import Study, blaming
from regional_hazard.job.job import Job
from regional_hazard.job.load import JobLike, load_job
from regional_hazard.workflow.computing import Computation
from regional_hazard.workflow.executors.cluster import Cluster
from regional_hazard.workflow.executors.connecting import MAX_LOCAL_WORKERS, joined_client, local_client
from regional_hazard.workflow.executors.executors import Executor, Needs, Threads
from regional_hazard.workflow.folder.checkpoint import Checkpoint
from regional_hazard.workflow.folder.folder import CHECKPOINT, IDENTITY, STAGING, ResultFolder
from regional_hazard.workflow.folder.identity import Identity
from regional_hazard.workflow.folder.resuming import (
    find_earlier_work,
    holds_this_result,
    run_record,
    start_staging,
)
from regional_hazard.workflow.folder.staging import STAGED_STORE, complete_publishing, publish, spare_others
from regional_hazard.workflow.layout import StoreLayout
from regional_hazard.workflow.notes import collect_warnings
from regional_hazard.workflow.preparation import prepare
from regional_hazard.workflow.resources import DEFAULT_MEMORY, confined, parse_memory, size_text
from regional_hazard.workflow.results.area_variables import area_values, site_places
from regional_hazard.workflow.results.dominant_maps import export_dominant_maps
from regional_hazard.workflow.results.exports import export_all, export_names
from regional_hazard.workflow.results.provenance import attributes
from regional_hazard.workflow.stopping import terminating_gently
from regional_hazard.workflow.tasks import Work

if TYPE_CHECKING:
    import xarray
    from distributed import Client

MAX_THREADS = 4096


def run(
    job: JobLike,
    out: str | os.PathLike[str] | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    memory: str | int = DEFAULT_MEMORY,
    overwrite: bool = False,
    progress: bool = False,
) -> "xarray.Dataset":
    """Run a job: each cell's hazard, and the area ratios of simulated earthquakes.

    The work is done on threads of this process, unless one of `workers`, `scheduler` and `client` is given.

    Args:
        job: A job's TOML file, or a mapping with the same keys. docs/job-file.md lists them.
        out: A folder or fsspec URL for the store, maps, tables and report. The same call resumes a run that was
            stopped. By default nothing is kept on disk.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        threads: How many CPU threads this process uses, or each of `workers`. The default shares out all the cores.
        workers: How many Dask workers to start on this machine. None by default.
        scheduler: The address or the scheduler file of a Dask cluster to join. None by default.
        client: A `distributed.Client` to use, which is left open. None by default.
        memory: The budget of each process, in bytes or as text such as the default, "4GB".
        overwrite: Replace another job's results in `out`. By default they are an error.
        progress: Show progress on standard error. Off by default.

    Returns:
        The variables of docs/outputs.md: read lazily from `out`, or else in memory.

    Example:
        >>> import regional_hazard as rh
        >>> job = {
        ...     "grid": {"crs": "EPSG:32611", "bounds": [500e3, 3800e3, 503e3, 3802e3], "cell_size_m": 1000},
        ...     "slopes": {"critical_acceleration_g": 0.1},
        ...     "earthquake": {"shaking": {"PGA": 0.4}},
        ...     "displacement": {"models": ["RS08_PGA"]},
        ... }
        >>> result = rh.run(job)
        >>> print(f"{result.median_displacement.max():.1f} cm")
        20.7 cm
    """
    executor, own_threads = choose_executor(backend, threads, workers, scheduler, client)
    options = Options(backend, own_threads, parse_memory(memory), overwrite, progress, out is not None)
    with collect_warnings() as warnings, terminating_gently(), ExitStack() as stack:
        study, identity = _open_identified(job, own_threads)
        place = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        folder = ResultFolder(place, scratch=out is None)
        execute(study, identity, folder, executor, options, warnings)
        dataset = open_result(folder.url(STORE))
        return dataset.load() if out is None else dataset


@dataclass(frozen=True)
class Options:
    backend: str
    """"auto", "cpu" or "cuda"."""
    threads: int
    """Of this process."""
    memory_bytes: int
    overwrite: bool
    progress: bool
    export: bool


def choose_executor(
    backend: str,
    threads: int | None,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
) -> tuple[Executor, int]:
    """Nothing is started yet. Also returns the threads that this process may use."""
    if backend.lower() not in BACKEND_NAMES:
        raise InputError(f"unknown backend '{backend}'; {suggest(backend, BACKEND_NAMES)}")
    for name, count, most in (("threads", threads, MAX_THREADS), ("workers", workers, MAX_LOCAL_WORKERS)):
        if count is not None and count not in range(1, most + 1):
            raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {count!r}")
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise InputError("give only one of workers, scheduler and client")
    if workers is not None:
        count, each = int(workers), int(threads or max(1, available_threads() // workers))
        return Cluster(lambda: local_client(count, each, backend)), count * each
    own_threads = int(threads or available_threads())
    if scheduler is not None:
        return Cluster(lambda: joined_client(scheduler)), own_threads
    if client is not None:
        if not hasattr(client, "submit"):
            raise InputError(f"client must be a distributed.Client, not a {type(client).__name__}")
        return Cluster(lambda: nullcontext(client)), own_threads
    return Threads(own_threads), own_threads


def _open_identified(job: JobLike, threads: int) -> tuple[Study, Identity]:
    """The checksums come first: taken after, they could stand for a file that was saved once it had been read."""
    loaded = load_job(job)
    with blaming(loaded):
        identity = Identity.of(loaded)
    study = open_study(loaded, threads)
    identity.confirm_inputs()
    return study, identity


def open_study(job: JobLike | Job, threads: int | None = None) -> Study:
    study = Study.build(job if isinstance(job, Job) else load_job(job), threads)
    with blaming(study.job):
        ExceedanceSums.empty(study)
        for site in study.job.outputs.sites:
            site_place(study, site)
    return study


def warn_of_memory(peak_bytes: int, memory_bytes: int) -> None:
    if peak_bytes > memory_bytes:
        log.warning(
            f"memory: this job needs up to {size_text(peak_bytes)} even on one thread, "
            f"which is more than the {size_text(memory_bytes)} allowed"
        )


def execute(
    study: Study,
    identity: Identity,
    folder: ResultFolder,
    executor: Executor,
    options: Options,
    warnings: list[str],
) -> None:
    layout = StoreLayout.of(study)

    def save(checkpoint: bytes) -> None:
        folder.confirm_lock()
        identity.confirm_inputs()
        folder.write(folder.staged(CHECKPOINT), checkpoint)

    with folder.locked(), confined():
        if complete_publishing(folder) and holds_this_result(folder, study, identity):
            return
        earlier = find_earlier_work(folder, study, identity, options.overwrite)
        foreseen = [*export_names(layout), CHECKPOINT, IDENTITY]
        spare_others(folder, foreseen, identity.checksums, options.overwrite)
        with executor.serving(Needs.of(options.backend, identity.checksums, folder)) as backend:
            ready = prepare(
                study, layout, executor, backend, options.memory_bytes, options.threads, options.progress
            )
            resources = ready.resources
            warn_of_memory(resources.peak_bytes, options.memory_bytes)

            checkpoint = start_staging(folder, study, identity, layout, earlier)
            maps = {name: (layout.shape(name), layout.variables[name].dtype) for name in layout.maps}
            work = Work(
                study,
                ready.grid_summary,
                ready.residuals,
                ready.curves,
                ready.plan,
                MapChunks(folder.url(STAGED_STORE), study.grid.shape, checkpoint.chunk_side, maps),
                RowChunks(folder.url(STAGED_STORE), {name: layout.shape(name) for name in layout.by_site}),
                backend,
                resources.batch_bytes,
                sends_chunks=executor.is_remote and folder.is_private,
            )
            with _resumable(folder):
                Computation(work, checkpoint, save, executor, resources).run(options.progress)

        with _resumable(folder):
            values = site_places(study) | checkpoint.site_values
            values |= (
                area_values(ready.plan, ready.grid_summary, checkpoint.exceedances) if ready.plan else {}
            )
            for name, array in values.items():
                write_array(work.store, name, array)
            finish_store(work.store, attributes(work, identity, checkpoint, warnings))
            # A client may have no GPU, and a map is the same on either backend but for rounding.
            here = replace(work, backend="cpu") if executor.is_remote else work
            files = _export(here, checkpoint, folder, options, resources.export_threads)
        spare_others(folder, files, identity.checksums, options.overwrite)
        identity.confirm_inputs()
        folder.write(folder.staged(IDENTITY), run_record(study, identity, files).to_bytes())
        publish(folder, [*files, CHECKPOINT, IDENTITY])


@contextmanager
def _resumable(folder: ResultFolder) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if not folder.is_scratch:
            log.info(f"stopped; the same command carries on from the work saved in {folder.url(STAGING)}")
        raise


def _export(
    work: Work, checkpoint: Checkpoint, folder: ResultFolder, options: Options, threads: int
) -> list[str]:
    if not options.export:
        return []
    if options.progress:
        log.info("writing maps, tables and the report")
    dataset = open_result(work.store)
    if folder.is_local:
        from regional_hazard.formats.direct_maps import with_direct_maps

        dataset = with_direct_maps(dataset, work.chunks)
    with _local_staging(folder) as local:
        files = export_all(dataset, local, threads)
        if work.study.job.outputs.area_disaggregation:
            files += export_dominant_maps(work.study, work.simulator, checkpoint.exceedances, local)
        for name in [] if folder.is_local else files:
            folder.upload(local / name, folder.staged(name))
    return files


@contextmanager
def _local_staging(folder: ResultFolder) -> Iterator[Path]:
    """GDAL writes to local files only."""
    if folder.is_local:
        yield Path(folder.url(STAGING))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)
