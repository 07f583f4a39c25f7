"""The [[sources]] entries of a job file."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from regional_hazard.job.ground import CrsText
from regional_hazard.job.recurrence import RecurrenceSection, ScaledRecurrence, SlipRate
from regional_hazard.job.section import InputPath, Section

MAX_VERTICES = 100_000
MIN_DEPTH_KM, MAX_DEPTH_KM = -9, 800
DEFAULT_REGION = "active_shallow_crust"

_REGION_SYNONYMS = {
    "active_shallow": DEFAULT_REGION,
    "active_crust": DEFAULT_REGION,
    "subduction_intraslab": "subduction_slab",
    "subduction_intra_slab": "subduction_slab",
    "subduction_inslab": "subduction_slab",
    "stable_continental_crust": "stable_continental",
    "stable_shallow_crust": "stable_continental",
}


def normalise_region(name: str) -> str:
    """A tectonic region's name as job files spell it: "Subduction IntraSlab" is "subduction_slab"."""
    words = re.sub(r"[\W_]+", "_", name.casefold()).strip("_")
    if not words:
        raise ValueError("a tectonic region needs a name")
    return _REGION_SYNONYMS.get(words, words)


def is_subduction(region: str) -> bool:
    return bool(re.search("subduc|slab|interface|megathrust", region))


TectonicRegion = Annotated[str, AfterValidator(normalise_region)]
Position = tuple[float, float]
Dip = Annotated[float, Field(ge=1, le=90)]
Rake = Annotated[float, Field(ge=-180, le=180)]
Depth = Annotated[float, Field(ge=MIN_DEPTH_KM, le=MAX_DEPTH_KM)]
AspectRatio = Annotated[float, Field(ge=0.01, le=100)]
Probability = Annotated[float, Field(ge=0, le=1)]
Trace = Annotated[list[Position], Field(min_length=2, max_length=MAX_VERTICES)]


def check_depths(upper_depth_km: float, lower_depth_km: float) -> None:
    if lower_depth_km <= upper_depth_km:
        raise ValueError(
            f"lower_depth_km ({lower_depth_km:g}) must exceed upper_depth_km ({upper_depth_km:g})"
        )


def _check_rate(recurrence: RecurrenceSection, on_fault: bool) -> None:
    if not isinstance(recurrence, ScaledRecurrence):
        return
    if not recurrence.given_rate_keys:
        raise ValueError(f"recurrence needs one of {', '.join(recurrence.rate_keys)}")
    if not on_fault and (recurrence.slip_rate_mm_yr or "from_area" in vars(recurrence).values()):
        raise ValueError('recurrence: slip_rate_mm_yr and "from_area" are for faults only')


class AreaRelation(Section):
    """log10(rupture area in km²) = intercept + slope × magnitude."""

    intercept: float = Field(ge=-10, le=3)
    """log10 of the area at magnitude 0."""
    slope: float = Field(ge=0.1, le=2)
    """The rise in log10 area for each unit of magnitude."""


class Entry(Section):
    name: str | None = Field(default=None, min_length=1)
    """What results and logic trees call this entry."""
    rupture_spacing_km: float | None = Field(default=None, ge=0.001, le=50)
    """In integration, the spacing of ruptures near a site; farther off it grows in proportion."""
    magnitude_step: float | None = Field(default=None, ge=0.001, le=0.5)
    """In integration, the mean spacing of magnitudes."""


class ScaledEntry(Entry):
    tectonic_region: TectonicRegion = DEFAULT_REGION
    """Chooses the ground-motion models."""
    scaling: str | AreaRelation = "WC1994"
    """Rupture area from magnitude: the name of a relation, "point", or { intercept, slope }."""
    aspect_ratio: AspectRatio = 2.0
    """A rupture's length over its width, where the source leaves it room."""
    recurrence: RecurrenceSection
    """How often each magnitude occurs."""


class FaultSection(ScaledEntry):
    """A fault of one or more segments."""

    type: Literal["fault"]
    crs: CrsText | None = None
    """Of the trace. The default is longitude and latitude."""
    trace: Trace
    """Where the fault, carried up dip, meets the surface. It dips to the right of this line."""
    dip_deg: Dip
    """From the horizontal."""
    rake_deg: Rake
    """0 is left-lateral, 90 reverse, −90 normal."""
    upper_depth_km: Depth
    """The top of the part that ruptures."""
    lower_depth_km: Depth
    """Its bottom."""
    floating: bool = True
    """False makes every earthquake break the whole fault."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_depths(self.upper_depth_km, self.lower_depth_km)
        _check_rate(self.recurrence, on_fault=True)
        return self


class NodalPlane(Section):
    """One orientation of a point or area source's ruptures."""

    strike_deg: float = Field(ge=0, le=360)
    """Clockwise from true north; the plane dips to the right."""
    dip_deg: Dip
    """From the horizontal."""
    rake_deg: Rake
    """0 is left-lateral, 90 reverse, −90 normal."""
    weight: Probability = 1.0
    """The share of earthquakes."""


class HypocentreDepth(Section):
    """One depth of a point or area source's hypocentres."""

    depth_km: Depth
    """Below the sites."""
    weight: Probability = 1.0
    """The share of earthquakes."""


class DistributedEntry(ScaledEntry):
    crs: CrsText | None = None
    """Of the coordinates. The default is longitude and latitude."""
    nodal_planes: list[NodalPlane] = Field(min_length=1, max_length=1000)
    """Orientations, whose weights sum to 1."""
    depths: list[HypocentreDepth] = Field(min_length=1, max_length=1000)
    """Depths of the hypocentre, whose weights sum to 1."""
    upper_depth_km: Depth = 0.0
    """Ruptures stay below this."""
    lower_depth_km: Depth | None = None
    """Ruptures stay above this. Point ruptures do not need it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_rate(self.recurrence, on_fault=False)
        for key in ("nodal_planes", "depths"):
            total = sum(item.weight for item in getattr(self, key))
            if abs(total - 1) > 1.001e-3:
                raise ValueError(f"the weights of {key} sum to {total:g}, not 1")
        if self.lower_depth_km is not None:
            check_depths(self.upper_depth_km, self.lower_depth_km)
        elif str(self.scaling).casefold() != "point":
            raise ValueError('lower_depth_km is needed, unless scaling = "point"')
        bottom = float("inf") if self.lower_depth_km is None else self.lower_depth_km
        for item in self.depths:
            if not self.upper_depth_km <= item.depth_km <= bottom:
                raise ValueError(f"depth {item.depth_km:g} km is outside upper_depth_km to lower_depth_km")
        return self


class PointSection(DistributedEntry):
    """Earthquakes that share one epicentre."""

    type: Literal["point"]
    location: Position
    """The epicentre."""


class AreaSection(DistributedEntry):
    """Epicentres spread evenly over a polygon."""

    type: Literal["area"]
    polygon: list[Position] = Field(min_length=3, max_length=MAX_VERTICES)
    """Its vertices, in either direction, closed or not."""


class SourceSelection(Entry):
    path: InputPath
    """The file of sources."""
    select: list[str] | None = Field(default=None, min_length=1)
    """Take only these: names, ids or "attribute=value"."""
    exclude: list[str] = Field(default_factory=list)
    """Leave these out."""


class SharedAttributes(Section):
    dip_deg: Dip | None = None
    """From the horizontal."""
    rake_deg: Rake | None = None
    """0 is left-lateral, 90 reverse, −90 normal."""
    upper_depth_km: Depth | None = None
    """The top of the part that ruptures."""
    lower_depth_km: Depth | None = None
    """Its bottom."""


class FaultAttributes(SharedAttributes):
    """What a fault file may lack."""

    dip_direction: Literal["right", "left", "N", "NE", "E", "SE", "S", "SW", "W", "NW"] | None = None
    """A compass point, or the side as one walks along the trace."""
    slip_rate_mm_yr: SlipRate | None = None
    """Net slip on the fault plane."""


class GemFaultsSection(SourceSelection, ScaledEntry):
    """Fault traces in a vector file, with the attributes of the GEM Global Active Faults Database."""

    type: Literal["gem_faults"]
    floating: bool = True
    """False makes every earthquake break the whole fault."""
    variable: str | None = None
    """The layer, in a file that has several."""
    attributes: dict[str, str] = Field(default_factory=dict)
    """The file's own name for an attribute, such as { average_dip = "DIP_PREF" }."""
    defaults: FaultAttributes = FaultAttributes()
    """Used where a feature lacks the attribute."""
    overrides: dict[str, FaultAttributes] = Field(default_factory=dict)
    """Used in place of the attributes of the features named."""

    @model_validator(mode="after")
    def _balanced(self) -> Self:
        if not isinstance(self.recurrence, ScaledRecurrence) or self.recurrence.given_rate_keys:
            raise ValueError(
                "recurrence gives only the shape here, since each fault's slip rate sets its rate: "
                "use defaults.slip_rate_mm_yr for faults that have none"
            )
        return self


class NrmlAttributes(SharedAttributes):
    """What a source model may lack."""

    tectonic_region: TectonicRegion | None = None
    """Chooses the ground-motion models."""
    scaling: str | AreaRelation | None = None
    """Also used, with a warning, in place of a relation that is not known here."""
    aspect_ratio: AspectRatio | None = None
    """A rupture's length over its width."""


class NrmlSection(SourceSelection):
    """An OpenQuake source model, NRML 0.4 or 0.5."""

    type: Literal["nrml"]
    defaults: NrmlAttributes = NrmlAttributes()
    """Used where a source lacks the attribute."""
    bin_width: Annotated[float, Field(ge=0.001, le=0.5)] | Literal[0] = 0.1
    """Gutenberg–Richter laws are rounded and binned to this, as in OpenQuake; 0 keeps them continuous."""


SourceSection = Annotated[
    FaultSection | AreaSection | PointSection | GemFaultsSection | NrmlSection, Field(discriminator="type")
]
