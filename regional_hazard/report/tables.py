"""The report's tables of results."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from regional_hazard.hazard.outputs import (
    MEDIAN_DISPLACEMENT,
    PERCENTILE_DISPLACEMENT,
    RETURN_PERIOD_DISPLACEMENT,
)
from regional_hazard.report import classes
from regional_hazard.report.area_figures import span, valid_area_note, zone_ranking
from regional_hazard.report.atlas import Atlas
from regional_hazard.report.drawing import percent
from regional_hazard.report.layers import MapLayer
from regional_hazard.report.result import HEADLINE_CM, Result, capital

NO_RESULT = "no result"
_MOST_COLUMNS = 5
_WHOLLY = 0.99


class ReportTable(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""
    style: str = "numbers"
    """Or "words", or "checksums"."""


def number(value: float) -> str:
    """To three figures."""
    if np.isnan(value):
        return NO_RESULT
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def estimate(value: float, error: float) -> str:
    """To the decimal place of the error's second figure."""
    if not value > 0:
        return NO_RESULT if np.isnan(value) else "not reached"
    if not error > 1e-9 * value:
        return number(value)
    decimals = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}" if decimals <= 7 else f"{value:.2e} ± {error:.1e}"


def headlines(result: Result, atlas: Atlas) -> Iterator[ReportTable]:
    name = f"area_{result.chance}"
    if result.is_earthquake and name in result:
        yield _affected_area(result)
    if result.models:
        yield _moving_cells(result, atlas)
    if name not in result:
        return
    levels, ratios = result.levels("displacement"), result.levels("area_ratio")
    kept = ratios.keep(min(_MOST_COLUMNS + 1, len(ratios.options)))
    values, errors = (result[key][:, levels.first] for key in (name, f"{name}_error"))
    table = ReportTable(
        f"{result.chance_words} of more than a given share of the valid area moving over "
        f"{levels.options[levels.first].label} at once",
        ["Model", *(ratios.options[n].label for n in kept)],
        [[model, *map(estimate, values[m, kept], errors[m, kept])] for m, model in enumerate(result.models)],
        "With one standard error of the simulation. “Not reached” means in no simulated earthquake, which is "
        "not to say never. A model's valid area leaves out the cells for which it has no result. "
        + valid_area_note(result),
    )
    yield _with_unstable(table, result.unstable_shares()[:, None])


def _with_unstable(table: ReportTable, shares: np.ndarray) -> ReportTable:
    """`shares` is [rows, models of that row]."""
    return _with_shares(table, "Statically unstable", shares) if (shares > 0).any() else table


def _with_shares(table: ReportTable, column: str, shares: np.ndarray) -> ReportTable:
    rows = [[*row, span(own, percent) or NO_RESULT] for row, own in zip(table.rows, shares, strict=True)]
    return table._replace(columns=[*table.columns, column], rows=rows)


def _affected_area(result: Result) -> ReportTable:
    levels, percentiles = result.levels("displacement"), result.levels("percentile")
    kept = percentiles.keep(min(_MOST_COLUMNS, len(percentiles.options)))
    shares = np.column_stack(
        [result["mean_area_ratio"][:, levels.first], result["percentile_area_ratio"][:, levels.first, kept]]
    )
    table = ReportTable(
        f"Share of the valid area that moves over {levels.options[levels.first].label}",
        ["Model", "Expected", *(capital(percentiles.options[n].label) for n in kept)],
        [
            [model, *(NO_RESULT if np.isnan(share) else percent(share) for share in shares[m])]
            for m, model in enumerate(result.models)
        ],
        "From simulated maps of this earthquake, with the scatter of shaking and of sliding. "
        + valid_area_note(result),
    )
    return _with_unstable(table, result.unstable_shares()[:, None])


def _moving_cells(result: Result, atlas: Atlas) -> ReportTable:
    shown = MEDIAN_DISPLACEMENT if result.is_earthquake else RETURN_PERIOD_DISPLACEMENT
    scale, maps = atlas.scales[shown.name], atlas.layers.maps
    moving = classes.steps(scale)[scale.edges.index(HEADLINE_CM) + 1 :]
    if result.is_earthquake:
        columns = {"Median": (shown.name, ())} | _columns(result, "percentile", PERCENTILE_DISPLACEMENT.name)
    else:
        columns = _columns(result, "return_period", shown.name)

    def share(layer: MapLayer, wanted: list[classes.MapClass]) -> float:
        return layer.counts[[c in wanted for c in layer.classes]].sum() / layer.counts.sum()

    rows = []
    for model, name in enumerate(result.models):
        layers = [maps[variable, (model, *index)] for variable, index in columns.values()]
        has_any = share(layers[0], classes.steps(scale)) > 0
        others = [
            [classes.UNSTABLE],
            [classes.TOO_WEAK, classes.TOO_STRONG, classes.OUTSIDE],
            [classes.NODATA],
        ]
        rows.append(
            [
                name,
                *(percent(share(layer, moving)) if has_any else NO_RESULT for layer in layers),
                *(percent(share(layers[0], wanted)) for wanted in others),
            ]
        )
    title = f"Share of all cells with a displacement of {HEADLINE_CM:g} cm or more"
    note = (
        "Unstable cells count as failed in the maps and area ratios, and have their own column here. The cells of the "
        "last two have no displacement from that model, and are not known to be safe."
        if result.unstable_fails
        else "The cells of the last three columns have no displacement from that model. They are not counted as "
        "moving, and are not known to be safe."
    )
    if result.is_earthquake:
        title += " on each map"
        note = f"Each cell is taken by itself, so this is not the area that will move. {note}"
        columns = {f"Map of {label.lower()}": key for label, key in columns.items()}
    return ReportTable(
        title,
        ["Model", *columns, "Statically unstable", "Masked: out of range", "No data"],
        rows,
        f"{note} Cells to which a model is extrapolated are under Limits.",
    )


def _columns(result: Result, dim: str, variable: str) -> dict[str, tuple[str, tuple[int, ...]]]:
    choice = result.levels(dim)
    kept = choice.keep(min(_MOST_COLUMNS, len(choice.options)))
    return {capital(choice.options[n].label): (variable, (n,)) for n in kept}


def zone_tables(result: Result) -> Iterator[ReportTable]:
    name = f"zone_area_{result.chance}"
    if name not in result:
        return
    levels, ratios, zones = result.levels("displacement"), result.levels("area_ratio"), result.names("zone")
    values, errors = (result[key][..., levels.first, ratios.first] for key in (name, f"{name}_error"))
    models, rest = _some_models(result, f"{name}.csv")
    ranking = zone_ranking(result)
    table = ReportTable(
        f"{result.chance_words} of more than {ratios.options[ratios.first].label} of a zone's valid "
        f"area moving over {levels.options[levels.first].label}",
        ["Zone", "Valid area (km²)", *(result.models[m] for m in models)],
        [
            [
                zones[z],
                span(result["zone_valid_area"][:, z], number) or NO_RESULT,
                *map(estimate, values[models, z], errors[models, z]),
            ]
            for z in ranking
        ],
        f"With one standard error. Zones are ranked by the highest expected area ratio of any model.{rest}",
    )
    table = _with_unstable(table, np.array([result.unstable_shares(z) for z in ranking]))
    if "zone_covered_share" in result and (result["zone_covered_share"] < _WHOLLY).any():
        table = _with_shares(table, "Covered by the data", result["zone_covered_share"][ranking, None])
    yield table


def site_tables(result: Result) -> Iterator[ReportTable]:
    if "site" not in result or not result.models:
        return
    if result.is_earthquake:
        name, title = "site_median_displacement", "Median displacement (cm)"
        values = result[name]
    else:
        periods, name = result.levels("return_period"), "site_return_period_displacement"
        title = f"Displacement (cm) with a return period of {periods.options[periods.first].label}"
        values = result[name][..., periods.first]
    models, rest = _some_models(result, f"{name}.csv")
    rows = [[site, *map(number, values[n, models])] for n, site in enumerate(result.names("site"))]
    yield ReportTable(title, ["Site", *(result.models[m] for m in models)], rows, rest)


def _some_models(result: Result, file: str) -> tuple[list[int], str]:
    models = result.model_choice.keep(_MOST_COLUMNS)
    return models, f" The other models are in {file}." if len(models) < len(result.models) else ""
