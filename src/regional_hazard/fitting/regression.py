"""The regressions that the fits share. A design is a mapping from each term's name to its column."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.errors import InputError

Design = Mapping[str, np.ndarray]

MIN_ZEROS = 5
"""With fewer zeros than this there is no probit, and the slope is taken always to slide."""

_VAGUE_PRIOR = 20.0
_COLLINEAR = 1e-5  # above the rounding of float32 columns


class DegenerateError(InputError):
    """The data cannot tell the terms apart."""


@dataclass(frozen=True)
class MixedFit:
    coefficients: dict[str, float]
    tau: float
    phi: float


def matrix_of(design: Design) -> np.ndarray:
    return np.column_stack(list(design.values())).astype(np.float64)


def check_independent(design: Design) -> None:
    matrix = matrix_of(design)
    if len(matrix) <= len(design):
        raise DegenerateError(f"{len(matrix)} analyses are too few for {len(design)} coefficients")
    remainders = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    for name, remainder, size in zip(design, remainders, np.linalg.norm(matrix, axis=0), strict=True):
        if remainder <= _COLLINEAR * size:
            raise DegenerateError(f"{name} does not vary, or varies only with the other terms")


def least_squares(design: Design, response: np.ndarray) -> Any:
    """statsmodels' results, in the order of the design."""
    from statsmodels.regression.linear_model import OLS

    check_independent(design)
    if np.ptp(response) < 1e-9:
        raise DegenerateError("the displacements are all the same")
    return OLS(response, matrix_of(design)).fit()


def median_line(design: Design, response: np.ndarray) -> np.ndarray:
    """The coefficients of least absolute deviation, in the order of the design."""
    from statsmodels.regression.quantile_regression import QuantReg

    check_independent(design)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the standard errors, which are not used
        return np.asarray(QuantReg(response, matrix_of(design)).fit(0.5, max_iter=5000).params)


def probit(
    design: Design,
    slides: np.ndarray,
    weights: np.ndarray | None = None,
    priors: Mapping[str, float] | None = None,
) -> dict[str, float] | None:
    """The coefficients of Φ⁻¹(P(slides)), or None where there are hardly any zeros.

    `priors` are the standard deviations of normal priors about 0. The other terms have a vague one, which
    only keeps them finite where a measure separates the zeros perfectly, as PGA does for a rigid block.
    """
    from statsmodels.genmod.families import Binomial, links
    from statsmodels.genmod.generalized_linear_model import GLM

    if (~slides).sum() < MIN_ZEROS:
        return None
    # An even chance observed at a small x, with weight w, is a normal prior of precision 2 w x² / π.
    small = 0.01
    deviations = np.array([(priors or {}).get(name, _VAGUE_PRIOR) for name in design])
    model = GLM(
        np.concatenate([slides, np.full(len(design), 0.5)]),
        np.vstack([matrix_of(design), small * np.eye(len(design))]),
        Binomial(links.Probit()),
        var_weights=np.concatenate(
            [np.ones(len(slides)) if weights is None else weights, np.pi / 2 / (small * deviations) ** 2]
        ),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of fitted chances of 0 and 1, which are expected
        fitted = model.fit(tol=1e-7, tol_criterion="params", rtol=1e-7)
    if not fitted.converged:
        raise DegenerateError("the probit for zero displacement does not converge")
    return dict(zip(design, map(float, fitted.params), strict=True))


def mixed_effects(
    design: Design,
    response: np.ndarray,
    groups: np.ndarray,
    priors: Mapping[str, float] | None = None,
    signs: Mapping[str, int] | None = None,
) -> MixedFit:
    """A random intercept for each group (numbered from 0), by maximum likelihood profiled over τ / φ.

    statsmodels' MixedLM fits the same model, but takes neither the priors nor the constraints: a term
    in `signs` is kept at or above 0 for +1, and at or below it for −1.
    """
    from scipy.optimize import lsq_linear, minimize_scalar

    data = np.column_stack([matrix_of(design), response])
    sizes = np.bincount(groups)
    means = np.column_stack([np.bincount(groups, column) for column in data.T]) / sizes[:, None]
    within = np.linalg.qr(data - means[groups], mode="r")
    sign = np.array([(signs or {}).get(name, 0) for name in design])
    bounds = (np.where(sign > 0, 0, -np.inf), np.where(sign < 0, 0, np.inf))
    precision = np.diag([1 / (priors or {}).get(name, np.inf) for name in design] + [0])[:-1]

    def solve(ratio: float) -> tuple[float, np.ndarray, float]:
        inflation = 1 + sizes * ratio**2
        whitened = np.vstack([within, means * np.sqrt(sizes / inflation)[:, None]])
        phi = float(np.std(response))
        for _ in range(3):  # the priors weigh against φ, which hardly depends on them
            system = np.vstack([whitened, phi * precision])
            coefficients = lsq_linear(system[:, :-1], system[:, -1], bounds, method="bvls").x
            squares = np.sum((whitened[:, :-1] @ coefficients - whitened[:, -1]) ** 2)
            phi = max(float(np.sqrt(squares / len(response))), 1e-6)
        penalty = np.sum((precision[:, :-1] @ coefficients) ** 2)
        return 2 * len(response) * np.log(phi) + np.log(inflation).sum() + penalty, coefficients, phi

    angle = minimize_scalar(
        lambda angle: solve(np.tan(angle))[0], bounds=(0, 1.56), method="bounded", options={"xatol": 1e-7}
    ).x
    _, coefficients, phi = solve(np.tan(angle))
    return MixedFit(dict(zip(design, map(float, coefficients), strict=True)), float(np.tan(angle)) * phi, phi)
