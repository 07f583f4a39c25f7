"""All that a job says about the ground, checked at once and then read by window."""

import copy
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.backends import Backend, CpuBackend
from regional_hazard.errors import InputError, log
from regional_hazard.formats.raster import Window, window_shape
from regional_hazard.job.ground import (
    GridSection,
    LayerFile,
    SlopesSection,
    ZonesSection,
)
from regional_hazard.quantities.cell_layers import (
    CELL_LAYERS,
    HAZARD_KEYS,
    QUANTITIES,
    STRENGTH_KEYS,
    Role,
    keys_of,
)
from regional_hazard.slopes import geology, mechanics
from regional_hazard.slopes.cell_counts import CellCounts
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import (
    AlignedLayer,
    QuantityRaster,
    Reading,
    holds_features,
    named,
    open_layer,
    open_mosaics,
)
from regional_hazard.slopes.layout import lay_out
from regional_hazard.slopes.status import Status
from regional_hazard.slopes.terrain import gradient_to_degrees, slopes_from_dem
from regional_hazard.slopes.water import Water
from regional_hazard.slopes.zones import Zones

_TERRAIN_KEYS = keys_of(Role.TERRAIN)
_GRID_KEYS = keys_of(Role.TERRAIN, Role.CRITICAL_ACCELERATION)
"""The first of these that is a raster gives the grid."""
_COARSE_DEM_M = 125  # above three arc-seconds
_FLAT_EARTH_KM = 1500  # where an equidistant plane is 1 % out of scale


@dataclass(frozen=True)
class GroundTile:
    """float32 [rows, cols] arrays; a constant is a read-only view."""

    slope_deg: np.ndarray | None
    critical_acceleration_g: np.ndarray
    """NaN where any layer lacks a value; 0 or less where the slope is statically unstable."""
    status: np.ndarray
    """uint8 codes of `Status`."""
    cell_counts: CellCounts
    layers: dict[str, np.ndarray]
    """Those of `HAZARD_KEYS` that the job gives."""


def _job_key(key: str) -> str:
    return "grid.dem" if key == "dem" else f"slopes.{key}"


def _resampling(key: str) -> str:
    return "nearest" if CELL_LAYERS[key].changes_at_contacts else "smooth"


class Ground:
    def __init__(self, grid: GridSection, slopes: SlopesSection, zones: ZonesSection | None = None) -> None:
        self._dem = grid.dem
        self._specs: dict[str, float | LayerFile] = {}
        self._layers: dict[str, AlignedLayer] = {}
        self._geology: geology.GeologyMap | None = None
        self.slopes = slopes
        self.grid = self._lay_out(grid, self._layer_specs(slopes))
        self._open(slopes)
        self._water = Water(grid, self.grid)
        with named("zones"):
            self._zones = Zones(zones, self.grid) if zones else None
        self.zone_names: tuple[str, ...] = self._zones.names if self._zones else ()
        cell_m = 1000 * max(self.grid.cell_size_km)
        if isinstance(grid.dem, LayerFile) and slopes.uses_strengths and cell_m > _COARSE_DEM_M:
            log.warning(
                f"grid.dem: cells of {cell_m:,.0f} m understate the slopes of hillsides, and so the hazard"
            )
        if not self.grid.is_metric and max(map(abs, self.grid.extent_km)) > _FLAT_EARTH_KM:
            log.warning(
                f"grid: it reaches more than {_FLAT_EARTH_KM:,} km from its centre, where distances on a "
                "plane are over 1 % out; run it in parts"
            )

    @property
    def has_slope(self) -> bool:
        return any(key in self._layers for key in _TERRAIN_KEYS)

    def provides(self, key: str) -> bool:
        """Whether a key of [slopes], such as "vs30_m_s", has values: its own, or from the geology table."""
        return key in self._layers or (self._geology is not None and key in self._geology.properties)

    def with_slopes(self, slopes: SlopesSection) -> "Ground":
        """Other slopes on the same grid and zones. Layers that do not change are shared."""
        branch = copy.copy(self)
        branch._open(slopes)
        return branch

    def elevation_m(self, window: Window, backend: Backend | None = None) -> np.ndarray | None:
        return self._layers["dem"].read(self._bounded(window), backend) if "dem" in self._layers else None

    @property
    def zone_shares_on_grid(self) -> np.ndarray:
        return self._zones.shares_on_grid if self._zones else np.zeros(0)

    def zone_masks(self, window: Window) -> dict[int, np.ndarray]:
        """The cells of each zone that has some in the window, by its place in `zone_names`."""
        return self._zones.masks(self._bounded(window)) if self._zones else {}

    def read(self, window: Window) -> GroundTile:
        return self.read_with_branches(window, [])[0]

    def read_with_branches(
        self, window: Window, branches: Sequence["Ground"], backend: Backend | None = None
    ) -> list[GroundTile]:
        """Its own tile, then those of grounds made by `with_slopes`. What they share is read or computed once."""
        window, shared, backend = self._bounded(window), dict[Hashable, Any](), backend or CpuBackend()

        def once(compute: Callable[..., Any], *arguments: Any) -> Any:
            if (key := (compute, *map(id, arguments))) not in shared:
                shared[key] = compute(*arguments)
            return shared[key]

        return [ground._read(window, backend, once) for ground in (self, *branches)]

    def _read(self, window: Window, backend: Backend, once: Callable[..., Any]) -> GroundTile:
        shape = window_shape(window)
        cell_counts = CellCounts(shape[0] * shape[1])
        status = np.zeros(shape, np.uint8)
        values: dict[str, Any] = {}
        if dem := self._layers.get("dem"):
            terrain = once(slopes_from_dem, dem, self._water, self.grid, window, backend)
            water, cell_counts.water_signs = terrain.water, terrain.signs
        else:
            water = once(self._water.cells, window)
        if water is not None:
            status[water] = Status.WATER.value

        def note(name: str, reading: Reading, found: dict[str, np.ndarray]) -> None:
            cell_counts.note_gaps(name, reading if water is None else reading.apart_from(water))
            if reading.status is not None:
                np.maximum(status, reading.status, out=status)
            for key, array in found.items():
                cell_counts.note_values(name, key, array)
            values.update(found)

        for key, layer in self._layers.items():
            reading = terrain.slope_deg if key == "dem" else once(layer.examine, window, backend)
            note(layer.name, reading, {"slope_deg" if key == "dem" else key: reading.values})
        if self._geology:
            properties, units = once(self._geology.examine, window, backend)
            # The table's values were questioned row by row when it was read.
            note(geology.NAME, units, {})
            values.update(properties)
        if "slope_gradient" in values:
            values["slope_deg"] = once(gradient_to_degrees, values["slope_gradient"])

        acceleration = self._critical_acceleration_g(values, status, cell_counts)
        status += acceleration <= 0  # only cells without another fault are still numbers
        cell_counts.note_statuses(status)
        whole = {
            key: values[key] if np.ndim(values[key]) else np.broadcast_to(values[key], shape)
            for key in ("slope_deg", *HAZARD_KEYS)
            if key in values
        }
        return GroundTile(whole.pop("slope_deg", None), acceleration, status, cell_counts, whole)

    def _critical_acceleration_g(
        self, values: dict[str, Any], status: np.ndarray, cell_counts: CellCounts
    ) -> np.ndarray:
        slopes = self.slopes
        if not slopes.uses_strengths:
            acceleration = np.array(values["critical_acceleration_g"])  # a copy, since branches may share it
        else:
            acceleration = mechanics.critical_acceleration_g(
                values["slope_deg"],
                **{key: values[key] for key in STRENGTH_KEYS},
                water_unit_weight_kn_m3=slopes.water_unit_weight_kn_m3,
            )
            if np.any(frictionless := values["friction_deg"] == 0):
                cell_counts.count("slopes", "no_strength", frictionless & (values["cohesion_kpa"] == 0))
        if not np.ndim(acceleration):
            acceleration = np.full(status.shape, acceleration, np.float32)
        if status.any():
            acceleration[status != Status.USABLE.value] = np.nan

        floors: dict[str, Any] = {}
        if slopes.min_factor_of_safety is not None:
            floors["min_factor_of_safety"] = mechanics.acceleration_at_safety_g(
                values["slope_deg"], slopes.min_factor_of_safety
            )
        if slopes.min_critical_acceleration_g is not None:
            floors["min_critical_acceleration_g"] = np.float32(slopes.min_critical_acceleration_g)
        for key, floor in floors.items():
            cell_counts.count(_job_key(key), "raised", acceleration < floor)
            cell_counts.count(_job_key(key), "unstable_before_floor", (acceleration <= 0) & (floor > 0))
            np.maximum(acceleration, floor, out=acceleration)
        return acceleration

    def _bounded(self, window: Window) -> Window:
        rows, cols = (
            slice(*part.indices(size)[:2]) for part, size in zip(window, self.grid.shape, strict=True)
        )
        return rows, cols

    def _layer_specs(self, slopes: SlopesSection) -> dict[str, float | LayerFile]:
        given = {key: self._dem if key == "dem" else slopes.layer(key) for key in CELL_LAYERS}
        specs = {key: spec for key, spec in given.items() if spec is not None}
        terrain = [_job_key(key) for key in _TERRAIN_KEYS if key in specs]
        if len(terrain) > 1:
            raise InputError(f"give {' or '.join(terrain)}, not both")
        if not terrain and slopes.uses_strengths:
            raise InputError(
                "slopes: strengths need a slope; add grid.dem, slopes.slope_deg or slopes.slope_gradient"
            )
        return specs

    def _lay_out(self, section: GridSection, specs: dict[str, float | LayerFile]) -> Grid:
        """The grid. The raster that it is taken from is opened as a layer on the way."""
        for key in _GRID_KEYS:
            spec, name = specs.get(key), _job_key(key)
            if not isinstance(spec, LayerFile):
                continue
            if holds_features(spec.path[0], spec.column):
                if key == "dem":
                    raise InputError(f"{name}: {spec.path[0]} holds features, and a DEM must be a raster")
                continue
            with named(name):
                mosaics = open_mosaics(spec)
            with named("grid"):
                grid = lay_out(section, mosaics)
            with named(name):
                self._layers[key] = QuantityRaster(
                    name, spec, mosaics, grid, _resampling(key), QUANTITIES[key]
                )
            self._specs[key] = spec
            return grid
        with named("grid"):
            return lay_out(section, [])

    def _open(self, slopes: SlopesSection) -> None:
        specs = self._layer_specs(slopes)
        self._layers = {
            key: self._layers[key]
            if self._specs.get(key) == spec
            else open_layer(spec, self.grid, _job_key(key), _resampling(key), QUANTITIES[key])
            for key, spec in specs.items()
        }
        if self._geology is None or slopes.geology != self.slopes.geology:
            self._geology = geology.GeologyMap(slopes.geology, self.grid) if slopes.geology else None
        self._specs, self.slopes = specs, slopes
        if self._geology and slopes.geology:
            table = slopes.geology.table
            for key in self._geology.properties:
                rival = "critical_acceleration_g" if key in STRENGTH_KEYS and key not in specs else key
                if rival in specs:
                    raise InputError(f"slopes.{rival}: {table} gives {key} as well; keep one of them")
            missing = [key for key in STRENGTH_KEYS if not self.provides(key)]
            if missing and slopes.uses_strengths:
                raise InputError(f"slopes: add {', '.join(missing)}, as keys or as columns of {table}")
