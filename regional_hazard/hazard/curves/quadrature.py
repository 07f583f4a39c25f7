"""How to integrate one displacement model over the shaking of an earthquake.

A measure in which ln D is linear needs no numerical integral. If ln D rises by b for each unit of its logarithm, and
that logarithm is normal with a standard deviation s given the other measures, the model is evaluated at the
conditional mean and its sigma becomes √(σ² + (b s)²). So most models need points along their first measure only.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.displacement.evaluate import Prediction, evaluate_packed, pack_cases
from regional_hazard.hazard.curves.components import Predictors
from regional_hazard.hazard.study.models import JobModel
from regional_hazard.hazard.study.sequence import even_points
from regional_hazard.shaking.truncation import Truncation

# Rows of a Case, in kernels/displacement/model.h.
_FIRST_MEASURE, _MAGNITUDE, _LN_DISTANCE = 4, 7, 8
MAX_VARIABLES = 4
_STEEP, _SHARP = 4.0, 6.0
_TYPICAL_SIGMA = {"Ia": 1.1, "Tm": 0.42}
_GAUSS_POINTS, _EVEN_POINTS = 7, 17
TYPICAL = {"PGA": 0.5, "SA": 0.5, "PGV": 40.0, "Ia": 2.0, "Tm": 0.5, "D595": 12.0}


@dataclass(frozen=True, eq=False)
class Quadrature:
    predictors: Predictors
    arguments: dict[str, Any]
    """Those of the kernel `integration.integrate`, from the formula to `crossings`, or the like for a suite."""
    without_scatter: bool
    """The model's, which makes the integrand a step."""
    is_sharp: bool
    """The integrand is nearly a step in the first measure."""

    @property
    def points(self) -> int:
        """For each component. A suite's records cost about as much as a usual model's points."""
        return int(self.arguments.get("leading", 24) * self.arguments.get("others", 1))

    @classmethod
    def plan(
        cls, entry: JobModel, truncation: Truncation, *, shaking_scatters: bool, merged: bool
    ) -> "Quadrature":
        """`merged` says that a component may hold several ruptures, and so a spread of magnitudes and medians."""
        model = entry.model
        predictors: Predictors = (*entry.motions, *([None] if "distance" in model.uses else []))
        fields = [_FIRST_MEASURE + k if motion else _LN_DISTANCE for k, motion in enumerate(predictors)] + [
            _MAGNITUDE
        ]
        scatters = shaking_scatters and not truncation.medians_only and not model.one_step
        tails = (truncation if scatters else Truncation()).tails
        probe = Probe(entry)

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
                is_steep = name not in model.linear_in and probe.steepness(k) > _STEEP
                explicit[k] = _EVEN_POINTS if is_steep else _GAUSS_POINTS
            else:
                explicit[k] = 2 if merged else 1

        sigma = math.hypot(
            probe.sigma, *(0.3 * probe.slope(fields[k]) for k in linear if k < len(entry.motions))
        )
        if not scatters:
            leading = _normal_points(2 if merged else 1)[None]
        else:
            # A rigid block's points start at its onset, and crowd there, which is where it is steep.
            needed = 1.7 * (1.5 if entry.motions[0].kind == "Ia" else 1) / max(sigma, 1e-9)
            needed = needed if model.rigid else max(needed, 0.85 * probe.steepness())
            count = 48 if sigma == 0 else min(max(24, 8 * math.ceil(needed)), 256)
            # Crossings are found between evenly many points, so they take no shorter rule.
            leading = _span_rules(count, 1 if sigma == 0 else min(count // 4 - 1, 16))
        others = _product_rule(list(explicit.values()))
        order = [0, *explicit, *linear]
        arguments = {
            "parameters": model.parameters,
            "dimensions": len(order),
            "order": np.array(order, np.int32),
            **tails,
        }
        if model.draws_record:  # summed in closed form
            return cls(predictors, arguments, False, False)
        arguments |= {
            "formula": model.formula,
            "linear": len(linear),
            "fields": np.array([fields[k] for k in order], np.int32),
            "rigid": int(model.rigid),
            "spans": int(scatters),
            "rules": len(leading),
            "leading": leading.shape[2],
            "leading_points": leading.astype(np.float32),
            "others": len(others),
            "other_points": others,
            "crossings": int(scatters and sigma == 0),
        }
        return cls(predictors, arguments, bool(arguments["crossings"]), probe.steepness() > _SHARP)


def _normal_points(count: int) -> np.ndarray:
    """Gauss's are for what is smooth. Even ones are closer together, where a steep integrand needs them."""
    if count <= _GAUSS_POINTS:
        abscissas, weights = np.polynomial.hermite_e.hermegauss(count)
    else:
        abscissas = np.linspace(-4, 4, count)
        weights = np.exp(-0.5 * abscissas**2)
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
        abscissas = [0, *(point[0] for point in points), 0, 0, 0][:MAX_VARIABLES]
        rows.append([*abscissas, math.prod(point[1] for point in points)])
    return np.array(rows, np.float32)


class Probe:
    """A model's response over a spread of slopes that slide. A smaller sigma calls for more points.

    It is always on the CPU, so that every backend takes the same points.
    """

    def __init__(
        self, entry: JobModel, period_s: float | None = None, depth_ratio: float | None = None
    ) -> None:
        self._model, motions = entry.model, entry.motions
        u = iter(even_points(9, 256))
        self._cases = pack_cases(
            ky_g=0.02 * 10 ** next(u),
            period_s=0.01 * 200 ** next(u) if period_s is None else period_s,
            depth_ratio=next(u) if depth_ratio is None else depth_ratio,
            ln_measure=[math.log(TYPICAL[motion.kind]) + 1.6 * (next(u) - 0.5) for motion in motions],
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

    def steepness(self, measure: int = 0) -> float:
        """How many of its sigmas ln D may move for one of a measure, where slopes of up to 0.8 g slide 1 cm."""
        if self._model.one_step:
            return 0.0
        spreads = [_TYPICAL_SIGMA.get(need.kind, 0.6) for need in self._model.needs]
        cases = np.tile(self._cases, 2)
        cases[0], cases[1] = 4 * cases[0], cases[1] + math.log(4)
        cases[_FIRST_MEASURE, self._cases.shape[1] :] += 2.5 * spreads[0]
        before = evaluate_packed(self._model, cases, CpuBackend())
        cases[_FIRST_MEASURE + measure] += 0.1 * spreads[measure]
        moves = (
            np.abs(evaluate_packed(self._model, cases, CpuBackend()).ln_median_cm - before.ln_median_cm) / 0.1
        )
        return float(
            np.max(moves / np.maximum(before.sigma_ln, 1e-3), where=before.ln_median_cm > 0, initial=0)
        )

    @property
    def least_sigma(self) -> float:
        """Also of slopes so weak that any shaking moves them."""
        cases = self._cases.copy()
        cases[0], cases[1] = cases[0] / 1000, cases[1] - math.log(1000)
        weak = evaluate_packed(self._model, cases, CpuBackend())
        return float(min(weak.sigma_ln.min(), self._base.sigma_ln.min()))

    @property
    def shift_slopes(self) -> np.ndarray:
        """The rise of ln D with each measure after the first, and with magnitude, where it is linear in them."""
        fields = [*range(_FIRST_MEASURE + 1, _FIRST_MEASURE + len(self._model.needs)), _MAGNITUDE]
        rises = [self._predict({field: 8}).ln_median_cm - self._base.ln_median_cm for field in fields]
        return np.median(rises, axis=1) / 8
