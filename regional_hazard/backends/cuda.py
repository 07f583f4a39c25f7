"""The kernels on a GPU, compiled on first use by CuPy and NVRTC. Launches are queued; `to_host` waits."""

import operator
import threading
from contextlib import AbstractContextManager
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from regional_hazard.backends.device import CudaMissingError, find_device, install_command, summary
from regional_hazard.backends.protocol import Array
from regional_hazard.backends.sources import (
    BLOCK_SIZE,
    COMPILER_OPTIONS,
    Parameter,
    cuda_source,
    entry_points,
    in_order,
)
from regional_hazard.errors import InputError

# Several times what a multiprocessor holds at once, so that the last wave of blocks is a small part.
_BLOCKS_PER_MULTIPROCESSOR = 32
# The rest is for cuFFT's work areas, for blocks that the pool cannot reuse, and for other processes.
_SHARE_OF_FREE_MEMORY = 4
_MAX_BATCH_BYTES = 1 << 30
_PHILOX_OF_ZERO = [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]


class _Device:
    """What one process knows of one device."""

    def __init__(self, index: int) -> None:
        self.cupy = find_device(index)
        self.handle = self.cupy.cuda.Device(index)
        properties = self.cupy.cuda.runtime.getDeviceProperties(index)
        self.title = properties["name"].decode()
        self.max_blocks = _BLOCKS_PER_MULTIPROCESSOR * properties["multiProcessorCount"]
        self.works = False
        self._kernels: dict[str, tuple[Any, tuple[Parameter, ...]]] = {}

    def kernel(self, name: str) -> tuple[Any, tuple[Parameter, ...]]:
        if name not in self._kernels:
            family = name.partition(".")[0]
            source = cuda_source(family)
            module = self.cupy.RawModule(code=source, options=COMPILER_OPTIONS)
            for entry, parameters in entry_points(source).items():
                self._kernels[f"{family}.{entry}"] = module.get_function(entry), parameters
        return self._kernels[name]


_open = cache(_Device)
_DRIVERS: dict[int, threading.RLock] = {}


class CudaBackend:
    """Holds only the device's number, so it passes through a Dask scheduler that has no GPU."""

    name = "cuda"
    max_threads: int | None = 1

    def __init__(self, device: int = 0) -> None:
        self.device = device

    @property
    def description(self) -> str:
        return f"cuda ({_open(self.device).title})"

    @property
    def xp(self) -> Any:
        return self._use().cupy

    def exclusive(self) -> AbstractContextManager[Any]:
        return _DRIVERS.setdefault(self.device, threading.RLock())

    def launch(self, kernel: str, items: int, /, **arguments: Any) -> None:
        device = self._use()
        function, parameters = device.kernel(kernel)
        values = in_order(kernel, parameters, arguments)
        passed = tuple(_argument(device.cupy, kernel, *pair) for pair in zip(parameters, values, strict=True))
        blocks = min(max(1, -(-int(items) // BLOCK_SIZE)), device.max_blocks)
        function((blocks,), (BLOCK_SIZE,), passed)

    def to_device(self, array: np.ndarray) -> Array:
        return self.xp.asarray(np.ascontiguousarray(array))

    def to_host(self, array: Array) -> np.ndarray:
        return self.xp.asnumpy(array)

    def batch_items(self, bytes_per_item: int) -> int:
        cupy = self.xp
        pool = cupy.get_default_memory_pool()
        free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        if limit := pool.get_limit():
            free = min(free, limit - pool.used_bytes())
        share = min(max(1, free // _SHARE_OF_FREE_MEMORY), _MAX_BATCH_BYTES)
        # A power of two keeps batches alike while free memory drifts, so cuFFT's plans are reused.
        return max(1, (1 << share.bit_length() - 1) // max(1, bytes_per_item))

    def checked(self) -> "CudaBackend":
        """Itself, once the device has run a kernel and a transform correctly. Otherwise an InputError."""
        try:
            device = self._use()
            if not device.works:
                self._try_out()
                device.works = True
        except InputError:
            raise
        except Exception as error:  # CuPy's errors have no common base
            raise InputError(f"CUDA device {self.device} cannot run a kernel: {summary(error)}") from None
        return self

    def _use(self) -> _Device:
        device = _open(self.device)
        device.handle.use()  # each thread has a current device of its own
        return device

    def _try_out(self) -> None:
        xp = self.xp
        zeros, words = xp.zeros(4, np.uint32), xp.empty(4, np.uint32)
        self.launch("elementary.philox_words", 1, n=1, counters=zeros, keys=zeros, words=words)
        # Reversing takes one of CuPy's own kernels, which need the toolkit's headers.
        if self.to_host(xp.ascontiguousarray(words[::-1])).tolist() != _PHILOX_OF_ZERO[::-1]:
            raise InputError(f"CUDA device {self.device} gives a wrong answer to a known question")
        try:
            spectrum = xp.fft.fft2(self.to_device(np.ones((1, 4, 4), np.complex64)), axes=(-2, -1))
        except (ImportError, OSError) as error:
            command = install_command(xp.cuda.runtime.runtimeGetVersion() // 1000)
            raise CudaMissingError(f"cuFFT cannot be loaded ({summary(error)}); run {command}") from None
        if not np.allclose(self.to_host(spectrum).ravel(), [16] + [0] * 15, atol=1e-4):
            raise InputError(f"CUDA device {self.device} gives a wrong Fourier transform")


def _argument(cupy: Any, kernel: str, parameter: Parameter, value: Any) -> Any:
    """CuPy passes an argument's bytes unchecked, so a wrong type would silently give wrong numbers."""
    if parameter.is_array:
        if isinstance(value, cupy.ndarray) and value.dtype == parameter.dtype and value.flags.c_contiguous:
            return value
        raise TypeError(
            f"{kernel}: {parameter.name} must be a C-contiguous {parameter.dtype} array on the device"
        )
    if parameter.dtype.kind == "i" and isinstance(value, int | np.integer):
        return np.int64(operator.index(value))
    if parameter.dtype.kind == "f" and isinstance(value, Real):
        return np.float32(float(value))
    raise TypeError(
        f"{kernel}: {parameter.name} must be a host {parameter.dtype}, not {type(value).__name__}"
    )
