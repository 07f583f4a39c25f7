"""CPU and CUDA behind one small protocol."""

from regional_hazard.backends import device
from regional_hazard.backends.cpu import CpuBackend
from regional_hazard.backends.cuda import CudaBackend
from regional_hazard.backends.protocol import Array, Backend
from regional_hazard.errors import InputError, log, suggest

__all__ = ["BACKEND_NAMES", "Array", "Backend", "CpuBackend", "CudaBackend", "select_backend"]

BACKEND_NAMES = ("auto", "cpu", "cuda")


def select_backend(name: str = "auto") -> Backend:
    """With "auto", CUDA is taken where a device has just run a kernel correctly, and otherwise the CPU."""
    name = name.lower()
    if name not in BACKEND_NAMES:
        raise InputError(f"unknown backend '{name}'; {suggest(name, BACKEND_NAMES)}")
    if name == "cuda":
        return CudaBackend().checked()
    # Importing CuPy is slow, and these two questions are answered without it.
    if name == "auto" and device.has_cupy() and device.driver_version():
        try:
            return CudaBackend().checked()
        except InputError as error:
            log.warning(f"running on the CPU, since {error}")
    return CpuBackend()
