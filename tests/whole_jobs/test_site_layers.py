"""The layers that shape a cell's shaking or its sliding, as numbers and as rasters, on small grids and large.

A grid of more than 4,096 cells reads its curves from a table, so each raster has a step inside one block of it. The
cells are 0.2 m wide, so that all of them are at the distance of one row of a reference table.
"""

from functools import partial

import numpy as np
import pytest
from scipy.special import ndtr

from tests.whole_jobs import by_hand, scenarios, small
from tests.whole_jobs.agreement import Expect, covers
from tests.whole_jobs.by_hand import Lognormal, coefficients
from tests.whole_jobs.small import LEVELS_CM

CELL_KM = 0.0002
KY_G = 0.24


def through(shaking, chance):
    return np.array([shaking.rates_through(chance(level))[0] for level in LEVELS_CM])


def by_power_law(pga):
    return small.sliding(pga, KY_G).rates(LEVELS_CM)[:, 0]


def vs30(vs30_m_s):
    ruptures = scenarios.rupture(scenarios.row("ba08", "PGA"))
    return by_power_law(by_hand.ba08(ruptures, 0j, vs30_m_s))


def z1(z1_m):
    """CY08's basin term adds to the reference's median, and leaves its scatter alone."""
    row, c = scenarios.row("cy08", "SA", "period >= 1"), partial(coefficients, "cy08", "SA")

    def basin(depth_m, c):
        return c.p5 * (1 - 1 / np.cosh(c.p6 * max(depth_m - c.p7, 0))) + c.p8 / np.cosh(
            0.15 * max(depth_m - 15, 0)
        )

    ln_median = row.ln_median + basin(z1_m, c(row.period)) - basin(row.z1_m, c(row.period))
    return by_power_law(Lognormal.of(scenarios.RATE, ln_median, row.tau, row.phi))


def z25(z25_km):
    """So does CB08's, on ground that is too stiff to be nonlinear."""
    row, c = scenarios.row("cb08", "PGA", "vs30 > 865"), coefficients("cb08")

    def basin(depth_km):
        return c.c11 * min(depth_km - 1, 0) + c.c12 * c.k3 * np.exp(-0.75) * -np.expm1(
            -0.25 * max(depth_km - 3, 0)
        )

    return by_power_law(
        Lognormal.of(scenarios.RATE, row.ln_median + basin(z25_km) - basin(row.z25_km), row.tau, row.phi)
    )


def period(period_s):
    row = scenarios.row("ba08", "PGA")
    sa = by_hand.ba08(scenarios.rupture(row), 0j, row.vs30, "SA", 1.5 * period_s)
    return through(sa, lambda level: by_hand.bt07(level, KY_G, period_s, row.mag))


def depth_ratio(ratio):
    """Cho & Rathje (2022), with PGA and magnitude, for a slope period of 1.1 s."""
    row, x, t = scenarios.row("ba08", "PGA"), np.log(KY_G), np.log(1.1)

    def chance(level_cm, a):
        deep = 1.96 - 0.89 * x + (1.47 + 0.14 * x) * a + 0.66 * (row.mag - 6.5)
        shallow = 3.94 + 1.28 * t - 0.27 * x + (1.21 + 0.29 * t + 0.25 * t**2) * a + 0.56 * (row.mag - 6.5)
        return ndtr(((deep if ratio > 0.6 else shallow) - np.log(level_cm)) / np.hypot(0.72, 0.143))

    return through(scenarios.shaking(row), lambda level: partial(chance, level))


def critical_acceleration(ky_g):
    return small.sliding(scenarios.shaking(scenarios.row("ba08", "PGA")), ky_g).rates(LEVELS_CM)[:, 0]


# For each layer: two values, the rates by hand, the reference row, the displacement model, and other [slopes].
LAYERS = {
    "critical_acceleration_g": ((0.2, 0.45), critical_acceleration, ("ba08", "PGA"), None, {}),
    "vs30_m_s": ((240, 900), vs30, ("ba08", "PGA"), None, {}),
    "z1_m": ((30, 1400), z1, ("cy08", "SA", "period >= 1"), None, {}),
    "z25_km": ((0.3, 8), z25, ("cb08", "PGA", "vs30 > 865"), None, {}),
    "period_s": ((0.2, 2 / 3), period, ("ba08", "PGA"), "BT07", {}),
    "depth_ratio": ((0.3, 0.8), depth_ratio, ("ba08", "PGA"), "CR22_PGA_M", {"period_s": 1.1}),
}
EACH_LAYER = [pytest.param(key, marks=covers(f"Slopes: {key}")) for key in LAYERS]


def job(key, layer, shape, **sections):
    _, _, reference, model, others = LAYERS[key]
    row = scenarios.row(*reference)
    model = model or small.write_power_law(measures=[scenarios.column(row)])
    corner = CELL_KM * (shape[1] + 1j * shape[0])
    return scenarios.job(
        row,
        [model],
        {"critical_acceleration_g": KY_G, key: layer} | others,
        grid={"bounds": [*small.xy(0), *small.xy(corner)], "cell_size_m": 1000 * CELL_KM},
        outputs={"sites": [{"name": "east", "location": small.xy(0.99 * corner), "crs": small.CRS}]},
        sampling={"realizations": 4096},
        **sections,
    )


@pytest.mark.parametrize("key", EACH_LAYER)
def test_a_number(agrees, key):
    values, rates = LAYERS[key][:2]
    for value in values:
        agrees(job(key, value, (1, 2)), *small.curves(np.repeat(rates(value)[:, None], 3, axis=1)))


@pytest.mark.parametrize("shape", [(3, 7), (61, 70)], ids=["cell by cell", "large"])
@pytest.mark.parametrize("key", EACH_LAYER)
def test_a_raster_with_a_step(agrees, key, shape):
    values, rates = LAYERS[key][:2]
    east = np.broadcast_to(np.arange(shape[1]) >= 0.4 * shape[1], shape)
    west_rates, east_rates = map(rates, values)
    assert np.abs(np.log(west_rates / east_rates)).max() > 0.1
    by_place = np.where(np.append(east, True), east_rates[:, None], west_rates[:, None])
    layer = small.raster("layer.tif", np.where(east, values[1], values[0]), CELL_KM)
    agrees(job(key, layer, shape), *small.curves(by_place, cell_rtol=0.01))


def test_many_periods_each_take_their_own_spectral_acceleration(agrees):
    """More than four periods share interpolated fields, which must not show in any cell's own curve."""
    periods_s = np.array([[0.1, 0.15, 0.25, 0.4, 0.5, 0.75, 1.5]]) / 1.5
    by_place = np.transpose([period(period_s) for period_s in [*periods_s[0], periods_s[0, -1]]])
    agrees(job("period_s", small.raster("layer.tif", periods_s, CELL_KM), (1, 7)), *small.curves(by_place))


@covers("Slopes: vs30_measured")
def test_a_measured_vs30_narrows_the_scatter(agrees):
    row = scenarios.row("as08", "SA", "vs30_measured == 1 and period <= 0.3")
    # Far out in the tail, where a few per cent of sigma show.
    levels = np.exp(row.ln_median + np.hypot(row.tau, row.phi) * np.array([1, 3.5]))
    agrees(
        scenarios.job(row, [], outputs={"shaking": {scenarios.measure(row): levels.tolist()}}),
        Expect("site_" + scenarios.curve_name(row), scenarios.shaking(row).rates(levels)),
    )
