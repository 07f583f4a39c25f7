"""The attributes of a result store: all that is needed to say how it came about."""

import json
from datetime import UTC, datetime
from typing import Any

import numpy as np

from regional_hazard import __version__
from regional_hazard.formats.result import FORMAT_VERSION
from regional_hazard.hazard.curves.levels import SMALLEST_DISPLACEMENT_CM
from regional_hazard.hazard.curves.one_earthquake import SMALLEST_PERCENTILE_CM
from regional_hazard.hazard.simulation.area_curves import maps_per_row
from regional_hazard.hazard.study.assumptions import assumptions
from regional_hazard.hazard.study.event import event_ruptures
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.study import Study
from regional_hazard.workflow.folder.checkpoint import Checkpoint
from regional_hazard.workflow.folder.identity import Identity
from regional_hazard.workflow.tasks import Work


def attributes(work: Work, identity: Identity, checkpoint: Checkpoint, warnings: list[str]) -> dict[str, Any]:
    """Anything with structure is JSON text, which every format that xarray writes can hold."""
    study = work.study
    structured = {
        "job": study.job.model_dump(mode="json", exclude_none=True, by_alias=True),
        "job_folder": str(study.job.folder),
        "input_checksums": identity.checksums,
        "warnings": warnings,
        "cut_offs": _cut_offs(study),
        "cells": _cells(study, work.grid_summary),
        "simulation": _simulation(work, checkpoint),
        "citations": _citations(study),
        "assumptions": assumptions(study),
        "outlines": _outlines(study),
    }
    return {
        "Conventions": "CF-1.11",
        "title": study.job.title or "Earthquake-induced landslide hazard",
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "backend": work.backend,
        "devices": ", ".join(checkpoint.backends),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **{name: json.dumps(value, ensure_ascii=False) for name, value in structured.items()},
    }


def _cut_offs(study: Study) -> dict[str, Any]:
    job = study.job
    return {
        "max_distance_km": study.reach_km,
        "truncation_sigma": job.ground_motion.truncation_sigma,
        "min_factor_of_safety": job.slopes.min_factor_of_safety,
        "min_critical_acceleration_g": job.slopes.min_critical_acceleration_g,
        "unstable": job.slopes.unstable,
        "valid_area": job.displacement.valid_area,
        "smallest_mapped_displacement_cm": SMALLEST_PERCENTILE_CM
        if study.event
        else SMALLEST_DISPLACEMENT_CM,
    }


def _cells(study: Study, grid_summary: GridSummary) -> dict[str, Any]:
    branches = study.job.logic_tree.ground if study.job.logic_tree else []
    names = [branch.name for branch in branches] or ["all"]
    return {
        "total": study.grid.shape[0] * study.grid.shape[1],
        "usable": grid_summary.usable,
        "usable_on_any_branch": grid_summary.usable_on_any,
        "without_shaking": grid_summary.unshaken,
        "ground": {
            name: cell_counts.as_dict()
            for name, cell_counts in zip(names, grid_summary.branch_counts, strict=True)
        },
        "models": {
            model.name: {
                "critical_acceleration_range_g": model.reported_range.limits_g,
                "out_of_range": model.reported_range.rule,
                "cells_out_of_range": int(count),
            }
            for model, count in zip(study.models, grid_summary.outside, strict=True)
        },
    }


def _simulation(work: Work, checkpoint: Checkpoint) -> dict[str, Any]:
    if work.plan is None:
        return {}
    study, lattice = work.study, work.study.lattice
    return {
        "realizations": checkpoint.rows,
        "maps": {
            m.name: int(checkpoint.rows * n) for m, n in zip(study.models, maps_per_row(study), strict=True)
        },
        "cells_per_map": work.plan.cells_per_map,
        "cells_are_sampled": work.plan.cells_are_sampled,
        "lattice_nodes": [lattice.rows, lattice.cols],
        "shaking_cell_size_m": [1000 * lattice.step_north_km, 1000 * lattice.step_east_km],
        "correlation_error": work.plan.spectra.correlation_error,
        "logic_tree_branches": int(study.tree.weights.size),
    }


def _citations(study: Study) -> dict[str, Any]:
    kinds = list(dict.fromkeys(motion.kind for motion in study.modelled_motions))
    return {
        "displacement": {
            m.name: {"citation": m.model.citation, "evidence": m.model.evidence} for m in study.models
        },
        "ground_motion": study.choice.citations(kinds, study.regions) if kinds else [],
        "correlation": study.correlation.citations,
    }


def _outlines(study: Study) -> list[dict[str, Any]]:
    """The surface projection of each source, in the grid's CRS, for drawing."""
    rings = [(source.name, source.outline_km()) for source in study.sources]
    if study.event and study.event.rupture is not None:
        rings = [("rupture", plane[[0, 1, 2, 3, 0]]) for plane in event_ruptures(study).outlines_km()[0]]
    thinned = [ring[:: max(1, len(ring) // 200)] for _, ring in rings]
    points = np.array(
        study.grid.frame.to_crs(study.grid.crs, *np.concatenate([np.zeros((0, 2)), *thinned]).T)
    )
    parts = np.split(points, np.cumsum([len(ring) for ring in thinned], dtype=int), axis=1)
    return [
        {"name": name, "x": [float(f"{v:.9g}") for v in x], "y": [float(f"{v:.9g}") for v in y]}
        for (name, _), (x, y) in zip(rings, parts, strict=False)
    ]
