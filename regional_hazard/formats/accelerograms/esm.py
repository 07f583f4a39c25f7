"""The ASCII files of the Engineering Strong-Motion database, ITACA and AFAD's TADAS (DYNA headers)."""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration
from regional_hazard.formats.accelerograms.fields import check_count, count, free_fields, number
from regional_hazard.formats.accelerograms.units import stated_units

_FIELD = re.compile(r"\s*([A-Z][^\s:]*):(.*)")


def recognises(lines: list[str]) -> bool:
    """Some agencies put lines of their own above the header."""
    keys = {field[1] for line in lines[:200] if (field := _FIELD.match(line))}
    return {"NDATA", "SAMPLING_INTERVAL_S"} <= keys or any(
        line.lstrip().startswith("EVENT_NAME:") for line in lines[:5]
    )


def read(path: Path, lines: list[str]) -> list[Channel]:
    fields = {at: field for at, line in enumerate(lines[:200]) if (field := _FIELD.match(line))}
    header = {field[1]: field[2].strip() for field in fields.values()}
    kind = header.get("DATA_TYPE", "").lower()
    if kind and (not kind.startswith("acc") or "spectr" in kind):
        raise not_acceleration(path, kind[:60])
    for key in ("NDATA", "SAMPLING_INTERVAL_S"):
        if not header.get(key):
            raise InputError(f"{path}: the header has no {key}")
    samples = free_fields(path, lines, max(fields) + 1)
    check_count(path, samples.size, count(header["NDATA"], f"{path}, NDATA"))
    dt_s = number(header["SAMPLING_INTERVAL_S"], f"{path}, SAMPLING_INTERVAL_S")
    return [Channel(samples, dt_s, stated_units(header.get("UNITS", ""), path), header.get("STREAM", ""))]
