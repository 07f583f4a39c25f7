"""Every sliding kernel, on records of unequal length, with and without run-out and history."""

import numpy as np

from regional_hazard.doctor.examples import Example
from regional_hazard.records import batches
from regional_hazard.records.spectra import oscillator_parameters

_LENGTHS = (203, 2, 97)
_SLOPES = 37


def examples() -> list[Example]:
    starts = np.cumsum([0, *_LENGTHS], dtype=np.int64)
    steps = np.concatenate([np.arange(length) for length in _LENGTHS])
    horizontal = (0.5 * np.sin(0.13 * steps + 0.4) + 0.2 * np.sin(0.31 * steps)) * (abs(steps - 80) > 20)
    vertical = 0.9 * np.cos(0.17 * steps)
    share = np.linspace(0, 1, len(_LENGTHS) * _SLOPES).reshape(len(_LENGTHS), _SLOPES)
    ky, omega_dt, damping = 0.8 - 0.7 * share[:, ::-1] - 0.05 * share, 0.1 + 0.2 * share, 0.25 - 0.1 * share
    dip = 0.3 * share
    tables = {
        batches.RIGID: [ky],
        batches.DECOUPLED: [ky, omega_dt, damping],
        batches.COUPLED: [ky, omega_dt, damping],
        batches.EXTENDED: [np.sin(dip), np.cos(dip), 0.4 + 0.3 * share, 0.35 + 0.2 * share, 1.5 - share],
        batches.STUCK_RESPONSE: [omega_dt, damping],
        batches.SPECTRA: list(oscillator_parameters(omega_dt, 0.05)),
    }
    found = []
    for kernel, table in tables.items():
        blocks = (kernel.polarities, len(_LENGTHS), _SLOPES)
        for run_out, traced in ((0, 0), (500, 0), (0, 41)) if kernel.polarities == 2 else ((0, 0),):
            arguments = {
                "records": len(_LENGTHS),
                "slopes": _SLOPES,
                "starts": starts,
                "horizontal": horizontal.astype(np.float32),
                "vertical": vertical.astype(np.float32),
                "run_out": np.full(len(_LENGTHS), run_out, np.int64),
                "parameters": np.array(table, np.float32),
                "results": np.zeros((kernel.results, *blocks), np.float32),
                "traced": traced,
                "history": np.zeros((max(traced, 1), 2, *blocks), np.float32),
            }
            found.append(Example(kernel.name, int(np.prod(blocks)), arguments, rtol=2e-4, atol=2e-4))
    return found
