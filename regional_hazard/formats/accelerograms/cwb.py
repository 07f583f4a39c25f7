"""The ASCII files of Taiwan's Central Weather Bureau: remarks after #, then time and three components."""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.fields import Header, check_count, table_below
from regional_hazard.formats.accelerograms.times import STEP_TOLERANCE, even_step
from regional_hazard.formats.accelerograms.units import stated_units

_HEADER_LINES = 60


def recognises(lines: list[str]) -> bool:
    keys = {line.partition(":")[0].strip() for line in lines[:_HEADER_LINES]}
    return {"#StationCode", "#SampleRate(Hz)"} <= keys


def read(path: Path, lines: list[str]) -> list[Channel]:
    header = Header(path, lines, 0, _HEADER_LINES)
    rate_hz = header.number(r"#SampleRate\(Hz\):(.*)", "the sampling rate")
    components = re.findall(
        r"(\w+)\s*\(\+\)", header.text(r"#DataSequence:\s*Time(.*\(\+\))", "the components")
    )
    at, layout = header.require(r"#Data:\s*\d+F([1-9]\d?)\.", "the format of its numbers")
    times, *series = table_below(path, lines, at + 1, 1 + len(components), int(layout[1]))
    # The length is given in whole seconds.
    length_s = header.number(r"#RecordLength\(sec\):(.*)", "the record's length")
    if times.size < (length_s - 1) * rate_hz:
        check_count(path, times.size, int(min(length_s * rate_hz, 1e15)))
    step_s = even_step(times, lambda row: f"{path}, line {at + 2 + row}")
    if abs(step_s * rate_hz - 1) > STEP_TOLERANCE:
        raise InputError(
            f"{path}: the header gives {rate_hz:g} samples a second, but the times step by {step_s:g} s"
        )
    units = stated_units(header.text(r"#AmplitudeUnit:\s*([^\s.]+)", "the units"), path)
    return [
        Channel(samples, 1 / rate_hz, units, name) for name, samples in zip(components, series, strict=True)
    ]
