import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from regional_hazard import InputError, check, run
from regional_hazard.cli import main
from regional_hazard.formats.result import recorded
from regional_hazard.workflow import progress, resources
from regional_hazard.workflow.resources import parse_memory
from tests import jobs
from tests.jobs import assert_same_bits
from tests.workflow.support import small_job, watching

FEW_OUTPUTS = {"displacements_cm": [5], "return_periods_yr": [475], "shaking": []}


def test_any_threads_give_the_same_bits(tiled):
    assert_same_bits(run(tiled[0], threads=3), tiled[1])


@pytest.mark.parametrize("event", [{}, {"earthquake": jobs.EARTHQUAKE}])
def test_tiled_equals_untiled(tmp_path, monkeypatch, event):
    rows, cols = np.mgrid[:260, :520]
    dem = jobs.write_raster(tmp_path / "dem.tif", 150 * np.sin(rows / 23) * np.cos(cols / 31), 10)
    vs30_m_s = np.where(
        (rows % 256 < 20) & (cols % 256 < 20) | (rows > 240), 300.0 + 100 * (cols > 250), np.nan
    )
    strength = {
        "cohesion_kpa": 10,
        "friction_deg": 32,
        "unit_weight_kn_m3": 20,
        "thickness_m": 3,
        "saturation": 0,
    }
    job = jobs.job(
        grid={"dem": dem, "crs": None, "bounds": None, "cell_size_m": None},
        slopes={
            "critical_acceleration_g": None,
            "vs30_m_s": jobs.write_raster(tmp_path / "v.tif", vs30_m_s, 10),
        }
        | strength,
        zones=jobs.write_zones(tmp_path / "zones.json", {"across the seam": (2000, 0, 3000, 150)}),
        sampling={"realizations": 64, "cells_per_map": 256},
        outputs=FEW_OUTPUTS if not event else {"displacements_cm": [5]},
        **event,
    )
    monkeypatch.setattr(resources, "_TILES_PER_SLOT", 0)
    with watching() as large:
        whole = run(job, threads=1, memory="64GB")
    with watching() as small:
        tiled = run(job, threads=1, memory="1MB")
    assert (large["tiles"], small["tiles"]) == (1, 6)
    assert np.nanmax(whole.zone_mean_area_ratio) > 0
    assert_same_bits(tiled, whole)
    assert any("needs up to" in warning for warning in recorded(tiled, "warnings"))


def test_check_foresees_memory_and_output(tiled, tmp_path):
    job = jobs.write_job(tmp_path / "job.toml", tiled[0])
    least = check(job).least_memory_bytes
    estimate = check(job, threads=8, memory=least)
    assert (estimate.threads, estimate.memory_bytes) == (1, least)
    assert estimate.usable_cells == np.isfinite(tiled[1].critical_acceleration).sum()
    script = (
        "import sys, regional_hazard as rh; from regional_hazard.workflow.compare.trial import peak_bytes;"
        "rh.run(*sys.argv[1:3], threads=8, memory=sys.argv[3]); print(peak_bytes())"
    )
    command = [sys.executable, "-c", script, job, tmp_path / "out", str(least)]
    assert least / 2 < int(subprocess.check_output(command)) <= least
    written = sum(path.stat().st_size for path in (tmp_path / "out").rglob("*") if path.is_file())
    assert estimate.output_bytes / 4 < written <= estimate.output_bytes


def test_check_gives_the_errors_and_warnings_of_a_run(tmp_path, capsys):
    job = jobs.on_rasters(tmp_path, 1000, ["DW13"], critical_acceleration_g=jobs.rough_ky_g((7, 9)))
    with watching() as counts:
        assert main(["check", str(jobs.write_job(tmp_path / "job.toml", job))]) == 0
    assert not counts
    said = capsys.readouterr()
    assert "outside its range" in said.err
    assert next(csv.DictReader(io.StringIO(said.out)))["cells"] == "63"
    assert list(check(job).warnings) == recorded(run(job), "warnings")

    jobs.write_raster(tmp_path / "critical_acceleration_g.tif", np.full((7, 9), -1), 1000)
    for function in (check, run):
        with pytest.raises(InputError, match="no cell can have a result"):
            function(job)


def test_memory_does_not_follow_the_realizations():
    assert check(small_job(100)).memory_bytes == check(small_job(10_000_000)).memory_bytes


def test_sizes_of_memory():
    assert [parse_memory(size) for size in ("4GB", "1.5g", " 512 MiB", 2e9)] == [4e9, 1.5e9, 2**29, 2e9]
    for size in ("", "4", "-1GB", "4 GBs", "lots", "1e999", "9" * 400, None):
        with pytest.raises(InputError, match="not a size"):
            parse_memory(size)


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    with progress.progress("hazard", True) as advance:
        for now[0] in range(3600):
            advance(now[0] / 3600)
    lines = capsys.readouterr().err.split("\n")[:-1]
    assert 6 <= len(lines) <= 15
    assert "100%" in lines[-1]
    assert "\r" not in "".join(lines)


def test_progress_follows_time_and_not_counts():
    workload = progress.Workload(tiles=(10, 1.0), rows=(1000, 0.001))
    workload.add("tiles", 10, 9.0)
    assert workload.share_done == pytest.approx(0.9)
    workload.add("rows", 100, 9.0)
    assert workload.share_done == pytest.approx(18 / 99)
