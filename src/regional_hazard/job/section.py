"""What all sections of a job file have in common."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the job file. A field's docstring is its description in the JSON Schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _locate(path: Path, info: ValidationInfo) -> Path:
    from regional_hazard.formats.paths import find_input

    return find_input(str(path), Path((info.context or {}).get("folder", ".")))


InputPath = Annotated[Path, AfterValidator(_locate)]
"""A file that must exist, relative to the job file. Every one is checksummed with the results."""
