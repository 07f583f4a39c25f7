"""Displacement curves from a table of shaking rates and one matrix product.

For a model with ln D = f(a, ky) + s + σ(a, ky) ε, in which the shift s sums the terms that are linear,

    H(ky, d) = Σ_jk T_jk K_jk(ky, d)

T holds the rates of ln a and s on a lattice, and K is the plain integral for a component at each entry.
docs/cell-curves.md explains the variances that each lends the other, and kernels/integration/rate_table.h fills T.
"""

import math
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.bounded_cache import BoundedCache
from regional_hazard.hazard.curves.boxes import BOX_NODES
from regional_hazard.hazard.curves.components import SITE_GROUP, Components, SiteSet, field_count
from regional_hazard.hazard.curves.integrands import Sliding
from regional_hazard.hazard.curves.ky_ladder import KyLadder
from regional_hazard.hazard.curves.products import weighted_sums
from regional_hazard.hazard.curves.quadrature import MAX_VARIABLES, Probe, Quadrature
from regional_hazard.hazard.curves.steps import Steps
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.models import JobModel
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.shaking.truncation import Truncation

CACHE_BYTES = 192 << 20
_LENT_SIGMA = 0.18
_LEAST_SIGMA = 0.18
_SIGMAS_PER_COLUMN = 0.9
_LARGEST_CORRELATION = 0.92
_LEAST_SIGMAS_OF_VECTORS = 2.4
"""At a nearer cut, the other measures change too fast along the first one's edge for the rows to follow."""
# The logarithms that a table spans: from what moves no slope to five sigmas above any median.
_LN_RANGES = {
    "PGA": (-11.0, 4.5),
    "SA": (-13.0, 6.0),
    "PGV": (-7.0, 9.0),
    "Ia": (-17.0, 9.0),
    "Tm": (-5.0, 3.5),
    "D595": (-3.0, 8.0),
}


@dataclass(frozen=True)
class TableAxes:
    rows: np.ndarray
    columns: np.ndarray
    row_variance: float
    column_variance: float

    @classmethod
    def of(
        cls, study: Study, residuals: MotionResiduals, entry: JobModel, grounds: Cells
    ) -> "TableAxes | None":
        """None for a model that does not have the form. `grounds` has a cell for each that the grid may hold."""
        model, truncation = entry.model, study.truncation
        linear = {*model.needs[1:], *(model.uses & {"magnitude"})} <= set(model.linear_in)
        if (
            model.one_step
            or model.draws_record
            or not linear
            or model.uses & {"distance", "mechanism", "vs30"}
        ):
            return None
        if len(model.needs) > 1 and (
            truncation.sigmas < _LEAST_SIGMAS_OF_VECTORS
            or np.abs(residuals.correlations(entry.motions, grounds)).max() > _LARGEST_CORRELATION
        ):
            return None
        probes = [Probe(entry, *terms) for terms in np.unique(grounds.slope_terms()[:2], axis=1).T]
        if (sigma := min(probe.least_sigma for probe in probes)) < _LEAST_SIGMA:
            return None
        magnitudes = study.magnitudes()
        ranges = [
            *(_LN_RANGES[motion.kind] for motion in entry.motions[1:]),
            (magnitudes.min(), magnitudes.max()),
        ]
        # [grounds, variables, the two ends]
        terms = np.array([probe.shift_slopes for probe in probes])[..., None] * ranges
        rows = np.arange(*_LN_RANGES[entry.motions[0].kind], Steps.of(truncation).table_row)
        row_variance = 0.0 if truncation.cuts else _LENT_SIGMA**2
        if not terms.any():
            return cls(rows, np.zeros(1), row_variance, 0.0)
        step, margin = _SIGMAS_PER_COLUMN * sigma, 3 * sigma
        low, high = terms.min(axis=2).sum(axis=1).min(), terms.max(axis=2).sum(axis=1).max()
        return cls(rows, np.arange(low - margin, high + margin + step, step), row_variance, sigma**2 / 2)

    @property
    def entries(self) -> int:
        return len(self.rows) * len(self.columns)


@dataclass(frozen=True)
class _DisplacementTable:
    """K for one period and depth ratio."""

    shift_slopes: np.ndarray
    whole: Array
    probed: Array


class RateTable:
    """Sums at nodes that are tables of rates, [grounds, entries, nodes]."""

    def __init__(
        self, study: Study, backend: Backend, sliding: Sliding, ladder: KyLadder, axes: TableAxes
    ) -> None:
        self._backend, self._ladder, self._axes, self._entry = backend, ladder, axes, sliding.entry
        self._truncation = study.truncation
        uncut = Quadrature.plan(sliding.entry, Truncation(), shaking_scatters=True, merged=False)
        self._plain = Sliding(backend, sliding.entry, uncut, sliding.levels)
        self._tables: BoundedCache[_DisplacementTable] = BoundedCache(CACHE_BYTES // len(study.models))
        self._by_sites: WeakKeyDictionary[SiteSet, tuple[list[_DisplacementTable], Array]] = (
            WeakKeyDictionary()
        )
        rule = sliding.quadrature.arguments
        self._arguments = {
            "dimensions": rule["dimensions"],
            "order": backend.to_device(rule["order"]),
            "points": rule["dimensions"] - rule["linear"] - 1,
            "others": rule["others"],
            "other_points": backend.to_device(rule["other_points"]),
            "rows": len(axes.rows),
            "columns": len(axes.columns),
            "first_row": float(axes.rows[0]),
            "row_step": float(axes.rows[1] - axes.rows[0]),
            "first_column": float(axes.columns[0]),
            "column_step": float(np.ptp(axes.columns[:2])) or 1.0,
            "row_variance": axes.row_variance,
            "column_variance": axes.column_variance,
            "sigmas": min(study.truncation.sigmas, 100.0),
            **study.truncation.tails,
        }

    def zeros(self, sites: SiteSet) -> Array:
        return self._backend.xp.zeros((len(sites) // BOX_NODES, self._axes.entries, BOX_NODES), np.float32)

    def add(self, components: Components, weight: float, sites: SiteSet, sums: Array) -> None:
        self._backend.launch(
            "integration.spread",
            len(self._axes.rows) * len(sites),
            **components.arguments,
            weight=weight,
            **self._arguments,
            shift_slopes=self._at(sites)[1],
            rates=sums,
        )

    def probe(self, sites: SiteSet, sums: Array) -> np.ndarray:
        tables = self._at(sites)[0]
        rates = self._backend.xp.zeros((len(tables), BOX_NODES, tables[0].probed.shape[1]), np.float32)
        for ground, table in enumerate(tables):
            weighted_sums(self._backend, sums[ground], table.probed, add_to=rates[ground])
        return self._backend.to_host(rates).reshape(len(sites), -1)

    def add_curves(self, sites: SiteSet, sums: Array, curves: Array) -> None:
        for ground, table in enumerate(self._at(sites)[0]):
            own = curves[ground * BOX_NODES : (ground + 1) * BOX_NODES]
            weighted_sums(self._backend, sums[ground], table.whole, add_to=own)

    def _at(self, sites: SiteSet) -> tuple[list[_DisplacementTable], Array]:
        """The table for each ground, and the shift's slopes at each site."""
        if sites not in self._by_sites:
            uses = [key in self._entry.model.uses for key in ("period_s", "depth_ratio")]
            masses = map(tuple, (sites.slope_terms[:2, ::BOX_NODES].T * uses).tolist())
            tables = [self._tables.get(mass, partial(self._tabulate, *mass)) for mass in masses]
            slopes = np.zeros((MAX_VARIABLES, len(tables), BOX_NODES), np.float32)
            for ground, table in enumerate(tables):
                slopes[1 : 1 + len(table.shift_slopes), ground] = table.shift_slopes[:, None]
            self._by_sites[sites] = tables, self._backend.to_device(slopes)
        return self._by_sites[sites]

    def _tabulate(self, period_s: float, depth_ratio: float) -> tuple[_DisplacementTable, int]:
        backend, xp, axes = self._backend, self._backend.xp, self._axes
        slopes = Probe(self._entry, period_s, depth_ratio).shift_slopes
        sites, variables = axes.entries + -axes.entries % SITE_GROUP, len(slopes) + 1
        # One linear variable carries the whole shift, and the others are 0.
        values, carrier = np.zeros((1, 1, field_count(variables), sites), np.float32), np.abs(slopes).argmax()
        fields = values[0, 0, :, : axes.entries]
        fields[0], fields[1] = 1, axes.rows.repeat(len(axes.columns))
        fields[2 + carrier] = np.tile(axes.columns, len(axes.rows)) / (slopes[carrier] or math.inf)
        ground = backend.to_device(
            np.asarray([[period_s], [depth_ratio], [0]], np.float32).repeat(sites, axis=1)
        )
        smoothing = (self._arguments["row_step"] / 2) ** 2
        parts = (
            [(2.0, smoothing), (-1.0, 2 * smoothing)] if self._truncation.cuts else [(1.0, axes.row_variance)]
        )
        ky_g, levels = backend.to_device(self._ladder.ky_g), len(self._plain.levels.ln)
        whole = xp.zeros((sites, len(ky_g), levels), np.float32)
        for weight, variance in parts:
            fields[1 + variables] = variance
            components = Components(
                backend.to_device(values), xp.ones((1, sites), np.int32), xp.zeros(1, np.float32), variables
            )
            self._plain.add(components, weight, ground, ky_g, whole, lent_variance=axes.column_variance)
        # Products with these would be subnormal numbers, which are slow.
        whole = (whole * (np.abs(whole) > 1e-12))[: axes.entries]
        columns = backend.to_device(self._ladder.probed_columns(levels, self._plain.levels.probed))
        probed = xp.ascontiguousarray(whole.reshape(axes.entries, -1)[:, columns])
        used = slopes[: self._arguments["dimensions"] - 1]
        return _DisplacementTable(used, whole, probed), whole.nbytes + probed.nbytes
