"""Sizes of tiles and batches. They change how fast a run goes and how much memory it takes, never its results."""

import math
import re
from dataclasses import dataclass

from regional_hazard.errors import InputError
from regional_hazard.hazard.long_term import LARGEST_BLOCK
from regional_hazard.hazard.study import Study
from regional_hazard.workflow.layout import Layout

DEFAULT_MEMORY = "4GB"
_GROUND_BYTES_PER_CELL = 100
_LARGEST_TILE = 1024


def parse_memory(memory: str | int) -> int:
    """Bytes, from a number of them or from text such as "4GB" or "512 MiB"."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt]?)(i?)b?\s*", str(memory), re.IGNORECASE)
    size = (
        float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2].lower() or " ")
        if match
        else 0
    )
    if size < 1e6:
        raise InputError(f"memory: '{memory}' is not a size such as 4GB or 500MB")
    return int(size)


def chunk_side(study: Study) -> int:
    """Of the store."""
    return LARGEST_BLOCK * (2 if math.prod(study.grid.shape) > 2048**2 else 1)


def tile_bytes_per_cell(study: Study, layout: Layout) -> int:
    layers = sum(math.prod(layout.shape(name)) for name in layout.maps)
    return _GROUND_BYTES_PER_CELL * (1 + len(study.branch_grounds)) + 5 * layers


@dataclass(frozen=True)
class Resources:
    tile_side: int
    batch_bytes: int

    @classmethod
    def share(cls, study: Study, layout: Layout, memory_bytes: int, threads: int, slots: int) -> "Resources":
        """`memory_bytes` is one process's, half of which goes to the tasks on its `threads`."""
        each = memory_bytes // (2 * threads)
        side = chunk_side(study)
        while (
            side < _LARGEST_TILE
            and (2 * side) ** 2 * tile_bytes_per_cell(study, layout) <= each
            and (2 * side) ** 2 * 16 * slots <= math.prod(study.grid.shape)
        ):
            side *= 2
        return cls(side, each)
