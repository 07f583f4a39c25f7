"""The keys of [sampling], which should take effect and leave the answer alone."""

import json

import numpy as np
import pytest
from scipy.stats import binom

from tests.whole_jobs import by_hand, small
from tests.whole_jobs.agreement import Expect, covers, recorded
from tests.whole_jobs.small import LEVELS_CM, PLACES, RATIOS

DISPLACEMENT = small.sliding(by_hand.ba08(small.RUPTURE, PLACES), 0.4)
HAZARD = small.hazard(DISPLACEMENT)


def job(**sampling):
    return small.job(
        slopes={"critical_acceleration_g": 0.4}, ground_motion={"PGA": "BA08"}, sampling=sampling
    )


@covers("Job: sampling seed title", "Sampling: realizations")
def test_another_seed_gives_another_sample_of_the_same_answer(agrees):
    first = agrees(job(realizations=3000), *HAZARD, recorded("simulation", "realizations", 3000))
    agrees(
        job(realizations=3000) | {"seed": 8, "title": "Dam"},
        *HAZARD,
        Expect(
            "another sample", False, read=lambda result: result.mean_area_ratio.equals(first.mean_area_ratio)
        ),
        Expect("title", "Dam", read=lambda result: result.attrs["title"]),
    )


@covers("Sampling: nested", "Nested: scenarios shaking_maps displacement_maps")
def test_nested_sampling(agrees):
    nested = {"scenarios": 64, "shaking_maps": 11, "displacement_maps": 3}
    agrees(
        job(realizations=None, nested=nested),
        *HAZARD,
        recorded("simulation", "realizations", 64 * 11),
        Expect(
            "maps", 64 * 11 * 3, read=lambda result: json.loads(result.attrs["simulation"])["maps"]["power"]
        ),
    )


@covers("Sampling: target_relative_error")
def test_a_run_stops_at_its_target(agrees):
    def is_met_early(result):
        rates, errors = result.area_exceedance_rate, result.area_exceedance_rate_error
        is_met = ((errors <= 0.05 * rates) | (rates < 1 / 2475)).all()
        return bool(is_met) and json.loads(result.attrs["simulation"])["realizations"] < 50_000

    agrees(
        job(realizations=100_000, target_relative_error=0.05), *HAZARD, Expect("met", True, read=is_met_early)
    )


@pytest.mark.parametrize(
    "chance",
    [
        pytest.param(
            chance,
            marks=covers(
                *(
                    f"{scope}{name}_error"
                    for scope in ("", "zone_")
                    for name in (f"area_exceedance_{chance}", "mean_area_ratio")
                )
            ),
        )
        for chance in ("rate", "probability")
    ],
)
def test_the_errors_of_plain_sampling_are_those_of_independent_draws(agrees, chance):
    """A standard error from 32 replicates is itself uncertain by 13 %, and three times that is allowed."""
    rate, draws = (0.02, 1.0)[chance == "probability"], 8192
    expected = []
    for scope, cells in (("", DISPLACEMENT[:6]), ("zone_", DISPLACEMENT[[3]])):
        shares = cells.area_rates(LEVELS_CM, RATIOS) / 0.02
        # The moments of the area ratio, from its chance of exceeding each of its steps.
        steps = np.arange(count := cells.rate.shape[1])
        above = cells.area_rates(LEVELS_CM, (steps + 0.5) / count) / 0.02
        variance = above @ (2 * steps + 1) / count**2 - above.mean(axis=1) ** 2
        expected += [
            Expect(
                f"{scope}area_exceedance_{chance}_error", rate * np.sqrt(shares * (1 - shares) / draws), 0.39
            ),
            Expect(f"{scope}mean_area_ratio_error", rate * np.sqrt(variance / draws), 0.39),
        ]
    plain = job(method="plain", realizations=draws) | {"zones": small.zones(corner=small.box(0, 3 + 3j))}
    if chance == "probability":
        plain = {key: value for key, value in plain.items() if key != "sources"} | {
            "earthquake": small.EARTHQUAKE
        }
    agrees(plain, *small.hazard(rate / 0.02 * DISPLACEMENT, chance), *expected)


@covers("Sampling: method")
def test_plain_sampling_gives_every_map_the_same_weight(agrees):
    def maps_above(result):
        maps = result.area_exceedance_rate.values / 0.02 * 2048
        return maps - maps.round()

    agrees(job(method="plain"), *HAZARD, Expect("whole maps", 0, atol=1e-4, read=maps_above))


@covers("Outputs: percentiles", "percentile percentile_area_ratio")
def test_percentiles_of_area_follow_the_binomial_law(agrees):
    percentiles = [16, 70, 97]
    chances = small.sliding(small.RECORDED_PGA).rates(LEVELS_CM)[:, :1]
    agrees(
        small.job(
            earthquake=small.RECORDED,
            ground_motion=None,
            grid={"cell_size_m": 500},
            outputs={"percentiles": percentiles},
            sampling={"realizations": 8192},
        ),
        Expect("percentile", percentiles),
        Expect(
            "percentile_area_ratio", binom.ppf(np.divide(percentiles, 100), 216, chances) / 216, 0, 1.2 / 216
        ),
    )
