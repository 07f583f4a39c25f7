"""The bins of source, magnitude and distance that hazard is disaggregated into."""

import math
from dataclasses import dataclass, replace

import numpy as np

from regional_hazard.earthquakes.recurrence import magnitude_bin
from regional_hazard.earthquakes.source import Source
from regional_hazard.hazard.study.logic_tree import weighted_mean
from regional_hazard.hazard.study.study import Study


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

    def aligned(self, source: Source) -> Source:
        """The source with a quadrature that breaks at every edge, since any other gives a bin too much or nothing."""
        return replace(source, recurrence=replace(source.recurrence, bin_edges=tuple(self.magnitudes[1:])))

    def index(
        self, source: np.ndarray, magnitude: np.ndarray, distance_km: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        return (
            source,
            magnitude_bin(self.magnitudes[1:], magnitude),
            np.searchsorted(self.distances_km[1:], distance_km, side="right"),
        )


@dataclass(frozen=True, eq=False)
class Disaggregation:
    """One site's annual rates by model, level and bin. Few bins hold any earthquake, and only those are kept."""

    shape: tuple[int, int, int]
    """Of all the bins."""
    filled: np.ndarray
    """The flat indices of those that are kept."""
    rates: np.ndarray
    """[models, levels, filled]"""
    known: np.ndarray
    """bool [models, levels]: whether there is a result."""

    @classmethod
    def of(
        cls, bins: DisaggregationBins, index: np.ndarray, rates: np.ndarray, known: np.ndarray
    ) -> "Disaggregation":
        """From rates [parts, models, levels] and each part's flat index, which may repeat."""
        filled, place = np.unique(index, return_inverse=True)
        summed = np.zeros((len(filled), *rates.shape[1:]))
        np.add.at(summed, place, rates)
        return cls(bins.shape, filled, np.moveaxis(summed, 0, -1), known)

    def with_weighted(self, weights: np.ndarray | None, own: slice, shared: slice) -> "Disaggregation":
        """Each model at its `own` levels; then, if they have weights, their mean at the levels that they share."""
        rates, known = list(self.rates[:, own]), list(self.known[:, own])
        if weights is not None:
            rates.append(weighted_mean(self.rates[:, shared], weights))
            known.append(self.known[weights > 0, shared].all(axis=0))
        return replace(self, rates=np.array(rates), known=np.array(known))

    def dense(self, index: tuple[int, ...] = ()) -> np.ndarray:
        """The part at this index of [models, levels, sources, magnitudes, distances]."""
        rates, known = self.rates[index[:2]], self.known[index[:2]]
        within = index[2:]
        shape = self.shape[len(within) :]
        first = int(np.ravel_multi_index((*within, *[0] * len(shape)), self.shape))
        start, stop = np.searchsorted(self.filled, [first, first + math.prod(shape)])
        values = np.zeros((*known.shape, math.prod(shape)))
        values[..., self.filled[start:stop] - first] = rates[..., start:stop]
        values[~known] = np.nan
        return values.reshape(*known.shape, *shape)
