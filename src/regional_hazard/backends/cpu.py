"""The kernels as vectorised CPU loops. They release the GIL, so callers run batches on threads."""

import math
import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from regional_hazard.errors import InputError

_NATIVE = "regional_hazard.backends.native"
_BATCH_BYTES = 8 << 20
_LINE_BYTES = 64


def instruction_sets() -> list[str]:
    """Those that this processor runs, best first."""
    return list(import_module(f"{_NATIVE}.processor").instruction_sets())


def is_built(family: str, instructions: str) -> bool:
    return find_spec(f"{_NATIVE}.{family}_{instructions}") is not None


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def aligned_floats(*shape: int) -> np.ndarray:
    """Unset, and starting on a cache line: otherwise each widest vector of a table is read from two."""
    size = math.prod(shape)
    spare = np.empty(size + _LINE_BYTES // 4, np.float32)
    start = -spare.ctypes.data % _LINE_BYTES // 4
    return spare[start : start + size].reshape(shape)


@cache
def _loop(kernel: str, instructions: str) -> Callable[..., None]:
    family, name = kernel.split(".")
    return getattr(import_module(f"{_NATIVE}.{family}_{instructions}"), name)


class CpuBackend:
    name = "cpu"
    max_threads: int | None = None

    def __init__(self, instructions: str | None = None) -> None:
        supported = instruction_sets()
        self.instructions = instructions or os.environ.get("REGIONAL_HAZARD_INSTRUCTIONS") or supported[0]
        if self.instructions not in supported:
            raise InputError(
                f"REGIONAL_HAZARD_INSTRUCTIONS: this processor runs {', '.join(supported)}, "
                f"not '{self.instructions}'"
            )
        self.description = f"cpu ({self.instructions})"
        self.xp: Any = np

    def __reduce__(self) -> tuple[Any, ...]:
        return CpuBackend, (self.instructions,)

    def launch(self, kernel: str, items: int, *arguments: Any) -> None:
        _loop(kernel, self.instructions)(*arguments)

    def to_device(self, array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array)

    def to_host(self, array: np.ndarray) -> np.ndarray:
        return array

    def batch_items(self, bytes_per_item: int) -> int:
        return max(1, _BATCH_BYTES // max(1, bytes_per_item))
