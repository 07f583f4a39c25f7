"""Any displacement model on a table or on arrays, with its inputs checked."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.displacement import bray_rathje, distribution, inputs, simplified, simplified_response
from regional_hazard.displacement.cases import Cases, read_cases, read_period_s
from regional_hazard.displacement.evaluate import NEVER_SLIDES, Prediction, evaluate, pack_cases, respond
from regional_hazard.displacement.inputs import Arrays, Columns
from regional_hazard.displacement.model import DisplacementModel, within
from regional_hazard.displacement.outcomes import summarise
from regional_hazard.displacement.suite import RIGID_BELOW_S, SuiteModel
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.quantities import sliding
from regional_hazard.shaking.measures import UNITS

OUT_OF_RANGE = ("mask", "clamp", "extrapolate")


def predict_rows(
    model: DisplacementModel,
    source: Columns,
    *,
    ky_g: float | None = None,
    percentiles: Iterable[float] = (),
    exceedance_cm: Iterable[float] = (),
    out_of_range: str = "mask",
    backend: Backend | None = None,
) -> dict[str, np.ndarray]:
    """The output columns of `predict`, row for row. `ky_g` serves where the input has no such column."""
    percentiles, exceedance_cm = _check_options(model, percentiles, exceedance_cm, out_of_range)
    cases = read_cases(model, source, _read_ky_g(model, source, ky_g))
    blank = cases.incomplete
    warn_of_rows(source, blank, "lack an input, and are left empty")
    blank |= _apply_range(model, source, cases, out_of_range)
    _warn_outside_data(model, source, cases, ~blank)
    asked = [f"p{p:.10g}_cm" for p in percentiles] + [f"p_exceed_{d:.10g}cm" for d in exceedance_cm]
    if isinstance(model, SuiteModel):
        _warn_of_suite(model, source, cases, ~blank)
        rows = summarise(model, pack_cases(**cases.fields()), percentiles, exceedance_cm, backend)
        return dict(
            zip(["median_cm", "sigma_ln", "p_zero", *asked], np.where(blank, np.nan, rows), strict=True)
        )

    prediction = Prediction(*np.array(evaluate(model, backend, **cases.fields()), np.float64))
    if cases.measures:
        prediction.probit[np.min(cases.measures, axis=0) == 0] = NEVER_SLIDES  # no shaking
    slides = prediction.probit != NEVER_SLIDES
    with np.errstate(over="ignore"):
        median_cm = np.where(slides, np.exp(prediction.ln_median_cm), 0.0)
    sigma = np.where(slides & model.has_sigma, prediction.sigma_ln, np.nan)
    results = _responses(model, source, cases, backend)
    results |= {
        "median_cm": median_cm,
        "sigma_ln": sigma,
        "p_zero": distribution.zero_probability(prediction),
    }
    if model.one_step:
        share = prediction.between_event_share
        results |= {"tau": sigma * share, "phi": sigma * np.sqrt(1 - share**2)}
    answers = [distribution.quantile(prediction, p / 100) for p in percentiles]
    answers += [distribution.exceedance(prediction, d) for d in exceedance_cm]
    results |= dict(zip(asked, answers, strict=True))
    return {name: np.where(blank, np.nan, values) for name, values in results.items()}


def _check_options(
    model: DisplacementModel, percentiles: Any, exceedance_cm: Any, out_of_range: str
) -> tuple[list[float], list[float]]:
    levels, thresholds = (
        list(map(float, v if np.iterable(v) else [v])) for v in (percentiles, exceedance_cm)
    )
    if out_of_range not in OUT_OF_RANGE:
        raise InputError(f"out_of_range is '{out_of_range}': {suggest(out_of_range, OUT_OF_RANGE)}")
    for level in levels:
        if not 0 < level < 100:
            raise InputError(f"a percentile must lie between 0 and 100, not {level:g}")
    sliding.LARGEST_PERCENTILE.question("the largest percentile", max(levels, default=0))
    for threshold in thresholds:
        sliding.DISPLACEMENT.check("a displacement to exceed", threshold)
    sliding.LARGEST_DISPLACEMENT.question("the largest displacement to exceed", max(thresholds, default=0))
    if (levels or thresholds) and not model.has_sigma:
        raise InputError(
            f"no scatter is known for {model.name}; percentiles and probabilities need sigma_ln (--sigma-ln)"
        )
    return levels, thresholds


def _read_ky_g(model: DisplacementModel, source: Columns, ky_g: float | None) -> np.ndarray:
    if inputs.KY.given(source):
        if ky_g is not None:
            raise InputError(f"{source.path} has its own critical accelerations; leave out --ky")
        return inputs.KY.read(source)
    if ky_g is None and model.defined_ky_g and model.defined_ky_g[0] == model.defined_ky_g[1]:
        ky_g = model.defined_ky_g[0]
    if ky_g is None and not (model.uses_ky or model.fitted_ky_g):
        ky_g = 1.0  # any value will do
    if ky_g is None:
        option = "" if isinstance(source, Arrays) else "; add that column, or give one value with --ky"
        raise InputError(f"{source.path} has no ky_g{option}")
    return np.full(len(source), sliding.KY.check("--ky", ky_g))


def _apply_range(model: DisplacementModel, source: Columns, cases: Cases, rule: str) -> np.ndarray:
    """Clamps the critical accelerations if asked, and returns the rows to leave empty."""
    limits = model.defined_ky_g or model.fitted_ky_g
    if limits is None:
        return np.zeros(len(source), bool)
    if rule == "mask" and model.defined_ky_g is None:
        rule = "extrapolate"
    outside = ~within(cases.ky_g, limits) & ~cases.incomplete
    outcome = {
        "mask": "are left empty; out-of-range can be set to clamp or extrapolate",
        "clamp": "are given the nearest end of it",
        "extrapolate": "are extrapolated",
    }[rule]
    span = f"{limits[0]:g} to {limits[1]:g} g"
    warn_of_rows(source, outside, f"have ky outside the range of {model.name}, {span}, and {outcome}")
    if rule == "clamp":
        cases.ky_g = np.clip(cases.ky_g, *limits)
    return outside & (rule == "mask")


def _warn_outside_data(model: DisplacementModel, source: Columns, cases: Cases, kept: np.ndarray) -> None:
    ranges = [
        ("period", cases.used.get("period_s"), model.fitted_period_s, " s"),
        ("magnitude", cases.used.get("magnitude"), model.fitted_magnitude, ""),
        ("distance", cases.used.get("distance"), model.fitted_distance_km, " km"),
        ("Vs30", cases.used.get("vs30"), model.fitted_vs30_m_s, " m/s"),
    ]
    for need, measure, fitted in zip(model.needs, cases.measures, model.fitted_measures, strict=False):
        ranges.append((str(need), measure, fitted, f" {UNITS[need.kind]}"))
    for name, values, limits, unit in ranges:
        if values is not None and limits:
            span = f"{limits[0]:g} to {limits[1]:g}{unit}"
            outside = kept & ~within(values, limits)
            warn_of_rows(
                source,
                outside,
                f"have {name} outside the range of {model.name}, {span}, and are extrapolated",
            )


def _warn_of_suite(model: SuiteModel, source: Columns, cases: Cases, kept: np.ndarray) -> None:
    if "distance" in cases.used:
        lacking = kept & model.lacks(cases.used["magnitude"], cases.used["distance"])
        warn_of_rows(source, lacking, "have no record near their magnitude and distance")
    if (period_s := read_period_s(source)) is not None:
        warn_of_rows(source, kept & (period_s >= RIGID_BELOW_S), "have a period, and are taken as rigid")


def warn_of_rows(source: Columns, rows: np.ndarray, what: str) -> None:
    if rows.any():
        log.warning(f"{rows.sum()} of {rows.size} cases {what} (first: {source.place(int(rows.argmax()))})")


def _responses(
    model: DisplacementModel, source: Columns, cases: Cases, backend: Backend | None
) -> dict[str, np.ndarray]:
    """The steps on the way to displacement, for the methods whose users report them."""
    if model.formula_name == simplified.FORMULA:
        kmax_g, doubts = simplified_response.respond(model, cases)
        for what, rows in doubts.items():
            warn_of_rows(source, rows, what)
        return {"kmax_g": kmax_g}
    if model.formula_name not in ("RathjeAntonakos", "BrayRathje"):
        return {}
    kmax_g, companion = respond(model, backend, **cases.fields()).astype(np.float64)
    if model.formula_name == "RathjeAntonakos":
        return {"kmax_g": kmax_g} | ({"kvelmax_cmps": companion} if len(model.needs) == 3 else {})
    pga_rock_g, tm_s, d595_s = cases.measures
    steps = {
        "ts_s": cases.used["period_s"],
        "nrf": companion,
        "tm_s": tm_s,
        "d595_s": d595_s,
        "kmax_g": kmax_g,
    }
    if inputs.ALLOWABLE.given(source):
        steps["f_eq"] = bray_rathje.screening_factor(
            pga_rock_g, companion, d595_s, inputs.ALLOWABLE.read(source)
        )
    return steps
