"""The small job that most of these tests vary, and its results by hand.

Its displacement model is a power law of PGA, so displacement is lognormal. Its within-event residuals are independent,
so its area ratios have a closed form too.
"""

import json
from pathlib import Path

import numpy as np
import shapely

from tests import jobs
from tests.slopes import making
from tests.whole_jobs.agreement import Expect
from tests.whole_jobs.by_hand import Lognormal, on_fault

# On the central meridian, so that the grid's north is true north. Longitude and latitude are both near 9° there.
CRS, WEST, SOUTH = "EPSG:32632", 500_000, 1_030_000
SHAPE, CELL_KM = (2, 3), 3
CELLS = (CELL_KM * (np.arange(3) + 0.5 + 1j * (1.5 - np.arange(2))[:, None])).ravel()
SITE, SITE_CELL = 7.9 + 0.6j, 5
PLACES = np.append(CELLS, SITE)
KY_G = 0.13
LEVELS_CM, RATIOS = [2, 11], [0.1, 0.55]
POWER_LAW = {"1": 1.2, "ln_ky": -1.3, "ln_im1": 1.6}
SIGMA_LN = 0.5


def xy(place):
    return [WEST + 1000 * float(np.real(place)), SOUTH + 1000 * float(np.imag(place))]


def lon_lat(place):
    return list(making.moved(CRS, "EPSG:4326", *xy(place)))


def box(south_west, north_east):
    return shapely.box(*xy(south_west), *xy(north_east))


PLANE = {"start": -9 - 14j, "length_km": 38, "dip_deg": 50, "rake_deg": 80, "upper_km": 2.5, "lower_km": 13}
TRACE = [PLANE["start"], PLANE["start"] + 1j * PLANE["length_km"]]
DIP_AND_DEPTHS = {"dip_deg": 50, "rake_deg": 80, "upper_depth_km": 2.5, "lower_depth_km": 13}
GEOMETRY = {"crs": CRS, "trace": [xy(end) for end in TRACE]} | DIP_AND_DEPTHS
ONE_MAGNITUDE = {"type": "single", "magnitude": 6.3, "annual_rate": 0.02}
FAULT = {"type": "fault", "floating": False, "recurrence": ONE_MAGNITUDE} | GEOMETRY
RUPTURE = on_fault(([6.3], [0.02]), **PLANE)
EARTHQUAKE = GEOMETRY | {"magnitude": 6.3}
EVENT = on_fault(([6.3], [1]), **PLANE)
RECORDED = {"shaking": {"PGA": 0.23}, "sigma_ln": {"PGA": 0.6}}
RECORDED_PGA = Lognormal.of(1.0, np.full(len(PLACES), np.log(0.23)), 0.0, 0.6)

_BASE = {
    "grid": {"crs": CRS, "bounds": [*xy(0), *xy(9 + 6j)], "cell_size_m": 1000 * CELL_KM},
    "slopes": {"critical_acceleration_g": KY_G, "vs30_m_s": 760},
    "sources": [FAULT],
    "ground_motion": {"PGA": "SADIGH97"},
    "correlation": {"range_km": {"PGA": 0}},
    "displacement": {"models": ["power.json"]},
    "sampling": {"realizations": 2048},
    "outputs": {
        "displacements_cm": LEVELS_CM,
        "area_ratios": RATIOS,
        "sites": [{"name": "dam", "location": xy(SITE), "crs": CRS}],
    },
}
FROM_RASTER = {"crs": None, "bounds": None, "cell_size_m": None}
"""A [grid] that is that of the job's raster."""


def job(models=None, **sections):
    return jobs.changed(_BASE, models, sections)


def write_power_law(name="power", measures=("pga_g",), median=POWER_LAW, **keys):
    model = {
        "format": "regional-hazard displacement model",
        "format_version": 1,
        "name": name,
        "kind": "vector",
        "measures": list(measures),
        "median": median,
        "probit": None,
        "zero_below_cm": 0,
        "sigma_ln": SIGMA_LN,
        "ranges": {"ky_g": [0.001, 9]},
    }
    Path(f"{name}.json").write_text(json.dumps(model | keys))
    return f"{name}.json"


def raster(name, values, cell_km=CELL_KM, crs=CRS, **options):
    """With its south-west corner at that of the grid."""
    values = np.asarray(values, np.float32)
    corner = making.north_up(WEST, SOUTH + 1000 * cell_km * values.shape[-2], 1000 * cell_km)
    return making.write_raster(Path(name), values, corner, crs, **options)


def at_places(cells):
    """A layer's values at the cells, and then at the named site."""
    cells = np.broadcast_to(cells, SHAPE).ravel()
    return np.append(cells, cells[SITE_CELL])


def sliding(pga, ky_g=KY_G, sigma_ln=SIGMA_LN):
    return pga.power_law(POWER_LAW["1"] + POWER_LAW["ln_ky"] * np.log(ky_g), POWER_LAW["ln_im1"], sigma_ln)


def curves(rates, chance="rate", rtol=0.005, cell_rtol=None):
    """Expects these [displacements, places] at the cells, at the site, and as the simulation's mean."""
    rates = np.asarray(rates)
    return [
        Expect(f"exceedance_{chance}", rates[..., :-1], cell_rtol or rtol),
        Expect(f"site_exceedance_{chance}", rates[..., -1], rtol),
        Expect("mean_area_ratio", np.nanmean(rates[..., :-1], axis=-1), rtol),
    ]


def hazard(displacement, chance="rate", **tolerances):
    """Expects the curves and the area ratios of a displacement that is known at every place, or is NaN."""
    valid = np.flatnonzero(np.isfinite(displacement.ln_median[0, :-1]))
    areas = displacement[valid].area_rates(LEVELS_CM, RATIOS)
    # A rate that no realization reaches is stored as 0 ± 0.
    rarest = 0.002 * displacement.rate[:, 0].sum()
    return [
        *curves(displacement.rates(LEVELS_CM), chance, **tolerances),
        Expect(f"area_exceedance_{chance}", areas, atol=rarest),
    ]


def in_recorded_shaking(ky_g):
    """Expects the results of `RECORDED` on this ground."""
    return [
        Expect("critical_acceleration", ky_g, 1e-4),
        *hazard(sliding(RECORDED_PGA, at_places(np.where(np.array(ky_g) > 0, ky_g, np.nan))), "probability"),
    ]


def zones(**boxes):
    return {"path": making.write_features(Path("zones.gpkg"), list(boxes.values()), CRS, name=list(boxes))}
