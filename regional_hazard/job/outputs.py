"""The [outputs] section."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from regional_hazard.job.section import Section, check_unique
from regional_hazard.quantities import motion, sliding


def _rising(values: list[float]) -> list[float]:
    return sorted(set(values))


Levels = Annotated[list[PositiveFloat], Field(min_length=1, max_length=64), AfterValidator(_rising)]
AreaRatio = Annotated[float, Field(ge=0, lt=1)]


class Site(Section):
    """A point that gets curves and a disaggregation of its own."""

    name: str = Field(min_length=1)
    location: tuple[float, float]
    """Longitude and latitude, or x and y where there is a `crs`."""
    crs: str = "EPSG:4326"


class AreaLevel(Section):
    """A point of the whole region's area-ratio curve to disaggregate."""

    model: str
    displacement_cm: PositiveFloat
    area_ratio: AreaRatio
    maps: int = Field(0, ge=0, le=100)
    """Export a simulated map from each of this many of the largest contributors."""


def _as_table(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return dict.fromkeys(value)
    return value


class OutputsSection(Section):
    displacements_cm: Levels = [1, 2, 5, 10, 15, 30, 50, 100]
    area_ratios: Annotated[list[AreaRatio], Field(min_length=1, max_length=200), AfterValidator(_rising)] = [
        0.01,
        0.02,
        0.05,
        0.1,
        0.2,
        0.5,
    ]
    """Shares of the valid area, as fractions."""
    return_periods_yr: Levels = [100, 475, 2475]
    percentiles: Annotated[
        list[Annotated[float, Field(ge=0.1, le=99.9)]],
        Field(min_length=1, max_length=16),
        AfterValidator(_rising),
    ] = [16, 84]
    """Of displacement and of the affected area, for one earthquake."""
    cell_curves: bool = True
    """False leaves the per-cell curves out of the store and keeps the maps."""
    shaking: (
        Annotated[
            dict[str, Levels | None],
            BeforeValidator(_as_table, json_schema_input_type=list[str] | dict[str, Levels]),
        ]
        | None
    ) = None
    """Measures to map, or a table of each one's levels. The default is PGA, where a model uses it."""
    sites: list[Site] = Field([], max_length=1000)
    area_disaggregation: list[AreaLevel] = Field([], max_length=100)
    magnitude_bin_width: float = Field(0.5, ge=0.05, le=2)
    """For disaggregation."""
    distance_bin_edges_km: Levels = [5, 10, 15, 20, 30, 50, 75, 100, 150, 200]
    """For disaggregation. The first bin starts at 0 and the last has no end."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique("sites", [site.name for site in self.sites])
        for level in self.area_disaggregation:
            if level.displacement_cm not in self.displacements_cm or level.area_ratio not in self.area_ratios:
                raise ValueError(
                    f"area_disaggregation: {level.displacement_cm:g} cm and {level.area_ratio:g} must be among "
                    "displacements_cm and area_ratios"
                )
        return self

    @model_validator(mode="after")
    def _question(self) -> Self:
        """Warns of lists that suggest a slip of unit. Each is in rising order."""
        periods = "outputs.return_periods_yr"
        if sliding.RETURN_PERIOD.doubt(self.return_periods_yr[0]):
            sliding.RETURN_PERIOD.question(f"the shortest of {periods}", self.return_periods_yr[0])
        else:
            sliding.LONGEST_RETURN_PERIOD.question(f"the longest of {periods}", self.return_periods_yr[-1])
        sliding.LARGEST_PERCENTILE.question("the largest of outputs.percentiles", self.percentiles[-1])
        sliding.LARGEST_DISPLACEMENT.question(
            "the largest of outputs.displacements_cm", self.displacements_cm[-1]
        )
        motion.DISTANCE.question("the first of outputs.distance_bin_edges_km", self.distance_bin_edges_km[0])
        for name, levels in (self.shaking or {}).items():
            if levels:
                _question_shaking(name, levels)
        return self


def _question_shaking(name: str, levels: list[float]) -> None:
    """A curve's last levels may lie beyond any shaking, but not half of them."""
    kind = name.partition("(")[0].strip().casefold()
    for known, quantity in motion.MEASURES.items():
        if known.casefold() == kind:
            quantity.question(f"the middle level of outputs.shaking.{name}", levels[len(levels) // 2])
            if levels[-1] < (design := motion.DESIGN_MEASURES[known]).usual_low:
                design.question(f"the highest level of outputs.shaking.{name}", levels[-1])
