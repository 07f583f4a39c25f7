"""The table that lists a suite's records, with the earthquake that each was recorded in."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.files import xml_files_beside
from regional_hazard.formats.accelerograms.seismic import is_station_xml
from regional_hazard.formats.paths import find_input
from regional_hazard.formats.table import Table, read_table

MAX_RECORDS = 10_000

_FILE = ("file", "record_file")
_MAGNITUDE = ("magnitude", "mag")
_DISTANCE = ("rrup_km", "distance_km")


@dataclass(frozen=True)
class ListedRecord:
    place: str
    path: Path
    magnitude: float
    distance_km: float
    channel: float | None
    units: str | None
    dt_s: float | None


def read_record_suite(path: Path) -> list[ListedRecord]:
    """Files are named from the table's folder, and must exist."""
    table = read_table(path, expect=[*_FILE, *_MAGNITUDE, *_DISTANCE])
    if not 0 < len(table) <= MAX_RECORDS:
        raise InputError(f"{path} lists {len(table):,} records; a suite has from 1 to {MAX_RECORDS:,}")
    names = table.text(*_FILE)
    magnitudes, distances_km = _within(table, _MAGNITUDE, 2, 10), _within(table, _DISTANCE, 0, 1500)
    channels, steps_s = _optional(table, "channel"), _optional(table, "dt_s")
    units = table.text("units") if table.has("units") else [""] * len(table)
    listed = []
    for row, name in enumerate(names):
        try:
            file = find_input(name, path.parent)
            if file.is_dir():
                raise InputError(f"{file} is a folder; give each record a row")
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
        how = channels[row], units[row] or None, steps_s[row]
        listed.append(ListedRecord(table.place(row), file, magnitudes[row], distances_km[row], *how))
    return listed


def suite_files(path: Path) -> list[Path]:
    """All that is read with the table: its records, and any StationXML beside them."""
    records = list(dict.fromkeys(row.path for row in read_record_suite(path)))
    one_of_each_folder = {record.parent: record for record in records}.values()
    return records + [
        file for one in one_of_each_folder for file in xml_files_beside(one) if _is_station(file)
    ]


def _is_station(path: Path) -> bool:
    with path.open("rb") as file:
        return is_station_xml(file.read(16384).replace(b"\0", b""))


def _within(table: Table, names: tuple[str, ...], low: float, high: float) -> list[float]:
    values = table.numbers(*names)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise InputError(f"{table.place(row)}: {names[0]} must be from {low} to {high}, not {values[row]:g}")
    return values.tolist()


def _optional(table: Table, name: str) -> list[float | None]:
    values = table.numbers(name, allow_empty=True) if table.has(name) else np.full(len(table), np.nan)
    return [None if np.isnan(value) else float(value) for value in values]
