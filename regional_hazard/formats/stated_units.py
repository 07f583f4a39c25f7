"""Where a raster states the unit of its values, other than in its band's own field and in its CRS."""

import re
from pathlib import Path
from typing import Any

from regional_hazard.formats.archives import zip_address
from regional_hazard.formats.packed import is_zip, read_bytes, read_member, zip_members

_MAX_HEADER_BYTES = 16 << 20
_HEADERS = (".prj", "prj.adf", ".hdr", ".sgrd")
_TAG = re.compile(r"(?:z|vertical|elevation|height|data|value)[ _]?units?", re.IGNORECASE)
_BAND_TAG = re.compile(r"units?(?:type)?", re.IGNORECASE)
# A plain "Units" in these files is that of x and y. SAGA's header alone has "UNIT =".
_LINE = re.compile(r"^[ \t]*(z[ _]?units|data units|unit(?=\s*=))\b[ \t=]*(.*)", re.IGNORECASE | re.MULTILINE)
# Esri writes a vertical system after the horizontal one, where some of GDAL's drivers do not look.
_ESRI_VERTICAL = re.compile(r'VERTCS\[.*?UNIT\["([^"]*)"', re.DOTALL)


def other_stated_units(path: Path, dataset: Any, band: int) -> tuple[tuple[str, str], ...]:
    """Each statement in the metadata and the header files, as where it is and what it says."""
    tags = [*dataset.tags().items(), *dataset.tags(band).items()]
    stated = [(f"the tag {key}", text) for key, text in tags if _TAG.fullmatch(key)]
    if not dataset.units[band - 1]:
        stated += [("its band", text) for key, text in dataset.tags(band).items() if _BAND_TAG.fullmatch(key)]
    # Listing a GeoTIFF's files searches its folder, which is slow among many tiles, and it has no header file.
    for address in dataset.files if dataset.driver != "GTiff" else ():
        if address.lower().endswith(_HEADERS):
            name, text = Path(address).name, _header(path, address)
            stated += [(f"{key} of {name}", unit.strip("{} \t\r")) for key, unit in _LINE.findall(text)]
            stated += [(f"VERTCS of {name}", unit) for unit in _ESRI_VERTICAL.findall(text)]
    return tuple((place, text) for place, text in stated if text.strip())


def _header(path: Path, address: str) -> str:
    if not address.startswith("/vsi"):
        return read_bytes(Path(address), _MAX_HEADER_BYTES).decode("latin-1")
    for member in zip_members(path) if is_zip(path) else ():
        if zip_address(path, member) == address:
            return read_member(path, member, _MAX_HEADER_BYTES).decode("latin-1")
    return ""
