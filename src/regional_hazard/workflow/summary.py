"""A few lines about a finished run."""

from typing import TYPE_CHECKING

import numpy as np

from regional_hazard.formats.result import recorded

if TYPE_CHECKING:
    import xarray

_HEADLINE_CM = 5.0
_HEADLINE_RATIO = 0.05


def summary(dataset: "xarray.Dataset") -> list[str]:
    cells, simulation = recorded(dataset, "cells"), recorded(dataset, "simulation")
    lines = [f"backend: {dataset.attrs['devices'] or dataset.attrs['backend']}"]
    lines.append(f"cells: {cells['usable']:,} of {cells['total']:,} have a result")
    for name, census in cells["ground"].items():
        faults = [
            f"{census[key]:,} {key.replace('_', ' ')}"
            for key in ("unstable", "nodata", "not_covered", "impossible")
            if census[key]
        ]
        layers = [
            layer
            for layer, found in census["layers"].items()
            if {"nodata", "not_covered", "impossible"} & set(found)
        ]
        if faults:
            branch = "" if name == "all" else f"{name}: "
            lines.append(
                f"  {branch}{', '.join(faults)}" + (f" (gaps in {', '.join(layers)})" if layers else "")
            )
    if simulation:
        lines.append(f"realizations: {simulation['realizations']:,}")
        lines += _headline(dataset)
    if count := len(recorded(dataset, "warnings")):
        lines.append(f"warnings: {count}, printed above and kept in the report")
    return lines


def _headline(dataset: "xarray.Dataset") -> list[str]:
    name = "area_exceedance_rate" if "area_exceedance_rate" in dataset else "area_exceedance_probability"
    point = dataset[[name, f"{name}_error"]].sel(
        displacement=_HEADLINE_CM, area_ratio=_HEADLINE_RATIO, method="nearest"
    )
    what = "annual rate" if name.endswith("rate") else "probability"
    lines = [
        f"{what} of over {100 * float(point.area_ratio):g} % of the valid area moving over {float(point.displacement):g} cm:"
    ]
    width = max(len(str(model)) for model in point["model"].values)
    for model, value, error in zip(
        point["model"].values, point[name].values, point[f"{name}_error"].values, strict=True
    ):
        words = (
            "no valid area"
            if np.isnan(value)
            else f"{value:.3g} +/- {error:.2g}"
            if value
            else "not reached in any realization"
        )
        lines.append(f"  {model:{width}}  {words}")
    return lines
