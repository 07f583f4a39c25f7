"""Backends for tests: a stand-in for a GPU, a real one, and each in turn with the CPU."""

import pytest


@pytest.fixture
def stand_in(monkeypatch):
    """A machine with a GPU, on which "auto" and "cuda" both give `.backend`. `.counts` starts at zero."""
    from regional_hazard.backends import cuda, device
    from tests.cuda.stand_in import StandIn

    machine = StandIn()
    # Not through sys.modules, where xarray and Zarr would find it too.
    monkeypatch.setattr(device, "has_cupy", lambda: True)
    monkeypatch.setattr(device, "import_cupy", lambda: machine.cupy)
    monkeypatch.setattr(device, "driver_version", lambda: machine.driver_version)
    cuda._open.cache_clear()
    machine.backend.checked()
    machine.counts.reset()
    yield machine
    cuda._open.cache_clear()


@pytest.fixture
def gpu():
    """The CUDA backend on a real device, for tests marked `gpu`. A device that is there must work."""
    from regional_hazard.backends import CudaBackend
    from regional_hazard.backends.device import CudaMissingError

    try:
        return CudaBackend().checked()
    except CudaMissingError as error:
        pytest.skip(str(error))


@pytest.fixture(params=["cpu", "stand-in", pytest.param("gpu", marks=pytest.mark.gpu)])
def each_backend(request):
    from regional_hazard.backends import CpuBackend

    if request.param == "stand-in":
        return request.getfixturevalue("stand_in").backend
    return CpuBackend() if request.param == "cpu" else request.getfixturevalue("gpu")
