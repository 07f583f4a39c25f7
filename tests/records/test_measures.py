from pathlib import Path

import eqsig
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from regional_hazard import InputError, Record, measures, process_records
from regional_hazard.records.intensity import MEASURES
from tests.records.motions import G_CM_S2, shaking, suite


def test_stored_measures_of_the_suite(shared):
    found = measures(suite(shared))
    names = [Path(file).name for file in found["file"].values]
    stored = pd.read_csv(shared / "data/records/suite/metadata.csv", index_col="file").loc[names]
    assert len(stored) == 150
    # SLAMMER rounds what it stores, and its constant for pi / 2g is 0.1603.
    found["arias_mps"] *= 0.1603 / (np.pi / 2 / 9.80665)
    within = {
        "npts": 0,
        "dt_s": 0,
        "pga_g": 5e-4,
        "pgv_cmps": 0.05,
        "arias_mps": 5e-4,
        "d595_s": 0.05,
        "mean_period_s": 0.02,
    }
    for name, tolerance in within.items():
        np.testing.assert_allclose(found[name], stored[name], rtol=1e-9, atol=tolerance, err_msg=name)


def test_spectra_and_their_intensities_match_eqsig(shared):
    periods_s = np.concatenate(
        [[0.02, 0.05], np.linspace(0.1, 0.5, 41), np.linspace(0.52, 2.5, 100), [4, 10]]
    )
    short, wide = slice(2, 43), slice(2, -2)
    for record in sorted(suite(shared), key=lambda record: record.npts * record.dt_s)[:30:10]:
        # eqsig looks for peaks only at the samples that it is given.
        fine_s = np.arange(0, (record.npts - 1) * record.dt_s, 0.001)
        fine_g = np.interp(fine_s, np.arange(record.npts) * record.dt_s, record.acceleration_g)
        sd, sv, sa = eqsig.sdof.true_response_spectra(fine_g, 0.001, periods_s, 0.05)
        omega = 2 * np.pi / periods_s
        found = measures(record, periods_s=periods_s)
        np.testing.assert_allclose(found["psa_g"], omega**2 * sd, rtol=0.01)
        expected = {
            "asi_gs": np.trapezoid(sa[short], periods_s[short]),
            "epa_g": np.trapezoid(sa[short], periods_s[short]) / 0.4 / 2.5,
            "vsi_cm": G_CM_S2 * np.trapezoid(sv[wide], periods_s[wide]),
            "housner_cm": G_CM_S2 * np.trapezoid((omega * sd)[wide], periods_s[wide]),
        }
        assert {name: float(found[name]) for name in expected} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("period_s", "damping", "dt_s"), [(20, 0.02, 0.0005), (1, 0.0, 0.005), (0.5, 0.7, 0.005)]
)
def test_spectra_match_scipy_in_double_precision(period_s, damping, dt_s):
    record, omega = shaking(5, round(30 / dt_s), dt_s), 2 * np.pi / period_s
    system = signal.lti([omega**2], [1, 2 * damping * omega, omega**2])
    _, response, _ = signal.lsim(system, record.acceleration_g, np.arange(record.npts) * dt_s)
    found = measures(record, periods_s=[period_s, 0], damping_ratio=damping)["psa_g"]
    np.testing.assert_allclose(found, [np.abs(response).max(), record.pga_g], rtol=1e-4)


def test_a_cosine_has_its_closed_forms():
    peak_g, omega, length_s, dt_s = 0.3, 4 * np.pi, 16, 2**-10
    found = measures(peak_g * np.cos(omega * (np.arange(length_s / dt_s) + 0.5) * dt_s), dt_s)
    velocity = peak_g * G_CM_S2 / omega
    expected = {
        "pgv_cmps": velocity,
        "pgd_cm": 2 * velocity / omega,
        "pgv_over_pga_s": 1 / omega,
        "rms_acceleration_g": peak_g / 2**0.5,
        "rms_velocity_cmps": velocity / 2**0.5,
        "rms_displacement_cm": 1.5**0.5 * velocity / omega,
        "arias_mps": np.pi / 2 * 9.80665 * peak_g**2 * length_s / 2,
        "characteristic_intensity_g1.5_s0.5": (peak_g / 2**0.5) ** 1.5 * length_s**0.5,
        "sed_cm2ps": velocity**2 * length_s / 2,
        "cav_mps": 2 / np.pi * peak_g * 9.80665 * length_s,
        "cad_cm": 2 / np.pi * velocity * length_s,
        "smv_cmps": velocity,
        "dominant_frequency_hz": 2,
        "bracketed_duration_s": length_s,
    }
    assert {name: float(found[name]) for name in expected} == pytest.approx(expected, rel=1e-3)
    assert float(found["mean_period_s"]) == pytest.approx(0.5, rel=0.01)


def test_the_sustained_maximum_counts_half_cycles():
    samples = [0, 0.5, 0.49, 0.5, 0, 0.48, -0.1, -0.4, -0.39, 0.2, 0.3, -0.06, 0.01]
    found = measures(samples, 0.01)
    assert float(found["sma_g"]) == 0.3 and float(found["bracketed_duration_s"]) == pytest.approx(0.1)


def test_still_ground_has_no_period():
    found = measures(np.zeros(100), 0.01)
    assert found["pga_g"] == found["vsi_cm"] == 0 and np.isnan(found["mean_period_s"])


@pytest.mark.parametrize("name", [name for name, measure in MEASURES.items() if measure.power])
def test_scaling_reaches_its_target(name):
    assert measures(process_records(shaking(), scale_to=(name, 0.7)))[name].item() == pytest.approx(
        0.7, rel=1e-5
    )


def test_baseline_correction_removes_a_polynomial():
    clean = shaking()
    drifting = Record(clean.acceleration_g + 0.02 - 0.05 * np.linspace(0, 1, clean.npts) ** 2, clean.dt_s)
    ours, theirs = process_records([drifting, clean], baseline_order=2)
    np.testing.assert_allclose(ours.acceleration_g, theirs.acceleration_g, atol=1e-12)
    np.testing.assert_allclose(ours.acceleration_g, clean.acceleration_g, atol=3e-3)


@pytest.mark.parametrize(("hertz", "gain"), [(0.25, 1 / 257), (0.5, 0.5), (3, 1), (20, 0.5)])
def test_band_pass_has_butterworth_gain_and_no_phase(hertz, gain):
    wave = np.sin(2 * np.pi * hertz * np.arange(20_000) * 0.005)
    (filtered,) = process_records(wave, 0.005, highpass_hz=0.5, lowpass_hz=20)
    pad = (filtered.npts - wave.size) // 2
    np.testing.assert_allclose(filtered.acceleration_g[pad:][5000:15000], gain * wave[5000:15000], atol=1e-4)
    assert abs(filtered.acceleration_g.sum() * 0.005) < 1e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lowpass_hz": 60}, "half the sampling rate"),
        ({"highpass_hz": 5, "lowpass_hz": 1}, "must be below"),
        ({"highpass_hz": 1e-9}, "too low"),
        ({"baseline_order": -1}, "order"),
        ({"scale_to": ("pgv", 30)}, "pgv_cmps"),
        ({"scale_to": ("d595_s", 30)}, "cannot be scaled"),
    ],
)
def test_bad_processing(options, message):
    with pytest.raises(InputError, match=message):
        process_records(shaking(), **options)
