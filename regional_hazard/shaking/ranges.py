"""Models that give each measure one range b, in km, for a correlation of exp(−3h / b).

In Jayaram & Baker (2009), b is linear in the spectral period on either side of 1 s, and is longer at short
periods where Vs30 is clustered. In Du & Wang (2013), it grows with the range of Vs30 itself. `CITATIONS` has both
in full.
"""

import math

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.job.shaking import CorrelationSection
from regional_hazard.shaking.measures import Measure

CITATIONS = {
    "jayaram_baker09": (
        "Jayaram & Baker (2009), Earthquake Engineering and Structural Dynamics 38(15), 1687-1708"
    ),
    "du_wang13": "Du & Wang (2013), Bulletin of the Seismological Society of America 103(2A), 1117-1129",
}
_PGV_AS_PERIOD_S = 1.0


def given_range_km(section: CorrelationSection, measure: Measure) -> float | None:
    """The job's own. No range is published for Ia, Tm or D595, so they borrow that of PGA."""
    own = getattr(section.range_km, measure.kind)
    return section.range_km.PGA if own is None and measure.kind not in ("SA", "PGV") else own


def published_range_km(section: CorrelationSection, measure: Measure) -> float:
    period_s = _PGV_AS_PERIOD_S if measure.kind == "PGV" else measure.period_s
    if section.model == "du_wang13":
        return du_wang13(period_s, section.vs30_range_km or 0.0)
    return jayaram_baker09(period_s, bool(section.vs30_clustered))


def jayaram_baker09(period_s: float, vs30_clustered: bool) -> float:
    if period_s >= 1:
        return 22.0 + 3.7 * period_s
    return 40.7 - 15.0 * period_s if vs30_clustered else 8.5 + 17.2 * period_s


def du_wang13(period_s: float, vs30_range_km: float) -> float:
    """Linear in the period between the tabulated ones, with PGA at 0 s."""
    periods_s = (0, 0.2, 0.5, 1, 2, 5)
    if period_s > periods_s[-1] * (1 + 1e-6):
        raise InputError(
            f"correlation: du_wang13 gives ranges up to 5 s, not at {period_s:g} s; set range_km.SA"
        )
    spectral = np.array([4.4, 8.5, 22.8, 32.3, 41.4]) + np.array([1.1, 1.1, 0.8, 0.5, 0.4]) * vs30_range_km
    return float(np.interp(period_s, periods_s, [7.45 * math.exp(0.07 * vs30_range_km), *spectral]))
