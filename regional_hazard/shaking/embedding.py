"""Circulant embedding: the smallest torus on which exp(-3h/b) holds across the lattice, and its spectrum.

Cells that share a node share its value, which overstates their correlation where the range b spans only a few nodes.
A share of the variance is then left out of the field, for each cell to draw by itself. That share makes the sum of a
cell's correlations with all others right, and with it the variance of a mean over many cells.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.shaking.lattice import Lattice

MAX_CORRELATION_ERROR = 0.004
_PADDING_IN_RANGES = -math.log(0.98 * MAX_CORRELATION_ERROR) / 3
_WIDEST_VECTOR = 16
_PROJECTIONS = 40
_TOLERATED_EXCESS = 0.01
"""In that sum. It is reached at a range of 4.6 nodes."""
_SMOOTH_STEPS = 30
_SUMMED_RANGES = 5


@dataclass(frozen=True)
class Embedding:
    amplitudes: dict[float, np.ndarray]
    """By range: the standard deviation of each Fourier coefficient, float32 [rows, cols]."""
    cell_shares: dict[float, float]
    """By range: the variance that the field lacks of 1, which is drawn cell by cell."""
    correlation_error: float
    """The largest difference from exp(-3h/b) between any two nodes."""


def embed(lattice: Lattice, ranges_km: Sequence[float]) -> Embedding:
    """One torus that serves all of these ranges. A range of 0 is white noise."""
    for shape in _tori(lattice, max(ranges_km)):
        fits = {range_km: _fit(lattice, shape, range_km) for range_km in set(ranges_km)}
        error = max(error for _, error in fits.values())
        if error <= MAX_CORRELATION_ERROR:
            shares = {range_km: _cell_share(lattice, range_km) for range_km in fits}
            amplitudes = {key: _amplitudes(power, shape, shares[key]) for key, (power, _) in fits.items()}
            return Embedding(amplitudes, shares, error)
    raise InputError(f"correlation: no valid field was found for a range of {max(ranges_km):g} km")


def _cell_share(lattice: Lattice, range_km: float) -> float:
    if lattice.cell_size_km is None:
        return 0.0
    steps_km = lattice.step_east_km, lattice.step_north_km
    of_nodes, of_cells = (_correlated_km2(*sizes, range_km) for sizes in (steps_km, lattice.cell_size_km))
    if of_nodes <= (1 + _TOLERATED_EXCESS) * of_cells:
        return 0.0
    return min(1.0, (of_nodes - of_cells) / (math.prod(steps_km) - math.prod(lattice.cell_size_km)))


def _correlated_km2(step_east_km: float, step_north_km: float, range_km: float) -> float:
    """The sum over an endless lattice of each cell's area times its correlation with one of them."""
    if range_km > _SMOOTH_STEPS * max(step_east_km, step_north_km):
        return 2 * math.pi * (range_km / 3) ** 2
    reach = [int(_SUMMED_RANGES * range_km / step_km) for step_km in (step_north_km, step_east_km)]
    rows, cols = (np.arange(-count, count + 1) for count in reach)
    endless = Lattice(0, 0, step_east_km, step_north_km, 1, 1)
    return float(_correlation(endless, rows, cols, range_km).sum()) * step_east_km * step_north_km


def _tori(lattice: Lattice, range_km: float) -> Iterator[tuple[int, int]]:
    """Candidates, smallest first: padded by the range, or by the lattice's own size where that is less."""
    axes = ((lattice.rows, lattice.step_north_km, 4), (lattice.cols, lattice.step_east_km, _WIDEST_VECTOR))
    diagonal_km = math.hypot(*((count - 1) * step for count, step, _ in axes))
    seen = set()
    for diagonals, ranges in ((0, 1), (0.85, 1), (1.1, 1), (1.5, 1.15), (2.2, 1.4), (3.5, 2), (6, 3)):
        sides = []
        for count, step_km, multiple in axes:
            padding = max(diagonals * diagonal_km / step_km, count - 1)
            padding = min(padding, ranges * _PADDING_IN_RANGES * range_km / step_km)
            sides.append(_fast_length(max(count, count - 1 + math.ceil(padding)), multiple))
        if (shape := (sides[0], sides[1])) not in seen:
            seen.add(shape)
            yield shape


def _fast_length(least: int, multiple: int) -> int:
    """The first multiple, from `least` up, with no prime factor above 5."""
    length = -(-least // multiple) * multiple
    while pow(30, 32, length):
        length += multiple
    return length


def _fit(lattice: Lattice, shape: tuple[int, int], range_km: float) -> tuple[np.ndarray, float]:
    """A quarter of a non-negative spectrum, and its error in correlation."""
    lags = np.arange(lattice.rows), np.arange(lattice.cols)
    wanted = _correlation(lattice, *lags, range_km)
    on_torus = np.ix_(*(np.minimum(lag, side - lag) for lag, side in zip(lags, shape, strict=True)))
    exact = _correlation(lattice, np.arange(shape[0] // 2 + 1), np.arange(shape[1] // 2 + 1), range_km)
    needed = np.s_[: lattice.rows, : lattice.cols]

    # Lags beyond the lattice are free. Clipping the spectrum and restoring the needed lags in turn (with
    # momentum) finds values for them that keep the spectrum positive, even for ranges far beyond the lattice.
    trial = previous = exact
    error = math.inf
    for step in range(_PROJECTIONS):
        power = np.maximum(_even_transform(trial), 0)
        covariance = _even_transform(power) / (shape[0] * shape[1])
        last_error, error = error, float(np.abs(covariance[on_torus] / covariance[0, 0] - wanted).max())
        if error <= MAX_CORRELATION_ERROR or (step >= 3 and error > 0.99 * last_error):
            break
        covariance[needed] = exact[needed]
        trial, previous = covariance + step / (step + 3) * (covariance - previous), covariance
    return power, error


def _correlation(lattice: Lattice, rows: np.ndarray, cols: np.ndarray, range_km: float) -> np.ndarray:
    distance_km = np.sqrt((rows[:, None] * lattice.step_north_km) ** 2 + (cols * lattice.step_east_km) ** 2)
    return np.exp(-3 * distance_km / range_km) if range_km > 0 else (distance_km == 0).astype(float)


def _even_transform(quarter: np.ndarray) -> np.ndarray:
    """The Fourier transform of an array that is even along both axes; a quarter in, a quarter out."""
    for _ in range(2):
        quarter = np.ascontiguousarray(np.fft.hfft(quarter)[:, : quarter.shape[1]].T)
    return quarter


def _amplitudes(power: np.ndarray, shape: tuple[int, int], cell_share: float) -> np.ndarray:
    whole = power[np.ix_(*(np.minimum(np.arange(side), side - np.arange(side)) for side in shape))]
    whole /= whole.sum()
    if cell_share:
        # White noise has a level spectrum, so taking it away leaves the covariance of different nodes as it was.
        whole = np.maximum(whole - cell_share / whole.size, 0)
        whole *= (1 - cell_share) / max(whole.sum(), 1e-30)
    return np.sqrt(whole).astype(np.float32)
