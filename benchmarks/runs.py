"""Jobs on real terrain of any size, and whole commands timed in processes of their own."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

ROOT = Path(__file__).resolve().parents[1]
KASHMIR_DEM = ROOT.parent / "shared/data/regions/kashmir_2005/dem.tif"
CELL_M = 10
CRS = "EPSG:32643"
WEST, SOUTH = 340_000, 3_815_000

_JOB = """
seed = 1
grid = {{ dem = '{dem}' }}
ground_motion = {{ PGA = {{ BA08 = 1.0 }}, Ia = {{ TBA03 = 1.0 }} }}
displacement = {{ models = ["RS08"] }}
sampling = {{ realizations = {realizations} }}
outputs = {{ return_periods_yr = [100, 475, 2475], cell_curves = {cell_curves} }}

[slopes]
cohesion_kpa = 25
friction_deg = 33
unit_weight_kn_m3 = 22
thickness_m = 2.4
saturation = 0
vs30_m_s = 600
"""
_FAULT = """
[[sources]]
type = "fault"
crs = "{crs}"
trace = {trace}
dip_deg = 45
rake_deg = 90
upper_depth_km = 0
lower_depth_km = 15
recurrence = {{ type = "gutenberg_richter", a = {a}, b = 1.0, min_magnitude = 5.0, max_magnitude = 7.5 }}
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """Of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.peak_bytes / 1e9:.2f} GB"


@contextmanager
def scratch() -> Iterator[Path]:
    """On disk, where /tmp may be memory."""
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=ROOT / "build") as folder:
        yield Path(folder)


# A child's peak starts at its parent's size, so a bare interpreter stands in between.
_MEASURE = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


def measure(*command: object) -> Cost:
    os.sync()  # what earlier commands wrote is not this one's cost
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-Sc", _MEASURE, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    cpu_seconds, peak_bytes = done.stdout.split()
    return Cost(time.perf_counter() - started, float(cpu_seconds), int(peak_bytes))


def run_job(job: Path, *options: object, python: Path | str = sys.executable) -> Cost:
    """From the start of Python to the finished report, on the CPU."""
    with tempfile.TemporaryDirectory(dir=job.parent) as out:
        command = ["run", job, "--out", out, "--backend", "cpu", "--quiet", *options]
        return measure(python, "-P", "-m", "regional_hazard", *command)  # -P: not the checkout's, but its own


def fault(west_m: float, south_m: float, east_m: float, north_m: float, a: float = 4.0) -> str:
    """A hypothetical thrust, placed from the grid's south-west corner."""
    trace = [[WEST + west_m, SOUTH + south_m], [WEST + east_m, SOUTH + north_m]]
    return _FAULT.format(crs=CRS, trace=trace, a=a)


def write_job(path: Path, dem: Path, sources: str, realizations: int, cell_curves: bool = False) -> Path:
    head = _JOB.format(dem=dem, realizations=realizations, cell_curves=str(cell_curves).lower())
    path.write_text(head + sources, encoding="utf-8")
    return path


def terrain_name() -> str:
    return "Kashmir" if KASHMIR_DEM.exists() else "Jacksboro"


def write_terrain(path: Path, side: int) -> Path:
    """A square of real terrain, resampled to 10 m and mirrored about its edges as often as it takes."""
    from scipy.ndimage import zoom

    heights_m, cell_m = _real_terrain()
    patch = zoom(heights_m, [size / CELL_M for size in cell_m], order=3, mode="mirror")
    rows, cols = (np.pad(np.arange(size), (0, side), "reflect")[:side] for size in patch.shape)
    transform = Affine(CELL_M, 0, WEST, 0, -CELL_M, SOUTH + side * CELL_M)
    with rasterio.open(path, "w", "GTiff", side, side, 1, CRS, transform, "float32", tiled=True) as file:
        for top in range(0, side, 1024):
            strip = patch[rows[top : top + 1024]][:, cols]
            file.write(strip, 1, window=((top, top + len(strip)), (0, side)))
    return path


def _real_terrain() -> tuple[np.ndarray, tuple[float, float]]:
    """Heights, and the size of their cells down and across."""
    if KASHMIR_DEM.exists():
        with rasterio.open(KASHMIR_DEM) as file:
            heights_m = file.read(1, masked=True)
            return heights_m.filled(heights_m.mean()), file.res[::-1]
    from matplotlib.cbook import get_sample_data

    with np.load(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as sample:
        degree_m, latitude = 111_000, math.radians(sample["ymin"])
        cell_m = sample["dy"] * degree_m, sample["dx"] * degree_m * math.cos(latitude)
        return sample["elevation"].astype(np.float32), cell_m
