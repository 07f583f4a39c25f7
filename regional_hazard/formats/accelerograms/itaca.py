"""The ASCII files of ITACA 1 (Italy): ten lines of text, then samples five to a line, or each after its time."""

from pathlib import Path

from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration
from regional_hazard.formats.accelerograms.fields import Header, check_count, free_fields
from regional_hazard.formats.accelerograms.units import stated_units

_HEADER_LINES = 20


def recognises(lines: list[str]) -> bool:
    keys = {line.partition(":")[0].strip() for line in lines[:_HEADER_LINES]}
    return {"Orientation", "Time Increment (s)", "Number of Data"} <= keys


def read(path: Path, lines: list[str]) -> list[Channel]:
    header = Header(path, lines, 0, _HEADER_LINES)
    at, title = header.require(r"^\s*(\w+) time series in (.*)", "the kind of series")
    if not title[1].lower().startswith("acc"):
        raise not_acceleration(path, title[1].lower())
    samples, declared = free_fields(path, lines, at + 1), header.count(r"Number of Data\s*:(.*)")
    if samples.size and len(lines[at + 1].split()) == 2:
        samples = samples[1::2]
    check_count(path, samples.size, declared)
    dt_s = header.number(r"Time Increment \(s\)\s*:(.*)", "the time step")
    return [
        Channel(
            samples, dt_s, stated_units(title[2], path), header.text(r"Orientation\s*:(.*)", "the component")
        )
    ]
