"""Prediction by any displacement model, a suite of records included."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.displacement import inputs
from regional_hazard.displacement.catalogue import find_model
from regional_hazard.displacement.inputs import Arrays
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.displacement.prediction import predict_rows
from regional_hazard.errors import InputError, suggest
from regional_hazard.formats.paths import find_input


def predict(
    model: str | Path | DisplacementModel,
    /,
    *,
    percentiles: Iterable[float] = (),
    exceedance_cm: Iterable[float] = (),
    sigma_ln: float | None = None,
    out_of_range: str = "mask",
    **arrays: Any,
) -> dict[str, np.ndarray]:
    """Displacement by a model, for arrays that are named as the columns of `regional-hazard predict`.

    `model` is a name, a file written by `fit`, or a CSV table of records. The arrays are broadcast together,
    and NaN gives NaN. The result has `median_cm` and `sigma_ln` of the non-zero displacements and the
    probability `p_zero` of none; `p84_cm` and the like for `percentiles` (between 0 and 100) of the whole
    distribution; and `p_exceed_5cm` and the like for `exceedance_cm`. `sigma_ln` replaces the model's own.
    `out_of_range` is what becomes of a critical acceleration that the model does not cover:
    "mask", "clamp" or "extrapolate".

    >>> round(float(predict("RS09", ky_g=0.1, pga_g=0.4, mag=7)["median_cm"]), 1)
    25.3
    """
    for name in arrays:
        if name.casefold() not in inputs.KNOWN_NAMES and inputs.measure_of(name) is None:
            raise InputError(f"unknown input '{name}': {suggest(name, inputs.KNOWN_NAMES)}")
    source = Arrays(arrays)
    results = predict_rows(
        find_any_model(model, sigma_ln),
        source,
        percentiles=percentiles,
        exceedance_cm=exceedance_cm,
        out_of_range=out_of_range,
    )
    return {name: values.reshape(source.shape) for name, values in results.items()}


def find_any_model(name: str | Path | DisplacementModel, sigma_ln: float | None) -> DisplacementModel:
    if isinstance(name, DisplacementModel) or not str(name).lower().endswith(".csv"):
        return find_model(name, sigma_ln)
    if sigma_ln is not None:
        raise InputError("sigma_ln does not go with a suite of records, which give the scatter themselves")
    from regional_hazard.records.suite import suite_model

    return suite_model(find_input(str(name), Path()))
