"""Fault traces in GeoJSON, with the attributes of the GEM Global Active Faults Database."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.json import read_json

MAX_FEATURES = 100_000

_NOTHING = {"", "none", "null", "nan", "na", "n/a"}
_DECIMAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_INTEGER = re.compile(r"[-+]?\d+")


@dataclass(frozen=True)
class FaultFeature:
    """Parts are parsed when asked for, so an error in one that the job skips does no harm."""

    number: int
    """Its place in the file, from 1."""
    properties: dict[str, Any]
    """By names in lower case."""
    geometry: Any

    def text(self, name: str) -> str | None:
        text = str(self.properties.get(name)).strip()
        return None if text.casefold() in _NOTHING else text

    def estimate(self, name: str) -> float | None:
        """From a number, or "(most likely,min,max)"; halfway between the bounds where only they are given."""
        text = self.text(name)
        if text is None:
            return None
        parts = [part.strip() for part in text.replace("−", "-").strip("()[] ").split(",")]
        given = [part.casefold() not in _NOTHING for part in parts]
        decimal_comma = len(parts) == 2 and all(map(_INTEGER.fullmatch, parts))
        unreadable = any(
            there and not _DECIMAL.fullmatch(part) for part, there in zip(parts, given, strict=True)
        )
        if decimal_comma or unreadable or len(parts) > 3 or (len(parts) == 2 and given[1]):
            raise InputError(f"{name} '{text[:40]}' is neither a number nor \"(most likely,min,max)\"")
        if not any(given):
            return None
        if not given[0] and not all(given[1:]):
            raise InputError(f"{name} '{text[:40]}' gives only one bound")
        value = float(parts[0]) if given[0] else (float(parts[1]) + float(parts[2])) / 2
        if not math.isfinite(value):
            raise InputError(f"{name} '{text[:40]}' is too large")
        return value

    def lines(self) -> list[np.ndarray]:
        """Each part's [x, y] pairs."""
        kind = self.geometry.get("type") if isinstance(self.geometry, dict) else None
        if kind not in ("LineString", "MultiLineString"):
            raise InputError(f"its geometry is {str(kind or 'absent')[:40]}, not a line")
        coordinates = self.geometry.get("coordinates")
        try:
            parts = [coordinates] if kind == "LineString" else coordinates
            lines = [np.array([[x, y] for x, y, *_ in part], float) for part in parts]
        except (TypeError, ValueError, OverflowError):
            lines = []
        if not lines or not all(
            line.ndim == 2 and len(line) > 1 and np.isfinite(line).all() for line in lines
        ):
            raise InputError("its coordinates are not lines of two or more positions")
        return lines


@dataclass(frozen=True)
class FaultFile:
    features: list[FaultFeature]
    crs: str | None
    """As older GeoJSON may name it; None is longitude and latitude."""


def read_gem_faults(path: Path) -> FaultFile:
    document = read_json(path)
    kind = document.get("type") if isinstance(document, dict) else None
    features = [document] if kind == "Feature" else document.get("features") if kind else None
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: not a GeoJSON FeatureCollection with features in it")
    if len(features) > MAX_FEATURES:
        raise InputError(f"{path}: {len(features):,} features, and the limit is {MAX_FEATURES:,}")
    return FaultFile(
        [_feature(path, *item) for item in enumerate(features, 1)], _crs(path, document.get("crs"))
    )


def _feature(path: Path, number: int, feature: Any) -> FaultFeature:
    properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
    if not isinstance(properties, dict):
        raise InputError(f"{path}: feature {number} is not a GeoJSON Feature")
    return FaultFeature(
        number, {key.strip().casefold(): value for key, value in properties.items()}, feature.get("geometry")
    )


def _crs(path: Path, member: Any) -> str | None:
    match member:
        case None:
            return None
        case {"properties": {"name": str(name)}}:
            return name
    raise InputError(f'{path}: its "crs" member does not name a coordinate system')
