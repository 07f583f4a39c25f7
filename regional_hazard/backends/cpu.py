"""The kernels as vectorised CPU loops. They release the GIL, so callers run batches on threads."""

import math
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from regional_hazard.backends.sources import (
    Parameter,
    checkout_digest,
    cpu_source,
    entry_points,
    in_order,
    kernel_folder,
)
from regional_hazard.errors import InputError

_NATIVE = "regional_hazard_native"
"""Where CMakeLists.txt installs the compiled modules: one for each family of kernels and instruction set."""
_BATCH_BYTES = 8 << 20
_LINE_BYTES = 64


@cache
def instruction_sets() -> tuple[str, ...]:
    """Those that are built and that this processor runs, best first."""
    advice = f"run `pip install .` or `make demo` in {kernel_folder().parent}"
    try:
        processor = import_module(f"{_NATIVE}.processor")
    except ModuleNotFoundError:
        raise InputError(f"the kernels are not compiled: {advice}") from None
    if checkout_digest() not in (None, processor.KERNELS_DIGEST):
        raise InputError(
            f"the installed kernels were compiled from other sources than this checkout's: {advice}"
        )
    supported = processor.instruction_sets()
    built = tuple(name for name in supported if is_built("elementary", name))
    if not built:
        raise InputError(
            f"the kernels are compiled for none of {', '.join(supported)}: install them on this machine"
        )
    return built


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
def _entry_points(family: str) -> dict[str, tuple[Parameter, ...]]:
    return entry_points(cpu_source(family))


@cache
def _loop(kernel: str, instructions: str) -> tuple[Callable[..., None], tuple[Parameter, ...]]:
    family, name = kernel.split(".")
    return getattr(import_module(f"{_NATIVE}.{family}_{instructions}"), name), _entry_points(family)[name]


class CpuBackend:
    name = "cpu"
    max_threads: int | None = None

    def __init__(self, instructions: str | None = None) -> None:
        supported = instruction_sets()
        self.instructions = instructions or os.environ.get("REGIONAL_HAZARD_INSTRUCTIONS") or supported[0]
        if self.instructions not in supported:
            raise InputError(
                f"REGIONAL_HAZARD_INSTRUCTIONS: this installation runs {', '.join(supported)}, "
                f"not '{self.instructions}'"
            )
        self.description = f"cpu ({self.instructions})"
        self.xp: Any = np

    def __reduce__(self) -> tuple[Any, ...]:
        return CpuBackend, (self.instructions,)

    def exclusive(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def launch(self, kernel: str, items: int, /, **arguments: Any) -> None:
        loop, parameters = _loop(kernel, self.instructions)
        loop(*in_order(kernel, parameters, arguments))

    def to_device(self, array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array)

    def to_host(self, array: np.ndarray) -> np.ndarray:
        return array

    def batch_items(self, bytes_per_item: int) -> int:
        return max(1, _BATCH_BYTES // max(1, bytes_per_item))
