"""The plots of the simplified method's curves, and of a selection of records."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regional_hazard.displacement.screening import HYBRID
from regional_hazard.displacement.simplified import DEVIATIONS, Curves
from regional_hazard.fitting.regression import DegenerateError
from regional_hazard.fitting.selection import REFINEMENTS, Selection
from regional_hazard.formats.figure import COLOURS, figure
from regional_hazard.records.intensity import MEASURES

if TYPE_CHECKING:
    from regional_hazard.fitting.simplified import SimplifiedFit


def plot_simplified(fit: "SimplifiedFit", path: Path | str) -> None:
    ours, theirs, table = Curves.of(fit.model), Curves.of(HYBRID), fit.curves()
    panels = {
        "reduction": (fit.reduction, Curves.reduction),
        "displacement": (fit.displacement, Curves.normalised_cm_s),
    }
    with figure(path, 10, 4.6) as drawing:
        left, right = drawing.subplots(1, 2)
        for axes, (name, (points, curve)) in zip((left, right), panels.items(), strict=True):
            style = {"color": "0.65", "s": 6, "alpha": 0.4, "linewidths": 0, "rasterized": True}
            axes.scatter(points.ratio, points.value, label="analyses", **style)
            ratio = np.geomspace(points.ratio.min(), points.ratio.max(), 200)
            for percent, label in (50, "fitted median"), (16, "fitted 16 and 84 %"), (84, None):
                line = "-" if percent == 50 else "--"
                axes.plot(ratio, curve(ours, ratio, DEVIATIONS[percent]), line, color=COLOURS[0], label=label)
            rows = table[table.curve == name]
            seen = rows[[f"observed_p{percent}" for percent in DEVIATIONS]].to_numpy().ravel()
            axes.plot(
                rows.ratio.repeat(len(DEVIATIONS)), seen, "k_", markersize=9, label="observed 16, 50, 84 %"
            )
            axes.plot(ratio, curve(theirs, ratio), color=COLOURS[1], label="Bray & Rathje (1998)")
        left.set(xscale="log", xlabel="$T_s / T_m$", ylabel="$a_{eq} / a_s$", ylim=(0, None))
        right.set(
            yscale="log", xlabel="$k_y / k_{max}$", ylabel="$D / (k_{max} D_{5-95})$ (cm/s)", xlim=(0, 1)
        )
        drawing.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def plot_selection(selection: Selection, path: Path | str) -> None:
    try:
        r2 = selection.r2()
    except DegenerateError:
        r2 = pd.DataFrame(columns=["measure", "records", "r2"])
    overall = r2[(r2.records == "all") & r2.r2.notna()]
    with figure(path, 13, 5) as drawing:
        *scatters, bars = drawing.subplots(1, 3, width_ratios=(1, 1, 0.6))
        for axes, name in zip(scatters, REFINEMENTS, strict=True):
            _by_class(axes, selection, name, r2[r2.measure == name].set_index("records").dropna())
        bars.barh(
            range(len(overall)),
            overall.r2,
            color=[COLOURS[0] if m in REFINEMENTS else "0.7" for m in overall.measure],
        )
        bars.set_yticks(range(len(overall)), overall.measure, fontsize=8)
        bars.set(
            xlabel="R² against the extended method", xlim=(0, 1), ylim=(max(len(overall), 1) - 0.5, -0.5)
        )
        if overall.empty:
            bars.set_title("too few data")


def _by_class(axes: Any, selection: Selection, name: str, lines: pd.DataFrame) -> None:
    refinement, table = REFINEMENTS[name], selection.candidates
    classes = refinement.classes(table)
    for number, (label, colour) in enumerate(zip(refinement.labels, COLOURS, strict=False)):
        if (rows := table[classes == number]).empty:
            continue
        if (key := f"{refinement.measure} {label}") in lines.index:
            line, ends = lines.loc[key], np.array([rows[name].min(), rows[name].max()])
            axes.plot(ends, np.exp(line.ln_a) * ends**line.b, color=colour, linewidth=1)
            label += f", R² = {line.r2:.2f}"
        axes.plot(rows[name], rows.displacement_cm, "o", color=colour, markersize=4, label=label)
    chosen = selection.table
    axes.plot(chosen[name], chosen.displacement_cm, "ko", fillstyle="none", markersize=9, label="chosen")
    axes.set(
        xscale="log", xlabel=f"{MEASURES[name].title} ({MEASURES[name].units})", ylabel="displacement (cm)"
    )
    # A logarithmic axis would hide the records that do not move the slope.
    axes.set_yscale("log" if (table.displacement_cm > 0).all() else "linear")
    axes.legend(title=MEASURES[refinement.measure].title, loc="upper left", alignment="left", frameon=True)
