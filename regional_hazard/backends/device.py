"""Finding a CUDA device, and saying what is missing where there is none."""

import ctypes
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from regional_hazard.errors import InputError

_OLDEST_CUDA = 12
_NO_DEVICE = 100  # cudaErrorNoDevice


class CudaMissingError(InputError):
    """The machine or the installation lacks something."""

    def __str__(self) -> str:
        return f"CUDA is not available: {super().__str__()}"


def has_cupy() -> bool:
    return find_spec("cupy") is not None


def import_cupy() -> Any:
    return import_module("cupy")


def driver_version() -> int:
    """The newest CUDA that the NVIDIA driver runs, as 1000·major + 10·minor; 0 without a driver."""
    version = ctypes.c_int(0)
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return 0
    return version.value if driver.cuDriverGetVersion(ctypes.byref(version)) == 0 else 0


def version_text(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def install_command(cuda_major: int) -> str:
    return f'pip install "regional-hazard[cuda{min(cuda_major, 13)}]"'


def find_device(index: int) -> Any:
    """CuPy, once it is known to have a driver, this device and a compiler for it."""
    driver = driver_version()
    cupy = _cupy_for(driver)
    runtime = cupy.cuda.runtime
    built_for = runtime.runtimeGetVersion() // 1000
    if built_for > driver // 1000:
        raise CudaMissingError(
            f"CuPy is built for CUDA {built_for} and the driver runs CUDA {version_text(driver)}; update the "
            f"driver, or uninstall CuPy and run {install_command(driver // 1000)}"
        )
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            raise CudaMissingError(
                f"the driver does not start ({error}); see whether nvidia-smi works"
            ) from None
        count = 0
    if not count:
        raise CudaMissingError(
            "the driver sees no device; check CUDA_VISIBLE_DEVICES, and that the container or the batch job "
            "was given a GPU"
        )
    if not 0 <= index < count:
        raise CudaMissingError(f"there is no device {index}; the driver sees {count}, numbered from 0")
    try:
        oldest = min(cupy.cuda.nvrtc.getSupportedArchs())
    except (ImportError, OSError, RuntimeError) as error:
        raise CudaMissingError(
            f"NVRTC, which compiles the kernels, cannot be loaded ({summary(error)}); "
            f"run {install_command(built_for)}"
        ) from None
    capability = int(cupy.cuda.Device(index).compute_capability)
    if capability < oldest:
        advice = (
            f"; uninstall CuPy and run {install_command(_OLDEST_CUDA)}" if built_for > _OLDEST_CUDA else ""
        )
        raise CudaMissingError(
            f"the device has compute capability {capability / 10} and this NVRTC needs {oldest / 10}{advice}"
        )
    return cupy


def summary(error: BaseException) -> str:
    return " ".join(str(error.__cause__ or error).split())[:300]


def _cupy_for(driver: int) -> Any:
    missing = []
    if not driver:
        missing.append("no NVIDIA driver is installed")
    elif driver // 1000 < _OLDEST_CUDA:
        missing.append(
            f"the NVIDIA driver runs CUDA {version_text(driver)}; update it to run {_OLDEST_CUDA}.0"
        )
    if not has_cupy():
        command = f"{install_command(12)}, or cuda13," if missing else install_command(driver // 1000)
        missing.append(f"CuPy is not installed (run {command} to add it)")
    if missing:
        raise CudaMissingError(", and ".join(missing))
    try:
        return import_cupy()
    except (ImportError, OSError, RuntimeError) as error:
        raise CudaMissingError(
            f"CuPy cannot be imported ({summary(error)}); "
            f"uninstall it and run {install_command(driver // 1000)}"
        ) from None
