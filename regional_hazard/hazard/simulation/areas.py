"""Reduces maps to the share of each zone's area that exceeds each displacement."""

from collections.abc import Sequence

import numpy as np

from regional_hazard.backends import Array, Backend

_SPAN = 4096
_HEAVIEST = 2**19


class AreaCounter:
    """Areas are whole numbers, so sums are exact in any order and equal cells give exact ratios."""

    def __init__(
        self,
        backend: Backend,
        zone_sizes: Sequence[int],
        areas: np.ndarray,
        is_valid_area: np.ndarray,
        displacements_cm: Sequence[float],
    ) -> None:
        """The cells lie zone after zone; `is_valid_area` is [ground branches, cells]."""
        self._backend, self._zones, self._cells = backend, len(zone_sizes), len(areas)
        weights = np.zeros(is_valid_area.shape, np.uint32)
        self.totals = np.full((len(is_valid_area), self._zones), np.nan)
        spans = []
        edges = np.cumsum([0, *zone_sizes])
        for zone in np.flatnonzero(zone_sizes):
            start, stop = edges[zone : zone + 2]
            part = slice(start, stop)
            weights[:, part] = np.rint(areas[part] / areas[part].max() * _HEAVIEST) * is_valid_area[:, part]
            total = weights[:, part].sum(axis=1, dtype=np.int64)
            self.totals[:, zone] = np.where(total > 0, total, np.nan)
            spans += [(first, min(first + _SPAN, stop), zone) for first in range(start, stop, _SPAN)]
        self._weights = [backend.to_device(branch) for branch in weights]
        self._spans = backend.to_device(np.array(spans, np.int32))
        self._ln_thresholds = backend.to_device(np.log(displacements_cm).astype(np.float32))

    def count(self, ground_branch: int, ln_cm: Array) -> Array:
        """uint64 [maps, zones, displacements], on the device."""
        maps, spans, thresholds = len(ln_cm), len(self._spans), len(self._ln_thresholds)
        areas = self._backend.xp.zeros((maps, self._zones, thresholds), np.uint64)
        self._backend.launch(
            "simulation.count",
            maps * spans * 256,
            maps=maps,
            cells=self._cells,
            n_spans=spans,
            spans=self._spans,
            zones=self._zones,
            thresholds=thresholds,
            ln_thresholds=self._ln_thresholds,
            weights=self._weights[ground_branch],
            ln_cm=ln_cm,
            areas=areas,
        )
        return areas

    def ratios(self, ground_branch: int, areas: Array) -> np.ndarray:
        """On the host; NaN for a zone with no valid area."""
        return self._backend.to_host(areas) / self.totals[ground_branch][:, None]
