"""How well scores rank landslide cells above stable ones.

    AUC = P(a landslide cell outscores a stable one) + P(they tie) / 2

is the area under the ROC curve: 0.5 for a map that knows nothing, and 1 for a perfect one. It is counted exactly,
while only the landslides' scores are held, so that a grid of any size can be scored.
"""

import numpy as np

MAX_CURVE_POINTS = 2001


class Ranking:
    """Made from the scores of all landslide cells, then shown the stable cells a window at a time."""

    def __init__(self, landslide_scores: np.ndarray) -> None:
        self.levels, self.landslides = np.unique(landslide_scores, return_counts=True)
        self._below = np.zeros(len(self.levels), np.int64)
        self._not_above = np.zeros(len(self.levels), np.int64)
        self.landslide_cells = len(landslide_scores)
        self.stable_cells = 0

    def add_stable(self, scores: np.ndarray) -> None:
        ordered = np.sort(scores)
        self._below += np.searchsorted(ordered, self.levels, "left")
        self._not_above += np.searchsorted(ordered, self.levels, "right")
        self.stable_cells += len(scores)

    @property
    def auc(self) -> float:
        """The chance that a landslide cell outscores a stable one, with a tie counting half."""
        if not self.landslide_cells or not self.stable_cells:
            return np.nan
        beaten = (self._below + self._not_above) / (2 * self.stable_cells)
        return float(beaten @ self.landslides / self.landslide_cells)

    @property
    def success_rate_auc(self) -> float:
        """The area under the success-rate curve, whose x counts the landslide cells too."""
        share = self.landslide_cells / max(1, self.landslide_cells + self.stable_cells)
        return (1 - share) * self.auc + share / 2

    def curve(self) -> dict[str, np.ndarray]:
        """The corners of the ROC and success-rate curves, from the highest threshold down.

        Each score that a landslide has gives two: for the cells above it, and for those at or above it.
        """
        at_or_above = np.cumsum(self.landslides[::-1])
        hits = np.column_stack([at_or_above - self.landslides[::-1], at_or_above]).ravel()
        misses = self.stable_cells - np.column_stack([self._not_above, self._below])[::-1].ravel()
        hits = np.concatenate([[0], hits, [self.landslide_cells]])
        misses = np.concatenate([[0], misses, [self.stable_cells]])
        thresholds = np.concatenate([[np.nan], np.repeat(self.levels[::-1], 2), [np.nan]])
        true_rate, false_rate = hits / self.landslide_cells, misses / self.stable_cells
        keep = np.flatnonzero(np.diff(hits + misses, prepend=-1))
        if len(keep) > MAX_CURVE_POINTS:
            # Evenly along the curve, with both ends of any long straight stretch.
            length = (true_rate + false_rate)[keep]
            after = np.searchsorted(length, np.linspace(0, 2, MAX_CURVE_POINTS // 2))
            keep = keep[np.unique(np.clip([after - 1, after], 0, len(keep) - 1))]
        return {
            "threshold": thresholds[keep],
            "false_positive_rate": false_rate[keep],
            "true_positive_rate": true_rate[keep],
            "cell_share": (hits + misses)[keep] / (self.landslide_cells + self.stable_cells),
        }
