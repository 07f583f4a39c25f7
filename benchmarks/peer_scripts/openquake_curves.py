"""PGA curves from some of a source model's points with hazardlib, and the time that all of them would take.

Arguments: a JSON file of the sites and settings. Zones are split into points, as OpenQuake does. Reading the model and
compiling are not timed. The engine is never started, so no socket is opened.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from openquake.hazardlib import nrml, valid
from openquake.hazardlib.calc.filters import IntegrationDistance
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.site import SiteCollection
from openquake.hazardlib.sourceconverter import SourceConverter

YEARS = 50.0
"""Chances are in single precision, which would round away a small rate in one year."""
GSIMS = {
    "Active Shallow Crust": ["BooreAtkinson2008", "CampbellBozorgnia2008"],
    "Subduction Interface": ["AbrahamsonEtAl2015SInter"],
    "Subduction IntraSlab": ["AbrahamsonEtAl2015SSlab"],
}

given = json.loads(Path(sys.argv[1]).read_text())
sites = SiteCollection.from_points(given["lon"], given["lat"])
for name, value in {"vs30": 800.0, "z1pt0": 100.0, "z2pt5": 5.0, "backarc": 0}.items():
    sites.add_col(name, type(value), np.full(len(sites), value))
settings = {
    "imtls": {"PGA": given["levels_g"]},
    "truncation_level": 3.0,
    "investigation_time": YEARS,
    "maximum_distance": IntegrationDistance.new(str(given["reach_km"]))("default"),
}
makers = {
    region: ContextMaker(region, list(map(valid.gsim, names)), settings) for region, names in GSIMS.items()
}
converter = SourceConverter(YEARS, 5.0, 2.0, 0.1, area_source_discretization=4.0)


def annual_rates(points):
    rates = np.zeros((len(sites), len(given["levels_g"])))
    for point in points:
        maker = makers[point.tectonic_region_type]
        if len(contexts := maker.from_srcs([point], sites)):
            chances = maker.get_pmap(contexts)
            rates[chances.sids] -= np.log1p(-chances.array.astype(float)).mean(axis=2) / YEARS
    return rates


found = {"seconds": 0.0, "timed": {}}
for kind, (path, every) in given["sources"].items():
    sources = [source for group in nrml.to_python(path, converter) for source in group]
    points = sources if kind == "points" else [point for source in sources for point in source]
    some = points[every // 2 :: every]
    annual_rates(some[::5])
    started = time.perf_counter()
    rates = annual_rates(some)
    found["seconds"] += (time.perf_counter() - started) * len(points) / len(some)
    found["timed"][kind] = [len(some), len(points)]
    if kind == "points":
        found |= {"ids": [point.source_id for point in some], "rates": rates.tolist()}
print(json.dumps(found))
