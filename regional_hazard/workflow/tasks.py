"""What a worker does: a tile of the maps, a named site, or a batch of realizations."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from regional_hazard.backends import Backend, select_backend
from regional_hazard.formats.raster import Window
from regional_hazard.formats.zarr_chunks import ChunkPlace, Chunks, MapChunks, RowChunks, checksum
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from regional_hazard.hazard.curves.long_term import LongTermHazard
from regional_hazard.hazard.curves.named_sites import NamedSites
from regional_hazard.hazard.curves.one_earthquake import OneEarthquake
from regional_hazard.hazard.simulation.simulator import Batch, SimulationPlan, Simulator
from regional_hazard.hazard.study.cells import Tile
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.stopwatch import Stopwatch
from regional_hazard.hazard.study.study import Study
from regional_hazard.job.outputs import Site

Task = Window | Site | Batch
Built = TypeVar("Built")


@dataclass(frozen=True)
class Done:
    value: Any
    seconds: dict[str, float]
    backend: str | None = None
    """Where a batch ran."""
    chunks: Chunks = field(default_factory=dict)
    """Of a tile or a site, where the worker cannot write them itself."""


@dataclass(eq=False)
class Work:
    """Goes to each worker once. What it builds there for its own use is never sent back."""

    study: Study
    grid_summary: GridSummary
    residuals: MotionResiduals
    curves: CurvePlan | None
    plan: SimulationPlan | None
    chunks: MapChunks
    site_chunks: RowChunks
    backend: str
    batch_bytes: int
    sends_chunks: bool = False
    _built: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Work, tuple(value for name, value in vars(self).items() if not name.startswith("_"))

    @property
    def store(self) -> str:
        return str(self.chunks.url)

    def do(self, task: Task) -> Done:
        watch = Stopwatch()
        if isinstance(task, Batch):
            simulator = self.simulator
            with simulator.backend.exclusive():
                return Done(simulator.run(task, watch), watch.seconds, simulator.backend.description)
        if isinstance(task, Site):
            return self._integrate_site(task, watch)
        return self._map_tile(task, watch)

    @cached_property
    def _backend(self) -> Backend:
        return select_backend(self.backend)

    def _once(self, key: str, build: Callable[[], Built]) -> Built:
        with self._backend.exclusive(), self._lock:
            if key not in self._built:
                self._built[key] = build()
            return self._built[key]

    @property
    def simulator(self) -> Simulator:
        plan = self.plan
        assert plan
        return self._once("simulator", lambda: Simulator(plan, self._backend, self.batch_bytes))

    @property
    def _cell_hazard(self) -> LongTermHazard | OneEarthquake:
        if (curves := self.curves) is None:
            return self._once("hazard", lambda: OneEarthquake(self.study, self.residuals, self._backend))
        return self._once("hazard", lambda: LongTermHazard(self.study, curves, self.residuals, self._backend))

    @property
    def _named_sites(self) -> NamedSites:
        return self._once("sites", lambda: NamedSites(self.study, self.residuals, self._backend))

    def _integrate_site(self, site: Site, watch: Stopwatch) -> Done:
        """Its value is the site's number, its tables, and the checksum of its disaggregations."""
        number = self.study.job.outputs.sites.index(site)
        with self._backend.exclusive(), watch("integration"):
            values, disaggregations = self._named_sites.results(site)
        total = 0
        unwritten: Chunks = {}
        put = unwritten.update if self.sends_chunks else self.site_chunks.put
        with watch("writing"):
            for name, disaggregation in disaggregations.items():
                for chunks in self.site_chunks.encode(name, number, disaggregation.dense):
                    total += checksum(chunks)
                    put(chunks)
        return Done((number, values, total), watch.seconds, chunks=unwritten)

    def _map_tile(self, window: Window, watch: Stopwatch) -> Done:
        """Its value is the checksum of each chunk's place."""
        with watch("ground"):
            tile = Tile.read(self.study, window, self._backend)
            status = tile.status
        ground = {
            outputs.CRITICAL_ACCELERATION.name: tile.base.critical_acceleration_g,
            outputs.SLOPE.name: tile.base.slope_deg,
            outputs.STATUS.name: status,
            outputs.ELEVATION.name: self.study.ground.elevation_m(window, self._backend),
        }
        with self._backend.exclusive(), watch("integration"):
            layers = {
                name: np.full((*leading, *status.shape), np.nan, np.float32)
                for name, (leading, _) in self.chunks.maps.items()
                if name not in ground
            }
            self._cell_hazard.fill(tile.cells, window, layers)
        checksums: Counter[ChunkPlace] = Counter()
        unwritten: Chunks = {}
        put = unwritten.update if self.sends_chunks else self.chunks.put
        with watch("writing"):
            for name, values in (ground | layers).items():
                for place, chunks in () if values is None else self.chunks.encode(name, window, values):
                    checksums[place] += checksum(chunks)
                    put(chunks)
        return Done(checksums, watch.seconds, chunks=unwritten)
