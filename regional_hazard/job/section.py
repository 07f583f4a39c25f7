"""What all sections of a job file have in common."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

from regional_hazard.errors import suggest


class Section(BaseModel):
    """A table of the job file. A field's docstring is its description in the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = _fields_by_key(cls)
        for key, value in table.items():
            if key not in fields and cls.model_config.get("extra") == "forbid":
                raise _key_error("unknown_key", key, f"unknown key; {suggest(str(key), fields)}")
            # Python would read true as 1.
            if key in fields and isinstance(value, bool) and "bool" not in str(fields[key].annotation):
                raise _key_error("misplaced_bool", key, f"cannot be {str(value).lower()}")
        return {
            key: _as_listed(value, fields[key].annotation) if key in fields else value
            for key, value in table.items()
        }


@cache
def _fields_by_key(section: type[Section]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in section.model_fields.items()}


def _as_listed(value: Any, annotation: Any) -> Any:
    """A choice in any letter case. A table's `type` is needed before the table itself is read."""
    if isinstance(value, str):
        return {choice.casefold(): choice for choice in _choices(annotation)}.get(value.casefold(), value)
    if isinstance(value, list):
        return [_as_listed(item, None) if isinstance(item, dict) else item for item in value]
    if isinstance(value, dict) and isinstance(value.get("type"), str):
        return value | {"type": value["type"].lower()}
    return value


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _key_error(kind: str, key: str, cause: str) -> PydanticCustomError:
    return PydanticCustomError(kind, "{cause}", {"key": key, "cause": cause})


def check_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(name.casefold() for name in names).items():
        if count > 1:
            raise ValueError(f"{what}: the name '{name}' is used {count} times")


def _locate(path: Path, info: ValidationInfo) -> Path:
    from regional_hazard.formats.paths import find_input

    return find_input(str(path), Path((info.context or {}).get("folder", ".")))


InputPath = Annotated[Path, AfterValidator(_locate)]
"""A file that must exist, relative to the job file. Every one is checksummed with the results."""
