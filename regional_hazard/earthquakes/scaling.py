"""The size of a rupture, from its magnitude M.

    log₁₀ area = intercept + slope · M,    width = √(area / aspect ratio),    length = area / width

The area, in km², is the median of the chosen relation, without its scatter. The sources are listed with the table.
"""

from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError, suggest
from regional_hazard.job.sources import AreaRelation

# log10(area in km²) = intercept + slope × magnitude, for strike-slip, reverse and normal ruptures.
_RELATIONS = {
    # Wells & Coppersmith (1994)
    "WC1994": ((-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)),
    # Leonard (2014), Strasser et al. (2010) and the CEUS SSC project (2011), as OpenQuake has them
    "Leonard2014_Interplate": ((-3.99, 1.0), (-4.00, 1.0), (-4.00, 1.0)),
    "Leonard2014_SCR": ((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)),
    "StrasserInterface": ((-3.476, 0.952),) * 3,
    "StrasserIntraslab": ((-3.225, 0.890),) * 3,
    "CEUS2011": ((-4.366, 1.0),) * 3,
    # The PEER verification cases (Thomas et al. 2010)
    "PEER": ((-4.0, 1.0),) * 3,
    "point": ((-np.inf, 1.0),) * 3,
}
_BY_FOLDED_NAME = {name.casefold(): lines for name, lines in _RELATIONS.items()}


@dataclass(frozen=True)
class Scaling:
    lines: tuple[tuple[float, float], ...]
    aspect_ratio: float

    @property
    def is_point(self) -> bool:
        return self.lines[0][0] == -np.inf

    def _line(self, rake_deg: np.ndarray | float) -> np.ndarray:
        rake = np.asarray(rake_deg)
        dip_slip = (abs(rake) > 45) & (abs(rake) < 135)
        return np.array(self.lines)[dip_slip * np.where(rake > 0, 1, 2)].T

    def area_km2(self, magnitude: np.ndarray, rake_deg: np.ndarray | float) -> np.ndarray:
        intercept, slope = self._line(rake_deg)
        return 10 ** (intercept + slope * magnitude)

    def magnitude(self, area_km2: float, rake_deg: float) -> float:
        """The inverse of `area_km2`, not the relation's own regression of magnitude on area."""
        intercept, slope = self._line(rake_deg)
        return float((np.log10(area_km2) - intercept) / slope)

    def size_km(
        self, magnitude: np.ndarray, rake_deg: np.ndarray | float, max_width_km: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Length and width. A rupture that has no room to widen keeps its area by growing longer."""
        area = self.area_km2(magnitude, rake_deg)
        width = np.minimum(np.sqrt(area / self.aspect_ratio), max_width_km)
        return area / np.maximum(width, 1e-30), width


def is_known(name: str) -> bool:
    return name.casefold() in _BY_FOLDED_NAME


def find_scaling(relation: str | AreaRelation, aspect_ratio: float) -> Scaling:
    if isinstance(relation, AreaRelation):
        return Scaling(((relation.intercept, relation.slope),) * 3, aspect_ratio)
    if not is_known(relation):
        raise InputError(f"unknown scaling relation '{relation}': {suggest(relation, _RELATIONS)}")
    return Scaling(_BY_FOLDED_NAME[relation.casefold()], aspect_ratio)
