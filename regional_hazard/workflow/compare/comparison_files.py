"""A comparison as a table, JSON, a plot and two sentences."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.formats.table import write_csv
from regional_hazard.plots.comparison import plot_comparison

if TYPE_CHECKING:
    import xarray

FILES = ("comparison.csv", "comparison_curves.csv", "comparison.json", "comparison.png")
_COLUMNS = {
    "shaking_maps": "shaking_maps",
    "displacement_maps": "displacement_maps",
    "setup_time": "setup_time_s",
    "simulation_time": "simulation_time_s",
    "peak_memory": "peak_memory_mb",
    "relative_error": "relative_error",
    "maps_for_target": "maps_for_target",
    "time_for_target": "time_for_target_s",
}


def cost_table(result: "xarray.Dataset") -> dict[str, Any]:
    """A row for each scheme and model."""
    schemes, models = result.sizes["sampling"], result.sizes["model"]
    columns: dict[str, Any] = {
        "sampling": np.repeat(result["sampling"].values, models),
        "model": np.tile(result["model"].values, schemes),
        "steps": np.tile(np.where(result["one_step"].values, 1, 2), schemes),
    }
    columns |= {column: _rounded(result[name].values.ravel()) for name, column in _COLUMNS.items()}
    for stage in result["stage"].values:
        columns[f"{stage.replace(' ', '_')}_time_s"] = _rounded(
            result["stage_time"].sel(stage=stage).values.ravel()
        )
    return columns


def _rounded(values: np.ndarray) -> list[Any]:
    return [int(value) if value == np.floor(value) else float(f"{value:.4g}") for value in values.tolist()]


def verdict(result: "xarray.Dataset") -> list[str]:
    """One-step against two-step, each as the mean over the job's models of that kind."""
    one_step = result["one_step"].values
    if one_step.all() or not one_step.any():
        return []

    def share(name: str, scheme: str) -> str:
        values = result[name].sel(sampling=scheme).values
        ratio = values[one_step].mean() / values[~one_step].mean()
        return f"{100 * ratio:.3g} %" if np.isfinite(ratio) else "an unknown share"

    target = (
        f"{100 * result.attrs['target_relative_error']:g} % at {result.attrs['return_period_yr']:g} years"
    )
    return [
        f"nested sampling: one step takes {share('displacement_maps', 'nested')} of the displacement maps "
        f"and {share('simulation_time', 'nested')} of the time of two",
        f"at an equal standard error ({target}): {share('maps_for_target', 'importance')} of the maps "
        f"and {share('time_for_target', 'importance')} of the time",
    ]


def write_comparison(result: "xarray.Dataset", folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    table, curves, document, plot = (folder / name for name in FILES)
    costs = cost_table(result)
    write_csv(table, costs)
    rates = result["area_exceedance_rate"]
    names = ("sampling", "model", "displacement_cm", "area_ratio")
    index = np.indices(rates.shape).reshape(rates.ndim, -1)
    points = {name: result[dim].values[at] for name, dim, at in zip(names, rates.dims, index, strict=True)}
    points["area_exceedance_rate_per_yr"] = rates.values.ravel()
    points["standard_error_per_yr"] = result["area_exceedance_rate_error"].values.ravel()
    write_csv(curves, points)
    content = {
        **result.attrs,
        "verdict": verdict(result),
        "costs": _records(costs),
        "curves": _records(points),
    }
    document.write_text(json.dumps(content, indent=1, allow_nan=False), encoding="utf-8")
    plot_comparison(result, plot)


def _records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    return [
        {name: None if value != value else value for name, value in zip(columns, row, strict=True)}
        for row in rows
    ]
