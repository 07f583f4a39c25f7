"""One source from its description."""

from typing import Any

import numpy as np

from regional_hazard.earthquakes.area import AREA_SPACING_KM, AreaSource
from regional_hazard.earthquakes.fault import FAULT_SPACING_KM, TRACE_TOLERANCE, FloatingFault, WholeFault
from regional_hazard.earthquakes.placing import place, place_fault
from regional_hazard.earthquakes.planes import as_pairs, heading
from regional_hazard.earthquakes.point import PointSource, Styles
from regional_hazard.earthquakes.polygon import nearest_point
from regional_hazard.earthquakes.recurrence import MAGNITUDE_STEP, FaultSize, Recurrence, build_recurrence
from regional_hazard.earthquakes.scaling import find_scaling
from regional_hazard.earthquakes.source import Source
from regional_hazard.errors import InputError
from regional_hazard.job.sources import AreaSection, DistributedEntry, FaultSection, PointSection
from regional_hazard.slopes.frame import Frame

SourceIdentity = tuple[str, str, str, Recurrence, float]


def build_source(
    section: FaultSection | AreaSection | PointSection, frame: Frame, name: str, group: str
) -> Source:
    def identity(recurrence: Recurrence) -> SourceIdentity:
        return name, group, section.tectonic_region, recurrence, section.magnitude_step or MAGNITUDE_STEP

    if isinstance(section, FaultSection):
        depths_km = section.upper_depth_km, section.lower_depth_km
        surface = place_fault(frame, section.trace, section.crs, section.dip_deg, *depths_km)
        scaling = find_scaling(section.scaling, section.aspect_ratio)
        size = FaultSize(surface.area_km2, scaling.magnitude(surface.area_km2, section.rake_deg))
        fields = identity(build_recurrence(section.recurrence, size))
        if not section.floating:
            smoothed = surface.simplified(TRACE_TOLERANCE * FAULT_SPACING_KM)
            return WholeFault(*fields, smoothed.whole(np.zeros(1), section.rake_deg), surface.outline_km())
        return FloatingFault(
            *fields, surface, section.rake_deg, scaling, section.rupture_spacing_km or FAULT_SPACING_KM
        )
    fields = identity(build_recurrence(section.recurrence))
    if isinstance(section, PointSection):
        epicentre = complex(place(frame, section.location, section.crs)[0])
        return PointSource(*fields, _styles(section, frame, epicentre), epicentre)
    polygon = _polygon(place(frame, section.polygon, section.crs))
    styles = _styles(section, frame, nearest_point(polygon, 0, 0))
    return AreaSource(*fields, styles, polygon, section.rupture_spacing_km or AREA_SPACING_KM)


def _polygon(vertices: np.ndarray) -> Any:
    import shapely

    polygon = shapely.Polygon(as_pairs(vertices))
    if polygon.convex_hull.area < 1e-6:
        raise InputError("the polygon has no area")
    if not polygon.is_valid:
        raise InputError("the polygon's edges cross or touch each other")
    return polygon


def _styles(section: DistributedEntry, frame: Frame, where: complex) -> Styles:
    """Strikes are turned from true north to the frame's north as it is at `where`."""
    strike, dip, rake, weight, depth, depth_weight = np.array(
        [
            (plane.strike_deg, plane.dip_deg, plane.rake_deg, plane.weight, depth.depth_km, depth.weight)
            for plane in section.nodal_planes
            for depth in section.depths
            if plane.weight * depth.weight > 0
        ]
    ).T
    # On the far side of the world a projection has no north, and none is needed.
    turned = np.nan_to_num(frame.azimuth_deg(*frame.to_lonlat(where.real, where.imag), strike))
    weight = weight * depth_weight
    lower_depth_km = np.inf if section.lower_depth_km is None else section.lower_depth_km
    scaling = find_scaling(section.scaling, section.aspect_ratio)
    return Styles(
        heading(turned),
        dip,
        rake,
        depth,
        weight / weight.sum(),
        section.upper_depth_km,
        lower_depth_km,
        scaling,
    )
