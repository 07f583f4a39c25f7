"""The keys of [displacement]."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.signal import lsim

from tests.records.motions import G_CM_S2, pulse, shaking
from tests.records.suites import write_suite
from tests.whole_jobs import by_hand, small
from tests.whole_jobs.agreement import Expect, covers
from tests.whole_jobs.small import LEVELS_CM, PLACES, RUPTURE

KY_G = np.array([[0.04, 0.31, 0.12], [0.22, 0.09, 0.16]])
PGA = by_hand.sadigh97(RUPTURE, PLACES)


def rough(models, **displacement):
    slopes = {"critical_acceleration_g": small.raster("ky.tif", KY_G)}
    return small.job(slopes=slopes, displacement={"models": models} | displacement)


@covers("Job: displacement", "Displacement: models", "ModelEntry: model path name sigma_ln", "model")
def test_a_published_model_and_a_fitted_one(agrees):
    rates = [PGA.rates_through(by_hand.j07_ratio(level, small.at_places(KY_G), 0.4)) for level in LEVELS_CM]
    agrees(
        rough([{"model": "J07_RATIO", "name": "narrow", "sigma_ln": 0.4}]),
        *small.curves(rates),
        Expect("model", ["narrow"]),
    )
    agrees(rough([{"path": "power.json"}]), *small.hazard(small.sliding(PGA, small.at_places(KY_G))))


INSIDE = (KY_G >= 0.08) & (KY_G <= 0.25)
RULES = {"mask": np.where(INSIDE, KY_G, np.nan), "clamp": np.clip(KY_G, 0.08, 0.25), "extrapolate": KY_G}


@covers("Displacement: out_of_range", "ModelEntry: out_of_range critical_acceleration_range_g")
def test_cells_beyond_a_model_s_range(agrees):
    entry = {"path": "power.json", "critical_acceleration_range_g": [0.08, 0.25]}
    for rule, ky_g in RULES.items():
        expected = small.hazard(small.sliding(PGA, small.at_places(ky_g)))
        agrees(rough([entry], out_of_range=rule), *expected)
        agrees(rough([entry | {"out_of_range": rule}], out_of_range="clamp"), *expected)


@covers("Displacement: valid_area")
def test_a_common_valid_area(agrees):
    limited = {"path": "power.json", "name": "limited", "critical_acceleration_range_g": [0.08, 0.25]}
    everywhere = small.sliding(PGA, small.at_places(KY_G))
    common, rates = everywhere[np.flatnonzero(INSIDE)], everywhere.rates(LEVELS_CM)[:, :-1]
    agrees(
        rough(["power.json", limited], valid_area="common"),
        Expect("exceedance_rate", [rates, np.where(INSIDE.ravel(), rates, np.nan)]),
        Expect("area_exceedance_rate", [common.area_rates(LEVELS_CM, small.RATIOS)] * 2),
        Expect("valid_area", 36),
    )


def pulse_pga_g(displacement_cm, length_s):
    """The height of the rectangular pulse that slides a block so far (Newmark 1965)."""
    return brentq(
        lambda a: G_CM_S2 * a * length_s**2 * (a / small.KY_G - 1) / 2 - displacement_cm, small.KY_G, 50
    )


@covers("ModelEntry: records polarity nearest_records")
def test_a_suite_of_pulses(agrees):
    """The earthquake is near the second record, whose negative moves nothing."""
    pulses = [pulse(0.3, length_s, 0.6, 0.0005) for length_s in (0.15, 0.4)]
    suite = write_suite(Path(), pulses, [(4.5, 90), (6.4, 10)])
    rates = PGA.rates([pulse_pga_g(level, 0.4) for level in LEVELS_CM]) / 2
    model = {"records": suite, "nearest_records": 1, "polarity": "random"}
    agrees(small.job([model]), *small.curves(rates, rtol=0.01))


def decoupled_cm(acceleration_g, dt_s, ky_g, period_s, damping_ratio):
    """A rigid block under the mean acceleration of a shear beam's first mode (Rathje & Bray 1999)."""
    omega, time_s = 2 * np.pi / period_s, np.arange(0, len(acceleration_g) * dt_s + 3, dt_s / 10)
    ground_g = np.interp(time_s, dt_s * np.arange(len(acceleration_g)), acceleration_g, right=0)
    relative_g = lsim(([-1, 0, 0], [1, 2 * damping_ratio * omega, omega**2]), ground_g, time_s)[1]
    slid_cm = []
    for sign in (1, -1):
        gained = np.cumsum(sign * (ground_g + 8 / np.pi**2 * relative_g) - ky_g) * dt_s / 10
        slid_cm.append(G_CM_S2 * np.sum(gained - np.minimum.accumulate(np.minimum(gained, 0))) * dt_s / 10)
    return max(slid_cm)


@covers("ModelEntry: method damping_ratio")
def test_a_flexible_mass_under_a_record(agrees):
    record = shaking(samples=500, pga_g=0.5)
    model = {"records": write_suite(Path(), [record]), "method": "decoupled", "damping_ratio": 0.17}
    slid_cm = decoupled_cm(record.acceleration_g, record.dt_s, small.KY_G, 0.35, 0.17)
    assert slid_cm != pytest.approx(
        decoupled_cm(record.acceleration_g, record.dt_s, small.KY_G, 0.35, 0.05), rel=0.1
    )
    agrees(
        small.job(
            [model], earthquake={"shaking": {"PGA": 0.5}}, ground_motion=None, slopes={"period_s": 0.35}
        ),
        Expect("median_displacement", slid_cm, 0.015),
    )
