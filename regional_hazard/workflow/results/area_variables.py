"""The variables of a store that are not maps."""

import numpy as np

from regional_hazard.hazard import outputs
from regional_hazard.hazard.output_forms import Scope
from regional_hazard.hazard.simulation.area_curves import AreaCurves, maps_per_row
from regional_hazard.hazard.simulation.exceedance_sums import WEIGHT_UNIT, ExceedanceSums
from regional_hazard.hazard.simulation.simulator import SimulationPlan
from regional_hazard.hazard.study.grid_summary import GridSummary, ky_range_numbers
from regional_hazard.hazard.study.logic_tree import weighted_mean
from regional_hazard.hazard.study.study import Study
from regional_hazard.slopes.crs import reproject


def area_values(
    plan: SimulationPlan, grid_summary: GridSummary, exceedances: ExceedanceSums
) -> dict[str, np.ndarray]:
    study, curves = plan.study, AreaCurves.estimate(plan, exceedances)
    exceedance = outputs.AREA_EXCEEDANCE_PROBABILITY if study.event else outputs.AREA_EXCEEDANCE_RATE
    mean = outputs.MEAN_AREA_RATIO if study.event else outputs.ANNUAL_AREA_RATIO
    valid_km2 = np.full(curves.exceedance.shape[:2], np.nan)
    valid_km2[: len(study.models)] = grid_summary.covered_dm2[ky_range_numbers(study)] * 1e-8
    unstable_shares = grid_summary.unstable_shares(study)
    if (weights := study.tree.model_weights) is not None:
        unstable_shares = np.vstack([unstable_shares, weighted_mean(unstable_shares, weights)])
    computed = {
        exceedance.name: curves.exceedance,
        exceedance.error_name: curves.error,
        exceedance.fractile_name: curves.fractiles,
        mean.name: curves.mean_ratio,
        mean.error_name: curves.mean_ratio_error,
        outputs.PERCENTILE_AREA_RATIO.name: curves.percentile_ratio,
        outputs.VALID_AREA.name: valid_km2,
        outputs.UNSTABLE_SHARE.name: unstable_shares,
    }
    # Each is [models, zones, ...], and zone 0 is the whole region.
    by_zone = {name: array for name, array in computed.items() if array is not None}
    outputs.require_declared(study, Scope.REGION_AND_ZONES, by_zone)
    values = {name: array[:, 0] for name, array in by_zone.items()}
    if study.ground.zone_names:
        values |= {f"zone_{name}": array[:, 1:] for name, array in by_zone.items()}
        values[outputs.ZONE_COVERED_SHARE.name] = grid_summary.zone_covered_shares(study)
    if levels := study.job.outputs.area_disaggregation:
        maps = (
            exceedances.rows.sum()
            * maps_per_row(study)[[study.model_number(level.model) for level in levels]]
        )
        values[outputs.AREA_DISAGGREGATION.name] = (
            exceedances.by_origin * (WEIGHT_UNIT * plan.proposal.total_rate / maps)[:, None, None, None]
        )
    return values


def site_places(study: Study) -> dict[str, np.ndarray]:
    places = [reproject(site.crs, study.grid.crs, *site.location) for site in study.job.outputs.sites]
    return (
        dict(zip((outputs.SITE_X.name, outputs.SITE_Y.name), np.array(places, float).T, strict=True))
        if places
        else {}
    )
