"""Reads the cases that a model needs from named columns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regional_hazard.displacement import bray_rathje, inputs
from regional_hazard.displacement.inputs import Columns
from regional_hazard.displacement.model import DisplacementModel, Need
from regional_hazard.errors import InputError, log

_TINY = 1e-30  # stands in for zero under a logarithm
_ROCK_ESTIMATES = {"Tm": bray_rathje.rock_mean_period_s, "D595": bray_rathje.rock_duration_s}


@dataclass
class Cases:
    """A value for each row, in the units of the inputs."""

    ky_g: np.ndarray
    measures: list[np.ndarray] = field(default_factory=list)
    used: dict[str, np.ndarray] = field(default_factory=dict)
    """Keyed as the model's `uses`."""

    @property
    def incomplete(self) -> np.ndarray:
        return np.isnan(np.sum([self.ky_g, *self.measures, *self.used.values()], axis=0))

    def fields(self) -> dict[str, Any]:
        """The keywords of `evaluate`."""
        used = {"period_s": 0.0, **self.used}

        def ln(values: Any) -> np.ndarray:
            return np.log(np.maximum(values, _TINY))

        return {
            "ky_g": self.ky_g,
            "ln_measure": [ln(values) for values in self.measures],
            "ln_distance_km": ln(used.pop("distance", np.nan)),
            "ln_vs30": ln(used.pop("vs30", np.nan)),
            "reverse": used.pop("mechanism", np.nan),
            **used,
        }


def read_cases(model: DisplacementModel, source: Columns, ky_g: np.ndarray) -> Cases:
    cases = Cases(ky_g)
    plain = {
        "magnitude": inputs.MAGNITUDE,
        "distance": inputs.DISTANCE,
        "vs30": inputs.VS30,
        "depth_ratio": inputs.DEPTH_RATIO,
    }
    cases.used = {name: column.read(source) for name, column in plain.items() if name in model.uses}
    if "mechanism" in model.uses:
        cases.used["mechanism"] = inputs.read_reverse(source)
    if "period_s" in model.uses:
        cases.used["period_s"] = _read_period_s(model, source)
    period_s = cases.used.get("period_s", np.zeros(len(source)))
    cases.measures = [read_measure(need, source, period_s) for need in model.needs]
    inputs.question_measures(source, {need.kind for need in model.needs})
    return cases


def read_period_s(source: Columns) -> np.ndarray | None:
    """Ts, or else 4 H / Vs; None if the input has neither."""
    if inputs.PERIOD.given(source):
        return inputs.PERIOD.read(source)
    if inputs.HEIGHT.given(source) and inputs.SHEAR_VELOCITY.given(source):
        return 4 * inputs.HEIGHT.read(source) / inputs.SHEAR_VELOCITY.read(source)
    return None


def _read_period_s(model: DisplacementModel, source: Columns) -> np.ndarray:
    period_s = read_period_s(source)
    if period_s is None:
        follows = any(
            need.period_factor and inputs.column_of(need, source).given(source) for need in model.needs
        )
        if model.needs_period or follows or inputs.HEIGHT.given(source):
            raise InputError(
                f"{source.path}: {model.name} needs the slope's period: give ts_s, or height_m and vs_mps"
            )
        log.warning(f"{source.path} has no ts_s, so {model.name} takes every slope as rigid")
        return np.zeros(len(source))
    for row in np.flatnonzero((period_s == 0) & model.needs_period)[:1]:
        raise InputError(f"{source.place(row)}: the slope's period is 0, and {model.name} has no rigid case")
    return period_s


def read_measure(need: Need, source: Columns, slope_period_s: np.ndarray) -> np.ndarray:
    column, pga = inputs.column_of(need, source), inputs.MEASURES["PGA"]
    if need.on_rock and need.kind in _ROCK_ESTIMATES and not column.given(source):
        if not (inputs.MAGNITUDE.given(source) and inputs.DISTANCE.given(source)):
            raise InputError(f"{source.path} needs {column.names[0]}, or else mag and distance_km")
        return _ROCK_ESTIMATES[need.kind](inputs.MAGNITUDE.read(source), inputs.DISTANCE.read(source))
    if not need.period_factor:
        return column.read(source)
    # A rigid slope takes PGA; where that is not given, the SA of its very short period stands in.
    flexible = need.period_s(slope_period_s) > 0
    if not column.given(source) and not flexible.any():
        return pga.read(source)
    spectral = column.read(source)
    if not pga.given(source):
        return spectral
    peak = pga.read(source)
    return np.where(flexible | np.isnan(peak), spectral, peak)
