"""What fault databases call the attributes of the GEM Global Active Faults Database.

The short names are those of OpenQuake's fault networks. DipDeg, UpDepth and the like are those of OpenSHA's fault
sections, in which the models of the USGS and of New Zealand come.
"""

import re
from collections.abc import Iterable, Mapping

from regional_hazard.errors import InputError, suggest

SPELLINGS = {
    "name": "fault_name",
    "catalog_id": "",
    "average_dip": "dip dip_deg",
    "dip_dir": "dip_direction",
    "average_rake": "rake rake_deg",
    "slip_type": "",
    "upper_seis_depth": "usd up_depth upper_depth upper_depth_km",
    "lower_seis_depth": "lsd low_depth lower_depth lower_depth_km",
    "net_slip_rate": "slip_rate slip_rate_mm_yr",
    "strike_slip_rate": "",
    "dip_slip_rate": "",
    "shortening_rate": "",
    "vert_slip_rate": "vertical_slip_rate",
}
_SHAPEFILE_LETTERS = 10
_GEM_PREFIX = "ns_"
# GEM's own notes on a trace, and what GDAL adds to the features of a KML file.
_DESCRIPTIVE = re.compile(
    "accuracy|activitycon|activityc$|catalogn|downthrown|epistemic|exposure|fzname|isactive|lastmovem|notes|reference|"
    "ogcfid|fid$|id$|description|timestamp|begin$|end$|altitudemode|tessellate|extrude|visibility|draworder|icon$"
)
_PHYSICAL = re.compile("slip|dip|rake|depth|rate|coupl|seis|creep")
_UNCERTAINTY = re.compile("err|std|sigma|min|max|qual|unc")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold().removeprefix(_GEM_PREFIX))


def _spellings(attribute: str) -> list[str]:
    names = [attribute, *SPELLINGS[attribute].split()]
    return [_letters(spelling) for name in names for spelling in (name, name[:_SHAPEFILE_LETTERS])]


def attribute_columns(columns: Iterable[str], given: Mapping[str, str]) -> dict[str, list[str]]:
    """For each attribute, the columns that may hold it, the likeliest first. `given` is the job's own choice."""
    columns, chosen = list(columns), {}
    for key, column in given.items():
        attribute = next((name for name in SPELLINGS if _letters(key) in _spellings(name)), None)
        if attribute is None:
            raise InputError(f"attributes: '{key}' is not one that is read; {suggest(key, SPELLINGS)}")
        if column.strip().casefold() not in columns:
            raise InputError(f"attributes: no feature has '{column}'; {suggest(column, columns)}")
        chosen[attribute] = [column.strip().casefold()]
    free = sorted(
        set(columns) - {column for (column,) in chosen.values()},
        key=lambda name: (name not in SPELLINGS, name),
    )
    return {
        attribute: list(
            dict.fromkeys(c for spelling in _spellings(attribute) for c in free if _letters(c) == spelling)
        )
        for attribute in SPELLINGS
    } | chosen


def worth_naming(column: str, stood_in_for: bool) -> bool:
    """Of a column that is not read: any, where a default was needed; or else one that would change the hazard."""
    letters = _letters(column)
    if _DESCRIPTIVE.match(letters):
        return False
    return stood_in_for or bool(_PHYSICAL.search(letters) and not _UNCERTAINTY.search(letters))
