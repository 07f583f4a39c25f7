"""Decides what a run may take over from what is in its folder."""

import json

from regional_hazard.errors import InputError, log
from regional_hazard.formats.result import STORE
from regional_hazard.formats.zarr_store import create_store
from regional_hazard.hazard.sequence import REPLICATES
from regional_hazard.hazard.study import Study
from regional_hazard.workflow.checkpoint import FORMAT_VERSION, Checkpoint, DamagedCheckpoint
from regional_hazard.workflow.folder import CHECKPOINT, IDENTITY, ResultFolder
from regional_hazard.workflow.identity import Identity
from regional_hazard.workflow.layout import Layout
from regional_hazard.workflow.schedule import replicate_rows, total_rows


def identity_document(study: Study, identity: Identity, files: list[str]) -> bytes:
    document = {"format_version": FORMAT_VERSION, "realizations": total_rows(study), "files": files}
    return json.dumps(document | {"settings": identity.settings}, indent=1).encode()


def find_earlier_work(folder: ResultFolder, study: Study, identity: Identity, overwrite: bool) -> str | None:
    """The checkpoint to carry on from, if any. Refuses, and changes nothing, where work would be lost unasked."""
    extends = False
    if folder.has_result:
        earlier = folder.read_json(IDENTITY)
        changes = identity.differences(earlier["settings"]) if earlier else []
        extends = bool(earlier) and not changes and total_rows(study) > earlier["realizations"]
        if not (extends or overwrite):
            which = f" of a different job ({_listed(changes)} changed)" if changes else ""
            raise InputError(f"{folder.name} already holds a result{which}; give --overwrite to replace it")
    if folder.has_unfinished:
        earlier = folder.read_json(folder.staged(IDENTITY))
        changes = identity.differences(earlier["settings"]) if earlier else []
        checkpoint = _load(folder, folder.staged(CHECKPOINT)) if earlier and not changes else None
        if checkpoint and _overshoots(checkpoint, study):
            changes = ["sampling.realizations, to fewer than are done,"]
        if changes and not overwrite:
            raise InputError(
                f"{folder.name} holds an unfinished run, and since then {_listed(changes)} changed; "
                "undo that to resume it, or give --overwrite to start afresh"
            )
        if checkpoint and not changes:
            return folder.staged(CHECKPOINT)
    return CHECKPOINT if extends and _load(folder, CHECKPOINT) else None


def start_staging(
    folder: ResultFolder, study: Study, identity: Identity, layout: Layout, earlier: str | None
) -> Checkpoint:
    checkpoint = _load(folder, earlier) if earlier else None
    if checkpoint:
        log.info(
            f"carrying on from {checkpoint.rows:,} realizations and {checkpoint.written.mean():.0%} of the maps"
        )
    if checkpoint and earlier != CHECKPOINT:
        return checkpoint
    folder.discard_unfinished()
    folder.write(folder.staged(IDENTITY), identity_document(study, identity, []))
    if checkpoint:
        folder.copy_store()
    else:
        checkpoint = Checkpoint.empty(study)
        create_store(
            folder.url(folder.staged(STORE)),
            crs=study.grid.crs,
            transform=study.grid.transform,
            shape=study.grid.shape,
            chunk_cells=checkpoint.chunk_side,
            coords=layout.coords,
            variables=layout.variables,
            attrs={},
        )
    folder.write(folder.staged(CHECKPOINT), checkpoint.to_bytes())
    return checkpoint


def _load(folder: ResultFolder, name: str) -> Checkpoint | None:
    data = folder.read(name)
    try:
        return None if data is None else Checkpoint.from_bytes(data)
    except DamagedCheckpoint as error:
        log.info(f"{folder.url(name)} is damaged ({error}), so its work is done again")
        return None


def _overshoots(checkpoint: Checkpoint, study: Study) -> bool:
    ends = [replicate_rows(study, total_rows(study), replicate) for replicate in range(REPLICATES)]
    return any(ranges and ranges[-1][1] > end for ranges, end in zip(checkpoint.done, ends, strict=True))


def _listed(changes: list[str]) -> str:
    return ", ".join(changes[:3]) + (f" and {len(changes) - 3} more" if len(changes) > 3 else "")
