"""Uncorrected records in the layout of Caltech's volume 1, as CSMIP, RENADIC (Chile) and BHRC (Iran) keep it.

Each channel has 13 lines of text, 7 of integers and 7 of reals; then samples, or pairs of time and sample; then "/&".
"""

import re
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, warn_uncorrected
from regional_hazard.formats.accelerograms.fields import NUMBER, Header, fixed_series, number, skip_blank
from regional_hazard.formats.accelerograms.times import even_step
from regional_hazard.formats.accelerograms.units import scaled_units

_TITLE = re.compile(r"\s*(uncorrected accelerogram|\* *VOL1DS)", re.IGNORECASE)
_POINTS = r"NO\. OF POINTS\s*=\s*(\S+)"
_SERIES = rf"Accelerogram points at\s*({NUMBER})\s*pts/sec.*\(([1-9]\d?)[fe]([1-9]\d?)\.\d+\)"
_TEXT_LINES, _SECOND_REALS_LINE, _HEADER_LINES = 13, 21, 27
_PER_LINE, _PAIR_WIDTH, _BHRC_WIDTH = 10, 7, 13


def recognises(lines: list[str]) -> bool:
    first = next((line for line in lines[:3] if line.strip()), "")
    return bool(_TITLE.match(first)) and any(
        re.search(_POINTS, line[:300], re.IGNORECASE) for line in lines[:16]
    )


def read(path: Path, lines: list[str]) -> list[Channel]:
    channels, at = [], 0
    while (at := skip_blank(lines, at)) < len(lines):
        channel, end = _channel(path, lines, at) if _TITLE.match(lines[at]) else (None, at)
        if channel is None or end >= len(lines) or not lines[end].lstrip().startswith("/&"):
            raise InputError(
                f"{path}, line {end + 1}: the channel from line {at + 1} should end here, with /&; "
                "the file is cut short or was edited"
            )
        channels.append(channel)
        at = end + 1
    warn_uncorrected(path)
    return channels


def _channel(path: Path, lines: list[str], first: int) -> tuple[Channel, int]:
    header, start = Header(path, lines, first, first + _TEXT_LINES), first + _HEADER_LINES
    declared = header.count(_POINTS)
    unit_text = header.text(r"UNITS.* ARE SEC\w* AND (\S+?)\.?(?:\s|$)", "the units")
    units, scale = scaled_units(unit_text, path) or (None, 1.0)
    component = header.text(r"^\s*(?:CHAN\s*\d+:|COMP )([^(]{0,16})", "the component")
    if series := Header(path, lines, start, start + 1).find(_SERIES):
        rate_hz, per_line, width = series[1].groups()
        samples, end = fixed_series(path, lines, start + 1, declared, int(per_line), int(width))
        dt_s = float(np.divide(1, number(rate_hz, f"{path}, line {start + 1}")))
    elif "VOL1DS" in lines[first].upper():
        samples, end = fixed_series(path, lines, start, declared, _PER_LINE, _BHRC_WIDTH)
        reals = Header(path, lines, first + _SECOND_REALS_LINE, start)
        dt_s = 1 / reals.number(rf"\A\s*({NUMBER})", "the sampling rate")
        # BHRC's channels are longitudinal, vertical and transverse.
        return Channel(samples * scale, dt_s, units, component, -90 if component[:1] in "Vv" else 0), end
    else:
        pairs, end = fixed_series(path, lines, start, 2 * declared, _PER_LINE, _PAIR_WIDTH)
        samples = pairs[1::2]
        dt_s = even_step(pairs[::2], lambda sample: f"{path}, line {start + 1 + 2 * sample // _PER_LINE}")
    return Channel(samples * scale, dt_s, units, component), end
