"""The [displacement] section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from regional_hazard.job.section import InputPath, Section

OutOfRange = Literal["mask", "clamp", "extrapolate"]


class ModelEntry(Section):
    """One displacement model, with its options."""

    model: str | None = None
    """A built-in model's name."""
    path: InputPath | None = None
    """A model file written by `fit`."""
    records: InputPath | None = None
    """A table of accelerograms, with the columns file, magnitude and rrup_km."""
    method: Literal["rigid", "decoupled", "coupled"] | None = None
    """How a block slides under the records; rigid by default. The others need slopes.period_s."""
    damping_ratio: float | None = Field(None, ge=0.01, le=0.5)
    """Of a flexible mass under the records; 0.05 by default."""
    polarity: Literal["larger", "random"] | None = None
    """A record gives the larger displacement of its two polarities (the default), or that of either."""
    nearest_records: int | None = Field(None, ge=1)
    """How many records, the nearest in magnitude and distance, suit an earthquake; 20 by default."""
    name: str | None = Field(None, min_length=1)
    """What the results call it."""
    sigma_ln: float | None = Field(None, ge=0, le=3)
    """Supplies or replaces the model's scatter; 0 uses its median alone."""
    critical_acceleration_range_g: tuple[PositiveFloat, PositiveFloat] | None = None
    """Replaces the range outside which `out_of_range` applies."""
    out_of_range: OutOfRange | None = None
    """Replaces the section's rule for this model."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.model, self.path, self.records].count(None) != 2:
            raise ValueError("give either model or path, or else records")
        for key in ("method", "damping_ratio", "polarity", "nearest_records"):
            if self.records is None and getattr(self, key) is not None:
                raise ValueError(f"{key} is for a suite of records")
        if self.records and self.sigma_ln is not None:
            raise ValueError("sigma_ln does not go with records, which give the scatter themselves")
        if self.damping_ratio is not None and self.method in (None, "rigid"):
            raise ValueError('damping_ratio needs method = "decoupled" or "coupled"')
        limits = self.critical_acceleration_range_g
        if limits and limits[0] >= limits[1]:
            raise ValueError("critical_acceleration_range_g must rise")
        return self


def _as_entry(value: Any) -> Any:
    if isinstance(value, str):
        if value.lower().endswith(".csv"):
            return {"records": value}
        return {"path" if value.lower().endswith(".json") else "model": value}
    return value


class DisplacementSection(Section):
    models: list[
        Annotated[ModelEntry, BeforeValidator(_as_entry, json_schema_input_type=str | ModelEntry)]
    ] = Field(max_length=64)
    """Names, model files, suites of records or tables of options. `regional-hazard models` lists the names."""
    out_of_range: OutOfRange = "mask"
    """What becomes of a cell whose critical acceleration a model does not cover."""
    valid_area: Literal["own", "common"] = "own"
    """Area ratios are shares of the cells that each model covers; or, with "common", of those that all cover."""
