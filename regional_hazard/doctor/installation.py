"""What this installation can run, and whether its backends agree with each other."""

import platform
from collections.abc import Iterator
from importlib import metadata
from typing import NamedTuple

from regional_hazard import __version__
from regional_hazard.backends.cpu import CpuBackend, available_threads, instruction_sets, is_built
from regional_hazard.backends.cuda import CudaBackend
from regional_hazard.backends.device import CudaMissingError, summary, version_text
from regional_hazard.backends.protocol import Backend
from regional_hazard.backends.sources import cuda_families, cuda_source, entry_points
from regional_hazard.doctor.examples import Example, examples_of, families
from regional_hazard.errors import InputError

_LIBRARIES = ("numpy", "scipy", "rasterio", "pyproj", "pyogrio", "shapely", "xarray", "zarr", "dask")


class Finding(NamedTuple):
    item: str
    status: str
    """"ok", "absent" (something optional) or "failed"."""
    detail: str


def check_installation() -> list[Finding]:
    """Check versions and backends, as `regional-hazard doctor` does.

    The CPU's vector loops are compared with its portable ones, and a GPU's kernels with the CPU's.

    Returns:
        A finding for each check, with its `item`, its `detail`, and a `status` of "ok", "failed", or "absent" for
        something optional.

    Example:
        >>> import regional_hazard as rh
        >>> [finding.item for finding in rh.check_installation() if finding.status == "failed"]
        []
    """
    cpu = CpuBackend()
    examples: dict[str, list[Example]] = {}
    findings = list(_versions())
    for family in families():
        try:
            for example in examples_of(family):
                examples.setdefault(example.kernel, []).append(example)
        except Exception as error:
            findings.append(Finding(f"cpu {family}", "failed", summary(error)))
    return [*findings, *_check_cpu(cpu, examples), *_check_cuda(cpu, examples)]


def _versions() -> Iterator[Finding]:
    yield Finding("regional-hazard", "ok", __version__)
    yield Finding("python", "ok", f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    for library in _LIBRARIES:
        try:
            yield Finding(library, "ok", metadata.version(library))
        except metadata.PackageNotFoundError:
            yield Finding(library, "failed", "not installed")


def _check_cpu(cpu: CpuBackend, examples: dict[str, list[Example]]) -> Iterator[Finding]:
    supported = " ".join(instruction_sets())
    yield Finding("cpu", "ok", f"{available_threads()} threads using {cpu.instructions} (of {supported})")
    portable = CpuBackend("baseline")
    for family in families():
        own = [
            example
            for kernel, group in examples.items()
            if kernel.startswith(f"{family}.")
            for example in group
        ]
        if not is_built(family, cpu.instructions):
            yield Finding(f"cpu {family}", "failed", f"not built for {cpu.instructions}")
        elif own and cpu.instructions != "baseline" and is_built(family, "baseline"):
            yield _compare(f"cpu {family}", own, cpu, portable)


def _check_cuda(cpu: CpuBackend, examples: dict[str, list[Example]]) -> Iterator[Finding]:
    try:
        cuda = CudaBackend().checked()
    except InputError as error:
        yield Finding("cuda", "absent" if isinstance(error, CudaMissingError) else "failed", str(error))
        return
    cupy = cuda.xp
    free, total = (size / 2**30 for size in cupy.cuda.runtime.memGetInfo())
    place = f"the first of {cupy.cuda.runtime.getDeviceCount()}"
    yield Finding("cuda", "ok", f"{cuda.description} is {place} and has {free:.1f} of {total:.1f} GiB free")
    yield Finding("cuda driver", "ok", f"CUDA {version_text(cupy.cuda.runtime.driverGetVersion())}")
    yield Finding("cupy", "ok", cupy.__version__)
    yield Finding("nvrtc", "ok", ".".join(map(str, cupy.cuda.nvrtc.getVersion())))
    for family in cuda_families():
        for name in entry_points(cuda_source(family)):
            yield _compare(f"cuda {family}.{name}", examples.get(f"{family}.{name}", []), cuda, cpu)


def _compare(item: str, examples: list[Example], backend: Backend, reference: Backend) -> Finding:
    if not examples:
        return Finding(item, "failed", "there is nothing to compare it on")
    for example in examples:
        try:
            fault = example.disagreement(example.run(backend), example.run(reference))
        except Exception as error:  # one broken kernel must not hide the state of the others
            fault = f"{type(error).__name__}: {summary(error)}"
        if fault:
            return Finding(item, "failed", f"{example.kernel}: {fault}")
    return Finding(item, "ok", f"agrees with {reference.description} on {len(examples)} example(s)")
