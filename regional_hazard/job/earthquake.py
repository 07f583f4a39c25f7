"""The [earthquake] table of a job file: one event, in place of [[sources]]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from regional_hazard.job.ground import CrsText, Layer
from regional_hazard.job.recurrence import Magnitude
from regional_hazard.job.section import InputPath, Section
from regional_hazard.job.sources import DEFAULT_REGION, Depth, Dip, Rake, TectonicRegion, Trace, check_depths

_PLANE_KEYS = ("trace", "dip_deg", "upper_depth_km", "lower_depth_km")


class EarthquakeSection(Section):
    """One earthquake: its rupture, its observed shaking, or both."""

    magnitude: Magnitude | None = None
    """Moment magnitude. It replaces the one in a rupture file or ShakeMap."""
    rake_deg: Rake | None = None
    """0 is left-lateral, 90 reverse, −90 normal. It replaces the one in a rupture file."""
    tectonic_region: TectonicRegion = DEFAULT_REGION
    """Chooses the ground-motion models."""
    crs: CrsText | None = None
    """Of `trace` and `hypocentre`. The default is longitude and latitude."""
    trace: Trace | None = None
    """Where the rupture, carried up dip, meets the surface. It dips to the right of this line."""
    dip_deg: Dip | None = None
    """From the horizontal."""
    upper_depth_km: Depth | None = None
    """The top of the rupture."""
    lower_depth_km: Depth | None = None
    """Its bottom."""
    hypocentre: tuple[float, float, Depth] | None = None
    """x, y and depth in km. Alone, it makes a point rupture."""
    rupture: InputPath | None = None
    """A USGS rupture.json or ShakeMap fault text file."""
    coordinate_order: Literal["lon_lat", "lat_lon"] | None = None
    """Of a fault text file whose numbers could be read either way."""
    shakemap: InputPath | None = None
    """A ShakeMap grid.xml, zipped or not, or ShakeMap 4's raster.zip."""
    uncertainty: InputPath | None = None
    """The ShakeMap's uncertainty.xml, zipped or not."""
    to_geometric_mean: bool = False
    """Convert the ShakeMap's medians from the larger horizontal component to the geometric mean of the two."""
    shaking: dict[str, Layer] = Field(default_factory=dict)
    """Layers of median shaking by measure: PGA and SA(T) in g, PGV in cm/s, Ia in m/s, Tm and D595 in s."""
    sigma_ln: dict[str, Layer] = Field(default_factory=dict)
    """Layers of the standard deviation of ln shaking, by measure. They replace a ShakeMap's."""
    between_event_share: float = Field(default=0.0, ge=0, le=1)
    """The share of observed shaking's variance that is common to all cells."""

    @model_validator(mode="after")
    def _geometry(self) -> Self:
        missing = [key for key in _PLANE_KEYS if getattr(self, key) is None]
        if 0 < len(missing) < len(_PLANE_KEYS):
            raise ValueError(f"a plane also needs {', '.join(missing)}")
        if self.upper_depth_km is not None and self.lower_depth_km is not None:
            check_depths(self.upper_depth_km, self.lower_depth_km)
        if self.trace and self.rupture:
            raise ValueError("give trace or rupture, not both")
        if self.coordinate_order and not self.rupture:
            raise ValueError("coordinate_order describes a rupture file, and there is none")
        if self.crs and not (self.trace or self.hypocentre):
            raise ValueError("crs describes trace and hypocentre, and there is neither")
        return self

    @model_validator(mode="after")
    def _observations(self) -> Self:
        observed = self.shakemap or self.shaking
        if not (observed or self.trace or self.rupture or self.hypocentre):
            raise ValueError("give one of rupture, shakemap, shaking, trace or hypocentre")
        if self.uncertainty and not self.shakemap:
            raise ValueError("uncertainty goes with a shakemap, and there is none")
        if self.to_geometric_mean and not self.shakemap:
            raise ValueError(
                "to_geometric_mean converts a shakemap, and there is none; a layer takes a scale"
            )
        if not observed and (self.sigma_ln or self.between_event_share):
            raise ValueError("sigma_ln and between_event_share go with shakemap or shaking")
        return self
