"""The sources of an OpenQuake source model."""

import math
from collections import Counter
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from regional_hazard.earthquakes.fault import WholeFault
from regional_hazard.earthquakes.importing import Findings, Labels, checked, dip_extent_km
from regional_hazard.earthquakes.placing import place_fault, place_quadrilaterals
from regional_hazard.earthquakes.reach import Reach
from regional_hazard.earthquakes.recurrence import (
    MAGNITUDE_STEP,
    Recurrence,
    build_recurrence,
    stored_moment_n_m,
)
from regional_hazard.earthquakes.scaling import is_known
from regional_hazard.earthquakes.source import Source
from regional_hazard.errors import InputError
from regional_hazard.formats.nrml import ELEMENT_NAMES, NrmlSource, read_nrml
from regional_hazard.job.recurrence import CharacteristicSection, GutenbergRichterSection, RecurrenceSection
from regional_hazard.job.sources import AreaSection, FaultSection, NrmlAttributes, NrmlSection, PointSection
from regional_hazard.slopes.frame import Frame

_SCHEMAS: dict[str, tuple[TypeAdapter[Any], dict[str, Any]]] = {
    "simpleFaultSource": (TypeAdapter(FaultSection), {"type": "fault"}),
    "characteristicFaultSource": (TypeAdapter(FaultSection), {"type": "fault", "floating": False}),
    "areaSource": (TypeAdapter(AreaSection), {"type": "area"}),
    "pointSource": (TypeAdapter(PointSection), {"type": "point"}),
}
_RECURRENCE: TypeAdapter[RecurrenceSection] = TypeAdapter(RecurrenceSection)
_GUTENBERG_RICHTER, _CHARACTERISTIC = TypeAdapter(GutenbergRichterSection), TypeAdapter(CharacteristicSection)
_ATTRIBUTES = TypeAdapter(NrmlAttributes)
_HALF_RUPTURE_KM = 150.0
"""How far from its epicentre a rupture of about magnitude 7.8 reaches."""
_SCALING_SYNONYMS = {"PointMSR": "point", "PeerMSR": "PEER"}


def nrml_sources(section: NrmlSection, frame: Frame, reach: Reach, group: str) -> list[Source]:
    records = read_nrml(section.path)
    labels = Labels(
        section.path,
        (
            [record.id, record.name, f"type={record.kind}", f"tectonicRegion={record.tectonic_region}"]
            for record in records
        ),
    )
    findings, sources = Findings(section.path, frame, reach), []
    chosen = [records[row] for row in labels.chosen(section)]
    counts = Counter(record.id for record in chosen)
    for record in chosen:
        # Findings go by id, so sources that share one cannot be told apart by place.
        findings.locate(
            record.id,
            record.vertices if counts[record.id] == 1 else [],
            None,
            _extent_km(record, section.defaults),
        )
        if source := findings.attempt(record.id, _build, record, section, frame, group, findings):
            sources.append(source)
    findings.report('Mend the file, give `defaults`, or `exclude` these by id or by "type=...".', sources)
    return sources


def _extent_km(record: NrmlSource, defaults: NrmlAttributes) -> float:
    """How far beyond its vertices a source's ruptures can lie."""
    if record.kind in ("simpleFaultSource", "characteristicFaultSource") and not record.quadrilaterals:
        return dip_extent_km(
            *(record.values.get(key) or getattr(defaults, key) for key in ("dip_deg", "lower_depth_km"))
        )
    return _HALF_RUPTURE_KM if record.kind in ("areaSource", "pointSource", "multiPointSource") else 0.0


def _build(
    record: NrmlSource, section: NrmlSection, frame: Frame, group: str, findings: Findings
) -> Source | None:
    if record.problem:
        raise InputError(record.problem)
    if record.mfd.get("occurRates") and not any(record.mfd["occurRates"]):
        findings.note(record.id, "left out, since all their rates are zero")
        return None
    for remark in record.unused:
        findings.note(record.id, remark)
    values = _with_defaults(record, section.defaults, findings)
    if "slipRate" in record.mfd:
        record.mfd["aValue"] = _a_from_slip(record, values, frame)
    recurrence = _recurrence(record, section.bin_width, findings)
    if record.quadrilaterals:
        surface = place_quadrilaterals(frame, np.array(record.quadrilaterals))
        return WholeFault(
            record.id,
            group,
            str(checked(_ATTRIBUTES, values).tectonic_region),
            build_recurrence(recurrence),
            section.magnitude_step or MAGNITUDE_STEP,
            surface.whole(np.zeros(1), values["rake_deg"]),
            surface.outline_km(),
        )
    schema, fixed = _SCHEMAS[record.kind]
    steps = {"rupture_spacing_km": section.rupture_spacing_km, "magnitude_step": section.magnitude_step}
    described = checked(schema, values | fixed | steps | {"recurrence": recurrence})
    return findings.build(record.id, described, record.id, group)


def _a_from_slip(record: NrmlSource, values: dict[str, Any], frame: Frame) -> float:
    """As OpenQuake's TruncatedGRMFD.from_slip_rate has it: moment is balanced from M 0, with M0 = 10^(1.5 M + 9.1)."""
    if "trace" not in values:
        raise InputError("slipRate needs a source on a <simpleFaultGeometry>; give aValue in its place")
    b, largest, slip_mm_yr, rigidity_gpa = (
        record.mfd[key] for key in ("bValue", "maxMag", "slipRate", "rigidity")
    )
    law = {
        "type": "single",
        "magnitude": largest,
        "slip_rate_mm_yr": slip_mm_yr,
        "rigidity_gpa": rigidity_gpa,
    }
    fault = checked(_SCHEMAS["simpleFaultSource"][0], values | {"type": "fault", "recurrence": law})
    if not (0.001 < b < 1.5 and largest > 1):
        raise InputError("slipRate needs a bValue between 0 and 1.5, and a maxMag above 1")
    surface = place_fault(frame, fault.trace, None, fault.dip_deg, fault.upper_depth_km, fault.lower_depth_km)
    moment_rate, rare = stored_moment_n_m(rigidity_gpa, surface.area_km2, slip_mm_yr), 10 ** (-b * largest)
    return math.log10(moment_rate * (1.5 - b) * (1 - rare) / (b * 10 ** (1.5 * largest + 9.1) * rare))


def _with_defaults(record: NrmlSource, defaults: NrmlAttributes, findings: Findings) -> dict[str, Any]:
    values = dict(record.values)
    if name := values.get("scaling"):
        values["scaling"] = _SCALING_SYNONYMS.get(name, name)
        if not is_known(values["scaling"]):
            if defaults.scaling is None:
                raise InputError(f"the scaling relation '{name}' is not known (defaults.scaling)")
            findings.note(record.id, f"defaults.scaling replaces the unknown scaling relation '{name}'")
            values["scaling"] = None
    for key, value in record.values.items():
        if value is None:
            findings.took_default(record.id, key)
    values |= {key: getattr(defaults, key) for key, value in values.items() if value is None}
    missing = [f"{ELEMENT_NAMES[key]} (defaults.{key})" for key, value in values.items() if value is None]
    if missing:
        raise InputError(f"no {', no '.join(missing)}")
    return values


def _recurrence(record: NrmlSource, bin_width: float, findings: Findings) -> RecurrenceSection:
    mfd = record.mfd
    if record.mfd_kind == "YoungsCoppersmithMFD":
        return _youngs_coppersmith(mfd)
    if record.mfd_kind == "incrementalMFD":
        if mfd["binWidth"] <= 0:
            raise InputError("binWidth must be positive")
        rates = mfd["occurRates"]
        return _tabulated([mfd["minMag"] + mfd["binWidth"] * index for index in range(len(rates))], rates)
    if record.mfd_kind == "arbitraryMFD":
        return _tabulated(mfd["magnitudes"], mfd["occurRates"])
    a, b, low, high = (mfd[name] for name in ("aValue", "bValue", "minMag", "maxMag"))
    values = {"type": "gutenberg_richter", "a": a, "b": b, "min_magnitude": low, "max_magnitude": high}
    law = checked(_GUTENBERG_RICHTER, values)
    if not bin_width:
        return law
    first, last = (math.floor(limit / bin_width + 0.5) * bin_width for limit in (low, high))
    if first == last:
        raise InputError(f"minMag and maxMag round to the same magnitude (bin_width = {bin_width:g})")
    if abs(first - low) + abs(last - high) > 1e-6:
        findings.note(
            record.id, f"minMag and maxMag are rounded to bin_width = {bin_width:g}, as OpenQuake does"
        )
    bins = Recurrence.gutenberg_richter(a, b, first, last).binned(bin_width)
    return _tabulated(bins.lows.tolist(), bins.rates.tolist())


def _tabulated(magnitudes: list[float], rates: list[float]) -> RecurrenceSection:
    return checked(_RECURRENCE, {"type": "tabulated", "magnitudes": magnitudes, "annual_rates": rates})


def _youngs_coppersmith(mfd: dict[str, Any]) -> CharacteristicSection:
    values = {"b": mfd["bValue"], "min_magnitude": mfd["minMag"], "magnitude": mfd["characteristicMag"]}
    values |= {"type": "characteristic", "characteristic_rate": mfd.get("characteristicRate", 1.0)}
    section = checked(_CHARACTERISTIC, values)
    if "totalMomentRate" not in mfd:
        return section
    # In Youngs & Coppersmith's (1985) equation 16, earthquakes below minMag release moment too.
    every_size = build_recurrence(section.model_copy(update={"min_magnitude": 0.0}))
    rate = mfd["totalMomentRate"] / every_size.moment_rate_n_m
    return checked(_CHARACTERISTIC, values | {"characteristic_rate": rate})
