"""Uniform numbers for earthquakes, as a pure function of the seed and the earthquake's number.

Realizations are dealt in turn to independent replicates. Each replicate runs along a Halton sequence under a random
shift of its own, so its first n points are well spread for any n, and the spread between replicates gives the
standard error.
"""

import itertools
import math
from enum import IntEnum
from functools import cache

import numpy as np

REPLICATES = 32
ROW_GROUP = 4
"""Maps are made in groups of this many, which share Philox calls and transforms."""
_HALTON_BASES = (2, 3, 5, 7)


class Stream(IntEnum):
    """What random numbers are for. No two purposes share any."""

    SHIFT = 0
    EARTHQUAKE = 1
    BETWEEN_EVENT = 2
    CELL_CHOICE = 3
    SCATTER = 4
    MEMBER = 5
    ONE_STEP_FIELD = 6
    SCATTER_FIELD = 7
    FIRST_SHAKING_FIELD = 8
    ONE_STEP_CELLS = 1 << 16
    FIRST_SHAKING_CELLS = ONE_STEP_CELLS + 1


def share_of(count: int, replicate: int) -> int:
    """How many of `count` things dealt in turn fall to a replicate."""
    return max(0, -(-(count - replicate) // REPLICATES))


def uniforms(seed: int, stream: Stream, replicate: int, start: int, stop: int, dimensions: int) -> np.ndarray:
    """Independent numbers in (0, 1), [stop - start, dimensions]."""
    generator, columns = np.random.Philox(key=seed), []
    state = generator.state  # setting it costs a tenth of a new generator
    for block in range(-(-dimensions // 4)):
        state["state"]["counter"][:] = start, block, replicate, stream
        generator.state = state
        columns.append(generator.random_raw(4 * (stop - start)).reshape(-1, 4))
    return ((np.hstack(columns)[:, :dimensions] >> np.uint64(12)) + 0.5) * 2.0**-52


def spread_uniforms(seed: int, replicate: int, start: int, stop: int, dimensions: int) -> np.ndarray:
    """As `uniforms`, but the first four dimensions are stratified."""
    points = uniforms(seed, Stream.EARTHQUAKE, replicate, start, stop, dimensions)
    shifts = uniforms(seed, Stream.SHIFT, replicate, 0, 1, len(_HALTON_BASES))[0]
    for axis, (base, shift) in enumerate(zip(_HALTON_BASES, shifts, strict=True)):
        shifted = _radical_inverse(np.arange(start, stop), base) + shift
        points[:, axis] = shifted - np.floor(shifted)
    return np.clip(points, 2.0**-53, 1 - 2.0**-53)


def even_points(dimensions: int, count: int) -> np.ndarray:
    """Fixed points that fill the unit cube evenly, [dimensions, count]."""
    primes = (n for n in itertools.count(2) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
    return np.sqrt(list(itertools.islice(primes, dimensions)))[:, None] * np.arange(1, count + 1) % 1


def _radical_inverse(index: np.ndarray, base: int) -> np.ndarray:
    table = _mirrored_digits(base)
    value, scale = np.zeros(len(index)), 1.0
    while index.any():
        index, digits = np.divmod(index, len(table))
        value += table[digits] * scale
        scale /= len(table)
    return value


@cache
def _mirrored_digits(base: int) -> np.ndarray:
    """The radical inverses of the first few thousand numbers."""
    table = np.zeros(1)
    while len(table) < 2000:
        table = np.add.outer(table / base, np.arange(base) / base).ravel()
    return table


def normal_above(chance: np.ndarray) -> np.ndarray:
    """The standard normal deviate that is exceeded with this chance."""
    from scipy.special import ndtri

    return -ndtri(chance)
