"""One earthquake: its rupture, its observed shaking, or both."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from regional_hazard.earthquakes.mesh import Mesh
from regional_hazard.earthquakes.observed import ObservedShaking, observe
from regional_hazard.earthquakes.placing import place, place_fault, place_quadrilaterals
from regional_hazard.earthquakes.planes import make_planes
from regional_hazard.earthquakes.plausibility import plane_doubts
from regional_hazard.earthquakes.reach import EARTHQUAKE_NOT_IN_REACH, UNLIMITED, Reach
from regional_hazard.earthquakes.ruptures import RJB, RRUP, Ruptures
from regional_hazard.earthquakes.surface import FaultSurface
from regional_hazard.errors import InputError, log
from regional_hazard.formats.usgs_rupture import UsgsRupture, read_usgs_rupture
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.quantities.earthquakes import HYPOCENTRE_OFFSET
from regional_hazard.slopes.frame import Frame
from regional_hazard.slopes.grid import Grid

_MECHANISM_RAKES = {"SS": 0.0, "RS": 90.0, "NM": -90.0}
# From this magnitude up, a rupture is too long for its hypocentre to stand for it.
_EXTENDED_MAGNITUDE = 6.0
# A text file's order of coordinates is taken as known if only one order puts the rupture this near the grid.
_NEARBY_KM = 500.0


@dataclass(frozen=True, eq=False)
class Event:
    magnitude: float | None
    rake_deg: float | None
    tectonic_region: str
    rupture: Ruptures | None
    """One row."""
    shaking: ObservedShaking | None
    between_event_share: float


def build_event(section: EarthquakeSection, grid: Grid, reach: Reach = UNLIMITED) -> Event:
    try:
        event = _build_event(section, grid)
    except InputError as error:
        raise InputError(f"[earthquake]: {error}") from None
    if event.rupture is not None and not _warn_if_distant(section, event.rupture, grid.frame, reach):
        for doubt in plane_doubts(section, grid.frame):
            log.warning(f"[earthquake]: {doubt}")
    return event


def _warn_if_distant(section: EarthquakeSection, rupture: Ruptures, frame: Frame, reach: Reach) -> bool:
    outline_km = rupture.outlines_km()[0].reshape(-1, 2)
    nearest_km = reach.beyond_km(
        lambda: outline_km, lambda *site: float(rupture.distances(*site)[RRUP].min())
    )
    if nearest_km is None:
        return False
    given = section.trace or (None if section.rupture or not section.hypocentre else section.hypocentre[:2])
    points, crs = (given, section.crs) if given else (np.transpose(frame.to_lonlat(*outline_km.T)), None)
    log.warning(
        f"{EARTHQUAKE_NOT_IN_REACH} of the grid, so nothing slides: it is {nearest_km:,.0f} km away, and "
        f"{reach.words}{reach.hint(frame, points, crs)}"
    )
    return True


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _build_event(section: EarthquakeSection, grid: Grid) -> Event:
    shaking, map_magnitude = observe(section, grid) if section.shakemap or section.shaking else (None, None)
    file = read_usgs_rupture(section.rupture) if section.rupture else None
    magnitude = _first(section.magnitude, file.magnitude if file else None, map_magnitude)
    rake_deg = _first(section.rake_deg, _stated_rake_deg(file) if file else None)
    event = Event(magnitude, rake_deg, section.tectonic_region, None, shaking, section.between_event_share)
    if not (file or section.trace or section.hypocentre):
        return event
    if magnitude is None:
        raise InputError("`magnitude` is needed" + (f", since {section.rupture} gives none" if file else ""))
    if rake_deg is None:
        raise InputError(
            f"`rake_deg` is needed (0 strike-slip, 90 reverse, -90 normal){_why_no_rake(section, file)}"
        )
    return replace(event, rupture=_rupture(section, file, grid.frame, magnitude, rake_deg))


def _stated_rake_deg(file: UsgsRupture) -> float | None:
    """ShakeMap writes a rake of 0 where it knows none, and then "ALL" or another mechanism beside it."""
    of_mechanism = _MECHANISM_RAKES.get(file.mechanism or "")
    if not file.rake_deg:
        return of_mechanism
    return (
        file.rake_deg if abs(file.rake_deg) <= 180 else file.rake_deg - float(np.copysign(360, file.rake_deg))
    )


def _why_no_rake(section: EarthquakeSection, file: UsgsRupture | None) -> str:
    if file is None:
        return ""
    if file.rake_deg is None:
        return f", since {section.rupture} gives no mechanism"
    return f", since a rake of 0 with mech {file.mechanism or 'absent'} in {section.rupture} means unknown"


def _rupture(
    section: EarthquakeSection, file: UsgsRupture | None, frame: Frame, magnitude: float, rake_deg: float
) -> Ruptures:
    surface = _surface(section, file, frame)
    rupture = surface.whole(np.array([magnitude]), rake_deg) if surface else None
    stated = section.hypocentre or (file.hypocentre if file else None)
    if stated is None:
        assert rupture is not None
        return rupture
    epicentre, depth_km = place(frame, stated[:2], section.crs if section.hypocentre else None), stated[2]
    if rupture is not None:
        offset_km = float(rupture.distances(epicentre.real, epicentre.imag)[RJB].min())
        HYPOCENTRE_OFFSET.question("[earthquake]: the distance from the hypocentre to the rupture", offset_km)
        rupture.parameters[0, 5:] = epicentre[0].real, epicentre[0].imag, depth_km
        return rupture
    if magnitude >= _EXTENDED_MAGNITUDE and not (section.shakemap or section.shaking):
        log.warning(
            "the magnitude %g earthquake is a point, so shaking near its real rupture is too low: "
            "give a finite rupture as soon as there is one",
            magnitude,
        )
    return Ruptures.build(
        magnitude=np.array([magnitude]),
        rake_deg=rake_deg,
        dip_deg=90,
        top_depth_km=depth_km,
        width_km=0,
        epicentre=epicentre,
        hypocentre_depth_km=depth_km,
        planes=make_planes(epicentre, depth_km, np.array([1j]), 0, 0, 0, 0, 0),
    )


def _surface(
    section: EarthquakeSection, file: UsgsRupture | None, frame: Frame
) -> FaultSurface | Mesh | None:
    if section.trace:
        assert section.dip_deg and section.upper_depth_km is not None and section.lower_depth_km is not None
        depths_km = section.upper_depth_km, section.lower_depth_km
        return place_fault(frame, section.trace, section.crs, section.dip_deg, *depths_km)
    if section.rupture is None or file is None or not len(file.quadrilaterals):
        return None
    try:
        order = section.coordinate_order or (
            "lon_lat" if file.states_order else _order(section.rupture, file, frame)
        )
        return place_quadrilaterals(
            frame, file.quadrilaterals[..., [0, 1, 2] if order == "lon_lat" else [1, 0, 2]]
        )
    except InputError as error:
        raise InputError(f"{section.rupture}: {error}") from None


def _order(path: Path, file: UsgsRupture, frame: Frame) -> str:
    """ShakeMap 3 put latitude first and ShakeMap 4 puts longitude first, in files that look the same."""
    pairs = file.quadrilaterals[..., :2].reshape(-1, 2)
    readings = {"lon_lat": pairs, "lat_lon": pairs[:, ::-1]}
    possible = [order for order, points in readings.items() if (abs(points[:, 1]) <= 90).all()]
    if len(possible) < 2:
        return possible[0] if possible else "lon_lat"
    nearby = [order for order, points in readings.items() if abs(place(frame, points)).min() < _NEARBY_KM]
    if len(nearby) != 1:
        raise InputError(
            'its first column could be longitude or latitude: set coordinate_order = "lon_lat" or "lat_lon"'
        )
    log.warning(
        '%s is read with coordinate_order = "%s", the only order that puts it near the grid',
        path.name,
        nearby[0],
    )
    return nearby[0]
