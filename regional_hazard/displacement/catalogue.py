"""Every displacement model, by name."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path

from regional_hazard.displacement import rh26
from regional_hazard.displacement.fitted import load_model
from regional_hazard.displacement.inputs import is_reverse
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.displacement.published import bray, continuum, du_wang, jibson, saygili_rathje
from regional_hazard.errors import InputError, suggest
from regional_hazard.job.sources import DEFAULT_REGION

__all__ = ["MODELS", "find_model", "folded", "is_reverse"]

MAX_SIGMA_LN = 5.0

# A published model is of crustal earthquakes unless it says otherwise.
MODELS: dict[str, DisplacementModel] = {
    model.name: replace(model, tectonic_region=model.tectonic_region or DEFAULT_REGION)
    for family in (du_wang, rh26, jibson, saygili_rathje, bray, continuum)
    for model in family.MODELS
}


def folded(name: str) -> str:
    """What is left of a name without its letter case and its choice of separator."""
    return re.sub(r"[\s-]+", "_", name.strip()).casefold().removeprefix("disp_")


_BY_ALIAS = {folded(name): model for model in MODELS.values() for name in (model.name, *model.aliases)}


def find_model(name: str | Path | DisplacementModel, sigma_ln: float | None = None) -> DisplacementModel:
    """A built-in model by its name in any letter case, or the model in a file written by `fit`.

    `sigma_ln` supplies or replaces the model's standard deviation of ln D; 0 gives the median alone.
    """
    model = name if isinstance(name, DisplacementModel) else _BY_ALIAS.get(folded(str(name)))
    if model is None and (str(name).lower().endswith(".json") or os.path.isfile(str(name))):  # noqa: PTH113
        model = load_model(Path(str(name)))
    if model is None:
        raise InputError(f"unknown displacement model '{name}': {suggest(str(name), MODELS)}")
    if sigma_ln is None:
        return model
    if not (math.isfinite(sigma_ln) and 0 <= sigma_ln <= MAX_SIGMA_LN):
        raise InputError(f"sigma_ln for {model.name} must be from 0 to {MAX_SIGMA_LN:g}, not {sigma_ln:g}")
    return replace(model, sigma_ln=float(sigma_ln), has_sigma=True)
