"""Cell curves of many sources, against release 0.1.0 and OpenQuake: python -m benchmarks.cell_curves [PART...]

The parts are faults, national, variants, area_ratios and openquake. The release takes 20 minutes for `national`.
"""

import json
import logging
import statistics
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import regional_hazard as rh
from benchmarks import kashmir_jobs
from benchmarks.peers import peer_python, released_python, run_script
from benchmarks.rows import Row, print_rows
from benchmarks.runs import run_job, scratch
from benchmarks.simulation import OPENQUAKE, SCRIPTS
from regional_hazard.workflow.running import open_study

RELEASE = "eccfbe2"
PEER = f"release 0.1.0 ({RELEASE})"
ONE_THREAD = "--threads", 1


def against_release(work: str, job: Path, target: float, pairs: int) -> Row:
    python = released_python(RELEASE)
    costs = [(run_job(job, *ONE_THREAD), run_job(job, *ONE_THREAD, python=python)) for _ in range(pairs)]
    costs.sort(key=lambda pair: pair[1].seconds / pair[0].seconds)
    ratios = [theirs.seconds / ours.seconds for ours, theirs in costs]
    ours, theirs = costs[pairs // 2]
    spread = f"{pairs} pairs, from {ratios[0]:.1f} to {ratios[-1]:.1f}" if pairs > 1 else "one pair"
    detail = f"{ours}, against {theirs}; {spread}"
    return Row(work, PEER, statistics.median(ratios), target, detail)


def faults(folder: Path) -> Iterator[Row]:
    job = kashmir_jobs.faults_job(folder / "faults.toml")
    run_job(job)  # so that neither side compiles its Python
    yield against_release("40 faults", job, 3, 7)


def national(folder: Path) -> Iterator[Row]:
    yield against_release("National, uncut", kashmir_jobs.national_job(folder / "uncut.toml"), 10, 3)
    cut = kashmir_jobs.national_job(folder / "cut.toml", cut=True)
    yield against_release("National, cut at three sigmas", cut, 40, 1)


def variants(folder: Path) -> Iterator[Row]:
    plain = run_job(kashmir_jobs.national_job(folder / "uncut.toml"), *ONE_THREAD)
    vs30 = kashmir_jobs.write_vs30(folder / "vs30.tif")
    for work, keys in (("a Vs30 raster", {"vs30": vs30}), ("DW13", {"models": ("DW13",)})):
        cost = run_job(kashmir_jobs.national_job(folder / "other.toml", **keys), *ONE_THREAD)
        yield Row(
            f"National, uncut, with {work}",
            "its time with neither",
            cost.seconds / plain.seconds,
            None,
            str(cost),
        )


def area_ratios(folder: Path) -> Iterator[Row]:
    job = kashmir_jobs.national_job(folder / "area.toml", realizations=10_000)
    result = rh.run(job)
    rates = result.area_exceedance_rate
    errors = (100 * result.area_exceedance_rate_error / rates).where(rates >= 1 / max(result.return_period))
    detail = f"{float(errors.median()):.1f} % in the median and {float(errors.max()):.1f} % at most"
    work = "Standard error of national area rates, 10,000 realizations"
    yield Row(
        work, "5 %", float(errors.median()) / 5, 1, f"{detail}; {run_job(job, *ONE_THREAD)}", at_most=True
    )


def openquake(folder: Path) -> Iterator[Row]:
    for cell_m in (250, 125):
        yield against_openquake(folder, cell_m)


def against_openquake(folder: Path, cell_m: int) -> Row:
    job = kashmir_jobs.national_job(folder / "pga.toml", cut=True, models=(), grid=f"cell_size_m = {cell_m}")
    grid = open_study(job).grid
    lon, lat = (axis.ravel().tolist() for axis in grid.frame.to_lonlat(*grid.positions_km(grid.window)))
    sources = {"points": [str(folder / "points.xml"), 100], "zones": [str(folder / "zones.xml"), 500]}
    given = {"lon": lon, "lat": lat, "levels_g": kashmir_jobs.PGA_LEVELS_G, "reach_km": kashmir_jobs.REACH_KM}
    (folder / "given.json").write_text(json.dumps(given | {"sources": sources}))
    python = peer_python("openquake", OPENQUAKE, ["openquake-engine==3.26.2"])
    theirs, ours = (
        run_script(python, SCRIPTS / "openquake_curves.py", folder / "given.json"),
        run_job(job, *ONE_THREAD),
    )

    same = {"sources": [{"type": "nrml", "path": sources["points"][0], "select": theirs["ids"]}]}
    rates = rh.run(tomllib.loads(job.read_text()) | same).pga_exceedance_rate.values.reshape(-1, len(lon)).T
    apart = np.abs(rates / np.maximum(theirs["rates"], 1e-30) - 1)[rates > 1e-5]
    timed = " and ".join(f"{some} of {every:,} {kind}" for kind, (some, every) in theirs["timed"].items())
    detail = (
        f"{ours}, against {theirs['seconds']:,.0f} s, scaled from {timed.replace('zones', 'points of zones')}; on the "
        f"gridded ones, rates from 1e-5 differ by {np.median(apart):.2%} in the median, and 99 in 100 by under "
        f"{np.quantile(apart, 0.99):.1%}"
    )
    work = f"National PGA curves, {len(lon):,} sites"
    return Row(work, "OpenQuake hazardlib 3.26.2", theirs["seconds"] / ours.seconds, 200, detail)


def rows(parts: tuple[str, ...] = ()) -> Iterator[Row]:
    if not kashmir_jobs.NATIONAL.exists():
        yield Row("Cell curves of many sources", PEER, None, None, "needs the reference data")
        return
    logging.getLogger("regional_hazard").setLevel(logging.ERROR)
    with scratch() as folder:
        for part in (faults, national, variants, area_ratios, openquake):
            if not parts or part.__name__ in parts:
                yield from part(folder)


if __name__ == "__main__":
    print_rows(rows(tuple(sys.argv[1:])))
