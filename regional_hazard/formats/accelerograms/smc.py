"""The USGS SMC format: 11 lines of text, 48 integers, 50 reals, comments, then samples in cm/s²."""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration, warn_uncorrected
from regional_hazard.formats.accelerograms.fields import check_count, fixed_fields

_TITLE = re.compile(
    r"\s*\d ((?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER|UNKNOWN)"
)
_INTEGERS, _REALS, _COMMENTS = 11, 17, 27
_UNDEFINED_FROM = 1e38


def recognises(lines: list[str]) -> bool:
    return _TITLE.match(lines[0]) is not None


def read(path: Path, lines: list[str]) -> list[Channel]:
    title = _TITLE.match(lines[0])
    assert title
    if "ACCELEROGRAM" not in title[1]:
        raise not_acceleration(path, f"data of the kind '{title[1].lower()}'")
    integers = fixed_fields(path, lines, _INTEGERS, _REALS, 10)
    reals = fixed_fields(path, lines, _REALS, _COMMENTS, 15)
    if (integers.size, reals.size) != (48, 50) or not 0 <= integers[15] <= len(lines):
        raise InputError(f"{path}: the SMC header is cut short or damaged")
    comments, declared, rate_hz = int(integers[15]), int(integers[16]), float(reals[1])
    if not 0 < rate_hz < _UNDEFINED_FROM:
        raise InputError(
            f"{path} has no sampling rate, so its time steps are uneven; give the corrected record"
        )
    if title[1].startswith("UN"):
        warn_uncorrected(path)
    samples = fixed_fields(path, lines, _COMMENTS + comments, len(lines), 10)
    check_count(path, samples.size, declared)
    component = lines[5].partition("component=")[2].strip()
    return [Channel(samples, 1 / rate_hz, "cm/s2", component)]
