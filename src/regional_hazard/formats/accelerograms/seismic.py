"""What miniSEED and SAC share: ObsPy, and the StationXML that turns counts into acceleration."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.units import COUNTS, stated_units
from regional_hazard.formats.packed import read_bytes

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
    if whole or units == COUNTS:
        if found := _sensitivity(path, trace):
            return Channel(samples / found[0], trace.stats.delta, found[1], trace.stats.channel)
        if units in (None, COUNTS):
            raise InputError(
                f"{path} holds counts; put beside it the StationXML that gives the sensitivity of {trace.id} "
                f"on {trace.stats.starttime.date}"
            )
    return Channel(samples, trace.stats.delta, None, trace.stats.channel)


def xml_files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() == ".xml" and file.is_file())


def is_station_xml(markup: bytes) -> bool:
    return b"FDSNStationXML" in markup[:4096]


def _sensitivity(path: Path, trace: Any) -> tuple[float, str] | None:
    stats = trace.stats
    beside = xml_files_in(path.parent)
    for file in [file for file in beside if stats.station.lower() in file.name.lower()] + beside:
        inventory = _inventory(file, file.stat().st_mtime_ns)
        if inventory is None:
            continue
        chosen = inventory.select(
            stats.network, stats.station, stats.location, stats.channel, time=stats.starttime
        )
        for channel in (channel for network in chosen for station in network for channel in station):
            sensitivity = channel.response and channel.response.instrument_sensitivity
            if sensitivity and sensitivity.value:
                units = stated_units(sensitivity.input_units or "", f"{path} ({trace.id} in {file.name})")
                if units is None:
                    raise InputError(
                        f"{file}: {trace.id} senses '{sensitivity.input_units}', not acceleration"
                    )
                # A vertical sensor may be mounted pointing down.
                return float(sensitivity.value) * (-1 if channel.dip == 90 else 1), units
    return None


@lru_cache(maxsize=16)
def _inventory(file: Path, modified_ns: int) -> Any:
    data = read_bytes(file, MAX_INVENTORY_BYTES)
    markup = data.replace(b"\0", b"")
    if not is_station_xml(markup):
        return None
    if b"<!DOCTYPE" in markup:
        raise InputError(f"{file} has a document type declaration, which StationXML does not use; remove it")
    with _obspy(file, "StationXML") as obspy:
        return obspy.read_inventory(io.BytesIO(data), format="STATIONXML")
