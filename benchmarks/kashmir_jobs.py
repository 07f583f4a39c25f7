"""Jobs on the 815,262 cells of the Kashmir DEM: India's national source model, and forty invented faults.

The source model is that of Nath & Thingbaijam (2012) as Nick Ackerley wrote it for OpenQuake. It is under the AGPL,
so it is read from the reference data and never copied here.
"""

import json
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.runs import KASHMIR_DEM, ROOT

NATIONAL = ROOT.parent / "shared/verification/openquake/india-kashmir"
GRIDDED = NATIONAL / "smoothed_m4.5.xml"
REACH_KM = 200
PGA_LEVELS_G = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8]

_NRML, _GML = "{http://openquake.org/xmlns/nrml/0.5}", "{http://www.opengis.net/gml}"
_SLOPES = """
cohesion_kpa = 30
friction_deg = 32
unit_weight_kn_m3 = 22
thickness_m = 2.4
saturation = 0
vs30_measured = true
z1_m = 100
z25_km = 5.0
"""
_NATIONAL_MOTION = f"""
max_distance_km = {REACH_KM}
PGA = {{ BA08 = 0.5, CB08 = 0.5 }}
regions.subduction_interface = {{ PGA = "BCHYDRO16_INTERFACE" }}
regions.subduction_intraslab = {{ PGA = "BCHYDRO16_SLAB" }}
"""
_REGIONS = {"subduction interface": "Subduction Interface", "subduction intraslab": "Subduction IntraSlab"}
_POINT = """<pointSource id="{id}" name="{id}" tectonicRegion="{region}">
<pointGeometry><gml:Point><gml:pos>{lon} {lat}</gml:pos></gml:Point>
<upperSeismoDepth>{upper}</upperSeismoDepth><lowerSeismoDepth>{lower}</lowerSeismoDepth></pointGeometry>
<magScaleRel>{scaling}</magScaleRel><ruptAspectRatio>{aspect}</ruptAspectRatio>
<incrementalMFD minMag="{least}" binWidth="{width}"><occurRates>{rates}</occurRates></incrementalMFD>
<nodalPlaneDist><nodalPlane probability="1" strike="{strike}" dip="{dip}" rake="{rake}"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth probability="1" depth="{depth}"/></hypoDepthDist>
</pointSource>"""


def _region(name: str) -> str:
    """The stand-in models are the same for all crustal regions."""
    return next((own for start, own in _REGIONS.items() if name.startswith(start)), "Active Shallow Crust")


def _write_zones(path: Path) -> None:
    tree = ET.parse(NATIONAL / "areal.xml")
    for element in tree.iter():
        if "tectonicRegion" in element.attrib:
            element.set("tectonicRegion", _region(element.attrib["tectonicRegion"]))
    tree.write(path)


def _write_points(path: Path) -> None:
    """The published model has point sources, which the reference data packs by zone."""
    texts = {"upper": "upperSeismoDepth", "lower": "lowerSeismoDepth", "scaling": "magScaleRel"}
    texts |= {"aspect": "ruptAspectRatio", "least": "min_mag", "width": "bin_width"}
    points = []
    for group in ET.parse(GRIDDED).iter(f"{_NRML}sourceGroup"):
        for source in group:
            shared = {key: source.findtext(f".//{_NRML}{tag}") for key, tag in texts.items()}
            shared |= source.find(f".//{_NRML}nodalPlane").attrib | source.find(f".//{_NRML}hypoDepth").attrib
            shared["region"] = _region(group.attrib["tectonicRegion"])
            places = np.reshape(source.findtext(f".//{_GML}posList").split(), (-1, 2))
            rates = np.reshape(source.findtext(f".//{_NRML}occurRates").split(), (len(places), -1))
            for number, ((lon, lat), own) in enumerate(zip(places, rates, strict=True)):
                name = f"{source.attrib['id']}-{number}"
                points.append(_POINT.format(id=name, lon=lon, lat=lat, rates=" ".join(own), **shared))
    head = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">'
    path.write_text("\n".join([head, '<sourceModel name="grid">', *points, "</sourceModel></nrml>"]))


def write_vs30(path: Path) -> Path:
    """Invented: from 250 m/s on flat ground to 900 m/s on the steepest."""
    with rasterio.open(KASHMIR_DEM) as dem:
        gradient = np.hypot(*np.gradient(dem.read(1).astype(float), *dem.res))
        profile = dem.profile | {"dtype": "float32", "nodata": None, "predictor": 1}
    with rasterio.open(path, "w", **profile) as file:
        file.write((250 * 3.6 ** np.minimum(gradient, 1)).astype(np.float32), 1)
    return path


def national_job(
    path: Path,
    *,
    cut: bool = False,
    models: tuple[str, ...] = ("RS09",),
    vs30: float | Path = 800,
    realizations: int = 0,
    grid: str = "",
) -> Path:
    """Without `models`, it has PGA alone."""
    sources = ""
    for name, write in {"zones.xml": _write_zones, "points.xml": _write_points}.items():
        if not (path.parent / name).exists():
            write(path.parent / name)
        sources += f'[[sources]]\ntype = "nrml"\npath = "{name}"\n'
    motion = _NATIONAL_MOTION + "truncation_sigma = 3\n" * cut
    return _write_job(path, sources, motion, models, vs30, realizations, grid)


def faults_job(path: Path) -> Path:
    """Forty faults of 20 to 60 km, scattered within 100 km."""
    random, sources = np.random.default_rng(0), ""
    with rasterio.open(KASHMIR_DEM) as dem:
        middle, crs = complex(*dem.xy(dem.height // 2, dem.width // 2)), dem.crs.to_string()
    for _ in range(40):
        centre = middle + 1e5 * np.sqrt(random.random()) * np.exp(2j * np.pi * random.random())
        half = random.uniform(1e4, 3e4) * np.exp(2j * np.pi * random.random())
        trace = [[round(end.real), round(end.imag)] for end in (centre - half, centre + half)]
        dip_deg, rake_deg = [(90, 0), (45, 90), (60, -90)][random.integers(3)]
        law = f"a = {random.uniform(2, 3.2):.2f}, b = 1.0, min_magnitude = 5.0, max_magnitude = 7.2"
        sources += (
            f'[[sources]]\ntype = "fault"\ncrs = "{crs}"\ntrace = {trace}\ndip_deg = {dip_deg}\n'
            f"rake_deg = {rake_deg}\nupper_depth_km = 0\nlower_depth_km = 15\n"
            f'recurrence = {{ type = "gutenberg_richter", {law} }}\n'
        )
    return _write_job(path, sources, "PGA = { BSSA14 = 0.5, CY08 = 0.5 }", ("RS09",), 800, 0, "")


def _write_job(
    path: Path,
    sources: str,
    motion: str,
    models: tuple[str, ...],
    vs30: float | Path,
    realizations: int,
    grid: str,
) -> Path:
    vs30_text = f"'{vs30}'" if isinstance(vs30, Path) else vs30
    text = f"[grid]\ndem = '{KASHMIR_DEM}'\n{grid}\n[slopes]{_SLOPES}vs30_m_s = {vs30_text}\n{sources}"
    text += f"[ground_motion]\n{motion}\n[sampling]\nrealizations = {realizations}\n"
    if models:
        text += f"[displacement]\nmodels = {json.dumps(models)}\n"
    else:
        text += f"[outputs]\nshaking = {{ PGA = {PGA_LEVELS_G} }}\n"
    path.write_text(text, encoding="utf-8")
    return path
