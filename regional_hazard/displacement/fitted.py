"""A fitted model's file as a model that the kernels run. The formulas are in kernels/displacement/fitted.h."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from regional_hazard.displacement.evaluate import NEVER_SLIDES
from regional_hazard.displacement.inputs import measure_of
from regional_hazard.displacement.model import DisplacementModel, Range
from regional_hazard.displacement.simplified import DISPLACEMENT_TERMS, RATIOS, REDUCTION_TERMS, Curves
from regional_hazard.errors import InputError, suggest
from regional_hazard.formats.fitted_model import ModelFile, read_model_file

ONE_STEP_TERMS = ("1", "m_below", "m_above", "ln_r", "m_below*ln_r", "ln_vs30", "reverse", "ln_ky")
ONSET = "onset"

VARIABLES = ("ln_ky", "ln_ts", "ln_im1", "ln_im2", "ln_im3")
QUADRATIC_TERMS = (
    "1",
    *(term for i, one in enumerate(VARIABLES) for term in (one, *(f"{one}*{two}" for two in VARIABLES[i:]))),
)

_RANGES = ("ky_g", "ts_s", "mag", "rrup_km", "vs30_mps")

Terms = Mapping[str, float]


def one_step_coefficients(probit: Terms | None, median: Terms, tau: float, phi: float) -> tuple[float, ...]:
    return (*_probit(probit, ONE_STEP_TERMS), *_ordered(median, (*ONE_STEP_TERMS, ONSET)), tau, phi)


def quadratic_coefficients(probit: Terms | None, median: Terms, sigma_ln: float) -> tuple[float, ...]:
    flags = [float(variable in _factors(probit, median)) for variable in VARIABLES]
    return (*flags, *_probit(probit, QUADRATIC_TERMS), *_ordered(median, QUADRATIC_TERMS), sigma_ln)


def load_model(path: Path) -> DisplacementModel:
    content = read_model_file(path)
    try:
        return build_model(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def build_model(content: ModelFile) -> DisplacementModel:
    about: dict[str, Any] = {
        "name": content.name,
        "title": f"Fitted {content.kind} model",
        "citation": f"{content.name}, a {content.kind} model fitted to {content.provenance.get('data', 'your data')}",
        "evidence": "fitted by its user",
    }
    if content.kind == "simplified":
        return _curves(content).model(**about)
    _check_keys("ranges", content.ranges, (*_RANGES, *content.measures))
    spans: dict[str, Range] = {name: (low, high) for name, (low, high) in content.ranges.items()}
    ky_g, factors = spans.get("ky_g"), _factors(content.probit, content.median)
    if (ky_g is None and "ln_ky" in factors) or (ky_g and ky_g[0] == 0):
        raise InputError("ranges.ky_g must be given, and lie above 0")
    # Only the one-step form is known to stay monotonic beyond its data.
    extends = content.kind == "one-step" and "ln_ky" in factors
    return DisplacementModel(
        **about,
        zero_below_cm=content.zero_below_cm if content.probit else None,
        uses_ky="ln_ky" in factors,
        defined_ky_g=None if extends else ky_g,
        fitted_ky_g=ky_g,
        fitted_period_s=spans.get("ts_s"),
        fitted_magnitude=spans.get("mag"),
        fitted_distance_km=spans.get("rrup_km"),
        fitted_vs30_m_s=spans.get("vs30_mps"),
        fitted_measures=tuple(spans.get(name) for name in content.measures),
        **(_one_step(content, factors) if content.kind == "one-step" else _two_step(content, factors)),
    )


def _one_step(content: ModelFile, factors: set[str]) -> dict[str, Any]:
    probit, median = content.probit or {}, content.median
    _check_keys("probit", probit, ONE_STEP_TERMS)
    _check_keys("median", median, (*ONE_STEP_TERMS, ONSET))
    if probit.get("ln_ky", 0) > 0 or median.get("ln_ky", 0) > 0 or median.get(ONSET, 0) < 0:
        raise InputError("displacement would rise with ky: no ln_ky may be positive, nor the onset negative")
    optional = {use for use, term in (("vs30", "ln_vs30"), ("mechanism", "reverse")) if term in factors}
    return {
        "formula_name": "OneStep",
        "coefficients": one_step_coefficients(content.probit, median, content.tau or 0, content.phi or 0),
        "uses": frozenset({"magnitude", "distance", *optional}),
    }


def _two_step(content: ModelFile, factors: set[str]) -> dict[str, Any]:
    needs = [measure_of(name) for name in content.measures]
    for name, need in zip(content.measures, needs, strict=True):
        if need is None or needs.count(need) > 1:
            raise InputError(f"measures: '{name}' is repeated, or is not a measure that a model can take")
    absent = set(VARIABLES[2 + len(needs) :])
    allowed = [term for term in QUADRATIC_TERMS if absent.isdisjoint(term.split("*"))]
    _check_keys("probit", content.probit or {}, allowed)
    _check_keys("median", content.median, allowed)
    flexible = "ln_ts" in factors or any(need and need.period_factor for need in needs)
    return {
        "formula_name": "Quadratic",
        "coefficients": quadratic_coefficients(content.probit, content.median, content.sigma_ln or 0),
        "needs": tuple(needs),
        "linear_in": tuple(needs[number] for number in _linear_measures(content)),
        "uses": frozenset({"period_s"} if flexible else ()),
        "needs_period": flexible and content.ranges.get("ts_s", [0])[0] > 0.05,
    }


def _linear_measures(content: ModelFile) -> list[int]:
    """Of those after the first: any that is not in the probit, nor multiplied by itself or by an earlier such one."""
    in_probit = _factors({term: value for term, value in (content.probit or {}).items() if value}, {})
    names, linear = VARIABLES[2:], list[int]()
    for number in range(1, len(content.measures)):
        products = (f"{names[other]}*{names[number]}" for other in (*linear, number))
        if names[number] not in in_probit and not any(content.median.get(term) for term in products):
            linear.append(number)
    return linear


def _curves(content: ModelFile) -> Curves:
    _check_keys("reduction", content.reduction or {}, REDUCTION_TERMS)
    _check_keys("median", content.median, DISPLACEMENT_TERMS)
    _check_keys("ranges", content.ranges, RATIOS)
    for name in RATIOS:
        if content.ranges.get(name, [0])[0] == 0:
            raise InputError(f"ranges.{name} must be given, and lie above 0")
    period_ratios, ky_ratios = (content.ranges[name] for name in RATIOS)
    first, second = (
        _ordered(content.reduction or {}, REDUCTION_TERMS),
        _ordered(content.median, DISPLACEMENT_TERMS),
    )
    curves = Curves(
        reduction_intercept=first[0],
        reduction_slope=first[1],
        ln_max_period_ratio=math.log(period_ratios[1]),
        smooth=1.0,
        displacement_intercept=second[0],
        displacement_slope=second[1],
        sigma_ln=content.sigma_ln or 0,
        sigma_reduction=content.sigma_reduction or 0,
        min_ky_ratio=ky_ratios[0],
    )
    if curves.reduction_slope >= 0 or curves.displacement_slope >= 0:
        raise InputError("kmax must fall as Ts/Tm rises, and displacement as ky/kmax does")
    return curves


def _check_keys(table: str, keys: Collection[str], allowed: Sequence[str]) -> None:
    for key in keys:
        if key not in allowed:
            raise InputError(f"{table}: unknown key '{key}'; {suggest(key, allowed)}")


def _factors(probit: Terms | None, median: Terms) -> set[str]:
    return {factor for term in (*(probit or {}), *median) for factor in term.split("*")}


def _ordered(terms: Terms, order: Sequence[str]) -> list[float]:
    return [terms.get(name, 0.0) for name in order]


def _probit(terms: Terms | None, order: Sequence[str]) -> list[float]:
    return _ordered({"1": -NEVER_SLIDES} if terms is None else terms, order)
