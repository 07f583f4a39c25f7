"""Accelerograms in the formats that engineers bring, told apart by content and never by name."""

import math
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms import (
    afad,
    cosmos,
    csmip,
    cwb,
    esm,
    geonet,
    itaca,
    knet,
    miniseed,
    peer,
    plain,
    sac,
    smc,
    unam,
    volume_one,
)
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.files import read_file
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.accelerograms.units import COUNTS, IN_G, given_units
from regional_hazard.formats.accelerograms.unread import refuse_known
from regional_hazard.formats.text import decode
from regional_hazard.quantities.records import PEAK, PEAK_IN_GIVEN_UNITS, TIME_STEP

_TEXT_FORMATS = (peer, esm, knet, cosmos, geonet, volume_one, csmip, smc, cwb, afad, unam, itaca)


def read_accelerogram(
    path: Path, *, units: str | None = None, dt_s: float | None = None, data: bytes | None = None
) -> list[Record]:
    """Every channel of a file, whose bytes may be in hand. `units` and `dt_s` stand in for what it lacks."""
    units = None if units is None else given_units(units)
    # Absurd numbers in a damaged file overflow quietly, and Record then refuses them by name.
    with np.errstate(all="ignore"):
        channels = _channels(path, read_file(path) if data is None else data, units)
        records = [_record(path, number, channel, units, dt_s) for number, channel in enumerate(channels, 1)]
    strongest = max(range(len(records)), key=lambda n: records[n].pga_g)
    record, stated = records[strongest], channels[strongest].units
    (PEAK if stated else PEAK_IN_GIVEN_UNITS).question(
        f"{record.name}: read in {stated or units}, its peak", record.pga_g
    )
    TIME_STEP.question(f"{record.name}: the time step", record.dt_s)
    return records


def _channels(path: Path, data: bytes, units: str | None) -> list[Channel]:
    refuse_known(path, data)
    for binary in (miniseed, sac):
        if binary.recognises(data):
            return binary.read(path, data, units)
    lines = decode(data, path, quiet=True).replace("\xa0", " ").split("\n")
    for text in _TEXT_FORMATS:
        if text.recognises(lines):
            return text.read(path, lines)
    if not data.isascii():
        decode(data, path)  # for its warning, since the names of columns may be in any language
    return plain.read(path, lines, has_given_units=units not in (None, COUNTS))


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
    samples_g = channel.samples * IN_G[final_units]
    return Record(samples_g, final_dt_s, str(path), number, channel.component, channel.dip_deg)
