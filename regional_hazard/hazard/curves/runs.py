"""Which ruptures may be merged: *runs* of like magnitude, and within each, bands of like median shaking."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regional_hazard.displacement.catalogue import is_reverse
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.hazard.curves.steps import Steps
from regional_hazard.hazard.study.study import Study

_HALF_STEP, _HALF_STEPS = 0.125, 128
"""A run spans two of these in magnitude, or one where its ruptures are few."""
_DEPTH_EDGES_KM = (2.5, 6.0, 10.0)
_FINER = 3
_MANY_RUPTURES = 1500
_EDGE_RATE = 7e-7
"""The annual rate that a run may lose to the cut before the edge of its distribution shows at 1e-5 a year."""


def counts_as_reverse(study: Study, ruptures: Ruptures) -> np.ndarray:
    """False for all, unless a model tells them apart."""
    if any("mechanism" in entry.model.uses for entry in study.models):
        return is_reverse(ruptures.rake_deg)
    return np.zeros(len(ruptures), bool)


def run_keys(study: Study, ruptures: Ruptures) -> np.ndarray:
    """Ruptures are merged with their neighbours, so they are first put in order of these."""
    kind = counts_as_reverse(study, ruptures).astype(np.int16)
    # Over a fault, one measure may fall with depth while another does not.
    if any(len(entry.motions) > 1 for entry in study.models):
        kind += 2 * np.searchsorted(_DEPTH_EDGES_KM, ruptures.top_depth_km).astype(np.int16)
    return _HALF_STEPS * kind + (ruptures.magnitude / _HALF_STEP + 1e-6).astype(np.int16)


@dataclass(frozen=True)
class Runs:
    starts: np.ndarray
    """Of each run, and lastly the number of ruptures."""
    bands: np.ndarray | None
    """Of ln median, float32 [for smooth curves and for sharp ones, runs]; None if nothing is merged."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def has_finer_bands(self) -> bool:
        return self.bands is not None and bool((self.bands[1] < self.bands[0]).any())

    def parts(self, most_ruptures: int, most_runs: int) -> Iterator[tuple[slice, "Runs"]]:
        """The ruptures a few at a time, with their own runs."""
        start = 0
        while start < self.starts[-1]:
            run = int(np.searchsorted(self.starts, start, side="right")) - 1
            ends = self.starts[run + 1 :][:most_runs]
            stop = min(start + most_ruptures, int(ends[-1]))
            starts = np.concatenate([[start], ends[ends < stop], [stop]]) - start
            bands = None if self.bands is None else self.bands[:, run : run + len(starts) - 1]
            yield slice(start, stop), Runs(starts, bands)
            start = stop

    @classmethod
    def apart(cls, ruptures: Ruptures) -> "Runs":
        return cls(np.arange(len(ruptures) + 1), None)

    @classmethod
    def merging(cls, study: Study, ruptures: Ruptures) -> "Runs":
        """Many ruptures average out each other's errors, and a few do not.

        Among a few, the median rises with magnitude while sigma falls, which no normal distribution can stand for.
        And where they are frequent, the edge of a cut distribution shows.
        """
        keys = run_keys(study, ruptures)
        step = keys % _HALF_STEPS // 2
        are_few = np.bincount(step) < _MANY_RUPTURES
        lost = np.bincount(step, ruptures.annual_rate) * study.truncation.tails["upper_tail"]
        is_fine = are_few & (lost > _EDGE_RATE)
        keys -= keys % 2 * ~are_few[step]
        starts = np.concatenate([[0], 1 + np.flatnonzero(keys[1:] != keys[:-1]), [len(keys)]])
        bands = np.full((2, len(starts) - 1), Steps.of(study.truncation).ln_median, np.float32)
        bands[1, is_fine[step[starts[:-1]]]] /= _FINER
        return cls(starts, bands)
