"""How much memory a run takes. The constants are measured, and rounded up."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from regional_hazard.earthquakes import source
from regional_hazard.formats.gdal import GDAL_CACHE_BYTES
from regional_hazard.formats.raster import BLOCK_CACHE_BYTES
from regional_hazard.hazard.curves import rate_table
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.curves.long_term import SHARED_BYTES
from regional_hazard.hazard.curves.source_ruptures import LOAD_BYTES, most_rupture_bytes
from regional_hazard.hazard.simulation.exceedance_sums import ExceedanceSums
from regional_hazard.hazard.simulation.simulator import SimulationPlan
from regional_hazard.hazard.study.sequence import REPLICATES, ROW_GROUP
from regional_hazard.hazard.study.study import Study
from regional_hazard.workflow.layout import StoreLayout

_LIBRARY_BYTES = 240e6
_DASK_BYTES = 60e6
_THREAD_BYTES = 30e6
_SOURCE_BYTES = 12e3
_LOAD_COPIES = 3.5
_BOXES_AT_ONCE = 8
_GROUND_BYTES_PER_CELL = 60
_SAMPLE_BYTES_PER_CELL = 150
_EXPORT_CELLS = 1024**2
_EXPORT_BYTES_PER_VALUE = 20
_SUMS_COPIES = 5
_SITE_TABLE_COPIES = 3
_SITE_COPIES = 4
_DISTANCE_BINS_PER_SOURCE = 4


@dataclass(frozen=True)
class Footprint:
    """Bytes in one process."""

    held: int
    """All through the run: libraries, caches, the cells to draw from, spectra and sums."""
    preparing: int
    """On top of that, for a moment."""
    per_tile: int
    """For its ruptures and curves, whatever its size."""
    per_tile_cell: int
    per_task: int
    """A batch of realizations, or a named site."""
    per_export_thread: int
    shape: tuple[int, int]

    @classmethod
    def of(
        cls,
        study: Study,
        layout: StoreLayout,
        curves: CurvePlan | None,
        plan: SimulationPlan | None,
        is_remote: bool,
    ) -> "Footprint":
        """Without the plans, before there are any, what concerns the curves and the simulation is left out."""
        shape, cells = study.grid.shape, math.prod(study.grid.shape)
        layers = [math.prod(layout.shape(name)) for name in layout.maps]
        held = _LIBRARY_BYTES + _DASK_BYTES * is_remote + _cache_bytes(study, cells)
        rupture_bytes = most_rupture_bytes(study)
        held += _SOURCE_BYTES * len(study.sources) + min(rupture_bytes, source.CACHE_BYTES)
        held += _shared_curve_bytes(curves, rupture_bytes) if curves else 0
        loads = _LOAD_COPIES * min(rupture_bytes, LOAD_BYTES)
        held += _bytes(entry.model.parameters for entry in study.models) * (1 + 2 * is_remote)
        held += _SITE_TABLE_COPIES * 8 * sum(math.prod(layout.shape(name)) for name in layout.site_tables)
        preparing = per_batch = 0.0
        if plan:
            populations = _bytes(
                array
                for population in plan.populations.values()
                for array in population.cells.arrays.values()
            )
            spectra = [
                amplitude
                for kind in ("shaking", "one_step", "scatter")
                for _, amplitude in getattr(plan.spectra, kind)
            ]
            batch_sums, run_sums = (
                _bytes(vars(ExceedanceSums.empty(study, *axes)).values()) for axes in ((), (REPLICATES,))
            )
            held += populations + 2 * _bytes(spectra) + run_sums
            torus = max((amplitude.size for amplitude in spectra), default=0)
            # Sorting the zones' cells, fitting the spectra, and estimating from the sums or sending all to workers.
            preparing = max(3 * populations, 24 * torus, _SUMS_COPIES * run_sums)
            preparing += 2 * (populations + _bytes(spectra)) * is_remote
            per_batch = _batch_bytes(plan, len(spectra)) + 8 * torus + 3 * batch_sums
        return cls(
            int(held),
            int(preparing),
            int(loads + curves.block_bytes + _BOXES_AT_ONCE * curves.box_bytes) if curves else 0,
            _GROUND_BYTES_PER_CELL * (2 + len(study.branch_grounds))
            + 8 * len(study.observed)
            + 5 * sum(layers),
            int(max(per_batch, _site_bytes(study, layout) + loads * bool(layout.by_site))),
            _EXPORT_BYTES_PER_VALUE * min(cells, _EXPORT_CELLS) * max(geotiff_bands(layout).values()),
            shape,
        )

    def computing(self, tile_side: int, threads: int) -> int:
        tile = self.per_tile + self.per_tile_cell * math.prod(min(tile_side, size) for size in self.shape)
        return self.held + self.preparing + int(threads * (_THREAD_BYTES + max(tile, self.per_task)))

    def exporting(self, threads: int) -> int:
        windows = math.prod(-(-size // math.isqrt(_EXPORT_CELLS)) for size in self.shape)
        return (
            self.held + self.preparing + int(_THREAD_BYTES) + min(threads, windows) * self.per_export_thread
        )


def geotiff_bands(layout: StoreLayout) -> dict[str, int]:
    """For each map that is exported, the number of bands in one of its files."""
    bands = {}
    for name, form in layout.forms.items():
        if form.is_geotiff:
            sizes = zip(form.dims, layout.shape(name), strict=False)
            bands[name] = math.prod(size for dim, size in sizes if dim not in ("model", "fractile"))
    return bands


def _shared_curve_bytes(curves: CurvePlan, rupture_bytes: float) -> float:
    """The displacement tables, and the boxes above the blocks with the ruptures that they hand down."""
    boxes = ((curves.root_side // curves.block_side) ** 2 - 1) / 3
    upper = min(boxes * (curves.box_bytes + rupture_bytes), (1 + (boxes > 1)) * SHARED_BYTES)
    return 2 * min(curves.table_bytes, rate_table.CACHE_BYTES) + upper


def _bytes(arrays: Iterable[np.ndarray | None]) -> int:
    return sum(array.nbytes for array in arrays if array is not None)


def _cache_bytes(study: Study, cells: int) -> float:
    """A file's decoded blocks may be many times its size, or cover the grid however small it is."""
    decoded = sum(max(4 * cells, 4 * Path(path).stat().st_size) for path in study.job.input_files())
    return min(decoded, BLOCK_CACHE_BYTES) + min(decoded + 16 * cells, GDAL_CACHE_BYTES)


def _site_bytes(study: Study, layout: StoreLayout) -> float:
    """A site's rates in the bins that hold earthquakes, and one level's in all bins, as the report draws it."""
    if not layout.by_site:
        return 0
    _, models, _, sources, magnitudes, distances = layout.shape(layout.by_site[0])
    levels = max(layout.shape(name)[2] for name in layout.by_site) + 2 * len(
        study.job.outputs.return_periods_yr
    )
    filled = sources * magnitudes * min(distances, max(_DISTANCE_BINS_PER_SOURCE, distances // 4))
    return 8 * _SITE_COPIES * (models * levels * filled + sources * magnitudes * distances)


def _batch_bytes(plan: SimulationPlan, fields: int) -> float:
    """At the fewest rows that a launch can have."""
    study, nested = plan.study, plan.study.job.sampling.nested
    repeats = nested.displacement_maps if nested else 1
    row = 4 * plan.cells_per_map * (8 + 2 * len(study.motions) + 4 * repeats)
    row += 4 * study.lattice.size * (fields + len(plan.spectra.scatter) * repeats)
    return ROW_GROUP * row + _SAMPLE_BYTES_PER_CELL * plan.cells_per_map * (1 + len(study.branch_grounds))
