"""Random fields against their theory."""

import numpy as np
import pytest
from scipy import stats

from regional_hazard.backends import CpuBackend
from regional_hazard.hazard.simulation.mean_conditioning import MeanConditioning, RegionalMean
from regional_hazard.job.shaking import CorrelationSection
from regional_hazard.shaking.correlation import Correlation
from regional_hazard.shaking.embedding import embed
from regional_hazard.shaking.fields import FieldGenerator
from regional_hazard.shaking.lattice import Lattice
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.residuals import Residuals

CPU = CpuBackend()


def draw(lattice, amplitude, count, stream=8, first=0):
    fields = np.empty((count, lattice.size), np.float32)
    FieldGenerator(CPU, lattice, amplitude).draw(5, stream, first, 1, fields)
    return fields.astype(float)


def distances_km(lattice):
    east, north = lattice.positions_km(*np.divmod(np.arange(lattice.size), lattice.cols))
    return np.hypot(east[:, None] - east, north[:, None] - north)


@pytest.mark.parametrize(
    ("rows", "cols", "step_km", "range_km"),
    [
        (30, 30, 1, 8.5),
        (10, 10, 1, 40),
        (40, 33, 0.25, 40),
        (20, 25, 0.25, 250),
        (1, 37, 1, 20),
        (3, 90, 1, 400),
        (1, 1, 1, 9),
    ],
)
def test_the_spectrum_has_the_wanted_correlation_at_every_lag(rows, cols, step_km, range_km):
    embedding = embed(Lattice(0, 0, step_km, 1.5 * step_km, rows, cols), [range_km])
    covariance = np.fft.fft2(embedding.amplitudes[range_km].astype(float) ** 2).real[:rows, :cols]
    lag_km = np.hypot(1.5 * step_km * np.arange(rows)[:, None], step_km * np.arange(cols))
    error = np.abs(covariance - np.exp(-3 * lag_km / range_km)).max()
    assert covariance[0, 0] == pytest.approx(1, abs=1e-6)
    assert error == pytest.approx(embedding.correlation_error, abs=1e-5)
    assert error < 0.005


@pytest.mark.parametrize("range_km", [3, 40])
def test_drawn_fields_are_normal_independent_and_correlated_as_asked(range_km):
    lattice, count = Lattice(0, 0, 1, 1, 7, 10), 40_000
    fields = draw(lattice, embed(lattice, [range_km]).amplitudes[range_km], count)
    noise = 5 * np.sqrt(2 / count)
    np.testing.assert_allclose(
        fields.T @ fields / count, np.exp(-3 * distances_km(lattice) / range_km), atol=noise + 0.004
    )
    assert np.abs(fields[::2].T @ fields[1::2] / (count / 2)).max() < noise
    assert np.abs(fields.mean(axis=0)).max() < noise
    assert stats.kstest(fields[:, 17], "norm").pvalue > 1e-3


@pytest.mark.parametrize("ranges_km", [{"PGA": 20, "Ia": 20}, {"PGA": 8, "Ia": 13}])
def test_two_measures_keep_their_ranges_and_their_cross_correlation(ranges_km):
    lattice, count = Lattice(0, 0, 1, 1, 5, 6), 40_000
    correlation = Correlation(CorrelationSection(pga_ia=0.88, range_km=ranges_km))
    residuals = Residuals.build(correlation, [Measure("PGA"), Measure("Ia")], lattice)
    fields = np.array([draw(lattice, field.amplitude, count, field.noise) for field in residuals.fields])
    pga, ia = np.tensordot(residuals.within_loadings, fields, 1)
    theory = {name: np.exp(-3 * distances_km(lattice) / range_km) for name, range_km in ranges_km.items()}
    np.testing.assert_allclose(pga.T @ pga / count, theory["PGA"], atol=0.035)
    np.testing.assert_allclose(ia.T @ ia / count, theory["Ia"], atol=0.035)
    assert np.corrcoef(pga.ravel(), ia.ravel())[0, 1] == pytest.approx(0.88, abs=0.004)
    assert residuals.between_correlation[0, 1] == pytest.approx(0.88)
    if len(set(ranges_km.values())) == 1:
        np.testing.assert_allclose(pga.T @ ia / count, 0.88 * theory["PGA"], atol=0.035)


@pytest.mark.parametrize(
    ("torus", "shape"),
    [((60, 48), (33, 19)), ((100, 80), (100, 80)), ((4, 16), (1, 1)), ((540, 32), (9, 17))],
)
def test_the_fused_transform_equals_numpy(torus, shape):
    amplitude = np.random.default_rng(0).uniform(0, 0.03, torus).astype(np.float32)
    spectrum = np.empty(torus, np.complex64)
    CPU.launch(
        "fields.spectrum",
        1,
        seed=5,
        stream=8,
        first=3,
        step=1,
        pairs=1,
        torus_rows=torus[0],
        torus_cols=torus[1],
        amplitude=amplitude,
        values=spectrum.view(np.float32),
    )
    expected = np.fft.fft2(spectrum.astype(complex))[: shape[0], : shape[1]].ravel()
    real, imaginary = draw(Lattice(0, 0, 1, 1, *shape), amplitude, 2, first=3)
    np.testing.assert_allclose(real + 1j * imaginary, expected, atol=1e-5)


def test_conditioning_sets_the_mean_and_leaves_the_law_of_the_fields():
    lattice, count, rng = Lattice(0, 0, 1, 1, 4, 5), 60_000, np.random.default_rng(0)
    amplitudes = embed(lattice, [4, 9]).amplitudes
    spectra = [(8, amplitudes[4]), (8, amplitudes[9]), (9, amplitudes[9])]
    mean = RegionalMean.build(lattice, spectra, np.array([0, 7, 18]), rng.uniform(0, 1, (3, 3)))
    fields = np.array([draw(lattice, amplitude, count, stream) for stream, amplitude in spectra], np.float32)
    conditioned, wanted = fields.copy(), rng.standard_normal(count)
    MeanConditioning(CPU, mean).apply(conditioned, wanted)
    np.testing.assert_allclose(
        np.einsum("fk,frk->r", mean.weights, conditioned[:, :, mean.nodes]), wanted, atol=1e-5
    )
    before, after = (np.cov(values.swapaxes(1, 2).reshape(-1, count)) for values in (fields, conditioned))
    np.testing.assert_allclose(after, before, atol=0.025)
