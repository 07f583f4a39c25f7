"""Cubic interpolation along an axis, so that only some of its nodes need be integrated."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Stencil:
    nodes: np.ndarray
    """[axis, 4]: the integrated nodes that each node is made from."""
    weights: np.ndarray
    bracket: np.ndarray
    """[axis, 2]: which of the four lie on either side of it."""

    @classmethod
    def over(cls, axis: np.ndarray, every: int) -> "Stencil":
        """In the logarithm of the axis's values. Its ends are always integrated."""
        own = np.arange(len(axis))
        kept = np.linspace(0, len(axis) - 1, -(-len(axis) // every) + 1).round().astype(int)
        if every == 1 or len(kept) < 5:
            return cls(own[:, None], np.ones((len(own), 1), np.float32), np.zeros((len(own), 2), int))
        below = np.minimum(np.searchsorted(kept, own, side="right") - 1, len(kept) - 2)
        first = np.clip(below - 1, 0, len(kept) - 4)
        nodes, x = kept[first[:, None] + np.arange(4)], np.log(axis.astype(float))
        weights = np.ones(nodes.shape)
        for k in range(4):
            for other in np.delete(nodes, k, axis=1).T:
                weights[:, k] *= (x - x[other]) / (x[nodes[:, k]] - x[other])
        return cls(nodes, weights.astype(np.float32), (below - first)[:, None] + np.arange(2))

    @property
    def integrals(self) -> int:
        return len(np.unique(self.nodes))

    def supports(self, wanted: np.ndarray) -> np.ndarray:
        """From the nodes wanted at each site, bool [sites, axis], those to integrate."""
        site, node = np.nonzero(wanted)
        marks = np.zeros_like(wanted)
        marks[site[:, None], self.nodes[node]] = True
        return marks

    def fill(self, values: np.ndarray, integrated: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """From [..., integrated entries, levels] to [..., wanted entries, levels]."""
        if self.nodes.shape[1] == 1:
            return values
        site, node = np.nonzero(wanted)
        rows = (np.cumsum(integrated).reshape(integrated.shape) - 1)[site[:, None], self.nodes[node]]
        cubic = sum(values[..., rows[:, k], :] * self.weights[node, k, None] for k in range(4))
        # Where a curve drops to nothing, a cubic would overshoot.
        ends = [values[..., side, :] for side in np.take_along_axis(rows, self.bracket[node], axis=1).T]
        return np.clip(cubic, np.minimum(*ends), np.maximum(*ends))
