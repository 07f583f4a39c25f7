"""The keys of [[sources]], through to cell curves, a named site and area ratios."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.slopes.making import write_features
from tests.whole_jobs import by_hand, small
from tests.whole_jobs.agreement import Expect, covers
from tests.whole_jobs.by_hand import about_epicentres, characteristic, gutenberg_richter, on_fault, sadigh97
from tests.whole_jobs.small import CRS, FAULT, PLACES, PLANE, lon_lat, xy

# Only a source that keeps its region gets the model that the answers are worked with.
BY_REGION = {"PGA": "BA08", "regions": {"volcanic": {"PGA": "SADIGH97"}}}
SIZES = {"tectonic_region": "volcanic", "scaling": {"intercept": -3.9, "slope": 0.9}, "aspect_ratio": 0.3}
LAW = {"type": "gutenberg_richter", "b": 0.85, "min_magnitude": 5.5, "max_magnitude": 7.0}
AREA_KM2 = 38 * 10.5 / np.sin(np.radians(50))
FINELY = {"rupture_spacing_km": 0.02, "magnitude_step": 0.002}


def area_km2(magnitude):
    return 10 ** (-3.9 + 0.9 * magnitude)


def hazard(ruptures):
    """Cells merge like ruptures, which the manual allows 2 %."""
    return small.hazard(small.sliding(sadigh97(ruptures, PLACES)), rtol=0.01, cell_rtol=0.02)


def slipping(recurrence, slip_mm_yr, rigidity_gpa=30, sharing=None):
    """Scaled so that the earthquakes of `sharing`, by default its own, release the moment that the slip stores."""
    stored_nm = rigidity_gpa * 1e9 * AREA_KM2 * 1e6 * slip_mm_yr * 1e-3
    return recurrence[0], recurrence[1] * stored_nm / by_hand.moment_rate_nm(*(sharing or recurrence))


def totalling(recurrence, rate, counted=slice(None)):
    return recurrence[0], recurrence[1] * rate / recurrence[1][counted].sum()


EXPONENTIAL = gutenberg_richter(3.1, 0.85, 5.5, 7.0)
BOXED = characteristic(2.6, 0.85, 5.0, 6.6)
BOX = {"type": "characteristic", "b": 0.85, "min_magnitude": 5.0, "magnitude": 6.6}
SLIP = {"slip_rate_mm_yr": 3.5, "rigidity_gpa": 41}
FILLING = (np.log10(AREA_KM2) + 3.9) / 0.9
RECURRENCES = {
    "GutenbergRichter: type a b min_magnitude max_magnitude": (LAW | {"a": 3.1}, EXPONENTIAL),
    "GutenbergRichter: annual_rate": (LAW | {"annual_rate": 0.07}, totalling(EXPONENTIAL, 0.07)),
    "GutenbergRichter: slip_rate_mm_yr rigidity_gpa moment_from_magnitude": (
        LAW | SLIP | {"max_magnitude": 6.2, "moment_from_magnitude": 2},
        slipping(gutenberg_richter(0, 0.85, 5.5, 6.2), 3.5, 41, gutenberg_richter(0, 0.85, 2, 6.2, 400)),
    ),
    "Characteristic: type a b min_magnitude magnitude": (BOX | {"a": 2.6}, BOXED),
    "Characteristic: annual_rate": (BOX | {"annual_rate": 0.07}, totalling(BOXED, 0.07)),
    "Characteristic: characteristic_rate": (
        BOX | {"characteristic_rate": 0.004},
        totalling(BOXED, 0.004, slice(-20, None)),
    ),
    "Characteristic: slip_rate_mm_yr rigidity_gpa moment_from_magnitude": (
        BOX | SLIP | {"b": 1.3, "min_magnitude": 6.2, "moment_from_magnitude": 1},
        slipping(characteristic(0, 1.3, 6.2, 6.6), 3.5, 41, characteristic(0, 1.3, 1, 6.6)),
    ),
    "SingleMagnitude: type magnitude annual_rate": (small.ONE_MAGNITUDE, ([6.3], [0.02])),
    "SingleMagnitude: slip_rate_mm_yr rigidity_gpa": (
        {"type": "single", "magnitude": "from_area"} | SLIP,
        slipping(([FILLING], np.ones(1)), 3.5, 41),
    ),
    "Tabulated: type magnitudes annual_rates": (
        {"type": "tabulated", "magnitudes": [5.7, 6.9, 6.2], "annual_rates": [0.03, 0.001, 0.008]},
        ([5.7, 6.9, 6.2], [0.03, 0.001, 0.008]),
    ),
}


@pytest.mark.parametrize(
    ("keys", "recurrence"),
    [pytest.param(*case, marks=covers(claim), id=claim) for claim, case in RECURRENCES.items()],
)
def test_recurrence(agrees, keys, recurrence):
    source = FAULT | {"recurrence": keys, "scaling": SIZES["scaling"]}
    agrees(small.job(sources=[source]), *hazard(on_fault(recurrence, **PLANE)))


@covers(
    "Job: sources",
    "Fault: type name crs trace dip_deg rake_deg upper_depth_km lower_depth_km recurrence floating",
    "Fault: tectonic_region scaling aspect_ratio",
    "AreaRelation: intercept slope",
)
def test_a_fault(agrees):
    fault = FAULT | SIZES | {"name": "range front", "recurrence": LAW | {"a": 3.1}}
    for floating, sizes in ((True, {"area_km2": area_km2, "aspect": 0.3}), (False, {})):
        agrees(
            small.job(sources=[fault | {"floating": floating}], ground_motion=BY_REGION),
            *hazard(on_fault(EXPONENTIAL, **PLANE, **sizes)),
            Expect("source", ["range front"]),
        )


PLANES, DEPTHS = [(35, 40, 95, 0.7), (290, 75, -10, 0.3)], [(8, 0.8), (17, 0.2)]
DISTRIBUTED = SIZES | {
    "name": "background",
    "crs": CRS,
    "nodal_planes": [
        dict(zip(("strike_deg", "dip_deg", "rake_deg", "weight"), p, strict=True)) for p in PLANES
    ],
    "depths": [{"depth_km": depth, "weight": weight} for depth, weight in DEPTHS],
    "upper_depth_km": 7.5,
    "lower_depth_km": 30,
    "recurrence": LAW | {"a": 3.1},
}
_DISTRIBUTED_KEYS = f"type {' '.join(DISTRIBUTED)}"
CORNERS = [-12 - 3j, 2 - 3j, 2 + 7j, -12 + 7j]


@pytest.mark.parametrize(
    ("place", "epicentres"),
    [
        pytest.param(
            {"type": "point", "location": xy(-4 + 9j)},
            -4 + 9j,
            marks=covers(
                f"Point: location {_DISTRIBUTED_KEYS}",
                "NodalPlane: strike_deg dip_deg rake_deg weight",
                "HypocentreDepth: depth_km weight",
            ),
        ),
        pytest.param(
            {"type": "area", "polygon": [xy(corner) for corner in CORNERS]},
            by_hand.midpoints(-12, 2, 20) + 1j * by_hand.midpoints(-3, 7, 14)[:, None],
            marks=covers(f"Area: polygon {_DISTRIBUTED_KEYS}"),
        ),
    ],
    ids=["point", "area"],
)
def test_ruptures_about_epicentres(agrees, place, epicentres):
    recurrence = gutenberg_richter(3.1, 0.85, 5.5, 7.0, 24)
    sizes = {"upper_km": 7.5, "lower_km": 30, "area_km2": area_km2, "aspect": 0.3}
    agrees(
        small.job(sources=[DISTRIBUTED | place], ground_motion=BY_REGION),
        *hazard(about_epicentres(recurrence, epicentres, PLANES, DEPTHS, **sizes)),
        Expect("source", ["background"]),
    )


def mapped_faults(**attributes):
    """Three faults on one trace, in the second layer of a GeoPackage."""
    path, line = Path("faults.gpkg"), shapely.LineString([lon_lat(end) for end in small.TRACE])
    write_features(path, [line], "EPSG:4326", "roads", name=["road"])
    columns = {key: [value] * 3 for key, value in attributes.items()}
    write_features(path, [line] * 3, "EPSG:4326", "faults", name=["main", "minor", "old"], **columns)
    chosen = {"select": ["main", "minor"], "exclude": ["minor"]}
    return {"type": "gem_faults", "path": str(path), "variable": "faults", "recurrence": LAW} | chosen | SIZES


ATTRIBUTES = small.DIP_AND_DEPTHS | {"dip_direction": "E", "slip_rate_mm_yr": 3.5}


def rarely(source):
    """A job that has this source on a branch of weight 0.25, and nothing on the other."""
    branches = [
        {"name": "on", "weight": 0.25, "sources": ["file"]},
        {"name": "off", "weight": 0.75, "sources": []},
    ]
    return small.job(
        sources=[source | {"name": "file"}], ground_motion=BY_REGION, logic_tree={"sources": branches}
    )


@covers(
    "GemFaults: type name path variable select exclude attributes defaults overrides recurrence floating",
    "GemFaults: tectonic_region scaling aspect_ratio",
    f"FaultAttributes: {' '.join(ATTRIBUTES)}",
)
def test_mapped_faults(agrees):
    recurrence = slipping(EXPONENTIAL, 3.5 / 4)
    floating = hazard(on_fault(recurrence, **PLANE, area_km2=area_km2, aspect=0.3))
    agrees(rarely(mapped_faults() | {"defaults": ATTRIBUTES}), *floating)
    Path("faults.gpkg").unlink()
    source = mapped_faults(TILT=50.0, net_slip_rate=9.0) | {
        "attributes": {"average_dip": "TILT"},
        "defaults": ATTRIBUTES | {"dip_deg": 80},
        "overrides": {"main": {"slip_rate_mm_yr": 3.5}},
        "floating": False,
    }
    agrees(rarely(source), *hazard(on_fault(recurrence, **PLANE)))


def source_model(recurrence):
    """Three faults on one trace, which lack all that `defaults` can supply."""
    trace = " ".join(str(value) for end in small.TRACE for value in lon_lat(end))
    faults = "".join(
        f'<simpleFaultSource id="{name}"><simpleFaultGeometry><gml:LineString><gml:posList>{trace}</gml:posList>'
        f"</gml:LineString></simpleFaultGeometry>{recurrence}</simpleFaultSource>"
        for name in ("main", "minor", "old")
    )
    Path("model.xml").write_text(
        '<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">'
        f"<sourceModel>{faults}</sourceModel></nrml>"
    )
    chosen = {"select": ["main", "minor"], "exclude": ["minor"]}
    return {"type": "nrml", "path": "model.xml", "defaults": small.DIP_AND_DEPTHS | SIZES} | chosen


NRML_LAW = '<truncGutenbergRichterMFD aValue="3.1" bValue="0.85" minMag="{}" maxMag="7.0"/>'


@covers(
    "Nrml: type name path select exclude defaults bin_width",
    f"NrmlAttributes: {' '.join(small.DIP_AND_DEPTHS | SIZES)}",
)
def test_a_source_model(agrees):
    magnitudes, rates = gutenberg_richter(3.1, 0.85, 5.5, 7.0, count=3)
    agrees(
        rarely(source_model(NRML_LAW.format(5.7)) | {"bin_width": 0.5}),
        *hazard(on_fault((magnitudes, rates / 4), **PLANE, area_km2=area_km2, aspect=0.3)),
    )


def in_median_shaking(agrees, source, ruptures, **options):
    """Without scatter the integrand is a step, so only a fine quadrature finds the rate at the site."""
    pga = sadigh97(ruptures, small.SITE)
    medians = by_hand.Lognormal.of(pga.rate, pga.ln_median, 0.0, 0.0)
    ranked = np.argsort(-pga.ln_median[:, 0])
    share = np.cumsum(pga.rate[ranked, 0]) / pga.rate.sum()
    levels_g = np.exp(pga.ln_median[ranked[np.searchsorted(share, [0.7, 0.55, 0.4, 0.3, 0.22])], 0] + 1e-9)
    job = small.job(
        [],
        sources=[source],
        grid={"bounds": [*xy(small.SITE - 0.05 - 0.05j), *xy(small.SITE + 0.05 + 0.05j)], "cell_size_m": 100},
        ground_motion=BY_REGION | {"truncation_sigma": 0},
        outputs={"shaking": {"PGA": levels_g.tolist()}},
    )
    agrees(job, Expect("site_pga_exceedance_rate", medians.rates(levels_g), 0.006), **options)


def planar(kind, low, high):
    """The same fault as each kind of entry, with its magnitudes from `low` to `high`, and their rates."""
    law = LAW | {"min_magnitude": low, "max_magnitude": high}
    recurrence = gutenberg_richter(3.1, 0.85, low, high, 1 if high - low < 0.01 else 3000)
    if kind == "GemFaults":
        return mapped_faults() | {"defaults": ATTRIBUTES, "recurrence": law}, slipping(recurrence, 3.5)
    if kind == "Nrml":
        return source_model(NRML_LAW.format(low).replace("7.0", str(high))) | {"bin_width": 0}, recurrence
    return FAULT | SIZES | {"floating": True, "recurrence": law | {"a": 3.1}}, recurrence


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=covers(f"{kind}: rupture_spacing_km magnitude_step"))
        for kind in ("Fault", "GemFaults", "Nrml")
    ],
)
def test_the_quadrature_of_a_fault(agrees, kind):
    source, recurrence = planar(kind, 6.399, 6.401)
    # These fill its width.
    ruptures = on_fault(recurrence, **PLANE, area_km2=area_km2, aspect=0.3, places=(20_000, 1))
    in_median_shaking(agrees, source | {"rupture_spacing_km": 0.01}, ruptures)
    Path("faults.gpkg").unlink(missing_ok=True)
    # These all fill the fault.
    source, recurrence = planar(kind, 7.4, 8.4)
    in_median_shaking(agrees, source | {"magnitude_step": 0.002}, on_fault(recurrence, **PLANE))


@covers("Point: rupture_spacing_km magnitude_step", "Area: rupture_spacing_km magnitude_step")
def test_the_quadrature_of_points(agrees):
    points = DISTRIBUTED | {
        "scaling": "point",
        "nodal_planes": [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}],
        "depths": [{"depth_km": 5}],
        "upper_depth_km": 0,
    }
    magnitudes, rates = gutenberg_richter(3.1, 0.85, 5.5, 7.0, 3000)
    one_place = by_hand.Ruptures.of(rates, magnitudes, 0, -4 + 9j, 5)
    point = points | FINELY | {"type": "point", "location": xy(-4 + 9j)}
    in_median_shaking(agrees, point, one_place, idle=["Point.rupture_spacing_km"])
    speck = points | {"type": "area", "polygon": [xy(-4 + 9j + corner / 10_000) for corner in CORNERS]}
    in_median_shaking(agrees, speck | {"magnitude_step": 0.002}, one_place)

    epicentres = by_hand.midpoints(-12, 2, 700) + 1j * by_hand.midpoints(-3, 7, 500)[:, None]
    area = speck | {"polygon": [xy(corner) for corner in CORNERS], "recurrence": small.ONE_MAGNITUDE}
    one_magnitude = by_hand.Ruptures.of(0.02 / epicentres.size, 6.3, 0, epicentres, 5)
    in_median_shaking(agrees, area | {"rupture_spacing_km": 0.02}, one_magnitude)


@covers(
    "Earthquake: magnitude rake_deg tectonic_region crs trace dip_deg upper_depth_km lower_depth_km hypocentre"
)
@covers("Earthquake: rupture coordinate_order", "Job: earthquake", "median_pga")
def test_one_rupture(agrees):
    dip = np.radians(PLANE["dip_deg"])
    corners = [(0, 2.5), (1, 2.5), (1, 13), (0, 13), (0, 2.5)]
    ring = [[*lon_lat(small.TRACE[end] + depth / np.tan(dip)), depth] for end, depth in corners]
    Path("fault.txt").write_text("".join(f"{lat} {lon} {depth}\n" for lon, lat, depth in ring))
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}}
    metadata = {"mag": 7.4, "lon": ring[0][0], "lat": ring[0][1], "depth": 5, "mech": "SS", "rake": 0}
    Path("rupture.json").write_text(
        json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": [feature]})
    )
    size = {"magnitude": 6.3, "rake_deg": 80, "tectonic_region": "volcanic"}
    for geometry, ruptures in (
        ({"rupture": "rupture.json"}, small.EVENT),
        ({"rupture": "fault.txt", "coordinate_order": "lat_lon"}, small.EVENT),
        (small.GEOMETRY, small.EVENT),
        ({"hypocentre": [*lon_lat(-4 + 9j), 7]}, by_hand.Ruptures.of(1, 6.3, 80, -4 + 9j, 7)),
    ):
        pga = sadigh97(ruptures, PLACES)
        agrees(
            small.job(earthquake=size | geometry, ground_motion=BY_REGION),
            Expect("median_pga", np.exp(pga.ln_median[0, :-1]), 0.001),
            *small.hazard(small.sliding(pga), "probability"),
        )
