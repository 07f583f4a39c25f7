"""One launch of each kind that the cell curves of some small jobs make."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from regional_hazard.backends.cpu import CpuBackend
from regional_hazard.displacement.model import PGA
from regional_hazard.doctor.examples import Example
from regional_hazard.doctor.examples.displacement import sample_suite
from regional_hazard.hazard.curves.block_curves import BlockCurves
from regional_hazard.hazard.curves.box_curves import BoxCurves, BoxEvaluator
from regional_hazard.hazard.curves.boxes import TreeBox, circle_about
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.curves.integrands import Integrands
from regional_hazard.hazard.curves.summary import Summariser
from regional_hazard.hazard.study.cells import Tile
from regional_hazard.hazard.study.grid_summary import GridSummary, ValueRange
from regional_hazard.hazard.study.models import Motion
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.load import load_job

_SIDE = 32
_WINDOW = slice(3, 5), slice(8, 19)
_TOLERANCE = 5e-4
_LARGEST_BYTES = 1 << 20
# Each kernel's output, and the arguments that choose its way through the code.
_KERNELS = {
    "integration.merge": ("values", ("measures",)),
    "integration.integrate": ("curves", ("formula", "linear", "crossings", "upper_tail")),
    "integration.integrate_suite": ("curves", ()),
    "integration.shaking_rates": ("curves", ("upper_tail",)),
    "integration.spread": ("rates", ("dimensions", "points", "upper_tail")),
    "curves.multiply": ("out", ("adds", "rows")),
    "curves.look_up": ("curves", ("ky_nodes",)),
    "curves.invert": ("values", ()),
}


class _Sampler(CpuBackend):
    def __init__(self) -> None:
        super().__init__()
        self.examples: dict[Hashable, Example] = {}

    def launch(self, kernel: str, items: int, /, **arguments: Any) -> None:
        output, choices = _KERNELS.get(kernel, ("", ()))
        key = (kernel, *(arguments[name] for name in choices))
        arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
        is_large = (
            sum(array.nbytes for array in arrays.values()) > _LARGEST_BYTES or arguments.get("sites", 0) > 192
        )
        if not output or key in self.examples or is_large:
            super().launch(kernel, items, **arguments)
            return
        if not arguments.get("adds", output in ("curves", "rates")):
            arrays[output][...] = arguments.get("used", np.zeros(1))[...] = 0
        given = arguments | {name: array.copy() for name, array in arrays.items()}
        super().launch(kernel, items, **arguments)
        # Far below the largest value, rounding decides whether a term is in the tail that is left out.
        least = (1e-6 if kernel == "integration.merge" else 2e-5) * float(np.nanmax(np.abs(arrays[output])))
        self.examples[key] = Example(kernel, items, given, _TOLERANCE, least)


def _job(models: list[Any], **motion: Any) -> dict[str, Any]:
    crs, law = (
        "EPSG:32611",
        {"type": "tabulated", "magnitudes": [6.3, 6.4, 6.9], "annual_rates": [0.02, 0.01, 0.003]},
    )
    point = {
        "type": "point",
        "crs": crs,
        "location": [512_000, 4_001_000],
        "recurrence": law,
        "lower_depth_km": 20,
    }
    point["nodal_planes"] = [{"strike_deg": 20, "dip_deg": 50, "rake_deg": 90}]
    point["depths"] = [{"depth_km": depth_km, "weight": 0.5} for depth_km in (9, 11)]
    return {
        "grid": {"crs": crs, "bounds": [500_000, 4_000_000, 500_640, 4_000_640], "cell_size_m": 640 // _SIDE},
        "slopes": {"critical_acceleration_g": 0.1, "vs30_m_s": 400, "period_s": 0.2},
        "sources": [point],
        "ground_motion": {"PGA": "BA08", "Ia": "TBA03", "Tm": "RATHJE04", **motion},
        "displacement": {"models": models},
        "sampling": {"realizations": 0},
    }


def _record(backend: _Sampler, study: Study) -> None:
    """A box that holds three rungs of Vs30, some of its cells, and the same cells plainly."""
    random, cells = np.random.default_rng(3), Tile.read(study, study.grid.window).cells
    ky_g, vs30_m_s = (
        random.uniform(0.08, 0.12, cells.ky_g.shape),
        random.uniform(400, 420, cells.number.shape),
    )
    ky_g[0, 3, 9] = np.nan
    cells = cells.with_arrays({"ky_g": ky_g.astype(np.float32), "vs30_m_s": vs30_m_s.astype(np.float32)})
    summary = GridSummary.of_tile(study, study.grid.window, CpuBackend())
    layers = {key: ValueRange.of(layer) for key, layer in cells.layers.items()}
    summary = replace(summary, ky_g=ValueRange.of(cells.ky_g), layers=layers)
    residuals = MotionResiduals.build(study, summary)
    plan, integrands = CurvePlan.build(study, summary, residuals), Integrands.of(study, backend, merged=True)
    box, grounds = TreeBox.holding(study.grid, 0, 0, _SIDE), np.arange(len(plan.ladders))
    (parts,) = plan.cutter.loads(circle_about(box.nodes_km(study.grid)))
    found = BoxEvaluator(study, plan, residuals, backend, integrands).evaluate(
        BoxCurves(box, grounds, parts), box, grounds
    )
    cells = cells.take(*_WINDOW)
    block = BlockCurves(study, plan, backend, integrands, cells, _WINDOW)
    block.look_up(found, _WINDOW, {key: ladder.on_device(backend) for key, ladder in plan.ky_ladders.items()})
    block.integrate(residuals, parts, _WINDOW)
    Summariser(study, backend, integrands).summarise(cells.flat(), block.curves)


@cache
def launches() -> list[Example]:
    backend = _Sampler()
    uncut = ["RS09", "J07_RATIO", "RS08_PGA_PGV", "DW13", "RA11_PGA_PGV", {"model": "AM88", "sigma_ln": 0}]
    _record(backend, Study.build(load_job(_job(uncut))))
    study = Study.build(load_job(_job(["RS09", "J07", "AM88"], truncation_sigma=3)))
    suite = replace(sample_suite([0, 0.1, 0.3, 1]), uses=frozenset({"magnitude", "distance"}))
    study.models[-1] = replace(study.models[-1], model=suite, motions=(Motion.of(PGA, 0),))
    _record(backend, study)
    return list(backend.examples.values())
