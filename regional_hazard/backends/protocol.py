"""What the engine asks of a backend."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np

Array = Any
"""A NumPy or a CuPy array: whichever kind the backend in use makes."""


class Backend(Protocol):
    name: str
    """"cpu" or "cuda"."""
    max_threads: int | None
    """How many Python threads may usefully run batches at once; None for as many as there are cores."""

    @property
    def description(self) -> str:
        """The instruction set or the device, for the summary and the result store."""

    @property
    def xp(self) -> Any:
        """NumPy or CuPy."""

    def exclusive(self) -> AbstractContextManager[Any]:
        """Held around a stage's launches, since one thread at a time drives a device. It may be nested."""

    def launch(self, kernel: str, items: int, /, **arguments: Any) -> None:
        """Run the kernel "family.name", which has `items` threads' worth of work on a GPU.

        Arguments go by the names of the kernel's parameters, which are the same on both backends.
        Arrays are C-contiguous and of the kernel's exact type. Numbers are passed as i64 or float.
        """

    def to_device(self, array: np.ndarray) -> Array:
        """A C-contiguous array with the same type and values. It may share memory with `array`."""

    def to_host(self, array: Array) -> np.ndarray: ...

    def batch_items(self, bytes_per_item: int) -> int:
        """How many items to give one launch, at least 1: what fits a CPU's cache or a GPU's free memory."""
