"""OpenQuake's best case: hazardlib, one rupture, many fields a call, the correlation factor built once.

Arguments: sites a side, fields a call, calls. The engine is never started, so no socket is opened.
"""

import json
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from openquake.hazardlib.calc.gmf import GmfComputer
from openquake.hazardlib.contexts import simple_cmaker
from openquake.hazardlib.correlation import JB2009CorrelationModel
from openquake.hazardlib.geo import PlanarSurface, Point
from openquake.hazardlib.gsim.boore_atkinson_2008 import BooreAtkinson2008
from openquake.hazardlib.site import SiteCollection
from openquake.hazardlib.source.rupture import BaseRupture, EBRupture
from openquake.sep.classes import Jibson2007BLandslides

sys.path.insert(0, str(Path(__file__).parents[1]))
import problem

DEGREES_PER_KM = 180 / np.pi / 6371

side, fields, calls = map(int, sys.argv[1:])
east, north = np.meshgrid(problem.centres_km(side), problem.centres_km(side)[::-1])
sites = SiteCollection.from_points(east.ravel() * DEGREES_PER_KM, north.ravel() * DEGREES_PER_KM)
sites.add_col("vs30", float, np.full(side**2, problem.VS30_M_S))
sites.add_col("crit_accel", float, problem.critical_accelerations_g(side).ravel())

lon, top, depth = (
    -problem.FAULT_OFFSET_KM * DEGREES_PER_KM,
    problem.SIDE_KM * DEGREES_PER_KM,
    problem.FAULT_DEPTH_KM,
)
surface = PlanarSurface.from_corner_points(
    Point(lon, 0, 0), Point(lon, top, 0), Point(lon, top, depth), Point(lon, 0, depth)
)
rupture = BaseRupture(problem.MAGNITUDE, 0.0, "*", Point(lon, top / 2, depth / 2), surface)
rupture.rup_id = 0
event = EBRupture(rupture, source_id=0, trt_smr=0, n_occ=fields, id=0, e0=0)
event.seed = 1

model = BooreAtkinson2008()
model.REQUIRES_SITES_PARAMETERS = {"vs30", "crit_accel"}
maker = simple_cmaker({model: np.zeros(1, np.uint32)}, ["PGA"], truncation_level=problem.TRUNCATION_SIGMA)
maker.gid = np.zeros(1, int)
maker.oq = SimpleNamespace(
    calculation_mode="event_based",
    get_max_iml=lambda: None,
    mea_tau_phi=False,
    minimum_intensity={},
    sec_imts=[],
)
correlation = JB2009CorrelationModel(vs30_clustering=False)
computer = GmfComputer(event, sites, maker, correlation, sec_perils=[Jibson2007BLandslides()])
table = computer.compute_all()  # builds the factor and compiles

# Short of memory, NumPy has been seen to return a factor of zeros without an error.
(factor,) = correlation.cache.values()
assert np.allclose(np.sum(factor[:: max(1, len(factor) // 50)] ** 2, axis=1), 1, atol=1e-6)

seconds = []
for _ in range(3):
    started = time.perf_counter()
    for _ in range(calls):
        table = computer.compute_all()
    seconds.append(time.perf_counter() - started)
share = float(np.mean(table["Jibson2007BLandslides_Disp"] > 0.05))
print(json.dumps({"seconds": min(seconds), "share": share}))
