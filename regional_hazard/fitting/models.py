"""Between the fits and the kernels' formulas: design matrices in, model files out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regional_hazard import __version__
from regional_hazard.displacement import fitted
from regional_hazard.displacement.evaluate import Prediction, evaluate
from regional_hazard.displacement.fitted import Terms
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.errors import InputError
from regional_hazard.formats.fitted_model import ModelFile, check_model, write_model_file


def run_one_step(
    fields: Mapping[str, Any], probit: Terms | None, median: Terms, tau: float = 0, phi: float = 1
) -> Prediction:
    coefficients = fitted.one_step_coefficients(probit, median, tau, phi)
    return evaluate(DisplacementModel("", "", "", "", "OneStep", coefficients), **fields)


def one_step_design(
    fields: Mapping[str, Any], terms: Iterable[str], probit: Terms | None = None
) -> dict[str, np.ndarray]:
    """A term's column is the formula's median when that term's coefficient alone is 1."""
    return {term: run_one_step(fields, probit, {term: 1.0}).ln_median_cm for term in terms}


def quadratic_design(fields: Mapping[str, Any], terms: Iterable[str]) -> dict[str, np.ndarray]:
    def column(term: str) -> np.ndarray:
        coefficients = fitted.quadratic_coefficients(None, {term: 1.0}, 0)
        return evaluate(DisplacementModel("", "", "", "", "Quadratic", coefficients), **fields).ln_median_cm

    return {term: column(term) for term in terms}


def check_zero_cm(zero_cm: float) -> float:
    if not 0 <= zero_cm <= 1000:
        raise InputError(f"the displacement that counts as zero must be from 0 to 1000 cm, not {zero_cm:g}")
    return float(zero_cm)


def model_file(
    kind: str, origin: str, analyses: int, ranges: Mapping[str, np.ndarray], **content: Any
) -> ModelFile:
    """`ranges` holds the data themselves; those that are unknown are left out."""
    spans = {name: [float(v.min()), float(v.max())] for name, v in ranges.items() if not np.isnan(v).any()}
    provenance = {"data": origin, "analyses": int(analyses), "fitted_by": f"regional-hazard {__version__}"}
    whole = {"name": kind, "kind": kind, "ranges": spans, "provenance": provenance, **content}
    return check_model(whole, f"the data of {origin} give no usable model")


@dataclass(frozen=True)
class Fit:
    """What every fit gives: a table of results, a model, and a plot."""

    table: pd.DataFrame
    """As the command prints it."""

    def content(self) -> ModelFile:
        raise NotImplementedError

    @property
    def model(self) -> DisplacementModel:
        """For `predict`."""
        return fitted.build_model(self.content())

    def save(self, path: Path | str, name: str | None = None) -> None:
        """Writes the file that `predict` and regional jobs take. The name defaults to the file's stem."""
        path = Path(path)
        content = check_model({**self.content().model_dump(), "name": name or path.stem}, path)
        fitted.build_model(content)  # never write what cannot be read
        write_model_file(path, content)
