import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from regional_hazard.backends import CpuBackend, CudaBackend, cuda, device, select_backend, sources
from regional_hazard.errors import InputError


def test_auto_takes_a_device_that_works(stand_in):
    for name in ("auto", "cuda", "CUDA"):
        backend = select_backend(name)
        assert (backend.name, backend.description, backend.max_threads) == ("cuda", "cuda (stand-in)", 1)
    assert (select_backend("cpu").name, select_backend("cpu").max_threads) == ("cpu", None)
    assert stand_in.counts.launches == 0, "a device is tried out once in a process"


def test_an_unknown_backend_is_refused():
    with pytest.raises(InputError, match="did you mean 'cuda'"):
        select_backend("cdua")


def test_auto_does_not_import_cupy_without_a_driver():
    code = (
        "import sys; from regional_hazard.backends import device, select_backend;"
        "device.driver_version = lambda: 0; print(select_backend().name, 'cupy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("cpu False\n", "")


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        ({"driver_version": 0}, "no NVIDIA driver"),
        ({"driver_version": 11080}, "runs CUDA 11.8; update it"),
        ({"driver_version": 12040}, r"built for CUDA 13 and the driver runs CUDA 12\.4.*\[cuda12\]"),
        ({"devices": 0}, "sees no device; check CUDA_VISIBLE_DEVICES"),
        ({"compute_capability": "70"}, r"capability 7\.0 and this NVRTC needs 7\.5.*\[cuda12\]"),
    ],
)
def test_what_the_machine_lacks_is_named(stand_in, machine, message):
    vars(stand_in).update(machine)
    cuda._open.cache_clear()
    with pytest.raises(InputError, match=message):
        select_backend("cuda")
    assert select_backend("auto").name == "cpu"


@pytest.mark.parametrize(
    ("driver", "message"),
    [(12080, r"CuPy is not installed.*\[cuda12\]"), (14000, r"\[cuda13\]"), (0, "driver.*and CuPy is not")],
)
def test_the_extra_to_install_suits_the_driver(stand_in, monkeypatch, driver, message):
    stand_in.driver_version = driver
    monkeypatch.setattr(device, "has_cupy", lambda: False)
    cuda._open.cache_clear()
    with pytest.raises(InputError, match=message):
        select_backend("cuda")


@pytest.mark.parametrize(
    ("owner", "name", "error", "message"),
    [
        (lambda xp: device, "import_cupy", ImportError, r"CuPy cannot be imported \(no luck\)"),
        (lambda xp: xp.cuda.nvrtc, "getSupportedArchs", RuntimeError, r"NVRTC.*no luck.*\[cuda13\]"),
        (lambda xp: xp.fft, "fft2", ImportError, r"cuFFT.*no luck.*\[cuda13\]"),
        (lambda xp: xp, "RawModule", Exception, "cannot run a kernel: no luck"),
    ],
)
def test_a_broken_installation_is_named(stand_in, monkeypatch, caplog, owner, name, error, message):
    def fail(*arguments, **options):
        raise error("no luck")

    monkeypatch.setattr(owner(stand_in.cupy), name, fail)
    cuda._open.cache_clear()
    with pytest.raises(InputError, match=message):
        select_backend("cuda")
    assert select_backend("auto").name == "cpu"
    assert "running on the CPU" in caplog.text and "no luck" in caplog.text


def test_a_device_that_computes_nothing_is_not_taken(stand_in, monkeypatch):
    monkeypatch.setattr("tests.cuda.stand_in.RawKernel.__call__", lambda *arguments: None)
    cuda._open.cache_clear()
    with pytest.raises(InputError, match="wrong answer"):
        select_backend("cuda")


def test_backends_pickle_without_touching_a_device():
    assert pickle.loads(pickle.dumps(CudaBackend(3))).device == 3
    assert pickle.loads(pickle.dumps(CpuBackend("baseline"))).instructions == "baseline"
    error = device.CudaMissingError("why")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def exponentials(backend, n):
    values = backend.xp.empty((6, n), np.float32)
    backend.launch("elementary.functions", n, n=n, x=backend.to_device(np.ones(n, np.float32)), values=values)
    return values[0]


def test_the_chosen_device_is_used_from_any_thread(stand_in):
    stand_in.devices = 2
    second = CudaBackend(1).checked()
    with ThreadPoolExecutor(1) as pool:
        values = pool.submit(exponentials, second, 3).result()
    assert values._device == 1 and second.to_host(values) == pytest.approx(np.e)
    with pytest.raises(InputError, match="no device 2; the driver sees 2"):
        CudaBackend(2).checked()


@pytest.mark.parametrize(("items", "blocks"), [(0, 1), (1, 1), (256, 1), (257, 2), (100_001, 64)])
def test_the_grid_covers_the_work_up_to_a_cap(stand_in, items, blocks):
    values = exponentials(stand_in.backend, items)
    assert stand_in.last_grid == (blocks,)
    assert stand_in.counts.synchronisations == stand_in.counts.compilations == 0
    assert np.allclose(stand_in.backend.to_host(values), np.e)


def test_both_backends_refuse_the_same_arguments(each_backend):
    xp = each_backend.xp
    x, values = xp.ones(4, np.float32), xp.empty((6, 4), np.float32)
    each_backend.launch("elementary.functions", 4, values=values, x=x, n=np.int32(4))
    np.testing.assert_allclose(each_backend.to_host(values)[0], np.e, rtol=1e-6)
    right = {"n": 4, "x": x, "values": values}
    for wrong in [{"n": 4.0}, {"x": xp.ones(4)}, {"x": xp.ones(8, np.float32)[::2]}, {"y": x}]:
        with pytest.raises(TypeError):
            each_backend.launch("elementary.functions", 4, **right | wrong)
    with pytest.raises(TypeError, match=r"lacks \['values'\], and does not take \['value'\]"):
        each_backend.launch("elementary.functions", 4, n=4, x=x, value=values)
    with pytest.raises(TypeError, match="positional"):
        each_backend.launch("elementary.functions", 4, 4, x, values)


def test_numbers_take_the_type_that_the_kernel_declares(stand_in, monkeypatch):
    text = """#include "cuda/launch.cuh"
    RH_KERNEL store(rh::i64 n, float x, double* out) { out[0] = n, out[1] = x; }"""
    monkeypatch.setattr(cuda, "cuda_source", lambda family: sources.with_headers(text, family))
    backend = stand_in.backend
    out = backend.xp.empty(2)
    for n, x in [(2**40, 3), (np.uint8(7), np.float64(0.5)), (True, np.float32(-2))]:
        backend.launch("numbers.store", 1, n=n, x=x, out=out)
        assert backend.to_host(out).tolist() == [n, x]
    with pytest.raises(TypeError, match="out must be a C-contiguous float64 array on the device"):
        backend.launch("numbers.store", 1, n=1, x=1.0, out=np.empty(2))


def test_batches_follow_free_memory(stand_in):
    backend = stand_in.backend
    stand_in.memory_bytes = 64 << 20
    assert backend.batch_items(1 << 20) == 16
    held = backend.xp.empty(48 << 20, np.uint8)
    assert backend.batch_items(1 << 20) == 4
    stand_in.pool_limit_bytes = held.nbytes + (8 << 20)
    assert backend.batch_items(1 << 20) == 2
    assert backend.batch_items(1 << 40) == 1


def test_a_changed_header_changes_the_text_that_cupy_caches(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "kernel_folder", lambda: tmp_path)
    (tmp_path / "outer.h").write_text('#pragma once\n#include "inner.h"\n')
    for value in ("1.5f", "2.5f"):
        (tmp_path / "inner.h").write_text(f"#pragma once\nfloat x = {value};  // σ\n", "utf-8")
        text = sources.with_headers('#include "outer.h"\n#include "inner.h"\n', "a.cu")
        assert text.count(value) == 1 and "#include" not in text and text.isascii()


def test_the_block_size_is_the_kernels_own():
    assert f"block_size = {sources.BLOCK_SIZE};" in sources.cuda_source("elementary")
