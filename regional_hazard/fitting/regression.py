"""The regressions that the fits share. A design X is a mapping from each term's name to its column.

least squares:    y = X β + ε
probit:           P(slides) = Φ(X β),     by maximum posterior under normal priors on β
mixed effects:    y = X β + η_group + ε,  with η ~ N(0, τ²) and ε ~ N(0, φ²), by maximum likelihood
"""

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
_MAX_STEPS = 100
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


def _triangle(matrix: np.ndarray) -> np.ndarray:
    """R of the QR decomposition: a few rows with the same sums of squares and products."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def check_independent(design: Design) -> None:
    matrix = matrix_of(design)
    if len(matrix) <= len(design):
        raise DegenerateError(f"{len(matrix)} analyses are too few for {len(design)} coefficients")
    remainders = np.abs(np.diag(_triangle(matrix)))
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
    from scipy.special import log_ndtr

    if (~slides).sum() < MIN_ZEROS:
        return None
    signed = matrix_of(design) * np.where(slides, 1, -1)[:, None]
    weights = np.ones(len(slides)) if weights is None else weights
    precision = np.array([(priors or {}).get(name, _VAGUE_PRIOR) for name in design]) ** -2.0

    def ln_posterior(coefficients: np.ndarray) -> float:
        return float(weights @ log_ndtr(signed @ coefficients) - precision @ coefficients**2 / 2)

    # Newton's method, on a concave function. statsmodels' GLM takes no priors, and is far slower.
    coefficients = np.zeros(len(design))
    for _ in range(_MAX_STEPS):
        z = signed @ coefficients
        mills = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        gradient = (weights * mills) @ signed - precision * coefficients
        curvature = (signed.T * (weights * mills * (mills + z))) @ signed + np.diag(precision)
        step = np.linalg.solve(curvature, gradient)
        if gradient @ step < 1e-9:
            return dict(zip(design, map(float, coefficients + step), strict=True))
        reached = ln_posterior(coefficients)
        while ln_posterior(coefficients + step) < reached - 1e-9 * abs(reached):
            step /= 2
        coefficients = coefficients + step
    raise DegenerateError("the probit for zero displacement does not converge")


def _signed_least_squares(system: np.ndarray, sign: np.ndarray) -> np.ndarray:
    """The last column on the others. A coefficient whose `sign` is not 0 is kept on that side of 0."""
    from scipy.optimize import nnls

    order, free = np.argsort(sign != 0, kind="stable"), int((sign == 0).sum())
    upper = _triangle(system[:, [*order, -1]])
    solution = np.zeros(len(sign))
    if (bound := order[free:]).size:
        solution[bound] = sign[bound] * nnls(upper[free:, free:-1] * sign[bound], upper[free:, -1])[0]
    remainder = upper[:free, -1] - upper[:free, free:-1] @ solution[bound]
    solution[order[:free]] = np.linalg.solve(upper[:free, :free], remainder)
    return solution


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
    from scipy.optimize import minimize_scalar

    data = np.column_stack([matrix_of(design), response])
    sizes = np.bincount(groups)
    means = np.column_stack([np.bincount(groups, column) for column in data.T]) / sizes[:, None]
    within = _triangle(data - means[groups])
    sign = np.array([(signs or {}).get(name, 0) for name in design])
    precision = np.diag([1 / (priors or {}).get(name, np.inf) for name in design] + [0])[:-1]

    def solve(ratio: float) -> tuple[float, np.ndarray, float]:
        inflation = 1 + sizes * ratio**2
        whitened = _triangle(np.vstack([within, means * np.sqrt(sizes / inflation)[:, None]]))
        phi = float(np.std(response))
        for _ in range(3):  # the priors weigh against φ, which hardly depends on them
            coefficients = _signed_least_squares(np.vstack([whitened, phi * precision]), sign)
            squares = np.sum((whitened[:, :-1] @ coefficients - whitened[:, -1]) ** 2)
            phi = max(float(np.sqrt(squares / len(response))), 1e-6)
        penalty = np.sum((precision[:, :-1] @ coefficients) ** 2)
        return 2 * len(response) * np.log(phi) + np.log(inflation).sum() + penalty, coefficients, phi

    angle = minimize_scalar(
        lambda angle: solve(np.tan(angle))[0], bounds=(0, 1.56), method="bounded", options={"xatol": 1e-7}
    ).x
    _, coefficients, phi = solve(np.tan(angle))
    return MixedFit(dict(zip(design, map(float, coefficients), strict=True)), float(np.tan(angle)) * phi, phi)
