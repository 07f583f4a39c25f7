"""Vertical shear waves in a uniform soil layer on elastic rock, in all its modes.

With the layer's thickness H, its complex wavenumber k = ω / (Vs √(1 + 2iζ)) and its impedance α relative to the
rock,

    surface / outcrop = 1 / (cos kH + i α sin kH)
    equivalent / surface = sin kH / kH

The equivalent acceleration is the layer's mean: the shear stress at its base over the vertical stress there
(Ausilio et al. 2007, Eq. 3).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.masses import base_damping
from regional_hazard.records.slopes import Slopes

_RING_DOWN = np.log(1000)
"""A record is padded until free vibration has decayed by this logarithm, or it would wrap around."""
_MAX_PADDING_S = 300.0
_LONG_WAVE = 0.003
"""Below this kH, sin kH / kH is 1 within the rounding of float32."""
_NO_SLIDING_G = 1e6


class Peaks(NamedTuple):
    surface_g: np.ndarray
    equivalent_g: np.ndarray
    """Shear stress at the layer's base over the vertical stress there: Eq. 3 of Ausilio et al. (2007)."""


def linear_peaks(
    record: Record, period_s: np.ndarray, damping_ratio: np.ndarray, impedance_ratio: np.ndarray
) -> Peaks:
    """For each layer, with the record as the motion of outcropping rock. An impedance ratio of 0 is rigid rock."""
    from scipy import fft

    decay_per_s = (
        2 * np.pi * damping_ratio + 4 * np.minimum(impedance_ratio, 1 / (impedance_ratio + 1e-9))
    ) / period_s
    padding_s = min(np.max(period_s + _RING_DOWN / decay_per_s), _MAX_PADDING_S)
    size = fft.next_fast_len(record.npts + int(padding_s / record.dt_s), real=True)
    outcrop = fft.rfft(record.acceleration_g.astype(np.float32), size)
    omega = (2 * np.pi * fft.rfftfreq(size, record.dt_s)).astype(np.float32)
    peaks = np.empty((2, len(period_s)))
    for layer, (period, damping, impedance) in enumerate(
        zip(period_s, damping_ratio, impedance_ratio, strict=True)
    ):
        velocity_factor = complex(np.sqrt(1 + 2j * damping))
        # i k H. The transfer functions are 1 / (cos kH + i α sin kH), and that times sin kH / kH; written
        # with a decaying exponential, they cannot overflow.
        phase = omega * (0.25j * float(period) / velocity_factor)
        angle = phase.imag.copy()  # NumPy's real functions are vectorised, and its complex exp is not
        crossing = np.exp(-phase.real) * (np.cos(angle) - 1j * np.sin(angle))
        echo, alpha = crossing * crossing, float(impedance) * velocity_factor
        upward = outcrop / (1 + alpha + (1 - alpha) * echo)
        mean = np.divide(1 - echo, phase, out=2 * crossing, where=angle > _LONG_WAVE)
        peaks[:, layer] = np.abs(fft.irfft([2 * crossing * upward, mean * upward], size)).max(axis=1)
    return Peaks(*peaks)


def equivalent_linear_peaks(
    records: Sequence[Record],
    height_m: np.ndarray,
    vs_mps: np.ndarray,
    vs_base_mps: float,
    reference_strain_percent: float,
    runner: Runner,
) -> Peaks:
    """[records, layers], at the stiffness and damping that a decoupled analysis finds for each."""
    layers = Slopes(
        ky_g=_NO_SLIDING_G,
        height_m=height_m,
        vs_slope_mps=vs_mps,
        vs_base_mps=vs_base_mps,
        reference_strain_percent=reference_strain_percent,
    )
    masses = slide(records, layers, "decoupled", runner=runner).masses
    assert masses is not None
    # Here waves leave through the base, so the damping that imitated them is taken off again.
    soil_damping = masses.damping_ratio - base_damping(masses.vs_mps, np.asarray(vs_base_mps))
    rows = zip(records, masses.period_s, soil_damping, masses.vs_mps / vs_base_mps, strict=True)
    return Peaks(*np.stack([linear_peaks(*row) for row in rows], axis=1))
