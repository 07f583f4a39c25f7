"""Checks a job, and says what running it would take."""

import math
from dataclasses import dataclass

import numpy as np

from regional_hazard.job.load import JobLike
from regional_hazard.workflow.footprint import geotiff_bands
from regional_hazard.workflow.layout import StoreLayout
from regional_hazard.workflow.notes import collect_warnings
from regional_hazard.workflow.preparation import prepare
from regional_hazard.workflow.resources import DEFAULT_MEMORY, Resources, confined, parse_memory
from regional_hazard.workflow.running import choose_executor, open_study, warn_of_memory
from regional_hazard.workflow.schedule import total_rows

_OVERVIEWS = 4 / 3
_BYTES_PER_TABLE_VALUE = 60
_SMALL_FILE_BYTES = 1_000_000


@dataclass(frozen=True)
class RunEstimate:
    cells: int
    usable_cells: int
    """Those with a result, before any model's own range."""
    realizations: int
    threads: int
    """That fit in the memory allowed."""
    memory_bytes: int
    """The peak on those threads."""
    least_memory_bytes: int
    """The peak on one thread with the smallest tiles."""
    output_bytes: int
    """Before compression, and so an upper bound."""
    warnings: tuple[str, ...]
    cell_curves: str = "tree"
    """How they are computed: "tree", or "plain" and the reason."""


def check(
    job: JobLike, *, threads: int | None = None, memory: str | int = DEFAULT_MEMORY, progress: bool = False
) -> RunEstimate:
    """Read a job and all of its layers, and raise the InputError that a run would. Nothing is written.

    Args:
        job: A job's TOML file, or a mapping with the same keys. docs/job-file.md lists them.
        threads: How many CPU threads to use. The default is one for each core.
        memory: The budget of each process, in bytes or as text such as the default, "4GB".
        progress: Show progress on standard error. Off by default.

    Returns:
        What a run would take: its `cells`, `usable_cells`, `realizations`, `threads`, `memory_bytes`,
        `least_memory_bytes` and `output_bytes`, its `warnings`, and how its `cell_curves` are computed.

    Example:
        >>> import regional_hazard as rh
        >>> rh.check(rh.init("demo")).realizations
        5000
    """
    (executor, threads), memory_bytes = choose_executor("cpu", threads), parse_memory(memory)
    with collect_warnings() as warnings, confined():
        study = open_study(job, threads)
        layout = StoreLayout.of(study)
        ready = prepare(study, layout, executor, "cpu", memory_bytes, threads, progress)
        warn_of_memory(ready.resources.peak_bytes, memory_bytes)
    cells = math.prod(study.grid.shape)
    dominant_maps = sum(level.maps for level in study.job.outputs.area_disaggregation)
    return RunEstimate(
        cells,
        ready.grid_summary.usable,
        total_rows(study) if ready.plan else 0,
        ready.resources.threads,
        ready.resources.peak_bytes,
        Resources.share(study, ready.footprint, 0, 1, 1, 1).peak_bytes,
        int(_output_bytes(layout, cells) + 4 * cells * _OVERVIEWS * dominant_maps),
        tuple(warnings),
        ready.curves.description if ready.curves else "plain, rupture by cell: one earthquake",
    )


def _output_bytes(layout: StoreLayout, cells: int) -> float:
    total, maps, exported = float(_SMALL_FILE_BYTES), layout.maps, geotiff_bands(layout)
    for name, variable in layout.variables.items():
        values = math.prod(layout.shape(name))
        if name in maps:
            total += (
                values * cells * np.dtype(variable.dtype).itemsize * (1 + _OVERVIEWS * (name in exported))
            )
        else:
            total += values * _BYTES_PER_TABLE_VALUE
    return total
