"""The correlation of two measures' residuals at one site.

Pairs without SA have a published constant. SA with SA is the model of Baker & Jayaram (2008). PGA, PGV and Ia
with SA(T) follow Bradley (2011, 2012, 2015), in pieces of the form

    ρ = (a + b) / 2 − (a − b) / 2 · tanh(d ln(T / c))
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.job.shaking import CorrelationSection
from regional_hazard.shaking.coregionalization import at_one_site, du_ning21
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.tables import kind_of, read_coefficients

_SHORTEST_S, _LONGEST_S = 0.01, 10.0
_BAKER_JAYARAM = "Baker & Jayaram (2008), Earthquake Spectra 24(1), 299-317"
_CAMPBELL_BOZORGNIA = "Campbell & Bozorgnia (2012), Earthquake Spectra 28(3), 931-941"
_BRADLEY = {
    "PGA": "Bradley (2011), Earthquake Engineering and Structural Dynamics 40, doi:10.1002/eqe.1110",
    "PGV": "Bradley (2012), Earthquake Spectra 28(1), 17-35",
    "Ia": "Bradley (2015), Soil Dynamics and Earthquake Engineering 78, 89-98",
    "D595": "Bradley (2011), Journal of Earthquake Engineering, doi:10.1080/13632469.2011.557140",
}
_PAIRS = {
    ("Ia", "PGA"): (0.88, _CAMPBELL_BOZORGNIA),
    ("PGA", "PGV"): (0.733, _BRADLEY["PGV"]),
    ("Ia", "PGV"): (0.73, _BRADLEY["Ia"]),
    ("D595", "PGA"): (-0.405, _BRADLEY["D595"]),
    ("D595", "PGV"): (-0.211, _BRADLEY["D595"]),
    ("D595", "Ia"): (-0.20, _BRADLEY["Ia"]),
}
_ANY_PERIOD = Measure("SA")


class SameSite:
    """The published values, and the job's own in their place."""

    def __init__(self, section: CorrelationSection) -> None:
        self.given: dict[frozenset[Measure], float] = {}
        for first, others in section.same_site.items():
            for second, rho in others.items():
                place = f"correlation.same_site.{first}.{second}"
                pair = frozenset(_parse(label, place) for label in (first, second))
                if len(pair) == 1:
                    raise InputError(f"{place}: name two different measures")
                if pair in self.given:
                    raise InputError(f"{place}: this pair is given twice")
                if pair == {Measure("PGA"), Measure("Ia")}:
                    raise InputError(f"{place}: this pair is set by correlation.pga_ia")
                self.given[pair] = rho
        self._pga_ia = section.pga_ia
        self.citations: dict[str, None] = {}
        self._warned = False

    def matrix(self, measures: Sequence[Measure]) -> np.ndarray:
        """It is assembled from several studies, so it may not be positive semi-definite."""
        matrix = np.eye(len(measures))
        for i, j in combinations(range(len(measures)), 2):
            matrix[i, j] = matrix[j, i] = self.between(measures[i], measures[j])
        return matrix

    def between(self, first: Measure, second: Measure) -> float:
        if first == second:
            return 1.0
        first, second = sorted((first, second))
        for pair in ({first, second}, {first, Measure(second.kind)}, {Measure(first.kind), second}):
            if frozenset(pair) in self.given:
                return self.given[frozenset(pair)]
        if second.kind == "Tm":
            if not self._warned:
                self._warned = True
                log.warning(
                    f"correlation: no value is published for Tm with {first}, so Tm is taken as independent "
                    f"wherever none is given; to give one, set correlation.same_site.Tm.{first.kind}"
                )
            return 0.0
        rho, citation = published(first, second)
        if (first.kind, second.kind) == ("Ia", "PGA") and self._pga_ia not in (None, rho):
            return self._pga_ia
        self.citations[citation] = None
        return rho


def published(first: Measure, second: Measure) -> tuple[float, str]:
    """The correlation of two different measures other than Tm, and its source."""
    first, second = sorted((first, second))
    if second.kind != "SA":
        return _PAIRS[first.kind, second.kind]
    if first.kind == "SA":
        return baker_jayaram08(_period_s(first), _period_s(second)), _BAKER_JAYARAM
    if first.kind == "D595":
        model = du_ning21()
        return float(at_one_site(model.structures([first, second]))[0, 1]), model.citation
    return bradley(first.kind, _period_s(second)), _BRADLEY[first.kind]


def bradley(kind: str, period_s: float) -> float:
    """PGA, PGV or Ia with SA."""
    # A float32 period just short of a row's first still belongs to that row.
    row = [
        r
        for r in read_coefficients("corr_bradley")
        if kind_of(r) == kind and float(r["t_from"]) <= period_s * (1 + 1e-6)
    ][-1]
    a, b, c, d = (float(row[name]) for name in "abcd")
    return (a + b) / 2 - (a - b) / 2 * math.tanh(d * math.log(period_s / c))


def baker_jayaram08(short_s: float, long_s: float) -> float:
    """SA with SA. The names c1, c2 and c4 are the article's."""
    c1 = 1 - math.sin(0.366 * math.log(long_s / max(short_s, 0.109)))
    if short_s > 0.109:
        return c1
    c4 = c1 + 0.5 * (math.sqrt(c1) - c1) * (1 + math.cos(math.pi * short_s / 0.109))
    if long_s >= 0.2:
        return c4
    c2 = 1 - 0.105 * (1 - 1 / (1 + math.exp(100 * long_s - 5))) * (long_s - short_s) / (long_s - 0.0099)
    return c2 if long_s <= 0.109 else min(c2, c4)


def _period_s(measure: Measure) -> float:
    if not _SHORTEST_S * (1 - 1e-6) <= measure.period_s <= _LONGEST_S * (1 + 1e-6):
        raise InputError(
            f"correlation: the models cover SA from {_SHORTEST_S:g} to {_LONGEST_S:g} s, not {measure}"
        )
    return measure.period_s


def _parse(label: str, place: str) -> Measure:
    try:
        return _ANY_PERIOD if label.strip().casefold() == "sa" else Measure.parse(label)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
