"""Exponential fields from gaussianfft. Arguments: cells a side, the range in cells, how many."""

import json
import sys
import time

import gaussianfft
import numpy as np

side, range_cells, count = int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
variogram = gaussianfft.variogram("exponential", range_cells)
seconds = []
for _ in range(count):
    started = time.perf_counter()
    field = gaussianfft.simulate(variogram, side, 1.0, side, 1.0).reshape(side, side)
    seconds.append(time.perf_counter() - started)
print(
    json.dumps(
        {
            "seconds": sum(seconds),
            "fastest": min(seconds),
            "semivariance": float(np.mean(np.diff(field) ** 2) / 2),
        }
    )
)
