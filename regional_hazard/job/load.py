"""Reading a job, and saying what is wrong with it."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from regional_hazard.errors import InputError
from regional_hazard.formats.text import read_text
from regional_hazard.job.ground import SlopesSection
from regional_hazard.job.job import GroundJob, Job

JobLike = str | os.PathLike[str] | Mapping[str, Any]
MAX_JOB_BYTES = 16 << 20
_MOST_ERRORS = 8
_CURLY_QUOTES = "“”‘’"

Model = TypeVar("Model", bound=BaseModel)


def load_job(job: JobLike) -> Job:
    """From a TOML file, or from a mapping with the same keys whose paths are relative to the working directory."""
    table, origin, folder = _read(job)
    loaded = _validate(Job, table, folder, f"{origin}: ")
    loaded._origin, loaded._folder = origin, folder
    for branch in loaded.logic_tree.ground if loaded.logic_tree else ():
        place = f"{origin}: logic_tree.ground '{branch.name}': "
        loaded._branch_slopes.append(
            _validate(SlopesSection, {**table["slopes"], **branch.slopes}, folder, place)
        )
    return loaded


def load_ground(job: JobLike) -> GroundJob:
    """A job's other sections may be absent, and are not checked."""
    table, origin, folder = _read(job)
    unused = Job.model_fields.keys() - GroundJob.model_fields.keys()
    loaded = _validate(
        GroundJob, {key: table[key] for key in table if key not in unused}, folder, f"{origin}: "
    )
    loaded._origin = origin
    return loaded


def _read(job: JobLike) -> tuple[dict[str, Any], str, Path]:
    """Its keys, its name in messages, and the folder that its paths start from."""
    if isinstance(job, Mapping):
        return dict(job), "job", Path.cwd()
    path = Path(job)
    if path.is_dir():
        path /= "job.toml"
    return _read_toml(path), str(path), path.absolute().parent


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, max_bytes=MAX_JOB_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, error: str) -> str:
    """The usual causes: a path from Windows, or text pasted from a web page or a word processor."""
    if "\\" in error or "hex value" in error or "Escaped" in error:
        return "; write a Windows path with / or between 'single quotes'"
    before, rest = "", ""
    if place := re.search(r"at line (\d+), column (\d+)", error):
        line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
        before, rest = line[:column], line[column:]
    if rest and not rest[0].isascii() and rest[0] not in _CURLY_QUOTES:
        name = unicodedata.name(rest[0], "character").lower()
        category = unicodedata.category(rest[0])
        plain = (
            "an ordinary space" if category == "Zs" else "-" if category == "Pd" or rest[0] == "−" else None
        )
        advice = f"type {plain} in its place" if plain else "TOML allows it only in quotes and comments"
        return f"; there is a {name} (U+{ord(rest[0]):04X}) there; {advice}"
    if re.search(r"=\s*[+-]?\d+$", before) and re.match(r",\d", rest):
        return "; write decimals with a point, and a list between [brackets]"
    if any(quote in text for quote in _CURLY_QUOTES):
        return '; TOML needs straight quotes ("), and the file has curly ones'
    return ""


def _validate(model: type[Model], table: dict[str, Any], folder: Path, place: str) -> Model:
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        raise InputError("\n".join(place + line for line in _explain(error, table)[:_MOST_ERRORS])) from None


def _explain(error: ValidationError, table: dict[str, Any]) -> list[str]:
    """One line for each key at fault. A key that may take several forms fails them all: keep the nearest miss."""
    best: dict[str, tuple[bool, str]] = {}
    for detail in error.errors():
        key = _key(detail, table)
        wrong_form = detail["type"].endswith(("_type", "_parsing")) or detail["type"] == "literal_error"
        if key not in best or (best[key][0] and not wrong_form):
            best[key] = wrong_form, _cause(detail)
    return [
        f"{key}: {cause}" if key else cause
        for key, (wrong_form, cause) in best.items()
        if not (wrong_form and any(other.startswith((f"{key}.", f"{key}[")) for other in best))
    ]


def _key(detail: ErrorDetails, table: Any) -> str:
    """The key as the user wrote it, without the names that pydantic gives to the members of a union."""
    key = ""
    for position, step in enumerate(detail["loc"], start=1):
        if isinstance(table, list | tuple) and isinstance(step, int) and step < len(table):
            key, table = f"{key}[{step + 1}]", table[step]
        elif isinstance(table, dict) and step in table:
            key, table = f"{key}.{step}", table[step]
        elif detail["type"] == "missing" and position == len(detail["loc"]) and isinstance(step, str):
            key = f"{key}.{step}"
    if "key" in detail.get("ctx", {}):
        key = f"{key}.{detail['ctx']['key']}"
    return key.lstrip(".")


def _cause(detail: ErrorDetails) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "missing":
        return "missing"
    if kind == "union_tag_not_found":
        return "type is missing"
    if kind == "union_tag_invalid":
        return f"unknown type '{detail['ctx']['tag']}'; choose from {detail['ctx']['expected_tags']}"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "should be a table"
    cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if kind != "value_error" and isinstance(value, str | int | float):
        cause += f", not {value!r:.80}"
    return cause
