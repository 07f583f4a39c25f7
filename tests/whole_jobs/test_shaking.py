"""The keys of [ground_motion], and those of [earthquake] that give recorded shaking."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import truncnorm

from tests.earthquakes import samples
from tests.whole_jobs import by_hand, scenarios, small
from tests.whole_jobs.agreement import Expect, covers
from tests.whole_jobs.by_hand import Lognormal, ba08, sadigh97
from tests.whole_jobs.small import LEVELS_CM, PLACES, RUPTURE

# For each key: a reference row, and another model of that measure.
MEASURES = {
    "PGA": (("cy08", "PGA"), "BA08"),
    "PGV": (("cb08", "PGV"), "CY08"),
    "SA": (("ba08", "SA", "period == 0.3"), "CY08"),
    "Ia": (("tba03", "IA"), "FPS12"),
    "Tm": (("rathje04", "TM", "directivity == 0 and rrup < 15"), "RATHJE04_DIRECTIVITY"),
    "D595": (("afshari16", "D595"), "AS96"),
}


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=covers(f"GroundMotion: {kind}", f"ModelsByMeasure: {kind}"))
        for kind in MEASURES
    ],
)
@covers("Job: ground_motion", "GroundMotion: regions", "Outputs: shaking return_periods_yr", "return_period")
def test_each_measure_is_that_of_its_reference_table(agrees, kind):
    reference, other = MEASURES[kind]
    row = scenarios.row(*reference)
    shaking, name, periods_yr = scenarios.shaking(row), scenarios.stem(row), np.array([130, 900])
    levels = np.exp(row.ln_median + shaking.sigma[0, 0] * np.array([-0.4, 1.7]))
    at_periods = np.exp(row.ln_median - shaking.sigma[0, 0] * ndtri(1 / (scenarios.RATE * periods_yr)))
    outputs = {"shaking": {scenarios.measure(row): levels.tolist()}, "return_periods_yr": periods_yr.tolist()}
    in_region = {"PGA": None, kind: other, "regions": {"active_shallow_crust": {kind: row.model}}}
    for sections in ({}, {"ground_motion": in_region}):
        agrees(
            scenarios.job(row, [], outputs=outputs, **sections),
            Expect(name, levels),
            Expect("return_period", periods_yr),
            *(Expect(f"{at}{name}_exceedance_rate", shaking.rates(levels)) for at in ("", "site_")),
            *(Expect(f"{at}return_period_{name}", at_periods) for at in ("", "site_")),
        )


def test_the_formula_by_hand_is_that_of_the_reference_table():
    for row in by_hand.reference("gmm_ba08").dropna(subset="rake").itertuples():
        rupture = by_hand.Ruptures.of(1, row.mag, row.rake, 0j, 5)
        found = ba08(rupture, row.rjb, row.vs30, row.imt, row.period if row.imt == "SA" else None)
        assert found.ln_median.item() == pytest.approx(row.ln_median, abs=1e-5)


@covers("GroundMotion: combine")
def test_two_unlike_models_with_unequal_weights(agrees):
    first, second = ba08(RUPTURE, PLACES, 250), sadigh97(RUPTURE, PLACES)
    tau, phi = np.sqrt(0.8) * first.tau, np.sqrt(0.8 * first.phi**2 + 0.2 * second.phi**2)
    average = Lognormal.of(first.rate, 0.8 * first.ln_median + 0.2 * second.ln_median, tau, phi)
    levels_g = [0.2, 0.9, 2.5]
    for combine, pga in (("average", average), ("mixture", 0.8 * first + 0.2 * second)):
        agrees(
            small.job(
                slopes={"vs30_m_s": 250},
                ground_motion={"PGA": {"BA08": 0.8, "SADIGH97": 0.2}, "combine": combine},
                outputs={"shaking": {"PGA": levels_g}},
            ),
            Expect("pga_exceedance_rate", pga.rates(levels_g)[:, :-1]),
            Expect("site_pga_exceedance_rate", pga.rates(levels_g)[:, -1]),
            *small.hazard(small.sliding(pga)),
        )


@pytest.mark.parametrize(
    ("tails", "lowest"),
    [("both", -1.2), pytest.param("upper", -8, marks=covers("GroundMotion: truncation_tails"))],
)
@covers("GroundMotion: truncation_sigma")
def test_truncation(agrees, tails, lowest):
    pga, levels_g = ba08(RUPTURE, PLACES), np.array([0.15, 0.33])
    z = (np.log(levels_g)[:, None] - pga.ln_median) / pga.sigma
    rates = [pga.rates_through(by_hand.j07_ratio(level, small.KY_G), (lowest, 1.2)) for level in LEVELS_CM]
    cut = {"PGA": "BA08", "truncation_sigma": 1.2, "truncation_tails": tails}
    agrees(
        small.job(["J07_RATIO"], ground_motion=cut, outputs={"shaking": {"PGA": levels_g.tolist()}}),
        Expect("pga_exceedance_rate", 0.02 * truncnorm.sf(z, lowest, 1.2)[:, :-1], atol=1e-7),
        *small.curves(rates),
    )


@covers("GroundMotion: max_distance_km")
def test_a_rupture_does_not_shake_cells_beyond_its_reach(agrees):
    pga, beyond = sadigh97(RUPTURE, PLACES), RUPTURE.distances_km(PLACES)[0] > 11.5
    assert beyond.sum() == 3
    felt = Lognormal.of(pga.rate, np.where(beyond, -99, pga.ln_median), pga.tau, pga.phi)
    agrees(small.job(ground_motion={"max_distance_km": 11.5}), *small.hazard(small.sliding(felt)))


@covers("Earthquake: shaking sigma_ln between_event_share")
def test_layers_of_recorded_shaking(agrees):
    median_g, sigma = np.array([[[0.1, 0.3, 0.2], [0.45, 0.15, 0.25]], [[0.7, 0.4, 0.9], [0.5, 0.8, 0.6]]])
    earthquake = {
        "shaking": {"PGA": small.raster("pga.tif", median_g)},
        "sigma_ln": {"PGA": small.raster("sigma.tif", sigma)},
        "between_event_share": 0.8,
    }
    ln_median, sigma = np.log(small.at_places(median_g)), small.at_places(sigma)
    pga = Lognormal.of(1.0, ln_median, np.sqrt(0.8) * sigma, np.sqrt(0.2) * sigma)
    agrees(
        small.job(earthquake=earthquake, ground_motion=None, sampling={"realizations": 16_384}),
        Expect("median_pga", median_g, 1e-6),
        *small.hazard(small.sliding(pga), "probability"),
    )


@covers("Earthquake: shakemap uncertainty to_geometric_mean")
def test_a_shakemap(agrees):
    Path("grid.xml").write_text(samples.shakemap())
    Path("uncertainty.xml").write_text(samples.shakemap().replace(" 0.5\n", " 0.85\n"))
    earthquake = {"shakemap": "grid.xml", "uncertainty": "uncertainty.xml", "to_geometric_mean": True}
    ky = small.making.write_raster(
        "ky.tif", np.full((2, 3), small.KY_G, np.float32), small.making.north_up(9.6, 45.1, 0.01), "EPSG:4326"
    )
    east, north = 0.105 + 0.01 * np.arange(3), 0.595 - 0.01 * np.arange(2)[:, None]
    # Beyer & Bommer (2006): the larger component is 1.1 times the geometric mean.
    median_g = samples.pga_percent_g(east, north) / 100 / 1.1
    agrees(
        small.job(
            earthquake=earthquake,
            ground_motion=None,
            grid=small.FROM_RASTER,
            slopes={"critical_acceleration_g": ky},
            outputs={"sites": [{"name": "dam", "location": [9.625, 45.085]}]},
        ),
        Expect("median_pga", median_g, 1e-4),
        *small.hazard(
            small.sliding(Lognormal.of(1.0, np.log(small.at_places(median_g)), 0.0, 0.85)), "probability"
        ),
    )
