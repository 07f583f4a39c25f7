"""Running sums of the simulation. They are whole numbers, so neither order nor restarts can change a bit."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.hazard.bins import DisaggregationBins
from regional_hazard.hazard.sequence import REPLICATES
from regional_hazard.hazard.study import Study

WEIGHT_UNIT = 2.0**-32
NO_MAP = np.iinfo(np.int64).max
MAX_SUMS = 100_000_000
_PERCENTILE_LADDER = np.concatenate([[0], np.geomspace(1e-5, 0.1, 93)[:-1], np.linspace(0.1, 1, 181)])


def counted_ratios(study: Study) -> np.ndarray:
    """The job's area ratios; one earthquake adds a ladder from which percentiles are read."""
    wanted = np.array(study.job.outputs.area_ratios, float)
    return np.union1d(wanted, _PERCENTILE_LADDER) if study.event else wanted


@dataclass
class Tally:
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

    @classmethod
    def empty(cls, study: Study, *leading: int) -> "Tally":
        outputs = study.job.outputs
        zones = 1 + len(study.ground.zone_names)
        shape = (len(study.models), *study.tree.weights.shape, zones, len(outputs.displacements_cm))
        shape += (len(counted_ratios(study)) + 1,)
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
        )

    def add(self, replicate: int, batch: "Tally") -> None:
        self.rows[replicate] += batch.rows
        self.sums[replicate] += batch.sums
        self.by_origin += batch.by_origin
        np.minimum(self.first_map, batch.first_map, out=self.first_map)
