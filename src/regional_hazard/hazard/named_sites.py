"""Curves and disaggregation at the job's named sites, each at its exact place with the ground of its cell."""

from dataclasses import replace

import numpy as np

from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.errors import InputError
from regional_hazard.hazard.bins import DisaggregationBins
from regional_hazard.hazard.branch_statistics import by_model
from regional_hazard.hazard.cells import Cells, Tile
from regional_hazard.hazard.integration import Integrator, Quantity, Slopes, SourceRuptures, ruptures_near
from regional_hazard.hazard.logic_tree import weighted_mean
from regional_hazard.hazard.long_term import direct_curves, summarise
from regional_hazard.hazard.one_earthquake import OneEarthquake
from regional_hazard.hazard.site_shaking import MotionResiduals
from regional_hazard.hazard.study import Study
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


def site_results(study: Study, residuals: MotionResiduals, site: Site) -> SiteValues:
    cell = site_cell(study, site)
    if study.event:
        found = OneEarthquake(study, residuals).summarise(cell) if np.isfinite(cell.ky_g).any() else {}
        return {(name, (model,)): values[..., 0] for (name, model), values in found.items()}

    sources = ruptures_near(study, float(cell.east_km[0]), float(cell.north_km[0]), 0.0)
    shaking = Integrator(replace(study, models=[]), residuals, merged=False)
    curves: dict[Quantity, np.ndarray] = {}
    if study.mapped_shaking:
        curves |= direct_curves(replace(study, models=[]), shaking, cell, cell.has_site, sources)
    integrator = Integrator(replace(study, mapped_shaking={}), residuals, merged=False)
    results: SiteValues = {}
    if study.models and np.isfinite(cell.ky_g).any():
        levels, models = integrator.levels[0], range(len(study.models))
        parts = [_by_origin(study, integrator, model, cell, sources, levels.ln) for model in models]
        curves |= {model: totals for model, (totals, _) in enumerate(parts)}
        for number, origins in enumerate(_with_weighted(study, [origins for _, origins in parts])):
            results["disaggregation", (number,)] = origins[levels.wanted_columns]
        periods_yr = study.job.outputs.return_periods_yr
        for number, branches in enumerate(by_model(study.tree, [totals for totals, _ in parts])):
            at_cm = levels.at_return_periods(integrator.backend, branches.mean(), periods_yr)[:, 0]
            ln_cm = np.log(np.fmax(at_cm, 1e-30))
            by_bin = [
                _by_origin(study, integrator, m, cell, sources, ln_cm)[1]
                for m in models
                if number in (m, len(models))
            ]
            origins = by_bin[0] if number < len(models) else _with_weighted(study, by_bin)[-1]
            # Where nothing slides that often, there is no level to disaggregate.
            origins[~(at_cm > 0)] = np.nan
            results["return_period_disaggregation", (number,)] = origins
    integrator.levels |= shaking.levels
    return results | {
        (name, index): values[..., 0] for name, index, values in summarise(study, integrator, curves)
    }


def _with_weighted(study: Study, by_model: list[np.ndarray]) -> list[np.ndarray]:
    weights = study.tree.model_weights
    return by_model if weights is None else [*by_model, weighted_mean(by_model, weights)]


def _by_origin(
    study: Study,
    integrator: Integrator,
    model: int,
    cell: Cells,
    sources: list[SourceRuptures],
    ln_cm: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Rates rupture by rupture, summed by branch [..., 1, levels] and, on the mean, by bin [levels, ...]."""
    tree, bins, site = study.tree, DisaggregationBins.of(study), integrator.site_set(cell)
    variables = integrator.quadratures[model].variables
    ky_g = study.models[model].coverage.apply(cell.ky_g)
    totals = np.zeros((*tree.weights.shape, 1, len(ln_cm)))
    origins = np.zeros((*bins.shape, len(ln_cm)))
    for source in sources:
        alternatives = integrator.alternatives(variables, source.region)
        for group, reverse in integrator.groups(source.ruptures):
            for rows in np.array_split(group, -(-len(group) // _RUPTURES_AT_ONCE)):
                ruptures = source.ruptures.take(rows)
                distance_km = ruptures.distances(cell.east_km, cell.north_km)[RRUP, :, 0]
                index = bins.index(source.source[rows], ruptures.magnitude, distance_km)
                # Each rupture takes the place of a site, and so keeps a curve of its own.
                ground, slopes = (
                    np.repeat(cell.slope_terms(), len(rows), axis=1),
                    Slopes.of(ky_g.repeat(len(rows), axis=1)),
                )
                for blends, sums in integrator.gather(site, ruptures, source.region).of(variables):
                    rates = np.zeros((len(rows), len(ky_g), len(ln_cm)), np.float32)
                    integrator.integrate(
                        model, sums.reshape(len(rows), 1, -1), ground, reverse, slopes, ln_cm, rates
                    )
                    shares = np.outer(source.members, alternatives[blends])
                    totals[..., 0, :] += shares[:, :, None, None] * rates.sum(axis=0, dtype=float)
                    np.add.at(origins, index, np.einsum("smg,sm,rgl->rl", tree.weights, shares, rates))
    totals[:, :, np.isnan(ky_g[:, 0])] = np.nan
    return totals, np.moveaxis(origins, -1, 0) + (np.nan if np.isnan(ky_g).any() else 0)
