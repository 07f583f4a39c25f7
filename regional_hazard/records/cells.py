"""One record under a tile of slope cells, by direct integration."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.displacement.suite import RIGID_BELOW_S
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.records.advice import Advice
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.slopes import Slopes

_LEAST_KY_G = 1.001e-6
_BLOCKS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class CellAnalysis:
    method: str
    damping_ratio: float | None
    max_step_s: float | None
    run_out: bool
    runner: Runner
    advice: Advice

    def displacements_cm(
        self, record: Record, scale_factor: float, ky_g: np.ndarray, period_s: np.ndarray | None
    ) -> np.ndarray:
        """[2, ...], of the normal and the inverse polarity. NaN where a cell is nodata or statically unstable."""
        found = np.full((2, *ky_g.shape), np.nan, np.float32)
        if period_s is None or self.method == "rigid":
            period_s = np.zeros(ky_g.shape, np.float32)
        for method, cells in (
            ("rigid", (ky_g > 0) & (period_s < np.float32(RIGID_BELOW_S))),
            (self.method, (ky_g > 0) & (period_s >= np.float32(RIGID_BELOW_S))),
        ):
            if not cells.any():
                continue
            # Equal slopes are analysed once, and in order of ky, which the rigid kernel is fastest at.
            pairs = np.maximum(ky_g[cells], _LEAST_KY_G) + 1j * (period_s[cells] * (method != "rigid"))
            distinct, places = np.unique(pairs, return_inverse=True)
            parts = np.array_split(distinct, -(-len(distinct) // _BLOCKS_AT_ONCE))
            results = [self._slide(record, scale_factor, method, part.real, part.imag) for part in parts]
            found[:, cells] = np.concatenate(results, axis=1)[:, places]
        return found

    def _slide(
        self, record: Record, scale_factor: float, method: str, ky_g: np.ndarray, period_s: np.ndarray
    ) -> np.ndarray:
        slopes = (
            Slopes(ky_g, scale_factor)
            if method == "rigid"
            else Slopes(ky_g, scale_factor, period_s=period_s, damping_ratio=self.damping_ratio)
        )
        slides = slide(
            [record], slopes, method, max_step_s=self.max_step_s, run_out=self.run_out, runner=self.runner
        )
        self.advice.note(slides)
        return slides.displacement_cm[:, 0]
