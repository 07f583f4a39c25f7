"""How time and memory follow the cells, the realizations, the cores and the faults.

python -m benchmarks.scaling [SHARE_OF_THE_FULL_SIZE]
"""

import math
import sys
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.rows import Row, print_rows

_FAULT = runs.fault(30_000, -15_000, -10_000, 35_000)
_FAULTS = 300
# What the peak of one and the same job varies by, from run to run.
_SAME_MEMORY = 1.05


def rows(size: float = 1.0) -> list[Row]:
    with runs.scratch() as folder:
        side, realizations = round(2000 * math.sqrt(size)), round(10_000 * size)
        dem = runs.write_terrain(folder / "dem.tif", side)
        job = runs.write_job(folder / "job.toml", dem, _FAULT, realizations)
        base = runs.run_job(job, "--threads", 1)
        return [
            _more_cells(folder, side, realizations, base),
            *_more_realizations(folder, dem, realizations, base),
            *_more_cores(folder, dem, 20 * realizations),
            _more_faults(folder, dem, side, realizations, base),
        ]


def _more_cells(folder: Path, side: int, realizations: int, base: runs.Cost) -> Row:
    dem = runs.write_terrain(folder / "large.tif", math.ceil(side * math.sqrt(10)))
    cost = runs.run_job(runs.write_job(folder / "cells.toml", dem, _FAULT, realizations), "--threads", 1)
    ratio, detail = cost.seconds / base.seconds, f"{cost} against {base}"
    return Row("ten times the cells: time", f"{side**2:,} cells", ratio, 11, detail, at_most=True)


def _more_realizations(folder: Path, dem: Path, realizations: int, base: runs.Cost) -> list[Row]:
    cost = runs.run_job(runs.write_job(folder / "more.toml", dem, _FAULT, 10 * realizations), "--threads", 1)
    work, peer, detail = "ten times the realizations", f"{realizations:,}", f"{cost} against {base}"
    return [
        Row(f"{work}: time", peer, cost.seconds / base.seconds, 11, detail, at_most=True),
        Row(f"{work}: memory", peer, cost.peak_bytes / base.peak_bytes, _SAME_MEMORY, detail, at_most=True),
    ]


def _more_cores(folder: Path, dem: Path, realizations: int) -> list[Row]:
    job, found = runs.write_job(folder / "long.toml", dem, _FAULT, realizations), []
    for what, options, target in (
        ("thread", ["--threads"], 1.8),
        ("worker", ["--threads", 1, "--workers"], 1.7),
    ):
        one, two = (runs.run_job(job, *options, count) for count in (1, 2))
        work = f"two {what}s, {realizations:,} realizations: speed"
        found.append(Row(work, f"one {what}", one.seconds / two.seconds, target, f"{two} against {one}"))
    return found


def _more_faults(folder: Path, dem: Path, side: int, realizations: int, base: runs.Cost) -> Row:
    """Faults of 20 to 80 km, at random within 200 km of the grid's centre."""
    random, sources = np.random.default_rng(0), ""
    for _ in range(_FAULTS):
        centre = side * runs.CELL_M / 2 + random.uniform(-200_000, 200_000, 2)
        angle = random.uniform(0, 2 * math.pi)
        half = random.uniform(10_000, 40_000) * np.array([math.cos(angle), math.sin(angle)])
        sources += runs.fault(*(centre - half).round().tolist(), *(centre + half).round().tolist(), a=3.0)
    cost = runs.run_job(runs.write_job(folder / "faults.toml", dem, sources, realizations), "--threads", 1)
    work = f"{_FAULTS} faults about {side**2:,} cells: time"
    return Row(work, "one fault", cost.seconds / base.seconds, None, f"{cost} against {base}", at_most=True)


if __name__ == "__main__":
    print_rows(rows(*map(float, sys.argv[1:])))
