"""A few lines about a finished run."""

from typing import TYPE_CHECKING

import numpy as np

from regional_hazard.formats.result import recorded
from regional_hazard.report.result import HEADLINE_CM, HEADLINE_RATIO, Result

if TYPE_CHECKING:
    import xarray


def summary(dataset: "xarray.Dataset") -> list[str]:
    result = Result(dataset)
    cells, simulation = result.cells, recorded(dataset, "simulation")
    lines = [f"backend: {dataset.attrs['devices'] or dataset.attrs['backend']}"]
    lines.append(f"cells: {cells['usable']:,} of {cells['total']:,} have a result")
    if partly := result.partly_usable_cells:
        lines.append(f"  {partly:,} more have one on some ground branches only, and so no value in the maps")
    for name, cell_counts in cells["ground"].items():
        faults = [
            f"{cell_counts[key]:,} {key.replace('_', ' ')}"
            for key in ("unstable", "nodata", "not_covered", "impossible", "water")
            if cell_counts.get(key)
        ]
        layers = [
            layer
            for layer, found in cell_counts["layers"].items()
            if {"nodata", "not_covered", "impossible"} & set(found)
        ]
        if faults:
            branch = "" if name == "all" else f"{name}: "
            lines.append(
                f"  {branch}{', '.join(faults)}" + (f" (gaps in {', '.join(layers)})" if layers else "")
            )
    if simulation:
        lines.append(f"realizations: {simulation['realizations']:,}")
        lines += _headline(result)
    if count := len(recorded(dataset, "warnings")):
        lines.append(f"warnings: {count}, printed above and kept in the report")
    return lines


def _headline(result: Result) -> list[str]:
    dataset = result.dataset
    name = "area_exceedance_rate" if "area_exceedance_rate" in dataset else "area_exceedance_probability"
    point = dataset.sel(displacement=HEADLINE_CM, area_ratio=HEADLINE_RATIO, method="nearest")
    what = "annual rate" if name.endswith("rate") else "probability"
    ratio, cm = float(point["area_ratio"]), float(point["displacement"])
    lines = [f"{what} of over {100 * ratio:g} % of a model's valid area moving over {cm:g} cm:"]
    width = max(len(str(model)) for model in point["model"].values)
    columns = [point[key].values for key in ("model", name, f"{name}_error", "valid_area")]
    for model, value, error, area_km2, unstable in zip(*columns, result.unstable_shares(), strict=True):
        words = f"{value:.3g} +/- {error:.2g}" if value else "not reached in any realization"
        notes = [] if np.isnan(area_km2) else [f"valid area {float(f'{area_km2:.4g}'):,g} km2"]
        if unstable > 0:
            fate = "counted as moving" if result.unstable_fails else "left out"
            notes.append(f"{100 * unstable:.3g} % unstable and {fate}")
        area = f" ({'; '.join(notes)})" if notes else ""
        lines.append(f"  {model:{width}}  {'no valid area' if np.isnan(value) else words + area}")
    if result.unequal_areas():
        lines.append(
            '  the valid areas differ; valid_area = "common" in [displacement] gives every model the same'
        )
    return lines
