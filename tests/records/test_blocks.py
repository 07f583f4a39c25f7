import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from regional_hazard import InputError, Record, read_records
from regional_hazard.backends import CpuBackend
from regional_hazard.records import divergence
from regional_hazard.records.batches import COUPLED, Runner, SampledRecord
from regional_hazard.records.blocks import slide
from regional_hazard.records.cases import run_cases
from regional_hazard.records.slopes import Slopes
from tests.records.motions import G_CM_S2, pulse, shaking, suite


def some_slopes(method, share):
    if method == "extended":
        return Slopes(slope_deg=20 * share, static_friction=0.4, kinetic_friction=0.38)
    mass = {"period_s": 0.03 + share**2, "vs_slope_mps": 300, "reference_strain_percent": 0.5}
    return Slopes(ky_g=0.02 + 0.5 * (7 * share % 1), **({} if method == "rigid" else mass))


def test_every_result_of_slammer_is_reproduced(shared):
    path = shared / "models/reference/slammer_results.csv"
    expected, found = pd.read_csv(path), run_cases(path, shared / "data/records/slammer")
    for name in ("normal_cm", "inverse_cm"):
        np.testing.assert_allclose(found[name], expected[name], rtol=2e-4, atol=2e-3)
    for name in ("kmax_g", "vs_final_mps", "damping_final"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5, atol=1e-5)


def test_fine_steps_and_run_out_reproduce_the_flatfile(shared):
    folder = shared / "data/records"
    both = pd.read_csv(folder / "suite/metadata.csv").merge(
        pd.read_csv(folder / "flatfile.csv"), on=["earthquake", "record"]
    )
    by_name = {record.file.replace("\\", "/").rpartition("/")[2]: record for record in suite(shared)}
    expected = both.filter(like="d_cm_at_")
    ky_g = [float(name.removeprefix("d_cm_at_").removesuffix("g")) for name in expected]
    slides = slide(
        [by_name[name] for name in both["file"]], Slopes(ky_g=ky_g), max_step_s=0.001, run_out=True
    )
    assert len(both) > 100
    np.testing.assert_allclose(slides.displacement_cm.max(axis=0), expected, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize(
    ("method", "mass"),
    [
        ("rigid", {}),
        ("decoupled", {"period_s": 0.002, "damping_ratio": 0.7}),
        ("coupled", {"period_s": 0.002, "damping_ratio": 0.7}),
    ],
)
@pytest.mark.parametrize(("total_s", "run_out"), [(6, False), (0.5, True)])
def test_rectangular_pulse(method, mass, total_s, run_out):
    ky_g = np.array([0.05, 0.1, 0.4])
    slides = slide([pulse(0.5, 0.5, total_s, 1e-4)], Slopes(ky_g=ky_g, **mass), method, run_out=run_out)
    exact_cm = G_CM_S2 * 0.5 * (0.5 - ky_g) * 0.5**2 / (2 * ky_g)
    np.testing.assert_allclose(slides.displacement_cm[0, 0], exact_cm, rtol=4e-3 if mass else 1e-3)
    assert not slides.displacement_cm[1].any() or mass
    assert not slides.end_velocity_cmps.any()


def test_without_run_out_the_block_is_left_moving():
    slides = slide([pulse(0.5, 0.5, 0.5)], Slopes(ky_g=0.1))
    assert slides.displacement_cm[0].item() == pytest.approx(G_CM_S2 * 0.4 * 0.5**2 / 2, rel=3e-3)
    assert slides.end_velocity_cmps[0].item() == pytest.approx(G_CM_S2 * 0.4 * 0.5, rel=3e-3)


@pytest.mark.parametrize("method", ["rigid", "decoupled", "coupled", "extended"])
def test_run_out_equals_still_ground(method):
    cut = Record(shaking().acceleration_g[:760], 0.01)
    padded = Record(np.pad(cut.acceleration_g, (0, 4000)), 0.01)
    slopes = some_slopes(method, np.linspace(0, 1, 41))
    if "coupled" in method:
        slopes = Slopes(ky_g=slopes.ky_g, period_s=0.3 + slopes.period_s)
    ran_out = slide([cut], slopes, method, run_out=True).displacement_cm
    np.testing.assert_allclose(ran_out, slide([padded], slopes, method).displacement_cm, rtol=1e-5)
    assert (ran_out > slide([cut], slopes, method).displacement_cm + 0.1).any()


@given(st.integers(0, 1000), st.floats(0.1, 5))
def test_rigid_invariants(seed, factor):
    record, ky_g = shaking(seed), np.linspace(0.01, 0.51, 26)
    stronger, negated = (Record(c * record.acceleration_g, record.dt_s) for c in (factor, -1))
    found = slide([record, stronger, negated], Slopes(ky_g=np.outer([1, factor, 1], ky_g))).displacement_cm
    assert (np.diff(found) <= 0).all() and (found[..., 0] > 0).all() and not found[..., -1].any()
    np.testing.assert_allclose(found[:, 1], factor * found[:, 0], rtol=1e-4, atol=1e-4)
    np.testing.assert_array_equal(found[::-1, 2], found[:, 0])


class SmallBatches(CpuBackend):
    def batch_items(self, bytes_per_item):
        return 13


@pytest.mark.parametrize("method", ["rigid", "decoupled", "coupled", "extended"])
def test_bits_do_not_depend_on_batches_threads_or_neighbours(method):
    records = [
        shaking(seed, samples, dt_s)
        for seed, (samples, dt_s) in enumerate([(700, 0.02), (33, 0.01), (1601, 0.005)])
    ]
    share = np.random.default_rng(1).random((3, 75))

    def run(records, share, runner):
        return slide(records, some_slopes(method, share), method, run_out=True, runner=runner).displacement_cm

    whole = run(records, share, Runner("cpu", 1))
    assert whole.max() > 10
    np.testing.assert_array_equal(run(records, share, Runner(SmallBatches(), 3)), whole)
    np.testing.assert_array_equal(
        run(records[::-1], share[::-1, ::-1], Runner("cpu", 2)), whole[:, ::-1, ::-1]
    )
    np.testing.assert_array_equal(run(records[2:], share[2:, 40:41], Runner("cpu")), whole[:, 2:, 40:41])


def test_records_by_ky_by_periods_with_nodata():
    records, ky_g = [shaking(0), shaking(1, 900, 0.02)], np.array([[0.05, 0.1, np.nan], [0.2, 0.07, 0.1]])
    period_s = np.array([0.3, np.nan, 0.8, 1.5])
    found = slide(records, Slopes(ky_g=ky_g[..., None], period_s=period_s), "coupled").displacement_cm
    assert found.shape == (2, 2, 3, 4)
    np.testing.assert_array_equal(np.isnan(found[0]), np.isnan(ky_g[..., None] + period_s))
    alone = slide(records[1:], Slopes(ky_g=0.07, period_s=0.8), "coupled").displacement_cm
    np.testing.assert_array_equal(found[:, 1, 1, 2], alone.ravel())


def block_in_double_precision(driving_g, dt_s, ky_g):
    slip = velocity = before = 0.0
    for relative in (driving_g - ky_g).tolist():
        new = velocity + (before + relative) / 2
        new, before = (new, relative) if new > 0 else (0.0, 0.0)
        slip, velocity = slip + (velocity + new) / 2, new
    return slip * dt_s**2 * G_CM_S2


def test_single_precision_holds_over_a_million_steps():
    record = shaking(3, 1_000_000, 0.0005)
    found = slide([record], Slopes(ky_g=0.01)).displacement_cm[0].item()
    assert found == pytest.approx(
        block_in_double_precision(record.acceleration_g, record.dt_s, 0.01), rel=1e-5
    )


def test_single_precision_holds_for_a_slow_mass_at_small_steps():
    record, omega, zeta = shaking(4, 400_000, 1e-4), 2 * np.pi / 5, 0.02
    # The complex first-order form of the same trapezoid rule, which is well conditioned.
    pole = omega * complex(-zeta, np.sqrt(1 - zeta**2))
    half = record.dt_s / 2
    modal = signal.lfilter(
        [half, half], [1 - pole * half, -1 - pole * half], -4 / np.pi * record.acceleration_g
    )
    average_g = record.acceleration_g * (1 - 8 / np.pi**2) + 2 / np.pi * (pole**2 * modal).imag / pole.imag
    slopes = Slopes(ky_g=0.02, period_s=5, damping_ratio=zeta)
    slides = slide([record], slopes, "decoupled")
    assert slides.masses.kmax_g.item() == pytest.approx(np.abs(average_g).max(), rel=1e-4)
    exact_cm = block_in_double_precision(average_g, record.dt_s, 0.02)
    assert slides.displacement_cm[0].item() == pytest.approx(exact_cm, rel=1e-4)
    coupled, finer = (
        slide([record], slopes, "coupled", max_step_s=step).displacement_cm for step in (None, 2e-5)
    )
    np.testing.assert_allclose(coupled, finer, rtol=1e-3)


def test_stiff_lightly_damped_masses_never_diverge(shared):
    records = [record for record in suite(shared) if record.dt_s >= 0.01 and record.pga_g > 0.2]
    period_s, damping, ky_g = (
        a.ravel() for a in np.meshgrid([0.05, 0.1], [0.005, 0.02, 0.03], [0.02, 0.05, 0.2])
    )
    slopes = Slopes(ky_g=ky_g, period_s=period_s, damping_ratio=damping)
    slides = slide(records, slopes, "coupled")
    found, fine = slides.displacement_cm, slide(records, slopes, "coupled", max_step_s=0.0005).displacement_cm
    dt_s = np.array([[record.dt_s] for record in records])
    unguarded = Runner().run(
        COUPLED, [SampledRecord(record) for record in records], [ky_g, 2 * np.pi * dt_s / period_s, damping]
    )
    assert (~(unguarded[0] * dt_s**2 * G_CM_S2 < 100 * fine + 100)).sum() > 20
    error = np.abs(found - fine) / np.maximum(fine, 1)
    assert error.max() < 0.15 and np.percentile(error, 95) < 0.02


def test_the_energy_balance_alone_catches_divergence():
    record, period_s = shaking(0, 1000, 0.02), np.geomspace(0.03, 0.3, 60)
    raw = Runner().run(
        COUPLED, [SampledRecord(record)], [np.array(0.05), 2 * np.pi * 0.02 / period_s, np.array(0.01)]
    )
    fine = slide(
        [record], Slopes(ky_g=0.05, period_s=period_s, damping_ratio=0.01), "coupled", max_step_s=2e-4
    )
    wild = ~(raw[0] * 0.02**2 * G_CM_S2 < 2 * fine.displacement_cm)
    assert wild.sum() > 10 and divergence.is_unbalanced(raw, divergence.LIGHT_IMBALANCE)[wild].all()


def test_the_coupled_scheme_balances_energy_at_fine_steps():
    motion = SampledRecord(shaking(), 20)
    results = Runner().run(
        COUPLED,
        [motion],
        [np.array([0.03, 0.1, 0.3]), np.array(2 * np.pi * motion.dt_s / 0.4), np.array(0.05)],
    )
    assert (results[0] > 0).all() and not divergence.is_unbalanced(results, 1.005).any()


def test_extended_reduces_to_the_classical_method(shared):
    (record,) = read_records(shared / "data/records/slammer/Kobe_1995_TAK-090.csv")
    dip, friction = np.radians([25.0, 30, 33]), np.radians(35)
    slopes = Slopes(slope_deg=np.degrees(dip), static_friction=np.tan(friction), scale_factor=1.2)
    extended = slide([record], slopes, "extended")
    rigid = slide([record], Slopes(ky_g=np.tan(friction - dip), scale_factor=1.2)).displacement_cm
    np.testing.assert_allclose(
        extended.displacement_cm, np.cos(friction - dip) / np.cos(friction) * rigid, rtol=1e-4
    )
    assert not extended.uphill_cm.any() and not extended.lift_off_s.any()


def onset_g(sign, static_friction, upward_g=0.0):
    scales = np.arange(0.4, 1.4, 0.0002)
    vertical = Record(np.full(3, upward_g), 0.01)
    slopes = Slopes(
        slope_deg=9.93, static_friction=static_friction, kinetic_friction=0.71, scale_factor=scales
    )
    slides = slide([Record(np.full(3, sign), 0.01)], slopes, "extended", verticals=[vertical])
    moved = slides.displacement_cm[0, 0]
    assert (sign * moved >= 0).all()
    return scales[np.flatnonzero(moved)[0]]


def test_onset_of_slip_on_the_shaking_table_of_korzec_and_jankowski():
    along_plane_m_s2 = 9.80665 * np.cos(np.radians(9.93))
    assert onset_g(1.0, 0.84) * along_plane_m_s2 == pytest.approx(5.60, abs=0.007)
    assert onset_g(1.0, 0.81) * along_plane_m_s2 == pytest.approx(5.37, abs=0.007)
    assert onset_g(-1.0, 0.84) == pytest.approx(1.19, abs=0.005)
    onset = onset_g(1.0, 0.84, upward_g=-0.5)
    assert onset == pytest.approx((1 - 0.5 * onset) * np.tan(np.arctan(0.84) - np.radians(9.93)), abs=5e-4)


def test_kinetic_friction_governs_once_the_block_moves():
    dip, kinetic = np.radians(10), np.arctan(0.5)
    slopes = Slopes(slope_deg=10, static_friction=0.7, kinetic_friction=0.5)
    found = (
        slide([pulse(0.6, 0.5, 3, 1e-4), pulse(0.45, 0.5, 3)], slopes, "extended").displacement_cm[0].ravel()
    )
    ky_g = np.tan(kinetic - dip)
    exact_cm = np.cos(kinetic - dip) / np.cos(kinetic) * G_CM_S2 * 0.6 * (0.6 - ky_g) * 0.25 / (2 * ky_g)
    assert found == pytest.approx([exact_cm, 0], rel=1e-3)


def test_continuous_two_way_slip_on_level_ground():
    # Under a square wave above the friction the block's own velocity is a triangle, reversing without rest.
    wave = Record(0.5 * np.sign(np.cos(2 * np.pi * (np.arange(200_000) + 0.5) / 10_000)), 1e-4)
    half = Record(wave.acceleration_g[:100_000], 1e-4)
    slides = slide([wave, half], Slopes(slope_deg=0, static_friction=0.1), "extended")
    np.testing.assert_allclose(slides.displacement_cm[0], -slides.displacement_cm[1], atol=1e-3)
    stroke_cm = G_CM_S2 * (0.5**2 - 0.1**2) / 0.5 / 16
    assert -np.diff(slides.uphill_cm[0].ravel()).item() == pytest.approx(10 * stroke_cm, rel=2e-3)


def test_lift_off_is_timed_and_a_runaway_is_infinite():
    falling = Record(np.where(np.arange(100) < 30, 1.2, 0.0), 0.01, component="DOWN")
    slopes = Slopes(slope_deg=20, static_friction=0.6, kinetic_friction=[0.6, 0.3])
    slides = slide([pulse(0.4, 1, 1, 0.01)], slopes, "extended", verticals=[falling], run_out=True)
    np.testing.assert_allclose(slides.lift_off_s[0], 0.3)
    assert np.isfinite(slides.displacement_cm[0, 0]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("method", "slopes", "message"),
    [
        ("rigid", {"ky_g": [0.1, 0]}, "fails without any shaking"),
        ("rigid", {"ky_g": 0.1, "height_m": 5}, "does not use height_m"),
        ("rigid", {"ky_g": np.ones((3, 2))}, "do not broadcast"),
        ("rigd", {"ky_g": 0.1}, "did you mean 'rigid'"),
        ("coupled", {"ky_g": 0.1}, "height_m with vs_slope_mps"),
        ("coupled", {"ky_g": 0.1, "period_s": 1, "damping_ratio": 5}, "a fraction"),
        ("coupled", {"ky_g": 0.1, "period_s": 1, "damping_ratio": -0.05}, "below zero"),
        ("extended", {"slope_deg": 40, "static_friction": 0.5}, "cannot hold"),
        ("extended", {"slope_deg": 10, "static_friction": 0.5, "kinetic_friction": 0.6}, "is above"),
    ],
)
def test_impossible_slopes_are_refused(method, slopes, message):
    with pytest.raises(InputError, match=message):
        slide([shaking()], Slopes(**slopes), method)
