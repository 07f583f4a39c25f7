"""Real runs that several test files look at, each made once, and a reader of the report."""

import atexit
import base64
import io
import tempfile
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
from PIL import Image

import regional_hazard as rh
from tests import jobs
from tests.jobs import CRS, SOUTH, WEST

ZONE = "=SUM(A1)</svg><script>alert(1)</script>"
SITE = r"$\nosuchsymbol{$ & <b>Zürich</b>"
SOURCE = '@west "<img src=x>"'
MODEL = "../$RS_08$ <i>"
TITLE = "</title><h1>Ridge & Road"


def _run(make_job):
    scratch = tempfile.TemporaryDirectory()
    atexit.register(scratch.cleanup)
    folder = Path(scratch.name)
    rh.run(make_job(folder), folder / "out", threads=1, backend="cpu")
    return folder / "out"


@cache
def long_term():
    """Zones, sites, a logic tree and disaggregation, under names that are markup, formulas and paths."""
    return _run(
        lambda folder: jobs.job(
            [{"model": "RS08", "name": MODEL}, "DW13"],
            title=TITLE,
            sources=[jobs.FAULT | {"name": SOURCE}, jobs.THRUST],
            zones=jobs.write_zones(
                folder / "zones.geojson", {ZONE: (0, 0, 4000, 4000), "all": (0, 0, 9000, 7000)}
            ),
            logic_tree={
                "sources": [
                    {"name": "one", "weight": 0.3, "sources": [SOURCE]},
                    {"name": "both", "weight": 0.7, "sources": [SOURCE, "north"]},
                ],
                "fractiles": [0.16, 0.84],
            },
            outputs={
                "area_ratios": [0.05, 0.1, 0.2, 0.5],
                "return_periods_yr": [100, 475],
                "sites": [{"name": SITE, "location": [WEST + 1500, SOUTH + 4500], "crs": CRS}],
                "area_disaggregation": [{"model": "DW13", "displacement_cm": 5, "area_ratio": 0.2}],
            },
        )
    )


def patchy_ky_g():
    """One column each: nodata, unstable, below DW13's range, inside it, above it, and too strong to slide."""
    return np.tile([np.nan, -0.1, 0.02, 0.1, 0.4, 3.0], (4, 1))


@cache
def patchy():
    """One earthquake."""
    sections = {"earthquake": jobs.EARTHQUAKE}
    return _run(
        lambda folder: jobs.on_rasters(
            folder, 1000, ["DW13", "J07"], sections, critical_acceleration_g=patchy_ky_g()
        )
    )


@cache
def geographic():
    """Over 512 cells wide, at 60 degrees north and across the antimeridian, with hills and a void."""

    def make(folder):
        import rasterio
        from affine import Affine

        rows, cols = np.indices((40, 600))
        heights = 500 + 90 * np.sin(cols / 9) * np.cos(rows / 7)
        heights[10:14, 100:110] = np.nan
        transform = Affine(0.0005, 0, 179.9, 0, -0.0005, 60.01)
        with rasterio.open(
            folder / "dem.tif", "w", "GTiff", 600, 40, 1, "EPSG:4326", transform, "float32", np.nan
        ) as file:
            file.write(heights.astype(np.float32), 1)
        strength = {
            "cohesion_kpa": 10,
            "friction_deg": 25,
            "unit_weight_kn_m3": 22,
            "thickness_m": 2.4,
            "saturation": 0,
        }
        return jobs.job(
            ["RS09"],
            grid={"crs": None, "bounds": None, "cell_size_m": None, "dem": str(folder / "dem.tif")},
            slopes={"critical_acceleration_g": None, **strength},
            earthquake=jobs.EARTHQUAKE | {"crs": "EPSG:4326", "trace": [[-179.9, 59.9], [-179.9, 60.1]]},
            sampling={"realizations": 0},
        )

    return _run(make)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.rows, self.figures, self.job = [], [], [], {}, ""
        """`figures` holds the pictures of each, by its title."""
        self._open = self._title = None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, attrs := dict(attrs)))
        self._open = tag
        if tag == "tr":
            self.rows.append([])
        elif tag == "svg" and "aria-label" in attrs:
            self._title = attrs["aria-label"]
            self.figures[self._title] = []
        elif tag == "image" and self._title:
            self.figures[self._title].append(attrs["xlink:href"].partition(",")[2])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open in ("td", "th"):
            self.rows[-1].append(data)
        elif self._open == "pre":
            self.job += data
        if self._open != "style":
            self.texts.append(data)

    def colours(self, title):
        """Of the map's pixels: "#rrggbb", or None where the hatching shows."""
        (data,) = self.figures[title]
        rgba = np.array(Image.open(io.BytesIO(base64.b64decode(data))).convert("RGBA"))
        return np.array([[f"#{p[:3].tobytes().hex()}" if p[3] else None for p in row] for row in rgba])
