"""Small invented files of each kind, all near 10° E, 45° N."""

import numpy as np

NRML = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="invented">
<sourceGroup tectonicRegion="Active Shallow Crust" src_interdep="indep">
<areaSource id="zone" name="The Zone">
  <areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing>
    <gml:posList>10 45 10.4 45 10.3 45.3</gml:posList>
  </gml:LinearRing></gml:exterior></gml:Polygon>
  <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth></areaGeometry>
  <magScaleRel>Leonard2014_SCR</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
  <truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5.0" maxMag="7.0"/>
  <nodalPlaneDist><nodalPlane probability="1" strike="10" dip="70" rake="-90"/></nodalPlaneDist>
  <hypoDepthDist><hypoDepth probability="0.6" depth="5"/><hypoDepth probability="0.4" depth="12"/>
  </hypoDepthDist>
</areaSource>
<characteristicFaultSource id="plane" name="The Plane">
  <arbitraryMFD><occurRates>0.01 0.002</occurRates><magnitudes>6.4 6.8</magnitudes></arbitraryMFD>
  <rake>0</rake>
  <surface><planarSurface>
    <topLeft lon="10" lat="45" depth="2"/><topRight lon="10" lat="45.169" depth="2"/>
    <bottomLeft lon="10" lat="45" depth="12"/><bottomRight lon="10" lat="45.169" depth="12"/>
  </planarSurface></surface>
</characteristicFaultSource>
</sourceGroup>
<sourceGroup tectonicRegion="Subduction IntraSlab">
<simpleFaultSource id="fault" name="The Fault">
  <simpleFaultGeometry>
  <gml:LineString><gml:posList>10 45 10.1 45.2 10.1 45.5</gml:posList></gml:LineString>
  <dip>60</dip><upperSeismoDepth>1</upperSeismoDepth><lowerSeismoDepth>14</lowerSeismoDepth>
  </simpleFaultGeometry>
  <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
  <YoungsCoppersmithMFD minMag="5" bValue="1" binWidth="0.1" characteristicMag="7" totalMomentRate="1e17"/>
  <rake>90</rake>
</simpleFaultSource>
</sourceGroup>
</sourceModel>
</nrml>
"""

GEM_KEYS = {
    "type": "gem_faults",
    "recurrence": {"type": "gutenberg_richter", "b": 1, "min_magnitude": 5, "max_magnitude": "from_area"},
}


def feature(line=((10, 45), (10, 45.3)), **properties):
    usual = {"name": "Sample", "average_dip": "(60,50,70)", "dip_dir": "E", "slip_type": "Reverse"}
    usual |= {"net_slip_rate": "(2,,)", "upper_seis_depth": 0, "lower_seis_depth": "(15,,)"}
    geometry = {"type": "LineString", "coordinates": line}
    return {"type": "Feature", "properties": usual | properties, "geometry": geometry}


FAULTS = {"type": "FeatureCollection", "features": [feature()]}

RING = [[10, 45, 1], [10, 45.2, 1], [10.1, 45.2, 9], [10.1, 45, 9], [10, 45, 1]]
FAULT_TEXT = "# An invented rupture\n" + "".join(f"{lon} {lat} {depth}\n" for lon, lat, depth in RING)
RUPTURE = {
    "type": "FeatureCollection",
    "metadata": {"mag": 6.5, "lon": 10.05, "lat": 45.1, "depth": 5, "mech": "RS", "rake": 0},
    "features": [{"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[RING]]}}],
}


def pga_percent_g(east_deg, north_deg):
    """Bilinear, so that interpolation is exact."""
    return 10 + 20 * east_deg + 30 * north_deg + 40 * east_deg * north_deg


def shakemap(west=9.5, pgv_per_g=90, scale=1):
    east, north = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 5), np.linspace(1, 0, 3)))
    lon, pga = (west + east + 180) % 360 - 180, scale * pga_percent_g(east, north)
    rows = np.column_stack([lon, 44.5 + north, pga / 100 * pgv_per_g, pga, 0.5 + 0 * pga])
    fields = {"LON": "dd", "LAT": "dd", "PGV": "cms", "PGA": "pctg", "STDPGA": "ln(pctg)"}
    return "\n".join(
        [
            '<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="x">',
            '<event magnitude="6.4"/>',
            f'<grid_specification lon_min="{west}" lat_min="44.5" lon_max="{lon[4]}" lat_max="45.5"',
            ' nlon="5" nlat="3"/>',
            *(
                f'<grid_field index="{index}" name="{name}" units="{unit}"/>'
                for index, (name, unit) in enumerate(fields.items(), 1)
            ),
            "<grid_data>",
            *(" ".join(f"{value:.7g}" for value in row) for row in rows),
            "</grid_data></shakemap_grid>\n",
        ]
    )
