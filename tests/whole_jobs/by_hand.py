"""Hazard in float64, from the formulas that the manual states. It shares no code with the engine.

Places are complex numbers: km east + 1j * km north. Arrays are [ruptures, places].
"""

from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr


def coefficients(model, measure="PGA", period_s=None):
    """A row of a published table."""
    table = pd.read_csv(files("regional_hazard") / "shaking" / "coefficients" / f"gmm_{model}.csv")
    rows = table[table.imt == measure]
    return (rows if period_s is None else rows[np.isclose(rows.period, period_s)]).iloc[0]


def reference(name):
    """Another program's values."""
    return pd.read_csv(Path(__file__).parents[1] / "shaking" / "reference" / f"{name}.csv")


def midpoints(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


# Recurrence: each gives magnitudes and their annual rates.


def gutenberg_richter(a, b, low, high, count=60):
    return midpoints(low, high, count), -np.diff(10 ** (a - b * np.linspace(low, high, count + 1)))


def characteristic(a, b, low, centre):
    """Youngs & Coppersmith (1985): the box is as high as the exponential part one unit below its start."""
    magnitudes, rates = gutenberg_richter(a, b, low, centre - 0.25)
    box_rate = 0.5 * b * np.log(10) * 10 ** (a - b * (centre - 1.25))
    return np.append(magnitudes, midpoints(centre - 0.25, centre + 0.25, 20)), np.append(
        rates, [box_rate / 20] * 20
    )


def moment_rate_nm(magnitudes, rates):
    return np.sum(rates * 10 ** (1.5 * np.asarray(magnitudes) + 9.05))


@dataclass(frozen=True)
class Ruptures:
    """Rectangles. Each field is a column, or a number for all."""

    rate: np.ndarray
    magnitude: np.ndarray
    rake_deg: np.ndarray
    centre: np.ndarray
    depth_km: np.ndarray
    strike_deg: np.ndarray = 0.0
    dip_deg: np.ndarray = 90.0
    length_km: np.ndarray = 0.0
    width_km: np.ndarray = 0.0

    @classmethod
    def of(cls, *fields):
        return cls(*(field.reshape(-1, 1) for field in np.broadcast_arrays(*fields)))

    def distances_km(self, places):
        """Rrup and Rjb."""
        seen = (places - self.centre) * np.exp(1j * np.radians(self.strike_deg))
        across, beyond = seen.real, np.maximum(np.abs(seen.imag) - self.length_km / 2, 0)
        cos, sin = np.cos(np.radians(self.dip_deg)), np.sin(np.radians(self.dip_deg))
        down_dip = np.clip(across * cos - self.depth_km * sin, -self.width_km / 2, self.width_km / 2)
        rrup = np.sqrt((across - down_dip * cos) ** 2 + (self.depth_km + down_dip * sin) ** 2 + beyond**2)
        return rrup, np.hypot(np.maximum(np.abs(across) - self.width_km * cos / 2, 0), beyond)


def on_fault(
    recurrence,
    *,
    start,
    length_km,
    dip_deg,
    rake_deg,
    upper_km,
    lower_km,
    area_km2=None,
    aspect=2,
    places=(24, 12),
):
    """A trace that runs north from `start`. With `area_km2`, ruptures float over so many `places` along and down."""
    magnitudes, rates = (np.reshape(column, (-1, 1, 1)) for column in recurrence)
    dip = np.radians(dip_deg)
    breadth_km = (lower_km - upper_km) / np.sin(dip)
    width, length, along, down = breadth_km, length_km, np.zeros((1, 1)), np.zeros(1)
    if area_km2:
        width = np.minimum(np.sqrt(area_km2(magnitudes) / aspect), breadth_km)
        length = np.minimum(area_km2(magnitudes) / width, length_km)
        along, down = midpoints(0, 1, places[0])[:, None], midpoints(0, 1, places[1])
    depth_km = upper_km + (width / 2 + down * (breadth_km - width)) * np.sin(dip)
    centre = start + depth_km / np.tan(dip) + 1j * (length / 2 + along * (length_km - length))
    rates = rates / (along.size * down.size)
    return Ruptures.of(rates, magnitudes, rake_deg, centre, depth_km, 0, dip_deg, length, width)


def about_epicentres(recurrence, epicentres, planes, depths, *, upper_km, lower_km, area_km2, aspect):
    """`planes` has rows of strike, dip, rake and weight; `depths` of depth and weight."""
    magnitudes, rates = (np.reshape(column, (-1, 1, 1, 1)) for column in recurrence)
    strike, dip, rake, plane_weight = np.transpose(planes)[:, :, None]
    hypocentre_km, depth_weight = np.transpose(depths)
    sin, tan = np.sin(np.radians(dip)), np.tan(np.radians(dip))
    width = np.minimum(np.sqrt(area_km2(magnitudes) / aspect), (lower_km - upper_km) / sin)
    depth_km = np.clip(hypocentre_km, upper_km + width * sin / 2, lower_km - width * sin / 2)
    centre = np.reshape(epicentres, (-1, 1, 1)) + (depth_km - hypocentre_km) / tan * np.exp(
        -1j * np.radians(strike)
    )
    rates = rates * plane_weight * depth_weight / np.size(epicentres)
    return Ruptures.of(
        rates, magnitudes, rake, centre, depth_km, strike, dip, area_km2(magnitudes) / width, width
    )


@dataclass(frozen=True)
class Lognormal:
    """Shaking or displacement: ln Y = ln_median + tau * (one deviate for all places) + phi * (one for each)."""

    rate: np.ndarray
    ln_median: np.ndarray
    tau: np.ndarray
    phi: np.ndarray

    @classmethod
    def of(cls, *fields):
        return cls(*np.broadcast_arrays(*map(np.atleast_2d, fields)))

    @property
    def sigma(self):
        return np.maximum(np.hypot(self.tau, self.phi), 1e-12)

    def __add__(self, other):
        """The earthquakes of both."""
        return Lognormal(
            *(np.vstack(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __rmul__(self, weight):
        return replace(self, rate=weight * self.rate)

    def __getitem__(self, places):
        return Lognormal(*(field[:, places] for field in vars(self).values()))

    def power_law(self, constant, exponent, sigma):
        """ln D = constant + exponent * ln Y, with scatter that is independent from place to place."""
        return Lognormal.of(
            self.rate,
            constant + exponent * self.ln_median,
            exponent * self.tau,
            np.hypot(exponent * self.phi, sigma),
        )

    def rates_by_rupture(self, levels):
        """[levels, ruptures, places]"""
        return self.rate * ndtr((self.ln_median - np.log(levels)[:, None, None]) / self.sigma)

    def rates(self, levels):
        """[levels, places]"""
        return self.rates_by_rupture(levels).sum(axis=1)

    def rates_through(self, chance, deviates=(-8, 8)):
        """The rate of an outcome whose chance, given ln Y [deviates, ruptures, places], is `chance(ln Y)`."""
        z = midpoints(*deviates, 2000)[:, None, None]
        weights = np.exp(-(z**2) / 2)
        return (
            np.sum(self.rate * weights * chance(self.ln_median + self.sigma * z), axis=(0, 1)) / weights.sum()
        )

    def area_rates(self, levels, ratios):
        """[levels, ratios], for places of equal area: given the shared deviate, their count is Poisson-binomial."""
        shared, weights = np.polynomial.hermite_e.hermegauss(41 if self.tau.any() else 1)
        margin = self.ln_median + self.tau * shared[:, None, None] - np.log(levels)[:, None, None, None]
        chances = ndtr(margin / np.maximum(self.phi, 1e-12))
        places = chances.shape[-1]
        counts = np.zeros((places + 1, *chances.shape[:-1]))
        counts[0] = 1
        for chance in np.moveaxis(chances, -1, 0):
            counts = counts * (1 - chance) + np.roll(counts, 1, axis=0) * chance
        by_count = np.einsum("klsr,s,r->lk", counts, weights / weights.sum(), self.rate[:, 0])
        return by_count @ (np.arange(places + 1)[:, None] / places > np.array(ratios))


def level_with(rates, wanted):
    """Where a falling curve, `rates(levels)` [levels, places], has each wanted rate: [wanted, places]."""

    def solve(rate, place):
        return np.exp(brentq(lambda ln: rates(np.exp([ln]))[0, place] - rate, -12, 12, xtol=1e-5))

    return np.array([[solve(rate, place) for place in range(rates([1.0]).shape[1])] for rate in wanted])


def fractiles_of(values, weights, fractiles):
    """Over the first axis: the least value at which the weights add up to each fractile."""
    return np.quantile(values, fractiles, axis=0, weights=np.asarray(weights), method="inverted_cdf")


def sadigh97(ruptures, places):
    c, m = coefficients("sadigh97"), ruptures.magnitude
    c1, c2, c5, c6 = (
        np.where(m <= 6.5, c[f"{name}_small"], c[f"{name}_large"]) for name in ("c1", "c2", "c5", "c6")
    )
    ln_median = c1 + c2 * m + c.c4 * np.log(ruptures.distances_km(places)[0] + np.exp(c5 + c6 * m))
    ln_median += np.log(c.reverse_factor) * (np.abs(ruptures.rake_deg - 90) <= 45)
    sigma = np.where(m < 7.21, c.sigma0 + c.sigma_slope * m, c.sigma_large)
    return Lognormal.of(ruptures.rate, ln_median, 0.0, sigma)


def ba08(ruptures, places, vs30_m_s=760.0, measure="PGA", period_s=None):
    m, rake, rjb = ruptures.magnitude, ruptures.rake_deg, ruptures.distances_km(places)[1]

    def on_rock(c):
        r, dm = np.hypot(rjb, c.h), m - c.Mh
        mechanism = np.select([np.abs(rake - 90) < 60, np.abs(rake + 90) < 60], [c.e4, c.e3], c.e2)
        size = np.where(dm <= 0, c.e5 * dm + c.e6 * dm**2, c.e7 * dm)
        return mechanism + size + (c.c1 + c.c2 * (m - 4.5)) * np.log(r) + c.c3 * (r - 1)

    c = coefficients("ba08", measure, period_s)
    x, dx, dy = np.maximum(on_rock(coefficients("ba08")) - np.log(0.03), 0), np.log(3), np.log(1.5)
    cubic = (3 * dy - dx) * (x / dx) ** 2 - (2 * dy - dx) * (x / dx) ** 3
    nonlinear = np.log(0.6) + np.where(x <= dx, cubic, x - dx + dy)
    slope = np.interp(np.log(vs30_m_s), np.log([180, 300, 760]), [c.b1, c.b2, 0])
    return Lognormal.of(
        ruptures.rate, on_rock(c) + c.blin * np.log(vs30_m_s / 760) + slope * nonlinear, c.tau, c.phi
    )


def bt07(level_cm, ky_g, period_s, magnitude):
    """P(D > level) of Bray & Travasarou (2007), as a function of ln Sa(1.5 Ts)."""
    x = np.log(ky_g)

    def chance(y):
        ln_median = -1.10 - 2.83 * x - 0.333 * x**2 + 0.566 * x * y + 3.04 * y - 0.244 * y**2
        ln_median += 1.5 * period_s + 0.278 * (magnitude - 7)
        slides = ndtr(-1.76 - 3.22 * x - 0.484 * period_s * x + 3.52 * y)
        return slides * ndtr((ln_median - np.log(level_cm)) / 0.66)

    return chance


def j07_ratio(level_cm, ky_g, sigma_ln=0.510 * np.log(10)):  # noqa: B008
    """P(D > level) of Jibson (2007), Eq. 6, as a function of ln PGA."""

    def chance(ln_pga):
        ratio = np.minimum(ky_g / np.exp(ln_pga), 1 - 1e-15)
        lg_median = 0.215 + 2.341 * np.log10(1 - ratio) - 1.438 * np.log10(ratio)
        return ndtr((lg_median * np.log(10) - np.log(level_cm)) / sigma_ln)

    return chance
