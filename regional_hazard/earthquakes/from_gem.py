"""Fault sources from mapped traces and their slip rates."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from regional_hazard.earthquakes.importing import Findings, Labels, checked, dip_extent_km
from regional_hazard.earthquakes.placing import place
from regional_hazard.earthquakes.planes import heading, right_of
from regional_hazard.earthquakes.reach import Reach
from regional_hazard.earthquakes.scaling import find_scaling
from regional_hazard.earthquakes.source import Source
from regional_hazard.errors import InputError, some_names
from regional_hazard.formats.fault_attributes import worth_naming
from regional_hazard.formats.gem_faults import FaultFeature, read_gem_faults
from regional_hazard.job.sources import FaultSection, GemFaultsSection, ScaledEntry
from regional_hazard.slopes.frame import Frame

JOIN_KM = 1.0
"""Parts of one feature whose ends lie this near are one trace."""
MAX_PARTS = 1000
_UNREAD_SHOWN = 30

_FAULT = TypeAdapter(FaultSection)
_COMPASS = [
    "N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW",
]  # fmt: skip
# A dip direction within about 10 degrees of the strike names neither side.
_LEAST_SIDEWAYS = 0.17
_SENSES = {
    "sinistral": 0,
    "left": 0,
    "dextral": 180,
    "right": 180,
    "reverse": 90,
    "thrust": 90,
    "normal": -90,
}
_FILE_NAMES = {
    "dip_deg": "average_dip",
    "rake_deg": "average_rake or slip_type that gives a rake",
    "upper_depth_km": "upper_seis_depth",
    "lower_depth_km": "lower_seis_depth",
    "dip_direction": "dip_dir",
    "slip_rate_mm_yr": "slip rate",
}


def gem_sources(section: GemFaultsSection, frame: Frame, reach: Reach, group: str) -> list[Source]:
    find_scaling(section.scaling, section.aspect_ratio)
    file = read_gem_faults(section.path, section.attributes, section.variable)
    names = _names(file.features)
    labels = Labels(section.path, map(_labels, file.features, names))
    overrides: list[dict[str, Any]] = [{} for _ in names]
    for label, attributes in section.overrides.items():
        for row in labels.find("overrides", label):
            overrides[row] |= attributes.model_dump(exclude_none=True)
    findings = Findings(section.path, frame, reach)
    unread: dict[str, None] = {}
    sources: list[Source] = []
    for row in labels.chosen(section):
        fault = _MappedFault(file.features[row], names[row], overrides[row], section, findings)
        findings.locate(names[row], fault.feature.vertices(), file.crs, fault.extent_km)
        sources += findings.attempt(names[row], fault.sources, frame, file.crs, group) or []
        if findings.is_near(names[row]):
            unread |= dict.fromkeys(
                column for column in fault.feature.unread() if worth_naming(column, fault.lacks)
            )
    findings.report(
        "Give `defaults` for what is missing, `overrides` for what is wrong, or `exclude` these.",
        sources,
        f"These attributes are not read: {some_names(unread, _UNREAD_SHOWN)}. The key `attributes` says what one is."
        if unread
        else "",
    )
    return sources


def _names(features: list[FaultFeature]) -> list[str]:
    given = [feature.text("name") or feature.text("catalog_id") for feature in features]
    counts = Counter(given)
    return [
        f"feature {number}" if name is None else name if counts[name] == 1 else f"{name} (feature {number})"
        for number, name in enumerate(given, 1)
    ]


def _labels(feature: FaultFeature, name: str) -> list[str | None]:
    attributes = [f"{key}={text}" for key in feature.properties if (text := feature.stated(key))]
    return [name, f"feature {feature.number}", feature.text("name"), feature.text("catalog_id"), *attributes]


@dataclass
class _MappedFault:
    feature: FaultFeature
    name: str
    overrides: dict[str, Any]
    section: GemFaultsSection
    findings: Findings
    lacks: bool = False
    """Some attribute was not found in the file."""

    @property
    def extent_km(self) -> float:
        def known(key: str) -> float | None:
            try:
                value = self.overrides.get(key) or self.feature.estimate(_FILE_NAMES[key])
            except InputError:
                return None
            return value or getattr(self.section.defaults, key)

        return dip_extent_km(known("dip_deg"), known("lower_depth_km"))

    def sources(self, frame: Frame, crs: str | None, group: str) -> list[Source]:
        values = self._attributes()
        if None in values.values():
            return []
        slip_rate, direction = values.pop("slip_rate_mm_yr"), values.pop("dip_direction")
        if slip_rate == 0:
            self.findings.note(self.name, "left out, since their slip rate is zero")
            return []
        values |= {key: getattr(self.section, key) for key in (*ScaledEntry.model_fields, "floating")}
        values["recurrence"] = self.section.recurrence.model_dump() | {"slip_rate_mm_yr": slip_rate}
        traces = _joined(self.feature.lines(), frame, crs)
        if len(traces) > 1:
            self.findings.note(self.name, f"parts more than {JOIN_KM:g} km apart are separate faults")
        sources = []
        for number, trace in enumerate(traces, 1):
            ordered = trace if _dips_right(trace, direction, frame, crs) else trace[::-1]
            fault = checked(_FAULT, values | {"type": "fault", "crs": crs, "trace": ordered.tolist()})
            sources.append(
                self.findings.build(
                    self.name, fault, self.name + f" (part {number})" * (len(traces) > 1), group
                )
            )
        return sources

    def _attribute(self, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        """The job's override, the file's value or the job's default, in turn; None once reported."""
        try:
            value = self.overrides[key] if key in self.overrides else self._stated(key, read, *arguments)
        except InputError as error:
            self.findings.problem(self.name, f"{error} (override {key})")
            return None
        if value is not None:
            return value
        self.lacks, value = True, getattr(self.section.defaults, key)
        if value is None:
            self.findings.problem(self.name, f"no {_FILE_NAMES[key]} (defaults.{key})")
        else:
            self.findings.took_default(self.name, key)
        return value

    def _stated(self, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        """Under a name that is not GEM's, a database may hold something else, such as a class of slip rate."""
        try:
            return read(self.feature, *arguments)
        except InputError as error:
            value = read(self.feature.by_gem_names(), *arguments)
            if self.section.attributes or (value is None and getattr(self.section.defaults, key) is None):
                raise
            self.findings.note(self.name, f"{error}, and is not used")
            return value

    def _attributes(self) -> dict[str, Any]:
        values = {
            key: self._attribute(key, FaultFeature.estimate, _FILE_NAMES[key])
            for key in ("dip_deg", "upper_depth_km", "lower_depth_km")
        }
        dip, rake = values["dip_deg"], self._attribute("rake_deg", _rake_deg)
        if dip is None or rake is None:
            return values | {"rake_deg": rake}
        direction = "right" if dip == 90 else self._attribute("dip_direction", _dip_direction)
        slip_rate = self._attribute("slip_rate_mm_yr", _slip_rate_mm_yr, dip, rake)
        return values | {"rake_deg": rake, "dip_direction": direction, "slip_rate_mm_yr": slip_rate}


def _rake_deg(feature: FaultFeature) -> float | None:
    slip_type = feature.text("slip_type") or ""
    words = re.findall("[a-z]+", slip_type.casefold())
    senses = {_SENSES[word] for word in words if word in _SENSES}
    if not senses & {0, 180} and "strike" in words:
        senses.add(0)  # No model here tells left-lateral from right-lateral.
    mean = sum(np.exp(1j * np.radians(sense)) for sense in senses)
    rake = feature.estimate("average_rake")
    if rake is None:
        return float(round(np.angle(mean, deg=True))) if abs(mean) > 0.5 else None
    if abs(rake) > 360:
        raise InputError(f"average_rake {rake:g} is not an angle")
    upward = math.sin(math.radians(rake))
    if upward * round(mean.imag) < -0.5:
        raise InputError(f"average_rake {rake:g} contradicts slip_type '{slip_type}'")
    return rake if abs(rake) <= 180 else rake - math.copysign(360, rake)


def _dip_direction(feature: FaultFeature) -> float | None:
    """As an azimuth."""
    text = feature.text("dip_dir")
    if text is None:
        return None
    letters = re.sub(r"ORTH|OUTH|AST|EST|[\s_-]", "", text.upper())
    if letters in _COMPASS:
        return 22.5 * _COMPASS.index(letters)
    if not re.search(r"\d", text):
        raise InputError(f"dip_dir '{text[:40]}' is neither a compass point nor an azimuth")
    return feature.estimate("dip_dir")


def _slip_rate_mm_yr(feature: FaultFeature, dip_deg: float, rake_deg: float) -> float | None:
    """The net rate, or else the sum of its components on the fault plane."""
    net = feature.estimate("net_slip_rate")
    if net is not None:
        return abs(net)
    lateral, down_dip = feature.estimate("strike_slip_rate"), _dip_slip_mm_yr(feature, dip_deg)
    if lateral is None and down_dip is None:
        return None
    upward = abs(math.sin(math.radians(rake_deg)))
    if (lateral is None and upward < 0.5) or (down_dip is None and upward > math.sqrt(0.75)):
        raise InputError(f"the only slip rate given is for the lesser component at rake {rake_deg:g}")
    return math.hypot(lateral or 0, down_dip or 0)


def _dip_slip_mm_yr(feature: FaultFeature, dip_deg: float) -> float | None:
    if (stated := feature.estimate("dip_slip_rate")) is not None:
        return stated
    shortening, vertical = feature.estimate("shortening_rate"), feature.estimate("vert_slip_rate")
    if shortening is not None and vertical is not None:
        return math.hypot(shortening, vertical)
    if shortening:
        if dip_deg > 85:
            raise InputError("a shortening_rate alone cannot be resolved onto a fault steeper than 85°")
        return shortening / math.cos(math.radians(dip_deg))
    return vertical / math.sin(math.radians(max(dip_deg, 1))) if vertical is not None else shortening


def _joined(lines: list[np.ndarray], frame: Frame, crs: str | None) -> list[np.ndarray]:
    """Chains of parts, each running the way that its longest part does."""
    if len(lines) == 1:
        return lines
    if len(lines) > MAX_PARTS:
        raise InputError(f"it has more than {MAX_PARTS:,} parts")
    placed = [place(frame, line, crs) for line in lines]
    ends = np.array([line[[0, -1]] for line in placed])
    # Shortest first, so that a stub at a junction is taken in before the chain moves on.
    free = sorted(range(len(lines)), key=lambda part: abs(np.diff(placed[part])).sum())
    traces = []
    while free:
        seed = free.pop()
        trace, tips = lines[seed], ends[seed].copy()
        while free:
            gaps = abs(ends[free][:, :, None] - tips).round(3)
            if gaps.min() > JOIN_KM:
                break
            index, end, tip = map(int, np.unravel_index(gaps.argmin(), gaps.shape))
            part = free.pop(index)
            line = lines[part][::-1] if end == tip else lines[part]
            trace = np.concatenate([trace, line] if tip else [line, trace])
            tips[tip] = ends[part, 1 - end]
        traces.append(trace)
    return traces


def _dips_right(trace: np.ndarray, direction: str | float, frame: Frame, crs: str | None) -> bool:
    if direction in ("right", "left"):
        return direction == "right"
    azimuth = 22.5 * _COMPASS.index(direction) if isinstance(direction, str) else direction
    middle = place(frame, trace[len(trace) // 2], crs)[0]
    first, last = place(frame, trace[[0, -1]], crs)
    turned = frame.azimuth_deg(*frame.to_lonlat(middle.real, middle.imag), azimuth)
    sideways = math.cos(np.angle(heading(turned)) - np.angle(right_of(last - first)))
    if abs(sideways) < _LEAST_SIDEWAYS:
        raise InputError(f"a dip toward {azimuth:g}° runs along the trace (override dip_direction)")
    return sideways > 0
