"""The ROC and success-rate curves of a validation."""

from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.hazard.validation import Validation

_SUFFIXES = (".png", ".svg", ".pdf")
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)  # Okabe & Ito, colour-blind safe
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


def check_plot_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_SUFFIXES)}")


def plot_validation(validation: Validation, path: Path) -> None:
    from matplotlib.figure import Figure

    keys = ["model", "variable", "level"]
    scores = {tuple(row[key] for key in keys): row for row in validation.scores.to_dict("records")}
    figure = Figure(figsize=(11, 5.4), layout="constrained")
    for axes, (title, x, area, x_label) in zip(figure.subplots(1, 2), _PANELS, strict=True):
        axes.plot([0, 1], [0, 1], color="0.75", linewidth=0.8)
        lines, labels = [], []
        for number, (names, curve) in enumerate(validation.curves.groupby(keys, sort=False)):
            model, variable, level = names
            colour = "0.2" if variable == "slope" else _COLOURS[number % len(_COLOURS)]
            dashes = ":" if variable == "slope" else _DASHES[number // len(_COLOURS) % len(_DASHES)]
            lines += axes.plot(curve[x], curve["true_positive_rate"], color=colour, linestyle=dashes)
            name = f"{model or variable} {level}".strip().replace("$", r"\$")
            labels.append(f"{name} (AUC {scores[names][area]:.3f})")
        axes.set(title=title, xlabel=x_label, ylabel="Share of landslide cells", xlim=(0, 1), ylim=(0, 1))
        axes.legend(lines, labels, loc="lower right", fontsize="small", frameon=False)
    figure.savefig(path, dpi=150)
