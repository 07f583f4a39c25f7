"""Curves and disaggregation at the job's named sites, each at its exact place with the ground of its cell.

Disaggregation splits the sum over ruptures in the hazard integral by source, magnitude and distance:

    rate(D > d, bin) = Σ_{i in bin} rate_i P(D > d | rupture i)

so the bins add up to the curve.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.errors import InputError
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.integration import (
    CurveKey,
    Integrator,
    SiteSlopes,
    SourceRuptures,
    ruptures_near,
)
from regional_hazard.hazard.curves.long_term import direct_curves, summarise
from regional_hazard.hazard.curves.one_earthquake import OneEarthquake
from regional_hazard.hazard.study.bins import Disaggregation, DisaggregationBins
from regional_hazard.hazard.study.cells import Cells, Tile
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.outputs import Site

_RUPTURES_AT_ONCE = 8192

SiteValues = dict[tuple[str, tuple[int, ...]], np.ndarray]
"""By variable and index along its model axis."""


def site_cell(study: Study, site: Site) -> Cells:
    x, y = site.location
    try:
        row, col = (int(index) for index in study.grid.locate(site.crs, x, y))
    except InputError as error:
        raise InputError(f"outputs.sites '{site.name}': {error}") from None
    if not (0 <= row < study.grid.shape[0] and 0 <= col < study.grid.shape[1]):
        hint = "; is it longitude first?" if site.crs == "EPSG:4326" else ""
        raise InputError(f"outputs.sites '{site.name}': ({x:g}, {y:g}) is outside the grid{hint}")
    cell = Tile.read(study, (slice(row, row + 1), slice(col, col + 1))).cells.flat()
    east, north = (np.array(axis, np.float32, ndmin=1) for axis in study.grid.frame.from_crs(site.crs, x, y))
    return replace(cell, east_km=east, north_km=north)


class NamedSites:
    def __init__(self, study: Study, residuals: MotionResiduals) -> None:
        self._bins, self._residuals = DisaggregationBins.of(study), residuals
        self._study = replace(study, sources=[self._bins.aligned(source) for source in study.sources])
        self._shaking = Integrator(replace(study, models=[]), residuals, merged=False)
        self._sliding = Integrator(replace(study, mapped_shaking={}), residuals, merged=False)

    def results(self, site: Site) -> tuple[SiteValues, dict[str, Disaggregation]]:
        study = self._study
        cell = site_cell(study, site)
        if study.event:
            found = OneEarthquake(study, self._residuals).summarise(cell) if cell.has_ground.any() else {}
            return {(name, (model,)): values[..., 0] for (name, model), values in found.items()}, {}

        curves: dict[CurveKey, np.ndarray] = {}
        disaggregations = {}
        if study.mapped_shaking:
            shaken = replace(study, models=[])
            curves |= direct_curves(shaken, self._shaking, cell, cell.has_site, self._ruptures(cell))
        if study.models:
            curve_levels = self._sliding.levels[0]
            by_branch, by_bin = self._by_origin(
                cell, [curve_levels.ln] * len(study.models), curve_levels.wanted_columns
            )
            curves |= dict(enumerate(by_branch))
            weights = study.tree.model_weights
            disaggregations[outputs.SITE_DISAGGREGATION.name] = by_bin.with_weighted(
                weights, slice(None), slice(None)
            )
        levels = self._shaking.levels | self._sliding.levels
        values = {
            (name, index): found[..., 0] for name, index, found in summarise(study, levels, cell, curves)
        }
        if study.models:
            at_cm = [
                values[outputs.RETURN_PERIOD_DISPLACEMENT.name, (m,)] for m in range(len(study.model_names))
            ]
            disaggregations[outputs.SITE_RETURN_PERIOD_DISAGGREGATION.name] = self._at_return_periods(
                cell, np.array(at_cm)
            )
        return values, disaggregations

    def _ruptures(self, cell: Cells) -> Iterator[SourceRuptures]:
        return ruptures_near(self._study, float(cell.east_km[0]), float(cell.north_km[0]), 0.0)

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
        study, tree, integrator = self._study, self._study.tree, self._sliding
        site, levels = integrator.site_set(cell), len(ln_cm[0])
        by_branch = np.zeros((len(study.models), *tree.weights.shape, 1, levels))
        kept_shape = (len(study.models), len(ln_cm[0][kept]))
        filled, by_bin = [np.zeros(0, np.int64)], [np.zeros((0, *kept_shape))]
        for source, rows, reverse in self._few_at_a_time(cell) if cell.has_ground.any() else ():
            ruptures = source.ruptures.take(rows)
            gathered = integrator.gather(site, ruptures, source.region)
            distance_km = ruptures.distances(cell.east_km, cell.north_km)[RRUP, :, 0]
            origins = self._bins.index(source.source[rows], ruptures.magnitude, distance_km)
            bins, bin_of_rupture = np.unique(
                np.ravel_multi_index(origins, self._bins.shape), return_inverse=True
            )
            filled.append(bins)
            by_bin.append(np.zeros((len(bins), *kept_shape)))
            # Each rupture takes the place of a site, and so keeps a curve of its own.
            ground = np.repeat(cell.slope_terms(), len(rows), axis=1)
            for model, entry in enumerate(study.models):
                variables = integrator.quadratures[model].variables
                slopes = SiteSlopes.of(entry.ky_range.apply(cell.ky_g).repeat(len(rows), axis=1))
                for averages, sums in gathered.of(variables):
                    rates = np.zeros((len(rows), len(cell.ky_g), levels), np.float32)
                    sums_apart = sums.reshape(len(rows), 1, -1)
                    integrator.integrate(model, sums_apart, ground, reverse, slopes, ln_cm[model], rates)
                    if cell.failed is not None:
                        felt = ruptures.annual_rate * (distance_km <= study.reach_km)
                        rates[:, cell.failed[:, 0]] = felt[:, None, None]
                    shares = np.outer(
                        source.members, integrator.alternatives(variables, source.region)[averages]
                    )
                    by_branch[model, ..., 0, :] += shares[:, :, None, None] * rates.sum(axis=0, dtype=float)
                    mean = np.einsum("smg,sm,rgl->rl", tree.weights, shares, rates[..., kept])
                    np.add.at(by_bin[-1][:, model], bin_of_rupture, mean)
        has_result = np.array([cell.has_result(entry.ky_range)[:, 0] for entry in study.models])
        by_branch += np.where(has_result, 0, np.nan)[:, None, None, :, None, None]
        known = np.broadcast_to(has_result.all(axis=1, keepdims=True), kept_shape)
        return by_branch, Disaggregation.of(self._bins, np.concatenate(filled), np.concatenate(by_bin), known)

    def _few_at_a_time(self, cell: Cells) -> Iterator[tuple[SourceRuptures, np.ndarray, float]]:
        """The rows of ruptures that may be integrated together, and whether they are reverse."""
        for source in self._ruptures(cell):
            for group, reverse in self._sliding.groups(source.ruptures):
                for rows in np.array_split(group, -(-len(group) // _RUPTURES_AT_ONCE)):
                    yield source, rows, reverse
