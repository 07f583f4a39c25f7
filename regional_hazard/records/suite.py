"""From a table of records to a displacement model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from regional_hazard.displacement.model import PGA
from regional_hazard.displacement.suite import RecordEarthquakes, SuiteModel
from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms import read_accelerogram
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.record_suite import ListedRecord, read_record_suite
from regional_hazard.records.batches import Runner
from regional_hazard.records.components import channel_of, choose
from regional_hazard.records.processing import warn_of_offsets
from regional_hazard.records.tabulation import ScaledAnalyses, SlopePeriods, tabulate

NEAREST_RECORDS = 20
_SMALLEST_PGA_G = 1e-6
_METHODS = {
    "rigid": "Rigid block of Newmark (1965)",
    "decoupled": "Decoupled linear mass of Rathje & Bray (1999, 2000)",
    "coupled": "Coupled linear mass of Rathje & Bray (1999, 2000)",
}


def suite_model(
    path: Path,
    *,
    method: str | None = None,
    periods: SlopePeriods | None = None,
    damping_ratio: float | None = None,
    polarity: str | None = None,
    nearest_records: int | None = None,
    threads: int | None = None,
) -> SuiteModel:
    """The table is always made on the CPU, so that every backend is given the same one."""
    method, periods, count = method or "rigid", periods or SlopePeriods(), nearest_records or NEAREST_RECORDS
    records, recorded = _read(read_record_suite(path))
    either = polarity == "random"
    try:
        table, analyses = tabulate(
            ScaledAnalyses(records, method, damping_ratio, either, Runner("cpu", threads)), periods
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    lists, uses = None, {"period_s"} if periods.flexible_s else set()
    if count < len(records):
        lists, uses = recorded.nearest(count), uses | {"magnitude", "distance"}
        lists = np.concatenate([lists, lists + len(records)], axis=-1) if either else lists
    chosen = "any one" if lists is None else f"one of the {count} nearest in magnitude and distance"
    return SuiteModel(
        name="records",
        title=_METHODS[method],
        citation=f"{_METHODS[method]}, under the {len(records):,} record(s) of {path.name}: {chosen}, "
        f"scaled to PGA, in {'either' if either else 'the worse'} polarity",
        evidence=f"integrated in steps of at most {analyses.step_s:.3g} s; "
        "the table was checked against direct integration",
        formula_name=table.formula_name,
        needs=(PGA,),
        uses=frozenset(uses),
        rigid=not periods.flexible_s,
        packed=table.pack(lists),
        recorded=recorded,
    )


def _read(listed: Sequence[ListedRecord]) -> tuple[list[Record], RecordEarthquakes]:
    records, earthquakes, seen = [], [], set()
    for row in listed:
        try:
            found = _components(row)
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        for record in found:
            if (row.path, record.channel) in seen:
                log.warning(f"{row.place}: {record.name} is listed again, and so counts once more")
            seen.add((row.path, record.channel))
        records += found
        earthquakes += [(row.magnitude, row.distance_km)] * len(found)
    warn_of_offsets(records)
    return records, RecordEarthquakes(*np.transpose(earthquakes))


def _components(row: ListedRecord) -> list[Record]:
    channels = read_accelerogram(row.path, units=row.units, dt_s=row.dt_s)
    found = choose(channels, None) if row.channel is None else [channel_of(channels, row.channel)]
    for record in found:
        if record.pga_g < _SMALLEST_PGA_G:
            raise InputError(f"{record.name} cannot be scaled: its PGA is {record.pga_g:g} g")
    return found
