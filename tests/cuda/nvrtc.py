"""Compiles CUDA source to cubin without a device, and reads what ptxas says of each kernel."""

import re
from typing import NamedTuple

from regional_hazard.backends.sources import COMPILER_OPTIONS
from tests.cuda.cache import cached

# What cupy.cuda.compiler adds to a RawModule's options.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


class Resources(NamedTuple):
    registers: int
    spill_bytes: int
    stack_bytes: int
    shared_bytes: int


def library():
    """Raises ImportError or RuntimeError without CuPy or NVRTC."""
    from cupy_backends.cuda.libs import nvrtc

    nvrtc.getVersion()
    return nvrtc


def architectures():
    return 75, 80, 90, max(library().getSupportedArchs())


def resources(source, architecture):
    """By kernel. Spills include those of any function that was not inlined."""
    log = _log(source, architecture)
    sections = re.split(r"Compiling entry function '(\w+)'", log)[1:]
    found = {}
    for name, section in zip(sections[::2], sections[1::2], strict=True):
        shared = re.search(r"(\d+) bytes smem", section)
        found[name] = Resources(
            int(re.search(r"Used (\d+) registers", section)[1]),
            sum(map(int, re.findall(r"(\d+) bytes spill (?:stores|loads)", section))),
            int(re.search(r"(\d+) bytes stack frame", section)[1]),
            int(shared[1]) if shared else 0,
        )
    return found


def _log(source, architecture):
    nvrtc = library()
    options = (*COMPILER_OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")

    def make(target):
        program = nvrtc.createProgram(source, "kernels.cu", (), ())
        try:
            nvrtc.compileProgram(program, options)
            assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
            target.write_text(nvrtc.getProgramLog(program))
        except nvrtc.NVRTCError:
            raise AssertionError(nvrtc.getProgramLog(program)[:4000]) from None
        finally:
            nvrtc.destroyProgram(program)

    return cached((nvrtc.getVersion(), options, source), ".log", make).read_text()
