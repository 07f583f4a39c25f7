"""Per-cell curves against closed forms, against brute force, and against the simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

from regional_hazard import run
from regional_hazard.displacement.catalogue import MODELS
from tests.jobs import CRS, EARTHQUAKE, FAULT, SOUTH, THRUST, WEST, job, on_rasters, write_zones

NO_SIMULATION = {"realizations": 0}
CORNER = {"name": "corner", "location": [WEST + 500, SOUTH + 500], "crs": CRS}

INTERFACE = {"PGA": "BCHYDRO16_INTERFACE", "Ia": "FPS12"}


def assert_estimators_agree(result, allowance=0.01):
    """The mean of the integrated curves is the expected area ratio."""
    curves = result["exceedance_rate" if "exceedance_rate" in result else "exceedance_probability"]
    integrated = curves.mean(["x", "y"])
    allowed = allowance * integrated + 4 * result.mean_area_ratio_error + 1e-6
    assert (np.abs(result.mean_area_ratio - integrated) <= allowed).all()
    assert (result.mean_area_ratio_error < 0.05 * integrated).isel(displacement=0).all()


def test_every_model_gives_the_same_hazard_by_integration_and_by_simulation(tmp_path):
    models = [name if model.has_sigma else {"model": name, "sigma_ln": 0.6} for name, model in MODELS.items()]
    sections = {
        "sampling": {"realizations": 12_000},
        "correlation": None,
        "slopes": {"depth_ratio": 0.7},
        "ground_motion": {"Tm": "RATHJE04", "D595": "AS96"},
    }
    periods_s = np.random.default_rng(0).uniform(0.02, 1, (3, 4))
    layers = {"critical_acceleration_g": np.full((3, 4), 0.1), "period_s": periods_s}
    assert_estimators_agree(run(on_rasters(tmp_path, 1000, models, sections, **layers)))


@pytest.mark.parametrize(
    ("models", "sections"),
    [
        (["RS08", "J07", "BT07"], {"ground_motion": {"truncation_sigma": 1.5}}),
        (["RS08"], {"ground_motion": {"truncation_sigma": 2, "truncation_tails": "upper"}}),
        (["RS08", "HL11"], {"ground_motion": {"truncation_sigma": 0}}),
        ([{"model": "RS09", "sigma_ln": 0}, {"model": "HL11", "sigma_ln": 0.1}], {}),
        (["RS08", "DW13"], {"ground_motion": {"max_distance_km": 12}}),
        (["RS08"], {"correlation": {"range_km": {"PGA": 8, "Ia": 30}}}),
        (["RS08", "DW13"], {"sources": [FAULT, THRUST], "ground_motion": {"PGA": {"BA08": 0.3, "AS08": 0.7}}}),
        (["RS08"], {"sources": [FAULT, THRUST | {"tectonic_region": "subduction_interface"}],
                    "ground_motion": {"regions": {"subduction_interface": INTERFACE}}}),
        (["RS08", "DW13", "BT07"], {"earthquake": EARTHQUAKE}),
    ],
)  # fmt: skip
def test_options_mean_the_same_to_both_estimators(models, sections):
    result = run(job(models, sampling={"realizations": 16_000}, **sections))
    assert_estimators_agree(result, allowance=0.02)


def test_simulated_rates_agree_with_the_integrated_ones_cell_by_cell(tmp_path):
    # A zone of one cell exceeds any area ratio exactly when that cell does.
    corners = {f"{x} {y}": (x, y, x + 1000, y + 1000) for x in (0, 4000, 8000) for y in (0, 6000)}
    zones = write_zones(tmp_path / "zones.geojson", corners)
    result = run(job(["DW13", "BT07", "J07", "RS08", "HL11"], zones=zones, sampling={"realizations": 40_000}))
    for name, (x, y, *_) in corners.items():
        integrated = result.exceedance_rate.sel(x=WEST + x + 500, y=SOUTH + y + 500)
        zone = result.sel(zone=name, area_ratio=0.5)
        error = zone.zone_area_exceedance_rate_error
        assert (np.abs(zone.zone_area_exceedance_rate - integrated) < 4 * error + 0.01 * integrated).all()
        assert (error < 0.1 * integrated).all()


@pytest.mark.parametrize("motion", [{}, {"PGA": "AS08", "Ia": "CB12"}, {"PGA": "CY08", "Ia": "FPS12"}])
def test_merging_ruptures_changes_rates_by_under_two_per_cent(motion):
    # A named site is integrated rupture by rupture.
    models = ["DW13", "BT07", "J07", "RS08", "HL11"]
    result = run(
        job(
            models,
            sources=[FAULT, THRUST],
            ground_motion=motion,
            sampling=NO_SIMULATION,
            outputs={"sites": [CORNER]},
        )
    )
    cell, site = result.sel(x=WEST + 500, y=SOUTH + 500), result.sel(site="corner")
    np.testing.assert_allclose(cell.exceedance_rate, site.site_exceedance_rate, rtol=0.02)
    np.testing.assert_allclose(
        cell.return_period_displacement, site.site_return_period_displacement, rtol=0.02
    )


def test_return_period_maps_invert_the_curves():
    first = run(
        job(["RS08", "DW13"], sampling=NO_SIMULATION, outputs={"return_periods_yr": [2, 100, 2475, 100_000]})
    )
    for model in ("RS08", "DW13"):
        levels = first.return_period_displacement.sel(model=model)[:, 3, 4].values.tolist()
        assert levels[0] == 0  # earthquakes are rarer than that
        second = run(job([model], sampling=NO_SIMULATION, outputs={"displacements_cm": levels[1:]}))
        np.testing.assert_allclose(second.exceedance_rate[0, :, 3, 4], [1e-2, 1 / 2475, 1e-5], rtol=0.005)


def jibson_ratio_cm(ratio):
    return 10**0.215 * (1 - ratio) ** 2.341 * ratio**-1.438


def recorded(pga_g, sigma_ln=None, **more):
    earthquake = {"shaking": {"PGA": pga_g}} | ({"sigma_ln": {"PGA": sigma_ln}} if sigma_ln else {})
    return {"earthquake": earthquake | more, "ground_motion": None, "slopes": {"vs30_m_s": None}}


def test_known_shaking_gives_the_models_own_lognormal():
    result = run(job(["J07_RATIO"], **recorded(0.4))).isel(model=0, x=0, y=0)
    law = stats.lognorm(0.51 * np.log(10), scale=jibson_ratio_cm(0.25))
    np.testing.assert_allclose(result.exceedance_probability, law.sf([1, 5, 30]), rtol=1e-4)
    np.testing.assert_allclose(result.percentile_displacement, law.ppf([0.16, 0.84]), rtol=1e-4)
    assert result.median_displacement == pytest.approx(law.median(), rel=1e-4)
    assert result.failure_probability == pytest.approx(
        0.335 * -np.expm1(-0.048 * law.median() ** 1.565), rel=1e-4
    )


@pytest.mark.parametrize("model_sigma", [0.51 * np.log(10), 0.2, 0])
def test_uncertain_shaking_agrees_with_adaptive_quadrature(model_sigma):
    result = run(job([{"model": "J07_RATIO", "sigma_ln": model_sigma}], **recorded(0.25, 0.6))).isel(
        model=0, x=0, y=0
    )

    def exceedance(cm):
        def density(z):
            ratio = 0.1 / (0.25 * np.exp(0.6 * z))
            return stats.norm.pdf(z) * stats.norm.sf(
                np.log(cm / jibson_ratio_cm(ratio)) / max(model_sigma, 1e-3)
            )

        return integrate.quad(density, np.log(0.1 / 0.25) / 0.6 + 1e-9, 8, limit=200, points=[-1, 0, 1, 2])[0]

    np.testing.assert_allclose(
        result.exceedance_probability, [exceedance(cm) for cm in (1, 5, 30)], rtol=0.005
    )
    quantiles = [float(result.median_displacement), *result.percentile_displacement.values]
    np.testing.assert_allclose([exceedance(cm) for cm in quantiles], [0.5, 0.84, 0.16], atol=0.003)


def test_a_slope_that_cannot_slide_is_zero_and_not_nodata():
    result = run(job(["J07_RATIO"], **recorded(0.09)))
    assert (result.exceedance_probability == 0).all()
    assert (result.median_displacement == 0).all()
    assert (result.area_exceedance_probability == 0).all()


def test_independent_scatter_gives_a_binomial_area():
    outputs = {"area_ratios": [0.5, 2 / 3, 0.75], "percentiles": [50]}
    result = run(job(["J07_RATIO"], **recorded(0.4), sampling={"realizations": 20_000}, outputs=outputs))
    result = result.sel(displacement=5).isel(model=0)
    cells = stats.binom(63, float(result.exceedance_probability[0, 0]))
    # Exactly 42 of 63 cells is not above two thirds.
    difference = result.area_exceedance_probability - cells.sf([31, 42, 47])
    assert (np.abs(difference) < 4 * result.area_exceedance_probability_error + 1e-4).all()
    assert float(result.percentile_area_ratio[0]) == pytest.approx(cells.median() / 63, abs=0.01)


def test_a_range_for_the_scatter_widens_the_area_and_keeps_its_mean():
    sections = recorded(0.4) | {
        "sampling": {"realizations": 8000},
        "outputs": {"displacements_cm": [5], "percentiles": [16, 84]},
    }
    apart = run(job(["J07_RATIO"], **sections))
    together = run(job(["J07_RATIO"], **sections, correlation={"range_km": {"two_step": 30}}))
    assert_estimators_agree(together)
    assert np.ptp(together.percentile_area_ratio.values) > 3 * np.ptp(apart.percentile_area_ratio.values)
