"""The bins of source, magnitude and distance that hazard is disaggregated into."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.hazard.study import Study


@dataclass(frozen=True)
class DisaggregationBins:
    sources: int
    magnitudes: np.ndarray
    distances_km: np.ndarray
    """Lower edges, like `magnitudes`. The last bin has no end."""

    @classmethod
    def of(cls, study: Study) -> "DisaggregationBins":
        outputs = study.job.outputs
        width = outputs.magnitude_bin_width
        least, most = min(study.magnitudes(), default=0), max(study.magnitudes(), default=0)
        first = np.floor(least / width + 1e-6)
        magnitudes = np.arange(first, max(np.ceil(most / width - 1e-6), first + 1)) * width
        return cls(
            len(study.sources), magnitudes.round(6), np.array([0, *outputs.distance_bin_edges_km], float)
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.sources, len(self.magnitudes), len(self.distances_km)

    def index(
        self, source: np.ndarray, magnitude: np.ndarray, distance_km: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        return (
            source,
            np.searchsorted(self.magnitudes[1:], magnitude + 1e-6, side="right"),
            np.searchsorted(self.distances_km[1:], distance_km, side="right"),
        )
