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
        if (self.model is None) == (self.path is None):
            raise ValueError("give either model or path")
        limits = self.critical_acceleration_range_g
        if limits and limits[0] >= limits[1]:
            raise ValueError("critical_acceleration_range_g must rise")
        return self


def _as_entry(value: Any) -> Any:
    if isinstance(value, str):
        return {"path" if value.lower().endswith(".json") else "model": value}
    return value


class DisplacementSection(Section):
    models: list[
        Annotated[ModelEntry, BeforeValidator(_as_entry, json_schema_input_type=str | ModelEntry)]
    ] = Field(max_length=64)
    """Names, model files or tables of options. `regional-hazard models` lists the names."""
    out_of_range: OutOfRange = "mask"
    """What becomes of a cell whose critical acceleration a model does not cover."""
