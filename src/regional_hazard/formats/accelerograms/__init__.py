"""Accelerograms in the formats that engineers bring, told apart by content and never by name."""

import math
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms import cosmos, csmip, esm, knet, miniseed, peer, plain, sac, smc
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.accelerograms.units import COUNTS, IN_G, given_units
from regional_hazard.formats.packed import read_bytes
from regional_hazard.formats.text import decode

MAX_RECORD_BYTES = 128 << 20
IMPLAUSIBLE_PGA_G = 5.0


def read_accelerogram(path: Path, *, units: str | None = None, dt_s: float | None = None) -> list[Record]:
    """Every channel of a file. `units` and `dt_s` stand in where the file does not state its own."""
    units = None if units is None else given_units(units)
    # Absurd numbers in a damaged file overflow quietly, and Record then refuses them by name.
    with np.errstate(all="ignore"):
        channels = _channels(path, read_bytes(path, MAX_RECORD_BYTES), units)
        return [_record(path, number, channel, units, dt_s) for number, channel in enumerate(channels, 1)]


def _channels(path: Path, data: bytes, units: str | None) -> list[Channel]:
    for binary in (miniseed, sac):
        if binary.recognises(data):
            return binary.read(path, data, units)
    lines = decode(data, path).split("\n")
    for text in (peer, esm, knet, cosmos, csmip, smc):
        if text.recognises(lines):
            return text.read(path, lines)
    return plain.read(path, lines)


def _record(path: Path, number: int, channel: Channel, units: str | None, dt_s: float | None) -> Record:
    units = None if units == COUNTS else units
    final_units, final_dt_s = channel.units or units, dt_s if channel.dt_s is None else channel.dt_s
    if final_units is None or final_dt_s is None:
        missing = {
            "its units (give --units: g, cm/s2, m/s2, ...)": final_units,
            "its time step (give --dt in seconds)": final_dt_s,
        }
        raise InputError(f"{path} does not state " + " or ".join(k for k, v in missing.items() if v is None))
    if number == 1 and units not in (None, final_units):
        log.warning(f"{path} states its units, {final_units}; those are used, not {units}")
    if number == 1 and dt_s is not None and not math.isclose(dt_s, final_dt_s, rel_tol=1e-4):
        log.warning(f"{path} states its time step, {final_dt_s:g} s; that is used, not {dt_s:g} s")
    record = Record(channel.samples * IN_G[final_units], final_dt_s, str(path), number, channel.component)
    if record.pga_g > IMPLAUSIBLE_PGA_G:
        log.warning(f"{record.name} peaks at {record.pga_g:.4g} g; check that its units are {final_units}")
    return record
