"""The maps of a result, or the bands of any raster, as scores in which higher means more likely to slide."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from regional_hazard.errors import InputError, suggest
from regional_hazard.formats.raster import Raster, Window, open_bands
from regional_hazard.formats.result import STORE
from regional_hazard.formats.vector import label
from regional_hazard.formats.zarr_store import open_store, store_georeference
from regional_hazard.hazard import outputs
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import NODATA_MARKS
from regional_hazard.slopes.mosaic import file_crs

if TYPE_CHECKING:
    import xarray

_DEFAULTS = (outputs.MEDIAN_DISPLACEMENT.name, outputs.RETURN_PERIOD_DISPLACEMENT.name)


@dataclass(frozen=True)
class ScoredMap:
    model: str
    variable: str
    level: str
    """Where it lies along any other dimension, such as "return_period=475"."""
    values: Callable[[Window], np.ndarray]
    sign: int = 1

    def read(self, window: Window) -> np.ndarray:
        return self.values(window) if self.sign > 0 else -self.values(window)


def open_maps(result: str | Path, variable: str | None) -> tuple[Grid, list[ScoredMap], ScoredMap | None]:
    """The grid, the maps to score, and the slope if the result has one."""
    if "://" not in str(result):
        path = Path(result)
        if not path.exists():
            raise InputError(f"no such file: {path.absolute()}")
        if path.is_file():
            return *_raster_maps(path, variable), None
    url = str(result).rstrip("/")
    is_store = url.endswith(".zarr") or Path(url, ".zgroup").exists()
    dataset = open_store(url if is_store else f"{url}/{STORE}")
    names = [str(name) for name, array in dataset.data_vars.items() if array.dims[-2:] == ("y", "x")]
    variable = variable or next((name for name in _DEFAULTS if name in names), _DEFAULTS[0])
    if variable not in names:
        raise InputError(f"{result} has no map '{variable}'; {suggest(variable, names)}")
    grid = Grid(*store_georeference(dataset), (dataset.sizes["y"], dataset.sizes["x"]))
    slope = _store_maps(dataset["slope"])[0] if "slope" in names and variable != "slope" else None
    return grid, _store_maps(dataset[variable]), slope


def _sign(*names: str) -> int:
    """-1 for a result whose low values are the hazardous ones."""
    figures = [form.output.figure for form in outputs.forms_among(names)]
    return -1 if any(figure and figure.scale and figure.scale.falling for figure in figures) else 1


def _store_maps(array: "xarray.DataArray") -> list[ScoredMap]:
    maps = []
    dims = [str(dim) for dim in array.dims[:-2]]
    sign = _sign(str(array.name))
    for index in itertools.product(*map(range, array.shape[:-2])):
        place = {dim: label(array[dim].values[i]) for dim, i in zip(dims, index, strict=True)}
        model = place.pop("model", "")
        level = " ".join(f"{dim}={value}" for dim, value in place.items())
        maps.append(ScoredMap(model, str(array.name), level, partial(_read_array, array[index]), sign))
    return maps


def _read_array(array: "xarray.DataArray", window: Window) -> np.ndarray:
    return array[window].to_numpy().astype(np.result_type(array.dtype, np.float32), copy=False)


def _raster_maps(path: Path, variable: str | None) -> tuple[Grid, list[ScoredMap]]:
    bands: dict[str, Raster] = {}
    for raster in open_bands(path):
        name = raster.band_name or f"band {raster.band}"
        bands[f"{name} (band {raster.band})" if name in bands else name] = raster
    first = next(iter(bands.values()))
    if first.crs is None:
        raise InputError(f"{path} states no CRS; assign it one in a GIS")
    if first.transform.b or first.transform.d:
        raise InputError(f"{path} is rotated; warp it to a north-up grid")
    if variable is not None and variable not in bands:
        raise InputError(f"{path} has no band '{variable}'; {suggest(variable, bands)}")
    maps = [
        ScoredMap(
            name,
            path.stem,
            "",
            partial(_read_band, raster),
            _sign(name, path.stem),
        )
        for name, raster in bands.items()
        if variable in (None, name)
    ]
    return Grid(file_crs(path, first.crs, None), first.transform, first.shape), maps


def _read_band(raster: Raster, window: Window) -> np.ndarray:
    stored = raster.read(window)
    stored[np.isin(stored, NODATA_MARKS)] = np.nan
    return (
        stored
        if raster.scale == 1 and raster.offset == 0
        else stored.astype(float) * raster.scale + raster.offset
    )
