import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from regional_hazard.earthquakes.mesh import Mesh
from regional_hazard.earthquakes.ruptures import NO_RUPTURES, Ruptures
from regional_hazard.earthquakes.surface import FaultSurface

EAST, NORTH = np.random.default_rng(1).uniform(-60, 60, (2, 203))
BENT = np.array([-30j, 9 - 12j, -2 + 1j, -8 - 1j, 6 + 28j])
M7 = np.array([7.0])


def nearest(positions, depths):
    """Rrup and Rjb to a cloud of points."""
    cloud = np.column_stack([positions.real.ravel(), positions.imag.ravel(), depths.ravel()])
    sites = np.column_stack([EAST, NORTH, 0 * EAST])
    return KDTree(cloud).query(sites)[0], KDTree(cloud[:, :2]).query(sites[:, :2])[0]


def assert_just_below(ours, cloud, spacing_km):
    assert (ours <= cloud + 1e-4).all()
    assert (ours**2 >= cloud**2 - spacing_km**2 - 1e-3).all()


@given(st.floats(0, 360), st.floats(1, 90), st.floats(0, 20), st.floats(0.1, 80), st.floats(0.1, 40))
def test_a_rectangle_matches_the_closed_form(strike_deg, dip_deg, top, length, width):
    along, dip = 1j * np.exp(-1j * np.radians(strike_deg)), np.radians(dip_deg)
    trace = np.array([0, length * along]) + 1j * along * top / np.tan(dip)
    rupture = FaultSurface.below(trace, dip_deg, top, top + width * np.sin(dip)).whole(M7, 0)
    local = (EAST + 1j * NORTH) / along
    x, y = -local.imag, np.maximum(np.maximum(-local.real, local.real - length), 0)
    s = np.clip(x * np.cos(dip) - top * np.sin(dip), 0, width)
    expected = [
        np.sqrt((x - s * np.cos(dip)) ** 2 + (top + s * np.sin(dip)) ** 2 + y**2),
        np.hypot(np.maximum(np.maximum(-x, x - width * np.cos(dip)), 0), y),
        x,
        np.hypot(abs(local - length / 2 + 0.5j * width * np.cos(dip)), top + width * np.sin(dip) / 2),
    ]
    np.testing.assert_allclose(rupture.distances(EAST, NORTH)[:, 0], expected, atol=1e-4)


@pytest.mark.parametrize("dip_deg", [90, 55, 20])
@pytest.mark.parametrize(("start", "length"), [(0, 70), (12, 31), (22, 8)])
def test_ruptures_round_bends_match_a_cloud_of_points(dip_deg, start, length):
    surface = FaultSurface.below(BENT, dip_deg, 2, 14)
    rupture = surface.patches(M7, 0, *np.array([[start], [length], [1.5], [9.0]]))
    vertices_km = np.append(0, np.cumsum(abs(np.diff(BENT))))
    along = np.union1d(np.linspace(start, start + length, 500), vertices_km.clip(start, start + length))
    depths = 2 + np.linspace(1.5, 10.5, 80) * np.sin(np.radians(dip_deg)) + 0 * along[:, None]
    dip_direction = -1j * (BENT[-1] - BENT[0]) / abs(BENT[-1] - BENT[0])
    cloud = np.interp(along, vertices_km, BENT)[:, None] + dip_direction * depths / np.tan(
        np.radians(dip_deg)
    )
    for ours, brute in zip(rupture.distances(EAST, NORTH)[:2, 0], nearest(cloud, depths), strict=True):
        assert_just_below(ours, brute, 0.2)


def test_a_warped_quadrilateral_matches_a_cloud_of_points():
    corners, depths = np.array([0, 3 + 25j, 22 + 31j, 12 - 6j]), np.array([1.0, 3, 15, 11])
    a, b = np.array([(i, j) for i in range(201) for j in range(201 - i)]).T / 200
    weights, triangles = np.column_stack([a, b, 1 - a - b]), np.array([[0, 1, 2], [0, 2, 3]]).T
    rupture = Mesh(corners[None], depths[None]).whole(M7, 90)
    brute = nearest(weights @ corners[triangles], weights @ depths[triangles])
    for ours, cloud in zip(rupture.distances(EAST, NORTH)[:2, 0], brute, strict=True):
        assert_just_below(ours, cloud, 0.2)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 3, 2]])
def test_a_flat_quadrilateral_is_the_fault_plane_whichever_way_it_runs(order):
    fault = FaultSurface.below(np.array([0, 20j]), 45, 2, 10).whole(M7, 90)
    mesh = Mesh(np.array([[2, 2 + 20j, 10 + 20j, 10]])[:, order], np.array([[2.0, 2, 10, 10]])).whole(M7, 90)
    np.testing.assert_allclose(mesh.parameters, fault.parameters, atol=1e-5)
    np.testing.assert_allclose(mesh.distances(EAST, NORTH), fault.distances(EAST, NORTH), atol=1e-4)


def test_rx_is_the_inverse_square_mean_that_defines_gc2():
    rupture = FaultSurface.below(BENT, 90, 0, 10).whole(M7, 0)
    steps = np.diff(BENT)
    offsets = (EAST + 1j * NORTH)[:, None] - BENT[:-1]
    points = offsets[..., None] - steps[:, None] * (np.arange(2000) + 0.5) / 2000
    weights = abs(steps) * np.mean(abs(points) ** -2.0, axis=2)
    expected = np.average(-(offsets * abs(steps) / steps).imag, axis=1, weights=weights)
    np.testing.assert_allclose(rupture.distances(EAST, NORTH)[2, 0], expected, atol=2e-4)


def test_rx_is_zero_on_the_trace_and_continuous_past_its_vertices():
    rupture = FaultSurface.below(BENT, 60, 0, 10).whole(M7, 0)
    on_trace = np.append(BENT, (BENT[1:] + BENT[:-1]) / 2)
    np.testing.assert_allclose(rupture.distances(on_trace.real, on_trace.imag)[2], 0, atol=1e-4)
    for north in BENT.imag:
        east = np.arange(-30, 30, 0.01)
        assert abs(np.diff(rupture.distances(east, 0 * east + north)[2, 0])).max() < 0.02


def test_a_distance_does_not_depend_on_batching():
    start, length, down, width = np.random.default_rng(2).uniform(0, [[40], [30], [3], [9]], (4, 20))
    ruptures = Ruptures.concatenate(
        [
            FaultSurface.below(trace, 50, 0, 12).patches(np.full(20, 6.0), 0, start, length, down, width)
            for trace in (BENT, np.array([-40j, 40j]))
        ]
    )
    everything = ruptures.distances(EAST, NORTH)
    for rows in (slice(7, 29), slice(None, None, -3), [39, 2, 2], np.arange(40) % 3 == 0):
        for sites in (slice(5, 6), slice(3, 40), slice(187, None)):
            part = ruptures.take(rows).distances(EAST[sites], NORTH[sites])
            np.testing.assert_array_equal(part, everything[:, rows, sites])
    assert [len(outline) for outline in ruptures.outlines_km()] == list(np.diff(ruptures.first_plane))


def test_empty_sets_and_missing_sites():
    assert Ruptures.concatenate([NO_RUPTURES, NO_RUPTURES.take([])]).distances(EAST, NORTH).shape == (
        4,
        0,
        203,
    )
    for trace in (BENT, BENT[:2]):
        assert np.isnan(FaultSurface.below(trace, 50, 0, 12).whole(M7, 0).distances(np.nan, 0)).all()
