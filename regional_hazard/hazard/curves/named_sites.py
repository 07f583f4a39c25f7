"""Curves and disaggregation at the job's named sites, each at its exact place with the ground of its cell.

Disaggregation splits the sum over ruptures in the hazard integral by source, magnitude and distance:

    rate(D > d, bin) = Σ_{i in bin} rate_i P(D > d | rupture i)

so the bins add up to the curve.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.earthquakes.source import Circle
from regional_hazard.errors import InputError
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.components import (
    SITE_GROUP,
    Components,
    ShakingChoice,
    SiteSet,
)
from regional_hazard.hazard.curves.contributions import alternatives
from regional_hazard.hazard.curves.integrands import CurveKey, Integrand, Integrands
from regional_hazard.hazard.curves.one_earthquake import OneEarthquake
from regional_hazard.hazard.curves.runs import counts_as_reverse
from regional_hazard.hazard.curves.source_ruptures import SourceCutter, SourceRuptures
from regional_hazard.hazard.curves.summary import Summariser
from regional_hazard.hazard.study.bins import Disaggregation, DisaggregationBins
from regional_hazard.hazard.study.cells import Cells, Tile
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.outputs import Site

_RUPTURES_AT_ONCE = 8192

SiteValues = dict[tuple[str, tuple[int, ...]], np.ndarray]
"""By variable and index along its model axis."""


def site_place(study: Study, site: Site) -> tuple[int, int]:
    """The row and column of its cell."""
    x, y = site.location
    try:
        row, col = (int(index) for index in study.grid.locate(site.crs, x, y))
    except InputError as error:
        raise InputError(f"outputs.sites '{site.name}': {error}") from None
    if not (0 <= row < study.grid.shape[0] and 0 <= col < study.grid.shape[1]):
        hint = "; is it longitude first?" if site.crs == "EPSG:4326" else ""
        raise InputError(f"outputs.sites '{site.name}': ({x:g}, {y:g}) is outside the grid{hint}")
    return row, col


def site_cell(study: Study, site: Site, backend: Backend | None = None) -> Cells:
    (row, col), (x, y) = site_place(study, site), site.location
    cell = Tile.read(study, (slice(row, row + 1), slice(col, col + 1)), backend).cells.flat()
    east, north = (np.array(axis, np.float32, ndmin=1) for axis in study.grid.frame.from_crs(site.crs, x, y))
    return replace(cell, east_km=east, north_km=north)


class NamedSites:
    def __init__(self, study: Study, residuals: MotionResiduals, backend: Backend) -> None:
        self._bins, self._residuals, self._backend = DisaggregationBins.of(study), residuals, backend
        self._study = study = replace(study, sources=[self._bins.aligned(source) for source in study.sources])
        self._cutter, self._integrands = SourceCutter(study), Integrands.of(study, backend, merged=False)
        self._summariser = Summariser(study, backend, self._integrands)

    def results(self, site: Site) -> tuple[SiteValues, dict[str, Disaggregation]]:
        study = self._study
        cell = site_cell(study, site, self._backend)
        if study.event:
            earthquake = OneEarthquake(study, self._residuals, self._backend)
            found = earthquake.summarise(cell) if cell.has_ground.any() else {}
            return {(name, (model,)): values[..., 0] for (name, model), values in found.items()}, {}

        curves, disaggregations = self._of_shaking(cell), {}
        if study.models:
            levels = self._integrands.sliding[0].levels
            by_branch, by_bin = self._by_origin(cell, [levels.ln] * len(study.models), levels.wanted_columns)
            curves |= dict(enumerate(by_branch))
            weights = study.tree.model_weights
            disaggregations[outputs.SITE_DISAGGREGATION.name] = by_bin.with_weighted(
                weights, slice(None), slice(None)
            )
        on_device = {
            key: self._backend.to_device(np.asarray(own, np.float32).reshape(-1, *own.shape[2:]))
            for key, own in curves.items()
        }
        values = {
            (name, index): found[..., 0] for name, index, found in self._summariser.summarise(cell, on_device)
        }
        if study.models:
            at_cm = [
                values[outputs.RETURN_PERIOD_DISPLACEMENT.name, (m,)] for m in range(len(study.model_names))
            ]
            disaggregations[outputs.SITE_RETURN_PERIOD_DISAGGREGATION.name] = self._at_return_periods(
                cell, np.array(at_cm)
            )
        return values, disaggregations

    def _few_at_a_time(self, cell: Cells) -> Iterator[SourceRuptures]:
        """Those that are felt, and that are all reverse or all not where a model tells them apart."""
        for load in self._cutter.loads(Circle(float(cell.east_km[0]), float(cell.north_km[0]), 0.0)):
            for part in load:
                rrup_km = part.ruptures.distances(cell.east_km, cell.north_km)[RRUP, :, 0]
                felt = np.flatnonzero(rrup_km <= np.float32(self._study.reach_km))
                reverse = counts_as_reverse(self._study, part.ruptures)[felt]
                for rows in (felt[reverse], felt[~reverse]):
                    for start in range(0, len(rows), _RUPTURES_AT_ONCE):
                        yield part.take(rows[start : start + _RUPTURES_AT_ONCE])

    def _of_shaking(self, cell: Cells) -> dict[CurveKey, np.ndarray]:
        """[source and ground-motion branches, 1, 1, levels]"""
        study, backend, measures = self._study, self._backend, list(self._study.mapped_shaking)
        shaking = [self._integrands.by_key[measure] for measure in measures]
        curves = [np.zeros((*study.tree.weights.shape[:2], 1, 1, len(own.levels.ln))) for own in shaking]
        site = SiteSet(study, self._residuals, backend, cell)
        for part in self._few_at_a_time(cell) if measures and cell.has_site.any() else ():
            for number, shares, components in self._terms(site, part, shaking):
                rates = self._by_rupture(site, components, shaking[number], np.ones(1), None)
                curves[number][:, :, 0] += shares[:, :, None, None] * rates.sum(axis=0, dtype=float)
        return dict(zip(measures, curves, strict=True))

    def _terms(
        self, site: SiteSet, part: SourceRuptures, integrands: Sequence[Integrand]
    ) -> list[tuple[int, np.ndarray, list[Components]]]:
        """For each integrand, by number, and choice of its models: the weight on each branch, and the components."""
        tree, sources = self._study.tree, part.sources
        wanted = [
            (number, np.outer(sources.members, weights), ShakingChoice(own.predictors, averages))
            for number, own in enumerate(integrands)
            for averages, weights in alternatives(tree, own.predictors, sources.region).items()
        ]
        found: dict[ShakingChoice, list[Components]] = {choice: [] for _, _, choice in wanted}
        for choice, components in site.components(part.ruptures, found):
            found[choice].append(components)
        return [(number, shares, found[choice]) for number, shares, choice in wanted]

    def _by_rupture(
        self,
        site: SiteSet,
        components: list[Components],
        integrand: Integrand,
        ky_g: np.ndarray,
        ln_cm: np.ndarray | None,
    ) -> np.ndarray:
        """[ruptures, slopes, levels]. Each rupture takes the place of a site, and so keeps a curve of its own."""
        backend, xp, found = self._backend, self._backend.xp, []
        levels = {} if ln_cm is None else {"ln_cm": backend.to_device(np.asarray(ln_cm, np.float32))}
        count = len(integrand.levels.ln if ln_cm is None else ln_cm)
        for together in components:
            runs, _, fields, _ = together.values.shape
            values = xp.zeros((1, 1, fields, runs + -runs % SITE_GROUP), np.float32)
            values[0, 0, :, :runs] = together.values[:, 0, :, 0].T
            apart = Components(
                values, xp.ones((1, values.shape[-1]), np.int32), together.reverse[:1], together.variables
            )
            ground = backend.to_device(site.slope_terms[:, :1].repeat(apart.sites, axis=1))
            rates = xp.zeros((apart.sites, len(ky_g), count), np.float32)
            integrand.add(
                apart, 1.0, ground, backend.to_device(np.asarray(ky_g, np.float32)), rates, **levels
            )
            found.append(backend.to_host(rates)[:runs])
        return np.concatenate(found)

    def _at_return_periods(self, cell: Cells, at_cm: np.ndarray) -> Disaggregation:
        """`at_cm` is [models, periods]. Each model is integrated at its own levels, and then at the weighted ones."""
        models, periods = len(self._study.models), at_cm.shape[1]
        ln_cm = np.log(np.fmax(at_cm, 1e-30))
        _, by_bin = self._by_origin(
            cell, [np.append(own, ln_cm[models:]) for own in ln_cm[:models]], slice(None)
        )
        found = by_bin.with_weighted(self._study.tree.model_weights, slice(periods), slice(periods, None))
        # Where nothing slides that often, there is no level to disaggregate.
        return replace(found, known=found.known & (at_cm > 0))

    def _by_origin(
        self, cell: Cells, ln_cm: list[np.ndarray], kept: slice
    ) -> tuple[np.ndarray, Disaggregation]:
        """Each model's rates at its own levels, rupture by rupture.

        They are summed by branch, [models, branches, 1, levels], and those of the `kept` levels by bin, on the mean.
        """
        study, tree = self._study, self._study.tree
        site, levels = SiteSet(study, self._residuals, self._backend, cell), len(ln_cm[0])
        by_branch = np.zeros((len(study.models), *tree.weights.shape, 1, levels))
        kept_shape = (len(study.models), len(ln_cm[0][kept]))
        filled, by_bin = [np.zeros(0, np.int64)], [np.zeros((0, *kept_shape))]
        for part in self._few_at_a_time(cell) if cell.has_ground.any() else ():
            ruptures = part.ruptures
            distance_km = ruptures.distances(cell.east_km, cell.north_km)[RRUP, :, 0]
            origins = self._bins.index(part.source, ruptures.magnitude, distance_km)
            bins, bin_of_rupture = np.unique(
                np.ravel_multi_index(origins, self._bins.shape), return_inverse=True
            )
            filled.append(bins)
            by_bin.append(np.zeros((len(bins), *kept_shape)))
            for model, shares, components in self._terms(site, part, self._integrands.sliding):
                sliding = self._integrands.sliding[model]
                ky_g = sliding.critical_accelerations(cell)[:, 0]
                rates = self._by_rupture(site, components, sliding, ky_g, ln_cm[model])
                if cell.failed is not None:
                    rates[:, cell.failed[:, 0]] = ruptures.annual_rate[:, None, None]
                by_branch[model, ..., 0, :] += shares[:, :, None, None] * rates.sum(axis=0, dtype=float)
                mean = np.einsum("smg,sm,rgl->rl", tree.weights, shares, rates[..., kept])
                np.add.at(by_bin[-1][:, model], bin_of_rupture, mean)
        has_result = np.array([cell.has_result(entry.ky_range)[:, 0] for entry in study.models])
        by_branch += np.where(has_result, 0, np.nan)[:, None, None, :, None, None]
        known = np.broadcast_to(has_result.all(axis=1, keepdims=True), kept_shape)
        return by_branch, Disaggregation.of(self._bins, np.concatenate(filled), np.concatenate(by_bin), known)
