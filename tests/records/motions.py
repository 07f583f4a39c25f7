"""Ground motions for the tests."""

from functools import cache

import numpy as np

from regional_hazard import Record, read_records

G_CM_S2 = 980.665


@cache
def suite(shared):
    return read_records(sorted((shared / "data/records/suite").glob("*.txt")))


def shaking(seed=0, samples=1500, dt_s=0.01, pga_g=0.5):
    """A dozen sinusoids of 0.3 to 8 Hz under an envelope."""
    random = np.random.default_rng(seed)
    time_s = np.arange(samples) * dt_s
    waves = np.sin(2 * np.pi * (np.geomspace(0.3, 8, 12)[:, None] * time_s + random.random((12, 1))))
    motion = waves.sum(axis=0) * np.sin(np.pi * time_s / time_s[-1]) ** 2
    return Record(pga_g * motion / np.abs(motion).max(), dt_s)


def pulse(height_g, length_s, total_s, dt_s=0.001):
    samples = np.zeros(round(total_s / dt_s))
    samples[: round(length_s / dt_s)] = height_g
    return Record(samples, dt_s)
