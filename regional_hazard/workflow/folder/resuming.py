"""Decides what a run may take over from what is in its folder."""

from dataclasses import dataclass

from regional_hazard.errors import InputError, listed, log
from regional_hazard.formats.result import STORE
from regional_hazard.formats.zarr_chunks import row_chunk_shape
from regional_hazard.formats.zarr_store import create_store
from regional_hazard.hazard.study.study import Study
from regional_hazard.workflow.folder.checkpoint import Checkpoint, DamagedCheckpoint
from regional_hazard.workflow.folder.folder import CHECKPOINT, IDENTITY, ResultFolder
from regional_hazard.workflow.folder.identity import Identity, RunRecord, read_record
from regional_hazard.workflow.folder.staging import (
    STAGED_STORE,
    clear_staging,
    has_staging,
    stage_finished_maps,
)
from regional_hazard.workflow.layout import StoreLayout
from regional_hazard.workflow.schedule import overshoots, total_rows


@dataclass(frozen=True)
class EarlierWork:
    checkpoint: Checkpoint
    is_staged: bool
    """Or else it is the finished result's."""


def run_record(study: Study, identity: Identity, files: list[str]) -> RunRecord:
    return RunRecord(
        realizations=total_rows(study),
        target_relative_error=study.job.sampling.target_relative_error,
        files=files,
        settings=identity.settings,
    )


def holds_this_result(folder: ResultFolder, study: Study, identity: Identity) -> bool:
    record = read_record(folder, IDENTITY)
    return record is not None and record == run_record(study, identity, record.files)


def find_earlier_work(
    folder: ResultFolder, study: Study, identity: Identity, overwrite: bool
) -> EarlierWork | None:
    """Refuses, and changes nothing, where work would be lost unasked."""
    extends = folder.exists(STORE) and _extends_result(folder, study, identity, overwrite)
    if has_staging(folder) and (staged := _unfinished_work(folder, study, identity, overwrite)):
        return EarlierWork(staged, is_staged=True)
    finished = _load(folder, CHECKPOINT) if extends else None
    if finished and finished.job == identity.digest:
        return EarlierWork(finished, is_staged=False)
    return None


def start_staging(
    folder: ResultFolder, study: Study, identity: Identity, layout: StoreLayout, earlier: EarlierWork | None
) -> Checkpoint:
    checkpoint = earlier.checkpoint if earlier else Checkpoint.empty(study, layout, identity.digest)
    if checkpoint.rows or checkpoint.share_mapped:
        log.info(
            f"carrying on from {checkpoint.rows:,} realizations and {checkpoint.share_mapped:.0%} of the maps"
        )
    clear_staging(folder, keep_work=bool(earlier and earlier.is_staged))
    folder.write(folder.staged(IDENTITY), run_record(study, identity, []).to_bytes())
    if earlier and not earlier.is_staged:
        stage_finished_maps(folder, [*layout.maps, *layout.by_site])
    # Only the maps and the sites' disaggregations have checksums, so all else in the store is written anew.
    create_store(
        folder.url(STAGED_STORE),
        crs=study.grid.crs,
        transform=study.grid.transform,
        shape=study.grid.shape,
        chunk_cells=checkpoint.chunk_side,
        coords=layout.coords,
        variables=layout.variables,
        attrs={},
        table_chunks={name: row_chunk_shape(layout.shape(name)) for name in layout.by_site},
        keep_chunks=True,
    )
    folder.write(folder.staged(CHECKPOINT), checkpoint.to_bytes())
    return checkpoint


def _extends_result(folder: ResultFolder, study: Study, identity: Identity, overwrite: bool) -> bool:
    record = read_record(folder, IDENTITY)
    changes = identity.differences(record.settings) if record else []
    if record and not changes and _asks_for_more(folder, study, record):
        return True
    if not overwrite:
        which = f" of a different job ({listed(changes, 3)} changed)" if changes else ""
        raise InputError(f"{folder.name} already holds a result{which}; give --overwrite to replace it")
    return False


def _asks_for_more(folder: ResultFolder, study: Study, record: RunRecord) -> bool:
    if total_rows(study) > record.realizations:
        return True
    if (study.job.sampling.target_relative_error or 0) >= (record.target_relative_error or 0):
        return False
    checkpoint = _load(folder, CHECKPOINT)
    return checkpoint is not None and checkpoint.rows < total_rows(study)


def _unfinished_work(
    folder: ResultFolder, study: Study, identity: Identity, overwrite: bool
) -> Checkpoint | None:
    record, checkpoint = (
        read_record(folder, folder.staged(IDENTITY)),
        _load(folder, folder.staged(CHECKPOINT)),
    )
    changes = identity.differences(record.settings) if record else []
    if checkpoint and not changes:
        if checkpoint.job != identity.digest:
            changes = ["the job or an input"]
        elif overshoots(study, total_rows(study), checkpoint.done):
            changes = ["sampling.realizations, to fewer than are under way,"]
    if changes and not overwrite:
        raise InputError(
            f"{folder.name} holds an unfinished run, and since then {listed(changes, 3)} changed; "
            "undo that to resume it, or give --overwrite to start afresh"
        )
    return None if changes else checkpoint


def _load(folder: ResultFolder, name: str) -> Checkpoint | None:
    data = folder.read(name)
    try:
        return None if data is None else Checkpoint.from_bytes(data)
    except InputError as error:
        raise InputError(f"{folder.url(name)} was {error}") from None
    except DamagedCheckpoint as error:
        log.info(f"{folder.url(name)} is damaged ({error}), so its work is done again")
        return None
