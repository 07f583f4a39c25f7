import numpy as np
import pytest
from pydantic import ValidationError

from regional_hazard.earthquakes.recurrence import Recurrence, moment_n_m
from regional_hazard.earthquakes.scaling import find_scaling
from regional_hazard.errors import InputError
from tests.earthquakes.support import GR, distributed, fault

CHARACTERISTIC = {"type": "characteristic", "b": 1, "min_magnitude": 5, "magnitude": 7}
LAWS = [
    Recurrence.gutenberg_richter(4.4, 1, 5.03, 7.61),
    Recurrence.gutenberg_richter(7, 1.5, 5, 7),
    Recurrence.characteristic(3, 0.9, 5, 7.1),
    Recurrence.characteristic(3, 0.9, 5, 5.25),
    Recurrence.gutenberg_richter(4.4, 1, 5, 7.5).binned(0.01),
    Recurrence.tabulated([7, 5.5, 6, 6], [0.1, 1, 0, 0.3]),
    Recurrence.tabulated([6.5], [0.01]),
]


def test_gutenberg_richter_matches_openquake():
    law = Recurrence.gutenberg_richter(4.4, 1, 5, 7.5)
    bins = law.binned(0.1)
    figures = [bins.rates[0], bins.rates[-1], law.total_rate, law.moment_rate_n_m]
    np.testing.assert_allclose(figures, [0.0516624, 2.05672e-4, 0.250394, 2.99154e17], rtol=3e-6)


def test_youngs_coppersmith_matches_openquake():
    bins = fault(recurrence=CHARACTERISTIC | {"characteristic_rate": 0.002}).recurrence.binned(0.05)
    np.testing.assert_allclose(bins.lows[[0, 34, 35, -1]], [5.025, 6.725, 6.775, 7.225])
    np.testing.assert_allclose(bins.rates[[0, 34, 35, -1]], [1.062355e-3, 2.119678e-5, 2e-4, 2e-4], rtol=1e-6)
    np.testing.assert_allclose([bins.total_rate, bins.moment_rate_n_m], [0.01159515, 8.452298e16], rtol=1e-6)
    assert fault(recurrence=CHARACTERISTIC | {"a": 2.989844}).recurrence.rates[-1] == pytest.approx(
        0.002, 1e-5
    )


@pytest.mark.parametrize(
    ("recurrence", "rate"),
    [
        ({"type": "single", "magnitude": 6.5}, 0.0028528077),
        ({"type": "single", "magnitude": 6.0}, 0.016042517),
        (GR | {"a": None, "b": 0.9, "max_magnitude": 6.5, "moment_from_magnitude": 0}, 0.04068045),
    ],
)
def test_slip_gives_the_rates_of_the_peer_cases(recurrence, rate):
    source = fault([(0, 0), (0, 25)], lower_depth_km=12, recurrence=recurrence | {"slip_rate_mm_yr": 2})
    assert source.recurrence.total_rate == pytest.approx(rate, 2e-5)


@pytest.mark.parametrize("shape", [CHARACTERISTIC, GR | {"a": None, "max_magnitude": "from_area"}])
def test_earthquakes_release_the_moment_that_slip_stores(shape):
    source = fault(dip_deg=30, recurrence=shape | {"slip_rate_mm_yr": 3, "rigidity_gpa": 33})
    magnitudes, rates = source.recurrence.quadrature()
    assert rates @ moment_n_m(magnitudes) == pytest.approx(33e9 * 30e3 * 30e3 * 3e-3, 3e-4)


def test_the_magnitude_from_area_just_fills_the_fault():
    source = fault(recurrence=GR | {"max_magnitude": "from_area"})
    assert 10 ** (-3.42 + 0.9 * source.recurrence.max_magnitude) == pytest.approx(450)


@pytest.mark.parametrize("law", LAWS)
def test_quantiles_quadrature_and_moment_agree(law):
    drawn = law.quantile((np.arange(280_000) + 0.5) / 280_000)
    magnitudes, rates = law.quadrature(breaks=[6.11])
    assert rates.sum() == pytest.approx(law.total_rate, 1e-9)
    assert rates @ moment_n_m(magnitudes) == pytest.approx(law.moment_rate_n_m, 3e-4)
    assert moment_n_m(drawn).mean() * law.total_rate == pytest.approx(law.moment_rate_n_m, 1e-3)
    np.testing.assert_allclose(law.quantile([0, 1]), [law.min_magnitude, law.max_magnitude])


@pytest.mark.parametrize("law", LAWS)
def test_strata_rise_from_zero_to_one_and_are_narrow(law):
    edges = np.unique(law.strata(law.rates, 0.2)[1].round(14))
    assert edges[0] == 0 and edges[-1] == 1 and (np.diff(edges) > 0).all()
    assert (law.quantile(edges[1:] - 1e-12) - law.quantile(edges[:-1] + 1e-12) <= 0.2 + 1e-6).all()


def test_wells_coppersmith_matches_the_published_table(shared):
    rows = [line.split(",") for line in (shared / "models/coefficients/scaling_wc94.csv").read_text().split()]
    table = {row[1]: 10 ** (float(row[2]) + 7 * float(row[3])) for row in rows if row[0] == "area"}
    rakes = {0: "SS", 45: "SS", -135: "SS", 180: "SS", 46: "RV", 134: "RV", -46: "NM", -90: "NM"}
    areas = find_scaling("wc1994", 1).area_km2(np.full(8, 7.0), np.array(list(rakes)))
    np.testing.assert_allclose(areas, [table[mechanism] for mechanism in rakes.values()])


@pytest.mark.parametrize(
    ("recurrence", "message"),
    [
        (GR | {"a": None}, "needs one of a, annual_rate, slip_rate_mm_yr"),
        (GR | {"annual_rate": 0.1}, "a and annual_rate each set the rate"),
        (GR | {"max_magnitude": 5}, "must exceed min_magnitude"),
        (GR | {"min_magnitude": 7, "max_magnitude": "from_area"}, "450 km² gives magnitude 6.75"),
        ({"type": "tabulated", "magnitudes": [5, 6], "annual_rates": [1]}, "2 magnitudes but 1"),
    ],
)
def test_impossible_recurrence_is_refused(recurrence, message):
    with pytest.raises((ValidationError, InputError), match=message):
        fault(recurrence=recurrence)


def test_only_faults_slip():
    with pytest.raises(ValidationError, match="for faults only"):
        distributed("point", (0, 0), recurrence=GR | {"a": None, "slip_rate_mm_yr": 1})
