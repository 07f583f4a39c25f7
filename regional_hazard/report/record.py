"""The report's account of how a result came about, from the store's attributes."""

import json
import re
from collections.abc import Iterator
from typing import Any

from regional_hazard.formats.result import recorded
from regional_hazard.report.classes import STATUS_CLASSES
from regional_hazard.report.drawing import percent
from regional_hazard.report.geography import Geography
from regional_hazard.report.paths import RelativePaths
from regional_hazard.report.result import Result, capital
from regional_hazard.report.tables import ReportTable, number
from regional_hazard.slopes.status import Status

_CUT_OFFS = {
    "max_distance_km": "Earthquakes farther away are left out",
    "truncation_sigma": "Shaking is cut off at this many standard deviations",
    "min_factor_of_safety": "Lower factors of safety are raised to this",
    "min_critical_acceleration_g": "Lower critical accelerations are raised to this",
    "unstable": "Whether statically unstable cells are left out, or fail at every displacement",
    "valid_area": "Whether area ratios are of each model's own cells, or of those common to all",
    "smallest_mapped_displacement_cm": "Smaller displacements are mapped as 0",
}
_RULES = {"mask": "have no result", "clamp": "take the nearest limit", "extrapolate": "are extrapolated"}


def facts(result: Result, geography: Geography) -> dict[str, str]:
    rows, cols = result.shape
    size = " × ".join(dict.fromkeys(map(number, geography.cell_size_m)))
    found = {
        "Analysis": _analysis(result, geography),
        "Grid": f"{rows:,} × {cols:,} cells of about {size} m, in {geography.crs_name}",
        "Usable cells": _share(result.cells["usable"], result),
        "Displacement models": ", ".join(result.models) or "none: shaking only",
    }
    if partly := result.partly_usable_cells:
        found["Usable cells"] += (
            f"; {partly:,} more on some ground branches only, which have no value in the maps"
        )
    simulation = recorded(result.dataset, "simulation")
    found["Simulation"] = (
        _count(simulation["realizations"], "realization") if simulation else "none, so no area ratios"
    )
    return found


def _analysis(result: Result, geography: Geography) -> str:
    if not result.is_earthquake:
        return f"Long-term hazard from {_count(len(geography.sources), 'source')}"
    magnitude = result.job["earthquake"].get("magnitude")
    return "One earthquake" + (f" of magnitude {magnitude:g}" if magnitude else "")


def limits(result: Result) -> Iterator[ReportTable]:
    cut_offs = recorded(result.dataset, "cut_offs")
    rows = [
        [key, "none" if value is None else _plain(value), _CUT_OFFS.get(key, "")]
        for key, value in cut_offs.items()
    ]
    yield ReportTable("Cut-offs", ["Setting", "Value", "Meaning"], rows, style="words")

    ground = result.cells["ground"]
    rows = [
        [
            entry.label,
            *(_share(cell_counts.get(status.name.lower(), 0), result) for cell_counts in ground.values()),
        ]
        for status, entry in STATUS_CLASSES.items()
        if status != Status.NO_SHAKING
    ]
    unshaken = result.cells["without_shaking"]
    note = (
        f"Beyond the recorded shaking, and so without a result: {_share(unshaken, result)}."
        if unshaken
        else ""
    )
    yield ReportTable(
        "Cells by their ground", ["Ground", *(["Cells"] if len(ground) == 1 else ground)], rows, note
    )

    rows = [
        [f"{branch}: {layer}" if len(ground) > 1 else layer, finding.replace("_", " "), _share(count, result)]
        for branch, cell_counts in ground.items()
        for layer, findings in cell_counts["layers"].items()
        for finding, count in findings.items()
    ]
    if rows:
        yield ReportTable(
            "Gaps, fills and floors by layer", ["Layer", "Finding", "Cells"], rows, style="words"
        )

    rows = []
    for name, entry in result.cells["models"].items():
        pair, outside = entry["critical_acceleration_range_g"], entry["cells_out_of_range"]
        rule = _RULES[entry["out_of_range"]]
        rows.append(
            [name, "{:g} to {:g}".format(*pair), _share(outside, result), rule]
            if pair
            else [name, "none stated", "", ""]
        )
    if rows:
        columns = ["Model", "Range of critical acceleration (g)", "Cells out of range", "Such cells"]
        yield ReportTable("Cells out of a model's range", columns, rows, style="words")


def provenance(result: Result, paths: RelativePaths) -> Iterator[ReportTable]:
    attrs = result.dataset.attrs
    rows = [
        ["Program", f"regional-hazard {attrs['package_version']}, result format {attrs['format_version']}"],
        ["Backend", attrs["devices"] or attrs["backend"]],
        ["Finished", attrs["created"]],
        ["Seed", str(result.job["seed"])],
    ]
    simulation = recorded(result.dataset, "simulation")
    rows += [
        [capital(re.sub("_m$", " (m)", key).replace("_", " ")), _plain(value)]
        for key, value in simulation.items()
    ]
    yield ReportTable("The run", [], rows, style="words")
    files = [
        [paths.within(path), digest] for path, digest in recorded(result.dataset, "input_checksums").items()
    ]
    note = "" if files else "The job reads no files: all its inputs are below."
    yield ReportTable("Input files", ["File", "SHA-256"] if files else [], files, note, "checksums")


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        return " × ".join(map(_plain, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        f"{value:,}" if isinstance(value, int) else f"{value:g}" if isinstance(value, float) else str(value)
    )


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _share(count: int, result: Result) -> str:
    return f"{count:,} ({percent(count / result.cells['total'])})" if count else "0"


def as_toml(job: dict[str, Any]) -> str:
    def is_tables(value: Any) -> bool:
        return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)

    def lines(table: dict[str, Any]) -> str:
        return "".join(f"{pair}\n" for pair in _pairs(table))

    sections = {key: value for key, value in job.items() if isinstance(value, dict) or is_tables(value)}
    parts = [lines({key: value for key, value in job.items() if key not in sections})]
    for key, value in sections.items():
        parts += (
            [f"[[{key}]]\n{lines(t)}" for t in value] if is_tables(value) else [f"[{key}]\n{lines(value)}"]
        )
    return "\n".join(parts)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"
        for key, value in table.items()
    ]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    # TOML has no null; a key with no value of its own takes its default.
    return '"default"' if value is None else json.dumps(value, ensure_ascii=False)
