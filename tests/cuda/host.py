"""CUDA source, compiled for the host under the shim and launched from Python."""

import ctypes
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pytest

from regional_hazard.backends.sources import entry_points
from tests.cuda.cache import cached

SHIM = Path(__file__).parent / "shim"
COMPILER = shlex.split(os.environ.get("CXX", "c++"))
PLAIN = ("-O1", "-fPIC", "-fvisibility=hidden")
SANITIZED = (
    *("-O0", "-g1", "-DSHIM_SANITIZED"),
    *("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"),
)
# Wide red zones also catch an index that is out by a whole row.
SANITIZER_OPTIONS = "detect_leaks=0:redzone=2048:verify_asan_link_order=0"
SHARED = re.compile(r"__shared__ ([^;,\[]*?(\w+)(?:\[[^;,]*\])?);")


class KernelError(Exception):
    """The shim or a sanitizer stopped a launch."""


@cache
def _toolchain():
    if sys.platform == "win32" or not shutil.which(COMPILER[0]):
        pytest.skip("the CUDA shim needs a C++ compiler and ucontext")
    version = subprocess.run([*COMPILER, "--version"], capture_output=True, check=True).stdout
    return version, [path.read_bytes() for path in sorted(SHIM.iterdir())]


def _compile(flags, source, suffix):
    def make(target):
        command = [*COMPILER, "-std=c++17", f"-I{SHIM}", "-o", target, "-x", "c++", "-", "-x", "none", *flags]
        done = subprocess.run(command, input=source, capture_output=True, text=True)
        if done.returncode:
            raise KernelError(done.stderr[:4000])

    return cached((_toolchain(), [getattr(flag, "name", flag) for flag in flags], source), suffix, make)


def _part(name, flags):
    return _compile((*flags, "-c"), f'#include "{name}"\n', ".o")


class HostModule:
    def __init__(self, source):
        entries = "".join(f"SHIM_ENTRY({name}), " for name in entry_points(source))
        body = SHARED.sub(r"static \1; shim::spoil_once_a_block(&\2, sizeof \2);", source)
        self._source = f'#include "cuda.h"\n{body}\nconst shim::Entry shim::entries[] = {{{entries}{{}}}};\n'

    @cached_property
    def _library(self):
        # PyDLL keeps the GIL, so launches from several threads take turns.
        library = ctypes.PyDLL(_compile((*PLAIN, "-shared", _part("blocks.cpp", PLAIN)), self._source, ".so"))
        library.shim_types.restype = library.shim_launch.restype = ctypes.c_char_p
        return library

    @cached_property
    def _program(self):
        parts = [_part(name, SANITIZED) for name in ("blocks.cpp", "program.cpp")]
        return _compile((*SANITIZED, *parts), self._source, ".run")

    def parameters(self, name):
        """As the compiler sees them: "s" for a scalar, "r" or "w" for a pointer, each with its dtype."""
        codes = self._library.shim_types(name.encode())
        if codes is None:
            raise KernelError(f"no kernel is named {name}")
        return [(role, np.dtype(code)) for role, code in re.findall("(.)(.)", codes.decode())]

    def launch(self, name, blocks, threads, arguments, *, reverse=False, sanitize=False):
        """`arguments` are host arrays, 0-d for scalars, and are changed in place."""
        if sanitize:
            self._launch_sanitized(name, blocks, threads, arguments, reverse)
            return
        addresses = (ctypes.c_void_p * len(arguments))(*(array.ctypes.data for array in arguments))
        if fault := self._library.shim_launch(name.encode(), blocks, threads, int(reverse), addresses):
            raise KernelError(fault.decode())

    def _launch_sanitized(self, name, blocks, threads, arguments, reverse):
        numbers = [blocks, threads, int(reverse), *(array.nbytes for array in arguments)]
        done = subprocess.run(
            [self._program, name, *map(str, numbers)],
            input=b"".join(array.tobytes() for array in arguments),
            capture_output=True,
            env={**os.environ, "ASAN_OPTIONS": SANITIZER_OPTIONS},
            timeout=300,
        )
        if done.returncode:
            raise KernelError(done.stderr.decode(errors="replace")[:4000])
        offset = 0
        for (role, _), array in zip(self.parameters(name), arguments, strict=True):
            if role == "w":
                array[...] = np.frombuffer(done.stdout, array.dtype, array.size, offset).reshape(array.shape)
            offset += array.nbytes


host_module = cache(HostModule)
