"""Hazard curves at the named sites, or else at a few telling cells."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from regional_hazard.report.atlas import Atlas
from regional_hazard.report.charts import Chart, Curve, Pen, sheet
from regional_hazard.report.drawing import INK, Drawing
from regional_hazard.report.gallery import Choice, Gallery
from regional_hazard.report.geography import Geography
from regional_hazard.report.result import Result

_Reader = Callable[[str, int], np.ndarray]
"""A variable's values at one of the places."""


def site_curves(result: Result, geography: Geography, atlas: Atlas) -> Iterator[Gallery]:
    if "site" in result:
        names = result.names("site")
        notes = [
            f"At {_position(geography, site.points)}, with the ground of its cell."
            for site in geography.sites
        ]
        yield from _galleries(result, "Site", names, notes, lambda name, n: result[f"site_{name}"][n])
    elif cells := list(atlas.telling_cells.values()):

        @cache
        def read(name: str, number: int) -> np.ndarray:
            return result.dataset.variables[name][(..., *cells[number][1:])].values

        notes = [
            f"At {_position(geography, geography.cell_centre(row, col))}, and marked on the maps. "
            + ("No cell is higher" if percentile == 100 else f"It is near percentile {percentile}")
            + f" in {_ranking_words(result)}."
            for percentile, row, col in cells
        ]
        yield from _galleries(result, "Cell", list(atlas.telling_cells), notes, read)


def _galleries(
    result: Result, kind: str, names: list[str], notes: list[str], read: _Reader
) -> Iterator[Gallery]:
    places = Choice.of_names(kind, names)

    def shaking_charts(place: int, with_fractiles: bool) -> Iterator[Chart]:
        for dim in result.shaking:
            mean = read(f"{dim}_exceedance_rate", place)
            curves = [Curve(Pen("", INK), mean)]
            if with_fractiles:
                curves = result.fractile_curves(mean, read(f"fractile_{dim}_exceedance_rate", place))
            yield result.hazard_chart(result.quantity(dim)[0], dim, curves)

    def draw(place: int) -> Drawing:
        charts = list(shaking_charts(place, False))
        if result.models:
            values = read(result.chance, place)
            charts.insert(
                0,
                result.hazard_chart(
                    "Displacement", "displacement", list(map(Curve, result.model_pens, values))
                ),
            )
        return sheet(f"{kind} {names[place]}: hazard curves", charts, f"{notes[place]} {missing(place)}")

    def missing(place: int) -> str:
        lacking = [m for n, m in enumerate(result.models) if np.isnan(read(result.chance, place)[n]).all()]
        return f"No result here from {', '.join(lacking)}." if lacking else ""

    def draw_fractiles(place: int, model: int | None = None) -> Drawing:
        charts = list(shaking_charts(place, True))
        if model is not None:
            curves = result.fractile_curves(
                *(read(form + result.chance, place)[model] for form in ("", "fractile_"))
            )
            charts.insert(
                0, result.hazard_chart(f"Displacement: {result.models[model]}", "displacement", curves)
            )
        return sheet(f"{kind} {names[place]}: spread across the logic tree", charts, notes[place])

    if result.models or result.shaking:
        yield Gallery("site_curves", draw, [places], result.most_model_charts)
        if "fractile" in result:
            yield Gallery(
                "site_fractiles", draw_fractiles, [places, result.model_choice][: 1 + bool(result.models)], 48
            )


def _position(geography: Geography, points: np.ndarray) -> str:
    digits = 5 if geography.crs.is_geographic else 0
    return f"x = {points[0, 0]:.{digits}f}, y = {points[0, 1]:.{digits}f}"


def _ranking_words(result: Result) -> str:
    if result.is_earthquake:
        levels = result.levels("displacement")
        words = f"probability of moving over {levels.options[levels.first].label}"
    else:
        quantity = "displacement" if result.models else result.quantity(result.shaking[0])[0]
        words = f"{result['return_period'][-1]:g}-year {quantity}"
    return f"{words} ({result.models[result.leading_model]})" if result.models else words
