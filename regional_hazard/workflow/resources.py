"""Sizes of tiles and batches. They change how fast a run goes and how much memory it takes, never its results."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import release_rasters
from regional_hazard.hazard.curves.curve_plan import LARGEST_BLOCK
from regional_hazard.hazard.study.study import Study
from regional_hazard.workflow.footprint import Footprint

DEFAULT_MEMORY = "4GB"
_LARGEST_TILE = 1024
_TILES_PER_SLOT = 16
_LARGEST_REUSED_BYTES = 30 << 20


def parse_memory(memory: str | float) -> int:
    """Bytes, from a number of them or from text such as "4GB" or "512 MiB"."""
    match = re.fullmatch(r"\s*(\d{1,18}(?:\.\d*)?|\.\d+)\s*([kmgt]?)(i?)b?\s*", str(memory).lower(), re.ASCII)
    size = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ") if match else 0
    if size < 1e6:
        raise InputError(f"memory: '{memory}' is not a size such as 4GB or 500MB")
    return int(size)


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{math.ceil(size_bytes / 1e6)} MB"


def chunk_side(study: Study) -> int:
    """Of the store."""
    return LARGEST_BLOCK * (2 if math.prod(study.grid.shape) > 2048**2 else 1)


@contextmanager
def confined() -> Iterator[None]:
    """Tasks are the only parallelism: BLAS's own threads would fight them, and split its sums differently."""
    from threadpoolctl import threadpool_limits

    # Once it has freed a block this large, glibc keeps freed arrays for reuse. Fresh pages cost more than most kernels.
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    try:
        with threadpool_limits(1):
            yield
    finally:
        release_rasters()


@dataclass(frozen=True)
class Resources:
    tile_side: int
    threads: int
    """Tasks at once in one process."""
    export_threads: int
    batch_bytes: int
    peak_bytes: int
    """Of one process. Above the budget only if the job cannot do with less."""

    @classmethod
    def share(
        cls, study: Study, footprint: Footprint, memory_bytes: int, threads: int, slots: int, own_threads: int
    ) -> "Resources":
        """Threads come before large tiles. Workers have `threads` each and `slots` in all; this process exports."""
        side = chunk_side(study)
        while threads > 1 and footprint.computing(side, threads) > memory_bytes:
            threads -= 1
        while own_threads > 1 and footprint.exporting(own_threads) > memory_bytes:
            own_threads -= 1
        while (
            side < _LARGEST_TILE
            and footprint.computing(2 * side, threads) <= memory_bytes
            and (2 * side) ** 2 * _TILES_PER_SLOT * slots <= math.prod(study.grid.shape)
        ):
            side *= 2
        peak = max(footprint.computing(side, threads), footprint.exporting(own_threads))
        return cls(side, threads, own_threads, max(1, (memory_bytes - footprint.held) // (2 * threads)), peak)
