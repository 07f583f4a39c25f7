"""Small launches of every kernel, on which `doctor` and the tests compare the backends.

Each kernel family has a module of its name here, with `examples() -> list[Example]`.
"""

import pkgutil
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
    arguments: dict[str, Any]
    """Numbers and host arrays by name, outputs included. They are copied for each run."""
    rtol: float = 0.0
    atol: float = 0.0
    """Every array must agree within atol + rtol·|expected|, and have NaN in the same places."""

    def run(self, backend: Backend) -> dict[str, np.ndarray]:
        """The arrays as the launch leaves them."""
        arrays = {name: backend.to_device(array.copy()) for name, array in self.arrays.items()}
        backend.launch(self.kernel, self.items, **(self.arguments | arrays))
        return {name: backend.to_host(array) for name, array in arrays.items()}

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in self.arguments.items() if isinstance(value, np.ndarray)}

    def disagreement(self, found: dict[str, np.ndarray], expected: dict[str, np.ndarray]) -> str | None:
        """Where two runs first differ by more than the tolerance, if they do."""
        for name, theirs in expected.items():
            ours = found[name]
            wrong = ours != theirs
            if theirs.dtype.kind == "f" or self.rtol or self.atol:
                wrong &= ~np.isclose(ours, theirs, self.rtol, self.atol, equal_nan=True)
            if wrong.any():
                at = tuple(np.argwhere(wrong)[0].tolist())
                return (
                    f"{name} differs in {wrong.sum()} of {wrong.size} values: "
                    f"{ours[at]!s} at {list(at)}, where {theirs[at]!s} is expected"
                )
        return None


def families() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def examples_of(family: str) -> list[Example]:
    return list(import_module(f"{__name__}.{family}").examples())
