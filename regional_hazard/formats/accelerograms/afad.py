"""The older ASCII files of AFAD (Türkiye): three components side by side, in gal. Its newer ones are DYNA."""

from pathlib import Path

from regional_hazard.formats.accelerograms.channel import Channel, warn_uncorrected
from regional_hazard.formats.accelerograms.fields import Header, check_count, table_below
from regional_hazard.formats.accelerograms.units import stated_units

_HEADER_LINES = 40


def recognises(lines: list[str]) -> bool:
    keys = {line.partition(":")[0].strip() for line in lines[:_HEADER_LINES]}
    has_title = any("STRONG GROUND MOTION RECORDS OF T" in line for line in lines[:3])
    return has_title or {"NUMBER OF DATA", "SAMPLING INTERVAL (sec)", "RAW PGA VALUES (gal)"} <= keys


def read(path: Path, lines: list[str]) -> list[Channel]:
    header = Header(path, lines, 0, _HEADER_LINES)
    at, names = header.require(r"^\s*([NEU]-[SWD])\s+([NEU]-[SWD])\s+([NEU]-[SWD])\s*$", "the components")
    series = table_below(path, lines, at + 1, 3)
    check_count(path, series.shape[1], header.count(r"NUMBER OF DATA\s*:(.*)"))
    dt_s = header.number(r"SAMPLING INTERVAL \(sec\)\s*:(.*)", "the time step")
    units = stated_units(header.text(r"PGA VALUES \(([^)]*)\)", "the units"), path)
    if header.find("RAW PGA"):
        warn_uncorrected(path)
    return [Channel(samples, dt_s, units, name) for name, samples in zip(names.groups(), series, strict=True)]
