"""OpenQuake source models, NRML 0.4 and 0.5."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from regional_hazard.errors import InputError
from regional_hazard.formats.xml import read_xml

MAX_SOURCES = 200_000

_GEOMETRIES = {
    "simpleFaultSource": "simpleFaultGeometry",
    "characteristicFaultSource": "surface",
    "areaSource": "areaGeometry",
    "pointSource": "pointGeometry",
}
_MFD_ATTRIBUTES = {
    "truncGutenbergRichterMFD": ("bValue", "minMag", "maxMag"),
    "incrementalMFD": ("minMag", "binWidth"),
    "arbitraryMFD": (),
    "YoungsCoppersmithMFD": ("minMag", "bValue", "characteristicMag"),
}
_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft")
_PARTS = {"magScaleRel", "ruptAspectRatio", "rake", "nodalPlaneDist", "hypoDepthDist"}
_DIRECTIVITY_PARTS = {"hypoList", "slipList"}
_WITH_DEPTHS = {"complexFaultGeometry", "kiteSurface", "griddedSurface"}

ELEMENT_NAMES = {
    "tectonic_region": "tectonicRegion",
    "scaling": "magScaleRel",
    "aspect_ratio": "ruptAspectRatio",
    "rake_deg": "rake",
    "dip_deg": "dip",
    "upper_depth_km": "upperSeismoDepth",
    "lower_depth_km": "lowerSeismoDepth",
}
"""What NRML calls the attributes that a job may supply."""


@dataclass
class NrmlSource:
    id: str
    name: str
    kind: str
    """The element's name, such as "areaSource"."""
    tectonic_region: str | None
    values: dict[str, Any] = field(default_factory=dict)
    """By the job file's keys; None for one of ELEMENT_NAMES that the source needs and lacks."""
    quadrilaterals: list[list[list[float]]] = field(default_factory=list)
    """Planar surfaces: longitude, latitude and depth of four corners, the top edge first."""
    mfd_kind: str = ""
    mfd: dict[str, Any] = field(default_factory=dict)
    """By NRML's names."""
    unused: list[str] = field(default_factory=list)
    """A remark on each thing that it states in vain."""
    vertices: list[tuple[float, float]] = field(default_factory=list)
    """Longitude and latitude of all of its geometry, even where that is not supported; none if any is unreadable."""
    problem: str | None = None
    """Why it cannot be used. That matters only if the job wants it."""


def read_nrml(path: Path) -> list[NrmlSource]:
    root = read_xml(path)
    models = _children(root, "sourceModel")
    if _tag(root) != "nrml" or not models:
        holds = _tag(root[0]) if _tag(root) == "nrml" and len(root) else _tag(root)
        raise InputError(f"{path}: not an NRML source model; it holds <{holds}>")
    members = [member for model in models for member in _members(model)]
    if len(members) > MAX_SOURCES:
        raise InputError(f"{path}: {len(members):,} sources, and the limit is {MAX_SOURCES:,}")
    if not members:
        raise InputError(f"{path}: the source model holds no sources")
    return [_source(element, group, number) for number, (element, group) in enumerate(members, 1)]


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _children(parent: Element, tag: str) -> list[Element]:
    return [child for child in parent if _tag(child) == tag]


def _optional(parent: Element, tag: str) -> Element | None:
    found = _children(parent, tag)
    if len(found) > 1:
        raise InputError(f"<{_tag(parent)}> has {len(found)} <{tag}> elements")
    return found[0] if found else None


def _child(parent: Element, *tags: str) -> Element:
    for tag in tags:
        child = _optional(parent, tag)
        if child is None:
            raise InputError(f"<{_tag(parent)}> lacks <{tag}>")
        parent = child
    return parent


def _text(parent: Element, tag: str) -> str | None:
    child = _optional(parent, tag)
    return None if child is None else (child.text or "").strip() or None


def _number(text: str, where: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise InputError(f"{where} is '{text[:40]}', not a number")
    return value


def _scalar(parent: Element, tag: str) -> float | None:
    text = _text(parent, tag)
    return None if text is None else _number(text, f"<{tag}>")


def _numbers(element: Element) -> list[float]:
    where = f"a value in <{_tag(element)}>"
    return [_number(word, where) for word in (element.text or "").split()]


def _attribute(element: Element, name: str) -> float:
    if name not in element.attrib:
        raise InputError(f"<{_tag(element)}> lacks {name}")
    return _number(element.attrib[name], f"{name} of <{_tag(element)}>")


def _positions(element: Element) -> list[tuple[float, float]]:
    values = _numbers(element)
    if len(values) % 2 or not values or element.get("srsDimension", "2") != "2":
        raise InputError(f"<{_tag(element)}> must hold pairs of longitude and latitude")
    return list(zip(values[::2], values[1::2], strict=True))


def _members(model: Element) -> Iterator[tuple[Element, dict[str, str]]]:
    for child in model:
        if _tag(child) == "sourceGroup":
            yield from ((element, child.attrib) for element in child)
        else:
            yield child, {}


def _source(element: Element, group: dict[str, str], number: int) -> NrmlSource:
    region = element.get("tectonicRegion", "").strip() or group.get("tectonicRegion", "").strip() or None
    identity = element.get("id", "").strip() or f"source {number}"
    source = NrmlSource(identity, element.get("name", "").strip(), _tag(element), region)
    with suppress(InputError):
        source.vertices = list(_vertices(element))
    try:
        _check_independent(group)
        _read_parts(element, source)
    except InputError as error:
        source.problem = str(error)
    return source


def _vertices(source: Element) -> Iterator[tuple[float, float]]:
    deep = {part for surface in source.iter() if _tag(surface) in _WITH_DEPTHS for part in surface.iter()}
    for part in source.iter():
        if _tag(part) in ("posList", "pos"):
            values, step = _numbers(part), 3 if part in deep or part.get("srsDimension") == "3" else 2
            if len(values) % step:
                raise InputError(f"<{_tag(part)}> is cut short")
            yield from zip(values[::step], values[1::step], strict=True)
        elif _tag(part) in _CORNERS:
            yield _attribute(part, "lon"), _attribute(part, "lat")


def _check_independent(group: dict[str, str]) -> None:
    for name, independent in (("src_interdep", "indep"), ("rup_interdep", "indep"), ("cluster", "false")):
        if group.get(name, independent).strip().casefold() != independent:
            raise InputError(
                f'its group has {name}="{group[name]}", and only independent sources are supported'
            )
    if _number(group.get("grp_probability", "1"), "grp_probability") != 1:
        raise InputError("its group has a grp_probability, and only independent sources are supported")


def _read_parts(element: Element, source: NrmlSource) -> None:
    if source.kind not in _GEOMETRIES:
        raise InputError(f"<{source.kind}> is not supported")
    tags = {_tag(child) for child in element}
    unknown = tags - _PARTS - _DIRECTIVITY_PARTS - {_GEOMETRIES[source.kind], *_MFD_ATTRIBUTES}
    if unknown:
        raise InputError(f"<{min(unknown)}> is not supported")
    source.mfd_kind, source.mfd = _mfd(element)
    source.unused = [
        f"<{tag}> is not used, since hypocentres lie at the centres of ruptures"
        for tag in sorted(tags & _DIRECTIVITY_PARTS)
    ]
    # No law is binned by its own binWidth unless it is given bin by bin.
    stray = _child(element, source.mfd_kind).attrib.keys() - source.mfd.keys() - {"binWidth"}
    source.unused += [f"{name} of <{source.mfd_kind}> is not used" for name in sorted(stray)]
    geometry = _child(element, _GEOMETRIES[source.kind])
    source.values["tectonic_region"] = source.tectonic_region
    if source.kind == "characteristicFaultSource":
        source.values["rake_deg"] = _scalar(element, "rake")
        _read_surface(geometry, source)
        return
    source.values["scaling"] = _text(element, "magScaleRel")
    source.values["aspect_ratio"] = _scalar(element, "ruptAspectRatio")
    if source.kind == "simpleFaultSource":
        source.values |= _fault_geometry(geometry) | {"rake_deg": _scalar(element, "rake")}
    else:
        source.values |= _layer(geometry) | _epicentres(geometry) | _distributions(element)


def _layer(geometry: Element) -> dict[str, Any]:
    return {key: _scalar(geometry, ELEMENT_NAMES[key]) for key in ("upper_depth_km", "lower_depth_km")}


def _fault_geometry(geometry: Element) -> dict[str, Any]:
    trace = _positions(_child(geometry, "LineString", "posList"))
    return {"trace": trace, "dip_deg": _scalar(geometry, "dip"), **_layer(geometry)}


def _read_surface(surface: Element, source: NrmlSource) -> None:
    tags = {_tag(child) for child in surface}
    if tags == {"planarSurface"}:
        source.quadrilaterals = [
            [
                [_attribute(_child(plane, corner), axis) for axis in ("lon", "lat", "depth")]
                for corner in _CORNERS
            ]
            for plane in surface
        ]
    elif tags <= {"simpleFaultGeometry"}:
        source.values |= _fault_geometry(_child(surface, "simpleFaultGeometry"))
    else:
        raise InputError(f"a surface of <{'> and <'.join(sorted(tags))}> is not supported")


def _epicentres(geometry: Element) -> dict[str, Any]:
    if _tag(geometry) == "pointGeometry":
        first, *others = _positions(_child(geometry, "Point", "pos"))
        if others:
            raise InputError("<pos> holds more than one position")
        return {"location": first}
    polygon = _child(geometry, "Polygon")
    if _children(polygon, "interior"):
        raise InputError("a polygon with an <interior> is not supported")
    return {"polygon": _positions(_child(polygon, "exterior", "LinearRing", "posList"))}


def _distributions(element: Element) -> dict[str, Any]:
    def rows(tag: str, **names: str) -> list[dict[str, float]]:
        return [{key: _attribute(row, name) for key, name in names.items()} for row in _child(element, tag)]

    angles = {"strike_deg": "strike", "dip_deg": "dip", "rake_deg": "rake"}
    return {
        "nodal_planes": rows("nodalPlaneDist", weight="probability", **angles),
        "depths": rows("hypoDepthDist", weight="probability", depth_km="depth"),
    }


def _mfd(source: Element) -> tuple[str, dict[str, Any]]:
    found = [child for child in source if _tag(child) in _MFD_ATTRIBUTES]
    if len(found) != 1:
        raise InputError(f"it has {len(found)} magnitude-frequency distributions, and needs one")
    element, kind = found[0], _tag(found[0])
    mfd: dict[str, Any] = {name: _attribute(element, name) for name in _MFD_ATTRIBUTES[kind]}
    if kind == "truncGutenbergRichterMFD":
        # OpenQuake too prefers the slip rate.
        names = ("slipRate", "rigidity") if "slipRate" in element.attrib else ("aValue",)
        mfd |= {name: _attribute(element, name) for name in names}
    if kind == "YoungsCoppersmithMFD":
        rate = "characteristicRate" if "characteristicRate" in element.attrib else "totalMomentRate"
        mfd[rate] = _attribute(element, rate)
    if kind in ("incrementalMFD", "arbitraryMFD"):
        mfd["occurRates"] = _numbers(_child(element, "occurRates"))
    if kind == "arbitraryMFD":
        mfd["magnitudes"] = _numbers(_child(element, "magnitudes"))
    return kind, mfd
