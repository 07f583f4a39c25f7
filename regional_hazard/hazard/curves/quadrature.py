"""How to integrate one displacement model over the shaking of an earthquake.

A measure in which ln D is linear needs no numerical integral. If ln D rises by b for each unit of its logarithm, and
that logarithm is normal with a standard deviation s given the other measures, the model is evaluated at the
conditional mean and its sigma becomes √(σ² + (b s)²). So most models need points along their first measure only.
"""

import itertools
import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.displacement.evaluate import Prediction, evaluate_packed, pack_cases
from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.hazard.study.models import JobModel, Motion
from regional_hazard.hazard.study.sequence import even_points
from regional_hazard.shaking.truncation import Truncation

# Rows of a Case, in kernels/displacement/model.h.
_FIRST_MEASURE, _MAGNITUDE, _LN_DISTANCE = 4, 7, 8
_MAX_VARIABLES = 4
_TYPICAL = {"PGA": 0.5, "SA": 0.5, "PGV": 40.0, "Ia": 2.0, "Tm": 0.5, "D595": 12.0}

Predictor = Motion | None
"""What varies from one earthquake to the next besides magnitude: a motion, or None for ln distance."""


class Method(IntEnum):
    EXACTLY = 0
    FROM_TABLE = 1
    CROSSINGS = 2


@dataclass(frozen=True, eq=False)
class Quadrature:
    variables: tuple[Predictor, ...]
    arguments: dict[str, Any]
    """Those of the kernel `integration.integrate`, from the formula to the truncation."""
    without_scatter: bool
    """The model's, which makes the integrand a step."""

    @classmethod
    def plan(
        cls, entry: JobModel, truncation: Truncation, *, shaking_scatters: bool, merged: bool
    ) -> "Quadrature":
        """`merged` says that a component may hold several ruptures, and so a spread of magnitudes and medians."""
        model = entry.model
        variables: tuple[Predictor, ...] = (*entry.motions, *([None] if "distance" in model.uses else []))
        fields = [_FIRST_MEASURE + k if motion else _LN_DISTANCE for k, motion in enumerate(variables)] + [
            _MAGNITUDE
        ]
        scatters = shaking_scatters and not truncation.medians_only and not model.one_step
        tails = (truncation if scatters else Truncation()).tails
        probe = _Probe(model, entry.motions)

        explicit: dict[int, int] = {}
        linear: list[int] = []
        for k, field in list(enumerate(fields))[1:]:
            is_motion = k < len(entry.motions)
            if field == _MAGNITUDE and "magnitude" not in model.uses:
                continue
            # A truncated measure is not normal, and a model without scatter would be a step in magnitude.
            may_fold = not tails["upper_tail"] if is_motion else probe.sigma > 0
            name = model.needs[k] if is_motion else "magnitude" if field == _MAGNITUDE else None
            if may_fold and name in model.linear_in:
                linear.append(k)
            elif is_motion and scatters:
                explicit[k] = 7
            else:
                explicit[k] = 2 if merged else 1

        sigma = math.hypot(
            probe.sigma, *(0.3 * probe.slope(fields[k]) for k in linear if k < len(entry.motions))
        )
        if not scatters:
            leading = _normal_points(3 if merged else 1)[None]
        else:
            steepness = 1.5 if entry.motions[0].kind == "Ia" else 1
            count = 48 if sigma == 0 else min(max(24, 8 * math.ceil(1.7 * steepness / sigma)), 256)
            # Crossings are found between evenly many points, so they take no shorter rule.
            leading = _span_rules(count, 1 if sigma == 0 else min(count // 4 - 1, 16))
        others = _product_rule(list(explicit.values()))
        order = [0, *explicit, *linear]
        arguments = {
            "formula": model.formula,
            "parameters": model.parameters,
            "stored": len(fields),
            "dimensions": len(order),
            "linear": len(linear),
            "order": np.array(order, np.int32),
            "fields": np.array([fields[k] for k in order], np.int32),
            "rigid": int(model.rigid),
            "spans": int(scatters),
            "rules": len(leading),
            "leading": leading.shape[2],
            "leading_points": leading.astype(np.float32),
            "others": len(others),
            "other_points": others,
            **tails,
        }
        # A suite of records is summed in closed form, and reads only the order of its variables.
        return cls(variables, arguments, scatters and sigma == 0 and not model.draws_record)


def _normal_points(count: int) -> np.ndarray:
    abscissas, weights = np.polynomial.hermite_e.hermegauss(count)
    return np.array([abscissas, weights / weights.sum()])


@cache
def _span_rules(count: int, rules: int) -> np.ndarray:
    """Gauss-Legendre abscissas and weights on [0, 1], [rules, 2, count]; each rule has four points fewer."""
    table = np.zeros((rules, 2, count))
    for shorter, rule in enumerate(table):
        abscissas, weights = np.polynomial.legendre.leggauss(count - 4 * shorter)
        rule[:, : len(weights)] = (abscissas + 1) / 2, weights / 2
    return table


def _product_rule(counts: list[int]) -> np.ndarray:
    """Rows of: an abscissa for each variable, the weight."""
    rows = []
    for points in itertools.product(*(_normal_points(count).T for count in counts)):
        abscissas = [0, *(point[0] for point in points), 0, 0, 0][:_MAX_VARIABLES]
        rows.append([*abscissas, math.prod(point[1] for point in points)])
    return np.array(rows, np.float32)


class _Probe:
    """A model's response over a spread of slopes that slide. A smaller sigma calls for more points."""

    def __init__(self, model: DisplacementModel, motions: tuple[Motion, ...]) -> None:
        self._model = model
        u = iter(even_points(9, 256))
        self._cases = pack_cases(
            ky_g=0.02 * 10 ** next(u),
            period_s=0.01 * 200 ** next(u),
            depth_ratio=next(u),
            ln_measure=[math.log(_TYPICAL[motion.kind]) + 1.6 * (next(u) - 0.5) for motion in motions],
            magnitude=5.5 + 2 * next(u),
            ln_distance_km=4 * next(u),
            ln_vs30=math.log(500),
            reverse=0,
            draw=next(u),
        )
        self._base = self._predict({})
        self._slides = self._base.probit > -10
        self.sigma = float(np.quantile(self._base.sigma_ln[self._slides], 0.1)) if self._slides.any() else 1.0

    def _predict(self, shifts: dict[int, float]) -> Prediction:
        cases = self._cases.copy()
        for field, shift in shifts.items():
            cases[field] += shift
        return evaluate_packed(self._model, cases, CpuBackend())

    def slope(self, field: int) -> float:
        """How fast ln D changes with a field."""
        change = self._predict({field: 1}).ln_median_cm - self._base.ln_median_cm
        return float(np.median(np.abs(change[self._slides])))
