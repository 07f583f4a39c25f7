"""Weighted sums of curves, on the device and in a fixed order."""

import math

import numpy as np

from regional_hazard.backends import Array, Backend


def weighted_sums(
    backend: Backend, weights: Array, curves: Array, batches: int = 1, add_to: Array | None = None
) -> Array:
    """out[b, i, :] = Σ_k weights[k, i] curves[b, k, :]. `curves` may have any shape that holds those in that order."""
    terms, rows = math.prod(weights.shape[:-1]), weights.shape[-1]
    columns = curves.size // (batches * terms)
    out = backend.xp.empty((batches, rows, columns), np.float32) if add_to is None else add_to
    backend.launch(
        "curves.multiply",
        out.size,
        batches=batches,
        terms=terms,
        rows=rows,
        columns=columns,
        left=weights,
        right=curves,
        adds=int(add_to is not None),
        out=out,
    )
    return out
