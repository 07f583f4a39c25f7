"""One step down the tree: a box inherits its parent's curves, adds what it resolves, and hands on the rest.

docs/cell-curves.md gives the test of what a box resolves.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.earthquakes.ruptures import RJB, RRUP
from regional_hazard.earthquakes.source import Circle
from regional_hazard.hazard.curves.boxes import BOX_NODES, LINE_NODES, TreeBox, circle_about, roughness
from regional_hazard.hazard.curves.components import SiteSet
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.curves.integrands import CurveKey, Integrands
from regional_hazard.hazard.curves.node_sums import NodeSums, PlainSums
from regional_hazard.hazard.curves.products import weighted_sums
from regional_hazard.hazard.curves.rate_table import RateTable
from regional_hazard.hazard.curves.source_ruptures import SourceRuptures
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study

_ROUGHNESS = 0.0015
_RUNG_ERROR = 0.015
_FEW_RUPTURES = 2000
_LEAST_RATE, _LEAST_RATE_IF_CUT = 4e-6, 1e-5
# Batches in the order in which they are evaluated, so that each is judged beside all that is nearer.
_NEAR, _NEAR_AND_LARGE, _CLOSE, _FAR, _AT_LIMIT = range(5)
_NEAR_RADII, _CLOSE_RADII, _LARGE_MAGNITUDE = 1.4, 3.5, 7.5
_TRUSTED_RADIUS_KM = {_NEAR: 5.7, _NEAR_AND_LARGE: 23.0}
"""Those of boxes of 8 and 32 km. In a larger one, the peak over a rupture could hide between the nodes."""

Sums = dict[tuple[CurveKey, int], Array]
"""By curve and contribution."""


@dataclass(frozen=True)
class BoxCurves:
    box: TreeBox
    grounds: np.ndarray
    remaining: list[SourceRuptures]
    """Not in the curves, each in order of its run keys."""
    curves: dict[CurveKey, Array] = field(default_factory=dict)
    """[contributions, grounds × nodes, ky nodes, levels]; none while they would be zeros."""
    probes: np.ndarray | None = None
    """Some rates of their mean, [grounds, node rows, node columns, probes]."""
    least: np.ndarray | None = None
    """[grounds, probes]: the least anywhere in the box, of all the hazard that has been evaluated."""

    @property
    def nbytes(self) -> int:
        held = [*self.curves.values(), *(part.ruptures for part in self.remaining)]
        return sum(part.nbytes for part in held) + (0 if self.probes is None else self.probes.nbytes)


class BoxEvaluator:
    def __init__(
        self,
        study: Study,
        plan: CurvePlan,
        residuals: MotionResiduals,
        backend: Backend,
        integrands: Integrands,
    ) -> None:
        self._study, self._plan, self._residuals, self._backend = study, plan, residuals, backend
        self._levels = {key: len(integrand.levels.ln) for key, integrand in integrands.by_key.items()}
        self._sums: dict[CurveKey, NodeSums] = {
            key: RateTable(study, backend, integrands.sliding[key], plan.ky_ladders[key], plan.tables[key])
            if isinstance(key, int) and key in plan.tables
            else PlainSums(backend, integrand, plan.ky_ladders[key])
            for key, integrand in integrands.by_key.items()
        }
        least_rate = _LEAST_RATE_IF_CUT if study.truncation.cuts else _LEAST_RATE
        self._least_rate = min(least_rate, 0.1 / study.job.outputs.return_periods_yr[-1])

    def evaluate(self, parent: BoxCurves, box: TreeBox, grounds: np.ndarray) -> BoxCurves:
        """`grounds` are among the parent's. A root is its own parent."""
        nodes_km = box.nodes_km(self._study.grid)
        layers = {key: values.repeat(BOX_NODES) for key, values in self._plan.ladders.layers(grounds).items()}
        cells = Cells.at(np.tile(nodes_km, len(grounds)), layers)
        sites, circle = SiteSet(self._study, self._residuals, self._backend, cells), circle_about(nodes_km)
        curves, held, least = self._inherit(parent, box, grounds)
        whole, triples = held, self._plan.ladders.triples(grounds)
        accepted: Sums = {}
        handed_down = [np.zeros(len(part.ruptures), bool) for part in parent.remaining]
        for kind, number, rows in self._batches(parent.remaining, circle):
            may_hide = circle.radius_km > _TRUSTED_RADIUS_KM.get(kind, np.inf)
            # The root evaluates them all the same, to learn how large the whole hazard is.
            if may_hide and box != parent.box:
                handed_down[number][rows] = True
                continue
            sums = self._sum(sites, parent.remaining[number].take(rows))
            mean, apart = self._probe(sites, sums)
            # Many ruptures about different epicentres blur each other's corners.
            has_corners = kind < _CLOSE and (
                parent.remaining[number].sources.on_faults or len(rows) < _FEW_RUPTURES
            )
            whole = whole + mean
            scale = np.maximum(np.maximum(whole, least), self._least_rate)
            if may_hide or _is_rough(apart, scale, has_corners) or _bends(held + mean, scale, triples):
                handed_down[number][rows] = True
                continue
            held = held + mean
            for place, found in sums.items():
                if accepted.setdefault(place, found) is not found:
                    accepted[place] += found
        self._add_curves(sites, accepted, curves)
        remaining = [
            part if marks.all() else part.take(np.flatnonzero(marks))
            for part, marks in zip(parent.remaining, handed_down, strict=True)
            if marks.any()
        ]
        least = np.maximum(whole, least).min(axis=(1, 2), keepdims=True)
        return BoxCurves(box, grounds, remaining, curves, held if curves else None, least)

    def _inherit(
        self, parent: BoxCurves, box: TreeBox, grounds: np.ndarray
    ) -> tuple[dict[CurveKey, Array], np.ndarray, np.ndarray]:
        """The parent's curves and probes at the box's nodes, and its least probes."""
        backend, kept = self._backend, np.searchsorted(parent.grounds, grounds)
        nothing = np.zeros((len(grounds), 1, 1, 1), np.float32)
        least = nothing if parent.least is None else parent.least[kept]
        if parent.probes is None:
            return {}, nothing, least
        down, across = parent.box.weights_at_nodes(box)
        curves, on_device = {}, [backend.to_device(weights) for weights in (down, across)]
        for key, found in parent.curves.items():
            count, _, *values = found.shape
            if len(kept) < len(parent.grounds):
                by_ground = found.reshape(count, len(parent.grounds), -1)
                found = backend.xp.ascontiguousarray(by_ground[:, backend.to_device(kept)])
            found = weighted_sums(backend, on_device[0], found, count * len(kept))
            found = weighted_sums(backend, on_device[1], found, count * len(kept) * LINE_NODES)
            curves[key] = found.reshape(count, -1, *values)
        probes = across.T @ (down.T @ parent.probes[kept].swapaxes(1, 2)).swapaxes(1, 2)
        return curves, probes, least

    def _batches(self, parts: list[SourceRuptures], circle: Circle) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each batch's kind, part and rows. They are sorted on the CPU, so that every backend has the same ones."""
        kinds = []
        for part in parts:
            distances = part.ruptures.distances(circle.east_km, circle.north_km)[..., 0]
            kind = np.searchsorted(circle.radius_km * np.array([_NEAR_RADII, _CLOSE_RADII]), distances[RJB])
            kind += (kind > _NEAR) | (part.ruptures.magnitude >= _LARGE_MAGNITUDE)
            beyond_km = distances[RRUP] - self._study.reach_km
            kind[(kind >= _CLOSE) & (beyond_km >= -circle.radius_km)] = _AT_LIMIT
            kind[beyond_km > circle.radius_km + 1e-3] = -1
            if len(kind) < _FEW_RUPTURES:  # a batch of its own would cost more than it saves
                kind[kind == _FAR] = _CLOSE
                kind[kind == _NEAR_AND_LARGE] = _NEAR
            kinds.append(kind)
        for wanted in (_NEAR, _NEAR_AND_LARGE, _CLOSE, _FAR, _AT_LIMIT):
            for number, kind in enumerate(kinds):
                if (rows := np.flatnonzero(kind == wanted)).size:
                    yield wanted, number, rows

    def _sum(self, sites: SiteSet, batch: SourceRuptures) -> Sums:
        sums: Sums = {}
        for key, term, components in self._plan.terms(sites, batch):
            if (key, term.contribution) not in sums:
                sums[key, term.contribution] = self._sums[key].zeros(sites)
            self._sums[key].add(components, term.weight, sites, sums[key, term.contribution])
        return sums

    def _probe(self, sites: SiteSet, sums: Sums) -> tuple[np.ndarray, list[tuple[slice, np.ndarray]]]:
        """The mean's rates, [grounds, node rows, node columns, probes]; and each contribution's, with its probes."""
        shape = (len(sites) // BOX_NODES, LINE_NODES, LINE_NODES, -1)
        means, apart, start = [], [], 0
        for key, contributions in self._plan.contributions.items():
            found = {
                c: self._sums[key].probe(sites, own).reshape(shape)
                for (k, c), own in sums.items()
                if k == key
            }
            means.append(
                np.sum([contributions.mean_weights[c] * rates for c, rates in found.items()], axis=0)
            )
            columns = slice(start, start := start + means[-1].shape[-1])
            apart += [(columns, rates) for rates in found.values()]
        return np.concatenate(means, axis=-1), apart

    def _add_curves(self, sites: SiteSet, accepted: Sums, curves: dict[CurveKey, Array]) -> None:
        for (key, contribution), sums in accepted.items():
            if key not in curves:
                shape = len(self._plan.contributions[key]), len(sites), len(self._plan.ky_ladders[key])
                curves[key] = self._backend.xp.zeros((*shape, self._levels[key]), np.float32)
            self._sums[key].add_curves(sites, sums, curves[key][contribution])


def _is_rough(apart: list[tuple[slice, np.ndarray]], scale: np.ndarray, has_corners: bool) -> bool:
    """Whether any line of nodes, along or down the box, fails to resolve any contribution."""
    for axis in (1, 2):
        allowed = _ROUGHNESS * scale.min(axis=axis)
        if any(
            (roughness(rates.swapaxes(axis, 2), with_corners=has_corners) > allowed[..., columns]).any()
            for columns, rates in apart
        ):
            return True
    return False


def _bends(rates: np.ndarray, scale: np.ndarray, triples: np.ndarray) -> bool:
    """Whether any middle rung is far from what its neighbours give, as at the edge of a cut distribution."""
    if not triples.size:
        return False
    below, middle, above = triples
    roots = np.sqrt(np.sqrt(np.maximum(rates, 0)))
    error = np.abs(np.square(np.square((roots[below] + roots[above]) / 2)) - rates[middle])
    return bool((error > _RUNG_ERROR * scale[middle]).any())
