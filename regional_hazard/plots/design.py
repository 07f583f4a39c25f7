"""The plots of the simplified method's curves, and of a selection of records."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regional_hazard.plots.figure import COLOURS, figure


class CurvePanel(NamedTuple):
    """One curve of the simplified method. Each table has the column `ratio`, and values at those ratios."""

    analyses: pd.DataFrame
    """`value`"""
    curves: pd.DataFrame
    """`p16`, `p50` and `p84` as fitted, and the `published` median."""
    observed: pd.DataFrame
    """`observed_p16`, `observed_p50` and `observed_p84`"""


class MeasurePanel(NamedTuple):
    """A measure that ranks records, with the classes of the measure that refines the ranking."""

    measure: str
    label: str
    class_title: str
    classes: np.ndarray
    """Of each candidate."""
    class_labels: Sequence[str]
    lines: Mapping[str, Any]
    """By class label, where there is a fit: its `ln_a`, `b` and `r2`."""


def plot_simplified(reduction: CurvePanel, displacement: CurvePanel, path: Path | str) -> None:
    with figure(path, 10, 4.6) as drawing:
        left, right = drawing.subplots(1, 2)
        for axes, (analyses, curves, observed) in (left, reduction), (right, displacement):
            style = {"color": "0.65", "s": 6, "alpha": 0.4, "linewidths": 0, "rasterized": True}
            axes.scatter(analyses.ratio, analyses.value, label="analyses", **style)
            for column, label in ("p50", "fitted median"), ("p16", "fitted 16 and 84 %"), ("p84", "_"):
                line = "-" if column == "p50" else "--"
                axes.plot(curves.ratio, curves[column], line, color=COLOURS[0], label=label)
            seen = observed.filter(like="observed_").to_numpy()
            ratios = observed.ratio.repeat(seen.shape[1])
            axes.plot(ratios, seen.ravel(), "k_", markersize=9, label="observed 16, 50, 84 %")
            axes.plot(curves.ratio, curves.published, color=COLOURS[1], label="Bray & Rathje (1998)")
        left.set(xscale="log", xlabel="$T_s / T_m$", ylabel="$a_{eq} / a_s$", ylim=(0, None))
        right.set(
            yscale="log", xlabel="$k_y / k_{max}$", ylabel="$D / (k_{max} D_{5-95})$ (cm/s)", xlim=(0, 1)
        )
        drawing.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def plot_selection(
    candidates: pd.DataFrame,
    chosen: pd.DataFrame,
    panels: Sequence[MeasurePanel],
    overall: pd.DataFrame,
    path: Path | str,
) -> None:
    """`overall` gives the `r2` of each `measure` among all the candidates."""
    ranking = [panel.measure for panel in panels]
    with figure(path, 13, 5) as drawing:
        *scatters, bars = drawing.subplots(1, 3, width_ratios=(1, 1, 0.6))
        for axes, panel in zip(scatters, panels, strict=True):
            _by_class(axes, candidates, chosen, panel)
        bars.barh(
            range(len(overall)),
            overall.r2,
            color=[COLOURS[0] if m in ranking else "0.7" for m in overall.measure],
        )
        bars.set_yticks(range(len(overall)), overall.measure, fontsize=8)
        bars.set(
            xlabel="R² against the extended method", xlim=(0, 1), ylim=(max(len(overall), 1) - 0.5, -0.5)
        )
        if overall.empty:
            bars.set_title("too few data")


def _by_class(axes: Any, table: pd.DataFrame, chosen: pd.DataFrame, panel: MeasurePanel) -> None:
    name = panel.measure
    for number, (label, colour) in enumerate(zip(panel.class_labels, COLOURS, strict=False)):
        if (rows := table[panel.classes == number]).empty:
            continue
        if label in panel.lines:
            line, ends = panel.lines[label], np.array([rows[name].min(), rows[name].max()])
            axes.plot(ends, np.exp(line.ln_a) * ends**line.b, color=colour, linewidth=1)
            label += f", R² = {line.r2:.2f}"
        axes.plot(rows[name], rows.displacement_cm, "o", color=colour, markersize=4, label=label)
    axes.plot(chosen[name], chosen.displacement_cm, "ko", fillstyle="none", markersize=9, label="chosen")
    axes.set(xscale="log", xlabel=panel.label, ylabel="displacement (cm)")
    # A logarithmic axis would hide the records that do not move the slope.
    axes.set_yscale("log" if (table.displacement_cm > 0).all() else "linear")
    axes.legend(title=panel.class_title, loc="upper left", alignment="left", frameon=True)
