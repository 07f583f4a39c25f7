"""A one-step model after Du & Wang (2014), made continuous and monotonic in critical acceleration.

    ln D_ij = ln median(M_i, R_ij, Vs30_j, mechanism_i, ky) + η_i + ε_ij      as in their Eq. 1

for the displacements above zero in earthquake i at site j. η and ε are normal, with the deviations τ and φ. A
probit in the same variables gives the chance of sliding. The terms are those of `OneStep` in
kernels/displacement/fitted.h, and docs/fitting.md lists them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from regional_hazard.displacement import inputs
from regional_hazard.displacement.catalogue import MODELS
from regional_hazard.displacement.distribution import exceedance
from regional_hazard.displacement.evaluate import Prediction, evaluate
from regional_hazard.displacement.fitted import ONE_STEP_TERMS, ONSET
from regional_hazard.errors import InputError, log
from regional_hazard.fitting import regression
from regional_hazard.fitting.analyses import EARTHQUAKE, Analyses, AnalysisOptions, TableSource, read_analyses
from regional_hazard.fitting.models import Fit, check_zero_cm, model_file, one_step_design, run_one_step
from regional_hazard.fitting.regression import DegenerateError, MixedFit
from regional_hazard.formats.fitted_model import ModelFile
from regional_hazard.plots.fits import plot_one_step

ZERO_CM = 0.1
MIN_EARTHQUAKES = 5
MIN_SLIDING_SITES = 30
MIN_MAGNITUDE_SPAN = 0.5

# Terms that a few earthquakes would otherwise decide are drawn towards 0, by priors with these deviations.
_PRIORS = {"m_above": 0.25, "reverse": 0.5, "m_below*ln_r": 1.0, ONSET: 1.0}
_SIGNS = {"ln_ky": -1, ONSET: +1, "m_above": +1}
_CORRELATION_IN_EARTHQUAKE = 0.1
"""About τ² / σ². In the probit, it weights an earthquake's n records as n / (1 + 0.1 (n − 1))."""


@dataclass(frozen=True)
class Observations:
    earthquake: np.ndarray
    ky_g: np.ndarray
    displacement_cm: np.ndarray
    magnitude: np.ndarray
    distance_km: np.ndarray
    vs30_m_s: np.ndarray
    reverse: np.ndarray

    def take(self, kept: np.ndarray) -> "Observations":
        return Observations(*(getattr(self, field.name)[kept] for field in fields(self)))

    def cases(self) -> dict[str, Any]:
        return {
            "ky_g": self.ky_g,
            "magnitude": self.magnitude,
            "ln_distance_km": np.log(np.maximum(self.distance_km, 1e-6)),
            "ln_vs30": np.log(self.vs30_m_s),
            "reverse": self.reverse,
        }

    def groups(self) -> np.ndarray:
        """Numbers the analyses of one earthquake at one ky, so that no group holds a record twice.

        A site's ky counts by its rank, so sites that each have their own still make up one group.
        """
        site = [self.earthquake, self.distance_km, np.nan_to_num(self.vs30_m_s)]
        rank = pd.Series(self.ky_g).groupby(site).rank(method="dense")
        return rank.groupby([self.earthquake, rank]).ngroup().to_numpy()


@dataclass(frozen=True)
class Estimate:
    probit: dict[str, float] | None
    median: MixedFit

    def predict(self, data: Observations) -> Prediction:
        return run_one_step(
            data.cases(), self.probit, self.median.coefficients, self.median.tau, self.median.phi
        )


@dataclass(frozen=True)
class OneStepFit(Fit):
    data: Observations
    estimate: Estimate
    zero_cm: float
    origin: str

    def content(self) -> ModelFile:
        data, median = self.data, self.estimate.median
        ranges = {
            "ky_g": data.ky_g,
            "mag": data.magnitude,
            "rrup_km": data.distance_km,
            "vs30_mps": data.vs30_m_s,
        }
        return model_file(
            "one-step",
            self.origin,
            len(data.ky_g),
            ranges,
            median=median.coefficients,
            probit=self.estimate.probit,
            zero_below_cm=self.zero_cm,
            tau=median.tau,
            phi=median.phi,
        )

    def cross_validate(self, thresholds_cm: Iterable[float] = (1, 5, 15)) -> pd.DataFrame:
        """Brier scores for D > threshold, each earthquake being predicted by a fit to all the others.

        Beside them are those of DW13 as published, on the analyses within its range of ky.
        """
        data, limits_cm = self.data, np.array(list(thresholds_cm), float)[:, None]
        ours = np.empty((len(limits_cm), len(data.ky_g)))
        for earthquake in np.unique(data.earthquake):
            held_out = data.earthquake == earthquake
            try:
                estimate = _estimate(data.take(~held_out), self.zero_cm)
            except InputError as error:
                raise InputError(f"cannot cross-validate: without {earthquake}, {error}") from None
            ours[:, held_out] = exceedance(estimate.predict(data.take(held_out)), limits_cm)
        theirs = exceedance(evaluate(MODELS["DW13"], **data.cases()), limits_cm)
        covered, exceeded = MODELS["DW13"].covers(data.ky_g), data.displacement_cm > limits_cm
        return pd.DataFrame(
            {
                "analyses": name,
                "threshold_cm": limit_cm,
                "n": kept.sum(),
                "observed_share": exceeded[i, kept].mean(),
                "predicted_share": ours[i, kept].mean(),
                "brier": np.mean((ours[i] - exceeded[i])[kept] ** 2),
                "brier_dw13": np.mean((theirs[i] - exceeded[i])[kept] ** 2) if kept is covered else np.nan,
            }
            for name, kept in (("within DW13's range", covered), ("all", np.ones_like(covered)))
            if kept.any()
            for i, limit_cm in enumerate(limits_cm[:, 0])
        )

    def plot(self, path: Path | str) -> None:
        """Residuals between and within earthquakes, and exceedance as observed and as fitted."""
        data, scatter = self.data, self.estimate.median
        prediction = self.estimate.predict(data)
        many = len(np.unique(data.ky_g)) > 20
        bins = pd.qcut(data.ky_g, 12, labels=False, duplicates="drop") if many else data.ky_g
        shares = {}
        for limit_cm in (1, 5, 15):
            rows = {"observed": data.displacement_cm > limit_cm, "fitted": exceedance(prediction, limit_cm)}
            shares[limit_cm] = pd.DataFrame({"ky_g": data.ky_g, **rows}).groupby(bins).mean()
        plot_one_step(self._residuals(prediction), scatter.tau, scatter.phi, shares, path)

    def _residuals(self, prediction: Prediction) -> pd.DataFrame:
        """Of ln D in the analyses that slide. A group's between-event part is τ² Σr / (n τ² + φ²)."""
        slides, scatter = self.data.displacement_cm > self.zero_cm, self.estimate.median
        sliding = self.data.take(slides)
        residual = pd.Series(np.log(sliding.displacement_cm) - prediction.ln_median_cm[slides])
        groups = residual.groupby(self.data.groups()[slides])
        between = (
            groups.transform("sum")
            * scatter.tau**2
            / (groups.transform("size") * scatter.tau**2 + scatter.phi**2)
        )
        return pd.DataFrame(vars(sliding)).assign(between=between, within=residual - between)


def fit_one_step(
    tables: TableSource, *, zero_cm: float = ZERO_CM, **selection: Unpack[AnalysisOptions]
) -> OneStepFit:
    """Fit displacement to magnitude, distance, Vs30, mechanism and ky, with scatter τ between earthquakes and φ
    within.

    Args:
        tables: Sliding-block analyses, with a row for each and its `displacement_cm`: a CSV file, a DataFrame, a
            mapping of columns, or a list of those. docs/fitting.md lists the columns.
        zero_cm: Displacements up to this, in cm, count as none, and go to a probit. The default is 0.1.
        **selection: `measures` and `metadata`, tables to join by file and channel; `displacement`, another column
            of displacements in cm; `ky_g`, the critical accelerations to keep; `where`, values by column to keep.
            By default every analysis is used as it is.

    Returns:
        A fit: its `table` of results, its `model` for `predict`, and the methods `save(path)` and `plot(path)`.
        `cross_validate()` leaves out each earthquake in turn.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> random = np.random.default_rng(1)
        >>> earthquake = np.repeat(np.arange(20), 50)
        >>> magnitude, km, ky_g = 5.5 + earthquake / 10, random.uniform(1, 60, 1000), random.choice([0.05, 0.2], 1000)
        >>> ln_cm = magnitude - 4 - np.log(np.hypot(km, 6)) - np.log(ky_g) + random.normal(0, 0.5, 1000)
        >>> table = {"earthquake": earthquake, "mag": magnitude, "rrup_km": km, "ky_g": ky_g, "d_cm": np.exp(ln_cm)}
        >>> fit = rh.fit_one_step(table)
        >>> print(fit.table.set_index("term").value["phi"].round(1))
        0.5
    """
    analyses = read_analyses(tables, **selection)
    data = _observe(analyses)
    try:
        estimate = _estimate(data, check_zero_cm(zero_cm))
    except DegenerateError as error:
        raise InputError(f"{analyses.origin}: {error}") from None
    median, probit = estimate.median, estimate.probit or {}
    for term, what in (("ln_vs30", "Vs30"), ("reverse", "mechanism")):
        if term not in median.coefficients:
            log.warning(
                f"{what} is absent or does not vary among the sliding analyses, so the model leaves it out"
            )
    if not probit:
        log.warning(f"hardly any displacement is {zero_cm:g} cm or less, so the model has no zeros")
    if median.tau < 0.05 * median.phi:
        log.warning(
            "tau is about 0: these data show no scatter between earthquakes, which area ratios depend on"
        )
    scatter = {"tau": median.tau, "phi": median.phi, "sigma_ln": np.hypot(median.tau, median.phi)}
    parts = {"median": median.coefficients, "probit": probit, "scatter": scatter}
    rows = [(part, term, value) for part, terms in parts.items() for term, value in terms.items()]
    table = pd.DataFrame(rows, columns=["part", "term", "value"])
    return OneStepFit(table, data, estimate, float(zero_cm), analyses.origin)


def _observe(analyses: Analyses) -> Observations:
    for names in EARTHQUAKE, inputs.MAGNITUDE.names, inputs.DISTANCE.names:
        analyses.require(*names)
    if np.isnan(analyses.ky_g).all():
        analyses.require(*inputs.KY.names)
    if len(np.unique(analyses.period_s)) > 1:
        raise InputError(
            f"{analyses.origin} has several slope periods, and a one-step model is for one; use --where"
        )
    mechanism = (inputs.MECHANISM, *inputs.RAKE.names, *inputs.REVERSE.names)
    columns = {
        "earthquake": analyses.text(*EARTHQUAKE),
        "ky": analyses.ky_g,
        "displacement": analyses.displacement_cm,
        "magnitude": analyses.values(inputs.MAGNITUDE),
        "distance": analyses.values(inputs.DISTANCE),
        "Vs30": analyses.values(inputs.VS30),
        "mechanism": analyses.read(mechanism, inputs.read_reverse),
    }
    absent = [name for name in ("Vs30", "mechanism") if np.isnan(columns[name]).all()]
    kept = analyses.complete({name: values for name, values in columns.items() if name not in absent})
    return Observations(*columns.values()).take(kept)


def _estimate(data: Observations, zero_cm: float) -> Estimate:
    slides = data.displacement_cm > zero_cm
    sliding = data.take(slides)
    _check_enough(sliding, zero_cm)
    design = one_step_design(sliding.cases(), ONE_STEP_TERMS)
    terms = [term for term, column in design.items() if term in ("1", "ln_r") or np.ptp(column) > 0]
    priors = dict(_PRIORS)
    if "m_below" not in terms:
        del priors["m_above"]  # it is then the only scaling with magnitude
    regression.check_independent({term: design[term] for term in terms if term not in priors})

    # A record's analyses at several ky say little more than one does, so priors count once for each.
    groups = data.groups()
    repeats = len(np.unique(groups)) / len(np.unique(data.earthquake))
    priors = {term: deviation / np.sqrt(repeats) for term, deviation in priors.items()}
    weights = 1 / (1 + _CORRELATION_IN_EARTHQUAKE * (np.bincount(groups)[groups] - 1))
    probit = regression.probit(one_step_design(data.cases(), terms), slides, weights, priors)
    if probit and probit.get("m_above", 0) < 0:
        others = [term for term in terms if term != "m_above"]
        probit = regression.probit(one_step_design(data.cases(), others), slides, weights, priors)
    if probit and probit.get("ln_ky", 0) > 0:
        raise DegenerateError("in these data, sliding becomes more likely as ky rises")

    design = one_step_design(sliding.cases(), [*terms, ONSET] if probit else terms, probit)
    groups = np.unique(groups[slides], return_inverse=True)[1]
    if len(groups) - groups.max() - 1 < len(design):
        raise DegenerateError("too few earthquakes have several records to tell τ from φ")
    median = regression.mixed_effects(design, np.log(sliding.displacement_cm), groups, priors, _SIGNS)
    return Estimate(probit, median)


def _check_enough(sliding: Observations, zero_cm: float) -> None:
    earthquakes = len(set(sliding.earthquake))
    sites = len(set(zip(sliding.earthquake, sliding.distance_km, strict=True)))
    if earthquakes < MIN_EARTHQUAKES or sites < MIN_SLIDING_SITES:
        raise DegenerateError(
            f"too few data: a one-step model needs displacements above {zero_cm:g} cm at {MIN_SLIDING_SITES} "
            f"distances in {MIN_EARTHQUAKES} earthquakes, and there are {sites} in {earthquakes}"
        )
    if np.ptp(sliding.magnitude) < MIN_MAGNITUDE_SPAN:
        raise DegenerateError(
            f"the magnitudes span less than {MIN_MAGNITUDE_SPAN:g}, too little to scale with"
        )
    if np.ptp(sliding.displacement_cm) == 0:
        raise DegenerateError("the displacements are all the same")
