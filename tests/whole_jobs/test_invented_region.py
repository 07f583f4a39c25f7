"""What the tests of real regions do, on hills and landslides that are invented and so can be shipped."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from regional_hazard import validate
from tests.slopes.making import hills
from tests.whole_jobs import by_hand, small
from tests.whole_jobs.agreement import Expect
from tests.whole_jobs.test_ground import STRENGTH, infinite_slope


def test_from_a_dem_to_a_score(agrees):
    """Jibson's (2007) median under the median shaking, and the area under its ROC curve."""
    places = 0.01 * (np.arange(130) + 0.5 + 1j * (89.5 - np.arange(90))[:, None])
    heights_m, slope_deg = hills(1000 * places.real, 1000 * places.imag)
    pga_g = np.exp(by_hand.sadigh97(small.EVENT, places.ravel()).ln_median).reshape(places.shape)
    ratio = np.minimum(infinite_slope(slope_deg) / pga_g, 1)
    median_cm = 10**0.215 * (1 - ratio) ** 2.341 * ratio**-1.438
    inner = np.s_[1:-1, 1:-1]  # differences are one-sided at the border
    agrees(
        small.job(
            [{"model": "J07_RATIO", "sigma_ln": 0}],
            grid=small.FROM_RASTER | {"dem": small.raster("dem.tif", heights_m, 0.01)},
            slopes=STRENGTH | {"critical_acceleration_g": None},
            earthquake=small.EARTHQUAKE,
            ground_motion={"truncation_sigma": 0},
            outputs={"sites": None},
            sampling={"realizations": 0},
        ),
        Expect(
            "median", median_cm[inner], 0.01, 0.001, read=lambda result: result.median_displacement[0][inner]
        ),
        out="out",
    )
    slid = np.random.default_rng(0).random(places.shape) < 0.02 + 0.5 * median_cm / (median_cm + 3)
    by_ranks = mannwhitneyu(median_cm[slid], median_cm[~slid]).statistic / (slid.sum() * (~slid).sum())
    assert by_ranks > 0.7
    assert validate("out", small.raster("slid.tif", slid, 0.01)).scores["auc"][0] == pytest.approx(
        by_ranks, abs=0.002
    )
