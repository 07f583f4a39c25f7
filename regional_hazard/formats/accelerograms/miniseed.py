"""miniSEED 2, through ObsPy."""

import re
from collections import Counter
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.seismic import read_traces, to_channel

_SMALLEST_RECORD_BYTES = 128


def recognises(data: bytes) -> bool:
    return re.match(rb"[\d \0]{6}[DRQM][ \0]", data) is not None and b"\0" in data[8:64]


def read(path: Path, data: bytes, units: str | None) -> list[Channel]:
    if len(data) % _SMALLEST_RECORD_BYTES:
        raise InputError(f"{path} ends within a miniSEED record; the file is cut short")
    traces = read_traces(path, data, "miniSEED", "MSEED")
    for name, pieces in Counter(trace.id for trace in traces).items():
        if pieces > 1:
            raise InputError(f"{path}: {name} is in {pieces} pieces, with gaps or overlaps between them")
    return [to_channel(path, trace, units) for trace in traces]
