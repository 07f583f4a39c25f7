"""A stand-in for CuPy and a GPU, which runs the real entry points on the host and counts what it is asked.

It is stricter than CuPy, which passes a kernel whatever bytes it is given. It has only what the package uses,
and test_stand_in.py holds each of its signatures to CuPy's.
"""

import threading
import weakref
from collections import Counter
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from regional_hazard.backends import CudaBackend
from regional_hazard.backends.sources import BLOCK_SIZE
from tests.cuda.arrays import DeviceArray, on_device
from tests.cuda.host import host_module

UNSET_BYTE = 0xFF
"""What `empty` holds: NaN as a float."""


@dataclass
class Counts:
    launches: int = 0
    """Of the package's kernels, which `kernels` counts by entry point."""
    kernels: Counter = field(default_factory=Counter)
    transforms: int = 0
    array_operations: int = 0
    """CuPy's own kernels: fills, copies and arithmetic."""
    uploads: int = 0
    uploaded_bytes: int = 0
    downloads: int = 0
    downloaded_bytes: int = 0
    synchronisations: int = 0
    compilations: int = 0
    peak_bytes: int = 0

    def reset(self):
        self.__init__()


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class StandIn:
    """The machine. Tests may set its attributes; `cupy` is what the package imports."""

    def __init__(self):
        self.driver_version = 13000
        self.runtime_version = 13000
        self.devices = 1
        self.compute_capability = "80"
        self.multiprocessors = 2
        self.memory_bytes = 256 << 20
        self.pool_limit_bytes = 0
        self.sanitize = False
        """Run each launch in a process of its own, under ASan and UBSan."""
        self.reverse = False
        """Run blocks and threads in falling order."""
        self.max_blocks = None
        """Cut every grid down to this."""
        self.block_size = None
        """Run this many threads a block instead, which only a plain grid-stride loop allows."""
        self.used_bytes = 0
        self.last_grid = None
        self.counts = Counts()
        self.backend = CudaBackend()
        self._thread = threading.local()
        self.cupy = Cupy(self)

    @property
    def current_device(self):
        return getattr(self._thread, "device", 0)

    def allocate(self, values):
        if self.used_bytes + values.nbytes > (self.pool_limit_bytes or self.memory_bytes):
            raise MemoryError(f"out of device memory: {values.nbytes:,} bytes on top of {self.used_bytes:,}")
        self._account(values.nbytes)
        # Views keep the array that owns the memory alive.
        values = values if values.base is None else values.copy(order="K")
        weakref.finalize(values, self._account, -values.nbytes)
        return DeviceArray(self, values)

    def computed(self, values):
        self.counts.array_operations += 1
        return self.allocate(np.asarray(values))

    def _account(self, change):
        self.used_bytes += change
        self.counts.peak_bytes = max(self.counts.peak_bytes, self.used_bytes)


class Cupy:
    __version__ = "stand-in"
    ndarray = DeviceArray

    def __init__(self, gpu):
        self._gpu = gpu
        self.fft = SimpleNamespace(fft2=self._fft2)
        self.cuda = SimpleNamespace(
            Device=lambda device=None: Device(gpu, device),
            runtime=SimpleNamespace(
                CUDARuntimeError=CUDARuntimeError,
                driverGetVersion=lambda: gpu.driver_version,
                runtimeGetVersion=lambda: gpu.runtime_version,
                getDeviceCount=self._count_devices,
                getDeviceProperties=lambda device: {
                    "name": b"stand-in",
                    "multiProcessorCount": gpu.multiprocessors,
                },
                memGetInfo=lambda: (gpu.memory_bytes - gpu.used_bytes, gpu.memory_bytes),
            ),
            nvrtc=SimpleNamespace(getVersion=lambda: (13, 0), getSupportedArchs=lambda: (75, 80, 90)),
        )

    def RawModule(self, code=None, *, options=()):
        if not isinstance(code, str) or not isinstance(options, tuple):
            raise TypeError("RawModule takes a str and a tuple")
        self._gpu.counts.compilations += 1
        return RawModule(self._gpu, host_module(code))

    def get_default_memory_pool(self):
        return MemoryPool(self._gpu)

    def empty(self, shape, dtype=float):
        values = np.empty(shape, dtype)
        values.reshape(-1).view(np.uint8)[:] = UNSET_BYTE
        return self._gpu.allocate(values)

    def zeros(self, shape, dtype=float):
        return self._gpu.computed(np.zeros(shape, dtype))

    def ones(self, shape, dtype=float):
        return self._gpu.computed(np.ones(shape, dtype))

    def full(self, shape, fill_value, dtype=None):
        return self._gpu.computed(np.full(shape, on_device(fill_value), dtype))

    def asarray(self, a, dtype=None):
        if isinstance(a, DeviceArray):
            return a if dtype is None or a.dtype == dtype else a.astype(dtype)
        values = np.array(a, dtype)
        if values.dtype.kind not in "biufc":
            raise ValueError(f"unsupported dtype {values.dtype}")
        self._gpu.counts.uploads += 1
        self._gpu.counts.uploaded_bytes += values.nbytes
        return self._gpu.allocate(values)

    def asnumpy(self, a):
        if not isinstance(a, DeviceArray):
            raise TypeError("a host array is fetched from the device")
        return a.get()

    def ascontiguousarray(self, a):
        return a if on_device(a).flags.c_contiguous else a.copy()

    def concatenate(self, tup, axis=0):
        return self._gpu.computed(np.concatenate(on_device(tuple(tup)), axis))

    def stack(self, tup, axis=0):
        return self._gpu.computed(np.stack(on_device(tuple(tup)), axis))

    def _fft2(self, a, s=None, axes=(-2, -1)):
        self._gpu.counts.transforms += 1
        return self._gpu.allocate(np.ascontiguousarray(np.fft.fft2(on_device(a), s, axes)))

    def _count_devices(self):
        if not self._gpu.devices:
            raise CUDARuntimeError(100)
        return self._gpu.devices


class Device:
    def __init__(self, gpu, number):
        self._gpu, self._number = gpu, gpu.current_device if number is None else number

    compute_capability = property(lambda self: self._gpu.compute_capability)

    def use(self):
        self._gpu._thread.device = self._number

    def synchronize(self):
        self._gpu.counts.synchronisations += 1


class MemoryPool:
    def __init__(self, gpu):
        self._gpu = gpu

    def free_bytes(self):
        return 0

    def used_bytes(self):
        return self._gpu.used_bytes

    def get_limit(self):
        return self._gpu.pool_limit_bytes


class RawModule:
    def __init__(self, gpu, module):
        self._gpu, self._module = gpu, module

    def get_function(self, name):
        return RawKernel(self._gpu, self._module, name)


class RawKernel:
    def __init__(self, gpu, module, name):
        self._gpu, self._module, self._name, self._parameters = gpu, module, name, module.parameters(name)

    def __call__(self, grid, block, args):
        gpu, name = self._gpu, self._name
        if not (
            isinstance(grid, tuple) and len(grid) == 1 and 0 < grid[0] < 2**31 and block == (BLOCK_SIZE,)
        ):
            raise ValueError(f"{name}: cannot launch a grid of {grid} blocks of {block} threads")
        if not isinstance(args, tuple) or len(args) != len(self._parameters):
            raise TypeError(f"{name} takes a tuple of {len(self._parameters)} arguments")
        arguments = [self._argument(position, value) for position, value in enumerate(args)]
        gpu.counts.launches += 1
        gpu.counts.kernels[name] += 1
        gpu.last_grid = grid
        blocks = min(grid[0], gpu.max_blocks or grid[0])
        threads = gpu.block_size or block[0]
        self._module.launch(name, blocks, threads, arguments, reverse=gpu.reverse, sanitize=gpu.sanitize)

    def _argument(self, position, value):
        role, dtype = self._parameters[position]
        place = f"{self._name}, argument {position + 1}"
        if role == "s":
            if not isinstance(value, np.generic) or value.dtype != dtype:
                raise TypeError(f"{place}: {type(value).__name__} in place of {dtype}")
            return np.array(value)
        if not isinstance(value, DeviceArray):
            raise TypeError(f"{place}: {type(value).__name__} in place of a device array")
        if value.dtype != dtype or not value.flags.c_contiguous:
            raise TypeError(f"{place}: the array is not C-contiguous {dtype}")
        return on_device(value)
