"""Earthquake-induced landslide hazard from Newmark displacement."""

from importlib import import_module
from typing import Any

__version__ = "0.2.1"

# The public surface. Each name is imported on first use, which keeps the command line quick to start.
_PUBLIC = {
    "InputError": "errors",
    "Record": "formats.accelerograms.record",
    "measures": "records.intensity",
    "newmark": "records.labelled",
    "process_records": "records.processing",
    "read_records": "records.reading",
    "check_installation": "doctor.installation",
    "compare": "workflow.compare.comparison",
    "init": "workflow.starter",
    "job_schema": "job.job",
    "fit_demand": "fitting.demand",
    "fit_one_step": "fitting.one_step",
    "fit_simplified": "design.simplified",
    "screen": "design.screening",
    "select_records": "design.selection",
    "fit_vector": "fitting.vector",
    "map_records": "workflow.record_maps",
    "open_result": "formats.result",
    "plot": "report.files",
    "predict": "records.any_model",
    "check": "workflow.checking",
    "run": "workflow.running",
    "validate": "validation.scoring",
}

__all__ = [*_PUBLIC]


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
