"""A model's formula on arrays of cases, through the kernels. Nothing here checks or masks a value."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.backends import Backend, CpuBackend
from regional_hazard.displacement.model import MAX_MEASURES, DisplacementModel

NEVER_SLIDES = -30.0
"""The probit of a slope that cannot slide, as in kernels/displacement/model.h."""


class Prediction(NamedTuple):
    """A displacement that is zero with probability 1 − Φ(probit), and lognormal otherwise."""

    ln_median_cm: np.ndarray
    sigma_ln: np.ndarray
    probit: np.ndarray
    between_event_share: np.ndarray
    """τ / σ of a one-step model, else 0."""


def pack_cases(
    *,
    ky_g: ArrayLike,
    ln_ky: ArrayLike | None = None,
    period_s: ArrayLike = 0.0,
    depth_ratio: ArrayLike = np.nan,
    ln_measure: Sequence[ArrayLike] = (),
    magnitude: ArrayLike = np.nan,
    ln_distance_km: ArrayLike = np.nan,
    ln_vs30: ArrayLike = np.nan,
    reverse: ArrayLike = np.nan,
    draw: ArrayLike = 0.5,
) -> np.ndarray:
    """The fields of the kernels' Case, broadcast together: float32 [fields, ...]."""
    if ln_ky is None:
        with np.errstate(divide="ignore", invalid="ignore"):
            ln_ky = np.log(np.asarray(ky_g, dtype=np.float64))
    measures = [*ln_measure, *[np.nan] * (MAX_MEASURES - len(ln_measure))]
    fields = [
        ky_g,
        ln_ky,
        period_s,
        depth_ratio,
        *measures,
        magnitude,
        ln_distance_km,
        ln_vs30,
        reverse,
        draw,
    ]
    return np.array(np.broadcast_arrays(*fields), dtype=np.float32, order="C")


def evaluate(model: DisplacementModel, backend: Backend | None = None, **fields: Any) -> Prediction:
    """Host arrays in and out. The keywords are those of `pack_cases`; measures follow `model.needs`."""
    return evaluate_packed(model, pack_cases(**fields), backend or CpuBackend())


def evaluate_packed(model: DisplacementModel, cases: np.ndarray, backend: Backend) -> Prediction:
    """As `evaluate`, for what `pack_cases` returned."""
    formula = {"formula": model.formula, "parameters": backend.to_device(model.parameters)}
    return Prediction(*_launch(backend, "predict", formula, cases, "predictions", len(Prediction._fields)))


def respond(model: DisplacementModel, backend: Backend | None = None, **fields: Any) -> np.ndarray:
    """kmax and its companion (kernels/displacement/terms.h), [2, ...]; NaN for a model that has neither."""
    return _launch(
        backend or CpuBackend(), "respond", {"formula": model.formula}, pack_cases(**fields), "responses", 2
    )


def _launch(
    backend: Backend, kernel: str, formula: dict[str, Any], cases: np.ndarray, output: str, rows: int
) -> np.ndarray:
    n = cases[0].size
    results = backend.xp.empty((rows, n), np.float32)
    if n:
        flat = backend.to_device(cases.reshape(len(cases), n))
        backend.launch(f"displacement.{kernel}", n, **formula, n=n, cases=flat, **{output: results})
    return backend.to_host(results).reshape(rows, *cases.shape[1:])
