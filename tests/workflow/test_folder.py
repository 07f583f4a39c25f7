import errno
import fcntl
import itertools
import os
import shutil
import time
from pathlib import Path

import fsspec
import numpy as np
import pytest

from regional_hazard import InputError, open_result, run
from regional_hazard.cli import main
from regional_hazard.workflow import running
from regional_hazard.workflow.folder import staging
from regional_hazard.workflow.folder.folder import ResultFolder
from tests import jobs
from tests.jobs import assert_same_bits
from tests.workflow.support import Stop, contents, datasets_under, small_job, stop_after, watching

pytestmark = pytest.mark.usefixtures("no_report")

OLD, NEW = small_job(8), small_job(8) | {"seed": 9, "displacement": {"models": ["J07"]}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "out"
    return out, run(OLD, out).load(), run(NEW)


@pytest.fixture
def finished(results, tmp_path):
    return Path(shutil.copytree(results[0], tmp_path / "out"))


def test_a_result_is_replaced_only_when_asked(finished, tmp_path, capsys):
    before = contents(finished)
    for job, words in ((OLD, "already holds a result;"), (NEW, "of a different job (seed")):
        assert main(["run", str(jobs.write_job(tmp_path / "job.toml", job)), "--out", str(finished)]) == 2
        assert words in capsys.readouterr().err
    assert contents(finished) == before


def test_a_failed_overwrite_leaves_the_old_result_whole(results, finished, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "full")

    before = contents(finished)
    stop_after(4, NEW, finished, overwrite=True)
    with monkeypatch.context() as patch:
        patch.setattr(running, "export_all", fail)
        with pytest.raises(OSError, match="full"):
            run(NEW, finished, overwrite=True)
    assert before.items() <= contents(finished).items()
    with watching() as counts:
        assert_same_bits(run(NEW, finished, overwrite=True), results[2])
    assert not counts
    assert not list(finished.glob("maps/*RS08*"))


def test_a_kill_at_any_step_of_publishing_is_made_good(results, finished, tmp_path, monkeypatch):
    def stop(*_):
        raise Stop

    with monkeypatch.context() as patch:
        patch.setattr(staging, "complete_publishing", stop)
        with pytest.raises(Stop):
            run(NEW, finished, overwrite=True)

    class Dying(ResultFolder):
        steps = 0

        def step(self):
            self.steps -= 1
            if self.steps < 0:
                raise Stop

        def move(self, source, target):
            self.step()
            super().move(source, target)

        def remove(self, name):
            if self.exists(name):
                # Killed inside a folder, it has taken some of its files.
                for file in list(Path(self.url(name)).glob("*/0.*")) if self.steps == 0 else ():
                    file.unlink()
                self.step()
            super().remove(name)

    for steps in itertools.count():
        out = Path(shutil.copytree(finished, tmp_path / str(steps), copy_function=os.link))
        dying = Dying(out)
        dying.steps = steps
        try:
            staging.complete_publishing(dying)
            break
        except Stop:
            pass
        for dataset in datasets_under(out):
            assert_same_bits(dataset, results[1 if dataset.model == "RS08" else 2])
        if steps == 2:
            run(NEW, out)
        staging.complete_publishing(ResultFolder(out))
        assert_same_bits(open_result(out), results[2])
        assert (out / "maps/return_period_displacement_J07.tif").exists()
    assert steps > 10


def test_the_users_files_stay(results, finished):
    mine = {"notes.txt": b"a", "maps/mine.tif": b"b", ".lock": b"c", "maps/old/status.tif": b"d"}
    for name, data in mine.items():
        (finished / name).parent.mkdir(exist_ok=True)
        (finished / name).write_bytes(data)
    run(NEW, finished, overwrite=True)
    assert mine.items() <= contents(finished).items()


@pytest.mark.parametrize(
    ("name", "overwrite"),
    [("unfinished/thesis.txt", True), ("identity.json", False), ("valid_area.csv", False), ("maps", True)],
)
def test_a_users_file_in_the_way_is_not_touched(tmp_path, name, overwrite):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="move it"):
        run(OLD, tmp_path, overwrite=overwrite)
    assert (tmp_path / name).read_text() == "mine"


def test_an_input_is_never_replaced(finished):
    job = jobs.job(grid=None, slopes={"critical_acceleration_g": finished / "maps/critical_acceleration.tif"})
    with pytest.raises(InputError, match="is an input of the job"):
        run(job, finished, overwrite=True)


def test_bad_input_leaves_no_folder(tmp_path):
    nodata = jobs.on_rasters(tmp_path, 1000, critical_acceleration_g=np.full((7, 9), -1.0))
    for job, options in ((nodata, {}), (OLD | {"sed": 1}, {}), (OLD, {"threads": 0}), (OLD, {"memory": "4"})):
        with pytest.raises(InputError):
            run(job, tmp_path / "new/out", **options)
        assert not (tmp_path / "new").exists()
    with pytest.raises(InputError, match="is a file"):
        run(OLD, tmp_path / "critical_acceleration_g.tif/out")
    with pytest.raises(InputError, match="nowhere://"):
        run(OLD, "nowhere://out")


@pytest.mark.parametrize("scheme", ["", "file://", "memory://"])
def test_any_name_and_any_url(results, tmp_path, scheme):
    files = fsspec.filesystem(scheme[:-3] or "file")
    neighbour = f"{tmp_path}/Río 1x #%20/unfinished/checkpoint.npz"
    files.makedirs(neighbour.rpartition("/")[0])
    files.pipe_file(neighbour, b"mine")
    out = f"{scheme}{tmp_path}/Río [1]* #%20/"
    stop_after(4, OLD, out)
    assert_same_bits(run(OLD, out), results[1])
    assert_same_bits(run(NEW, out, overwrite=True), results[2])
    names = {path.rpartition("/")[2] for path in files.ls(out, detail=False)}
    assert names == {path.name for path in results[0].iterdir()}
    assert files.cat_file(neighbour) == b"mine"


@pytest.mark.parametrize("kind", ["local", "no locks", "memory"])
def test_two_runs_cannot_share_a_folder(results, tmp_path, monkeypatch, kind):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no locks")

    def intrude(task, counts):
        if not counts:
            with pytest.raises(InputError, match="in use by another run"):
                run(NEW, out, overwrite=True)

    if kind == "no locks":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    out = f"memory://{tmp_path}" if kind == "memory" else tmp_path
    with watching(intrude):
        assert_same_bits(run(OLD, out, threads=1), results[1])


def test_a_silent_lease_lapses_and_its_holder_then_stops(tmp_path):
    files, lock = fsspec.filesystem("memory"), f"{tmp_path}/.regional-hazard.lock"
    files.pipe_file(lock, f"other {time.time()} 1 elsewhere".encode())
    with pytest.raises(InputError, match="in use"):
        run(OLD, f"memory://{tmp_path}")
    files.pipe_file(lock, f"other {time.time() - 61} 1 elsewhere".encode())
    with watching(lambda *_: files.pipe_file(lock, b"third")), pytest.raises(InputError, match="taken over"):
        run(OLD, f"memory://{tmp_path}", threads=1)
    assert files.cat_file(lock) == b"third"
