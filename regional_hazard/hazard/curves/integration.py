"""The annual rate at which a slope's displacement D exceeds each level d: the hazard integral.

    rate(D > d) = Σ_i rate_i ∫ P(D > d | a, M_i, ky) f_i(a) da

Rupture i has a magnitude M_i and an annual rate. f_i is the joint lognormal density of the intensity measures a
that it causes at the site, from the ground-motion models. P comes from the displacement model, for a critical
acceleration ky. A one-step model has no a: it gives P(D > d | M_i, R_i, ky) directly. Nothing is drawn at random,
so the curves have no sampling error. docs/methods.md gives the numerical steps.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.backends.cpu import aligned_floats
from regional_hazard.displacement.catalogue import is_reverse
from regional_hazard.earthquakes.ruptures import RRUP, Ruptures
from regional_hazard.hazard.curves.levels import CurveLevels
from regional_hazard.hazard.curves.quadrature import Method, Predictor, Quadrature
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.logic_tree import ModelAverage
from regional_hazard.hazard.study.models import Motion
from regional_hazard.hazard.study.site_shaking import MotionResiduals, SiteShaking
from regional_hazard.hazard.study.study import Study
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.truncation import Truncation

_PAIRS_PER_LAUNCH = 32_768
_NEAREST_KM = 0.01
_MAGNITUDE_BIN = 0.25
_RUPTURES_JOINED = 1 << 17

CurveKey = int | Measure
"""A displacement model by number, or a measure of shaking."""
ModelAverages = tuple[ModelAverage, ...]
"""The ground-motion models for each of some variables."""


@dataclass(frozen=True)
class SiteSlopes:
    """Site s has the critical accelerations from first[s] up to first[s + 1]. NaN gives a curve of NaN."""

    first: np.ndarray
    ky_g: np.ndarray

    @classmethod
    def of(cls, ky_g: np.ndarray) -> "SiteSlopes":
        """From [ground branches, sites]."""
        return cls(
            np.arange(ky_g.shape[1] + 1, dtype=np.int64) * len(ky_g), np.ascontiguousarray(ky_g.T).ravel()
        )


class Integrator:
    """Evaluates the hazard integral for every displacement model and mapped measure of a study.

    With `merged`, ruptures of similar magnitude and median shaking share one integral, which is faster and
    approximate. Named sites and single earthquakes are not merged.
    """

    def __init__(
        self, study: Study, residuals: MotionResiduals, *, merged: bool, shaking_scatters: bool = True
    ) -> None:
        self._study, self._residuals, self._merged = study, residuals, merged
        self.backend = CpuBackend()
        self.quadratures = [
            Quadrature.plan(model, study.truncation, shaking_scatters=shaking_scatters, merged=merged)
            for model in study.models
        ]
        # Truncation gives curves an edge, which coarse steps would blur.
        self.refinement = 1 if study.truncation.sigmas > 4 else 2 if study.truncation.sigmas >= 2 else 8
        self.levels: dict[CurveKey, CurveLevels] = dict.fromkeys(
            range(len(study.models)),
            CurveLevels.of_displacement(study.job.outputs.displacements_cm, self.refinement),
        )
        for measure, wanted in study.mapped_shaking.items():
            self.levels[measure] = CurveLevels.of_shaking(measure, wanted, self.refinement)
        self._table = self._tail_table() if merged and study.models else np.zeros(1, np.float32)

    def _tail_table(self) -> np.ndarray:
        rows, ln_levels = np.zeros(1, np.int64), self.levels[0].ln
        self.backend.launch("integration.tail_table_rows", 1, rows=rows)
        table = aligned_floats(rows[0], len(ln_levels))
        self.backend.launch(
            "integration.tail_table",
            table.size,
            thresholds=len(ln_levels),
            ln_thresholds=ln_levels,
            values=table,
        )
        return table

    def alternatives(self, variables: Sequence[Predictor], region: str) -> dict[ModelAverages, np.ndarray]:
        """Each distinct choice of ground-motion models, and its weight on each ground-motion branch."""
        branches = self._study.tree.motions
        found: dict[ModelAverages, np.ndarray] = {}
        for branch, mixtures in enumerate(branches):
            for weight, averages in mixtures[region]:
                choice = tuple(averages.get(motion.kind, ()) if motion else () for motion in variables)
                found.setdefault(choice, np.zeros(len(branches), np.float32))[branch] += weight
        return found

    def groups(self, ruptures: Ruptures) -> Iterator[tuple[np.ndarray, float]]:
        """The rows that may be integrated together, and whether they are reverse."""
        key = np.zeros(len(ruptures), np.int64)
        if any("mechanism" in model.model.uses for model in self._study.models):
            key += is_reverse(ruptures.rake_deg)
        if self._merged:
            key += 2 * np.floor(ruptures.magnitude / _MAGNITUDE_BIN + 1e-6).astype(np.int64)
        for value in np.unique(key):
            yield np.flatnonzero(key == value), float(value % 2)

    def gather(self, sites: "SiteSet", ruptures: Ruptures, region: str) -> "Gathered":
        """Evaluates the ground-motion models once, for every quantity."""
        count, components, shaking_curves = len(sites.cells), {}, {}
        mapped = [(Motion(measure),) for measure in self._study.mapped_shaking]
        # Merging would blur the edge of a truncated distribution.
        from_components = self._merged and self._study.truncation.sigmas == math.inf
        wanted = [quadrature.variables for quadrature in self.quadratures]
        if from_components:
            wanted += [alone for alone in mapped if alone not in [variables[:1] for variables in wanted]]
        for variables in dict.fromkeys(wanted):
            dimensions = len(variables) + 1  # magnitude is the last
            # The total rate, a sum for each mean, and one for each variance or covariance.
            size = 1 + dimensions + dimensions * (dimensions + 1) // 2
            per_site = self._bins(variables[0])[0] or len(ruptures)
            for averages in self.alternatives(variables, region):
                components[variables, averages] = np.zeros((count, per_site, size))
        for (motion,) in mapped:
            for averages in self.alternatives([motion], region):
                levels = len(self.levels[motion.measure].ln)
                shaking_curves[motion.measure, averages] = np.zeros((count, levels), np.float32)

        step = max(1, _PAIRS_PER_LAUNCH // count if self._merged else len(ruptures))
        for start in range(0, len(ruptures), step):
            some = ruptures.take(slice(start, start + step))
            self._add_ruptures(sites, some, components, {} if from_components else shaking_curves)
        if from_components:
            led_by = {
                (variables[0], averages[:1]): (len(variables), sums)
                for (variables, averages), sums in components.items()
            }
            for (measure, averages), curves in shaking_curves.items():
                (measures, sums), ln_levels = led_by[Motion(measure), averages], self.levels[measure].ln
                self.backend.launch(
                    "integration.component_rates",
                    curves.size,
                    sites=len(sums),
                    per_site=sums.shape[1],
                    stored=measures + 1,
                    sums=sums,
                    levels=len(ln_levels),
                    ln_levels=ln_levels,
                    curves=curves,
                )
        return Gathered(components, shaking_curves)

    def _bins(self, leading: Predictor) -> tuple[int, float, float]:
        """How many bins the leading variable's median falls in, the lowest one's edge, and their width."""
        low, high, width = (-3.0, 7.0, 0.25) if leading is None else (-8.0, 1.5, 0.25)
        if leading and leading.kind not in ("PGA", "SA"):
            low, high, width = (-14.0, 4.5, 0.45) if leading.kind == "Ia" else (-4.0, 6.5, 0.25)
        width /= max(self.refinement / 2, 1) if leading else 1
        return math.ceil((high - low) / width) * self._merged, low, width

    def _add_ruptures(
        self,
        sites: "SiteSet",
        ruptures: Ruptures,
        components: dict[tuple[tuple[Predictor, ...], ModelAverages], np.ndarray],
        shaking_curves: dict[tuple[Measure, ModelAverages], np.ndarray],
    ) -> None:
        study, launch = self._study, self.backend.launch
        located, distances = sites.shaking.locate(ruptures)
        rrup_km, known = distances[RRUP], {}
        scatter = 0.0 if study.truncation.medians_only else 1.0
        pairs = {
            "ruptures": len(ruptures),
            "sites": len(sites.cells),
            "rates": ruptures.annual_rate,
            "rrup_km": rrup_km,
            "reach_km": study.reach_km,
        }

        def moments(variable: Predictor, average: ModelAverage) -> np.ndarray:
            if (variable, average) not in known:
                if variable is None:
                    found = np.zeros((3, *rrup_km.shape), np.float32)
                    np.log(np.maximum(rrup_km, _NEAREST_KM), out=found[0])
                else:
                    found = sites.shaking.moments(variable, dict(average), located, distances)
                known[variable, average] = found
            return known[variable, average]

        magnitudes = ruptures.magnitude.astype(np.float32)
        for (variables, averages), sums in components.items():
            parts = [moments(*pair) for pair in zip(variables, averages, strict=True)]
            first, second, third = (parts * 3)[:3]  # any array stands for one that is not read
            bins, lowest, bin_width = self._bins(variables[0])
            launch(
                "integration.merge",
                rrup_km.size,
                **pairs,
                measures=len(parts),
                magnitudes=magnitudes,
                first=first,
                second=second,
                third=third,
                correlations=sites.correlations(variables),
                variance_scale=scatter,
                bins=bins,
                lowest=lowest,
                bin_width=bin_width,
                sums=sums,
            )
        truncation = Truncation() if study.truncation.medians_only else study.truncation
        for (measure, averages), curves in shaking_curves.items():
            ln_levels = self.levels[measure].ln
            launch(
                "integration.shaking_rates",
                rrup_km.size,
                **pairs,
                moments=moments(Motion(measure), averages[0]),
                sigma_scale=scatter,
                **truncation.tails,
                levels=len(ln_levels),
                ln_levels=ln_levels,
                curves=curves,
            )

    def integrate(
        self,
        model: int,
        sums: np.ndarray,
        ground: np.ndarray,
        reverse: float,
        slopes: SiteSlopes,
        ln_thresholds: np.ndarray,
        curves: np.ndarray,
    ) -> None:
        """Adds to `curves` [slopes, thresholds]. `ln_thresholds` may have a row for each slope."""
        quadrature = self.quadratures[model]
        method = Method.FROM_TABLE if self._merged else Method.EXACTLY
        count = ln_thresholds.shape[-1]
        self.backend.launch(
            "integration.integrate",
            curves.size,
            **quadrature.arguments,
            method=int(Method.CROSSINGS if quadrature.without_scatter else method),
            table=self._table,
            sites=len(sums),
            per_site=sums.shape[1],
            sums=sums,
            ground=ground,
            reverse=reverse,
            first_slope=slopes.first,
            ky_g=slopes.ky_g,
            thresholds=count,
            threshold_stride=count * (ln_thresholds.ndim - 1),
            ln_thresholds=ln_thresholds,
            curves=curves,
        )

    def site_set(self, cells: Cells) -> "SiteSet":
        return SiteSet(cells, SiteShaking(self._study, self.backend, cells), self._residuals)

    def curves(
        self, cells: Cells, slopes: Sequence[SiteSlopes], sources: Iterable["SourceRuptures"]
    ) -> dict[CurveKey, np.ndarray]:
        """Annual rates [source branches, ground-motion branches, slopes or sites, levels]."""
        sites, ground, branches = (
            self.site_set(cells),
            cells.slope_terms(),
            self._study.tree.weights.shape[:2],
        )
        rows = {q: len(slopes[q].ky_g) if isinstance(q, int) else len(cells) for q in self.levels}
        totals = {q: np.zeros((*branches, rows[q], len(self.levels[q].ln)), np.float32) for q in self.levels}
        for source in sources:
            found: dict[tuple[CurveKey, ModelAverages], np.ndarray] = {}
            for group, reverse in self.groups(source.ruptures):
                gathered = self.gather(sites, source.ruptures.take(group), source.region)
                for key, shaking_curves in gathered.shaking_curves.items():
                    found[key] = found.get(key, 0) + shaking_curves
                for model, quadrature in enumerate(self.quadratures):
                    for averages, sums in gathered.of(quadrature.variables):
                        if (model, averages) not in found:
                            found[model, averages] = np.zeros(totals[model].shape[2:], np.float32)
                        ln_levels = self.levels[model].ln
                        self.integrate(
                            model, sums, ground, reverse, slopes[model], ln_levels, found[model, averages]
                        )
            for (quantity, averages), part in found.items():
                variables = (
                    self.quadratures[quantity].variables if isinstance(quantity, int) else [Motion(quantity)]
                )
                weights = self.alternatives(variables, source.region)[averages]
                for branch in np.flatnonzero(source.members):
                    for motion in np.flatnonzero(weights):
                        totals[quantity][branch, motion] += weights[motion] * part
        for model, slope in enumerate(slopes):
            totals[model][:, :, np.isnan(slope.ky_g)] = np.nan
        return totals


class SiteSet:
    def __init__(self, cells: Cells, shaking: SiteShaking, residuals: MotionResiduals) -> None:
        self.cells, self.shaking, self._residuals = cells, shaking, residuals
        self._correlations: dict[tuple[Predictor, ...], np.ndarray] = {}

    def correlations(self, variables: tuple[Predictor, ...]) -> np.ndarray:
        if variables not in self._correlations:
            motions = [motion for motion in variables if motion]
            self._correlations[variables] = self._residuals.correlations(motions, self.cells)
        return self._correlations[variables]


@dataclass(frozen=True)
class Gathered:
    components: dict[tuple[tuple[Predictor, ...], ModelAverages], np.ndarray]
    """[sites, bins or ruptures, sums], as in kernels/cpu/integration/components.h."""
    shaking_curves: dict[tuple[Measure, ModelAverages], np.ndarray]

    def of(self, variables: tuple[Predictor, ...]) -> list[tuple[ModelAverages, np.ndarray]]:
        return [(averages, sums) for (key, averages), sums in self.components.items() if key == variables]


@dataclass(frozen=True)
class SourceRuptures:
    """The ruptures of sources that share a tectonic region and the same source branches."""

    region: str
    members: np.ndarray
    ruptures: Ruptures
    source: np.ndarray
    """For each rupture."""


def ruptures_near(
    study: Study, east_km: float, north_km: float, radius_km: float
) -> Iterator[SourceRuptures]:
    """Each source is cut as finely as its distance from this circle calls for. A few sources come at a time."""
    alike: dict[tuple[str, bytes], dict[int, Ruptures]] = {}
    held = 0
    for number, source in enumerate(study.sources):
        if len(ruptures := source.discretise(east_km, north_km, radius_km, study.reach_km)):
            members = study.tree.membership[:, number].tobytes()
            alike.setdefault((source.tectonic_region, members), {})[number] = ruptures
            held += len(ruptures)
        if held > _RUPTURES_JOINED or number == len(study.sources) - 1:
            for (region, members), sets in alike.items():
                yield SourceRuptures(
                    region,
                    np.frombuffer(members, bool),
                    Ruptures.concatenate(list(sets.values())),
                    np.repeat(list(sets), [len(ruptures) for ruptures in sets.values()]),
                )
            alike, held = {}, 0
