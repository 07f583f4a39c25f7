"""The `recurrence` table of a source: how often it gives each magnitude."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from regional_hazard.job.section import Section

Magnitude = Annotated[float, Field(ge=0, le=10)]
AnnualRate = Annotated[float, Field(gt=0, le=1e6)]
SlipRate = Annotated[float, Field(gt=0, le=300)]
AValue = Annotated[float, Field(ge=-20, le=20)]
BValue = Annotated[float, Field(gt=0, le=5)]

CHARACTERISTIC_HALF_WIDTH = 0.25
"""Youngs & Coppersmith's (1985) characteristic earthquakes lie within this of their central magnitude."""

RIGIDITY_GPA = 30.0

_RATE_KEYS = ("a", "annual_rate", "characteristic_rate", "slip_rate_mm_yr")


class ScaledRecurrence(Section):
    """A shape of recurrence, and one key that says how often."""

    annual_rate: AnnualRate | None = None
    """Earthquakes a year, of all the source's magnitudes together."""
    slip_rate_mm_yr: SlipRate | None = None
    """For a fault: its earthquakes release the moment that this slip stores."""
    rigidity_gpa: float = Field(default=RIGIDITY_GPA, ge=1, le=200)
    """Turns a slip rate into a moment rate."""

    @property
    def rate_keys(self) -> list[str]:
        return [key for key in _RATE_KEYS if key in type(self).model_fields]

    @property
    def given_rate_keys(self) -> list[str]:
        return [key for key in self.rate_keys if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if len(self.given_rate_keys) > 1:
            raise ValueError(f"{' and '.join(self.given_rate_keys)} each set the rate: give only one")
        return self


class ExponentialRecurrence(ScaledRecurrence):
    a: AValue | None = None
    """log10 of the annual rate above magnitude 0."""
    b: BValue
    """The slope of log10 rate against magnitude."""
    min_magnitude: Magnitude
    """Smaller earthquakes are left out."""
    moment_from_magnitude: Magnitude | None = None
    """Earthquakes from this magnitude up share the slip. The default is `min_magnitude`."""

    @model_validator(mode="after")
    def _moment_range(self) -> Self:
        if self.moment_from_magnitude is not None and self.moment_from_magnitude > self.min_magnitude:
            raise ValueError("moment_from_magnitude must not exceed min_magnitude")
        return self


class GutenbergRichterSection(ExponentialRecurrence):
    """The rate between m1 and m2 is 10^(a − b·m1) − 10^(a − b·m2)."""

    type: Literal["gutenberg_richter"]
    max_magnitude: Magnitude | Literal["from_area"]
    """The largest magnitude; "from_area" is the one whose rupture fills the fault."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_magnitude != "from_area" and self.max_magnitude <= self.min_magnitude:
            raise ValueError("max_magnitude must exceed min_magnitude")
        return self


class CharacteristicSection(ExponentialRecurrence):
    """Youngs & Coppersmith (1985): an exponential part, and a box 0.5 wide about `magnitude`."""

    type: Literal["characteristic"]
    magnitude: Magnitude | Literal["from_area"]
    """The centre of the box; "from_area" is the magnitude whose rupture fills the fault."""
    characteristic_rate: AnnualRate | None = None
    """Earthquakes a year in the box."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.magnitude != "from_area" and self.magnitude - CHARACTERISTIC_HALF_WIDTH < self.min_magnitude:
            raise ValueError(f"magnitude must be at least {CHARACTERISTIC_HALF_WIDTH} above min_magnitude")
        return self


class SingleMagnitudeSection(ScaledRecurrence):
    """Every earthquake has the same magnitude."""

    type: Literal["single"]
    magnitude: Magnitude | Literal["from_area"]
    """The magnitude; "from_area" is the one whose rupture fills the fault."""


class TabulatedSection(Section):
    """A rate for each of some magnitudes."""

    type: Literal["tabulated"]
    magnitudes: list[Magnitude] = Field(min_length=1, max_length=10_000)
    """For binned rates, the centres of the bins."""
    annual_rates: list[Annotated[float, Field(ge=0, le=1e6)]]
    """Earthquakes a year of each magnitude (not cumulative)."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.magnitudes) != len(self.annual_rates):
            raise ValueError(f"{len(self.magnitudes)} magnitudes but {len(self.annual_rates)} annual_rates")
        if not any(self.annual_rates):
            raise ValueError("every one of annual_rates is zero")
        return self


RecurrenceSection = Annotated[
    GutenbergRichterSection | CharacteristicSection | SingleMagnitudeSection | TabulatedSection,
    Field(discriminator="type"),
]
