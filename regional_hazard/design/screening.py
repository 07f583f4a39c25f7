"""The two levels of Ausilio et al. (2007): seismic coefficients to screen a slope, and its displacement.

A slope passes a screen if its critical acceleration is at least k = f_eq · PGA on rock (their Eq. 1), where each
method of their Table 1 has its own f_eq. For the displacement, PGA is taken to the surface by their Table 4, and
then through the two curves of displacement/simplified.py.
"""

from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.displacement import bray_rathje, distribution, inputs, simplified, simplified_response
from regional_hazard.displacement.cases import Cases, read_measure, read_period_s
from regional_hazard.displacement.catalogue import MODELS, find_model
from regional_hazard.displacement.evaluate import Prediction, evaluate, respond
from regional_hazard.displacement.inputs import Arrays, Column, Columns
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.displacement.prediction import warn_of_rows
from regional_hazard.displacement.simplified import Curves
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.quantities.motion import DESIGN_MEASURES

SUBSOIL = ("subsoil_class", "subsoil", "ground_type")
CLASSES = ("A1", "A2", "B", "C", "D", "E")
DEFAULT_ALLOWABLE_CM = 5.0

# Table 4: surface PGA over PGA on rock is factor × (PGA on rock, in g) ^ exponent.
# fmt: off
AMPLIFICATIONS = {
    #                A1    A2       B        C        D        E
    "nonlinear":   ((1.00, 1.468,   1.0177,  1.0624,  0.539,   1.2274),
                    (0.00, -0.1251, -0.2017, -0.2362, -0.4171, -0.2052)),
    "ec8":         ((1.00, 1.00,    1.20,    1.15,    1.35,    1.40), (0.0,) * 6),
    "bouckovalas": ((1.00, 1.25,    1.30,    1.15,    1.10,    1.35), (0.0,) * 6),
}
# fmt: on

# Table 1: Seed's coefficient at each magnitude, and the others' shares of the PGA on rock.
_SEED = {6.5: 0.1, 8.25: 0.15}
_SHARES = {"hynes_griffin": 0.5, "bray": 0.75}

_BR98 = MODELS["BR98"]
_LG_INTERCEPT, _LG_SLOPE, _LG_SIGMA = _BR98.coefficients
HYBRID = Curves(
    reduction_intercept=-0.6244,
    reduction_slope=-0.7831,
    ln_max_period_ratio=np.log(8),
    smooth=0.0,
    displacement_intercept=np.log(10) * _LG_INTERCEPT,
    displacement_slope=-np.log(10) * _LG_SLOPE,
    sigma_ln=np.log(10) * _LG_SIGMA,
    sigma_reduction=0.298,
    min_ky_ratio=0.1,
).model(name="hybrid (Ausilio et al. 2007 with the curves of Bray & Rathje 1998)")

_ROCK_PGA = Column(inputs.ROCK_PGA.names, DESIGN_MEASURES["PGA"])
_READ = (inputs.KY, inputs.PERIOD, inputs.HEIGHT, inputs.SHEAR_VELOCITY, inputs.MAGNITUDE, inputs.DISTANCE)
_READ_TOO = (_ROCK_PGA, inputs.ALLOWABLE, inputs.MEASURES["Tm"], inputs.MEASURES["D595"])
KNOWN_NAMES = (*SUBSOIL, *(name for column in (*_READ, *_READ_TOO) for name in column.names))


def screen(
    *, model: str | Path | DisplacementModel | None = None, amplification: str = "nonlinear", **arrays: Any
) -> dict[str, np.ndarray]:
    """Screen slopes by seismic coefficients, and estimate their displacement, after Ausilio et al. (2007).

    Args:
        model: Curves from `fit_simplified`, or their file. The default is Bray & Rathje's, which makes the method a
            hybrid.
        amplification: The factors from rock to the surface: "nonlinear", the default, "ec8" or "bouckovalas".
        **arrays: Named as the columns of `regional-hazard screen`, and broadcast together. The coefficients need
            `pga_rock_g`, and `d595_s` or else `mag` with `distance_km`; `allowable_cm` is 5 by default. `ky_g` adds
            the verdicts, and `subsoil_class` with `ts_s` the displacement.

    Returns:
        An array for each column of docs/design-methods.md. NaN in an input gives NaN or "".

    Example:
        >>> import regional_hazard as rh
        >>> round(float(rh.screen(pga_rock_g=0.4, mag=7, distance_km=10, allowable_cm=5)["f_eq"]), 3)
        0.549
    """
    for name in arrays:
        if name.casefold() not in KNOWN_NAMES:
            raise InputError(f"unknown input '{name}': {suggest(name, KNOWN_NAMES)}")
    source = Arrays(arrays)
    return {name: v.reshape(source.shape) for name, v in screen_rows(source, model, amplification).items()}


def screen_rows(
    source: Columns, model: str | Path | DisplacementModel | None = None, amplification: str = "nonlinear"
) -> dict[str, np.ndarray]:
    """The output columns of `screen`, row for row."""
    if amplification not in AMPLIFICATIONS:
        raise InputError(f"amplification is '{amplification}': {suggest(str(amplification), AMPLIFICATIONS)}")
    chosen = HYBRID if model is None else find_model(model)
    if chosen.formula_name != simplified.FORMULA:
        raise InputError(f"{chosen.name} is not a model written by `fit simplified`; `predict` evaluates it")
    period_s = read_period_s(source)
    second_level = (
        model is not None or period_s is not None or source.has(*SUBSOIL) or inputs.HEIGHT.given(source)
    )
    if second_level and (period_s is None or not source.has(*SUBSOIL)):
        raise InputError(
            f"{source.path}: the displacement level needs subsoil_class, and ts_s or else height_m and vs_mps"
        )

    rock_g, d595_s = _ROCK_PGA.read(source), read_measure(_BR98.needs[2], source, np.zeros(0))
    ky_g = _optional(inputs.KY, source, np.nan)
    allowable_cm = _optional(inputs.ALLOWABLE, source, DEFAULT_ALLOWABLE_CM)
    warn_of_rows(
        source,
        (allowable_cm < 5) | (allowable_cm > 15),
        "allow a displacement outside the 5 to 15 cm of Stewart et al.'s screen, whose f_eq is extrapolated",
    )
    results = {"allowable_cm": allowable_cm, "d595_s": d595_s}
    results |= _coefficients(rock_g, _optional(inputs.MAGNITUDE, source, np.nan), d595_s, allowable_cm)
    needed = [results["f_eq"]]
    if inputs.KY.given(source):
        needed.append(ky_g)
        results |= {
            f"screen_{name}": _verdict(ky_g, results[f"k_{name}_g"]) for name in (*_SHARES, "stewart")
        }
    if period_s is not None:
        factor = _amplification(source, rock_g, amplification)
        tm_s = read_measure(_BR98.needs[1], source, period_s)
        cases = Cases(ky_g, [factor * rock_g, tm_s, d595_s], {"period_s": period_s})
        results |= {"ts_s": period_s, "tm_s": tm_s, "amplification": factor, "pga_surface_g": factor * rock_g}
        results |= _displacement_level(chosen, source, cases, allowable_cm)
        needed.append(results["kmax_g"])
    warn_of_rows(
        source, np.isnan(np.sum(needed, axis=0)), "lack an input, and what depends on it is left empty"
    )
    return results


def _optional(column: Column, source: Columns, default: float) -> np.ndarray:
    return column.read(source) if column.given(source) else np.full(len(source), default)


def _coefficients(
    rock_g: np.ndarray, magnitude: np.ndarray, d595_s: np.ndarray, allowable_cm: np.ndarray
) -> dict[str, np.ndarray]:
    _, response_factor = respond(_BR98, ky_g=1, period_s=1, ln_measure=[np.log(rock_g), 0, 0])
    # Shaking too weak to reach the allowable displacement at any ky asks only for static stability.
    f_eq = np.maximum(bray_rathje.screening_factor(rock_g, response_factor, d595_s, allowable_cm), 0)
    return {
        "k_seed_g": np.select([magnitude <= most for most in _SEED], list(_SEED.values()), np.nan),
        **{f"k_{name}_g": share * rock_g for name, share in _SHARES.items()},
        "f_eq": f_eq,
        "k_stewart_g": f_eq * rock_g,
    }


def _verdict(ky_g: np.ndarray, coefficient_g: np.ndarray) -> np.ndarray:
    """The pseudo-static factor of safety is at least 1 exactly where ky is at least the coefficient."""
    passes = ky_g >= coefficient_g * (1 - 1e-12)
    return np.where(np.isnan(ky_g + coefficient_g), "", np.where(passes, "pass", "fail"))


def _amplification(source: Columns, rock_g: np.ndarray, kind: str) -> np.ndarray:
    cells = [cell.strip().upper() for cell in source.text(*SUBSOIL)]
    places = {name: place for place, name in enumerate((*CLASSES, ""))}
    for row, cell in enumerate(cells):
        if cell not in places:
            raise InputError(
                f"{source.place(row)}: {SUBSOIL[0]} is {cell[:60]!r}; write one of {', '.join(CLASSES)}"
            )
    factor, exponent = (np.array([*row, np.nan])[[places[c] for c in cells]] for row in AMPLIFICATIONS[kind])
    return np.where(np.isnan(rock_g), np.nan, factor * rock_g**exponent)


def _displacement_level(
    model: DisplacementModel, source: Columns, cases: Cases, allowable_cm: np.ndarray
) -> dict[str, np.ndarray]:
    if model is HYBRID:
        log.warning(
            "the displacement level is a hybrid: the curves are those of Bray & Rathje (1998), since Ausilio "
            "et al. gave theirs only as figures; `fit simplified` calibrates your own"
        )
    curves, (pga_g, tm_s, d595_s) = Curves.of(model), cases.measures
    kmax_g, doubts = simplified_response.respond(model, cases)
    for what, rows in doubts.items():
        warn_of_rows(source, rows, what)
    with np.errstate(divide="ignore"):
        results = {
            "kmax_g": kmax_g,
            "kmax_p84_g": pga_g * curves.reduction(cases.used["period_s"] / tm_s, simplified.DEVIATIONS[84]),
            "k_allowable_g": kmax_g * curves.ky_ratio(allowable_cm / (kmax_g * d595_s)),
        }
    if inputs.KY.given(source):
        prediction = Prediction(*np.array(evaluate(model, **cases.fields()), np.float64))
        names = {"median_cm": 0.5, "p16_cm": 0.16, "p84_cm": 0.84}
        moved = {name: distribution.quantile(prediction, share) for name, share in names.items()}
        moved["p_exceed_allowable"] = distribution.exceedance(prediction, allowable_cm)
        results |= {name: np.where(cases.incomplete, np.nan, values) for name, values in moved.items()}
    return results | {"curves": np.full(len(source), model.name)}
