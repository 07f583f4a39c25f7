"""Large jobs, and inputs that change under a run: the kinds of shared/faults/load, at sizes that a test can afford."""

import os
import re
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from regional_hazard import InputError, check, run
from regional_hazard.cli import main
from regional_hazard.earthquakes.point import PointSource
from regional_hazard.earthquakes.point_pools import PointPool
from regional_hazard.earthquakes.source import Circle
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.outputs import Site
from regional_hazard.workflow.results import exports
from regional_hazard.workflow.running import open_study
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


def gridded(across, north_m=0):
    """Points over 200 km that share one law between them."""
    law = GR | {"a": 4.5 - 2 * np.log10(across), "min_magnitude": 5, "max_magnitude": 6.5}
    point = {
        "type": "point",
        "crs": jobs.CRS,
        "lower_depth_km": 20,
        "depths": [{"depth_km": 8}],
        "recurrence": law,
    }
    point["nodal_planes"] = [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}]
    steps = (4000 + (np.arange(across) + 0.5 - across / 2) * 200_000 / across).tolist()
    return [point | {"location": [jobs.WEST + x, jobs.SOUTH + north_m + y]} for x in steps for y in steps]


def test_ten_thousand_points_are_sampled_as_well_as_a_fault():
    result = run(jobs.job(["RS09"], sources=gridded(100), sampling={"realizations": 2000})).isel(model=0)
    rates = result.area_exceedance_rate
    assert (result.area_exceedance_rate_error / rates).where(rates > 2e-4).median() < 0.06
    error = result.mean_area_ratio - result.exceedance_rate.mean(["x", "y"])
    assert (abs(error) < 3.5 * result.mean_area_ratio_error).all()


def test_sources_beyond_reach_change_nothing_and_are_never_cut_or_sampled(monkeypatch):
    alone = run(jobs.job(["RS09"]))
    for method in ("sample", "pieces"):
        monkeypatch.setattr(PointSource, method, None)
    monkeypatch.setattr(PointPool, "pieces", None)
    among_others = run(jobs.job(["RS09"], sources=[jobs.FAULT, *gridded(40, 900_000)]))
    for name in ("exceedance_rate", "area_exceedance_rate", "area_exceedance_rate_error"):
        np.testing.assert_array_equal(among_others[name], alone[name])


def test_a_dense_trace_is_sampled_with_few_planes_and_the_same_distances():
    u = np.linspace(0, 1, 1000)
    trace = np.c_[jobs.WEST - 4000 + 600 * np.sin(9 * u), jobs.SOUTH - 10_000 + 40_000 * u].tolist()
    (source,) = open_study(jobs.job(sources=[jobs.THRUST | {"trace": trace}])).sources
    smoothed = source.sample(np.array([8.0]), np.zeros((1, 4)))
    exact = source.surface.whole(np.array([8.0]), 90)
    assert len(smoothed.planes) < len(exact.planes) / 20
    sites = np.random.default_rng(0).uniform(-9, 9, (2, 200))
    np.testing.assert_allclose(smoothed.distances(*sites)[:2], exact.distances(*sites)[:2], atol=0.02)


def finely_cut(spacing_km):
    fault = jobs.THRUST | {
        "trace": jobs.FAULT["trace"],
        "rupture_spacing_km": spacing_km,
        "magnitude_step": 0.02,
    }
    grid = {"bounds": [jobs.WEST, jobs.SOUTH, jobs.WEST + 4000, jobs.SOUTH + 4000]}
    return jobs.job(["RS09"], grid=grid, sources=[fault], sampling={"realizations": 0})


def test_millions_of_ruptures_stay_within_what_check_foresees(tmp_path):
    job = jobs.write_job(tmp_path / "job.toml", finely_cut(0.07))
    study = open_study(job)
    assert sum(piece.nbytes for piece in study.sources[0].pieces(Circle(0, 0, 2), 300)) > 400e6
    script = (
        "import sys, regional_hazard as rh; from regional_hazard.workflow.compare.trial import peak_bytes;"
        "print(float(rh.run(sys.argv[1], threads=1, memory='500MB').exceedance_rate.mean()), peak_bytes())"
    )
    rate, peak = map(float, subprocess.check_output([sys.executable, "-c", script, job]).split())
    assert peak < check(job, threads=1, memory="500MB").memory_bytes < 500e6
    assert rate == pytest.approx(float(run(finely_cut(2)).exceedance_rate.mean()), rel=0.005)


@pytest.mark.parametrize("command", [check, run])
def test_check_refuses_as_many_ruptures_as_run_does(command):
    with pytest.raises(InputError, match="'north' would need more than 10,000,000 ruptures"):
        command(finely_cut(0.03))


def test_running_out_of_memory_gets_a_message(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Study, "build", lambda *_: np.empty(1 << 60, np.uint8))
    job = jobs.write_job(tmp_path / "job.toml", jobs.job())
    assert main(["run", str(job), "--out", str(tmp_path / "out")]) == 2
    assert re.match(r"error: out of memory \(Unable to allocate .*--memory", capsys.readouterr().err)
