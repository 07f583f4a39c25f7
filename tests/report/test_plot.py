import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import regional_hazard as rh
from regional_hazard.cli import main
from regional_hazard.hazard import outputs
from regional_hazard.report import area_figures, classes
from regional_hazard.report.charts import Chart
from regional_hazard.report.drawing import Box, Shape
from tests.report import results
from tests.report.results import Page

SVG = "{http://www.w3.org/2000/svg}"


def test_plot_writes_the_reports_figures_under_safe_names(tmp_path):
    paths = rh.plot(results.long_term(), tmp_path / "new folder", format="svg")
    assert sorted(paths) == sorted((tmp_path / "new folder").iterdir())
    assert {"overview.svg", "displacement_map_DW13_475yr.svg", "ground_map_status.svg"} <= {
        p.name for p in paths
    }
    trees = [ElementTree.parse(path) for path in paths]
    titles = [tree.findtext(f"{SVG}title") for tree in trees]
    assert set(titles) == set(Page(results.long_term() / "report.html").figures)
    assert f"Zone: {results.ZONE}" in titles
    for tree in trees:
        used = {use.get("{http://www.w3.org/1999/xlink}href")[1:] for use in tree.iter(f"{SVG}use")}
        assert used == {group.get("id") for group in tree.iterfind(f".//{SVG}g[@id]")}


def test_the_overview_is_figure_6_of_du_and_wang(tmp_path, monkeypatch):
    dataset = rh.open_result(results.long_term())
    panels, sheet = [], area_figures.sheet
    monkeypatch.setattr(area_figures, "sheet", lambda *a: panels.extend(a[1]) or sheet(*a))
    rh.plot(dataset, tmp_path, format="svg", sections="overview")
    assert not isinstance(panels[0], Chart)
    for chart, ratio in zip(panels[1:], (0.1, 0.2), strict=True):
        rate, error = (
            dataset[f"area_exceedance_rate{end}"].sel(area_ratio=ratio).values for end in ("", "_error")
        )
        assert f"over {100 * ratio:g} %" in chart.title
        assert [curve.pen.label for curve in chart.curves] == [results.MODEL, "DW13"]
        np.testing.assert_array_equal([curve.values for curve in chart.curves], rate)
        np.testing.assert_allclose([curve.band[1] for curve in chart.curves], rate + 2 * error)

    # Read a curve back off the paper by the labels of the ticks.
    _, frame, drawn = chart(Box(0, 0, 400, 400))
    line = next(m for m in drawn.marks if isinstance(m, Shape) and m.stroke and not m.fill).points
    ticks = {
        float(m.text): m.x for m in frame.marks if getattr(m, "anchor", "") == "middle" and m.text.isdigit()
    }
    np.testing.assert_allclose(line[:2, 0], [ticks[1], ticks[5]])
    ys = [m.y - 4 for m in frame.marks if getattr(m, "anchor", "") == "end"]
    fit = np.polyfit(ys, np.log(list(chart.y.ticks)), 1)
    np.testing.assert_allclose(np.exp(np.polyval(fit, line[:, 1])), rate[0], rtol=1e-6)


def test_png_paints_the_classes_in_their_places(tmp_path):
    path = rh.plot(results.patchy(), tmp_path, sections=["ground"])[0]
    pixels = np.array(Image.open(io.BytesIO(path.read_bytes())).convert("RGB"))
    row = [
        f"#{pixel.tobytes().hex()}" for pixel in pixels[int(0.3 * len(pixels)), : int(0.72 * pixels.shape[1])]
    ]
    wide = [colour for colour in dict.fromkeys(row) if row.count(colour) > 200 and colour != "#ffffff"]
    steps = classes.steps(outputs.CRITICAL_ACCELERATION.figure.scale)
    assert wide == [classes.UNSTABLE.colour, *(steps[n].colour for n in (6, 4, 1, 0))]


def test_the_command_writes_pdf_with_names_that_are_not_mathematics(tmp_path, capsys):
    command = [
        "plot",
        str(results.long_term()),
        "--out",
        str(tmp_path),
        "--format",
        "PDF",
        "--sections",
        "sites",
    ]
    assert main(command) == 0
    assert [path.read_bytes()[:5] for path in tmp_path.iterdir()] == [b"%PDF-"] * 3
    assert main(command) == 2
    assert "use --overwrite" in capsys.readouterr().err


def test_characters_that_no_font_has_give_one_warning(tmp_path, caplog):
    dataset = rh.open_result(results.long_term()).assign_coords(model=["模型\x01", "DW13"])
    rh.plot(dataset, tmp_path, sections="overview")
    assert ["SVG keeps them" in record.message for record in caplog.records] == [True]
    assert "模型 " in "".join(
        ElementTree.parse(rh.plot(dataset, tmp_path, format="svg", sections="overview")[0])
        .getroot()
        .itertext()
    )


def test_names_that_differ_in_case_get_files_of_their_own(tmp_path):
    dataset = rh.open_result(results.long_term()).assign_coords(zone=["a", "A"])
    paths = rh.plot(dataset, tmp_path, format="svg", sections="zones")
    assert len({path.name.casefold() for path in paths}) == 2 + 2 * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "jpg"}, "no figure format 'jpg'"),
        ({"sections": ["zone"]}, "did you mean 'zones'"),
        ({"sections": ["zones"]}, "has no figures of zones"),
        ({"result": "no such folder"}, "is not a result store"),
        ({"out": __file__}, "is a file"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, options, message):
    with pytest.raises(rh.InputError, match=message):
        rh.plot(**{"result": results.patchy(), "out": tmp_path / "figures"} | options)
    assert not (tmp_path / "figures").exists()


@pytest.mark.parametrize("selection", [{"x": slice(2, None)}, {"model": 0}, {"y": slice(None, None, -1)}])
def test_a_part_of_a_result_is_refused(tmp_path, selection):
    with pytest.raises(rh.InputError, match="only a part"):
        rh.plot(rh.open_result(results.patchy()).isel(selection), tmp_path)
