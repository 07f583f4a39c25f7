"""The [sampling] section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from regional_hazard.job.section import Section

MAX_REALIZATIONS = 100_000_000


class Nested(Section):
    """Du & Wang's (2014) scheme. One-step models make one map for each shaking map."""

    scenarios: int = Field(90, ge=2)
    """Ruptures."""
    shaking_maps: int = Field(60, ge=1)
    """For each scenario."""
    displacement_maps: int = Field(60, ge=1, le=1000)
    """For each shaking map."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scenarios * self.shaking_maps * self.displacement_maps > MAX_REALIZATIONS:
            raise ValueError(f"more than the limit of {MAX_REALIZATIONS:,} maps")
        return self


class SamplingSection(Section):
    realizations: int = Field(10_000, ge=0, le=MAX_REALIZATIONS)
    """Simulated maps per model; 0 leaves out the area ratios."""
    target_relative_error: float | None = Field(None, gt=0, lt=1)
    """Stop before `realizations` once the whole region's rates have this standard error, as a share of themselves."""
    method: Literal["importance", "plain"] = "importance"
    """Stratified, importance-sampled earthquakes, or plain Monte Carlo."""
    nested: Nested | None = None
    """In place of `realizations`."""
    cells_per_map: Annotated[int, Field(ge=256)] | Literal["all"] | None = None
    """How many of a zone's cells stand for it in one map. The default follows the smallest area ratio."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nested and ("realizations" in self.model_fields_set or self.target_relative_error):
            raise ValueError("nested sets the number of maps: remove realizations and target_relative_error")
        if self.realizations == 1:
            raise ValueError("realizations: a standard error needs at least 2")
        return self
