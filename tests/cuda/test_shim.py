"""The checks must fail on kernels that are broken on purpose."""

import numpy as np
import pytest

from regional_hazard.backends.sources import with_headers
from tests.cuda import nvrtc
from tests.cuda.host import KernelError, host_module

SOURCE = with_headers(
    """
#include "cuda/launch.cuh"
using namespace rh;

RH_KERNEL fill(i64 n, i64 too_far, i32* out) {
    for (i64 i = first_item(); i < n + too_far; i += item_stride()) out[i] = i32(i);
}

RH_KERNEL peek(i64 at, const i32* in, i32* out) { out[0] = in[at]; }

RH_KERNEL twice(const i32* in, i32* out) { out[0] = in[0] * 2; }

// Each thread takes the value of the one `shift` places on, if there is one.
RH_KERNEL pass_on(i64 shift, i64 barrier, i32* out) {
    __shared__ i32 tile[block_size];
    tile[threadIdx.x] = i32(first_item());
    if (barrier) __syncthreads();
    out[first_item()] = tile[threadIdx.x + shift < 0 ? 0 : threadIdx.x + shift];
}

RH_KERNEL total(i64 clear, i64 waiting, u64* sum, u32* least) {
    __shared__ u32 part;
    if (clear && threadIdx.x == 0) part = 0;
    __syncthreads();
    atomicAdd(&part, threadIdx.x);
    atomicMin(least, threadIdx.x + 5);
    if (threadIdx.x < waiting) __syncthreads();
    if (threadIdx.x == 0) atomicAdd(sum, u64(part) << 20);
}
""",
    "broken.cu",
)


def launch(name, blocks, *arguments, **options):
    arguments = [np.array(a, np.int64) if isinstance(a, int) else a for a in arguments]
    host_module(SOURCE).launch(name, blocks, 256, arguments, **options)


@pytest.mark.parametrize("sanitize", [False, True])
def test_every_thread_of_every_block_runs(sanitize):
    out = np.zeros(1001, np.int32)
    launch("fill", 2, 1001, 0, out, sanitize=sanitize)
    assert out.tolist() == list(range(1001))


def test_a_write_one_past_the_end_is_caught():
    with pytest.raises(KernelError, match=r"(?s)heap-buffer-overflow.*WRITE.*broken\.cu:6"):
        launch("fill", 2, 1001, 1, np.zeros(1001, np.int32), sanitize=True)


@pytest.mark.parametrize(("size", "at"), [(7, -1), (7, 7), (7, 300), (0, 0)])
def test_a_read_outside_an_array_is_caught(size, at):
    with pytest.raises(KernelError, match="AddressSanitizer"):
        launch("peek", 1, at, np.zeros(size, np.int32), np.zeros(1, np.int32), sanitize=True)


def test_an_overrun_of_shared_memory_is_caught():
    with pytest.raises(KernelError, match="index 256 out of bounds"):
        launch("pass_on", 1, 1, 1, np.zeros(256, np.int32), sanitize=True)


def test_undefined_arithmetic_is_caught():
    with pytest.raises(KernelError, match="signed integer overflow"):
        launch("twice", 1, np.array([2**30], np.int32), np.zeros(1, np.int32), sanitize=True)


@pytest.mark.parametrize("sanitize", [False, True])
def test_a_missing_barrier_shows_in_one_order_of_threads(sanitize):
    expected = np.arange(512) - (np.arange(512) % 256 > 0)

    def is_right(barrier, reverse):
        out = np.zeros(512, np.int32)
        launch("pass_on", 2, -1, barrier, out, reverse=reverse, sanitize=sanitize)
        return np.array_equal(out, expected)

    assert is_right(1, reverse=False) and is_right(1, reverse=True)
    assert not is_right(0, reverse=True)


def total(clear=1, waiting=256, **options):
    summed, least = np.zeros(1, np.uint64), np.full(1, 99, np.uint32)
    launch("total", 3, clear, waiting, summed, least, **options)
    return int(summed[0]), int(least[0])


def test_atomics_reduce_through_shared_memory():
    assert total() == total(reverse=True) == total(sanitize=True) == (3 * sum(range(256)) << 20, 5)


def test_shared_memory_does_not_start_at_zero():
    assert total(clear=0)[0] == 3 * (0x7F7F7F7F + sum(range(256))) << 20


def test_a_barrier_that_some_threads_skip_is_caught():
    with pytest.raises(KernelError, match=r"only 100 threads reach the barrier at broken\.cu"):
        total(waiting=100)
    assert total()[1] == 5


def test_a_sum_of_floats_by_atomics_does_not_compile():
    source = with_headers(
        '#include "cuda/launch.cuh"\nRH_KERNEL add(float* x) { atomicAdd(x, 1.0f); }', "add.cu"
    )
    with pytest.raises(KernelError, match="atomicAdd"):
        host_module(source).parameters("add")


def test_spills_are_noticed(compiler):
    # Two blocks of 1,024 threads leave each thread 32 registers for these 64 values.
    source = """
    extern "C" __global__ __launch_bounds__(1024, 2) void crowded(float* x, int steps) {
        float v[64];
        for (int i = 0; i < 64; ++i) v[i] = x[i + threadIdx.x];
        for (int step = 0; step < steps; ++step)
            for (int i = 0; i < 64; ++i) v[i] = v[i] * v[(i + 7) % 64] + 1.0f;
        for (int i = 0; i < 64; ++i) x[i + threadIdx.x] = v[i];
    }"""
    used = nvrtc.resources(source, 80)["crowded"]
    assert used.registers <= 32 and used.spill_bytes > 0
