"""The critical accelerations at which a box holds its curves. A cell takes a cubic in ln ky through four of them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.hazard.study.grid_summary import ValueRange
from regional_hazard.hazard.study.models import JobModel

_ORDER = 4
# Below each of these ln ky, in g, steps may be this long: hazard changes ever more slowly as a slope nears failure.
_LONGER_STEPS = ((-9.0, 1.5), (-6.0, 0.6), (-3.5, 0.3))
_PROBED_G = (0.02, 0.1, 0.3, 0.8)


@dataclass(frozen=True)
class KyLadder:
    ky_g: np.ndarray
    corners: tuple[int, ...]
    """The nodes that no cubic reaches across, from the first to the last."""

    @classmethod
    def of_values(cls, ky_g: np.ndarray) -> "KyLadder":
        """For cells that have no others."""
        return cls(np.asarray(ky_g if len(ky_g) else [1], np.float32), tuple(range(max(len(ky_g), 1))))

    @classmethod
    def over(cls, values: ValueRange, entry: JobModel, ln_step: float) -> "KyLadder":
        ends = np.asarray(
            [*values.values, *([] if values.complete else entry.ky_range.limits_g or [])], np.float32
        )
        ends = entry.ky_range.apply(np.clip(ends, values.values[0], values.values[-1]) if len(ends) else ends)
        ends = np.unique(ends[np.isfinite(ends)])
        if values.complete or len(ends) < 2:
            return cls.of_values(ends)
        kinks = [kink for kink in np.asarray(entry.model.ky_kinks_g, np.float32) if ends[0] < kink < ends[-1]]
        nodes, corners = [ends[:1]], [0]
        for low, high in itertools.pairwise([ends[0], *kinks, ends[-1]]):
            nodes.append(_above(low, high, ln_step))
            corners.append(corners[-1] + len(nodes[-1]))
        return cls(np.concatenate(nodes), tuple(corners))

    def __len__(self) -> int:
        return len(self.ky_g)

    def probed_columns(self, levels: int, probed_levels: np.ndarray) -> np.ndarray:
        """Of curves flattened from [nodes, levels]: a few nodes, at which a box tests whether it resolves them."""
        nodes = np.unique(np.abs(np.log(self.ky_g[:, None] / _PROBED_G)).argmin(axis=0))
        return (nodes[:, None] * levels + probed_levels).ravel()

    def on_device(self, backend: Backend) -> dict[str, Array]:
        """As kernels/integration/look_up.h reads them."""
        first, stencils = np.zeros(len(self), np.int32), np.zeros((len(self), 2, _ORDER), np.float32)
        for low, high in itertools.pairwise(self.corners):
            order = min(_ORDER, high - low + 1)
            for node in range(low, high):
                first[node] = min(max(node - 1, low), high + 1 - order)
                ln = np.log(self.ky_g[first[node] :][:order].astype(float))
                stencils[node, :, :order] = ln, 1 / np.prod(ln[:, None] - ln + np.eye(order), axis=1)
        arrays = {"ladder_g": self.ky_g, "first_node": first, "stencils": stencils}
        return {name: backend.to_device(array) for name, array in arrays.items()}


def _above(low: np.float32, high: np.float32, ln_step: float) -> np.ndarray:
    """The nodes after `low`, up to `high`."""
    ln = np.linspace(math.log(low), math.log(high), 1000)
    steps = np.select([ln < edge for edge, _ in _LONGER_STEPS], [step for _, step in _LONGER_STEPS], ln_step)
    taken = np.append(0, np.cumsum(np.diff(ln) / steps[1:]))
    # A short stretch needs no cubic, whose nodes could not be told apart.
    count = max(math.ceil(taken[-1]), _ORDER - 1 if taken[-1] > 0.2 else 1)
    return np.asarray(
        [*np.exp(np.interp(np.arange(1, count) * taken[-1] / count, taken, ln)), high], np.float32
    )
