import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional_hazard import InputError, open_result, run
from regional_hazard.cli import main
from regional_hazard.formats.result import recorded
from regional_hazard.workflow.folder import checkpoint
from regional_hazard.workflow.folder.checkpoint import Checkpoint, DamagedCheckpoint
from tests import jobs
from tests.jobs import assert_same_bits
from tests.workflow.support import (
    CHECKPOINT,
    ROWS,
    contents,
    datasets_under,
    saved,
    small_job,
    stop_after,
    watching,
)

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture(scope="module")
def stopped_once(tiled, tmp_path_factory):
    out = tmp_path_factory.mktemp("stopped") / "out"
    stop_after(ROWS // 2, tiled[0], out)
    return out


@pytest.fixture
def stopped(stopped_once, tmp_path):
    """All of the maps and half of the realizations."""
    return Path(shutil.copytree(stopped_once, tmp_path / "out"))


def test_a_resumed_run_does_only_what_is_left(tiled, stopped):
    assert not datasets_under(stopped)
    with watching() as counts:
        assert_same_bits(run(tiled[0], stopped, threads=1), tiled[1])
    assert counts == {"rows": ROWS // 2}
    assert not (stopped / "unfinished").exists()


def test_a_truncated_checkpoint_costs_only_time(tiled, stopped):
    os.truncate(stopped / CHECKPOINT, (stopped / CHECKPOINT).stat().st_size // 2)
    assert_same_bits(run(tiled[0], stopped), tiled[1])


@given(st.data())
def test_a_damaged_checkpoint_is_never_misread(stopped_once, data):
    whole = (stopped_once / CHECKPOINT).read_bytes()
    at, cut = data.draw(st.integers(0, len(whole) - 1)), data.draw(st.sampled_from([0, 1, 40, len(whole)]))
    try:
        read = Checkpoint.from_bytes(whole[:at] + data.draw(st.binary(max_size=1)) + whole[at + cut :])
    except DamagedCheckpoint:
        return
    assert read.to_bytes() == saved(stopped_once).to_bytes()


def test_spoilt_chunks_are_computed_again(tiled, stopped):
    store = stopped / "unfinished/hazard.zarr"
    (store / "return_period_displacement/0.0.0.0").unlink()
    os.truncate(store / "exceedance_rate/0.1.1.1", 10)
    for name in ("x/0", "status/.zarray", "status/0.0.5f.partial", "../identity.json"):
        (store / name).write_bytes(b"")
    with watching() as counts:
        assert_same_bits(run(tiled[0], stopped, threads=1), tiled[1])
    assert counts == {"rows": ROWS // 2, "tiles": 2}
    assert not list(stopped.rglob("*.partial"))


@pytest.mark.parametrize("victim", ["exceedance_rate/0.0.1.1", "checkpoint.npz"])
def test_a_full_disk_stops_the_run_and_loses_nothing(tiled, tmp_path, monkeypatch, capsys, victim):
    job, out, replace = jobs.write_job(tmp_path / "job.toml", tiled[0]), tmp_path / "out", Path.replace

    def full(path, target):
        if str(target).endswith(victim) and (out / CHECKPOINT).exists():
            os.truncate(path, 5)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", full)
        assert main(["run", str(job), "--out", str(out), "--threads", "1"]) == 2
    assert "No space left on device" in capsys.readouterr().err
    assert not datasets_under(out)
    assert saved(out).share_mapped == (0 if victim == "checkpoint.npz" else 0.75)
    assert_same_bits(run(job, out), tiled[1])


def test_a_changed_job_or_input_is_refused(tiled, stopped, tmp_path):
    job, before = tiled[0], contents(stopped)
    other = jobs.write_raster(tmp_path / "other.tif", jobs.rough_ky_g((270, 300), seed=1), 10)
    for change, words in [
        ({"seed": 4}, "seed changed"),
        ({"slopes": job["slopes"] | {"critical_acceleration_g": other}}, "the file of slopes.critical_acc"),
        ({"sampling": job["sampling"] | {"realizations": 64}}, "fewer"),
    ]:
        with pytest.raises(InputError, match=words):
            run(job | change, stopped)
    assert contents(stopped) == before
    (stopped / "unfinished/identity.json").unlink()
    with pytest.raises(InputError, match="the job or an input changed"):
        run(job | {"seed": 4}, stopped)


def test_moved_inputs_and_a_new_title_are_the_same_job(tiled, stopped, tmp_path):
    job = tiled[0]
    moved = shutil.copy(job["slopes"]["critical_acceleration_g"], tmp_path / "moved.tif")
    with watching() as counts:
        run(
            job | {"title": "new", "slopes": job["slopes"] | {"critical_acceleration_g": moved}},
            stopped,
            threads=1,
        )
    assert counts["rows"] == ROWS // 2


def test_an_input_that_changes_during_the_run_stops_it(tmp_path):
    job = jobs.on_rasters(tmp_path, 1000, critical_acceleration_g=jobs.rough_ky_g((7, 9)))

    def change(task, counts):
        jobs.write_raster(tmp_path / "critical_acceleration_g.tif", jobs.rough_ky_g((7, 9), seed=1), 1000)

    with watching(change), pytest.raises(InputError, match="changed during the run"):
        run(job, tmp_path / "out", threads=1)
    assert saved(tmp_path / "out").share_mapped == 0


def test_later_formats_are_refused(tiled, stopped, monkeypatch):
    record = stopped / "unfinished/identity.json"
    text = record.read_text()
    record.write_text(json.dumps(json.loads(text) | {"format_version": 2}))
    with pytest.raises(InputError, match=r"identity\.json was written by a later release"):
        run(tiled[0], stopped)
    record.write_text(text)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT_VERSION", checkpoint.FORMAT_VERSION + 1)
        (stopped / CHECKPOINT).write_bytes(saved(stopped).to_bytes())
    with pytest.raises(InputError, match=r"checkpoint\.npz was written by a later release"):
        run(tiled[0], stopped)


@pytest.mark.parametrize("scheme", ["", "memory://"])
def test_raising_realizations_adds_to_the_work(tmp_path, scheme):
    out = f"{scheme}{tmp_path}/out"
    run(small_job(0), out)
    with watching() as counts:
        first = run(small_job(70), out, threads=1).load()
    assert counts == {"rows": 70}
    done = stop_after(40, small_job(300), out)
    assert_same_bits(open_result(out), first)
    with watching() as counts:
        raised = run(small_job(333), out, threads=1)
    assert counts == {"rows": 333 - 70 - done}
    assert_same_bits(raised, run(small_job(333)))
    for realizations in (333, 100):
        with pytest.raises(InputError, match="already holds a result"):
            run(small_job(realizations), out)


def test_the_target_error_stops_at_the_same_place_whatever_the_restarts(tmp_path):
    def rows(dataset):
        return recorded(dataset, "simulation")["realizations"]

    job = small_job(100_000, target_relative_error=0.02)
    fresh = run(job)
    assert 1280 < rows(fresh) < 100_000
    rates, errors = fresh.area_exceedance_rate.values, fresh.area_exceedance_rate_error.values
    assert np.all((errors / rates)[rates >= 1 / 475] <= 0.02)
    for count in (1024, 100):
        stop_after(count, job, tmp_path / "a")
    assert_same_bits(run(job, tmp_path / "a"), fresh)

    assert rows(run(small_job(100_000, target_relative_error=0.5), tmp_path / "b")) == 1024
    assert_same_bits(run(job, tmp_path / "b"), fresh)
    with pytest.raises(InputError, match="already holds a result"):
        run(job, tmp_path / "b")
