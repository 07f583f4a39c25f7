"""The JSON file that holds a fitted displacement model."""

import json
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from regional_hazard.errors import InputError
from regional_hazard.formats.json import read_json

FORMAT = "regional-hazard displacement model"
FORMAT_VERSION = 1
MAX_MODEL_BYTES = 1 << 20


def _in_order(span: list[float]) -> list[float]:
    if span[0] > span[1]:
        raise ValueError("the lower limit must come first")
    return span


Span = Annotated[
    list[Annotated[float, Field(ge=0, le=1e6)]], Field(min_length=2, max_length=2), AfterValidator(_in_order)
]
Coefficients = dict[str, Annotated[float, Field(ge=-1e4, le=1e4)]]
Deviation = Annotated[float, Field(ge=0, le=10)]


class ModelFile(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)

    name: str = Field(pattern=r"^[^\s\x00-\x1f][^\x00-\x1f]*$", max_length=100)
    kind: Literal["one-step", "vector", "demand", "simplified"]
    measures: list[str] = Field(default=[], max_length=3)
    """By their column names, which give their units."""
    median: Coefficients = Field(min_length=1)
    """Of ln(D in cm), or in a simplified model of ln(D / (kmax D595)), by term. A term that is absent is 0."""
    probit: Annotated[Coefficients, Field(min_length=1)] | None
    """Of Φ⁻¹(P(D > zero_below_cm)); null if the slope always slides."""
    zero_below_cm: float = Field(ge=0, le=1000)
    sigma_ln: Deviation | None = None
    tau: Deviation | None = None
    phi: Annotated[Deviation, Field(ge=1e-6)] | None = None
    reduction: Annotated[Coefficients, Field(min_length=1)] | None = None
    """Of the logit of kmax / PGA, in a simplified model."""
    sigma_reduction: Deviation | None = None
    ranges: dict[str, Span]
    """Of the data, by column name."""
    provenance: dict[str, str | int] = {}

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        one_step, simplified = self.kind == "one-step", self.kind == "simplified"
        wanted = {"measures": not (one_step or simplified), "sigma_ln": not one_step}
        wanted |= {"tau": one_step, "phi": one_step, "reduction": simplified, "sigma_reduction": simplified}
        if simplified:
            wanted["probit"] = False
        for key, needed in wanted.items():
            if (getattr(self, key) not in (None, [])) != needed:
                raise ValueError(f"a {self.kind} model {'needs' if needed else 'has no'} {key}")
        return self


def check_model(content: dict, source: object) -> ModelFile:
    """`source` is what a message calls the content."""
    try:
        return ModelFile.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = {"extra_forbidden": "unknown key", "missing": "missing"}.get(first["type"], first["msg"])
        parts = (str(source), place, cause.removeprefix("Value error, "))
        raise InputError(": ".join(filter(None, parts))) from None


def read_model_file(path: Path) -> ModelFile:
    content = read_json(path, max_bytes=MAX_MODEL_BYTES)
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"{path} is not a model written by `regional-hazard fit`")
    version = content.pop("format_version", None)
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise InputError(f"{path} has format_version {version!r}, and this release reads {FORMAT_VERSION}")
    return check_model(content, path)


def write_model_file(path: Path, model: ModelFile) -> None:
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, **model.model_dump(exclude_defaults=True)}
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
