import base64
import io

import numpy as np
import pytest
from PIL import Image

from regional_hazard.report import classes
from tests.report import results
from tests.report.browser import chromium


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def test_maps_switch_without_scripts_requests_or_errors(browser):
    path = results.long_term() / "report.html"
    browser.open(path)
    assert browser.evaluate("document.title") == results.TITLE
    assert browser.shown("displacement_map") == [
        f"Displacement with a return period of 475 yr: {results.MODEL}, mean"
    ]
    for label in ("DW13", "100 yr", "84 % fractile"):
        browser.click("displacement_map", label)
    assert browser.shown("displacement_map") == [
        "Displacement with a return period of 100 yr: DW13, 84 % fractile"
    ]
    assert browser.shown("shaking_map") == ["PGA with a return period of 475 yr, mean"]
    galleries = browser.evaluate("[...document.querySelectorAll('.gallery')].map(gallery => gallery.id)")
    assert [len(browser.shown(gallery)) for gallery in galleries] == [1] * 13

    requests = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    for trouble in ("Log.entryAdded", "Runtime.exceptionThrown", "Network.loadingFailed"):
        assert not browser.seen(trouble)


def test_printing_shows_small_galleries_whole_and_clips_nothing(browser):
    browser.open(results.long_term() / "report.html")
    browser.call("Emulation.setEmulatedMedia", media="print")
    assert browser.shown("ground_map") == ["Critical acceleration", "Status"]
    assert len(browser.shown("displacement_map")) == 1
    assert browser.evaluate(
        "[...document.querySelectorAll('.scroll')].every(e => e.scrollHeight <= e.clientHeight + 1)"
    )
    browser.call("Emulation.setEmulatedMedia", media="")


def test_the_browser_paints_each_cell_in_its_class(browser):
    browser.open(results.patchy() / "report.html")
    x, y, width, height = browser.evaluate("""{
        const box = document.querySelector('#displacement_map image').getBoundingClientRect();
        [box.x + scrollX, box.y + scrollY, box.width, box.height]
    }""")
    clip = {"x": x, "y": y, "width": width, "height": height, "scale": 1}
    shot = browser.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"]
    row = np.array(Image.open(io.BytesIO(base64.b64decode(shot))).convert("RGB"))[int(height * 0.27)]
    columns = [{f"#{pixel.tobytes().hex()}" for pixel in part[8:-8]} for part in np.array_split(row, 6)]
    assert len(columns[0]) > 1, "nodata is hatched"
    assert columns[1:3] == [{classes.UNSTABLE.colour}, {classes.TOO_WEAK.colour}]
    assert columns[4] == {classes.TOO_STRONG.colour}

    browser.evaluate("document.querySelector('#displacement_map select').selectedIndex = 3")
    assert browser.shown("displacement_map") == ["Probability of failure: DW13"]
