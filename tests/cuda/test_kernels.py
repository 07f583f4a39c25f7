"""Every family in kernels/cuda, as far as it can be proved without a device, and on a real one."""

import re
from dataclasses import replace
from functools import cache

import pytest

from regional_hazard.backends import CpuBackend
from regional_hazard.backends.cpu import _loop
from regional_hazard.backends.sources import BLOCK_SIZE, cpu_source, cuda_families, cuda_source, entry_points
from regional_hazard.doctor.examples import examples_of, families
from tests.cuda import nvrtc
from tests.cuda.host import host_module

each_family = pytest.mark.parametrize("family", cuda_families())


@cache
def cuda_examples(family):
    """Each with its expected arrays."""
    names = {f"{family}.{name}" for name in entry_points(cuda_source(family))}
    return [
        (example, example.run(CpuBackend())) for example in examples_of(family) if example.kernel in names
    ]


def disagreements(family, backend):
    assert cuda_examples(family)
    faults = [(e.kernel, e.disagreement(e.run(backend), expected)) for e, expected in cuda_examples(family)]
    return [f"example {number}, {kernel}: {fault}" for number, (kernel, fault) in enumerate(faults) if fault]


def cpu_parameters(kernel):
    signature = _loop(kernel, CpuBackend().instructions)[0].__doc__
    listed = re.findall(r"arg\d*: (?:[\w.]*ndarray\[dtype=(\w+)|(\w+))", signature)
    return [(array or {"int": "int64", "float": "float32"}[scalar], bool(array)) for array, scalar in listed]


@each_family
@pytest.mark.parametrize("which", range(4), ids=["sm_75", "sm_80", "sm_90", "newest"])
def test_compiles_to_cubin_without_spills(family, which, compiler):
    source = cuda_source(family)
    kernels = nvrtc.resources(source, nvrtc.architectures()[which])
    assert set(kernels) == set(entry_points(source)), "declare every entry point with RH_KERNEL"
    assert {name: used for name, used in kernels.items() if used.spill_bytes} == {}


@each_family
def test_every_entry_point_has_an_example_that_changes_something(family):
    assert family in families()
    effective = {
        example.kernel
        for example, expected in cuda_examples(family)
        if example.disagreement(example.arrays, expected)
    }
    assert effective == {f"{family}.{name}" for name in entry_points(cuda_source(family))}


@each_family
def test_every_entry_point_has_a_cpu_twin_with_its_arguments(family):
    for name, parameters in entry_points(cuda_source(family)).items():
        kernel, parsed = f"{family}.{name}", [(p.dtype.name, p.is_array) for p in parameters]
        compiled = host_module(cuda_source(family)).parameters(name)
        assert parsed == [(dtype.name, role != "s") for role, dtype in compiled], kernel
        assert cpu_parameters(kernel) == parsed, kernel
        assert entry_points(cpu_source(family))[name] == parameters, kernel


@each_family
def test_agrees_with_the_cpu_under_sanitizers(family, stand_in):
    stand_in.sanitize = True
    assert disagreements(family, stand_in.backend) == []


@each_family
@pytest.mark.parametrize(("max_blocks", "reverse"), [(1, False), (1, True), (3, True), (None, True)])
def test_grid_size_and_thread_order_change_no_bit(family, stand_in, max_blocks, reverse):
    for example, _ in cuda_examples(family):
        stand_in.max_blocks, stand_in.reverse = None, False
        expected = example.run(stand_in.backend)
        stand_in.max_blocks, stand_in.reverse = max_blocks, reverse
        assert replace(example, rtol=0, atol=0).disagreement(example.run(stand_in.backend), expected) is None


@each_family
def test_a_grid_smaller_than_the_work_stays_in_bounds(family, stand_in):
    stand_in.sanitize, stand_in.max_blocks, stand_in.reverse = True, 1, True
    largest = {pair[0].kernel: pair for pair in sorted(cuda_examples(family), key=lambda pair: pair[0].items)}
    for example, expected in largest.values():
        stand_in.block_size = 7 if example.items < BLOCK_SIZE else None
        assert example.disagreement(example.run(stand_in.backend), expected) is None, example.kernel


@each_family
@pytest.mark.gpu
def test_agrees_with_the_cpu_on_a_device(family, gpu):
    assert disagreements(family, gpu) == []
