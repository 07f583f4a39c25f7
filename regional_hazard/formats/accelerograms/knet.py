"""NIED's K-NET and KiK-net ASCII files: counts with an offset, and a scale factor to gal."""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, check_peak
from regional_hazard.formats.accelerograms.fields import check_count, free_fields, number

# KiK-net numbers its borehole channels 1 to 3 and its surface channels 4 to 6.
_DIRECTIONS = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}


def recognises(lines: list[str]) -> bool:
    return any(line.lstrip().startswith("Origin Time") for line in lines[:5]) and any(
        line.lstrip().startswith("Station Code") for line in lines[:15]
    )


def read(path: Path, lines: list[str]) -> list[Channel]:
    def field(name: str) -> tuple[int, str]:
        for at, line in enumerate(lines[:40]):
            if line.lstrip().startswith(name):
                return at, line.lstrip()[len(name) :].strip()[:100]
        raise InputError(f"{path}: the header has no '{name}'")

    def positive(text: str, name: str) -> float:
        value = number(text, f"{path}, {name}")
        if not 0 < value < 1e12:
            raise InputError(f"{path}: {name} cannot be {value:g}")
        return value

    rate_hz = positive(field("Sampling Freq(Hz)")[1].removesuffix("Hz"), "Sampling Freq")
    duration_s = positive(field("Duration Time(s)")[1], "Duration Time")
    scale = re.fullmatch(r"(.*)\(gal\)/(.*)", field("Scale Factor")[1])
    if not scale:
        raise InputError(f"{path}: the Scale Factor is not of the form 2000(gal)/8388608")
    counts = free_fields(path, lines, field("Memo.")[0] + 1)
    check_count(path, counts.size, max(1, round(duration_s * rate_hz)))
    samples = (
        (counts - counts.mean()) * positive(scale[1], "Scale Factor") / positive(scale[2], "Scale Factor")
    )
    check_peak(path, samples, number(field("Max. Acc. (gal)")[1], f"{path}, Max. Acc."), 0.001, "gal")
    direction = field("Dir.")[1]
    return [Channel(samples, 1 / rate_hz, "cm/s2", _DIRECTIONS.get(direction, direction.replace("-", "")))]
