"""Labelled results as CSV columns. Rows start with file and channel, so that the tables join."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.records.intensity import MEASURES
from regional_hazard.records.outputs import ABOUT

if TYPE_CHECKING:
    import xarray

_LABELS = ("record", "file", "channel", "component", "polarity", "time_s")


def measure_columns(result: xarray.Dataset) -> dict[str, Any]:
    columns = {name: result[name].values for name in ("file", "channel", "npts", "dt_s")}
    columns |= {name: _rounded(result[name].values) for name in MEASURES}
    if "psa_g" in result:
        for period_s, values in zip(result["period_s"].values, result["psa_g"].values.T, strict=True):
            columns[f"psa_g_at_{period_s:.12g}s"] = _rounded(values)
    return columns | {"component": result["component"].values}


def slope_inputs(result: xarray.Dataset) -> list[str]:
    return [str(name) for name in result.coords if name not in _LABELS]


def displacement_columns(result: xarray.Dataset) -> dict[str, Any]:
    like = result["normal_cm"]
    columns = {name: _spread(result[name], like) for name in ("file", "channel")}
    columns["method"] = np.full(like.size, result.attrs["method"])
    names = [*slope_inputs(result), *(name for name in ABOUT if name in result.data_vars), "component"]
    return columns | {name: _spread(result[name], like) for name in names}


def history_columns(result: xarray.Dataset) -> dict[str, Any]:
    like = result["slip_cm"].isel(polarity=0, drop=True)
    kept = ~np.isnan(like.values.ravel())
    columns = {name: _spread(result[name], like)[kept] for name in ("file", "channel", *slope_inputs(result))}
    columns["time_s"] = _spread(result["time_s"], like)[kept].round(9)
    columns["acceleration_g"] = _spread(ground_g(result), like)[kept].astype(np.float32)
    for polarity in result["polarity"].values:
        columns[f"{polarity}_cm"] = _spread(result["slip_cm"].sel(polarity=polarity), like)[kept]
        columns[f"{polarity}_cmps"] = _spread(result["slip_velocity_cmps"].sel(polarity=polarity), like)[kept]
    return columns


def ground_g(result: xarray.Dataset) -> xarray.DataArray:
    return (
        result["record_g"] * result["scale_factor"] if "scale_factor" in result.coords else result["record_g"]
    )


def _spread(array: xarray.DataArray, like: xarray.DataArray) -> np.ndarray:
    return array.variable.set_dims(dict(like.sizes)).values.ravel()


def _rounded(values: np.ndarray) -> np.ndarray:
    """Seven digits are more than any record holds."""
    return np.array([float(f"{value:.7g}") for value in values])
