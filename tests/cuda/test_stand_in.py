"""The stand-in refuses what would go wrong on a device, and offers nothing that CuPy does not."""

import inspect
import re
from types import SimpleNamespace

import numpy as np
import pytest

from regional_hazard.backends.sources import cuda_source
from tests.cuda import nvrtc
from tests.cuda import stand_in as fake
from tests.cuda.arrays import DeviceArray


def parameter_names(function):
    """Compiled functions give theirs in the docstring's first line."""
    try:
        return [name for name in inspect.signature(function).parameters if name != "self"]
    except (TypeError, ValueError):
        listed = re.match(r"[\w.]+\((.*?)\)(?: ->.*)?$", function.__doc__.strip().split("\n")[0])[1]
        names = [re.split(r"[ *]", part.split("=")[0].strip())[-1] for part in listed.split(",")]
        return [name for name in names if name not in ("self", "")]


def check_members(ours, theirs, place):
    """Returns how many signatures were compared."""
    compared = 0
    for name in dir(ours):
        if name.startswith("_") and not (name == "__call__" and ours is fake.RawKernel):
            continue
        assert hasattr(theirs, name), f"CuPy has no {place}.{name}"
        member, real = getattr(ours, name), getattr(theirs, name)
        if isinstance(member, SimpleNamespace):
            compared += check_members(member, real, f"{place}.{name}")
        elif inspect.isroutine(member):
            names, real_names = parameter_names(member), parameter_names(real)
            listed = inspect.signature(member).parameters
            positional = [n for n in names if listed[n].kind != inspect.Parameter.KEYWORD_ONLY]
            assert positional == real_names[: len(positional)], f"{place}.{name}"
            assert set(names) <= set(real_names), f"{place}.{name}"
            compared += 1
    return compared


def test_signatures_are_those_of_the_installed_cupy(compiler):
    import cupy

    pairs = [
        (fake.StandIn().cupy, cupy),
        (DeviceArray, cupy.ndarray),
        (fake.Device, cupy.cuda.Device),
        (fake.MemoryPool, cupy.cuda.MemoryPool),
        (fake.RawModule, cupy.RawModule),
        (fake.RawKernel, cupy.RawKernel),
    ]
    assert all(check_members(ours, theirs, theirs.__name__) for ours, theirs in pairs)
    no_device = cupy.cuda.runtime.CUDARuntimeError(100)
    assert no_device.status == 100 and "cudaErrorNoDevice" in str(no_device)
    source = inspect.getsource(cupy.cuda.compiler)
    assert all(f"'{option}'" in source for option in nvrtc.CUPY_OPTIONS)


@pytest.mark.parametrize(
    "change",
    [
        lambda xp, n, x, out: (n, x),
        lambda xp, n, x, out: (np.int32(n), x, out),
        lambda xp, n, x, out: (np.float64(n), x, out),
        lambda xp, n, x, out: (x, x, out),
        lambda xp, n, x, out: (n, np.ones(4, np.float32), out),
        lambda xp, n, x, out: (n, xp.ones(4), out),
        lambda xp, n, x, out: (n, xp.ones(8, np.float32)[::2], out),
        lambda xp, n, x, out: (n, None, out),
    ],
)
def test_a_kernel_refuses_wrong_arguments(stand_in, change):
    xp = stand_in.cupy
    kernel = xp.RawModule(code=cuda_source("elementary")).get_function("functions")
    right = np.int64(4), xp.ones(4, np.float32), xp.empty((6, 4), np.float32)
    kernel((1,), (256,), right)
    with pytest.raises(TypeError, match="functions"):
        kernel((1,), (256,), change(xp, *right))
    assert stand_in.counts.launches == 1


@pytest.mark.parametrize(
    "mix",
    [
        lambda xp, device, host: device + host,
        lambda xp, device, host: host * device,
        lambda xp, device, host: np.asarray(device),
        lambda xp, device, host: np.concatenate([device, device]),
        lambda xp, device, host: xp.concatenate([device, host]),
        lambda xp, device, host: device.__setitem__(..., host),
        lambda xp, device, host: host.__setitem__(..., device),
        lambda xp, device, host: device[np.array([0])],
        lambda xp, device, host: xp.fft.fft2(host.reshape(2, 2)),
        lambda xp, device, host: xp.asnumpy(host),
    ],
)
def test_host_and_device_arrays_do_not_mix(stand_in, mix):
    with pytest.raises(TypeError, match="host"):
        mix(stand_in.cupy, stand_in.cupy.ones(4), np.ones(4))


def test_traffic_is_counted(stand_in):
    backend, counts = stand_in.backend, stand_in.counts
    host = np.arange(24, dtype=np.float32)
    array = backend.to_device(host)
    host[:] = 0
    spectrum = backend.xp.fft.fft2(array.view(np.complex64).reshape(1, 3, 4), axes=(-2, -1))
    assert spectrum.dtype == np.complex64 and counts.synchronisations == counts.array_operations == 0
    assert backend.to_host(spectrum.view(np.float32)[0, 0, :2]).tolist() == [132, 144]
    assert float(2 * array[3]) == 6
    assert (counts.uploads, counts.uploaded_bytes, counts.transforms) == (1, 96, 1)
    assert (counts.downloads, counts.downloaded_bytes, counts.synchronisations) == (2, 12, 2)


def test_memory_is_unset_finite_and_given_back(stand_in):
    xp = stand_in.cupy
    stand_in.memory_bytes = 1000
    view = xp.empty(200, np.float32)[:2]
    assert np.isnan(view.get()).all()
    with pytest.raises(MemoryError):
        xp.empty(200, np.float32)
    del view
    assert stand_in.used_bytes == 0 and stand_in.counts.peak_bytes == 800
