"""Large jobs, and inputs that change under a run: the kinds of shared/faults/load, at sizes that a test can afford."""

import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from regional_hazard import InputError, check, run
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.outputs import Site
from regional_hazard.workflow.results import exports
from tests import jobs
from tests.earthquakes.support import GR
from tests.workflow.support import Stop, small_job, watching


def sites(count):
    places = np.random.default_rng(0).uniform(100, 6900, (count, 2)).round() + np.array(
        [jobs.WEST, jobs.SOUTH]
    )
    return [{"name": f"s{n}", "crs": jobs.CRS, "location": place} for n, place in enumerate(places.tolist())]


def squares(folder, across, side_m):
    corners = np.mgrid[:across, :across].reshape(2, -1).T * side_m
    boxes = {f"z{n}": (x, y, x + side_m, y + side_m) for n, (x, y) in enumerate(corners.tolist())}
    return jobs.write_zones(folder / "zones.geojson", boxes)


def test_a_table_that_is_saved_once_it_has_been_read_stops_the_run(tmp_path, monkeypatch):
    table = tmp_path / "units.csv"
    table.write_text("unit,cohesion_kpa\nz0,4\n")
    geology = squares(tmp_path, 1, 9000) | {"column": "name", "table": str(table)}
    soil = {"slope_deg": 20, "friction_deg": 30, "unit_weight_kn_m3": 20, "thickness_m": 2, "saturation": 0}
    build = Study.build

    def saved_meanwhile(*arguments):
        study = build(*arguments)
        table.write_text("unit,cohesion_kpa\nz0,20\n")
        return study

    monkeypatch.setattr(Study, "build", saved_meanwhile)
    with pytest.raises(InputError, match=r"units\.csv changed during the run"):
        run(jobs.job(slopes={"critical_acceleration_g": None, "geology": geology, **soil}), tmp_path / "out")


def test_many_sites_and_sources_stay_within_what_check_foresees(tmp_path):
    point = {"type": "point", "crs": jobs.CRS, "scaling": "point", "depths": [{"depth_km": 8}]}
    point |= {"nodal_planes": [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}], "recurrence": GR | {"a": 1}}
    # Most are beyond reach, which costs a dense table as much and the test less.
    points = [point | {"location": [jobs.WEST, jobs.SOUTH + 20_000 * n]} for n in range(300)]
    outputs = {
        "sites": sites(30),
        "magnitude_bin_width": 0.1,
        "displacements_cm": [1, 2, 5, 10, 15, 30, 50, 100],
    }
    job = jobs.job(["RS09", "BT07"], sources=points, outputs=outputs, sampling={"realizations": 0})
    job = jobs.write_job(tmp_path / "job.toml", job)
    foreseen = check(job, threads=1, memory="450MB").memory_bytes
    script = (
        "import sys, regional_hazard as rh; from regional_hazard.workflow.compare.trial import peak_bytes;"
        "result = rh.run(*sys.argv[1:], threads=1, memory='450MB');"
        "print(peak_bytes(), result.site_disaggregation.nbytes)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script, job, tmp_path / "out"], capture_output=True, check=True
    )
    peak, dense = map(int, printed.stdout.split())
    assert foreseen / 2 < peak < foreseen < 450e6 < peak + dense


@pytest.mark.parametrize("workers", [None, 1])
def test_sites_that_were_done_are_not_done_again_unless_they_are_spoilt(tmp_path, monkeypatch, workers):
    monkeypatch.setattr(exports, "write_report", lambda dataset, path, *_: path.write_text(""))
    job = small_job(0)
    job["outputs"]["sites"] = sites(5)
    done = []

    def stop_at_the_fourth(task, _):
        if isinstance(task, Site):
            if len(done) == 3 and not stopped:
                raise Stop
            done.append(task.name)

    stopped = False
    with watching(stop_at_the_fourth), pytest.raises(Stop):
        run(job, tmp_path, threads=1)
    os.truncate(next(Path(tmp_path, "unfinished/hazard.zarr/site_disaggregation").glob("1.*")), 5)
    stopped = True
    with nullcontext() if workers else watching(stop_at_the_fourth):
        resumed = run(job, tmp_path, threads=1, workers=workers)
    assert done[3:] == ([] if workers else ["s3", "s4", "s1"])
    jobs.assert_same_bits(resumed, run(job))


def test_a_corridor_is_told_what_its_bounding_box_costs(tmp_path):
    ky_g = np.where(np.eye(600), 0.15, np.nan)

    def is_warned(**outputs):
        job = jobs.on_rasters(tmp_path, 30, None, {"outputs": outputs}, critical_acceleration_g=ky_g)
        return any("outputs.shaking = []" in text for text in check(job).warnings)

    assert [is_warned(), is_warned(shaking=[]), is_warned(shaking=["PGA"])] == [True, False, False]


def test_many_small_zones_are_told_of_cells_per_map(tmp_path):
    def is_warned(**sampling):
        grid = {"bounds": [jobs.WEST, jobs.SOUTH, jobs.WEST + 7000, jobs.SOUTH + 7000], "cell_size_m": 10}
        job = jobs.job(grid=grid, zones=squares(tmp_path, 7, 1000), sampling=sampling)
        return any("sampling.cells_per_map" in text for text in check(job).warnings)

    assert [is_warned(), is_warned(cells_per_map=256)] == [True, False]


def test_one_earthquake_takes_two_thousand_zones(tmp_path):
    grid = {"bounds": [jobs.WEST, jobs.SOUTH, jobs.WEST + 45_000, jobs.SOUTH + 45_000]}
    job = jobs.job(grid=grid, zones=squares(tmp_path, 45, 1000), earthquake=jobs.EARTHQUAKE, outputs=None)
    job["sampling"]["realizations"] = 32
    assert check(job, threads=1).memory_bytes < 1e9
    # A zone of one cell moves wholly or not at all.
    assert set(np.unique(run(job)["zone_percentile_area_ratio"])) == {0, 1}
