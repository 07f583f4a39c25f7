"""Launches of the kernels that draw and condition fields."""

import numpy as np

from regional_hazard.doctor.examples import Example


def examples() -> list[Example]:
    rng = np.random.default_rng(1)
    pairs, torus, lattice = 3, (20, 48), (11, 27)
    amplitude = rng.uniform(0, 1, torus).astype(np.float32)
    spectrum = np.zeros((pairs, *torus, 2), np.float32)
    transformed = rng.normal(size=spectrum.shape).astype(np.float32)
    fields = np.zeros((2 * pairs, *lattice), np.float32)
    numbering = (2**40 + 5, 9, 7, 32, pairs)
    maps, weights, gaps = (rng.normal(size=size).astype(np.float32) for size in ((2, 259, 13), (2, 3), 259))
    sampled = (3, np.array([12, 0, 5], np.int32), weights)
    return [
        Example("fields.mean_gap", len(gaps), (*maps.shape, *sampled, maps, gaps), 1e-5, 1e-5),
        Example("fields.condition", maps.size, (*maps.shape, maps[:, 0].copy(), gaps, maps), 1e-5, 1e-5),
        Example("fields.spectrum", spectrum.size // 8, (*numbering, *torus, amplitude, spectrum), 1e-5, 1e-5),
        Example("fields.crop", fields.size // 2, (pairs, *torus, *lattice, transformed, fields), 0, 0),
    ]
