"""The functions and the random numbers that every other kernel is built from."""

import numpy as np

from regional_hazard.doctor.examples import Example


def examples() -> list[Example]:
    rng = np.random.default_rng(1)
    # Every function is defined on (0, 1/2]; the others reach the signs, the ends and nodata.
    x = np.concatenate([rng.uniform(0, 0.5, 700), rng.uniform(-0.5, 0, 297), [0, 0.25, 0.5, np.nan]])
    values = np.zeros((6, x.size), np.float32)
    n = 777
    counters, keys = (rng.integers(0, 2**32, (n, words), np.uint32) for words in (4, 2))
    return [
        Example(
            "elementary.functions",
            x.size,
            {"n": x.size, "x": x.astype(np.float32), "values": values},
            rtol=1e-5,
            atol=1e-6,
        ),
        Example(
            "elementary.philox_words",
            n,
            {"n": n, "counters": counters, "keys": keys, "words": np.zeros((n, 4), np.uint32)},
        ),
    ]
