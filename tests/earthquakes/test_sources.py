import pickle
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import shapely
from pydantic import TypeAdapter, ValidationError
from scipy.stats import qmc

from regional_hazard.earthquakes.area import AreaSource
from regional_hazard.errors import InputError
from regional_hazard.job.sources import SourceSection
from regional_hazard.slopes.frame import Frame
from tests.earthquakes.support import FRAME, GR, build, distributed, fault, fault_keys, hazard

BENT = [(0, -40), (5, -10), (0, 5), (10, 40)]
CONCAVE = [(-60, -50), (70, -40), (20, 0), (50, 60), (-40, 40)]
STYLES = {
    "nodal_planes": [
        {"strike_deg": 30, "dip_deg": 50, "rake_deg": 90, "weight": 0.7},
        {"strike_deg": 300, "dip_deg": 90, "rake_deg": 0, "weight": 0.3},
    ],
    "depths": [{"depth_km": 4, "weight": 0.4}, {"depth_km": 17, "weight": 0.6}],
}
SOURCES = {
    "vertical": lambda: fault(),
    "bent": lambda: fault(BENT, dip_deg=40, rake_deg=90, upper_depth_km=0.5),
    "long": lambda: fault([(0, -200), (0, 200)], dip_deg=70),
    "whole": lambda: fault(BENT, dip_deg=60, floating=False),
    "point": lambda: distributed("point", (3, 4), **STYLES),
    "area": lambda: distributed("area", CONCAVE, **STYLES),
    "area of points": lambda: distributed("area", CONCAVE, scaling="point"),
}
CENTRES = [(0, 0), (9, 15), (-30, 45), (0, 70), (150, 20)]
IN_CIRCLE = np.array([[0, -1.3], [0, -2.6]])


@pytest.fixture(params=SOURCES)
def source(request):
    return SOURCES[request.param]()


@pytest.fixture(scope="module")
def uniform():
    return qmc.Sobol(5, seed=1).random(2**19)


def test_the_quadrature_agrees_with_sampled_ruptures(source, uniform):
    # Few of an area's earthquakes fall near any one site, so it needs the most.
    uniform = uniform if isinstance(source, AreaSource) else uniform[: 2**16]
    # Magnitudes are drawn evenly and weighted by the Gutenberg–Richter density, so that large ones abound.
    magnitudes = 5 + 2.5 * uniform[:, 4]
    rates = np.log(10) * 10 ** (4 - magnitudes) * 2.5 / len(magnitudes)
    sampled = source.sample(magnitudes, uniform[:, :4])
    for centre in CENTRES:
        sites = IN_CIRCLE + np.array(centre)[:, None]
        ruptures = source.discretise(*centre, 3, 1000)
        assert ruptures.annual_rate.sum() == pytest.approx(source.recurrence.total_rate, 1e-8)
        expected = hazard(sampled, *sites, rates)
        matters = expected > 1e-4 * source.recurrence.total_rate
        np.testing.assert_allclose(hazard(ruptures, *sites)[matters], expected[matters], rtol=0.005)


def test_far_sites_cost_less_and_share_their_quadrature(source):
    near, far = source.discretise(0, 0, 3, 1000), source.discretise(-400, 0, 3, 1000)
    assert len(far) <= len(near) / (4 if len(source.position_edges) > 2 else 1)
    assert source.discretise(-401, 1, 3, 1000) is far
    assert len(source.discretise(-400, 0, 3, 200)) == 0


@pytest.mark.parametrize("name", ["long", "area"])
def test_only_ruptures_beyond_the_greatest_distance_are_left_out(name):
    source = SOURCES[name]()
    cut, full = source.discretise(-20, -45, 3, 50), source.discretise(-20, -45, 3, 1000)
    assert cut.annual_rate.sum() < 0.9 * full.annual_rate.sum()
    within = [part.annual_rate @ (part.distances(-20, -42)[1, :, 0] <= 50) for part in (cut, full)]
    assert within[0] == pytest.approx(within[1], 0.02)


def test_no_rupture_comes_nearer_than_the_source_says(source, uniform):
    ruptures = source.sample(np.full(2000, 7.5), uniform[:2000, :4])
    for centre in CENTRES:
        assert source.distance_km(*centre) <= ruptures.distances(*centre)[1].min() + 1e-4
    assert source.distance_km(500, 0) > 350


def test_sampling_is_row_by_row_and_survives_pickling(source):
    u = np.vstack([np.random.default_rng(1).random((30, 4)), np.zeros(4), np.ones(4)])
    magnitudes = source.recurrence.quantile(u[:, 3])
    together = source.sample(magnitudes, u)
    apart = pickle.loads(pickle.dumps(source)).sample(magnitudes[11:], u[11:])
    assert np.isfinite(together.planes).all()
    np.testing.assert_array_equal(together.take(slice(11, None)).planes, apart.planes)
    np.testing.assert_array_equal(together.parameters[11:], apart.parameters)


def test_rupture_size_follows_the_aspect_ratio_until_the_fault_stops_it():
    ruptures = fault(scaling={"intercept": -4, "slope": 1}, lower_depth_km=10).sample(
        np.array([6, np.log10(250) + 4, 7]), np.ones((3, 4))
    )
    np.testing.assert_allclose(ruptures.parameters[:, 4], [np.sqrt(50), 10, 10], rtol=1e-6)
    np.testing.assert_allclose(ruptures.planes[:, 5], [np.sqrt(200), 25, 30], rtol=1e-6)
    np.testing.assert_allclose(ruptures.parameters[:, 3], [10 - np.sqrt(50), 0, 0], atol=1e-6)


def test_a_point_sources_ruptures_stay_in_the_layer_and_hold_their_hypocentre(uniform):
    ruptures = SOURCES["point"]().sample(5 + 3 * uniform[:500, 4], uniform[:500, :4])
    _, _, dip, top, width, _, _, depth = ruptures.parameters.T
    assert top.min() >= 0 and (top + width * np.sin(np.radians(dip))).max() < 20.0001
    _, rjb, rx, rhyp = ruptures.distances(3, 4)[..., 0]
    np.testing.assert_allclose(
        [rjb, rx, rhyp], [0 * rx, (depth - top) / np.tan(np.radians(dip)), depth], atol=1e-4
    )


def test_an_areas_strata_are_compact_and_inside_it(uniform):
    source, u = SOURCES["area"](), uniform[:8192, :4]
    epicentres = source.sample(np.full(len(u), 5.0), u).parameters[:, 5:7]
    assert shapely.contains_xy(shapely.Polygon(CONCAVE).buffer(1e-3), epicentres).all()
    stratum = np.searchsorted(source.position_edges, u[:, 0])
    spreads = [epicentres[stratum == index].var(axis=0).sum() for index in np.unique(stratum)]
    assert np.mean(spreads) < epicentres.var(axis=0).sum() / 12


def test_a_fault_across_the_antimeridian_is_short():
    keys = fault_keys() | {"crs": None, "trace": [[179.8, -40], [-179.8, -40]]}
    (source,) = build(keys, frame=Frame.about(177, -40))
    assert source.surface.length_km == pytest.approx(34.16, abs=0.02)
    assert source.distance_km(0, 0) == pytest.approx(239.1, abs=0.2)


@pytest.mark.parametrize("lon", [-27, 63, 153])
def test_sources_on_the_far_side_of_the_world_are_far(lon):
    line = fault_keys() | {"crs": None, "trace": [[lon, 0], [lon + 0.3, 0.2]]}
    point = {"type": "point", "location": [lon, 0], "lower_depth_km": 20, "recurrence": GR, **STYLES}
    assert all(source.distance_km(0, 0) > 5000 for source in build(line, point))


def test_strike_is_from_true_north():
    lon, lat = map(float, FRAME.to_lonlat(250, 0))
    plane = {"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}
    source = distributed("point", (250, 0), nodal_planes=[plane])
    rx = source.sample(np.array([7.0]), np.zeros((1, 4))).distances(*FRAME.from_lonlat(lon, lat + 0.2))[2]
    assert abs(rx) < 0.005


def test_entries_are_named_once():
    assert [source.name for source in build(fault_keys(), fault_keys(name="Hope"))] == ["fault 1", "Hope"]
    with pytest.raises(InputError, match="named 'Hope'"):
        build(fault_keys(name="Hope"), fault_keys(name="Hope"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crs": None}, "'fault 1'.*projected coordinates need a crs"),
        ({"crs": None, "trace": [[34, -118], [34.2, -118]]}, "longitude comes first"),
        ({"trace": [[5e5, 38e5], [5e5, 38e5]]}, "no length"),
        ({"trace": [[5e5, 38e5], [5e5, 39e5], [5e5 + 1, 38e5]], "dip_deg": 45}, "no one direction of dip"),
        ({"scaling": "WC94"}, "did you mean 'WC1994'"),
        ({"upper_depth_km": 15}, "must exceed upper_depth_km"),
        ({"rupture_spacing_km": 0.001}, "raise its rupture_spacing_km"),
    ],
)
def test_impossible_faults_are_refused(keys, message):
    with pytest.raises((InputError, ValidationError), match=message):
        fault(**keys)


@pytest.mark.parametrize(
    ("polygon", "keys", "message"),
    [
        ([(0, 0), (9, 9), (9, 0), (0, 9)], {}, "edges cross"),
        ([(0, 0), (1, 1), (2, 2)], {}, "no area"),
        (CONCAVE, {"depths": [{"depth_km": 5}, {"depth_km": 9}]}, "sum to 2"),
        (CONCAVE, {"depths": [{"depth_km": 25}]}, "25 km is outside"),
        (CONCAVE, {"lower_depth_km": None}, "lower_depth_km is needed"),
    ],
)
def test_impossible_areas_are_refused(polygon, keys, message):
    with pytest.raises((InputError, ValidationError), match=message):
        distributed("area", polygon, **keys)


def test_the_entries_in_the_manual_are_valid(tmp_path):
    page = (Path(__file__).parents[2] / "docs/sources.md").read_text(encoding="utf-8")
    entries = [
        tomllib.loads(block)["sources"][0] for block in re.findall(r"```toml\n(\[\[.*?)```", page, re.S)
    ]
    for entry in entries:
        if "path" in entry:
            (tmp_path / entry["path"]).touch()
    sections = TypeAdapter(list[SourceSection]).validate_python(entries, context={"folder": tmp_path})
    assert [section.type for section in sections] == ["fault", "area", "gem_faults", "nrml"]
    assert len(build(*entries[:2])) == 2
