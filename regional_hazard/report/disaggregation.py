"""Which earthquakes the hazard comes from."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from regional_hazard.plots.figure import COLOURS
from regional_hazard.report.charts import axis_titles, message, panel_title, sheet
from regional_hazard.report.classes import COOL
from regional_hazard.report.drawing import (
    INK,
    MUTED,
    RULE,
    SMALL_SIZE,
    WHITE,
    Box,
    Drawing,
    Group,
    Mark,
    Shape,
    Text,
    percent,
    ramp,
    segments,
    shorten,
    text_width,
)
from regional_hazard.report.gallery import Choice, Gallery, Option
from regional_hazard.report.result import Result

_MOST_SOURCES = 9
_NOTE = "Shares, in percent, of the rate of exceedance. Bins under 0.5 % are coloured but not numbered."


def disaggregations(result: Result) -> Iterator[Gallery]:
    if "site_return_period_disaggregation" in result:
        sites, periods = result.names("site"), result.levels("return_period")

        def at_site(site: int, model: int, period: int) -> Drawing:
            cm = result["site_return_period_displacement"][site, model, period]
            level = f"{periods.options[period].label}" + (f" ({cm:.3g} cm)" if cm > 0 else "")
            return _draw(
                result,
                f"Earthquakes behind the displacement at {sites[site]}: {result.models[model]}, {level}",
                result.dataset.variables["site_return_period_disaggregation"][site, model, period].values,
                "No result here" if np.isnan(cm) else "Nothing slides this often",
            )

        yield Gallery(
            "site_disaggregation",
            at_site,
            [Choice.of_names("Site", sites), result.model_choice, periods],
            120,
        )
    if "area_disaggregation" in result:
        names = [name.rsplit(", ", 2) for name in result.names("area_level")]
        options = [
            Option(
                f"{model}, over {100 * float(ratio):g} % moving over {cm}",
                f"{model}_{cm.replace(' ', '')}_{100 * float(ratio):g}pct",
            )
            for model, cm, ratio in names
        ]

        def of_area(level: int) -> Drawing:
            title = f"Earthquakes behind the area's hazard: {options[level].label}"
            return _draw(
                result,
                title,
                result["area_disaggregation"][level],
                "No simulated earthquake reached this level",
            )

        yield Gallery("area_disaggregation", of_area, [Choice("Level", options)])


def _draw(result: Result, title: str, rates: np.ndarray, excuse: str) -> Drawing:
    """`rates` is [sources, magnitudes, distances]."""
    if not rates.sum() > 0:
        return sheet(title, [lambda box: [message(excuse, box)]], panel_height=120)
    shares = rates / rates.sum()
    panels = [partial(_bins, result, shares.sum(axis=0)), partial(_sources, result, shares.sum(axis=(1, 2)))]
    return sheet(title, panels, _NOTE, 320)


def _bins(result: Result, shares: np.ndarray, box: Box) -> list[Mark]:
    inner = Box(box.left + 58, box.top + 22, box.width - 72, box.height - 68)
    rows, cols = shares.shape
    xs, ys = np.linspace(inner.left, inner.right, cols + 1), np.linspace(inner.bottom, inner.top, rows + 1)
    width, height = inner.width / cols, inner.height / rows
    marks: list[Mark] = []
    for row, col in zip(*np.nonzero(shares), strict=True):
        darkness = shares[row, col] / shares.max()
        marks.append(Shape(Box(xs[col], ys[row + 1], width, height).ring, fill=ramp(COOL, [darkness])[0]))
        if shares[row, col] >= 0.005 and width >= 18 and height >= 12:
            place = xs[col] + width / 2, ys[row] - height / 2 + 4
            marks.append(
                Text(
                    *place,
                    f"{100 * shares[row, col]:.0f}",
                    SMALL_SIZE,
                    "middle",
                    WHITE if darkness > 0.55 else INK,
                )
            )

    grid = [[(x, inner.top), (x, inner.bottom)] for x in xs] + [
        [(inner.left, y), (inner.right, y)] for y in ys
    ]
    frame: list[Mark] = [Shape(segments(grid), RULE, 0.8), Shape(inner.ring, MUTED)]
    distances = [f"{km:g}" for km in result["distance"]] + ["∞"]
    every = int((max(map(text_width, distances)) + 2) // width) + 1
    for x, label in itertools.islice(zip(xs, distances, strict=True), 0, None, every):
        frame.append(Text(x, inner.bottom + 17, label, SMALL_SIZE, "middle"))
    edges = np.append(
        result["magnitude"], result["magnitude"][-1] + result.job["outputs"]["magnitude_bin_width"]
    )
    for y, edge in itertools.islice(zip(ys, edges, strict=True), 0, None, int(14 // height) + 1):
        frame.append(Text(inner.left - 6, y + 4, f"{edge:g}", SMALL_SIZE, "end"))
    frame += [
        panel_title("By magnitude and distance", inner),
        *axis_titles("Rupture distance (km)", "Moment magnitude", inner),
    ]
    return [*marks, Group(frame, shared=True)]


def _sources(result: Result, shares: np.ndarray, box: Box) -> list[Mark]:
    inner = Box(box.left + 24, box.top + 22, box.width - 30, box.height - 68)
    order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    bars = [(str(result["source"][n]), shares[n]) for n in order[:_MOST_SOURCES]]
    if len(rest := order[_MOST_SOURCES:]):
        bars.append((f"{len(rest)} more", shares[rest].sum()))
    labels = [shorten(name, 190, SMALL_SIZE) for name, _ in bars]
    left = inner.left + max(text_width(label, SMALL_SIZE) for label in labels) + 8
    marks: list[Mark] = [panel_title("By source", inner)]
    for number, (label, (_, share)) in enumerate(zip(labels, bars, strict=True)):
        bar = Box(left, inner.top + 25 * number + 2, (inner.right - left - 56) * share, 18)
        marks += [
            Text(inner.left, bar.bottom - 5, label, SMALL_SIZE),
            Shape(bar.ring, fill=COLOURS[0]),
            Text(bar.right + 6, bar.bottom - 5, percent(round(share, 9) or share), SMALL_SIZE, colour=MUTED),
        ]
    return marks
