import hashlib
import json
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import regional_hazard as rh
from regional_hazard.formats.result import recorded
from regional_hazard.hazard import outputs
from regional_hazard.report import classes
from regional_hazard.report.drawing import percent
from regional_hazard.report.page import write_report
from regional_hazard.report.tables import estimate
from tests import jobs
from tests.report import results
from tests.report.results import Page


@pytest.fixture(scope="module")
def page():
    return Page(results.long_term() / "report.html")


def report(dataset, folder):
    write_report(dataset, folder / "report.html")
    page = Page(folder / "report.html")
    drawn = [value for tag, attrs in page.tags if tag != "image" for value in attrs.values() if value]
    assert not {"nan", "inf", "-inf", "None"} & {word for text in drawn + page.texts for word in text.split()}
    return page


def test_the_page_refers_to_nothing_outside_itself(page):
    links = [v for _, attrs in page.tags for k, v in attrs.items() if k.endswith(("href", "src"))]
    ids = {attrs.get("id") for _, attrs in page.tags}
    assert len(links) > 50
    assert all(link.startswith("data:") or link.removeprefix("#") in ids for link in links)


def test_names_stay_text(page):
    assert not {"script", "img", "b", "i"} & {tag for tag, _ in page.tags}
    for name in (results.ZONE, results.SITE, results.SOURCE, results.MODEL, results.TITLE):
        assert name in page.texts


def test_every_kind_of_figure_is_there(page):
    galleries = {attrs["id"] for _, attrs in page.tags if "gallery" in attrs.get("class", "")}
    assert galleries == {
        *("overview", "displacement_map", "shaking_map", "ground_map"),
        *("area_ratio_curves", "area_displacement_curves", "area_fractiles", "zone_curves", "zone_fractiles"),
        *("site_curves", "site_fractiles", "site_disaggregation", "area_disaggregation"),
    }
    assert sum(title.startswith("Displacement with a return period") for title in page.figures) == 2 * 2 * 3


def test_the_record_is_complete(page):
    dataset = rh.open_result(results.long_term())
    zones = results.long_term().parent / "zones.geojson"
    shown, job = tomllib.loads(page.job), recorded(dataset, "job")
    assert [shown["zones"]["path"], hashlib.sha256(zones.read_bytes()).hexdigest()] in page.rows
    assert (shown["zones"].pop("path").endswith("/zones.geojson"), job["zones"].pop("path")) == (
        True,
        str(zones),
    )
    assert shown == job
    assert str(zones) not in page.text
    assert set(recorded(dataset, "cut_offs")) <= {row[0] for row in page.rows}
    assert ["Backend", dataset.attrs["devices"]] in page.rows
    citations = recorded(dataset, "citations")
    assert {*citations["ground_motion"], citations["displacement"]["DW13"]["citation"]} <= set(page.texts)


def test_tables_give_the_stores_numbers(page):
    dataset = rh.open_result(results.long_term()).sel(model="DW13", displacement=5)
    row = next(row for row in page.rows if row[0] == "DW13" and "±" in row[1])
    shown = np.array([cell.split(" ± ") for cell in row[1:]], float)
    error = dataset.area_exceedance_rate_error.values
    assert (abs(shown[:, 0] - dataset.area_exceedance_rate.values) <= 0.05 * error).all()
    np.testing.assert_allclose(shown[:, 1], error, rtol=0.05)
    site = next(row for row in page.rows if row[0] == results.SITE)
    wanted = dataset.site_return_period_displacement.sel(return_period=475).item()
    assert float(site[2]) == pytest.approx(wanted, rel=0.005)


@pytest.mark.parametrize(("fractile", "words"), [(None, "mean"), (0.16, "16 % fractile")])
def test_each_map_shows_the_layer_that_its_title_names(page, fractile, words):
    dataset = rh.open_result(results.long_term())
    maps = (
        dataset.fractile_return_period_displacement.sel(fractile=fractile)
        if fractile
        else dataset.return_period_displacement
    )
    colours = np.array([step.colour for step in classes.steps(outputs.MEDIAN_DISPLACEMENT.figure.scale)])
    for model in dataset.model.values:
        for period in (100, 475):
            wanted = colours[
                np.digitize(maps.sel(model=model, return_period=period), [0.1, 1, 5, 15, 30, 100])
            ]
            title = f"Displacement with a return period of {period} yr: {model}, {words}"
            np.testing.assert_array_equal(page.colours(title), wanted)


def test_cells_without_a_result_differ_from_safe_ones_and_from_each_other():
    page = Page(results.patchy() / "report.html")
    masked, extrapolated = (page.colours(f"Median displacement: {model}")[0] for model in ("DW13", "J07"))
    gaps = [classes.NODATA, classes.UNSTABLE, classes.TOO_WEAK, classes.TOO_STRONG]
    assert list(masked[[0, 1, 2, 4]]) == [gap.colour for gap in gaps]
    assert extrapolated[5] == classes.steps(outputs.MEDIAN_DISPLACEMENT.figure.scale)[0].colour
    assert len({*masked[:5], extrapolated[5]}) == 6
    assert {gap.label for gap in gaps} <= set(page.texts)
    assert next(row for row in page.rows if row[0] == "DW13" and len(row) == 7)[-3:] == [
        "16.7 %",
        "50 %",
        "16.7 %",
    ]
    warnings = recorded(rh.open_result(results.patchy()), "warnings")
    assert len(warnings) >= 3
    assert set(warnings) <= set(page.texts)


ONE_CELL = {"bounds": [jobs.WEST, jobs.SOUTH, jobs.WEST + 1000, jobs.SOUTH + 1000]}
SITES = [{"name": "here", "location": [jobs.WEST + 500, jobs.SOUTH + 500], "crs": jobs.CRS}]
SHAPES = {
    "one of everything": (
        {"outputs": {"displacements_cm": [5], "area_ratios": [0], "return_periods_yr": [475]}},
        "Cell A: hazard curves",
    ),
    "shaking only": (
        {"models": [], "outputs": {"shaking": {"PGA": None, "SA(1)": [0.1]}}},
        "none: shaking only",
    ),
    "no simulation or curves": (
        {"sampling": {"realizations": 0}, "outputs": {"cell_curves": False}},
        "none, so no area ratios",
    ),
    "all zero": (
        {"ground_motion": {"max_distance_km": 1}, "outputs": {"sites": SITES}},
        "Nothing slides this often",
    ),
    "given shaking": (
        {"models": ["RS09"], "earthquake": {"magnitude": 7, "shaking": {"PGA": 0.4}}, "ground_motion": None},
        "Median PGA",
    ),
    "one earthquake on a tree": (
        {
            "earthquake": jobs.EARTHQUAKE,
            "logic_tree": {"displacement": {"RS08": 1}, "ground": [{"name": n, "weight": 0.5} for n in "ab"]},
        },
        "Probability of moving over 5 cm: weighted, 84 % fractile",
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_job_has_a_report(shape, tmp_path):
    sections, words = SHAPES[shape]
    page = report(rh.run(jobs.job(grid=ONE_CELL, **sections), threads=1), tmp_path)
    assert words in page.texts
    assert page.colours("Status").shape == (1, 1)


def test_a_result_that_is_all_nan_is_never_called_safe(tmp_path):
    dataset = rh.open_result(results.long_term()).load()
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind == "f" and name not in ("site_x", "site_y"):
            variable.values[...] = np.nan
    dataset.status.values[...] = 2
    page = report(dataset, tmp_path)
    assert set(page.colours("Displacement with a return period of 475 yr: DW13, mean").flat) == {None}
    assert "No result here" in page.texts
    assert ["DW13", "no result", "no result", "0 %", "0 %", "100 %"] in page.rows


def test_many_models_zones_and_sources_leave_the_file_small(tmp_path):
    dataset = rh.open_result(results.long_term())
    dataset = dataset.drop_dims("fractile").load()
    for dim, count in {"model": 31, "zone": 500, "source": 300}.items():
        dataset = dataset.isel({dim: np.arange(count) % 2}).assign_coords(
            {dim: [f"{dim} {n}" for n in range(count)]}
        )
    dataset.zone_mean_area_ratio.values[:, 432] *= 2
    outline = recorded(dataset, "outlines")[1]
    shifted = [outline | {"name": f"source {n}", "x": [x + 50 * n for x in outline["x"]]} for n in range(300)]
    dataset.attrs["outlines"] = json.dumps(shifted)
    page = report(dataset, tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 2_500_000
    assert sum(title.startswith("Displacement with") for title in page.figures) == 31 * 2
    assert "Zone: zone 432" in page.figures
    assert "of 500 are drawn, the most hazardous" in page.text
    assert sum(row[0].startswith("zone ") for row in page.rows) == 500
    assert "291 more" in page.texts


def test_a_report_does_not_import_matplotlib(tmp_path):
    script = (
        "import sys, pathlib, regional_hazard; from regional_hazard.report.page import write_report;"
        "write_report(regional_hazard.open_result(sys.argv[1]), pathlib.Path(sys.argv[2]));"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, results.patchy(), tmp_path / "again.html"], check=True)
    assert (tmp_path / "again.html").read_bytes() == (results.patchy() / "report.html").read_bytes()


def test_rounding_hides_nothing():
    assert [percent(share) for share in (0, 1e-8, 0.5, 1 - 1e-8, 1)] == [
        "0 %",
        "<0.1 %",
        "50 %",
        ">99.9 %",
        "100 %",
    ]
    assert estimate(0.012345, 0.00026) == "0.01235 ± 0.00026"
    assert (estimate(0, 0), estimate(np.nan, np.nan), estimate(1, 0)) == ("not reached", "no result", "1")


def test_curves_say_when_their_models_cover_different_ground(page):
    words = "that of DW13 is 25 % of the largest"
    assert words in " ".join(Page(results.patchy() / "report.html").texts)
    assert "valid areas differ" not in " ".join(page.texts)
