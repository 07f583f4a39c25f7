"""Response spectra: the peak response of damped oscillators to a record a(t).

    q̈ + 2ζω q̇ + ω² q = −a,    pseudo-spectral acceleration = ω² max|q|,    ω = 2π / period

Each step is exact for ground motion that is linear between samples (Nigam & Jennings 1969).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.record import GRAVITY_CM_S2, Record
from regional_hazard.records.batches import SPECTRA, Runner, SampledRecord

SAMPLES_PER_PERIOD = 40
"""Steps are halved until a period has this many, so that a peak between two is missed by 0.3 % at most."""
MOST_HALVINGS = 5
"""Stiffer oscillators follow the ground, whose peaks fall on its samples."""
MIN_PERIOD_S, MAX_PERIOD_S = 1e-4, 1000.0


class Spectra(NamedTuple):
    """Each [records, periods]."""

    pseudo_acceleration_g: np.ndarray
    relative_velocity_cmps: np.ndarray
    absolute_acceleration_g: np.ndarray


def response_spectra(
    records: Sequence[Record], periods_s: np.ndarray, damping_ratio: float, runner: Runner
) -> Spectra:
    """Peaks over the length of each record. Period 0 gives the peak ground acceleration."""
    wrong = ~((periods_s == 0) | ((periods_s >= MIN_PERIOD_S) & (periods_s <= MAX_PERIOD_S)))
    if wrong.any():
        raise InputError(
            f"a period must be 0, or from {MIN_PERIOD_S:g} to {MAX_PERIOD_S:g} s, not {periods_s[wrong][0]:g}"
        )
    if not 0 <= damping_ratio < 1:
        raise InputError(
            f"the damping ratio is a fraction from 0 to below 1, such as 0.05, not {damping_ratio:g}"
        )
    peaks = np.zeros((3, len(records), periods_s.size))
    peaks[::2] = np.array([record.pga_g for record in records])[:, None]
    steps_s = np.array([record.dt_s for record in records])
    flexible = np.flatnonzero(periods_s)
    for dt_s in np.unique(steps_s):
        rows = np.flatnonzero(steps_s == dt_s)
        halvings = np.ceil(np.log2(SAMPLES_PER_PERIOD * dt_s / periods_s[flexible])).clip(0, MOST_HALVINGS)
        for count in np.unique(halvings):
            columns, substeps = flexible[halvings == count], 2 ** int(count)
            table = oscillator_parameters(2 * np.pi * dt_s / substeps / periods_s[columns], damping_ratio)
            found = runner.run(
                SPECTRA, [SampledRecord(records[row], substeps) for row in rows.tolist()], list(table)
            )
            peaks[:, rows[:, None], columns] = found[:, 0]
    return Spectra(peaks[0], peaks[1] * GRAVITY_CM_S2 * periods_s / (2 * np.pi), peaks[2])


def oscillator_parameters(omega_dt: np.ndarray, damping_ratio: float) -> np.ndarray:
    """The rows that kernels/sliding/oscillator.h takes."""
    zeta, root = damping_ratio, np.sqrt(1 - damping_ratio**2)
    # Free vibration over one step multiplies the state by 1 + [[a, b], [-b, d]].
    growth = np.expm1(omega_dt * complex(-zeta, root))
    b = growth.imag / root
    a, d = growth.real + zeta * b, growth.real - zeta * b
    ramp = [(b - 2 * zeta * a) / omega_dt - 1, (d + 2 * zeta * b) / omega_dt]
    return np.array([a, b, ramp[0], -b, d, ramp[1], np.full_like(b, 2 * zeta)])
