"""The tables, flags and output folders of shared/faults, and what outside software does with a result."""

import shutil

import fsspec
import numpy as np
import pytest
import rasterio
from fsspec.implementations.memory import MemoryFileSystem
from hypothesis import given
from hypothesis import strategies as st
from rasterio.vrt import WarpedVRT

from regional_hazard import InputError, run
from regional_hazard.formats.table import read_table
from regional_hazard.report.paths import RelativePaths
from regional_hazard.workflow.folder.identity import RunRecord
from regional_hazard.workflow.layout import StoreLayout
from regional_hazard.workflow.results import exports
from regional_hazard.workflow.running import open_study
from tests import jobs
from tests.displacement import commands
from tests.workflow.support import small_job, watching


@pytest.fixture
def in_messy(shared, monkeypatch):
    monkeypatch.chdir(shared / "faults/messy-input")


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(exports, "write_report", lambda dataset, path, *_: path.write_text(""))


@pytest.mark.parametrize(
    ("command", "column", "cm"),
    [
        ("predict RS09 tables/pga-percent-g.csv", "median_cm", 0.825),
        ("predict BT07 tables/sa-percent-g.csv", "median_cm", 12.9),
        ("newmark --cases tables/cases-percent-g.csv --records records", "displacement_cm", 19.76),
    ],
)
def test_per_cent_of_g_in_a_header_is_converted(in_messy, capsys, command, column, cm):
    table, warnings = commands.run(capsys, *command.split())
    assert (table[column][0], warnings) == (pytest.approx(cm, rel=2e-3), "")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("predict RS08_PGA_PGV tables/pgv-in-mps.csv", "line 2: PGV / PGA is 0.875 cm/s per g"),
        ("predict RS08 tables/arias-in-cmps.csv", "line 2: ia is 150 m/s; is it in cm/s?"),
        ("newmark records/right.csv --ky 5", "--ky is 5 g; is it in % g"),
        ("newmark records/right.csv --ky 0.1 --target-pga 40", "--target-pga is 40 g; is it in % g"),
    ],
)
def test_a_slip_in_a_table_or_a_flag_is_questioned(in_messy, capsys, command, words):
    assert words in commands.run(capsys, *command.split())[1]


@given(
    st.sampled_from(
        [
            ("pga_g", "PGA", "%g", 100),
            ("pga_g", "pga", "% g", 100),
            ("pga_g", "PGA", "cm/s²", 980.665),
            ("pgv_cmps", "PGV", "m/s", 0.01),
            ("damping_ratio", "Damping ratio", "%", 100),
            ("cohesion_kpa", "Cohesion", "MPa", 0.001),
            ("pga_g", "PGA", "cm/s", None),
            ("pga_g", "PGA", "furlongs", None),
        ]
    ),
    st.sampled_from(["{} ({})", "{}[{}]", "{} in {}", "{}_{}", " {}  ({}) "]),
    st.floats(0.01, 2),
)
def test_a_column_s_unit_is_converted_or_the_column_is_refused(tmp_path, column, form, value):
    alias, name, unit, factor = column
    (tmp_path / "t.csv").write_text(
        f"id,{form.format(name, unit)}\na,{value * (factor or 1)}\n", encoding="utf-8"
    )
    table = read_table(tmp_path / "t.csv")
    if factor is None:
        with pytest.raises(InputError, match=unit):
            table.numbers(alias)
    else:
        assert table.numbers(alias)[0] == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    "command",
    [
        "newmark copy.csv --ky 0.1 --history copy.csv",
        "newmark . --ky 0.1 --history link.csv",
        "newmark copy.png --ky 0.1 0.2 --plot copy.png",
        "newmark copy.png --ky 0.1 --plot-history copy.png",
        "measures copy.png --periods 0.1 1 --plot copy.png",
    ],
)
def test_no_flag_replaces_an_input_but_it_may_replace_an_output(
    shared, tmp_path, monkeypatch, capsys, command
):
    record = shared / "faults/messy-input/records/right.csv"
    monkeypatch.chdir(tmp_path)
    for name in ("copy.csv", "copy.png"):
        shutil.copyfile(record, name)
    (tmp_path / "link.csv").symlink_to("copy.csv")
    assert "is an input" in commands.refusal(capsys, *command.split())
    assert {file.read_bytes() for file in tmp_path.iterdir()} == {record.read_bytes()}
    commands.run(capsys, "newmark", record, "--ky", 0.1, "--history", "copy.csv")
    assert (tmp_path / "copy.csv").read_bytes() != record.read_bytes()


def test_a_map_s_statistics_and_overviews_go_with_it_and_its_style_stays(tmp_path, no_report):
    run(small_job(0), tmp_path)
    stem = tmp_path / "maps/return_period_displacement_RS08"
    beside = [stem.with_suffix(suffix) for suffix in (".tif.aux.xml", ".tif.ovr", ".qml")]
    for file in beside:
        file.write_text("old")
    run(small_job(0) | {"seed": 4}, tmp_path, overwrite=True)
    assert [file.exists() for file in beside] == [False, False, True]


@pytest.mark.parametrize("name", ["report.html", "valid_area.csv", "maps/status.tif"])
def test_a_user_s_file_in_the_way_is_refused_before_any_work(tmp_path, name):
    (tmp_path / "maps").mkdir()
    (tmp_path / name).write_text("mine")
    with watching() as counts, pytest.raises(InputError, match="in the way"):
        run(small_job(), tmp_path)
    assert not counts


@pytest.mark.parametrize("event", [{}, {"earthquake": jobs.EARTHQUAKE}])
def test_the_files_foreseen_are_those_written(tmp_path, no_report, event):
    zones = jobs.write_zones(tmp_path / "z.geojson", {"a": (0, 0, 3000, 3000)})
    site = {"name": "s", "location": [486_000, 3_801_000], "crs": jobs.CRS}
    job = jobs.job(zones=zones, logic_tree={"fractiles": [0.5]}, outputs={"sites": [site]}, **event)
    run(job, tmp_path / "out")
    written = RunRecord.model_validate_json((tmp_path / "out/identity.json").read_text()).files
    assert sorted(written) == sorted(exports.export_names(StoreLayout.of(open_study(job))))


def test_paths_in_and_beside_the_job_s_folder_are_shown_from_it(tmp_path):
    for folder in ("clients/a", "clients/common"):
        (tmp_path / folder).mkdir(parents=True)
    jobs.write_raster(tmp_path / "clients/common/ky.tif", np.full((7, 9), 0.1), 1000)
    jobs.write_zones(tmp_path / "clients/a/z.geojson", {"a": (0, 0, 3000, 3000)})
    job = jobs.job(
        slopes={"critical_acceleration_g": "../common/ky.tif"}, zones={"path": "z.geojson", "crs": jobs.CRS}
    )
    result = run(jobs.write_job(tmp_path / "clients/a/job.toml", job))
    shown = RelativePaths(result).within(result.attrs["input_checksums"])
    assert ('"../common/ky.tif"' in shown, '"z.geojson"' in shown, "clients" in shown) == (True, True, False)


def test_a_mistyped_bucket_is_not_made(monkeypatch, no_report):
    class Buckets(MemoryFileSystem):
        protocol, store, pseudo_dirs = "s3", {}, ["", "/bucket"]

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.removeprefix("s3://"))

    monkeypatch.setitem(fsspec.core.get_filesystem_class.__globals__["_registry"], "s3", Buckets)
    with pytest.raises(InputError, match="there is no bucket 'buckte'"):
        run(small_job(0), "s3://buckte/study")
    assert (Buckets.store, Buckets.pseudo_dirs) == ({}, ["", "/bucket"])
    assert run(small_job(0), "s3://bucket/study")["exceedance_rate"].min() > 0


@pytest.mark.skipif(
    tuple(map(int, rasterio.__gdal_version__.split(".")[:2])) < (3, 10),
    reason="older GDAL confuses a store's axes",
)
@pytest.mark.parametrize("grid", [{}, {"crs": "EPSG:4326", "bounds": [-117.16, 34.34, -117.07, 34.40]}])
def test_gdal_reprojects_a_map_of_the_store_to_where_its_geotiff_is(tmp_path, no_report, grid):
    job = small_job(0)
    run(job | {"grid": job["grid"] | grid}, tmp_path)
    for address in (
        f'ZARR:"{tmp_path}/hazard.zarr":/return_period_displacement:0:0',
        f'ZARR:"{tmp_path}/hazard.zarr":/critical_acceleration',
        tmp_path / "maps/critical_acceleration.tif",
    ):
        with rasterio.open(address) as source, WarpedVRT(source, crs="EPSG:3857") as warped:
            assert warped.lnglat() == pytest.approx((-117.115, 34.372), abs=0.01)
