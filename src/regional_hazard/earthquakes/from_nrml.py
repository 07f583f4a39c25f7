"""The sources of an OpenQuake source model."""

import math
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from regional_hazard.earthquakes.building import build_source
from regional_hazard.earthquakes.fault import WholeFault
from regional_hazard.earthquakes.importing import Findings, Labels, checked
from regional_hazard.earthquakes.placing import place_quadrilaterals
from regional_hazard.earthquakes.recurrence import MAGNITUDE_STEP, Recurrence, build_recurrence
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
_SCALING_SYNONYMS = {"PointMSR": "point", "PeerMSR": "PEER"}


def nrml_sources(section: NrmlSection, frame: Frame, group: str) -> list[Source]:
    records = read_nrml(section.path)
    labels = Labels(
        section.path,
        (
            [record.id, record.name, f"type={record.kind}", f"tectonicRegion={record.tectonic_region}"]
            for record in records
        ),
    )
    findings = Findings(section.path)
    built = [
        findings.attempt(records[row].id, _build, records[row], section, frame, group, findings)
        for row in labels.chosen(section)
    ]
    sources = [source for source in built if source is not None]
    findings.report('Mend the file, give `defaults`, or `exclude` these by id or by "type=...".', sources)
    return sources


def _build(
    record: NrmlSource, section: NrmlSection, frame: Frame, group: str, findings: Findings
) -> Source | None:
    if record.problem:
        raise InputError(record.problem)
    if record.mfd.get("occurRates") and not any(record.mfd["occurRates"]):
        findings.note(record.id, "left out, since all their rates are zero")
        return None
    for tag in record.unused:
        findings.note(record.id, f"<{tag}> is not used, since hypocentres lie at the centres of ruptures")
    values = _with_defaults(record, section.defaults, findings)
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
    return build_source(
        checked(schema, values | fixed | steps | {"recurrence": recurrence}), frame, record.id, group
    )


def _with_defaults(record: NrmlSource, defaults: NrmlAttributes, findings: Findings) -> dict[str, Any]:
    values = dict(record.values)
    if name := values.get("scaling"):
        values["scaling"] = _SCALING_SYNONYMS.get(name, name)
        if not is_known(values["scaling"]):
            if defaults.scaling is None:
                raise InputError(f"the scaling relation '{name}' is not known (defaults.scaling)")
            findings.note(record.id, f"defaults.scaling replaces the unknown scaling relation '{name}'")
            values["scaling"] = None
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
