"""The unit of a DEM's heights. Feet taken for metres would more than triple every gradient."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import Raster
from regional_hazard.job.ground import LayerFile
from regional_hazard.slopes.crs import unit_size

if TYPE_CHECKING:
    from pyproj import CRS

_SPELLINGS = {
    1.0: ("m", "metre", "metres", "meter", "meters"),
    0.3048: ("ft", "foot", "feet", "international foot", "international feet"),
    1200 / 3937: ("us ft", "ftus", "foot us", "us survey foot", "us survey feet", "us foot", "us feet"),
    0.001: ("mm", "millimetre", "millimetres", "millimeter", "millimeters"),
    0.01: ("cm", "centimetre", "centimetres", "centimeter", "centimeters"),
    0.1: ("dm", "decimetre", "decimetres", "decimeter", "decimeters"),
    1000.0: ("km", "kilometre", "kilometres", "kilometer", "kilometers"),
}


def _named_unit(name: str | None) -> float | None:
    spelling = (name or "").strip().lower().replace("_", " ").replace("-", " ")
    return next((metres for metres, names in _SPELLINGS.items() if spelling in names), None)


@lru_cache(maxsize=16)
def _vertical_unit(crs: str | None) -> float | None:
    from pyproj import CRS

    axes = CRS.from_user_input(crs).axis_info if crs else []
    return next((axis.unit_conversion_factor for axis in axes if axis.direction in ("up", "down")), None)


def metres_per_height_unit(raster: Raster, crs: "CRS", spec: LayerFile) -> float:
    """What the job says, or else what the file says; metres only where nothing suggests otherwise."""
    if spec.vertical_unit or spec.scale:
        return (_named_unit(spec.vertical_unit) or 1.0) * (spec.scale or 1.0)
    if given := _vertical_unit(spec.crs):
        return given
    advice = 'say which with vertical_unit = "m", "ft" or "us-ft" beside its path'
    of_band, of_crs = _named_unit(raster.unit), _vertical_unit(raster.crs)
    if of_band and of_crs and not math.isclose(of_band, of_crs, rel_tol=1e-4):
        raise InputError(
            f"{raster.path} gives its heights one unit in its band and another in its CRS; {advice}"
        )
    if stated := of_crs or of_band:
        return stated
    if crs.is_projected and unit_size(crs) != 1:
        raise InputError(
            f"{raster.path} has x and y in {crs.axis_info[0].unit_name} and does not state the unit of its "
            f"heights; {advice}"
        )
    return 1.0
