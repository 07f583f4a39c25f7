"""The setting, and curves of the share of an area that moves in one earthquake."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from regional_hazard.formats.result import recorded
from regional_hazard.report.axes import Axis
from regional_hazard.report.charts import Chart, Curve, panel_title, sheet
from regional_hazard.report.drawing import MUTED, WHITE, Box, Dots, Drawing, Mark, Shape, percent, segments
from regional_hazard.report.gallery import Choice, Gallery
from regional_hazard.report.geography import Geography, View
from regional_hazard.report.overlay import BELOW_MAP, overlay
from regional_hazard.report.result import Result

_OVERVIEW_RATIOS = (0.1, 0.2)
"""Those of Figure 6 of Du & Wang (2014)."""
_PANEL_RATIOS = (0.01, 0.05, 0.2)
_LEAST_CELL_POINTS = 3
_SMALL_GRID_POINTS = 11
_GRID = "#0072b2"
_TALL = 400
_BANDS = "Bands are two standard errors of the simulation either way."
_ZEROS = "A curve ends where no simulated earthquake reached the level."


def overview(result: Result, geography: Geography) -> Iterator[Gallery]:
    """The counterpart of Figure 6 of Du & Wang (2014)."""
    reach_km = recorded(result.dataset, "cut_offs")["max_distance_km"]
    where = "the rupture" if result.is_earthquake else "the sources"
    words = f"The grid and {where}" if geography.sources else "The grid"
    note = f"The grid is blue. Coordinates: {geography.crs_name}."

    def draw() -> Drawing:
        if f"area_{result.chance}" not in result:
            return sheet(words, [partial(_setting, geography, "", reach_km)], note, 480)
        ratios = _ratios_near(result, _OVERVIEW_RATIOS)
        charts = _by_ratio(result, "", (), ratios)
        charts = [replace(chart, title=f"({'bc'[n]}) {chart.title}") for n, chart in enumerate(charts)]
        setting = partial(_setting, geography, f"(a) {words}", reach_km)
        return sheet("Displacement hazard of the whole area", [setting, *charts], f"{_note(result)} {note}")

    yield Gallery("overview", draw)


def _setting(geography: Geography, title: str, reach_km: float, box: Box) -> list[Mark]:
    room = Box(box.left + 18, box.top + 22, box.width - 30, box.height - 22 - BELOW_MAP)
    view = View.fit(geography, geography.with_sources(1000 * reach_km, whole=True), room, room.height)
    view = replace(view, box=view.box._replace(left=room.left + (room.width - view.box.width) / 2))
    grid, (rows, cols) = view.box_of(geography.bounds), geography.shape
    marks: list[Mark] = [Shape(grid.ring, _GRID, 1.5, fill="#dcecf7")]
    if min(grid.width / cols, grid.height / rows) >= _LEAST_CELL_POINTS:
        lines = [[(x, grid.top), (x, grid.bottom)] for x in np.linspace(grid.left, grid.right, cols + 1)]
        lines += [[(grid.left, y), (grid.right, y)] for y in np.linspace(grid.top, grid.bottom, rows + 1)]
        marks.append(Shape(segments(lines), MUTED, 0.3))
    marks += overlay(view, geography, [])
    if max(grid.width, grid.height) < _SMALL_GRID_POINTS:
        middle = [(grid.left + grid.width / 2, grid.top + grid.height / 2)]
        marks += [Dots(middle, WHITE, _SMALL_GRID_POINTS + 5), Dots(middle, _GRID, _SMALL_GRID_POINTS)]
    return [panel_title(title, room), *marks]


def area_curves(result: Result) -> Iterator[Gallery]:
    name = f"area_{result.chance}"
    if name not in result:
        return
    ratios, levels = result.levels("area_ratio"), result.levels("displacement")

    def at_level(level: int) -> Drawing:
        curves = _model_curves(result, name, (level, slice(None)))
        chart = result.hazard_chart(
            f"Displacement over {levels.options[level].label}", "area_ratio", curves, result[name]
        )
        return sheet("How much of the area moves", [chart], _note(result), _TALL)

    def at_ratio(ratio: int) -> Drawing:
        return sheet(
            "How far it moves", _by_ratio(result, "", (), [ratio], result[name]), _note(result), _TALL
        )

    yield Gallery("area_ratio_curves", at_level, [levels], 16)
    yield Gallery("area_displacement_curves", at_ratio, [ratios], 16)
    if result.is_earthquake:
        yield Gallery("affected_area", partial(_affected_area, result))
    if "fractile" in result:
        yield Gallery("area_fractiles", partial(_fractiles, result), [result.model_choice])


def zone_curves(result: Result) -> Iterator[Gallery]:
    if f"zone_area_{result.chance}" not in result:
        return
    names, ratios = result.names("zone"), _ratios_near(result, _PANEL_RATIOS)
    ranking = zone_ranking(result)
    zones = replace(
        Choice.of_names("Zone", names, ranking[0]), ranking=ranking, kept_words="the most hazardous"
    )

    def draw(zone: int) -> Drawing:
        return sheet(f"Zone: {names[zone]}", _by_ratio(result, "zone_", (zone,), ratios), _note(result, zone))

    yield Gallery("zone_curves", draw, [zones], result.most_model_charts)
    if "fractile" in result:
        yield Gallery(
            "zone_fractiles",
            lambda zone, model: _fractiles(result, model, zone),
            [zones, result.model_choice],
            48,
        )


def zone_ranking(result: Result) -> list[int]:
    """By the highest expected area ratio of any model."""
    expected = result["zone_mean_area_ratio"][..., result.levels("displacement").first]
    return np.argsort(-np.nan_to_num(expected, nan=-1).max(axis=0), kind="stable").tolist()


def _ratios_near(result: Result, wanted: tuple[float, ...]) -> list[int]:
    left, found = list(range(len(result["area_ratio"]))), []
    # Exact matches choose first.
    for ratio in sorted(wanted, key=lambda ratio: ratio not in result["area_ratio"])[: len(left)]:
        found.append(left.pop(int(np.abs(result["area_ratio"][left] - ratio).argmin())))
    return sorted(found)


def _note(result: Result, zone: int | None = None) -> str:
    return f"{_BANDS} {'' if result.is_earthquake else _ZEROS} {valid_area_note(result, zone)}"


def valid_area_note(result: Result, zone: int | None = None) -> str:
    """Cells that leave the valid area change a ratio, for no reason of physics."""
    notes, unstable = [], result.unstable_shares(zone)
    if (unstable > 0).any():
        fate = (
            "counts as moving"
            if result.unstable_fails
            else "is left out, so weaker ground can give a lower ratio"
        )
        notes.append(f"Statically unstable: {span(unstable, percent)} of the ground, which {fate}.")
    if unequal := result.unequal_areas(zone):
        notes.append(
            f"The models' valid areas differ, so their ratios are not of the same ground: that of {unequal[0]} is "
            f'{percent(unequal[1])} of the largest (valid_area = "common" makes them one).'
        )
    return " ".join(notes)


def span(values: np.ndarray, words: Callable[[float], str]) -> str:
    """The least and the greatest that are known; empty without any."""
    known = values[np.isfinite(values)]
    return " to ".join(dict.fromkeys(map(words, (known.min(), known.max())))) if known.size else ""


def _model_curves(result: Result, name: str, index: tuple[int | slice, ...]) -> list[Curve]:
    at = (slice(None), *index)
    return [
        Curve(pen, values, (values - 2 * error, values + 2 * error))
        for pen, values, error in zip(
            result.model_pens, result[name][at], result[f"{name}_error"][at], strict=True
        )
    ]


def _ratio_title(result: Result, ratio: int) -> str:
    return f"Area ratio over {result.levels('area_ratio').options[ratio].label}"


def _by_ratio(
    result: Result, prefix: str, zone: tuple[int, ...], ratios: list[int], about: np.ndarray | None = None
) -> list[Chart]:
    name = f"{prefix}area_{result.chance}"
    about = np.moveaxis(result[name], 0, -2)[zone][..., ratios] if about is None else about
    return [
        result.hazard_chart(
            _ratio_title(result, ratio),
            "displacement",
            _model_curves(result, name, (*zone, slice(None), ratio)),
            about,
        )
        for ratio in ratios
    ]


def _fractiles(result: Result, model: int, zone: int | None = None) -> Drawing:
    prefix, at, where = (
        ("", (model,), "the whole area")
        if zone is None
        else ("zone_", (model, zone), result.names("zone")[zone])
    )
    mean, spread = (result[f"{prefix}{form}area_{result.chance}"][at] for form in ("", "fractile_"))
    ratios = _ratios_near(result, _PANEL_RATIOS)
    charts = [
        result.hazard_chart(
            _ratio_title(result, ratio),
            "displacement",
            result.fractile_curves(mean[:, ratio], spread[..., ratio]),
            np.append(spread[..., ratios], mean[:, ratios]),
        )
        for ratio in ratios
    ]
    title = f"Spread across the logic tree: {where}, {result.models[model]}"
    note = f"The band lies between the outer fractiles of the branches. {valid_area_note(result, zone)}"
    return sheet(title, charts, note)


def _affected_area(result: Result) -> Drawing:
    means, spread = 100 * result["mean_area_ratio"], 100 * result["percentile_area_ratio"]
    curves = [
        Curve(pen, mean, (ends[:, 0], ends[:, -1]))
        for pen, mean, ends in zip(result.model_pens, means, spread, strict=True)
    ]
    y = Axis.linear("Area ratio (%)", np.nan_to_num(np.append(means, spread)).max())
    chart = replace(result.hazard_chart("", "displacement", curves), y=y)
    low, high = result["percentile"][[0, -1]]
    note = f"Lines are means. Bands run from percentile {low:g} to {high:g} of what this earthquake may do."
    return sheet(
        "Share of the valid area that moves more than each displacement",
        [chart],
        f"{note} {valid_area_note(result)}",
        _TALL,
    )
