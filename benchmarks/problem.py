"""The problem that the product and its peers are timed on: a 30 km square of sites beside a vertical fault.

Peer scripts import this too, so it needs nothing but NumPy.
"""

import numpy as np

SIDE_KM = 30.0
FAULT_OFFSET_KM = 5.0
FAULT_DEPTH_KM = 15.0
MAGNITUDE = 7.0
VS30_M_S = 760.0
RANGE_KM = 8.5
PGA_IA = 0.88
TRUNCATION_SIGMA = 3.0
GUTENBERG_RICHTER = {"a": 4.4, "b": 1.0, "min_magnitude": 5.0, "max_magnitude": 7.5}
DISPLACEMENTS_CM = [1, 2, 5, 10, 15, 30, 50, 100]


def centres_km(side: int) -> np.ndarray:
    """From the west or the south edge."""
    return (np.arange(side) + 0.5) * SIDE_KM / side


def critical_accelerations_g(side: int) -> np.ndarray:
    """[rows from the north, columns]"""
    return np.random.default_rng(0).uniform(0.04, 0.34, (side, side))
