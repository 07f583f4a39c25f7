"""California Strong Motion Instrumentation Program, volume 2: three series for each channel."""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.fields import NUMBER, count, fixed_series, number
from regional_hazard.formats.accelerograms.units import stated_units

_TITLE = re.compile(r"\s*corrected accelerogram", re.IGNORECASE)
_CHANNEL = re.compile(r"chan\s*\d+:(.*)", re.IGNORECASE)
_SERIES = re.compile(
    rf"\s*(\d+) points of accel data equally spaced at\s*({NUMBER})\s*sec(.*)", re.IGNORECASE
)
_UNITS = re.compile(r"(?:units:|\bin)\s*([^\s.)]+)", re.IGNORECASE)
_FORMAT = re.compile(r"\(([1-9]\d?)[fe]([1-9]\d?)\.\d+\)", re.IGNORECASE)
_END = re.compile(r"/&.*end of data", re.IGNORECASE)


def recognises(lines: list[str]) -> bool:
    return any(_TITLE.match(line) for line in lines[:3]) and any(_CHANNEL.search(line) for line in lines[:30])


def read(path: Path, lines: list[str]) -> list[Channel]:
    channels: list[Channel] = []
    component, titles, ends, at = "", 0, 0, 0
    while at < len(lines):
        line, at = lines[at][:200], at + 1
        if _TITLE.match(line):
            titles += 1
        elif _END.match(line):
            ends += 1
        elif named := _CHANNEL.match(line):
            component = " ".join(named[1][:16].split())
        elif series := _SERIES.match(line):
            place = f"{path}, line {at}"
            layout, units = _FORMAT.search(series[3]), _UNITS.search(series[3])
            per_line, width = (int(layout[1]), int(layout[2])) if layout else (8, 10)
            samples, at = fixed_series(path, lines, at, count(series[1], place), per_line, width)
            stated = stated_units(units[1], place) if units else None
            channels.append(Channel(samples, number(series[2], place), stated, component))
    if not len(channels) == titles == ends:
        raise InputError(
            f"{path} starts {titles} channel(s), but has {len(channels)} acceleration series and {ends} "
            "'End of data' line(s); the file is cut short or damaged"
        )
    return channels
