"""The regional simulation against its peers, on one thread: python -m benchmarks.simulation"""

import csv
import json
import sys
import tempfile
import time
from importlib import resources
from pathlib import Path

import numpy as np
from affine import Affine

from benchmarks import problem
from benchmarks.peers import peer_python, run_script
from benchmarks.rows import Row, print_rows
from regional_hazard.backends import select_backend
from regional_hazard.displacement.catalogue import find_model
from regional_hazard.formats.geotiff import write_cog
from regional_hazard.shaking.embedding import embed
from regional_hazard.shaking.fields import FieldGenerator
from regional_hazard.shaking.lattice import Lattice

SCRIPTS = Path(__file__).parent / "peer_scripts"
OURS = Path(__file__).with_name("timed_trial.py")
CRS, WEST, SOUTH = "EPSG:32611", 485_000, 3_800_000
SOIL_VS30_M_S = 400
FIELDS_PER_CALL = 1000

# With pandas 3, hazardlib fails on a read-only array at 10,000 sites.
OPENQUAKE = [
    *("numpy==2.2.6", "scipy==1.17.1", "pandas==2.2.3", "h5py==3.16.0", "numba==0.61.2", "django==4.2.30"),
    *("django-cors-headers==4.3.1", "psutil", "requests", "pyzmq==26.0.3", "h3==4.5.1", "decorator==5.1.1"),
    *("pillow==12.2.0", "toml==0.10.2", "alpha-shapes==1.1.1", "docutils==0.19", "pyproj==3.7.2"),
    *("geopandas==1.1.4", "fiona==1.10.1"),
]


def base_job(folder: Path, side: int, realizations: int) -> tuple[dict, dict]:
    """A job without its earthquakes, and the fault's plane."""
    size_m, ky_g = 1000 * problem.SIDE_KM / side, problem.critical_accelerations_g(side)
    place = {
        "crs": CRS,
        "transform": Affine(size_m, 0, WEST, 0, -size_m, SOUTH + side * size_m),
        "shape": ky_g.shape,
    }
    write_cog(
        folder / "ky.tif", **place, bands=["ky"], unit="g", dtype=np.float32, read_window=ky_g.__getitem__
    )
    job = {
        "slopes": {"critical_acceleration_g": str(folder / "ky.tif"), "vs30_m_s": problem.VS30_M_S},
        "correlation": {
            "pga_ia": problem.PGA_IA,
            "range_km": {"PGA": problem.RANGE_KM, "Ia": problem.RANGE_KM},
        },
        "sampling": {"realizations": realizations},
        "outputs": {"displacements_cm": problem.DISPLACEMENTS_CM},
    }
    east = WEST - 1000 * problem.FAULT_OFFSET_KM
    trace = [[east, SOUTH], [east, SOUTH + 1000 * problem.SIDE_KM]]
    depths = {"upper_depth_km": 0, "lower_depth_km": problem.FAULT_DEPTH_KM}
    return job, {"crs": CRS, "trace": trace, "dip_deg": 90, "rake_deg": 0, **depths}


def timed(python: Path | str, script: Path, *arguments: object) -> dict:
    started = time.perf_counter()
    return run_script(python, script, *arguments) | {"process_seconds": time.perf_counter() - started}


def agree(ours: float, theirs: float, tolerance: float) -> str:
    if abs(ours / theirs - 1) > tolerance:
        raise AssertionError(f"not the same work: {ours:.4g} against the peer's {theirs:.4g}")
    return f"check value {ours:.3g} against {theirs:.3g}"


def compared(work: str, peer: str, target: float, values: int, theirs: dict, ours: dict, check: str) -> Row:
    """Both ran the same number of site-realizations three times over, and the best time counts."""
    detail = (
        f"{values / ours['seconds'] / 1e6:.1f} against {values / theirs['seconds'] / 1e6:.2f} million "
        f"site-realizations/s; whole processes {ours['process_seconds']:.1f} s and {theirs['process_seconds']:.1f} s; "
        + check
    )
    return Row(work, peer, theirs["seconds"] / ours["seconds"], target, detail)


def on_gpu(work: str, peer: str, job: dict, theirs: dict, values: int) -> Row:
    if select_backend().name != "cuda":
        return Row(f"{work}, on a GPU", peer, None, None)
    more = job | {"sampling": {"realizations": 100 * job["sampling"]["realizations"]}}
    ours = run_script(sys.executable, OURS, json.dumps(more), "cuda", 2)
    detail = f"{100 * values / ours['seconds'] / 1e6:,.0f} million site-realizations/s on {ours['backend']}"
    return Row(f"{work}, on a GPU", peer, 100 * theirs["seconds"] / ours["seconds"], None, detail)


def against_openquake(folder: Path, side: int, calls: int, target: float) -> list[Row]:
    python = peer_python("openquake", OPENQUAKE, ["openquake-engine==3.26.2"])
    run_script(python, SCRIPTS / "openquake_fields.py", 5, 10, 1)  # its first run compiles for minutes
    fields = calls * FIELDS_PER_CALL
    job, plane = base_job(folder, side, fields)
    job |= {
        "earthquake": plane | {"magnitude": problem.MAGNITUDE},
        "ground_motion": {"PGA": "BA08", "truncation_sigma": problem.TRUNCATION_SIGMA},
        # OpenQuake gives the median. The scatter is still drawn here, and multiplied by zero.
        "displacement": {"models": [{"model": "J07_RATIO_M", "sigma_ln": 0}]},
    }
    theirs = timed(python, SCRIPTS / "openquake_fields.py", side, FIELDS_PER_CALL, calls)
    ours = timed(sys.executable, OURS, json.dumps(job), "cpu", 3)
    work, peer = f"correlated PGA and displacement, {side**2:,} sites", "OpenQuake hazardlib 3.26.2, batched"
    check = agree(ours["mean_area_ratio"], theirs["share"], 0.1)
    values = fields * side**2
    return [
        compared(work, peer, target, values, theirs, ours, check),
        on_gpu(work, peer, job, theirs, values),
    ]


def coefficients(name: str, imt: str) -> str:
    lines = (
        resources.files("regional_hazard.shaking")
        .joinpath(f"coefficients/gmm_{name}.csv")
        .read_text()
        .splitlines()
    )
    row = next(
        row for row in csv.DictReader(line for line in lines if line[:1] != "#") if row.get("imt", imt) == imt
    )
    return json.dumps({key: float(value) for key, value in row.items() if value and key != "imt"})


def sampled_job(folder: Path, side: int, count: int) -> dict:
    job, plane = base_job(folder, side, count)
    job["slopes"]["vs30_m_s"] = SOIL_VS30_M_S
    recurrence = {"type": "gutenberg_richter", **problem.GUTENBERG_RICHTER}
    return job | {
        "sources": [plane | {"type": "fault", "aspect_ratio": 2, "recurrence": recurrence}],
        "ground_motion": {"PGA": "BA08", "Ia": "TBA03"},
        "displacement": {"models": ["RS08"]},
    }


def amplitude(side: int) -> np.ndarray:
    """The spectrum of the problem's fields, on their torus."""
    step_km = problem.SIDE_KM / side
    return embed(Lattice(0, 0, step_km, step_km, side, side), [problem.RANGE_KM]).amplitudes[problem.RANGE_KM]


def against_numpy(folder: Path, side: int = 100, count: int = 4096) -> list[Row]:
    job = sampled_job(folder, side, count)
    np.savez(
        folder / "inputs.npz",
        amplitude=amplitude(side),
        ba08=coefficients("ba08", "PGA"),
        tba03=coefficients("tba03", "IA"),
        wc94=json.dumps([-3.42, 0.90]),  # Wells & Coppersmith's strike-slip area
        rs08=json.dumps(find_model("RS08").coefficients),
    )
    theirs = timed(
        sys.executable, SCRIPTS / "numpy_simulation.py", side, count, SOIL_VS30_M_S, folder / "inputs.npz"
    )
    ours = timed(sys.executable, OURS, json.dumps(job), "cpu", 3)
    work, peer = (
        f"PGA + Ia + RS08, {side**2:,} sites, sampled earthquakes",
        "careful float32 NumPy with FFT fields",
    )
    check = agree(ours["mean_area_ratio"], theirs["mean_area_ratio"], 0.15)
    values = count * side**2
    return [compared(work, peer, 4, values, theirs, ours, check), on_gpu(work, peer, job, theirs, values)]


def against_gaussianfft(side: int = 1000, range_cells: float = 283, count: int = 100) -> Row:
    """The peer's set-up cannot be kept between fields, so set-up is counted for both."""
    python = peer_python("gaussianfft", ["gaussianfft==1.1.4"])
    theirs = run_script(python, SCRIPTS / "gaussianfft_field.py", side, range_cells, count)
    started = time.perf_counter()
    lattice = Lattice(0, 0, 1, 1, side, side)
    generator = FieldGenerator(
        select_backend("cpu"), lattice, embed(lattice, [range_cells]).amplitudes[range_cells]
    )
    setup_seconds = time.perf_counter() - started
    for pair in range(count // 2):
        fields = np.empty((2, side**2), np.float32)
        generator.draw(1, 0, pair, 1, fields)
    seconds = time.perf_counter() - started
    check = agree(
        float(np.mean(np.diff(fields[0].reshape(side, side)) ** 2) / 2), theirs["semivariance"], 0.05
    )
    detail = (
        f"{1000 * seconds / count:.1f} against {1000 * theirs['seconds'] / count:.0f} ms a field over {count} fields, "
        f"set-up included; ours is {setup_seconds:.2f} s, so a lone field gains little; {check}"
    )
    return Row(f"one {side} × {side} field", "gaussianfft 1.1.4", theirs["seconds"] / seconds, 8, detail)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        return [
            *against_openquake(folder, 30, 10, 20),
            *against_openquake(folder, 100, 2, 40),
            *against_numpy(folder),
            against_gaussianfft(),
        ]


if __name__ == "__main__":
    print_rows(rows())
