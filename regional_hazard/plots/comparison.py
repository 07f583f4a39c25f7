"""The area-ratio curves and the costs of a comparison of models."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.plots.figure import COLOURS, figure, literal

if TYPE_CHECKING:
    import xarray


def plot_comparison(result: "xarray.Dataset", path: Path) -> None:
    ratios = np.unique(result["area_ratio"].sel(area_ratio=[0.1, 0.2], method="nearest").values)
    labels = [literal(str(name)) for name in result["model"].values]
    colours = [COLOURS[number % len(COLOURS)] for number in range(len(labels))]
    with figure(path, 9, 7) as drawing:
        top, bottom = drawing.subfigures(2, height_ratios=[3, 2], squeeze=False)[:, 0]
        for axes, ratio in zip(
            top.subplots(1, len(ratios), sharey=True, squeeze=False)[0], ratios, strict=True
        ):
            _draw_curves(axes, result.sel(area_ratio=ratio), labels, colours)
        top.axes[0].set_ylabel("Annual rate (1/yr)")
        top.axes[0].legend(title="bands: ±2 standard errors; dots: nested", title_fontsize=8)
        error = f"{100 * result.attrs['target_relative_error']:g} % error at {result.attrs['return_period_yr']:g} yr"
        panels = (
            ("simulation_time", "nested", "Nested sampling"),
            ("time_for_target", "importance", f"Importance sampling, {error}"),
        )
        for axes, (name, scheme, title) in zip(bottom.subplots(1, 2), panels, strict=True):
            seconds = np.nan_to_num(result[name].sel(sampling=scheme).values)
            axes.bar_label(
                axes.barh(range(len(labels)), seconds, color=colours, tick_label=labels),
                fmt="%.2g",
                padding=3,
            )
            axes.set(title=title, xlabel="Simulation time (s)", xmargin=0.12)
            axes.invert_yaxis()


def _draw_curves(axes: Any, curves: "xarray.Dataset", labels: list[str], colours: list[str]) -> None:
    cm, rates = curves["displacement"].values, curves["area_exceedance_rate"].where(lambda rate: rate > 0)
    for number, (label, colour) in enumerate(zip(labels, colours, strict=True)):
        rate = rates.sel(sampling="importance")[number].values
        error = curves["area_exceedance_rate_error"].sel(sampling="importance")[number].values
        axes.plot(cm, rate, color=colour, label=label)
        axes.fill_between(
            cm, np.maximum(rate - 2 * error, rate / 10), rate + 2 * error, color=colour, alpha=0.2, lw=0
        )
        axes.plot(cm, rates.sel(sampling="nested")[number].values, ".", color=colour)
    axes.axhline(1 / curves.attrs["return_period_yr"], color="0.5", ls=":")
    title = f"Area ratio above {100 * float(curves['area_ratio']):g} %"
    axes.set(xscale="log", yscale="log", xlabel="Displacement (cm)", title=title)
