"""Fault traces in GeoJSON or any other vector file, with the attributes of the GEM Global Active Faults Database."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.fault_attributes import SPELLINGS, attribute_columns
from regional_hazard.formats.json import read_json
from regional_hazard.formats.vector import is_for_gdal, label, read_attributes

MAX_FEATURES = 100_000

_NOTHING = {"", "none", "null", "nan", "na", "n/a", "-999", "-9999"}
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
    columns: Mapping[str, list[str]]
    """For each of GEM's attributes, the properties that may hold it."""

    def stated(self, column: str) -> str | None:
        text = str(self.properties.get(column)).strip()
        return None if text.casefold().removesuffix(".0") in _NOTHING else text

    def column(self, name: str) -> str | None:
        return next((column for column in self.columns[name] if self.stated(column)), None)

    def text(self, name: str) -> str | None:
        column = self.column(name)
        return None if column is None else self.stated(column)

    def unread(self) -> list[str]:
        """The properties that say something, and are no attribute's."""
        read = {
            c for name, columns in self.columns.items() for c in columns if self.stated(c) == self.text(name)
        }
        return [column for column in self.properties if self.stated(column) and column not in read]

    def by_gem_names(self) -> "FaultFeature":
        """Without the other spellings."""
        return replace(self, columns={name: [name] for name in SPELLINGS})

    def estimate(self, name: str) -> float | None:
        """From a number, or "(most likely,min,max)"; halfway between the bounds where only they are given."""
        text = self.text(name)
        if text is None:
            return None
        name = self.column(name) or name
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

    def vertices(self) -> np.ndarray:
        """Every [x, y] of its geometry, of whatever kind; none if any is unreadable."""
        try:
            found = np.array(list(_pairs(self.geometry["coordinates"])), float).reshape(-1, 2)
        except (TypeError, KeyError, ValueError, IndexError, OverflowError, RecursionError):
            return np.empty((0, 2))
        return found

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


def _pairs(coordinates: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(coordinates[0], list | tuple):
        for part in coordinates:
            yield from _pairs(part)
    else:
        yield coordinates[0], coordinates[1]


@dataclass(frozen=True)
class FaultFile:
    features: list[FaultFeature]
    crs: str | None
    """As older GeoJSON may name it; None is longitude and latitude."""


def read_gem_faults(
    path: Path, attributes: Mapping[str, str] | None = None, layer: str | None = None
) -> FaultFile:
    """`attributes` names the column of any attribute that is spelt in an unknown way."""
    features, crs = _through_gdal(path, layer) if is_for_gdal(path) else _geojson(path)
    if len(features) > MAX_FEATURES:
        raise InputError(f"{path}: {len(features):,} features, and the limit is {MAX_FEATURES:,}")
    properties = [_properties(path, *item) for item in enumerate(features, 1)]
    columns = attribute_columns(dict.fromkeys(key for own in properties for key in own), attributes or {})
    return FaultFile(
        [
            FaultFeature(number, own, feature.get("geometry"), columns)
            for number, (own, feature) in enumerate(zip(properties, features, strict=True), 1)
        ],
        crs,
    )


def _geojson(path: Path) -> tuple[list[Any], str | None]:
    document = read_json(path)
    kind = document.get("type") if isinstance(document, dict) else None
    features = [document] if kind == "Feature" else document.get("features") if kind else None
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: not a GeoJSON FeatureCollection with features in it")
    return features, _crs(path, document.get("crs"))


def _through_gdal(path: Path, layer: str | None) -> tuple[list[Any], str | None]:
    """As GeoJSON would have them."""
    crs, geometries, values = read_attributes(path, layer)
    if not len(geometries):
        raise InputError(f"{path} holds no feature")
    return [
        {
            "properties": {name: label(column[row]) for name, column in values.items()},
            "geometry": None if geometry is None else geometry.__geo_interface__,
        }
        for row, geometry in enumerate(geometries)
    ], crs


def _properties(path: Path, number: int, feature: Any) -> dict[str, Any]:
    properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
    if not isinstance(properties, dict):
        raise InputError(f"{path}: feature {number} is not a GeoJSON Feature")
    return {key.strip().casefold(): value for key, value in properties.items()}


def _crs(path: Path, member: Any) -> str | None:
    match member:
        case None:
            return None
        case {"properties": {"name": str(name)}}:
            return name
    raise InputError(f'{path}: its "crs" member does not name a coordinate system')
