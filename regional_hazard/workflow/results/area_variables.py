"""The variables of a store that are not maps."""

import numpy as np

from regional_hazard.hazard.simulation.area_curves import AreaCurves, maps_per_row
from regional_hazard.hazard.simulation.exceedance_sums import WEIGHT_UNIT, ExceedanceSums
from regional_hazard.hazard.simulation.simulator import SimulationPlan
from regional_hazard.hazard.study.grid_summary import GridSummary, ky_range_numbers
from regional_hazard.hazard.study.logic_tree import weighted_mean
from regional_hazard.hazard.study.study import Study
from regional_hazard.slopes.crs import reproject
from regional_hazard.workflow.layout import area_variable


def area_values(
    plan: SimulationPlan, grid_summary: GridSummary, exceedances: ExceedanceSums
) -> dict[str, np.ndarray]:
    study, curves, name = plan.study, AreaCurves.estimate(plan, exceedances), area_variable(plan.study)
    valid_km2 = np.full(curves.exceedance.shape[:2], np.nan)
    valid_km2[: len(study.models)] = grid_summary.covered_dm2[ky_range_numbers(study)] * 1e-8
    unstable_shares = grid_summary.unstable_shares(study)
    if (weights := study.tree.model_weights) is not None:
        unstable_shares = np.vstack([unstable_shares, weighted_mean(unstable_shares, weights)])
    by_zone = {
        name: curves.exceedance,
        f"{name}_error": curves.error,
        f"fractile_{name}": curves.fractiles,
        "mean_area_ratio": curves.mean_ratio,
        "mean_area_ratio_error": curves.mean_ratio_error,
        "percentile_area_ratio": curves.percentile_ratio,
        "valid_area": valid_km2,
        "unstable_share": unstable_shares,
    }
    values = {}
    for key, array in by_zone.items():
        if array is not None:
            values[key] = array[:, 0]
            if study.ground.zone_names:
                values[f"zone_{key}"] = array[:, 1:]
    if study.ground.zone_names:
        values["zone_covered_share"] = grid_summary.zone_covered_shares(study)
    if levels := study.job.outputs.area_disaggregation:
        maps = (
            exceedances.rows.sum()
            * maps_per_row(study)[[study.model_number(level.model) for level in levels]]
        )
        values["area_disaggregation"] = (
            exceedances.by_origin * (WEIGHT_UNIT * plan.proposal.total_rate / maps)[:, None, None, None]
        )
    return values


def site_places(study: Study) -> dict[str, np.ndarray]:
    places = [reproject(site.crs, study.grid.crs, *site.location) for site in study.job.outputs.sites]
    return dict(zip(("site_x", "site_y"), np.array(places, float).T, strict=True)) if places else {}
