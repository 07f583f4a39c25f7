"""The models' declarations as a table, for the `models` command and the manual."""

from collections.abc import Iterable

from regional_hazard.displacement import failure
from regional_hazard.displacement.catalogue import MODELS
from regional_hazard.displacement.inputs import column_of
from regional_hazard.displacement.model import DisplacementModel, Range
from regional_hazard.shaking.catalogue import MODELS as GROUND_MOTION_MODELS
from regional_hazard.shaking.model import GroundMotionModel

_COLUMN_OF_USE = {
    "period_s": "ts_s",
    "depth_ratio": "h_ratio",
    "magnitude": "mag",
    "distance": "rrup_km",
    "vs30": "vs30_mps",
    "mechanism": "mechanism",
}


def list_models() -> list[dict[str, str]]:
    """A row for every model that `predict` takes by name. The first row has every column."""
    probability = {
        "name": failure.NAMES[0],
        "kind": "failure",
        "description": "Probability of failure",
        "inputs": "displacement_cm",
        "citation": failure.CITATION,
        "evidence": "verified: SLAMMER and OpenQuake agree",
        "aliases": " ".join(failure.NAMES[1:]),
    }
    return [
        *map(describe, MODELS.values()),
        probability,
        *map(_describe_shaking, GROUND_MOTION_MODELS.values()),
    ]


def _describe_shaking(model: GroundMotionModel) -> dict[str, str]:
    limits = [_span("M", model.magnitudes, ""), _span("Vs30", model.vs30_m_s, " m/s")]
    return {
        "name": model.name,
        "kind": "ground-motion",
        "description": model.tectonic_region.replace("_", " ").capitalize(),
        "measures": "; ".join(model.kinds),
        "inputs": " ".join(["mag", *model.inputs]),
        "range": "; ".join(filter(None, limits)),
        "sigma": "yes" if model.has_sigma else "no",
        "citation": model.citation,
        "evidence": model.evidence,
    }


def describe(model: DisplacementModel) -> dict[str, str]:
    measures = [column_of(need).names[0] for need in model.needs]
    others = [column for use, column in _COLUMN_OF_USE.items() if use in model.uses]
    limits = [
        _span("ky", model.fitted_ky_g, " g"),
        _span("Ts", model.fitted_period_s, " s"),
        _span("M", model.fitted_magnitude, ""),
        _span("R", model.fitted_distance_km, " km"),
    ]
    zero = "PGA <= ky" if model.rigid else f"below {model.zero_below_cm:g} cm" if model.zero_below_cm else ""
    return {
        "name": model.name,
        "kind": "displacement",
        "description": model.title,
        "measures": "; ".join(map(str, model.needs)),
        "inputs": " ".join(["ky_g", *measures, *others]),
        "range": "; ".join(filter(None, limits)),
        "zero_displacement": zero,
        "sigma": "yes" if model.has_sigma else "no",
        "citation": model.citation,
        "evidence": model.evidence,
        "aliases": " ".join(model.aliases),
    }


def markdown_table(models: Iterable[DisplacementModel]) -> str:
    shown = ("description", "inputs", "range", "zero_displacement", "citation", "evidence")
    lines = [["name", *(key.replace("_", " ") for key in shown)], ["---"] * (len(shown) + 1)]
    lines += [[f"`{row['name']}`", *(row[key] for key in shown)] for row in map(describe, models)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _span(name: str, limits: Range | None, unit: str) -> str:
    return f"{name} {limits[0]:g} to {limits[1]:g}{unit}" if limits else ""
