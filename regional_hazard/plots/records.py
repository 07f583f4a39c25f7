"""Figures of spectra, slip histories and displacement against critical acceleration."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.plots.figure import COLOURS, figure, literal

if TYPE_CHECKING:
    import xarray

MAX_HISTORY_PANELS = 4
SMALLEST_PLOTTED_CM = 0.01


def plot_spectra(result: xarray.Dataset, path: Path) -> None:
    result = result.sortby("period_s")
    spectra = result["psa_g"].where(result["period_s"] > 0, drop=True)
    with figure(path) as drawing:
        axes = drawing.subplots()
        labels = [_record_label(result.isel(record=row)) for row in range(result.sizes["record"])]
        _draw_family(axes, np.broadcast_to(spectra["period_s"].values, spectra.shape), spectra.values, labels)
        axes.set(xscale="log", yscale="log" if spectra.max() > 0 else "linear", xlabel="Period (s)")
        axes.set_ylabel(
            f"Pseudo-spectral acceleration (g), {100 * spectra.attrs['damping_ratio']:g} % damping"
        )


def plot_displacements(result: xarray.Dataset, path: Path) -> None:
    """One curve for each record and each value of the slope's other properties, in the worse polarity."""
    along = max(
        result["ky_g"].dims,
        key=lambda dim: np.unique(result["ky_g"].max(set(result["ky_g"].dims) - {dim})).size,
    )
    others = [dim for dim in result["displacement_cm"].dims if dim != along]
    ky_g, displacement_cm = (
        result[name]
        .broadcast_like(result["displacement_cm"])
        .transpose(*others, along)
        .values.reshape(-1, result.sizes[along])
        for name in ("ky_g", "displacement_cm")
    )
    order = np.argsort(ky_g)
    ky_g, displacement_cm = (np.take_along_axis(values, order, -1) for values in (ky_g, displacement_cm))
    labels = [_label(result, at) for at in _places(result, others)] if len(ky_g) <= len(COLOURS) else []
    with figure(path) as drawing:
        axes = drawing.subplots()
        _draw_family(axes, ky_g, displacement_cm, labels)
        highest_cm = np.max(displacement_cm, initial=1.0, where=np.isfinite(displacement_cm))
        axes.set(ylim=(SMALLEST_PLOTTED_CM, 2 * highest_cm), yscale="log", xlabel="Critical acceleration (g)")
        axes.set(
            ylabel="Displacement in the worse polarity (cm)",
            title=f"{result.attrs['method'].capitalize()} analysis",
        )


def plot_history(result: xarray.Dataset, ground: xarray.DataArray, path: Path) -> None:
    """A column for each record and scale, under the `ground` acceleration in g. The inverse polarity is dashed."""
    shaking = [dim for dim in ground.dims if dim != "sample"]
    panels = _places(result, shaking)
    slopes = _places(result, [dim for dim in result["normal_cm"].dims if dim not in shaking])
    if len(panels) > MAX_HISTORY_PANELS or len(slopes) > len(COLOURS):
        raise InputError(
            f"{path}: one figure holds the histories of {MAX_HISTORY_PANELS} scaled records and "
            f"{len(COLOURS)} slopes, "
            f"not {len(panels):,} and {len(slopes):,}"
        )
    with figure(path, 3.0 + 4.0 * len(panels), 6.5) as drawing:
        grid = drawing.subplots(3, len(panels), sharex="col", squeeze=False)
        for (top, middle, bottom), panel in zip(grid.T, panels, strict=True):
            shaken = result.isel(panel)
            time_s = shaken["time_s"].values
            kept = ~np.isnan(shaken["slip_cm"].values.reshape(-1, time_s.size)).all(axis=0)
            top.plot(time_s[kept], ground.isel(panel).values[kept], color="0.25", linewidth=0.6)
            for slope, colour in zip(slopes, COLOURS, strict=False):
                one = shaken.isel(slope)
                for polarity, sign, dashes in (("normal", 1, "-"), ("inverse", -1, "--")):
                    style = {"color": colour, "linestyle": dashes, "linewidth": 1.0}
                    traces = one.sel(polarity=polarity)
                    label = ", ".join(filter(None, [_label(result, slope), polarity]))
                    top.axhline(sign * float(one["ky_g"]), **style)
                    middle.plot(time_s, traces["slip_velocity_cmps"].values, **style)
                    bottom.plot(time_s, traces["slip_cm"].values, label=label, **style)
            top.set_title(_label(result, panel))
            bottom.set_xlabel("Time (s)")
        for axes, title in zip(
            grid[:, 0], ("Ground and ±ky (g)", "Sliding velocity (cm/s)", "Slip (cm)"), strict=True
        ):
            axes.set_ylabel(title)
        drawing.legend(
            *grid[2, 0].get_legend_handles_labels(), loc="outside lower center", ncols=min(len(slopes), 3)
        )


def _draw_family(axes: Any, x: np.ndarray, y: np.ndarray, labels: Sequence[str]) -> None:
    """Few curves get a colour and a name each. Many are grey, under their percentiles."""
    if len(y) <= len(COLOURS):
        for one_x, one_y, label in zip(x, y, labels, strict=True):
            axes.plot(one_x, one_y, marker="o" if one_x.size < 15 else "", markersize=3, label=label)
    else:
        axes.plot(x.T, y.T, color="0.75", linewidth=0.5)[0].set_label(f"{len(y):,} curves")
        if (x == x[0]).all():
            low, median, high = np.percentile(y, [16, 50, 84], axis=0, method="nearest")
            axes.plot(x[0], median, color=COLOURS[0], linewidth=2, label="median")
            axes.plot(x[0], np.transpose([low, high]), "--", color=COLOURS[0])[0].set_label(
                "16th and 84th percentiles"
            )
    axes.legend()


def _places(result: xarray.Dataset, dims: Sequence[Any]) -> list[dict[Any, int]]:
    return [dict(zip(dims, at, strict=True)) for at in product(*(range(result.sizes[dim]) for dim in dims))]


def _label(result: xarray.Dataset, place: dict[Any, int]) -> str:
    """What tells one place from the others."""
    parts = [
        _record_label(result.isel(record=at)) if dim == "record" else f"{dim} = {float(result[dim][at]):g}"
        for dim, at in place.items()
        if dim == "record" or result.sizes[dim] > 1
    ]
    return ", ".join(parts)


def _record_label(one: xarray.Dataset) -> str:
    component = one["component"].item()
    return literal(Path(one["file"].item()).name + (f" ({component})" if component else ""))
