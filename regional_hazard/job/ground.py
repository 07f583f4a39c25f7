"""The [grid], [slopes] and [zones] sections."""

import glob
import math
import re
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from regional_hazard.job.section import InputPath, Section
from regional_hazard.quantities.cell_layers import CELL_LAYERS, QUANTITIES, STRENGTH_KEYS

MAX_TILES = 50_000
# A number, perhaps with a unit after it.
_QUOTED_NUMBER = re.compile(
    r" *([+\-−]?[.,]?\d[\d.,]*?(?:[eE][+-]?\d+)?)( *[°%]| +[A-Za-z][\w/^]{0,5}|m/s|kPa)? *"
)

Resampling = Literal["nearest", "bilinear", "average"]
VerticalUnit = Literal["m", "ft", "us-ft"]


def _expand(names: Any, info: ValidationInfo) -> Any:
    """A file, a pattern such as "tiles/*.tif" or a list of either, as a list of files."""
    folder = Path((info.context or {}).get("folder", "."))
    files: list[Any] = []
    for name in names if isinstance(names, list | tuple) else [names]:
        pattern = Path(name.replace("\\", "/")).expanduser() if isinstance(name, str) else None
        if pattern is None or not any(mark in name for mark in "*?[") or (folder / pattern).exists():
            files.append(name)
            continue
        matches = sorted(glob.glob(str(pattern), root_dir=folder, recursive=True))  # noqa: PTH207
        if not matches:
            raise ValueError(f"no file matches {(folder / pattern).absolute()}")
        files += matches
    return files


def _crs_text(crs: Any) -> Any:
    return f"EPSG:{crs}" if isinstance(crs, int) else crs


InputPaths = Annotated[
    tuple[InputPath, ...],
    Field(min_length=1, max_length=MAX_TILES),
    BeforeValidator(_expand, json_schema_input_type=str | list[str]),
]
CrsText = Annotated[str, BeforeValidator(_crs_text, json_schema_input_type=str | int)]


class _File(Section):
    path: InputPaths
    """A raster, a vector file or a CSV of points; or tiles of a raster, as a list or a pattern with *."""
    crs: CrsText | None = None
    """The file's CRS, where it states none or a wrong one."""
    band: int | None = Field(None, ge=1)
    """Which band of a raster that has several, from 1."""
    variable: str | None = None
    """Which variable of a NetCDF, HDF or Zarr file, which layer of a GeoPackage, or which data set of a zip."""
    nodata: float | None = None
    """A stored value that means no data, besides any that the file declares."""


class Mask(_File):
    """An area: polygons, or the cells of a raster that hold a value other than 0."""


class LayerFile(_File):
    """A property of the ground that varies from place to place."""

    column: str | None = None
    """Which attribute of polygons or points."""
    logarithm: Literal["ln", "log10"] | None = None
    """The file holds this logarithm of the values, as ShakeMap's rasters do. `scale` applies afterwards."""
    scale: float | None = Field(None, gt=0)
    """What to multiply the file's values by, to reach the unit of the key."""
    fill: float | None = None
    """The value, in the unit of the key, for cells that the file leaves empty or does not cover."""
    resampling: Resampling | None = None
    """How a raster is taken to the grid. The default suits the layer and the cell sizes."""
    vertical_unit: VerticalUnit | None = None
    """The unit of a DEM's heights, where the file states none or a wrong one."""
    max_distance_km: float | None = Field(None, gt=0)
    """How far a cell may be from the nearest point: by default 10 km, or the points' spacing if more."""


def _as_table(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path | list | tuple) else value


def _refuse_quoted_number(value: Any, info: ValidationInfo) -> None:
    number = _QUOTED_NUMBER.fullmatch(value) if isinstance(value, str) else None
    if number and not Path((info.context or {}).get("folder", "."), value).exists():
        raise ValueError(
            f'"{value}" is in quotes, so it is taken for the name of a file, and there is none; write a number '
            f"without quotes{' or a unit' if number[2] else ''}, and with a point for any decimals"
        )


def _layer(value: Any, info: ValidationInfo) -> Any:
    _refuse_quoted_number(value, info)
    value = _as_table(value)
    if isinstance(value, dict):
        return LayerFile.model_validate(value, context=info.context)
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number or isinstance(value, LayerFile)):
        raise ValueError(f"must be a finite number, a path or a table with a path, not {value}")
    return value


def _possible(layer: float | LayerFile, info: ValidationInfo) -> float | LayerFile:
    key = info.field_name or ""
    if isinstance(layer, LayerFile):
        if layer.vertical_unit and key != "dem":
            raise ValueError("vertical_unit is for the DEM alone; use scale")
        if layer.logarithm and key == "dem":
            raise ValueError("heights cannot be a logarithm")
        if layer.fill is not None and key in QUANTITIES and (why := QUANTITIES[key].complaint(layer.fill)):
            raise ValueError(f"fill {why}")
    elif key == "critical_acceleration_g" and layer <= 0:
        raise ValueError(f"must be above 0, not {layer:g}: such a slope fails without an earthquake")
    elif key in QUANTITIES and (why := QUANTITIES[key].complaint(layer)):
        raise ValueError(why)
    return layer


Layer = Annotated[
    float | LayerFile,
    BeforeValidator(_layer, json_schema_input_type=float | str | list[str] | LayerFile),
    AfterValidator(_possible),
]
"""A number, a path, a list of tiles or a table; once validated, a float or a LayerFile."""

MaskFile = Annotated[Mask, BeforeValidator(_as_table, json_schema_input_type=str | list[str] | Mask)]


class Geology(_File):
    """A map of units, and a table of their properties."""

    column: str | None = None
    """Which attribute of the polygons names their unit."""
    table: InputPath
    """A CSV with a row for each unit, and columns named like the keys of [slopes]."""
    key: str | None = None
    """The table's column of units: by default the one named like `column`, or the first of no property."""


class GridSection(Section):
    """The cells on which results are given: those of a raster, or new ones."""

    dem: Layer | None = Field(None, description=CELL_LAYERS["dem"].description)
    crs: CrsText | None = None
    """The CRS of the grid and of `bounds`. The default is that of the raster."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east, north. With a raster, this crops it."""
    cell_size_m: float | None = Field(None, gt=0)
    """The size of a cell, in metres whatever the CRS. With a raster, this resamples it."""
    shaking_cell_size_m: float | None = Field(None, gt=0)
    """The spacing of the lattice that carries shaking. It is never finer than the grid."""
    sea_level_m: float | None = Field(None, ge=QUANTITIES["dem"].low, le=QUANTITIES["dem"].high)
    """Cells of the DEM at or below this height are water, and are left out. Off by default."""
    water: MaskFile | None = None
    """Cells inside these polygons, or where this raster is not 0, are water, and are left out."""
    land: MaskFile | None = None
    """Cells outside these polygons, or where this raster is 0 or has no value, are water."""

    @model_validator(mode="after")
    def _sea_level_needs_heights(self) -> Self:
        if self.sea_level_m is not None and not isinstance(self.dem, LayerFile):
            raise ValueError("sea_level_m needs a file of heights as dem; without one, give water or land")
        return self

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, bounds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        # West may exceed east in longitude, across the antimeridian.
        if bounds and (bounds[1] >= bounds[3] or bounds[0] == bounds[2]):
            raise ValueError(f"must be [west, south, east, north] and enclose an area, not {list(bounds)}")
        return bounds


_LAYER_FIELDS: dict[str, Any] = {
    key: (Layer | None, Field(None, description=layer.description))
    for key, layer in CELL_LAYERS.items()
    if key not in GridSection.model_fields
}
_SlopeLayers: Any = create_model("_SlopeLayers", __base__=Section, **_LAYER_FIELDS)


class SlopesSection(_SlopeLayers):
    """The ground: its critical acceleration, or the strengths that give it, and its stiffness."""

    geology: Geology | None = None
    """A map of units whose table supplies any of the strengths and site properties."""
    water_unit_weight_kn_m3: float = Field(9.81, ge=9, le=13)
    """Unit weight of the pore water."""
    min_factor_of_safety: float | None = Field(None, gt=1)
    """Raise any lower static factor of safety to this. Off by default."""
    min_critical_acceleration_g: float | None = Field(None, gt=0)
    """Raise any lower critical acceleration to this. Off by default."""
    unstable: Literal["exclude", "fail"] = "exclude"
    """Statically unstable cells have no result; or, with "fail", exceed every displacement and are valid area."""
    vs30_measured: bool = False
    """Whether Vs30 was measured rather than inferred, which lowers the scatter of some models."""

    def layer(self, key: str) -> float | LayerFile | None:
        """The value of a key that `CELL_LAYERS` declares."""
        return getattr(self, key)

    @property
    def uses_strengths(self) -> bool:
        """Whether the critical acceleration is worked out, rather than given."""
        return self.layer("critical_acceleration_g") is None

    @model_validator(mode="after")
    def _one_way_to_critical_acceleration(self) -> Self:
        if self.layer("slope_deg") is not None and self.layer("slope_gradient") is not None:
            raise ValueError("give slope_deg or slope_gradient, not both")
        if not self.uses_strengths:
            idle = [key for key in (*STRENGTH_KEYS, "min_factor_of_safety") if getattr(self, key) is not None]
            if idle:
                raise ValueError(
                    f"critical_acceleration_g takes the place of {', '.join(idle)}; give only one"
                )
        elif self.geology is None:
            missing = [key for key in STRENGTH_KEYS if self.layer(key) is None]
            if missing:
                raise ValueError(f"give critical_acceleration_g, or else add {', '.join(missing)}")
        return self


class ZonesSection(Section):
    """Areas that each get their own area-ratio curves. They may overlap."""

    path: InputPath
    """A vector file of polygons; or of lines or points, with `buffer_m`."""
    column: str | None = None
    """The attribute that names a zone; features with one name are one zone. The default is "name"."""
    variable: str | None = None
    """Which layer of a GeoPackage or a zip that has several."""
    crs: CrsText | None = None
    """The file's CRS, where it states none or a wrong one."""
    buffer_m: float | None = Field(None, gt=0)
    """Widen each feature by this distance, as for the corridor on both sides of a road."""
