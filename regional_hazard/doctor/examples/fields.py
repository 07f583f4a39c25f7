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
    numbering = {"seed": 2**40 + 5, "stream": 9, "first": 7, "step": 32}
    on_torus = {"pairs": pairs, "torus_rows": torus[0], "torus_cols": torus[1]}
    cropped = {"rows": lattice[0], "cols": lattice[1], "torus": transformed, "fields": fields}
    maps, weights, gaps = (rng.normal(size=size).astype(np.float32) for size in ((2, 259, 13), (2, 3), 259))
    conditioned = {"count": 2, "rows": 259, "nodes": 13, "fields": maps, "gaps": gaps}
    sampled = {"sampled": 3, "at": np.array([12, 0, 5], np.int32), "weights": weights}
    return [
        Example("fields.mean_gap", len(gaps), {**conditioned, **sampled}, 1e-5, 1e-5),
        Example("fields.condition", maps.size, {**conditioned, "shapes": maps[:, 0].copy()}, 1e-5, 1e-5),
        Example(
            "fields.spectrum",
            spectrum.size // 8,
            {**numbering, **on_torus, "amplitude": amplitude, "values": spectrum},
            1e-5,
            1e-5,
        ),
        Example("fields.crop", fields.size // 2, {**on_torus, **cropped}, 0, 0),
    ]
