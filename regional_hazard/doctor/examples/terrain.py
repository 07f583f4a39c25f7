"""Small cases for the slope and resampling kernels."""

import numpy as np

from regional_hazard.doctor.examples import Example


def examples() -> list[Example]:
    random = np.random.default_rng(1)
    rows, cols = 13, 29
    heights = (random.normal(size=(rows + 2, cols + 2)) * np.logspace(-1, 1, cols + 2)).astype(np.float32)
    heights[random.random(heights.shape) < 0.2] = np.nan
    found = []
    for metric_cols in (1, cols):
        metric = random.uniform([0.8, -0.2, 0.8], [1.2, 0.2, 1.2], (metric_cols, rows, 3)).T
        slope_deg = np.zeros((rows, cols), np.float32)
        arguments = {
            "rows": rows,
            "cols": cols,
            "heights": heights,
            "metric_cols": metric_cols,
            "metric": np.ascontiguousarray(metric, np.float32),
            "slope_deg": slope_deg,
        }
        found.append(Example("terrain.horn", slope_deg.size, arguments, rtol=1e-5, atol=1e-4))

    count = 301
    points = random.uniform([[3], [-9]], [[22], [26]], (2, count))  # some lie outside the block
    offsets = np.array([[-0.4, 0.3], [0.2, 0.6], [0.0, 0.0]])
    for method, pairs in ((0, 0), (1, 0), (2, 0), (1, 3)):
        block = {"values": heights, "first_row": 5, "first_col": -7, "rows": rows + 2, "cols": cols + 2}
        sampling = {
            "n": count,
            "points": points,
            **block,
            "method": method,
            "pairs": pairs,
            "offsets": offsets,
            "out": np.zeros(count, np.float32),
        }
        found.append(Example("terrain.resample", count, sampling, rtol=1e-5, atol=1e-5))
    return found
