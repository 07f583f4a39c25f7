"""Cubic interpolation along a ladder, so that only some of its rungs need be integrated."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Stencil:
    rungs: np.ndarray
    """[ladder, 4]: the integrated rungs that each rung is made from."""
    weights: np.ndarray
    bracket: np.ndarray
    """[ladder, 2]: which of the four lie on either side of it."""

    @classmethod
    def over(cls, ladder: np.ndarray, every: int) -> "Stencil":
        """In the logarithm of the ladder's values. Its ends are always integrated."""
        own = np.arange(len(ladder))
        kept = np.linspace(0, len(ladder) - 1, -(-len(ladder) // every) + 1).round().astype(int)
        if every == 1 or len(kept) < 5:
            return cls(own[:, None], np.ones((len(own), 1), np.float32), np.zeros((len(own), 2), int))
        below = np.minimum(np.searchsorted(kept, own, side="right") - 1, len(kept) - 2)
        first = np.clip(below - 1, 0, len(kept) - 4)
        rungs, x = kept[first[:, None] + np.arange(4)], np.log(ladder.astype(float))
        weights = np.ones(rungs.shape)
        for k in range(4):
            for other in np.delete(rungs, k, axis=1).T:
                weights[:, k] *= (x - x[other]) / (x[rungs[:, k]] - x[other])
        return cls(rungs, weights.astype(np.float32), (below - first)[:, None] + np.arange(2))

    @property
    def integrals(self) -> int:
        return len(np.unique(self.rungs))

    def supports(self, wanted: np.ndarray) -> np.ndarray:
        """From the rungs wanted at each site, bool [sites, ladder], those to integrate."""
        site, rung = np.nonzero(wanted)
        marks = np.zeros_like(wanted)
        marks[site[:, None], self.rungs[rung]] = True
        return marks

    def fill(self, values: np.ndarray, integrated: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """From [..., integrated entries, levels] to [..., wanted entries, levels]."""
        if self.rungs.shape[1] == 1:
            return values
        site, rung = np.nonzero(wanted)
        rows = (np.cumsum(integrated).reshape(integrated.shape) - 1)[site[:, None], self.rungs[rung]]
        cubic = sum(values[..., rows[:, k], :] * self.weights[rung, k, None] for k in range(4))
        # Where a curve drops to nothing, a cubic would overshoot.
        ends = [values[..., side, :] for side in np.take_along_axis(rows, self.bracket[rung], axis=1).T]
        return np.clip(cubic, np.minimum(*ends), np.maximum(*ends))
