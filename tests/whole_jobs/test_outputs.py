"""Every variable of a job that has zones, a site and a logic tree, and the keys of [outputs] and [logic_tree]."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from tests.whole_jobs import by_hand, small
from tests.whole_jobs.agreement import Expect, covers
from tests.whole_jobs.by_hand import fractiles_of, level_with
from tests.whole_jobs.small import LEVELS_CM, PLACES, RATIOS, SITE, xy

FRACTILES, PERIODS_YR, LEVELS_G, PERCENTILES = [0.22, 0.9], [300, 1700], [0.1, 0.45], [30, 85]
DRY_KY_G = np.array([[0.07, -0.1, 0.12], [0.22, 0.09, 0.16]])
WET_KY_G = np.where(DRY_KY_G > 0, DRY_KY_G * [0.5, 0.8, 0.6], DRY_KY_G)
STANDING = np.array([0, 2, 3, 4, 5, 6])
"""Of the places: all but one cell, which is statically unstable."""
ZONES = [[0, 1, 2, 3, 4], [0, 2, 3]]
"""Of the standing places: the whole region's cells, and those of the one zone."""
GROUNDS = [(0.65, DRY_KY_G), (0.35, WET_KY_G)]
MOTIONS = [(0.73, by_hand.ba08), (0.27, by_hand.sadigh97)]
MODELS = [(0.58, 0.5), (0.42, 1.1)]
"""Weights, and the sigmas of two forms of the power law."""
NEAR = by_hand.Ruptures.of([0.02, 0.004], [6.2, 6.9], 90, -3 + 4j, 6)
FAR = by_hand.Ruptures.of(0.03, 7.4, 90, 22 - 9j, 6)


def point(name, ruptures):
    return {
        "type": "point",
        "name": name,
        "crs": small.CRS,
        "location": xy(ruptures.centre[0, 0]),
        "scaling": "point",
        "nodal_planes": [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 90}],
        "depths": [{"depth_km": 6}],
        "recurrence": {
            "type": "tabulated",
            "magnitudes": ruptures.magnitude.ravel().tolist(),
            "annual_rates": ruptures.rate.ravel().tolist(),
        },
    }


def job(outputs, tree, **sections):
    wet = {"critical_acceleration_g": small.raster("wet.tif", WET_KY_G)}
    tree |= {
        "fractiles": FRACTILES,
        "displacement": {"power": 0.58, "wide": 0.42},
        "ground": [{"name": "dry", "weight": 0.65}, {"name": "wet", "weight": 0.35, "slopes": wet}],
    }
    return small.job(
        ["power.json", {"path": "power.json", "name": "wide", "sigma_ln": 1.1}],
        slopes={"critical_acceleration_g": small.raster("dry.tif", DRY_KY_G)},
        zones=small.zones(west=small.box(0, 6 + 6j)),
        ground_motion={"PGA": {"BA08": 0.73, "SADIGH97": 0.27}},
        sampling={"realizations": 16_384},
        logic_tree=tree,
        outputs=outputs,
        **sections,
    )


class Branches:
    """Lognormal alternatives with their weights."""

    def __init__(self, pairs):
        self.weights, self.branches = zip(*pairs, strict=True)
        self.mean = sum((weight * branch for weight, branch in pairs[1:]), pairs[0][0] * pairs[0][1])

    def fractiles(self, of):
        return fractiles_of([of(branch) for branch in self.branches], self.weights, FRACTILES)

    def fractile_levels(self, rates):
        return [
            level_with(lambda levels, k=k: self.fractiles(lambda branch: branch.rates(levels))[k], rates)
            for k in range(len(FRACTILES))
        ]


def shaking(sources):
    """`sources` has a weight and a list of ruptures for each source branch."""
    pairs = []
    for (source_weight, parts), (weight, model) in itertools.product(sources, MOTIONS):
        first, *others = (model(ruptures, PLACES) for ruptures in parts)
        pairs.append((source_weight * weight, sum(others, first)))
    return Branches(pairs)


def sliding(pga):
    """The branches of each model, and of their weighted combination, at the standing places."""
    by_model = [
        [
            (weight * ground_weight, small.sliding(branch[STANDING], small.at_places(ky_g)[STANDING], sigma))
            for weight, branch in zip(pga.weights, pga.branches, strict=True)
            for ground_weight, ky_g in GROUNDS
        ]
        for _, sigma in MODELS
    ]
    weighted = [
        (share * weight, d) for (share, _), pairs in zip(MODELS, by_model, strict=True) for weight, d in pairs
    ]
    return [Branches(pairs) for pairs in (*by_model, weighted)]


def mapped(name, values, rtol=0.005):
    """Expects [..., places] on the map and at the site."""
    values = np.array(values)
    if values.shape[-1] == len(STANDING):
        values = np.insert(values, 1, np.nan, axis=-1)
    return [Expect(name, values[..., :-1], rtol), Expect(f"site_{name}", values[..., -1], rtol)]


def areas(models, chance, rate):
    """Fractiles have no standard error, so they are allowed four of the largest that 16,384 plain draws can have."""
    expected = []
    for scope, cells, unstable_share in zip(("", "zone_"), ZONES, (1 / 6, 1 / 4), strict=True):

        def curve(displacement, cells=cells):
            return displacement[cells].area_rates(LEVELS_CM, RATIOS)

        expected += [
            Expect(f"{scope}area_exceedance_{chance}", [curve(model.mean) for model in models]),
            Expect(
                f"{scope}fractile_area_exceedance_{chance}",
                [m.fractiles(curve) for m in models],
                0,
                rate / 64,
            ),
            Expect(f"{scope}mean_area_ratio", [m.mean[cells].rates(LEVELS_CM).mean(axis=1) for m in models]),
            Expect(f"{scope}valid_area", [9 * len(cells), 9 * len(cells), np.nan]),
            Expect(f"{scope}unstable_share", unstable_share),
        ]
    return expected


def on_map_and_at_site(*names):
    return [f"{at}{name}" for at in ("", "site_") for name in names]


def with_fractiles(*names):
    return [f"{statistic}{name}" for statistic in ("", "fractile_") for name in names]


SOURCE_BRANCHES = [
    {"name": "quiet", "weight": 0.3, "sources": []},
    {"name": "active", "weight": 0.7, "sources": ["far"]},
]
BOTH = {"sources": [point("near", NEAR), point("far", FAR)]}


@covers(
    "Job: logic_tree outputs",
    "LogicTree: sources ground displacement fractiles",
    "SourceBranch: name weight sources",
    "GroundBranch: name weight slopes",
    "Outputs: displacements_cm area_ratios sites",
    "Site: name location crs",
    "displacement area_ratio fractile site site_x site_y pga",
    *on_map_and_at_site(*with_fractiles("exceedance_rate", "return_period_displacement")),
    *on_map_and_at_site(*with_fractiles("pga_exceedance_rate", "return_period_pga")),
    *(f"{scope}{name}" for scope in ("", "zone_") for name in with_fractiles("area_exceedance_rate")),
    "mean_area_ratio zone_mean_area_ratio zone_valid_area zone_unstable_share",
)
def test_sources_with_a_logic_tree(agrees):
    pga, rates = shaking([(0.3, [NEAR]), (0.7, [NEAR, FAR])]), 1 / np.array(PERIODS_YR)
    models = sliding(pga)
    agrees(
        job(
            {"return_periods_yr": PERIODS_YR, "shaking": {"PGA": LEVELS_G}},
            {"sources": SOURCE_BRANCHES},
            **BOTH,
        ),
        *(
            Expect(*pair)
            for pair in {"displacement": LEVELS_CM, "area_ratio": RATIOS, "fractile": FRACTILES}.items()
        ),
        *(
            Expect(*pair)
            for pair in {"pga": LEVELS_G, "site": ["dam"], "model": ["power", "wide", "weighted"]}.items()
        ),
        *(Expect(f"site_{axis}", value, 1e-9) for axis, value in zip("xy", xy(SITE), strict=True)),
        *mapped("exceedance_rate", [model.mean.rates(LEVELS_CM) for model in models]),
        *mapped(
            "fractile_exceedance_rate", [model.fractiles(lambda d: d.rates(LEVELS_CM)) for model in models]
        ),
        *mapped("return_period_displacement", [level_with(model.mean.rates, rates) for model in models]),
        *mapped("fractile_return_period_displacement", [model.fractile_levels(rates) for model in models]),
        *mapped("pga_exceedance_rate", pga.mean.rates(LEVELS_G)),
        *mapped("fractile_pga_exceedance_rate", pga.fractiles(lambda branch: branch.rates(LEVELS_G))),
        *mapped("return_period_pga", level_with(pga.mean.rates, rates)),
        *mapped("fractile_return_period_pga", pga.fractile_levels(rates)),
        *areas(models, "rate", 0.054),
    )


@covers(
    *on_map_and_at_site(*with_fractiles("exceedance_probability")),
    *on_map_and_at_site("median_displacement", "percentile_displacement", "failure_probability"),
    *(f"{scope}{name}" for scope in ("", "zone_") for name in with_fractiles("area_exceedance_probability")),
    "zone_percentile_area_ratio",
)
def test_one_earthquake_with_a_logic_tree(agrees):
    pga = shaking([(1, [small.EVENT])])
    models = sliding(pga)
    quantiles_cm = np.array([level_with(model.mean.rates, [0.5, 0.7, 0.15]) for model in models])
    # The zone's three cells: the share of them that is exceeded with each chance.
    above = np.array([model.mean[ZONES[1]].area_rates(LEVELS_CM, [0.1, 0.4, 0.7]) for model in models])
    assert np.abs(above[..., None] - [0.7, 0.15]).min() > 0.012, "too near a step for a sample to tell"
    medians = sum(
        weight * branch.ln_median[0, :-1] for weight, branch in zip(pga.weights, pga.branches, strict=True)
    )
    agrees(
        job({"percentiles": PERCENTILES}, {}, earthquake=small.EARTHQUAKE),
        Expect("median_pga", np.exp(medians), 0.001),
        *mapped("exceedance_probability", [model.mean.rates(LEVELS_CM) for model in models]),
        *mapped(
            "fractile_exceedance_probability", [m.fractiles(lambda d: d.rates(LEVELS_CM)) for m in models]
        ),
        *mapped("median_displacement", quantiles_cm[:, 0]),
        *mapped("percentile_displacement", quantiles_cm[:, 1:]),
        # Jibson, Harp & Michael (2000)
        *mapped("failure_probability", 0.335 * -np.expm1(-0.048 * quantiles_cm[:, 0] ** 1.565), 0.008),
        *areas(models, "probability", 1),
        Expect("zone_percentile_area_ratio", np.mean(above[..., None] > [0.7, 0.15], axis=2), 0, 0.001),
    )


@covers("percentile_area_ratio")
def test_percentiles_of_area_follow_the_weights_of_models_and_of_ground(agrees):
    """All of the area slides or none does: on weak ground by one of the models, so with a chance of 0.3 × 0.8."""
    still = small.write_power_law("still", median=small.POWER_LAW | {"1": -30})
    ground = [
        {"name": name, "weight": weight, "slopes": {"critical_acceleration_g": ky_g}}
        for name, weight, ky_g in (("weak", 0.3, 0.002), ("strong", 0.7, 4))
    ]
    tree = {"ground": ground, "displacement": {"power": 0.8, "still": 0.2}}
    outputs = {"displacements_cm": [5], "percentiles": [67, 73, 79]}
    agrees(
        small.job(
            ["power.json", still], earthquake={"shaking": {"PGA": 0.23}}, logic_tree=tree, outputs=outputs
        ),
        Expect("percentile_area_ratio", [[0, 1, 1], [0, 0, 0], [0, 0, 1]], 0, 0.001),
    )


@covers(
    "Outputs: magnitude_bin_width distance_bin_edges_km area_disaggregation",
    "AreaLevel: model displacement_cm area_ratio maps",
    "source magnitude distance area_level",
    "site_disaggregation site_return_period_disaggregation area_disaggregation",
)
def test_disaggregation(agrees):
    """The near source is 12.9 km from the site and 9.7 km from the grid's centre; the far one 18.1 and 22.0 km."""
    level = {"model": "wide", "displacement_cm": 11, "area_ratio": 0.55, "maps": 2}
    outputs = {"magnitude_bin_width": 0.4, "distance_bin_edges_km": [11, 20], "return_periods_yr": PERIODS_YR}
    whole = sliding(shaking([(0.3, [NEAR]), (0.7, [NEAR, FAR])]))
    # Each earthquake: its bin at the site, its bin at the centre, and its displacement by model.
    earthquakes = [
        (site_bin, centre_bin, sliding(shaking([(weight, [by_hand.Ruptures.of(*fields)])])))
        for site_bin, centre_bin, weight, fields in (
            ((0, 0, 1), (0, 0, 0), 1, (0.02, 6.2, 90, -3 + 4j, 6)),
            ((0, 2, 1), (0, 2, 0), 1, (0.004, 6.9, 90, -3 + 4j, 6)),
            ((1, 3, 1), (1, 3, 2), 0.7, (0.03, 7.4, 90, 22 - 9j, 6)),
        )
    ]
    at_levels, at_periods, by_area = np.zeros((3, 2, 2, 4, 3)), np.zeros((3, 2, 2, 4, 3)), np.zeros((2, 4, 3))
    for site_bin, centre_bin, models in earthquakes:
        by_area[centre_bin] = models[1].mean[ZONES[0]].area_rates([11], [0.55]).item()
        for number, model in enumerate(models):
            design_cm = level_with(whole[number].mean[[-1]].rates, 1 / np.array(PERIODS_YR))[:, 0]
            at_levels[(number, slice(None), *site_bin)] = model.mean.rates(LEVELS_CM)[:, -1]
            at_periods[(number, slice(None), *site_bin)] = model.mean.rates(design_cm)[:, -1]

    def sources_of_maps_that_exceed(_):
        listed = Path("out/dominant_maps.csv")
        found = []
        for row in pd.read_csv(listed).itertuples() if listed.exists() else ():
            with rasterio.open(Path("out", row.file)) as file:
                found += [row.source] * int(np.count_nonzero(file.read(1) > 11) > 0.55 * 5)
        return found

    ranked = np.argsort(-by_area, axis=None)[:2] // 12
    agrees(
        job(outputs | {"area_disaggregation": [level]}, {"sources": SOURCE_BRANCHES}, **BOTH),
        *(Expect(*pair) for pair in {"magnitude": [6, 6.4, 6.8, 7.2], "distance": [0, 11, 20]}.items()),
        *(Expect(*pair) for pair in {"source": ["near", "far"], "area_level": ["wide, 11 cm, 0.55"]}.items()),
        Expect("site_disaggregation", at_levels),
        Expect("site_return_period_disaggregation", at_periods, 0.01),
        Expect("area_disaggregation", by_area, 0.08),
        Expect("maps", np.array(["near", "far"])[ranked], read=sources_of_maps_that_exceed),
        out="out",
    )


@covers("Outputs: cell_curves")
def test_maps_without_the_cells_curves(agrees):
    displacement = small.sliding(by_hand.sadigh97(small.RUPTURE, PLACES))
    agrees(
        small.job(outputs={"cell_curves": False, "return_periods_yr": PERIODS_YR}),
        *mapped("return_period_displacement", level_with(displacement.rates, 1 / np.array(PERIODS_YR))),
        Expect("site_exceedance_rate", displacement.rates(LEVELS_CM)[:, -1]),
        Expect(
            "curves", False, read=lambda result: any(f"{y}exceedance_rate" in result for y in ("", "pga_"))
        ),
    )
