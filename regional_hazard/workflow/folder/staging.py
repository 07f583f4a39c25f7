"""A run builds everything under unfinished/, and moves it into place only when all is there."""

import json
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.replacing import sidecars
from regional_hazard.formats.result import STORE
from regional_hazard.formats.zarr_store import GROUP_FILES, is_finished
from regional_hazard.workflow.folder.folder import CHECKPOINT, IDENTITY, STAGING, ResultFolder
from regional_hazard.workflow.folder.identity import read_record
from regional_hazard.workflow.stopping import uninterrupted

STAGED_STORE = ResultFolder.staged(STORE)
_MARKER = ".regional-hazard"
"""First in and last out: without it, a folder named unfinished is the user's."""
_READY = "ready.json"
_REPLACED = "replaced"


def has_staging(folder: ResultFolder) -> bool:
    if folder.exists(folder.staged(_MARKER)):
        return True
    strangers = [name for name in folder.entries(STAGING) if not name.startswith(_MARKER)]
    if strangers or (folder.exists(STAGING) and not folder.is_folder(STAGING)):
        raise InputError(f"{folder.url(STAGING)} was not made by a run, and a run needs that name; move it")
    return False


def clear_staging(folder: ResultFolder, keep_work: bool) -> None:
    """Leaves a staging folder in which nothing opens as a dataset."""
    folder.write(folder.staged(_MARKER), b"")
    _empty(folder, keep=[STORE, CHECKPOINT, IDENTITY] if keep_work else [])


def stage_finished_maps(folder: ResultFolder, maps: Iterable[str]) -> None:
    """For a run that only adds realizations."""
    for name in maps:
        chunks = [file for file in folder.files_in(f"{STORE}/{name}") if not file.startswith(".")]
        folder.copy_all(f"{STORE}/{name}", f"{STAGED_STORE}/{name}", chunks)


def spare_others(folder: ResultFolder, files: list[str], inputs: Iterable[str], overwrite: bool) -> None:
    """Refuses to replace an input, or unasked a file that no earlier run wrote."""
    ours = _earlier_files(folder)
    ours |= set(sidecars(ours, files))
    if folder.is_local:
        doomed = {Path(folder.url(name)).resolve() for name in (STORE, STAGING, *files, *ours)}
        for path in (Path(name).resolve() for name in inputs):
            if doomed & {path, *path.parents}:
                raise InputError(f"{path} is an input of the job, and the results would replace it; move it")
    for name in files:
        parent = name.rpartition("/")[0]
        if parent and folder.exists(parent) and not folder.is_folder(parent):
            raise InputError(f"{folder.url(parent)} is in the way of the results; move it")
        if not folder.exists(name):
            continue
        if folder.is_folder(name):
            raise InputError(f"{folder.url(name)} is in the way of the results; move it")
        if name not in ours and not overwrite:
            raise InputError(f"{folder.url(name)} is in the way of the results; move it, or give --overwrite")


def publish(folder: ResultFolder, files: list[str]) -> None:
    """Replace the earlier result, if any, with the staged store and these files."""
    plan = {"new": files, "stale": sorted(_earlier_files(folder) - set(files))}
    folder.flush(STAGING)
    folder.confirm_lock()
    folder.write(folder.staged(_READY), json.dumps(plan).encode())
    with uninterrupted() if folder.is_local else nullcontext():
        complete_publishing(folder)


def complete_publishing(folder: ResultFolder) -> bool:
    """Whether any was under way. Each step may be repeated, so a run that is killed here is finished by the next."""
    plan = folder.read_json(folder.staged(_READY)) if has_staging(folder) else None
    if plan is None:
        return False
    if is_finished(folder.url(STAGED_STORE)):
        if folder.is_local and folder.exists(STORE):
            _remove_store(folder, folder.staged(_REPLACED))
            folder.move(STORE, folder.staged(_REPLACED))
        _remove_store(folder, STORE)
        for name in (*plan["stale"], *_old_sidecars(folder, plan["stale"], plan["new"])):
            if not folder.is_folder(name):
                folder.remove(name)
        for name in plan["new"]:
            if folder.exists(folder.staged(name)):
                folder.move(folder.staged(name), name)
        _move_store(folder)
    _empty(folder, keep=[_READY])
    folder.remove(folder.staged(_READY))
    folder.remove(STAGING)
    return True


def _old_sidecars(folder: ResultFolder, stale: list[str], new: list[str]) -> list[str]:
    """Of the maps that go or are replaced. They would lend a new map the statistics and overviews of the old."""
    maps = [*stale, *new]
    parents = {name.rpartition("/")[0] for name in maps if "/" in name}
    present = [f"{parent}/{name}" for parent in parents for name in folder.entries(parent)]
    return [name for name in sidecars(maps, present) if name not in new]


def _earlier_files(folder: ResultFolder) -> set[str]:
    """What the finished result wrote beside its store. Anything else here is the user's."""
    record = read_record(folder, IDENTITY)
    names = [*record.files, CHECKPOINT, IDENTITY] if record else []
    return {name for name in names if not {"", ".", ".."} & set(name.replace("\\", "/").split("/"))}


def _empty(folder: ResultFolder, keep: list[str]) -> None:
    if CHECKPOINT not in keep:
        folder.remove(folder.staged(CHECKPOINT))
    _ungroup(folder, STAGED_STORE)
    _remove_store(folder, folder.staged(_REPLACED))
    for name in folder.entries(STAGING):
        if name not in (_MARKER, *keep):
            folder.remove(folder.staged(name))


def _ungroup(folder: ResultFolder, store: str) -> None:
    for name in reversed(GROUP_FILES):
        folder.remove(f"{store}/{name}")


def _remove_store(folder: ResultFolder, store: str) -> None:
    """Half removed, it would still open, with nodata for what had gone. A link's target is the user's."""
    if not (folder.is_local and Path(folder.url(store)).is_symlink()):
        _ungroup(folder, store)
    folder.remove(store)


def _move_store(folder: ResultFolder) -> None:
    if folder.is_local:
        folder.move(STAGED_STORE, STORE)
        return
    # An object store cannot rename a folder, so what makes it a dataset goes last.
    arrays = [name for name in folder.files_in(STAGED_STORE) if name not in GROUP_FILES]
    folder.copy_all(STAGED_STORE, STORE, arrays)
    for name in GROUP_FILES:
        folder.copy(f"{STAGED_STORE}/{name}", f"{STORE}/{name}")
