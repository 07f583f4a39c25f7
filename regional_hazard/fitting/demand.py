"""Demand models, the ranking of intensity measures, and fragility, after Tran et al. (2026).

    ln D = ln a + b ln IM                                  their Eq. 3, by least squares
    β² = Σ residual² / (N − 2)                             Eq. 4
    P(D ≥ C | IM) = Φ(ln(a IM^b / C) / β_total)            Eq. 1
    β_total² = β² + β_capacity² + β_modelling²             Eq. 2

A good measure has a small β, a large b, and residuals without a trend in magnitude or distance (Eqs. 5 and 6).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from regional_hazard.displacement import inputs
from regional_hazard.displacement.inputs import Column, measure_of
from regional_hazard.errors import InputError, log
from regional_hazard.fitting import regression
from regional_hazard.fitting.analyses import Analyses, AnalysisOptions, TableSource, read_analyses
from regional_hazard.fitting.measures import (
    candidate_measures,
    describe_slope,
    measure_label,
    read_measure,
    saved_names,
    slopes_of,
)
from regional_hazard.fitting.models import Fit, check_zero_cm, model_file
from regional_hazard.fitting.regression import DegenerateError
from regional_hazard.formats.fitted_model import ModelFile
from regional_hazard.plots.fits import DemandCurves, plot_demand
from regional_hazard.quantities.quantity import Quantity
from regional_hazard.quantities.sliding import ALLOWABLE_DISPLACEMENT

ZERO_CM = 0.01
LIMITS_CM = (5.0, 15.0, 30.0)
BETA_CAPACITY, BETA_MODELLING = 0.3, 0.4
MIN_SLIDING = 10
SIGNIFICANCE = 0.05

_JOYNER_BOORE = Column(("rjb_km", "rjb"), inputs.DISTANCE.quantity)
_BETA = Quantity(0, 5, "from 0 to 5")
_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False)
class Demand:
    """One slope's demand model in one measure."""

    slope: dict[str, Any]
    measure: str
    intensity: np.ndarray
    displacement_cm: np.ndarray
    slides: np.ndarray
    ln_a: float
    b: float
    beta: float
    beta_total: float
    statistics: dict[str, float]

    @cached_property
    def probit(self) -> dict[str, float] | None:
        shaken = self.intensity > 0
        design = {"1": np.ones(shaken.sum()), "ln_im1": np.log(self.intensity[shaken])}
        return regression.probit(design, self.slides[shaken])

    def fragility(self, intensity: ArrayLike, limit_cm: float, *, with_zeros: bool = False) -> np.ndarray:
        """P(D ≥ limit | IM) by the paper's Eq. 1; `with_zeros` multiplies it by the chance of sliding."""
        ln_im = np.log(intensity)
        chance = ndtr((self.ln_a + self.b * ln_im - np.log(limit_cm)) / self.beta_total)
        if with_zeros and self.probit:
            chance *= ndtr(self.probit["1"] + self.probit["ln_im1"] * ln_im)
        return chance

    def median_capacity(self, limit_cm: float) -> float:
        """The intensity at which the median demand reaches the limit."""
        with np.errstate(over="ignore", divide="ignore"):
            return float(np.exp((np.log(limit_cm) - self.ln_a) / self.b))

    @property
    def curves(self) -> DemandCurves:
        sliding = self.intensity[self.slides], self.displacement_cm[self.slides]
        return DemandCurves(*sliding, self.ln_a, self.b, self.fragility)

    def intensities(self) -> np.ndarray:
        """Evenly spaced in logarithm over the data."""
        return np.geomspace(self.intensity[self.intensity > 0].min(), self.intensity.max(), _CURVE_POINTS)


@dataclass(frozen=True)
class DemandFit(Fit):
    ranked: list[list[Demand]]
    """For each slope, its measures from the best down."""
    limits_cm: tuple[float, ...]
    zero_cm: float
    origin: str

    def fragility(self) -> pd.DataFrame:
        """A curve for every slope, measure and limit."""
        return pd.concat(
            pd.DataFrame(
                {
                    **demand.slope,
                    "measure": demand.measure,
                    "limit_cm": limit_cm,
                    "intensity": (intensity := demand.intensities()),
                    "p_exceed": demand.fragility(intensity, limit_cm),
                    "p_exceed_with_zeros": demand.fragility(intensity, limit_cm, with_zeros=True),
                }
            )
            for demands in self.ranked
            for demand in demands
            for limit_cm in self.limits_cm
        ).reset_index(drop=True)

    def content(self) -> ModelFile:
        """The model in the best of those measures that a ground-motion model predicts."""
        if len(self.ranked) > 1:
            raise InputError(
                f"a demand model is for one slope, and {self.origin} has {len(self.ranked)}; choose one with "
                "--ky or --where, or fit them together with `fit vector`"
            )
        best = next((demand for demand in self.ranked[0] if measure_of(demand.measure)), self.ranked[0][0])
        (name,) = saved_names([best.measure], np.array([best.slope.get("ts_s", 0.0)]))
        return model_file(
            "demand",
            self.origin,
            len(best.intensity),
            {"ky_g": np.array([best.slope.get("ky_g", np.nan)]), name: best.intensity},
            measures=[name],
            median={"1": best.ln_a, "ln_im1": best.b},
            probit=best.probit,
            zero_below_cm=self.zero_cm,
            sigma_ln=best.beta,
        )

    def plot(self, path: Path | str) -> None:
        """The ranking, and the demand and fragility of every slope in the best measure."""
        slopes = [
            (describe_slope(demands[0].slope), {demand.measure: demand.curves for demand in demands})
            for demands in self.ranked
        ]
        plot_demand(self.table, slopes, self.limits_cm, path)


def fit_demand(
    tables: TableSource,
    *,
    im: Iterable[str] = (),
    by: Iterable[str] = (),
    zero_cm: float = ZERO_CM,
    limits_cm: Iterable[float] = LIMITS_CM,
    beta_capacity: float = BETA_CAPACITY,
    beta_modelling: float = BETA_MODELLING,
    **selection: Unpack[AnalysisOptions],
) -> DemandFit:
    """Fit ln D = ln a + b ln IM for each slope in each intensity measure, rank the measures, and give fragility
    curves.

    Args:
        tables: Sliding-block analyses, with a row for each and its `displacement_cm`: a CSV file, a DataFrame, a
            mapping of columns, or a list of those. docs/fitting.md lists the columns. Each of several tables is a
            set of its own.
        im: The columns of the measures to try. The default is all there are.
        by: Further columns that tell slopes apart, besides critical acceleration and period. None by default.
        zero_cm: Displacements up to this, in cm, are left out of the regression. The default is 0.01.
        limits_cm: The displacements of the limit states, in cm. The default is 5, 15 and 30.
        beta_capacity: The dispersion of capacity, in natural logarithms. The default is 0.3.
        beta_modelling: That of the modelling. The default is 0.4.
        **selection: `measures` and `metadata`, tables to join by file and channel; `displacement`, another column
            of displacements in cm; `ky_g`, the critical accelerations to keep; `where`, values by column to keep.
            By default every analysis is used as it is.

    Returns:
        A fit: its `table` of results, its `model` for `predict`, and the methods `save(path)` and `plot(path)`.
        `fragility()` gives the curves.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> random = np.random.default_rng(1)
        >>> pga_g, ia_mps = random.lognormal([[-1], [0]], 0.6, (2, 500))
        >>> cm = np.exp(4 + 1.8 * np.log(pga_g) + random.normal(0, 0.3, 500))
        >>> table = {"ky_g": np.full(500, 0.1), "pga_g": pga_g, "ia_mps": ia_mps, "displacement_cm": cm}
        >>> best = rh.fit_demand(table).table.iloc[0]
        >>> print(best.measure, round(best.b, 1))
        pga_g 1.8
    """
    im, by = ([names] if isinstance(names, str) else list(names) for names in (im, by))
    limits = tuple(float(ALLOWABLE_DISPLACEMENT.check("a limit state", limit)) for limit in limits_cm)
    other_beta = np.hypot(_BETA.check("β_C", beta_capacity), _BETA.check("β_M", beta_modelling))
    analyses = read_analyses(tables, **selection)
    others = [*by, selection.get("displacement") or "", *(selection.get("where") or ())]
    measures = {measure_label(name): read_measure(analyses, name) for name in im}
    measures = measures or candidate_measures(analyses, others)
    if not measures:
        raise InputError(f"{analyses.origin} has no intensity measure; join a table of them with --measures")
    displacement_cm, causes = analyses.displacement_cm, _causes(analyses)
    slides = displacement_cm > check_zero_cm(zero_cm)

    ranked, rows, failures = [], [], []
    for slope, kept in slopes_of(analyses, by):
        demands, reasons = [], {}
        for name, intensity in measures.items():
            known = kept[~np.isnan(intensity[kept])]
            data = (intensity[known], displacement_cm[known], slides[known])
            try:
                demands.append(_fit(slope, name, *data, {k: v[known] for k, v in causes.items()}, other_beta))
            except DegenerateError as error:
                reasons[name] = str(error)
        for reason in dict.fromkeys(reasons.values()):
            names = [name for name in reasons if reasons[name] == reason]
            which = "any measure" if len(names) == len(measures) > 1 else ", ".join(names)
            failures.append(f"{describe_slope(slope) or analyses.origin}: no fit in {which}: {reason}")
        if demands:
            scores = _composite_scores(demands)
            order = np.argsort(-scores, kind="stable")
            ranked.append([demands[i] for i in order])
            rows += [_row(demands[i], rank, scores[i], limits) for rank, i in enumerate(order, 1)]
    if not ranked:
        raise InputError(failures[0] if failures else f"{analyses.origin} has no displacements")
    for failure in failures:
        log.warning(failure)
    if lacking := [name for name, values in measures.items() if np.isnan(values).any()]:
        log.warning(
            f"some analyses lack {', '.join(lacking)}, and are left out of those fits: see the column n"
        )
    return DemandFit(pd.DataFrame(rows), ranked, limits, float(zero_cm), analyses.origin)


def _causes(analyses: Analyses) -> dict[str, np.ndarray]:
    distance = _JOYNER_BOORE if analyses.has(*_JOYNER_BOORE.names) else inputs.DISTANCE
    causes = {"magnitude": analyses.values(inputs.MAGNITUDE), "distance": analyses.values(distance)}
    for name, values in causes.items():
        if lacking := np.isnan(values).sum():
            log.warning(
                f"{lacking} of {len(values)} analyses have no {name}, and do not count for its sufficiency"
            )
    return causes


def _fit(
    slope: dict[str, Any],
    measure: str,
    intensity: np.ndarray,
    displacement_cm: np.ndarray,
    slides: np.ndarray,
    causes: dict[str, np.ndarray],
    other_beta: float,
) -> Demand:
    if slides.sum() < MIN_SLIDING:
        raise DegenerateError(
            f"too few data: {slides.sum()} displacements are above zero, and {MIN_SLIDING} are needed"
        )
    if (intensity[slides] == 0).any():
        raise DegenerateError("the measure is 0 for a record that moves the slope, and so has no logarithm")
    design = {"1": np.ones(slides.sum()), "the measure": np.log(intensity[slides])}
    line = regression.least_squares(design, np.log(displacement_cm[slides]))
    (ln_a, b), beta = map(float, line.params), float(np.sqrt(line.scale))
    statistics = {"r2": float(line.rsquared)}
    statistics |= {f"p_{name}": _trend_p_value(line.resid, values[slides]) for name, values in causes.items()}
    total = float(np.hypot(beta, other_beta))
    return Demand(slope, measure, intensity, displacement_cm, slides, ln_a, b, beta, total, statistics)


def _trend_p_value(residuals: np.ndarray, cause: np.ndarray) -> float:
    known = ~np.isnan(cause)
    try:
        line = regression.least_squares({"1": np.ones(known.sum()), "cause": cause[known]}, residuals[known])
    except DegenerateError:
        return np.nan
    return float(line.pvalues[1])


def _composite_scores(demands: list[Demand]) -> np.ndarray:
    """The mean of the four criteria, each from 0 to 1.

    Efficiency 1/β, practicality |b| and proficiency |b|/β are divided by the best among the measures.
    A p-value counts in full from 0.05 up, since one above it is no evidence of a better measure.
    """
    b, beta = np.array([(abs(demand.b), max(demand.beta, 1e-9)) for demand in demands]).T
    criteria = pd.DataFrame({"efficiency": 1 / beta, "practicality": b, "proficiency": b / beta})
    criteria /= criteria.max()
    p_values = pd.DataFrame([demand.statistics for demand in demands])[["p_magnitude", "p_distance"]]
    criteria["sufficiency"] = (p_values / SIGNIFICANCE).clip(upper=1).mean(axis=1)
    return criteria.mean(axis=1).to_numpy()


def _row(demand: Demand, rank: int, score: float, limits_cm: tuple[float, ...]) -> dict[str, Any]:
    return {
        **demand.slope,
        "measure": demand.measure,
        "rank": rank,
        "score": score,
        "n": int(demand.slides.sum()),
        "n_zero": int((~demand.slides).sum()),
        "ln_a": demand.ln_a,
        "b": demand.b,
        "beta": demand.beta,
        "zeta": demand.beta / abs(demand.b) if demand.b else np.inf,
        **demand.statistics,
        "beta_total": demand.beta_total,
        **{f"im_at_{limit:g}cm": demand.median_capacity(limit) for limit in limits_cm},
    }
