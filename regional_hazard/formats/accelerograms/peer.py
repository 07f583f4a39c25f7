"""PEER AT2, with the old header ("4096 0.01 NPTS, DT") or the new ("NPTS= 4096, DT= .01 SEC")."""

import re
from pathlib import Path

from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration
from regional_hazard.formats.accelerograms.fields import NUMBER, check_count, count, free_fields, number
from regional_hazard.formats.accelerograms.units import stated_units

_SIZES = (
    re.compile(rf"\s*NPTS\s*=\s*(\d+)[\s,]*DT\s*=\s*({NUMBER})(?=[\s,S]|$)", re.IGNORECASE),
    re.compile(rf"\s*(\d+)[\s,]+({NUMBER})\s+NPTS\s*,\s*DT", re.IGNORECASE),
)


def _sizes(lines: list[str]) -> tuple[int, re.Match[str]] | None:
    found = ((at, pattern.match(line[:200])) for at, line in enumerate(lines[:12]) for pattern in _SIZES)
    return next(((at, match) for at, match in found if match and at >= 2), None)


def recognises(lines: list[str]) -> bool:
    return _sizes(lines) is not None


def read(path: Path, lines: list[str]) -> list[Channel]:
    found = _sizes(lines)
    assert found
    at, sizes = found
    *_, title, description = ["", "", *(line[:200] for line in lines[:at] if line.strip())]
    if quantity := re.match(r"\s*(velocity|displacement)", description, re.IGNORECASE):
        raise not_acceleration(path, quantity[1].lower())
    units = re.search(r"UNITS OF\s+([^\s,.]+)", description, re.IGNORECASE)
    place = f"{path}, line {at + 1}"
    samples, declared = free_fields(path, lines, at + 1), count(sizes[1], place)
    # Some files fill their last line with zeros.
    if 0 < samples.size - declared < 8 and not samples[declared:].any():
        samples = samples[:declared]
    check_count(path, samples.size, declared)
    # The title ends with the component, and in old files then with the station's owner in brackets.
    component = re.sub(r"\([^()]*\)?\s*$", "", title).rpartition(",")[2].strip() if "," in title else ""
    return [
        Channel(samples, number(sizes[2], place), stated_units(units[1], path) if units else None, component)
    ]
