"""The step of a series of times, which must be even."""

from collections.abc import Callable

import numpy as np

from regional_hazard.errors import InputError

STEP_TOLERANCE = 0.01
"""How far a time may lie from its even place, as a share of the step, beyond the rounding of its digits."""


def rises(values: np.ndarray) -> bool:
    return bool(values.size > 1 and values[-1] > values[0] and np.mean(np.diff(values) > 0) >= 0.9)


def even_step(times: np.ndarray, place: Callable[[int], str]) -> float:
    """`place` says where in its file a sample is."""
    if not rises(times):
        raise InputError(f"{place(0)}: the times do not rise")
    steps = np.diff(times)
    step = (times[-1] - times[0]) / steps.size
    unit = next((10.0**-d for d in range(10) if np.allclose(times, times.round(d), rtol=0, atol=1e-11)), 0.0)
    rounding = min(max(unit, 1e-5 * np.abs(times).max()), 0.3 * step)
    if np.abs(times - times[0] - step * np.arange(times.size)).max() > STEP_TOLERANCE * step + rounding:
        usual = np.median(steps)
        worst = int(np.argmax(np.abs(steps - usual)))
        raise InputError(
            f"{place(worst + 1)}: uneven time steps, {steps[worst]:.6g} here against "
            f"{usual:.6g} elsewhere; resample the record at equal steps"
        )
    return float(f"{step:.9g}")
