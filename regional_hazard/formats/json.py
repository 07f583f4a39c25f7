"""JSON files."""

import json
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError
from regional_hazard.formats.packed import read_bytes
from regional_hazard.formats.text import decode

MAX_JSON_BYTES = 256 << 20


def read_json(path: Path | str, *, max_bytes: int = MAX_JSON_BYTES) -> Any:
    """The file's value. NaN and Infinity, which Python writes, come through as floats."""
    path = Path(path)
    text = decode(read_bytes(path, max_bytes, (".json", ".geojson")), path)
    if not text.strip():
        raise InputError(f"{path} is empty")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members and members[key] != value:
                raise InputError(f"{path}: the key {key!r} is given twice, with different values")
            members[key] = value
        return members

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}{_hint(text, error.pos)}") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except ValueError:
        raise InputError(f"{path} holds a number with thousands of digits") from None


def _hint(text: str, position: int) -> str:
    rest = text[position:].lstrip()
    if not rest:
        return "; the file seems to be cut short"
    if rest[0] in "“”‘’'":
        return '; JSON needs straight double quotes (")'
    if rest[0] in "/#":
        return "; JSON has no comments"
    if rest[0] in "]}" and text[:position].rstrip().endswith(","):
        return "; remove the comma before the bracket"
    return ""
