"""A job's record suites: the periods to tabulate them at, and whether they suit its earthquakes."""

from collections.abc import Sequence

import numpy as np

from regional_hazard.displacement.model import DisplacementModel
from regional_hazard.displacement.suite import RIGID_BELOW_S, SuiteModel
from regional_hazard.earthquakes.event import Event
from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.earthquakes.sources import Source
from regional_hazard.errors import InputError, log
from regional_hazard.formats.raster import windows
from regional_hazard.job.displacement import ModelEntry
from regional_hazard.records.suite import suite_model
from regional_hazard.records.tabulation import SlopePeriods
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.ground import Ground

_FEW_PERIODS = 64
_TILE = 1024


def build_suite(entry: ModelEntry, ground: Ground, threads: int | None) -> SuiteModel:
    assert entry.records
    flexible = entry.method not in (None, "rigid")
    if flexible and not ground.provides("period_s"):
        raise InputError(f"the {entry.method} method needs slopes.period_s")
    return suite_model(
        entry.records,
        method=entry.method,
        periods=_periods(ground) if flexible else None,
        damping_ratio=entry.damping_ratio,
        polarity=entry.polarity,
        nearest_records=entry.nearest_records,
        threads=threads,
    )


def _periods(ground: Ground) -> SlopePeriods:
    """A layer is read through. A cell counts even without a result, which a ground branch may give it."""
    constant = isinstance(ground.slopes.layer("period_s"), float)
    found, is_range, has_rigid = np.empty(0, np.float32), False, False
    for window in windows((1, 1) if constant else ground.grid.shape, _TILE):
        periods_s = ground.read(window).layers["period_s"]
        has_rigid |= bool((periods_s < np.float32(RIGID_BELOW_S)).any())
        found = np.union1d(found, periods_s[periods_s >= np.float32(RIGID_BELOW_S)])
        if is_range := is_range or len(found) > _FEW_PERIODS:
            found = found[[0, -1]]
    return SlopePeriods(tuple(found.tolist()), is_range, has_rigid or not len(found))


def warn_if_unsuited(
    name: str,
    model: DisplacementModel,
    sources: Sequence[Source],
    event: Event | None,
    grid: Grid,
    reach_km: float,
) -> None:
    """Each source is tried over its magnitudes, at its least distance from the grid's centre and corners."""
    if not isinstance(model, SuiteModel):
        return
    west, south, east, north = grid.extent_km
    places = np.array(
        [[west, west, east, east, (west + east) / 2], [south, north, south, north, (south + north) / 2]]
    )
    tried = [
        (
            np.linspace(source.recurrence.min_magnitude, source.recurrence.max_magnitude, 9),
            np.array([source.distance_km(*place) for place in places.T.tolist()]),
        )
        for source in sources
    ]
    if event and event.magnitude is not None and event.rupture is not None:
        tried.append((np.array([event.magnitude]), event.rupture.distances(*places)[RRUP, 0]))
    lacking = []
    for magnitudes, distances_km in tried:
        pairs = np.reshape(np.meshgrid(magnitudes, distances_km[distances_km <= reach_km]), (2, -1))
        lacking += pairs.T[model.lacks(*pairs)].tolist()
    if lacking:
        low, high = np.min(lacking, axis=0), np.max(lacking, axis=0)
        log.warning(
            f"{name}: the suite has no record near some earthquakes of magnitude {_span(low[0], high[0], 1)} "
            f"at {_span(low[1], high[1], 0)} km, so records of unlike earthquakes stand in for them"
        )


def _span(low: float, high: float, decimals: int) -> str:
    return " to ".join(dict.fromkeys(f"{value:.{decimals}f}" for value in (low, high)))
