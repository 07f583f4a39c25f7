"""A hundred million cells against gdaldem's slope, and the Kashmir DEM against its limit of memory.

python -m benchmarks.large_grid [CELLS_ON_A_SIDE]
"""

import shutil
import sys

from benchmarks import runs
from benchmarks.rows import Row, print_rows

_REALIZATIONS = 10_000


def rows(side: int = 10_000) -> list[Row]:
    return [*_large_grid(side), _kashmir()]


def _large_grid(side: int) -> list[Row]:
    side_m = side * runs.CELL_M
    with runs.scratch() as folder:
        dem = runs.write_terrain(folder / "dem.tif", side)
        # Through the middle, where it costs the most.
        fault = runs.fault(side_m / 2 + 20_000, side_m / 2 - 25_000, side_m / 2 - 20_000, side_m / 2 + 25_000)
        ours = runs.run_job(runs.write_job(folder / "job.toml", dem, fault, _REALIZATIONS))
        slopes = [
            runs.measure("gdaldem", "slope", "-q", dem, folder / f"slope{n}.tif")
            for n in range(3 if shutil.which("gdaldem") else 0)
        ]
    work = (
        f"{side**2:,} cells ({runs.terrain_name()}, mirrored), RS08, 3 maps, {_REALIZATIONS:,} realizations"
    )
    peer = min(slopes, key=lambda cost: cost.seconds, default=None)
    ratio = ours.seconds / peer.seconds if peer else None
    return [
        Row(
            f"{work}: time",
            "gdaldem slope",
            ratio,
            30,
            f"{ours} against {peer or 'no gdaldem'}",
            at_most=True,
        ),
        Row(f"{work}: memory", "4 GB", ours.peak_bytes / 4e9, 1, str(ours), at_most=True),
    ]


def _kashmir() -> Row:
    work = f"the Kashmir DEM's 815,262 cells, RS08, curves, {_REALIZATIONS:,} realizations: memory"
    if not runs.KASHMIR_DEM.exists():
        return Row(work, "2 GB", None, 1, "the DEM is absent", at_most=True)
    with runs.scratch() as folder:
        fault = runs.fault(45_000, -35_000, 5_000, 22_000)
        cost = runs.run_job(runs.write_job(folder / "job.toml", runs.KASHMIR_DEM, fault, _REALIZATIONS, True))
    return Row(work, "2 GB", cost.peak_bytes / 2e9, 1, str(cost), at_most=True)


if __name__ == "__main__":
    print_rows(rows(*map(int, sys.argv[1:])))
