"""The kernel sources that ship with the package, and the parameters of their entry points."""

import re
import zlib
from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

BLOCK_SIZE = 256
"""As in kernels/cuda/launch.cuh."""
COMPILER_OPTIONS = ("--std=c++17",)

_TYPES = {"float": "f4", "double": "f8", "i32": "i4", "u32": "u4", "i64": "i8", "u64": "u8"}
_INCLUDE = re.compile(r'\s*#\s*include\s*"([^"]+)"')
_PARAMETER = re.compile(r"(?:const )?(?:rh::)?(\w+) ?(\*)? ?(?:__restrict__ )?(\w+)")


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_array: bool


_INSTALLED = Path(__file__).resolve().parent / "kernels"
_IN_CHECKOUT = Path(__file__).resolve().parents[2] / "kernels"


def kernel_folder() -> Path:
    """Beside this module once installed, and otherwise beside the package, in the checkout."""
    return _INSTALLED if _INSTALLED.is_dir() else _IN_CHECKOUT


def checkout_digest() -> str | None:
    """Of the checkout's C++ sources, as CMakeLists.txt works it out. None for an installed package."""
    if kernel_folder() == _INSTALLED:
        return None
    texts = (path.read_text("utf-8") for kind in ("h", "cpp") for path in _IN_CHECKOUT.rglob(f"[!.]*.{kind}"))
    digests = sorted(sha256(text.encode()).hexdigest() for text in texts)
    return sha256(";".join(digests).encode()).hexdigest()


def cuda_families() -> list[str]:
    return sorted(path.stem for path in (kernel_folder() / "cuda").glob("*.cu"))


@cache
def cuda_source(family: str) -> str:
    return _source(f"cuda/{family}.cu")


def cpu_source(family: str) -> str:
    return _source(f"cpu/{family}.cpp")


def _source(name: str) -> str:
    return with_headers((kernel_folder() / name).read_text("utf-8"), name)


def formula_number(name: str) -> int:
    """By which the kernels know the struct of this name, as in kernels/common/formula_number.h."""
    return zlib.crc32(name.encode())


def with_headers(source: str, name: str) -> str:
    """One ASCII text with the headers written in.

    CuPy keys its disk cache on the text that it is given, and would not notice a changed header.
    """
    seen = set()

    def expand(text: str, file: str) -> list[str]:
        lines = [f'#line 1 "{file}"']
        for number, line in enumerate(text.split("\n"), 1):
            include = _INCLUDE.match(line)
            if include and include[1] not in seen:
                seen.add(include[1])
                lines += expand((kernel_folder() / include[1]).read_text("utf-8"), include[1])
                lines.append(f'#line {number + 1} "{file}"')
            else:
                lines.append("" if include or line.startswith("#pragma once") else line)
        return lines

    return "\n".join(expand(source, name)).encode("ascii", "replace").decode() + "\n"


def entry_points(source: str) -> dict[str, tuple[Parameter, ...]]:
    """Each RH_KERNEL's parameters. A macro may stand for some or all of them."""
    code = re.sub(r"//[^\n]*|/\*.*?\*/", "", source.replace("\\\n", ""), flags=re.DOTALL)
    macros = dict(re.findall(r"^#define (\w+)[ \t]+(.*)", code, re.MULTILINE))
    found = {}
    for name, listed in re.findall(r"^\s*RH_KERNEL\s+(\w+)\s*\(([^)]*)\)", code, re.MULTILINE):
        listed = re.sub(r"\w+", lambda word: macros.get(word[0], word[0]), listed)
        found[name] = tuple(_parameter(name, " ".join(text.split())) for text in listed.split(","))
    return found


def in_order(kernel: str, parameters: Sequence[Parameter], arguments: Mapping[str, Any]) -> list[Any]:
    """Arguments are given by name, since two arrays of one type could change places unnoticed."""
    try:
        if len(arguments) == len(parameters):
            return [arguments[parameter.name] for parameter in parameters]
    except KeyError:
        pass
    names = {parameter.name for parameter in parameters}
    raise TypeError(
        f"{kernel} lacks {sorted(names - set(arguments))}, and does not take {sorted(set(arguments) - names)}"
    )


def _parameter(kernel: str, text: str) -> Parameter:
    match = _PARAMETER.fullmatch(text)
    if not match or match[1] not in (_TYPES if match[2] else ("i64", "float")):
        raise TypeError(f"{kernel}: a kernel cannot take '{text}'")
    return Parameter(match[3], np.dtype(_TYPES[match[1]]), bool(match[2]))
