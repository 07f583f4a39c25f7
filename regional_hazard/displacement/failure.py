"""The probability that a slope fails, given its Newmark displacement D in cm.

    P = 0.335 [1 − exp(−0.048 D^1.565)]

Jibson, Harp & Michael (2000) fitted it to the shallow slides of the 1994 Northridge earthquake.
"""

import numpy as np
from numpy.typing import ArrayLike

NAMES = ("J00_FAILURE", "jibson_2000_failure_probability")
CITATION = "Jibson, Harp & Michael (2000), Engineering Geology 58, 271-289"


def failure_probability(d_cm: ArrayLike) -> np.ndarray:
    return -0.335 * np.expm1(-0.048 * np.asarray(d_cm, dtype=np.float64) ** 1.565)
