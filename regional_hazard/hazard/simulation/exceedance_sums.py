"""Running sums of the simulation. They are whole numbers, so neither order nor restarts can change a bit."""

import math
from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.hazard.study.bins import DisaggregationBins
from regional_hazard.hazard.study.sequence import REPLICATES
from regional_hazard.hazard.study.study import Study

WEIGHT_UNIT = 2.0**-32
NO_MAP = np.iinfo(np.int64).max
MAX_SUMS = 100_000_000
_MOST_BINS = 25_000_000
_FEW_HISTOGRAMS = 2000


def area_ratio_bins(study: Study) -> np.ndarray:
    """The area ratios from which one earthquake's percentiles are read; none for sources.

    They are 1.3 % of themselves apart below 0.1, and 0.06 % of the area above. Many zones take eight times that.
    """
    if not study.event:
        return np.zeros(0)
    fineness = 8 if math.prod(_histograms(study)) <= _FEW_HISTOGRAMS else 1
    small, large = np.geomspace(1e-5, 0.1, 92 * fineness + 1)[:-1], np.linspace(0.1, 1, 180 * fineness + 1)
    # The step just below 1 tells all of the area from nearly all.
    return np.union1d(study.job.outputs.area_ratios, [0, *small, *large, 1 - 1e-13])


def _histograms(study: Study) -> tuple[int, int, int]:
    return len(study.models), 1 + len(study.ground.zone_names), len(study.job.outputs.displacements_cm)


@dataclass
class ExceedanceSums:
    """Of one batch; or, with a leading axis of replicates on `rows` and `sums`, of a run."""

    rows: np.ndarray
    """Maps of shaking."""
    sums: np.ndarray
    """[models, source, ground-motion and ground branches, zones, displacements, ratios + 1]: the weight of the maps
    above each area ratio, and last the weighted sum of the ratios themselves."""
    by_origin: np.ndarray
    """[area_disaggregation levels, sources, magnitudes, distances], averaged over the branches."""
    first_map: np.ndarray
    """Like `by_origin`: the lowest number of a map that exceeded the level there."""
    histogram: np.ndarray
    """[models, zones, displacements, area-ratio bins]: the weight of the maps whose area ratio is above a step and
    not above the next, averaged over the branches."""

    @classmethod
    def empty(cls, study: Study, *leading: int) -> "ExceedanceSums":
        outputs = study.job.outputs
        models, zones, displacements = _histograms(study)
        shape = (models, *study.tree.weights.shape, zones, displacements, len(outputs.area_ratios) + 1)
        steps = len(area_ratio_bins(study))
        if models * zones * displacements * steps > _MOST_BINS:
            raise InputError(
                f"models x zones x displacements is {models * zones * displacements:,}, past the limit of "
                f"{_MOST_BINS // steps:,} for one earthquake; ask for fewer of one"
            )
        if np.prod(shape, dtype=float) * REPLICATES > MAX_SUMS:
            raise InputError(
                f"models x branches x zones x displacements x area ratios is {np.prod(shape):,}, past the limit of "
                f"{MAX_SUMS // REPLICATES:,}; ask for fewer of one"
            )
        origins = (len(outputs.area_disaggregation), *DisaggregationBins.of(study).shape)
        return cls(
            np.zeros(leading, np.int64),
            np.zeros((*leading, *shape), np.int64),
            np.zeros(origins, np.int64),
            np.full(origins, NO_MAP),
            np.zeros((models, zones, displacements, steps), np.int64),
        )

    def add(self, replicate: int, batch: "ExceedanceSums") -> None:
        self.rows[replicate] += batch.rows
        self.sums[replicate] += batch.sums
        self.by_origin += batch.by_origin
        self.histogram += batch.histogram
        np.minimum(self.first_map, batch.first_map, out=self.first_map)
