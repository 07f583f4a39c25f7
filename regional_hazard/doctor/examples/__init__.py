"""Small launches of every kernel, on which `doctor` and the tests compare the backends.

Each kernel family has a module of its name here, with `examples() -> list[Example]`. A CUDA kernel that has
no CPU twin is listed in the module's `CUDA_ONLY`, by name, with a NumPy function that takes the same
arguments and fills them in place.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from regional_hazard.backends.protocol import Backend


@dataclass(frozen=True, eq=False)
class Example:
    kernel: str
    """As in `Backend.launch`: "family.name"."""
    items: int
    arguments: tuple[Any, ...]
    """Numbers and host arrays, outputs included. They are copied for each run."""
    rtol: float = 0.0
    atol: float = 0.0
    """Every array must agree within atol + rtol·|expected|, and have NaN in the same places."""

    def run(self, backend: Backend) -> list[Any]:
        """The arguments as the launch leaves them."""
        given = [backend.to_device(a.copy()) if isinstance(a, np.ndarray) else a for a in self.arguments]
        backend.launch(self.kernel, self.items, *given)
        return [
            backend.to_host(after) if isinstance(before, np.ndarray) else before
            for before, after in zip(self.arguments, given, strict=True)
        ]

    def expected(self, cpu: Backend) -> list[Any]:
        """The same from the CPU twin, or from the NumPy reference where there is none."""
        reference = numpy_reference(self.kernel)
        if reference is None:
            return self.run(cpu)
        given = [a.copy() if isinstance(a, np.ndarray) else a for a in self.arguments]
        reference(*given)
        return given

    def disagreement(self, found: list[Any], expected: list[Any]) -> str | None:
        """Where two runs first differ by more than the tolerance, if they do."""
        for position, (ours, theirs) in enumerate(zip(found, expected, strict=True), 1):
            if not isinstance(theirs, np.ndarray):
                continue
            wrong = ours != theirs
            if theirs.dtype.kind == "f" or self.rtol or self.atol:
                wrong &= ~np.isclose(ours, theirs, self.rtol, self.atol, equal_nan=True)
            if wrong.any():
                at = tuple(np.argwhere(wrong)[0].tolist())
                return (
                    f"argument {position} differs in {wrong.sum()} of {wrong.size} values: "
                    f"{ours[at]!s} at {list(at)}, where {theirs[at]!s} is expected"
                )
        return None


def families() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def examples_of(family: str) -> list[Example]:
    return list(import_module(f"{__name__}.{family}").examples())


def numpy_reference(kernel: str) -> Callable[..., None] | None:
    family, name = kernel.split(".")
    listed = getattr(import_module(f"{__name__}.{family}"), "CUDA_ONLY", {})
    return listed.get(name, listed.get(kernel))
