"""Choosing among the channels of a file."""

from collections.abc import Sequence
from itertools import pairwise

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms.record import Record


def choose(records: Sequence[Record], channel: int | None) -> list[Record]:
    """That channel of each file; or else those not marked as vertical, unless that leaves none."""
    if channel is not None:
        return [channel_of(channels, channel) for channels in _by_file(records).values()]
    kept = [record for record in records if not record.is_vertical]
    if vertical := [record for record in records if record.is_vertical]:
        fate = "left out" if kept else "taken as horizontal"
        log.warning(f"{len(vertical)} vertical component(s) {fate} (the first: {vertical[0].name})")
    return kept or list(records)


def channel_of(channels: Sequence[Record], number: float) -> Record:
    for record in channels:
        if record.channel == number:
            return record
    raise InputError(f"{channels[0].file} has no channel {number:g}; it has {describe(channels)}")


def vertical_of(channels: Sequence[Record]) -> Record:
    """The only channel of a file, or the one marked as vertical."""
    marked = channels if len(channels) == 1 else [record for record in channels if record.is_vertical]
    if len(marked) != 1:
        raise InputError(
            f"{channels[0].file} does not have one vertical channel; it has {describe(channels)}"
        )
    return marked[0]


def describe(channels: Sequence[Record]) -> str:
    return ", ".join(f"{r.channel} ({r.component})" if r.component else str(r.channel) for r in channels)


def warn_if_unlike(record: Record, vertical: Record) -> None:
    if abs(vertical.npts - record.npts) > 0.01 * record.npts:
        log.warning(
            f"{vertical.name} has {vertical.npts:,} samples and {record.name} {record.npts:,}; "
            "they are taken to "
            "start together, and the vertical one is cut or continued with zeros"
        )


def pair_verticals(records: Sequence[Record], channels: Sequence[Record]) -> list[Record]:
    """A vertical component for each record: one file for each of theirs in order, or one for all."""
    files, verticals = list(_by_file(records)), []
    # A file may be named once for each of its two horizontal partners.
    for first, last in pairwise(
        [*(at for at, record in enumerate(channels) if record.channel == 1), len(channels)]
    ):
        verticals.append(vertical_of(channels[first:last]))
    if len(verticals) not in (1, len(files)):
        raise InputError(
            f"{len(verticals)} vertical files for {len(files)} horizontal ones; give one for each, "
            "or one for all, "
            "or pair them in a table of cases"
        )
    partners = {file: verticals[place % len(verticals)] for place, file in enumerate(files)}
    return [partners[record.file] for record in records]


def _by_file(records: Sequence[Record]) -> dict[str, list[Record]]:
    files: dict[str, dict[int, Record]] = {}
    for record in records:
        files.setdefault(record.file, {})[record.channel] = record
    return {file: list(channels.values()) for file, channels in files.items()}
