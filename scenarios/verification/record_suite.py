"""The verification job under a suite of records, beside RS08: python record_suite.py SUITE.csv

At one site, a Monte Carlo that slides each scaled record directly checks the engine's curve. Giving RS08 the Arias
intensity of those same scaled records then shows how much of the difference lies in the shaking.
"""

import sys
import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import regional_hazard as rh
from regional_hazard.backends import CpuBackend
from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.hazard.curves.named_sites import site_cell
from regional_hazard.hazard.study.site_shaking import shaking_at
from regional_hazard.job.outputs import Site
from regional_hazard.workflow.running import open_study

SITE = {"name": "site", "location": [490_500, 3_815_500], "crs": "EPSG:32611"}
FAR_SITE = SITE | {"location": [510_500, 3_815_500]}
KY_G, PGA_IA_CORRELATION = 0.1, 0.88
DRAWS = 1_000_000


def verification_job(models: list) -> dict:
    job = tomllib.loads(Path(__file__).with_name("job.toml").read_text())
    job["displacement"]["models"], job["outputs"]["sites"] = models, [SITE]
    return job


def nearest_record(
    table: pd.DataFrame, magnitude: np.ndarray, rrup_km: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The rule of docs/record-suites.md, written apart from the kernel's."""
    place = np.array([magnitude / 0.25, 2 * np.log2(1 + rrup_km / 10)])
    nodes, node = np.unique(np.floor(place + random.random(place.shape)), axis=1, return_inverse=True)
    recorded = np.array([table.magnitude / 0.25, 2 * np.log2(1 + table.rrup_km / 10)])
    separation = np.hypot(*(nodes[:, :, None] - recorded[:, None])).round(9)
    return np.argsort(separation, kind="stable")[node.ravel(), random.integers(0, 20, len(magnitude))]


def monte_carlo(suite: Path, draws: int, site: dict = SITE) -> pd.DataFrame:
    """A row for each simulated earthquake that shakes the site beyond its critical acceleration."""
    study, random = open_study(verification_job(["RS08"])), np.random.default_rng(1)
    cell = site_cell(study, Site(**site))
    ruptures = study.sources[0].discretise(
        float(cell.east_km[0]), float(cell.north_km[0]), 0.0, study.reach_km
    )
    shaking = shaking_at(study, CpuBackend(), cell)
    located = shaking.locate(ruptures)
    favour = ruptures.annual_rate * 10**ruptures.magnitude
    rows = random.choice(len(ruptures), draws, p=favour / favour.sum())
    (ln_pga, *pga_sigmas), (ln_ia, *ia_sigmas) = (
        shaking.moments(motion, {name: 1.0}, *located)[:, rows, 0]
        for motion, name in zip(study.motions, ("BA08", "TBA03"), strict=True)
    )
    first, second = random.normal(size=(2, 2, draws))
    second = PGA_IA_CORRELATION * first + np.sqrt(1 - PGA_IA_CORRELATION**2) * second
    quakes = pd.DataFrame(
        {
            "rate": (ruptures.annual_rate * favour.sum() / favour)[rows] / draws,
            "magnitude": ruptures.magnitude[rows],
            "rrup_km": located[1][RRUP, rows, 0],
            "pga_g": np.exp(ln_pga + np.sum(first * pga_sigmas, axis=0)),
            "modelled_ia_mps": np.exp(ln_ia + np.sum(second * ia_sigmas, axis=0)),
        }
    ).query(f"pga_g > {KY_G}")

    table = pd.read_csv(suite)
    quakes["record"] = nearest_record(table, quakes.magnitude.values, quakes.rrup_km.values, random)
    for number, some in quakes.groupby("record"):
        (record,) = rh.read_records(suite.parent / table.file[number])
        factors = some.pga_g.values / record.pga_g
        slid = rh.newmark(record, ky_g=KY_G, scale_factor=factors, max_step_s=0.005, run_out=True)
        arias_mps = factors**2 * table.arias_mps[number]
        found = np.c_[factors, slid.displacement_cm.values.ravel(), arias_mps]
        quakes.loc[some.index, ["scale_factor", "displacement_cm", "ia_mps"]] = found
    return quakes


def print_curves(suite: Path, quakes: pd.DataFrame) -> None:
    models = ["RS08", {"records": suite}, {"records": suite, "polarity": "random", "name": "random"}]
    result = rh.run(verification_job(models))
    levels_cm = result.displacement.values
    curves = result.site_exceedance_rate.squeeze("site").to_pandas().T
    curves["direct"] = [quakes.rate[quakes.displacement_cm > level].sum() for level in levels_cm]
    chances = rh.predict("RS08", ky_g=KY_G, pga_g=quakes.pga_g, ia_mps=quakes.ia_mps, exceedance_cm=levels_cm)
    curves["RS08, records' Ia"] = [quakes.rate @ chances[f"p_exceed_{level:g}cm"] for level in levels_cm]
    print("Rates at the site, in 1,000 years", 1000 * curves, sep="\n")

    cells = result.exceedance_rate.sel(x=[485_500, 490_500, 500_500, 510_500], y=3_815_500)
    areas, errors = result.area_exceedance_rate.squeeze(), result.area_exceedance_rate_error.squeeze()
    print("\nRates of cells, over RS08's", (cells[1] / cells[0]).to_pandas(), sep="\n")
    print("\nRates of area ratios, over RS08's", (areas[1] / areas[0]).to_pandas(), sep="\n")
    print("Their relative errors", np.hypot(*(errors / areas)[:2]).to_pandas(), sep="\n")


def print_causes(quakes: pd.DataFrame) -> None:
    """All is weighted by rate."""
    print("Mean ln of the records' Ia over the job's, and of their displacement over RS08's for that Ia")
    for low, high in pairwise([0.2, 0.4, 0.8, 9]):
        some = quakes[quakes.pga_g.between(low, high)]
        rs08 = rh.predict("RS08", ky_g=KY_G, pga_g=some.pga_g, ia_mps=some.ia_mps)
        ln_ratios = np.log([some.ia_mps / some.modelled_ia_mps, some.displacement_cm / rs08["median_cm"]])
        print(f"  PGA {low} to {high} g: {np.average(ln_ratios, axis=1, weights=some.rate).round(2)}")
    print("Scale factors at the 5th, 50th and 95th percentile")
    for level in (1, 15, 100):
        some = quakes[quakes.displacement_cm > level].sort_values("scale_factor")
        factors = np.interp([0.05, 0.5, 0.95], some.rate.cumsum() / some.rate.sum(), some.scale_factor)
        print(f"  above {level} cm: {factors.round(1)}")


def main(suite: Path) -> None:
    pd.set_option("display.precision", 4)
    near, far = (monte_carlo(suite, DRAWS, site) for site in (SITE, FAR_SITE))
    print_curves(suite, near)
    for distance_km, quakes in ((10.5, near), (30.5, far)):
        print(f"\n{distance_km} km from the fault")
        print_causes(quakes)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
