"""The stiffness and damping of a linear or equivalent-linear mass, as USGS SLAMMER finds them.

A layer of thickness H has the period 4H / Vs. An equivalent-linear one softens with the strain γ that the record
causes:

    γ = 0.65 · 1.57 max|q| / H,    G / Gmax = 1 / (1 + γ / γ_ref),    Vs = Vs₀ √(G / Gmax)

q is the displacement of its first mode without sliding. The response and the properties are found in turn, until
neither G nor the damping changes by over 5 %.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from regional_hazard.errors import log
from regional_hazard.formats.accelerograms.record import GRAVITY_CM_S2
from regional_hazard.records.batches import STUCK_RESPONSE, Runner, SampledRecord
from regional_hazard.records.slopes import DEFAULT_DAMPING_RATIO, refuse

MAX_PASSES = 100
_CONVERGED_WITHIN = 0.05
_EFFECTIVE_STRAIN_RATIO = 0.65
_BASE_STRAIN_FACTOR = 1.57


class Masses(NamedTuple):
    """Arrays that broadcast to [records, ...]."""

    period_s: np.ndarray
    vs_mps: np.ndarray
    damping_ratio: np.ndarray
    """With that of the base."""
    kmax_g: np.ndarray


def base_damping(vs_mps: np.ndarray, vs_base_mps: np.ndarray) -> np.ndarray:
    """The extra damping that imitates a compliant base (Lee 2004)."""
    return np.minimum(0.20, 0.55016 * (vs_base_mps / vs_mps) ** -0.9904)


def soil_damping(strain_ratio: np.ndarray) -> np.ndarray:
    """Reduced Masing damping, plus 1 %, of a hyperbolic soil at this multiple of its reference strain."""
    x = np.maximum(strain_ratio, 1e-4)
    masing = (4 * (1 + x) * (x - np.log1p(x)) / x**2 - 2) / np.pi
    masing = np.where(strain_ratio < 1e-4, 2 * strain_ratio / (3 * np.pi), masing)
    return 0.01 + 0.62 * (1 + strain_ratio) ** -0.1 * masing


def shaken_masses(
    motions: Sequence[SampledRecord], given: Mapping[str, np.ndarray], runner: Runner
) -> Masses:
    """Properties from the response without sliding, which depends on neither ky nor polarity.

    Every array in `given` has the same number of axes, the first for the records.
    """
    axes = given["scale_factor"].ndim
    scale, vs0 = given["scale_factor"], given.get("vs_slope_mps", np.full((1,) * axes, np.nan))
    period0_s = given["period_s"] if "period_s" in given else 4 * given["height_m"] / vs0
    dt_s = np.array([motion.dt_s for motion in motions]).reshape(-1, *(1,) * (axes - 1))

    def total(material: np.ndarray, vs_mps: np.ndarray) -> np.ndarray:
        return material + base_damping(vs_mps, given["vs_base_mps"]) if "vs_base_mps" in given else material

    def peaks(
        period_s: np.ndarray, damping: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        omega_dt, damping = (a[rows] for a in np.broadcast_arrays(2 * np.pi * dt_s / period_s, damping))
        chosen = [motions[row] for row in np.arange(len(motions))[rows]]
        found = runner.run(STUCK_RESPONSE, chosen, [a.reshape(len(chosen), -1) for a in (omega_dt, damping)])
        return np.where(
            np.isnan(omega_dt + damping), np.nan, found.reshape(2, *omega_dt.shape).astype(np.float64)
        )

    material = given.get("damping_ratio", np.full((1,) * axes, DEFAULT_DAMPING_RATIO))
    damping = total(material, vs0)
    refuse(
        damping < -1e-9, lambda at: f"the damping ratio with that of the base is {at(damping):g}, below zero"
    )
    if "reference_strain_percent" not in given:
        return Masses(period0_s, vs0, damping, scale * peaks(period0_s, damping)[1])

    strain_per_cm = _EFFECTIVE_STRAIN_RATIO * _BASE_STRAIN_FACTOR / (100 * vs0 * period0_s / 4)
    ratio_per_cm = scale * strain_per_cm / (given["reference_strain_percent"] / 100)
    shape = np.broadcast_shapes(dt_s.shape, ratio_per_cm.shape, damping.shape)
    modulus, spring_g, active = np.ones(shape), np.zeros(shape), np.ones(shape, bool)
    for count in range(MAX_PASSES):
        rows = np.flatnonzero(active.reshape(len(motions), -1).any(axis=1))
        if not rows.size:
            break
        period_s = period0_s / np.sqrt(modulus)
        spring_g[rows] = peaks(period_s, total(material, vs0 * np.sqrt(modulus)), rows)[0]
        strain_ratio = ratio_per_cm * spring_g * GRAVITY_CM_S2 * (period_s / (2 * np.pi)) ** 2
        new_modulus, new_material = 1 / (1 + strain_ratio), soil_damping(strain_ratio)
        changed = (np.abs(new_modulus - modulus) > _CONVERGED_WITHIN * modulus) | (
            np.abs(new_material - material) > _CONVERGED_WITHIN * material
        )
        modulus, material = np.where(active, new_modulus, modulus), np.where(active, new_material, material)
        active &= changed | (count == 0)
    if active.any():
        log.warning(
            f"the equivalent-linear properties of {active.sum():,} mass(es) still change by over 5 % "
            f"after {MAX_PASSES} passes; those of the last pass are used"
        )
    period_s, vs_mps = period0_s / np.sqrt(modulus), vs0 * np.sqrt(modulus)
    damping = total(material, vs_mps)
    return Masses(period_s, vs_mps, damping, scale * peaks(period_s, damping)[1])
