"""GeoNet's V1A and V2A files (GNS Science, New Zealand), in mm/s².

Each channel has 16 lines of text, 4 of integers and 6 of reals. Acceleration, velocity and displacement follow.
"""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, check_peak, warn_uncorrected
from regional_hazard.formats.accelerograms.fields import NUMBER, Header, fixed_series, number, skip_blank

_TITLE = re.compile(r"\s*(un)?corrected accelerogram", re.IGNORECASE)
_POINTS = r"^\s*Number of points\s*(\S+)"
_TEXT_LINES, _SIZES_LINE, _HEADER_LINES = 16, 19, 26
_PER_LINE, _WIDTH = 10, 8


def recognises(lines: list[str]) -> bool:
    return any(_TITLE.match(line) for line in lines[:3]) and any(
        re.match(_POINTS, line) for line in lines[:20]
    )


def read(path: Path, lines: list[str]) -> list[Channel]:
    channels, at, is_raw = [], 0, False
    while (at := skip_blank(lines, at)) < len(lines):
        if not (title := _TITLE.match(lines[at])):
            raise InputError(
                f"{path}, line {at + 1}: a channel should start here; the file is cut short or was edited"
            )
        channel, at = _channel(path, lines, at)
        channels.append(channel)
        is_raw |= bool(title[1])
    if is_raw:
        warn_uncorrected(path)
    return channels


def _channel(path: Path, lines: list[str], first: int) -> tuple[Channel, int]:
    header = Header(path, lines, first, first + _TEXT_LINES)
    declared = header.count(_POINTS)
    dt_s = header.number(rf"(?:data at|intervals of)\s*({NUMBER})", "the time step")
    raw_unit = r"Raw readings in units of\s*(\S+)\s*mm/s/s"
    scale = header.number(raw_unit, "the unit in mm/s/s") if header.find("Raw readings") else 1.0
    samples, at = fixed_series(path, lines, first + _HEADER_LINES, declared, _PER_LINE, _WIDTH)
    sizes = fixed_series(path, lines, first + _SIZES_LINE, _PER_LINE, _PER_LINE, _WIDTH)[0]
    for size in sizes[4:6]:
        at = fixed_series(path, lines, at, max(0, int(size)), _PER_LINE, _WIDTH)[1]
    component = header.text(r"^\s*Component\s+(\S+)", "the component")
    if peak := header.find(rf"Acceleration:\s*peak\s*({NUMBER})\s*mm/s/s"):
        check_peak(f"{path}, {component}", samples * scale, number(peak[1][1], str(path)), 0.1, "mm/s2")
    return Channel(samples * scale, dt_s, "mm/s2", component), at
