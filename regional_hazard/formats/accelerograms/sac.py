"""Binary SAC, through ObsPy. Its convention of nm/s² is so often ignored that the units must be given."""

import struct
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel, not_acceleration
from regional_hazard.formats.accelerograms.fields import check_count
from regional_hazard.formats.accelerograms.seismic import read_traces, to_channel

_HEADER_BYTES = 632
_VERSION_AT, _NPTS_AT, _EVEN_AT = 304, 316, 420
_QUANTITIES = {6: "displacement", 7: "velocity"}
_TIME_SERIES, _ACCELERATION = 1, 8


def _byte_order(data: bytes) -> str | None:
    if len(data) < _HEADER_BYTES:
        return None
    return next(
        (order for order in "<>" if struct.unpack_from(f"{order}i", data, _VERSION_AT)[0] in (6, 7)), None
    )


def recognises(data: bytes) -> bool:
    return _byte_order(data) is not None


def read(path: Path, data: bytes, units: str | None) -> list[Channel]:
    declared, even = (struct.unpack_from(f"{_byte_order(data)}i", data, at)[0] for at in (_NPTS_AT, _EVEN_AT))
    if even == 0:
        raise InputError(f"{path} has uneven time steps; resample it at equal ones")
    check_count(path, min((len(data) - _HEADER_BYTES) // 4, abs(declared)), declared)
    (trace,) = read_traces(path, data, "SAC", "SAC")
    header = trace.stats.sac
    if header.get("iftype", _TIME_SERIES) != _TIME_SERIES:
        raise not_acceleration(path, "a spectrum or a table")
    if header.get("idep") in _QUANTITIES:
        raise not_acceleration(path, _QUANTITIES[header["idep"]])
    return [to_channel(path, trace, units, may_be_counts=header.get("idep") != _ACCELERATION)]
