"""Each stage's share of a simulation, beside its floor: python -m benchmarks.stages"""

import json
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from scipy import fft

from benchmarks.peers import run_script
from benchmarks.simulation import OURS, amplitude, sampled_job
from regional_hazard.backends import CpuBackend

_SIDE, _COUNT = 100, 4096


def _nanoseconds(work, items: int) -> float:
    return 1e9 * min(timeit.repeat(work, number=20, repeat=20)) / 20 / items


def _deviate_ns() -> float:
    """Philox and the normal transform alone, inside the cache."""
    backend, numbers = CpuBackend(), np.arange(1024, dtype=np.uint32)
    normals = np.empty((64, len(numbers)), np.float32)
    arguments = {
        "seed": 1,
        "stream": 0,
        "first": 0,
        "step": 1,
        "groups": len(normals) // 4,
        "cells": len(numbers),
        "cell_numbers": numbers,
        "normals": normals,
    }
    return _nanoseconds(lambda: backend.launch("simulation.scatter", normals.size, **arguments), normals.size)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        job = sampled_job(Path(folder), _SIDE, _COUNT)
        stages = run_script(sys.executable, OURS, json.dumps(job), "cpu", 3)["stage_seconds"]
    # One complex transform of the torus gives both fields.
    torus, deviate_ns = np.zeros(amplitude(_SIDE).shape, np.complex64), _deviate_ns()
    deviates = 2 * torus.size / _SIDE**2
    transform_ns = _nanoseconds(lambda: fft.fft2(torus, overwrite_x=True), _SIDE**2)
    floors = {
        "fields": f"{deviates * deviate_ns:.1f} for its {deviates:.1f} normal deviates; "
        f"SciPy's FFT alone takes {transform_ns:.1f} more",
        "scatter": f"{deviate_ns:.1f} for one deviate",
    }
    print("| stage | ns a site | share | floor, ns a site |\n|---|---|---|---|")
    for stage, seconds in sorted(stages.items(), key=lambda item: -item[1]):
        share, each_ns = seconds / sum(stages.values()), 1e9 * seconds / _COUNT / _SIDE**2
        print(f"| {stage} | {each_ns:.1f} | {100 * share:.0f} % | {floors.get(stage, '')} |")


if __name__ == "__main__":
    main()
