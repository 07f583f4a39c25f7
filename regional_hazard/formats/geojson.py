"""What GDAL passes over in silence in a GeoJSON file: encodings other than UTF-8, and malformed features."""

import json
from pathlib import Path
from typing import Any

from regional_hazard.errors import log


def for_gdal(path: Path, text: str) -> tuple[bytes, int | None]:
    """The file as UTF-8, and how many features it lists if it is a collection of them.

    A feature is known by its geometry, so one whose "type" is mistyped or missing is read with a warning.
    """
    features = _features(text)
    if features is None:
        return text.encode(), None
    mistyped = [
        index
        for index, feature in enumerate(features)
        if isinstance(feature, dict) and "geometry" in feature and feature.get("type") != "Feature"
    ]
    if mistyped:
        kind = features[mistyped[0]].get("type")
        others = f", and {len(mistyped) - 1:,} more are mistyped" if len(mistyped) > 1 else ""
        log.warning(
            f'{path}, feature {mistyped[0] + 1}: "type" is {json.dumps(kind)[:40] if kind else "missing"} '
            f'where "Feature" is meant{others}; it is read as a feature'
        )
        collection = json.loads(text)
        for index in mistyped:
            collection["features"][index]["type"] = "Feature"
        text = json.dumps(collection)
    return text.encode(), len(features)


def _features(text: str) -> list[Any] | None:
    def outline(members: dict[str, Any]) -> dict[str, Any]:
        # Coordinates take many times their size in the file as Python's lists, so they are let go at once.
        return {key: members[key] for key in ("type", "geometry", "features") if key in members}

    try:
        document = json.loads(text, object_hook=outline)
    except (ValueError, RecursionError):
        return None  # GDAL is more lenient, and says what it cannot read
    is_collection = isinstance(document, dict) and str(document.get("type")).lower() == "featurecollection"
    return document["features"] if is_collection and isinstance(document.get("features"), list) else None
