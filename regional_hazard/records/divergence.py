"""Keeps the coupled scheme from diverging.

Friction and damping cannot dissipate more energy than the ground puts in. At each stop the scheme breaks
that balance a little, and a stiff, lightly damped mass feeds on the error. Such analyses are repeated at
smaller steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.records.batches import COUPLED, MAX_STEPS, Runner, SampledRecord

LIGHT_DAMPING = 0.125
LIGHT_IMBALANCE = 1.1
"""The most by which energy out may differ from energy in, as a factor, below `LIGHT_DAMPING`."""
HEAVY_IMBALANCE = 2.0
"""The same above it. There the error does not grow, and SLAMMER's published results reach 1.8."""
LIGHT_FEWEST_STEPS, HEAVY_FEWEST_STEPS = 15, 1.5
"""With fewer steps in a period, the scheme is erratic even where its energy happens to balance."""
STEPS_PER_PERIOD = 80
"""The least that a repeated analysis gets."""

_SLIP, _WORK, _ENERGY = 0, 2, 3


def is_unbalanced(results: np.ndarray, factor: float | np.ndarray) -> np.ndarray:
    work, energy = results[_WORK], results[_ENERGY]
    with np.errstate(over="ignore", invalid="ignore"):
        balanced = (energy <= factor * work) & (work <= factor * energy) & np.isfinite(work + results[_SLIP])
    return ~balanced & (results[_SLIP] != 0)


def subdivide_diverged(
    motions: Sequence[SampledRecord],
    parameters: Sequence[np.ndarray],
    results: np.ndarray,
    run_out_s: float,
    runner: Runner,
) -> np.ndarray:
    """Replaces diverged results in place. Gives the parts [2, records, slopes] of each step."""
    ky, omega_dt, damping = (np.broadcast_to(p, results.shape[2:]) for p in parameters)
    light = damping < LIGHT_DAMPING
    diverged = is_unbalanced(results, np.where(light, LIGHT_IMBALANCE, HEAVY_IMBALANCE))
    diverged |= omega_dt * np.where(light, LIGHT_FEWEST_STEPS, HEAVY_FEWEST_STEPS) > 2.0001 * np.pi
    parts = np.ones(diverged.shape, np.int32)
    serial = Runner(runner.backend, 1)

    def repair(row: int) -> None:
        motion, left = motions[row], diverged[:, row]
        wanted = np.maximum(2, STEPS_PER_PERIOD * omega_dt[row] / (2 * np.pi))
        count = 1
        while left.any():
            count *= 2
            if motion.steps * count > MAX_STEPS:
                raise InputError(
                    f"{motion.record.name}: the coupled analysis diverges at every step that can be "
                    "afforded for a "
                    f"period of {2 * np.pi * motion.dt_s / omega_dt[row][left.any(axis=0)][0]:.3g} s; "
                    "use the rigid method"
                )
            columns = np.flatnonzero(left.any(axis=0) & (wanted <= count))
            if not columns.size:
                continue
            finer = [replace(motion, substeps=motion.substeps * count)]
            chosen = [ky[row, columns], omega_dt[row, columns] / count, damping[row, columns]]
            found = serial.run(COUPLED, finer, chosen, run_out_s)[:, :, 0]
            polarities, places = np.nonzero(left[:, columns] & ~is_unbalanced(found, LIGHT_IMBALANCE))
            results[:, polarities, row, columns[places]] = found[:, polarities, places]
            parts[polarities, row, columns[places]] = count
            left[polarities, columns[places]] = False

    runner.each(repair, np.flatnonzero(diverged.any(axis=(0, 2))).tolist())
    return parts
