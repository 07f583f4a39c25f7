"""How often a source gives each magnitude.

Gutenberg–Richter: the annual rate of magnitudes from m up to the largest, m_u, is

    N(m) = 10^(a − b m) − 10^(a − b m_u)

Earthquakes above m_u are dropped, as in OpenQuake, and not spread over the rest. The characteristic model of
Youngs & Coppersmith (1985) follows that law up to m_u − 0.5. Over the last half unit its density is constant, at
the value that the law has at m_u − 1.5.

A slip rate sets the level of either: the rates are scaled until Σ rate · M₀ = rigidity · area · slip rate, with the
seismic moment M₀ = 10^(1.5 m + 9.05) N m.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.earthquakes.quadrature import MAX_ORDER, condense, gauss_points
from regional_hazard.errors import InputError
from regional_hazard.job.recurrence import (
    CHARACTERISTIC_HALF_WIDTH,
    CharacteristicSection,
    ExponentialRecurrence,
    GutenbergRichterSection,
    RecurrenceSection,
    TabulatedSection,
)

MAGNITUDE_STEP = 0.125
"""Two Gauss points in each quarter unit; the hinges of most ground-motion models fall on the quarters."""

_LN_10 = np.log(10)


def moment_n_m(magnitude: np.ndarray) -> np.ndarray:
    return 10 ** (1.5 * magnitude + 9.05)


def stored_moment_n_m(rigidity_gpa: float, area_km2: float, slip_mm: float) -> float:
    return (rigidity_gpa * 1e9) * (area_km2 * 1e6) * (slip_mm * 1e-3)


def magnitude_bin(inner_edges: ArrayLike, magnitudes: np.ndarray) -> np.ndarray:
    """A bin holds its lower edge, however either was rounded."""
    return np.searchsorted(inner_edges, magnitudes + 1e-6, side="right")


def _mean_exp(x: np.ndarray) -> np.ndarray:
    """The mean of exp(x·t) for t from 0 to 1."""
    safe = np.where(x == 0, 1.0, x)
    return np.where(x == 0, 1.0, np.expm1(safe) / safe)


@dataclass(frozen=True, eq=False)
class Recurrence:
    """Ranges of magnitude in rising order, each with an annual rate and a density ∝ exp(−β·m).

    Either all ranges have a width, or all are single magnitudes.
    """

    lows: np.ndarray
    highs: np.ndarray
    rates: np.ndarray
    betas: np.ndarray
    bin_edges: tuple[float, ...] = ()
    """Of bins that the quadrature is to give their true rates. A bin holds its lower edge."""

    @classmethod
    def tabulated(cls, magnitudes: ArrayLike, annual_rates: ArrayLike) -> "Recurrence":
        distinct, index = np.unique(np.asarray(magnitudes, float), return_inverse=True)
        rates = np.bincount(index, np.asarray(annual_rates, float))
        occurs = rates > 0
        return cls(distinct[occurs], distinct[occurs], rates[occurs], np.zeros(occurs.sum()))

    @classmethod
    def gutenberg_richter(cls, a: float, b: float, low: float, high: float) -> "Recurrence":
        rate = 10 ** (a - b * low) - 10 ** (a - b * high)
        return cls(np.array([low]), np.array([high]), np.array([rate]), np.array([b * _LN_10]))

    @classmethod
    def characteristic(cls, a: float, b: float, low: float, centre: float) -> "Recurrence":
        """Youngs & Coppersmith (1985): the box is as high as the tail is one unit below its start."""
        start, end = centre - CHARACTERISTIC_HALF_WIDTH, centre + CHARACTERISTIC_HALF_WIDTH
        tail = cls.gutenberg_richter(a, b, low, start)
        box = (end - start) * b * _LN_10 * 10 ** (a - b * (start - 1))
        ranges = np.array([[low, start, tail.total_rate, b * _LN_10], [start, end, box, 0.0]])
        return cls(*ranges[ranges[:, 2] > 0].T)

    @property
    def total_rate(self) -> float:
        return float(self.rates.sum())

    @property
    def min_magnitude(self) -> float:
        return float(self.lows[0])

    @property
    def max_magnitude(self) -> float:
        return float(self.highs[-1])

    @property
    def moment_rate_n_m(self) -> float:
        span = self.highs - self.lows
        growth = _mean_exp((1.5 * _LN_10 - self.betas) * span) / _mean_exp(-self.betas * span)
        return float(np.sum(self.rates * moment_n_m(self.lows) * growth))

    def scaled(self, factor: float) -> "Recurrence":
        return replace(self, rates=self.rates * factor)

    def rate_below(self, magnitudes: ArrayLike) -> np.ndarray:
        """The annual rate of strictly smaller earthquakes."""
        return self.rates_below(self.rates, np.asarray(magnitudes, float))

    def rates_below(self, rates: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
        """The same, [..., magnitudes], with other rates [..., ranges]."""
        part = np.maximum(np.searchsorted(self.lows, magnitudes) - 1, 0)
        beta, span = self.betas[part], (self.highs - self.lows)[part]
        covered = np.clip((magnitudes - self.lows[part]) / np.maximum(span, 1e-100), 0, 1)
        share = covered * _mean_exp(-beta * span * covered) / _mean_exp(-beta * span)
        return (np.cumsum(rates, axis=-1) - rates)[..., part] + share * rates[..., part]

    def quantile(self, u: ArrayLike) -> np.ndarray:
        """The magnitudes below which these shares of the earthquakes lie."""
        rate, ends = np.asarray(u, float) * self.total_rate, np.cumsum(self.rates)
        part = np.minimum(np.searchsorted(ends, rate, side="right"), len(ends) - 1)
        share = np.clip(1 - (ends[part] - rate) / self.rates[part], 0, 1)
        span, flat = (self.highs - self.lows)[part], self.betas[part] == 0
        beta = np.where(flat, 1.0, self.betas[part])
        rise = np.where(flat, share * span, -np.log(1 - share + share * np.exp(-beta * span)) / beta)
        return self.lows[part] + np.clip(rise, 0, span)

    def _multiples(self, width: float) -> np.ndarray:
        first, last = np.floor(self.min_magnitude / width + 1e-9), np.ceil(self.max_magnitude / width - 1e-9)
        return np.arange(first + 1, last) * width

    def strata(self, rates: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
        """The edges of strata that span at most `width`: in magnitude, and in u for each row of rates [..., ranges]."""
        inner = self._multiples(width)
        shares = self.rates_below(rates, inner) / rates.sum(axis=-1, keepdims=True)
        ends = np.ones((*rates.shape[:-1], 1))
        magnitudes = np.concatenate([[self.min_magnitude], inner, [self.max_magnitude]])
        return magnitudes, np.concatenate([0 * ends, np.minimum(shares, 1), ends], axis=-1)

    def quadrature(
        self, step: float = MAGNITUDE_STEP, breaks: Iterable[float] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """Magnitudes about `step` apart, and their annual rates. No panel straddles one of `breaks`."""
        _, magnitudes, rates = self.quadratures(self.rates[None], step, breaks)
        return magnitudes, rates

    def quadratures(self, rates: np.ndarray, step: float, breaks: Iterable[float]) -> tuple[np.ndarray, ...]:
        """The same for each row of other rates for the ranges: each point's row, magnitude and annual rate."""
        inside = [
            edge for edge in (*breaks, *self.bin_edges) if self.min_magnitude < edge < self.max_magnitude
        ]
        edges = np.sort(np.concatenate([self._multiples(2 * step), inside]))
        if self.highs[0] == self.lows[0]:
            # Both counts rise with magnitude, so their sum changes wherever either does.
            group = np.searchsorted(edges, self.lows - 1e-9) + magnitude_bin(self.bin_edges, self.lows)
            return condense(self.lows, rates, group)
        edges = np.unique(np.concatenate([edges, self.lows, self.highs]).round(12))
        panel, points, weights = gauss_points(edges[:-1], edges[1:], np.full(len(edges) - 1, MAX_ORDER))
        part = np.maximum(np.searchsorted(self.lows, points) - 1, 0)
        beta, span = self.betas[part], (self.highs - self.lows)[part]
        density = np.exp(-beta * (points - self.lows[part])) / (span * _mean_exp(-beta * span))
        return condense(points, rates[:, part] * density * weights, panel)

    def binned(self, width: float) -> "Recurrence":
        """Each bin's rate at its centre, the first bin starting at the smallest magnitude."""
        bins = max(1, round((self.max_magnitude - self.min_magnitude) / width))
        edges = self.min_magnitude + width * np.arange(bins + 1)
        return Recurrence.tabulated(edges[:-1] + width / 2, np.diff(self.rate_below(edges)))


@dataclass(frozen=True)
class FaultSize:
    area_km2: float
    filling_magnitude: float
    """The magnitude whose median rupture has that area."""


def build_recurrence(section: RecurrenceSection, fault: FaultSize | None = None) -> Recurrence:
    if isinstance(section, TabulatedSection):
        return Recurrence.tabulated(section.magnitudes, section.annual_rates)
    largest = section.max_magnitude if isinstance(section, GutenbergRichterSection) else section.magnitude
    if largest == "from_area":
        largest = _magnitude_from_area(section, fault)
    if isinstance(section, ExponentialRecurrence):
        law = Recurrence.characteristic if section.type == "characteristic" else Recurrence.gutenberg_richter
        shape = law(section.a or 0.0, section.b, section.min_magnitude, largest)
        low = (
            section.min_magnitude if section.moment_from_magnitude is None else section.moment_from_magnitude
        )
        slipping = law(0.0, section.b, low, largest)
    else:
        shape = slipping = Recurrence.tabulated([largest], [1.0])
    if section.annual_rate is not None:
        return shape.scaled(section.annual_rate / shape.total_rate)
    if isinstance(section, CharacteristicSection) and section.characteristic_rate is not None:
        return shape.scaled(section.characteristic_rate / shape.rates[-1])
    if section.slip_rate_mm_yr is not None and fault is not None:
        stored_n_m = stored_moment_n_m(section.rigidity_gpa, fault.area_km2, section.slip_rate_mm_yr)
        return shape.scaled(stored_n_m / slipping.moment_rate_n_m)
    return shape


def _magnitude_from_area(section: RecurrenceSection, fault: FaultSize | None) -> float:
    if fault is None or not np.isfinite(fault.filling_magnitude):
        raise InputError('"from_area" needs a fault whose ruptures are not points')
    margin = CHARACTERISTIC_HALF_WIDTH if isinstance(section, CharacteristicSection) else 0.0
    lowest = section.min_magnitude + margin if isinstance(section, ExponentialRecurrence) else 0.0
    if not lowest < fault.filling_magnitude <= 10:
        raise InputError(
            f"its area of {fault.area_km2:.4g} km² gives magnitude {fault.filling_magnitude:.2f}, "
            f"and the recurrence needs one between {lowest:g} and 10"
        )
    return fault.filling_magnitude
