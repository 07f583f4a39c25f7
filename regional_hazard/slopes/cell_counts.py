"""What was found in the cells that were read. The counts of separate windows add up."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regional_hazard.errors import log
from regional_hazard.quantities.cell_layers import QUANTITIES
from regional_hazard.slopes.layers import Reading
from regional_hazard.slopes.status import Status
from regional_hazard.slopes.water import WaterSigns

_GAPS = {
    "nodata": "have no data, and so no result",
    "not_covered": "are beyond its cover, and so have no result",
    "filled": "had no data and take the fill value",
}


@dataclass
class CellCounts:
    cells: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    """Cells by the name of their status, in lower case."""
    findings: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Cells by job key and what was found there."""
    peaks: dict[tuple[str, str], float] = field(default_factory=dict)
    """The highest value by job key and quantity."""
    water_signs: WaterSigns = field(default_factory=WaterSigns)
    """What suggests that some of the DEM's cells are water."""

    def __add__(self, other: "CellCounts") -> "CellCounts":
        peaks = self.peaks | {key: max(peak, self.peaks.get(key, peak)) for key, peak in other.peaks.items()}
        return CellCounts(
            self.cells + other.cells,
            self.statuses + other.statuses,
            self.findings + other.findings,
            peaks,
            self.water_signs + other.water_signs,
        )

    def __radd__(self, other: int) -> "CellCounts":
        """Lets `sum` start from 0."""
        return self

    @property
    def usable(self) -> int:
        return self.statuses["usable"]

    def count(self, name: str, finding: str, cells: np.ndarray) -> None:
        """`cells` is a mask of the window, or one truth value for all of it."""
        if number := int(np.count_nonzero(cells)) * (1 if np.ndim(cells) else self.cells):
            self.findings[name, finding] += number

    def note_gaps(self, name: str, reading: Reading) -> None:
        if reading.filled is not None:
            self.count(name, "filled", reading.filled)
        if reading.status is not None:
            for status in (Status.NODATA, Status.NOT_COVERED, Status.IMPOSSIBLE):
                self.count(name, status.name.lower(), reading.status == status.value)

    def note_values(self, name: str, quantity: str, values: np.ndarray) -> None:
        peak = float(np.fmax.reduce(values, axis=None))
        if peak == peak:
            self.peaks[name, quantity] = peak
        if peak > QUANTITIES[quantity].usual_high:
            self.count(name, f"high_{quantity}", values > QUANTITIES[quantity].usual_high)

    def note_statuses(self, status: np.ndarray) -> None:
        for code in Status if status.any() else [Status.USABLE]:
            if number := int(np.count_nonzero(status == code.value)):
                self.statuses[code.name.lower()] = number

    def as_dict(self) -> dict[str, Any]:
        layers: dict[str, dict[str, int]] = {}
        for (name, finding), number in sorted(self.findings.items()):
            layers.setdefault(name, {})[finding] = number
        statuses = {
            code.name.lower(): self.statuses[code.name.lower()]
            for code in Status
            if code != Status.NO_SHAKING
        }
        return {"cells": self.cells, **statuses, "layers": layers}

    def warn(self, prefix: str = "", unstable_fails: bool = False) -> None:
        for (name, finding), number in sorted(self.findings.items()):
            log.warning(f"{prefix}{name}: {self._share(number)} {_describe(name, finding)}")
        for (name, key), peak in sorted(self.peaks.items()):
            if 0 < peak < QUANTITIES[key].usual_low:
                log.warning(f"{prefix}{name}: {key} is nowhere above {peak:.3g}; {QUANTITIES[key].low_hint}")
        for number, doubt in self.water_signs.doubts():
            log.warning(f"{prefix}grid.dem: {self._share(number)} {doubt}")
        if self.statuses["unstable"]:
            fate = (
                "count as exceeding every displacement; check the strengths"
                if unstable_fails
                else "have no displacement, so area ratios leave them out; check the strengths, or set "
                'min_factor_of_safety, min_critical_acceleration_g or unstable = "fail"'
            )
            log.warning(
                f"{prefix}slopes: {self._share(self.statuses['unstable'])} are statically unstable and {fate}"
            )

    def _share(self, number: int) -> str:
        return f"{number:,} of {self.cells:,} cells ({100 * number / self.cells:.3g} %)"


def _describe(name: str, finding: str) -> str:
    if finding in _GAPS:
        return _GAPS[finding]
    if finding.startswith("high_"):
        key = finding.removeprefix("high_")
        return f"have {key} above {QUANTITIES[key].usual_high:g}; {QUANTITIES[key].high_hint}"
    if finding == "impossible":
        quantity = QUANTITIES.get(name.rpartition(".")[2])
        rule = f" (it must be {quantity.rule}, and not a mark such as -9999)" if quantity else ""
        return f"hold an impossible value{rule} and have no result; check the unit, or set scale or nodata"
    return {
        "raised": "are raised to this floor",
        "unstable_before_floor": "would be statically unstable without the floor",
        "no_strength": "have neither cohesion nor friction; if 0 marks missing data, set nodata = 0",
    }[finding]
