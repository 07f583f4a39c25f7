"""The plots of the demand, vector and one-step fits."""

from collections.abc import Callable, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regional_hazard.errors import log
from regional_hazard.plots.figure import COLOURS, figure, literal

_MAX_SLOPES = 6
_MAX_MEASURES = 25
_MAX_PANELS = 24
_MAX_TICKS = 10
_LINES = ("-", "--", ":", "-.")
_KY_LABEL = "critical acceleration (g)"


class DemandCurves(NamedTuple):
    """One slope's analyses that slide, its model ln D = ln a + b ln IM, and its P(D ≥ limit) at (IM, limit)."""

    intensity: np.ndarray
    displacement_cm: np.ndarray
    ln_a: float
    b: float
    fragility: Callable[[np.ndarray, float], np.ndarray]


def plot_demand(
    table: pd.DataFrame,
    slopes: Sequence[tuple[str, dict[str, DemandCurves]]],
    limits_cm: Sequence[float],
    path: Path | str,
) -> None:
    """`slopes` holds each one's label and its curves by measure, and `table` their scores in the same order."""
    shown = slopes[:_MAX_SLOPES]
    if len(shown) < len(slopes):
        log.warning(
            f"the plot shows the first {len(shown)} of {len(slopes)} slopes; choose with --ky or --where"
        )
    counts = [len(by_measure) for _, by_measure in shown]
    rows = table.iloc[: sum(counts)].assign(slope=np.repeat(range(len(shown)), counts))
    scores = rows.pivot(index="measure", columns="slope", values="score")
    scores = scores.loc[scores.fillna(0).mean(axis=1).sort_values(ascending=False).index[:_MAX_MEASURES]]
    best = scores.index[0]
    with figure(path, 11, 6.5) as drawing:
        axes = drawing.subplot_mosaic([["rank", "demand"], ["rank", "fragility"]], width_ratios=(1, 1.5))
        for number, ((label, by_measure), colour) in enumerate(zip(shown, COLOURS, strict=False)):
            axes["rank"].plot(
                scores[number], range(len(scores)), "o", color=colour, label=literal(label), alpha=0.8
            )
            if demand := by_measure.get(best):
                points = demand.intensity, demand.displacement_cm
                axes["demand"].loglog(*points, ".", color=colour, alpha=0.4, markeredgewidth=0)
                ends = np.array([points[0].min(), points[0].max()])
                axes["demand"].plot(ends, np.exp(demand.ln_a) * ends**demand.b, color=colour)
                intensity = np.geomspace(ends[0], ends[1], 100)
                for limit_cm, line in zip(limits_cm, cycle(_LINES)):
                    axes["fragility"].plot(
                        intensity, demand.fragility(intensity, limit_cm), line, color=colour
                    )
        for limit_cm, line in zip(limits_cm, cycle(_LINES)):
            axes["fragility"].plot([], [], line, color="0.3", label=f"{limit_cm:g} cm")
        axes["rank"].set_yticks(range(len(scores)), map(literal, scores.index))
        axes["rank"].set(xlabel="composite score", xlim=(0, 1.03), ylim=(len(scores) - 0.5, -0.5))
        axes["demand"].set(xlabel=literal(best), ylabel="displacement (cm)")
        axes["fragility"].set(xscale="log", xlim=axes["demand"].get_xlim())
        axes["fragility"].set(xlabel=literal(best), ylabel="probability of exceeding", ylim=(0, 1.02))
        axes["fragility"].legend(loc="upper left")
        if shown[0][0]:
            drawing.legend(*axes["rank"].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def plot_vector(table: pd.DataFrame, slope_columns: Sequence[str], path: Path | str) -> None:
    table = table.assign(**{name: 0.0 for name in ("ky_g", "ts_s") if name not in table})
    # The other columns that tell slopes apart get a panel or a line each, unless ky and Ts already do.
    others = [name for name in slope_columns if name not in ("ky_g", "ts_s")]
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


def plot_one_step(
    residuals: pd.DataFrame,
    tau: float,
    phi: float,
    shares_by_limit: dict[int, pd.DataFrame],
    path: Path | str,
) -> None:
    """`residuals` has a row for each analysis that slides. Each table of shares has one for each bin of ky."""
    events = residuals.groupby("earthquake")[["magnitude", "between"]].mean()
    panels = [
        (events.magnitude, events.between, "magnitude", "between", tau),
        (np.maximum(residuals.distance_km, 0.1), residuals.within, "rupture distance (km)", "within", phi),
        (residuals.ky_g, residuals.within, _KY_LABEL, "within", phi),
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
        for (limit_cm, means), colour in zip(shares_by_limit.items(), COLOURS, strict=False):
            shares.semilogx(means.ky_g, means.observed, "o", color=colour)
            shares.semilogx(means.ky_g, means.fitted, "-", color=colour, label=f"D > {limit_cm} cm")
        shares.set(xlabel=_KY_LABEL, ylabel="share of analyses", ylim=(0, 1.02))
        shares.legend(title="points: observed; lines: fitted")
