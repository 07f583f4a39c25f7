"""The unit of a DEM's heights. Feet taken for metres would more than triple every gradient."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import TYPE_CHECKING

from regional_hazard.errors import InputError, log
from regional_hazard.formats.raster import Raster
from regional_hazard.job.ground import LayerFile
from regional_hazard.quantities.conversions import UNITS
from regional_hazard.slopes.crs import unit_size

if TYPE_CHECKING:
    from pyproj import CRS

_FOOT_M, _US_FOOT_M = UNITS["ft"].size, 1200 / 3937
_METRE = "metre metres meter meters metro metros metri metern metr metry"
_SPELLINGS = {
    1.0: f"m {_METRE} mts mtrs masl mamsl msnm mslm mnn mnhn mnap maod mahd moh м метр метры 米 メートル",
    _FOOT_M: "ft foot feet ift intft fasl pied pieds pie pies fuss",
    _US_FOOT_M: "ftus usft sft usfeet usfoot footus",
    UNITS["in"].size: "inch inches",
    0.9144: "yd yard yards",
    1.8288: "fathom fathoms",
    **{
        metres: " ".join([f"{prefix[0]}m", *(prefix + word for word in _METRE.split())])
        for prefix, metres in {"milli": 1e-3, "centi": 1e-2, "deci": 0.1, "kilo": 1e3}.items()
    },
}
_UNITS_M = {word: metres for metres, words in _SPELLINGS.items() for word in words.split()}
# Words that may stand beside a unit and leave its size alone: what is measured, and from which datum.
_DESCRIPTION = re.compile(
    r"elevations?|elev|heights?|altitude|topography|dem|dtm|dsm|z|values?|units?|user|vertical|linear|in|the|"
    r"us|survey|international|intl|int|above|over|relative|to|mean|sea|level|datum|orthometric|ellipsoid(al)?|"
    r"asl|amsl|msl|mllw|mhw|aod|odn|nap|nn|nhn|uber|snm|slm|"
    r"(navd|ngvd|egm|wgs|nad|grs|cgvd|nzvd|ahd|evrf|dhhn|ngf|ign|geoid)(\d+[a-z]?)?"
)
_DATUM_AND_YEAR = re.compile(r"\b(navd|ngvd|egm|wgs|nad|grs|cgvd|nzvd|ahd|evrf|dhhn|ign|geoid)[ _-]+(?=\d)")
# What programs write where they know no unit.
_NO_UNIT = {"", "no", "none", "unknown", "unspecified", "undefined", "n/a", "-"}
_ADVICE = (
    'say which with vertical_unit = "m", "ft" or "us-ft" beside its path, or give scale in metres a unit'
)


def _words(text: str) -> list[str]:
    """In lower case and without accents. "a.s.l." and "NAVD 88" are one word each; a sign such as / is a word."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    plain = re.sub(r"\b(?:[a-z]\.){2,}(?:[a-z]\b)?", lambda dotted: f" {dotted[0].replace('.', '')} ", plain)
    return re.findall(r"[^\W_]+|[^\w\s.,:;()\[\]-]", _DATUM_AND_YEAR.sub(r"\1", plain.replace("_", " ")))


def named_unit_m(text: str) -> float | None:
    """The size of the one unit that a text names, if all its other words only describe the height."""
    words = _words(text)
    sizes = {_UNITS_M[word] for word in words if word in _UNITS_M}
    if len(sizes) != 1 or not all(word in _UNITS_M or _DESCRIPTION.fullmatch(word) for word in words):
        return None
    (size,) = sizes
    return _US_FOOT_M if size == _FOOT_M and {"us", "survey"} & set(words) else size


def _suggests_metres(text: str) -> bool:
    """Text such as "elevation", which names no unit, or "m Trieste", where a datum is not known here."""
    words = [word for word in _words(text) if not _DESCRIPTION.fullmatch(word)]
    return not words or (
        _UNITS_M.get(words[0]) == 1
        and all(word.isalpha() and word not in (*_UNITS_M, "x", "per", "times") for word in words[1:])
    )


def _stated_unit_m(place: str, text: str) -> float | None:
    # Arc/Info's Zunits may be a number, of units to the metre (Esri's technical article 30566).
    if place.lower().startswith("zunits") and re.fullmatch(r"\d{1,9}(\.\d{0,30})?", text) and float(text):
        return 1 / float(text)
    return named_unit_m(text)


@lru_cache(maxsize=16)
def _vertical_unit(crs: str | None) -> float | None:
    from pyproj import CRS

    axes = CRS.from_user_input(crs).axis_info if crs else []
    return next((axis.unit_conversion_factor for axis in axes if axis.direction in ("up", "down")), None)


def metres_per_height_unit(raster: Raster, crs: "CRS", spec: LayerFile) -> float:
    """What the job says, or else what the file says; metres only where nothing suggests otherwise."""
    if spec.vertical_unit or spec.scale:
        return (named_unit_m(spec.vertical_unit or "m") or 1.0) * (spec.scale or 1.0)
    if given := _vertical_unit(spec.crs):
        return given
    texts = {
        place: text.strip()
        for place, text in (("its band", raster.unit or ""), *raster.other_units)
        if text.strip().casefold() not in _NO_UNIT
    }
    sizes = {place: size for place, text in texts.items() if (size := _stated_unit_m(place, text))}
    if of_crs := _vertical_unit(raster.crs):
        sizes = {"its CRS": of_crs} | sizes
    unit_m = _agreed(raster, sizes)
    if unit_m is None and crs.is_projected and unit_size(crs) != 1:
        raise InputError(
            f"{raster.path} has x and y in {crs.axis_info[0].unit_name} and states no known unit for its "
            f"heights; {_ADVICE}"
        )
    for place in texts.keys() - sizes.keys():
        unknown = (
            f"gives the unit of its heights as {texts[place][:80]!r} in {place}, which is not understood"
        )
        if unit_m is None and not _suggests_metres(texts[place]):
            raise InputError(f"{raster.path} {unknown}; {_ADVICE}")
        taken = f"the unit in {next(iter(sizes))}" if sizes else "metres"
        log.warning(f"grid.dem {unknown}, so they are taken to be in {taken}; vertical_unit would settle it")
    return unit_m or 1.0


def _agreed(raster: Raster, sizes: dict[str, float]) -> float | None:
    first = next(iter(sizes), None)
    if first is None:
        return None
    for place, size in sizes.items():
        if not math.isclose(size, sizes[first], rel_tol=1e-3):
            raise InputError(
                f"{raster.path} gives its heights one unit in {place} and another in {first}; {_ADVICE}"
            )
    return sizes[first]
