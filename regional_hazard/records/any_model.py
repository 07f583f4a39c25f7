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
    """The distribution of displacement by one model, for arrays of slopes and shaking.

    Args:
        model: A name of docs/models.md, a fitted model or its file, or a CSV table of records.
        percentiles: Of the whole distribution, zeros included, between 0 and 100. None by default.
        exceedance_cm: Displacements whose chance of being exceeded is wanted, in cm. None by default.
        sigma_ln: A standard deviation of ln D. The default is the model's own.
        out_of_range: What becomes of a critical acceleration that the model does not cover: "mask", the default,
            gives NaN; or "clamp" or "extrapolate".
        **arrays: The model's inputs, named with their units as the columns of `regional-hazard predict`: `ky_g`,
            `pga_g`, `ia_mps`, `mag` and so on. They are broadcast together, and NaN gives NaN. Only the period
            `ts_s` may have a default, which is a rigid block.

    Returns:
        `median_cm` and `sigma_ln` of the displacements above zero, and the probability `p_zero` of none; `p84_cm`
        and the like for each percentile; `p_exceed_5cm` and the like for each displacement.

    Example:
        >>> import regional_hazard as rh
        >>> round(float(rh.predict("RS09", ky_g=0.1, pga_g=0.4, mag=7)["median_cm"]), 1)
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
