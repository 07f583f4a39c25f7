"""The plots of the demand, vector and one-step fits."""

from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regional_hazard.displacement.distribution import exceedance
from regional_hazard.errors import log
from regional_hazard.fitting.measures import describe_slope
from regional_hazard.formats.figure import COLOURS, figure, literal

if TYPE_CHECKING:
    from regional_hazard.fitting.demand import DemandFit
    from regional_hazard.fitting.one_step import OneStepFit
    from regional_hazard.fitting.vector import VectorFit

_MAX_SLOPES = 6
_MAX_MEASURES = 25
_MAX_PANELS = 24
_MAX_TICKS = 10
_LINES = ("-", "--", ":", "-.")
_KY_LABEL = "critical acceleration (g)"


def plot_demand(fit: "DemandFit", path: Path | str) -> None:
    shown = fit.ranked[:_MAX_SLOPES]
    if len(shown) < len(fit.ranked):
        log.warning(
            f"the plot shows the first {len(shown)} of {len(fit.ranked)} slopes; choose with --ky or --where"
        )
    rows = fit.table.iloc[: sum(map(len, shown))].assign(
        slope=np.repeat(range(len(shown)), list(map(len, shown)))
    )
    scores = rows.pivot(index="measure", columns="slope", values="score")
    scores = scores.loc[scores.fillna(0).mean(axis=1).sort_values(ascending=False).index[:_MAX_MEASURES]]
    best = scores.index[0]
    with figure(path, 11, 6.5) as drawing:
        axes = drawing.subplot_mosaic([["rank", "demand"], ["rank", "fragility"]], width_ratios=(1, 1.5))
        for number, (demands, colour) in enumerate(zip(shown, COLOURS, strict=False)):
            label = literal(describe_slope(demands[0].slope))
            axes["rank"].plot(scores[number], range(len(scores)), "o", color=colour, label=label, alpha=0.8)
            for demand in (demand for demand in demands if demand.measure == best):
                points = demand.intensity[demand.slides], demand.displacement_cm[demand.slides]
                axes["demand"].loglog(*points, ".", color=colour, alpha=0.4, markeredgewidth=0)
                ends = np.array([points[0].min(), points[0].max()])
                axes["demand"].plot(ends, np.exp(demand.ln_a) * ends**demand.b, color=colour)
                intensity = np.geomspace(ends[0], ends[1], 100)
                for limit_cm, line in zip(fit.limits_cm, cycle(_LINES)):
                    axes["fragility"].plot(
                        intensity, demand.fragility(intensity, limit_cm), line, color=colour
                    )
        for limit_cm, line in zip(fit.limits_cm, cycle(_LINES)):
            axes["fragility"].plot([], [], line, color="0.3", label=f"{limit_cm:g} cm")
        axes["rank"].set_yticks(range(len(scores)), map(literal, scores.index))
        axes["rank"].set(xlabel="composite score", xlim=(0, 1.03), ylim=(len(scores) - 0.5, -0.5))
        axes["demand"].set(xlabel=literal(best), ylabel="displacement (cm)")
        axes["fragility"].set(xscale="log", xlim=axes["demand"].get_xlim())
        axes["fragility"].set(xlabel=literal(best), ylabel="probability of exceeding", ylim=(0, 1.02))
        axes["fragility"].legend(loc="upper left")
        if shown[0][0].slope:
            drawing.legend(*axes["rank"].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def plot_vector(fit: "VectorFit", path: Path | str) -> None:
    table = fit.table.assign(**{name: 0.0 for name in ("ky_g", "ts_s") if name not in fit.table})
    # The other columns that tell slopes apart get a panel or a line each, unless ky and Ts already do.
    others = [name for name in fit.slopes[0] if name not in ("ky_g", "ts_s")]
    keys = ["measures", *(others if table.duplicated(["measures", "ky_g", "ts_s"]).any() else [])]
    labels = table[keys].astype(str).agg(", ".join, axis=1).map(literal)
    groups = list(table.groupby(labels, sort=False))
    if len(groups) > _MAX_PANELS:
        log.warning(
            f"the plot shows the first {_MAX_PANELS} of {len(groups)} fits; choose with --im or --where"
        )
    if table.ky_g.nunique() > 1 and table.ts_s.nunique() > 1:
        _map_r2(groups[:_MAX_PANELS], path)
        return
    along, name = ("ts_s", "slope period (s)") if table.ts_s.nunique() > 1 else ("ky_g", _KY_LABEL)
    with figure(path, 8, 4.5) as drawing:
        axes = drawing.subplots()
        for number, (label, rows) in enumerate(groups[:_MAX_PANELS]):
            rows = rows.sort_values(along)
            axes.plot(
                rows[along], rows.r2_adjusted, "o", linestyle=_LINES[number // len(COLOURS)], label=label
            )
        axes.set(xlabel=name, ylabel="adjusted R²")
        drawing.legend(loc="outside right upper")


def _map_r2(groups: list[tuple[Any, pd.DataFrame]], path: Path | str) -> None:
    columns = min(len(groups), 4)
    cells_of = {(*np.unique(rows.ky_g), 0, *np.unique(rows.ts_s)) for _, rows in groups}
    same_cells = len(cells_of) == 1 and len(groups) % columns == 0
    lines = -(-len(groups) // columns)
    with figure(path, 3 * columns + 1, 2.8 * lines + 0.3) as drawing:
        panels = drawing.subplots(lines, columns, squeeze=False).ravel()
        for axes, (label, rows) in zip(panels, groups, strict=False):
            grid = rows.pivot(index="ky_g", columns="ts_s", values="r2_adjusted")
            cells = axes.imshow(grid, origin="lower", aspect="auto", vmin=0, vmax=1)
            for axis, values in (axes.xaxis, grid.columns), (axes.yaxis, grid.index):
                step = -(-len(values) // _MAX_TICKS)
                axis.set_ticks(range(0, len(values), step), [f"{value:.2g}" for value in values[::step]])
            if max(grid.shape) <= 8:
                for (row, column), r2 in np.ndenumerate(grid.to_numpy()):
                    text, colour = ("–" if np.isnan(r2) else f"{r2:.2f}"), ("w" if r2 < 0.55 else "k")
                    axes.text(
                        column, row, text, ha="center", va="center", fontsize=7, color=colour, in_layout=False
                    )
            axes.set(title=label, xlabel="slope period (s)", ylabel=_KY_LABEL)
            axes.grid(False)
            if same_cells:
                axes.label_outer()
        for axes in panels[len(groups) :]:
            axes.set_visible(False)
        drawing.colorbar(cells, ax=panels, label="adjusted R² (blank: too few data)", aspect=30)


def plot_one_step(fit: "OneStepFit", path: Path | str) -> None:
    data, scatter = fit.data, fit.estimate.median
    prediction, slides = fit.estimate.predict(data), data.displacement_cm > fit.zero_cm
    sliding = data.take(slides)
    residual = pd.Series(np.log(sliding.displacement_cm) - prediction.ln_median_cm[slides])
    groups = residual.groupby(data.groups()[slides])
    between = (
        groups.transform("sum")
        * scatter.tau**2
        / (groups.transform("size") * scatter.tau**2 + scatter.phi**2)
    )
    events = pd.DataFrame({"m": sliding.magnitude, "term": between}).groupby(sliding.earthquake).mean()
    panels = [
        (events.m, events.term, "magnitude", "between", scatter.tau),
        (
            np.maximum(sliding.distance_km, 0.1),
            residual - between,
            "rupture distance (km)",
            "within",
            scatter.phi,
        ),
        (sliding.ky_g, residual - between, _KY_LABEL, "within", scatter.phi),
    ]
    with figure(path, 9, 6.5) as drawing:
        *residual_axes, shares = drawing.subplots(2, 2).ravel()
        for axes, (x, y, label, part, deviation) in zip(residual_axes, panels, strict=True):
            style = {"s": 25} if part == "between" else {"s": 6, "alpha": 0.25, "rasterized": True}
            axes.scatter(x, y, linewidths=0, **style)
            for level, line in (-deviation, "--"), (0, "-"), (deviation, "--"):
                axes.axhline(level, color="0.2", linestyle=line, linewidth=0.8)
            axes.set(xlabel=label, ylabel=f"residual in ln D, {part} earthquakes")
            axes.set_xscale("linear" if part == "between" else "log")
        many = len(np.unique(data.ky_g)) > 20
        bins = pd.qcut(data.ky_g, 12, labels=False, duplicates="drop") if many else data.ky_g
        for limit_cm, colour in zip((1, 5, 15), COLOURS, strict=False):
            rows = {
                "ky": data.ky_g,
                "seen": data.displacement_cm > limit_cm,
                "fit": exceedance(prediction, limit_cm),
            }
            means = pd.DataFrame(rows).groupby(bins).mean()
            shares.semilogx(means.ky, means.seen, "o", color=colour)
            shares.semilogx(means.ky, means.fit, "-", color=colour, label=f"D > {limit_cm} cm")
        shares.set(xlabel=_KY_LABEL, ylabel="share of analyses", ylim=(0, 1.02))
        shares.legend(title="points: observed; lines: fitted")
