"""What miniSEED and SAC share: ObsPy, and the StationXML that turns counts into acceleration."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.files import archive_of, read_file, xml_files_beside
from regional_hazard.formats.accelerograms.units import COUNTS, stated_units

MAX_INVENTORY_BYTES = 256 << 20


@contextmanager
def _obspy(path: Path, kind: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            import obspy
    except ImportError:
        raise InputError(
            f"{path} is {kind}, which needs ObsPy from the formats extra: "
            "pip install 'regional-hazard[formats]'"
        ) from None
    # ObsPy raises bare exceptions for damaged files, and only warns where it drops part of one.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield obspy
        except Exception as error:
            raise InputError(
                f"{path} cannot be read as {kind}: {' '.join(str(error).split())[:300]}"
            ) from None
    for warning in caught:
        message = " ".join(str(warning.message).split())[:300]
        if warning.category.__name__ == "InternalMSEEDWarning":
            raise InputError(f"{path} is damaged or cut short: {message}")
        if warning.category is UserWarning and "rounded" not in message:
            log.warning(f"{path}: {message}")


def read_traces(path: Path, data: bytes, kind: str, obspy_format: str) -> Any:
    with _obspy(path, kind) as obspy:
        stream = obspy.read(io.BytesIO(data), format=obspy_format, check_compression=False)
        return stream.merge(-1) if len(stream) > 1 else stream


def to_channel(path: Path, trace: Any, units: str | None, may_be_counts: bool = True) -> Channel:
    """Removes the mean, which is an offset or gravity, and divides counts by the sensitivity."""
    if trace.data.dtype.kind not in "if" or not trace.data.size or not np.isfinite(trace.data).all():
        raise InputError(f"{path}: {trace.id} has no samples, or some that are not numbers")
    samples = trace.data.astype(np.float64)
    whole = may_be_counts and bool((samples == np.round(samples)).all())
    samples -= samples.mean()
    if not (whole or units == COUNTS):
        # The StationXML is then not needed, so a fault in it does not matter.
        with suppress(InputError):
            for _, channel in _described(path, trace):
                return _upward(samples, trace, None, channel.dip)
        return _upward(samples, trace, None, None)
    for file, channel in _described(path, trace):
        sensitivity = channel.response and channel.response.instrument_sensitivity
        if sensitivity and sensitivity.value:
            sensed = stated_units(sensitivity.input_units or "", f"{path} ({trace.id} in {file.name})")
            if sensed is None:
                raise InputError(f"{file}: {trace.id} senses '{sensitivity.input_units}', not acceleration")
            return _upward(samples / float(sensitivity.value), trace, sensed, channel.dip)
    if units in (None, COUNTS):
        raise InputError(
            f"{path} holds counts; put beside it the StationXML that gives the sensitivity of {trace.id} "
            f"on {trace.stats.starttime.date}"
        )
    return _upward(samples, trace, None, None)


def _upward(samples: np.ndarray, trace: Any, units: str | None, dip_deg: float | None) -> Channel:
    """A vertical sensor may be mounted pointing down."""
    if dip_deg == 90:
        samples, dip_deg = -samples, -90
    return Channel(
        samples, trace.stats.delta, units, trace.stats.channel, None if dip_deg is None else float(dip_deg)
    )


def is_station_xml(markup: bytes) -> bool:
    return b"FDSNStationXML" in markup[:4096]


def _described(path: Path, trace: Any) -> Iterator[tuple[Path, Any]]:
    """Each account of the trace's channel, with the StationXML file that it is in."""
    stats, beside = trace.stats, xml_files_beside(path)
    for file in sorted(beside, key=lambda file: stats.station.lower() not in file.name.lower()):
        if inventory := _inventory(file, (archive_of(file) or file).stat().st_mtime_ns):
            chosen = inventory.select(
                stats.network, stats.station, stats.location, stats.channel, time=stats.starttime
            )
            yield from ((file, channel) for network in chosen for station in network for channel in station)


@lru_cache(maxsize=16)
def _inventory(file: Path, modified_ns: int) -> Any:
    data = read_file(file, MAX_INVENTORY_BYTES)
    markup = data.replace(b"\0", b"")
    if not is_station_xml(markup):
        return None
    if b"<!DOCTYPE" in markup:
        raise InputError(f"{file} has a document type declaration, which StationXML does not use; remove it")
    with _obspy(file, "StationXML") as obspy:
        return obspy.read_inventory(io.BytesIO(data), format="STATIONXML")
