"""The curves of statically unstable cells, for a job that counts them as failed.

Such a cell exceeds every displacement in every earthquake within reach of it, so its curve is level at their rate.
"""

from collections.abc import Iterable

import numpy as np

from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.hazard.curves.integration import CurveKey, SourceRuptures
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.study import Study

_PAIRS_AT_ONCE = 1 << 18


def fill_failed(
    study: Study, cells: Cells, sources: Iterable[SourceRuptures], curves: dict[CurveKey, np.ndarray]
) -> None:
    """Writes into the models' curves, [source, ground-motion and ground branches, cells, levels]."""
    if cells.failed is None or not (some := np.flatnonzero(cells.failed.any(axis=0))).size:
        return
    rates = _rates_within_reach(study, cells.east_km[some], cells.north_km[some], sources)
    ground, cell = np.nonzero(cells.failed[:, some])
    for model in range(len(study.models)):
        curves[model][:, :, ground, some[cell]] = rates[:, None, cell, None]


def _rates_within_reach(
    study: Study, east_km: np.ndarray, north_km: np.ndarray, sources: Iterable[SourceRuptures]
) -> np.ndarray:
    """[source branches, places]"""
    radius_km = np.hypot(east_km - east_km[0], north_km - north_km[0]).max()
    rates = np.zeros((len(study.tree.source_weights), len(east_km)))
    for source in sources:
        # Only ruptures at the edge of the reach need their distance from every place.
        spare_km = study.reach_km - source.ruptures.distances(east_km[0], north_km[0])[RRUP, :, 0]
        rates[source.members] += source.ruptures.annual_rate[spare_km > radius_km].sum()
        edge, step = np.flatnonzero(np.abs(spare_km) <= radius_km), max(1, _PAIRS_AT_ONCE // len(east_km))
        for start in range(0, len(edge), step):
            ruptures = source.ruptures.take(edge[start : start + step])
            felt = ruptures.distances(east_km, north_km)[RRUP] <= study.reach_km
            rates[source.members] += np.sum(ruptures.annual_rate[:, None] * felt, axis=0)
    return rates
