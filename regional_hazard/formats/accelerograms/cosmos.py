"""The COSMOS strong-motion format, version 1.20 (V2c), with one channel or several end to end."""

import re
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration, warn_uncorrected
from regional_hazard.formats.accelerograms.fields import count, fixed_series
from regional_hazard.formats.accelerograms.units import stated_units

_TITLE = re.compile(r"(.{0,60})\(Format v\d+\.\d+ with\s*\d+ text lines", re.IGNORECASE)
_FORMAT = r"Format\s*=\s*\(([1-9]\d?)[FEG]([1-9]\d?)\.\d+\)"
_REALS = re.compile(rf"\s*(\d+) Real-header values follow.*{_FORMAT}", re.IGNORECASE)
_SERIES = re.compile(rf"\s*(\d+) .*pts.*units\s*=([^(]*).*{_FORMAT}", re.IGNORECASE)
_CHANNEL = re.compile(r"Sta Chan[^:]*:([^(]*)", re.IGNORECASE)
_CODE = re.compile(r"\|<SCNL>[^.]*\.(\w+)\.")
_STEP_MS = 61
"""The real header's place for the step of this series; an earlier one has that of the raw record."""


def recognises(lines: list[str]) -> bool:
    return any(_TITLE.match(line) for line in lines[:3])


def read(path: Path, lines: list[str]) -> list[Channel]:
    titles = [
        (at, match[1].strip().lower())
        for at, line in enumerate(lines)
        if "(F" in line and (match := _TITLE.match(line))
    ]
    if not titles:
        raise InputError(f"{path}, line 1: the COSMOS title is damaged")
    ends = [at for at, _ in titles[1:]] + [len(lines)]
    channels = []
    for (first, title), last in zip(titles, ends, strict=True):
        if "count" in title:
            raise InputError(f"{path} holds raw counts (COSMOS volume 0); give the corrected record (V2c)")
        if "acceleration" in title:
            if "uncor" in title:
                warn_uncorrected(path)
            channels.append(_channel(path, lines, first, last))
    if not channels:
        raise not_acceleration(path, titles[0][1])
    return channels


def _channel(path: Path, lines: list[str], first: int, last: int) -> Channel:
    def numbers(at: int, declared: int, per_line: str, width: str) -> np.ndarray:
        return fixed_series(path, lines, at + 1, declared, int(per_line), int(width))[0]

    component, dt_s = "", None
    for at in range(first, last):
        line = lines[at][:200]
        if named := _CHANNEL.match(line):
            component = " ".join(named[1].split())
        elif (code := _CODE.match(line)) and component.lower() in ("", "other", "?"):
            component = code[1]
        elif reals := _REALS.match(line):
            header = numbers(at, int(reals[1]), reals[2], reals[3])
            dt_s = header[_STEP_MS] / 1000 if header.size > _STEP_MS and header[_STEP_MS] > 0 else None
        elif series := _SERIES.match(line):
            samples = numbers(at, count(series[1], f"{path}, line {at + 1}"), series[3], series[4])
            return Channel(samples, dt_s, stated_units(series[2], path), component)
    raise InputError(
        f"{path}: no samples follow the header on line {first + 1}; the file is cut short or damaged"
    )
