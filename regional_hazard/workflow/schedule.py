"""Which batches of realizations are still to do."""

import math
from collections.abc import Iterator

from regional_hazard.hazard.simulation.simulator import Batch, SimulationPlan
from regional_hazard.hazard.study.sequence import REPLICATES, ROW_GROUP, share_of
from regional_hazard.hazard.study.study import Study

_FIRST_LOOK = 1024
# A guess, which only sizes the batches and starts the progress bar.
_VALUES_PER_SECOND = {"cpu": 3e7, "cuda": 2e9}
_MOST_MAPS_PER_BATCH = 65_536

RowRanges = list[list[tuple[int, int]]]
"""For each replicate, sorted ranges of rows."""


def total_rows(study: Study) -> int:
    """Maps of shaking."""
    sampling = study.job.sampling
    return (
        sampling.nested.scenarios * sampling.nested.shaking_maps if sampling.nested else sampling.realizations
    )


def milestones(study: Study) -> list[int]:
    """The numbers of realizations at which to see whether the target error is met; the last is the most."""
    most, found = total_rows(study), []
    if study.job.sampling.target_relative_error:
        count = _FIRST_LOOK
        while count < most:
            found.append(count)
            count = math.ceil(count * 1.25 / (REPLICATES * ROW_GROUP)) * REPLICATES * ROW_GROUP
    return [*found, most]


def replicate_rows(study: Study, rows: int, replicate: int) -> int:
    """A replicate's part of the first `rows`. Nested sampling deals out whole scenarios."""
    nested = study.job.sampling.nested
    return (
        share_of(nested.scenarios, replicate) * nested.shaking_maps if nested else share_of(rows, replicate)
    )


def overshoots(study: Study, rows: int, done: RowRanges) -> bool:
    """Whether any row that is done lies beyond the first `rows`."""
    return any(ranges and ranges[-1][1] > replicate_rows(study, rows, n) for n, ranges in enumerate(done))


def seconds_per_row(plan: SimulationPlan, backend: str) -> float:
    study, nested = plan.study, plan.study.job.sampling.nested
    repeats = nested.displacement_maps if nested else 1
    spectra = plan.spectra.shaking + plan.spectra.one_step + plan.spectra.scatter * repeats
    values = plan.cells_per_map * (1 + len(study.models) * study.tree.weights[0].size * repeats)
    values += sum(amplitude.size for _, amplitude in spectra) / 2
    return max(values, 1) / _VALUES_PER_SECOND[backend]


def batches(plan: SimulationPlan, backend: str, rows: int, done: RowRanges) -> Iterator[Batch]:
    """About a second's work each, so that little is lost to a kill."""
    study, nested = plan.study, plan.study.job.sampling.nested
    repeats = nested.displacement_maps if nested else 1
    size = min(1 / seconds_per_row(plan, backend), _MOST_MAPS_PER_BATCH / repeats)
    size = max(1, int(size / ROW_GROUP)) * ROW_GROUP
    for replicate, ranges in enumerate([list(ranges) for ranges in done]):
        start, end = 0, replicate_rows(study, rows, replicate)
        for first, last in [*ranges, (end, end)]:
            gap_end = min(first, end)
            while start < gap_end:
                stop = min(start // ROW_GROUP * ROW_GROUP + size, gap_end)
                yield Batch(replicate, start, stop)
                start = stop
            start = max(start, last)
