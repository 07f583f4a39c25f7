"""The ROC and success-rate curves of a validation."""

from pathlib import Path

import pandas as pd

from regional_hazard.plots.figure import COLOURS, figure, literal

_HUES = COLOURS[:6]  # the greys are for the slope alone
_DASHES = ("-", "--", "-.", ":")
_PANELS = (
    ("ROC curve", "false_positive_rate", "auc", "Share of stable cells"),
    (
        "Success-rate curve",
        "cell_share",
        "success_rate_auc",
        "Share of all cells, from the highest score down",
    ),
)


def plot_validation(scores: pd.DataFrame, curves: pd.DataFrame, path: Path) -> None:
    """From the two tables that `validate` returns."""
    keys = ["model", "variable", "level"]
    areas = {tuple(row[key] for key in keys): row for row in scores.to_dict("records")}
    with figure(path, 11, 5.4) as drawing:
        for axes, (title, x, area, x_label) in zip(drawing.subplots(1, 2), _PANELS, strict=True):
            axes.plot([0, 1], [0, 1], color="0.75", linewidth=0.8)
            for number, (names, curve) in enumerate(curves.groupby(keys, sort=False)):
                model, variable, level = names
                colour = "0.2" if variable == "slope" else _HUES[number % len(_HUES)]
                dashes = ":" if variable == "slope" else _DASHES[number // len(_HUES) % len(_DASHES)]
                name = literal(f"{model or variable} {level}".strip())
                label = f"{name} (AUC {areas[names][area]:.3f})"
                axes.plot(curve[x], curve["true_positive_rate"], color=colour, linestyle=dashes, label=label)
            axes.set(title=title, xlabel=x_label, ylabel="Share of landslide cells", xlim=(0, 1), ylim=(0, 1))
            axes.legend(loc="lower right")
