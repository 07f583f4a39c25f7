"""CPU and CUDA behind one small protocol."""

from regional_hazard.backends.cpu import CpuBackend
from regional_hazard.backends.protocol import Array, Backend

__all__ = ["Array", "Backend", "CpuBackend", "select_backend"]


def select_backend(name: str = "auto") -> Backend:
    return CpuBackend()
