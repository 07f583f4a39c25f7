"""Intensity measures of accelerograms: the 19 of Tran et al. (2026), durations, mean period and response spectra.

Those that displacement models take are the peaks, and

    Arias intensity = π / (2g) ∫ a² dt
    D595 = the time from 5 to 95 % of that integral
    mean period = Σ (C² / f) / Σ C²      over the Fourier amplitudes C from 0.25 to 20 Hz

docs/records.md defines the rest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.record import GRAVITY_CM_S2, Record
from regional_hazard.records.batches import Runner
from regional_hazard.records.reading import RecordsLike, as_records, record_coordinates
from regional_hazard.records.spectra import response_spectra

if TYPE_CHECKING:
    import xarray

BRACKET_G = 0.05
MEAN_PERIOD_BAND_HZ = (0.25, 20.0)
FOURIER_SECONDS = 20.0
"""Shorter records are padded to this, for the frequency step of 0.05 Hz that the mean period asks for."""
_GRAVITY_M_S2 = GRAVITY_CM_S2 / 100
_INTENSITY_PERIODS_S = np.arange(10, 251) / 100


class RecordMeasure(NamedTuple):
    title: str
    units: str
    power: float
    """Scaling a record by c multiplies the measure by c to this power; 0 also where no such law holds."""


MEASURES = {
    "pga_g": RecordMeasure("peak ground acceleration", "g", 1),
    "pgv_cmps": RecordMeasure("peak ground velocity", "cm/s", 1),
    "pgd_cm": RecordMeasure("peak ground displacement", "cm", 1),
    "pgv_over_pga_s": RecordMeasure("PGV / PGA", "s", 0),
    "rms_acceleration_g": RecordMeasure("root-mean-square acceleration", "g", 1),
    "rms_velocity_cmps": RecordMeasure("root-mean-square velocity", "cm/s", 1),
    "rms_displacement_cm": RecordMeasure("root-mean-square displacement", "cm", 1),
    "arias_mps": RecordMeasure("Arias intensity", "m/s", 2),
    "characteristic_intensity_g1.5_s0.5": RecordMeasure("characteristic intensity", "g^1.5 s^0.5", 1.5),
    "sed_cm2ps": RecordMeasure("specific energy density", "cm2/s", 2),
    "cav_mps": RecordMeasure("cumulative absolute velocity", "m/s", 1),
    "cad_cm": RecordMeasure("cumulative absolute displacement", "cm", 1),
    "sma_g": RecordMeasure("sustained maximum acceleration", "g", 1),
    "smv_cmps": RecordMeasure("sustained maximum velocity", "cm/s", 1),
    "dominant_frequency_hz": RecordMeasure("dominant frequency", "Hz", 0),
    "asi_gs": RecordMeasure("acceleration spectrum intensity", "g s", 1),
    "vsi_cm": RecordMeasure("velocity spectrum intensity", "cm", 1),
    "housner_cm": RecordMeasure("Housner intensity", "cm", 1),
    "epa_g": RecordMeasure("effective peak acceleration", "g", 1),
    "d595_s": RecordMeasure("significant duration, 5 to 95 %", "s", 0),
    "bracketed_duration_s": RecordMeasure("bracketed duration above 0.05 g", "s", 0),
    "mean_period_s": RecordMeasure("mean period", "s", 0),
}
"""The first 19 are those of Tran et al. (2026), in their order."""
_SPECTRAL = ("asi_gs", "vsi_cm", "housner_cm", "epa_g")


def measures(
    records: RecordsLike,
    dt_s: float | Sequence[float] | None = None,
    *,
    periods_s: Sequence[float] | np.ndarray = (),
    damping_ratio: float = 0.05,
    backend: Backend | str = "auto",
    threads: int | None = None,
) -> xarray.Dataset:
    """The intensity measures of accelerograms. docs/records.md defines each.

    Args:
        records: A Record, the name of a file or folder, an array of accelerations in g, or a sequence of those.
        dt_s: The time step in s of arrays, and of files that state none: one for all, or one for each. By default
            each file must give its own.
        periods_s: Periods in s at which to give the pseudo-spectral acceleration. None by default.
        damping_ratio: That of the spectrum, as a fraction; by default 0.05. The spectrum intensities are always at
            5 %.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        threads: How many CPU threads to use. The default is one for each core.

    Returns:
        A variable for each measure, with its unit in its name, such as `pga_g` and `arias_mps`; and `psa_g` along
        `period_s`. There is a dimension `record` unless one record was given by itself.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> sine_g = 0.3 * np.sin(2 * np.pi * np.arange(400) * 0.01)  # 1 Hz for 4 s
        >>> found = rh.measures(sine_g, dt_s=0.01, periods_s=[0.2, 1])
        >>> print(f"{found.pga_g:.2f} g, {found.arias_mps:.2f} m/s")
        0.30 g, 2.77 m/s
    """
    import xarray

    suite, lone = as_records(records, dt_s)
    runner = Runner(backend, threads)
    result = xarray.Dataset(coords=record_coordinates(suite))
    result["npts"] = "record", [record.npts for record in suite]
    result["dt_s"] = "record", [record.dt_s for record in suite], {"units": "s"}
    for name, values in measure_records(suite, runner).items():
        result[name] = "record", values, {"long_name": MEASURES[name].title, "units": MEASURES[name].units}
    if np.size(periods_s):
        periods = as_periods(periods_s)
        spectra = response_spectra(suite, periods, damping_ratio, runner)
        result.coords["period_s"] = "period_s", periods, {"units": "s"}
        about = {"long_name": "pseudo-spectral acceleration", "units": "g", "damping_ratio": damping_ratio}
        result["psa_g"] = ("record", "period_s"), spectra.pseudo_acceleration_g, about
    return result.isel(record=0) if lone else result


def as_periods(periods_s: Any) -> np.ndarray:
    try:
        periods = np.asarray(periods_s, np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError("periods_s must be numbers") from None
    return np.array(list(dict.fromkeys(periods.tolist())))


def measure_records(
    records: Sequence[Record], runner: Runner, names: Sequence[str] = tuple(MEASURES)
) -> dict[str, np.ndarray]:
    """The named measures, each [records]."""
    rows = [_history_measures(record) | _fourier_measures(record) for record in records]
    found = {name: np.array([row[name] for row in rows]) for name in names if name not in _SPECTRAL}
    if any(name in _SPECTRAL for name in names):
        found |= _spectrum_intensities(records, runner)
    return {name: found[name] for name in names}


def _history_measures(record: Record) -> dict[str, float]:
    acceleration, dt_s = record.acceleration_g, record.dt_s
    duration_s = (record.npts - 1) * dt_s
    # Running sums, as in USGS SLAMMER. This one gives the velocity half a step on, and for band-limited
    # motion errs in amplitude half as much as the trapezoid rule does.
    velocity = np.cumsum(acceleration) * (dt_s * GRAVITY_CM_S2)
    displacement = np.cumsum(velocity) * dt_s
    husid = np.cumsum(acceleration**2) * dt_s
    energy = np.trapezoid(velocity**2, dx=dt_s)
    pga_g, pgv_cmps, rms_g = record.pga_g, np.abs(velocity).max(), math.sqrt(husid[-1] / duration_s)
    strong = np.flatnonzero(np.abs(acceleration) >= BRACKET_G)
    start, end = np.searchsorted(husid, [0.05 * husid[-1], 0.95 * husid[-1]]) * dt_s
    return {
        "pga_g": pga_g,
        "pgv_cmps": pgv_cmps,
        "pgd_cm": np.abs(displacement).max(),
        "pgv_over_pga_s": pgv_cmps / (pga_g * GRAVITY_CM_S2) if pga_g else math.nan,
        "rms_acceleration_g": rms_g,
        "rms_velocity_cmps": math.sqrt(energy / duration_s),
        "rms_displacement_cm": math.sqrt(np.trapezoid(displacement**2, dx=dt_s) / duration_s),
        "arias_mps": np.pi / 2 * _GRAVITY_M_S2 * husid[-1],
        "characteristic_intensity_g1.5_s0.5": rms_g**1.5 * math.sqrt(duration_s),
        "sed_cm2ps": energy,
        "cav_mps": _GRAVITY_M_S2 * np.trapezoid(np.abs(acceleration), dx=dt_s),
        "cad_cm": np.trapezoid(np.abs(velocity), dx=dt_s),
        "sma_g": _sustained_maximum(acceleration),
        "smv_cmps": _sustained_maximum(velocity),
        "d595_s": end - start if pga_g else math.nan,
        "bracketed_duration_s": (strong[-1] - strong[0]) * dt_s if strong.size else 0.0,
    }


def _sustained_maximum(values: np.ndarray) -> float:
    """The third highest peak, with one peak between each two zero crossings (after Nuttli 1979).

    The third highest sample, as Tran et al. word it, is nearly always a neighbour of the highest.
    """
    values = values[values != 0]
    crossings = np.flatnonzero(np.diff(np.signbit(values))) + 1
    if crossings.size < 2:
        return math.nan
    return float(np.partition(np.maximum.reduceat(np.abs(values), np.append(0, crossings)), -3)[-3])


def _fourier_measures(record: Record) -> dict[str, float]:
    """The mean period is that of Rathje et al. (2004)."""
    size = 1 << (max(record.npts, min(math.ceil(FOURIER_SECONDS / record.dt_s), 1 << 22)) - 1).bit_length()
    power = np.abs(np.fft.rfft(record.acceleration_g - record.acceleration_g.mean(), size)[1:]) ** 2
    hertz = np.fft.rfftfreq(size, record.dt_s)[1:]
    band = (hertz >= MEAN_PERIOD_BAND_HZ[0]) & (hertz <= MEAN_PERIOD_BAND_HZ[1])
    total = power[band].sum()
    return {
        "dominant_frequency_hz": hertz[power.argmax()] if power.any() else math.nan,
        "mean_period_s": (power[band] / hertz[band]).sum() / total if total else math.nan,
    }


def _spectrum_intensities(records: Sequence[Record], runner: Runner) -> dict[str, np.ndarray]:
    periods_s = _INTENSITY_PERIODS_S
    spectra = response_spectra(records, periods_s, 0.05, runner)
    short = periods_s <= 0.5
    asi_gs = np.trapezoid(spectra.absolute_acceleration_g[:, short], periods_s[short])
    pseudo_velocity_cmps = spectra.pseudo_acceleration_g * GRAVITY_CM_S2 * periods_s / (2 * np.pi)
    return {
        "asi_gs": asi_gs,
        "vsi_cm": np.trapezoid(spectra.relative_velocity_cmps, periods_s),
        "housner_cm": np.trapezoid(pseudo_velocity_cmps, periods_s),
        "epa_g": asi_gs / np.ptp(periods_s[short]) / 2.5,
    }
