"""A model's coefficients on the device, in the order that its compiled formula declares."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.backends.sources import formula_number
from regional_hazard.shaking.model import GroundMotionModel

_DESCRIPTION_LENGTH = 1024


@dataclass(frozen=True)
class Formula:
    number: int
    site_terms: int
    columns: tuple[str, ...]


@dataclass(frozen=True)
class LoadedModel:
    formula: Formula
    table: Array


_LOADED: WeakKeyDictionary[Backend, dict[GroundMotionModel, LoadedModel]] = WeakKeyDictionary()


def load(backend: Backend, model: GroundMotionModel) -> LoadedModel:
    """Uploads the table the first time that this backend meets the model."""
    loaded = _LOADED.setdefault(backend, {})
    if model not in loaded:
        formula = _describe(backend, model.formula)
        table = np.array([[row[column] for column in formula.columns] for row in model.rows], np.float32)
        loaded[model] = LoadedModel(formula, backend.to_device(table))
    return loaded[model]


def _describe(backend: Backend, name: str) -> Formula:
    number, text = formula_number(name), backend.xp.zeros(_DESCRIPTION_LENGTH, np.int32)
    backend.launch("ground_motion.describe", 1, formula=number, capacity=len(text), text=text)
    site_terms, *characters = backend.to_host(text).tolist()
    if not site_terms:
        raise LookupError(f"{name} is not listed in kernels/ground_motion/catalogue.h")
    return Formula(
        number, site_terms, tuple(bytes(characters).rstrip(b"\0").decode().replace(" ", "").split(","))
    )
