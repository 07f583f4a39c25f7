"""A store's maps as GeoTIFF, its curves as CSV, and its report."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.formats.geotiff import write_cog
from regional_hazard.formats.paths import safe_name
from regional_hazard.formats.raster import Window
from regional_hazard.formats.result import recorded
from regional_hazard.formats.table import write_csv_parts
from regional_hazard.formats.zarr_chunks import axes_to_split
from regional_hazard.formats.zarr_store import store_georeference
from regional_hazard.hazard import outputs
from regional_hazard.hazard.output_forms import Form, Scope
from regional_hazard.report.page import REPORT, write_report
from regional_hazard.workflow.layout import StoreLayout

if TYPE_CHECKING:
    import xarray

MAPS = "maps"

_ROWS_AT_ONCE = 16_384
_UNIT_WORDS = {"1": "", "%": "", "1/yr": "_per_yr", "cm/s": "_cmps", "m/s": "_mps"}
_BAND_LABELS = {"return_period": "{:g} yr", "displacement": "{:g} cm", "percentile": "percentile {:g}"}


def export_all(dataset: "xarray.Dataset", folder: Path, threads: int) -> list[str]:
    """Returns the names of the files written."""
    files = [*export_maps(dataset, folder, threads), *export_tables(dataset, folder)]
    write_report(dataset, folder / REPORT, threads)
    return [*files, REPORT]


def export_names(layout: StoreLayout) -> list[str]:
    """Those that `export_all` will write, known before there is a store."""
    labels = {dim: values for dim, (values, _) in layout.coords.items()}
    maps = [file for form in layout.forms.values() for file, _ in _map_files(form, labels)]
    return [*maps, *(f"{name}.csv" for name, form in layout.forms.items() if form.is_csv), REPORT]


def _map_files(form: Form, labels: Mapping[Any, Any]) -> Iterator[tuple[str, dict[str, int]]]:
    """The file for each model and fractile of a variable, with their indices; none unless it is a map to export."""
    if not form.is_geotiff:
        return
    words: dict[str, list[str]] = {
        dim: file_words(labels[dim]) if dim == "model" else [f"{value:g}" for value in labels[dim]]
        for dim in ("model", "fractile")
        if dim in form.dims
    }
    for index in itertools.product(*(range(len(own)) for own in words.values())):
        picks = dict(zip(words, index, strict=True))
        yield f"{MAPS}/{'_'.join([form.name, *(words[dim][i] for dim, i in picks.items())])}.tif", picks


def export_maps(dataset: "xarray.Dataset", folder: Path, threads: int) -> Iterator[str]:
    """A file for each map variable, model and fractile, with a band for each level. Yields their names."""
    crs, transform = store_georeference(dataset)
    (folder / MAPS).mkdir(exist_ok=True)
    labels = {dim: values.values for dim, values in dataset.coords.items()}
    for form in outputs.forms_among(dataset.data_vars):
        for file, picks in _map_files(form, labels):
            layer = dataset[form.name].isel(picks)
            levels = [
                _BAND_LABELS[str(dim)].format(value) for dim in layer.dims[:-2] for value in layer[dim].values
            ]

            def read(window: Window, source: Any = layer.variable) -> np.ndarray:
                return source[(..., *window)].values

            write_cog(
                folder / file,
                crs=crs,
                transform=transform,
                shape=(layer.sizes["y"], layer.sizes["x"]),
                bands=[f"{form.name} {level}" for level in levels] or [form.name],
                unit=layer.attrs.get("units", ""),
                dtype=layer.dtype,
                read_window=read,
                threads=threads,
                tags=_tags(layer) | {dim: str(layer[dim].values) for dim in picks},
            )
            yield file
            if (folder / f"{file}.aux.xml").exists():
                yield f"{file}.aux.xml"


def _tags(layer: "xarray.DataArray") -> dict[str, str]:
    keys = [key for key in ("long_name", "flag_values", "flag_meanings") if key in layer.attrs]
    return {key: " ".join(map(str, np.ravel(layer.attrs[key]))) for key in keys}


def file_words(names: Any) -> list[str]:
    """Safe in a file name, and still distinct."""
    words = [safe_name(str(name)) for name in names]
    folded = [word.casefold() for word in words]
    return [
        word if folded.count(word.casefold()) == 1 else f"{word}_{n}" for n, word in enumerate(words, start=1)
    ]


def export_tables(dataset: "xarray.Dataset", folder: Path) -> Iterator[str]:
    """A long table for each variable that is not a map, with its standard error. Yields their names."""
    for form in outputs.forms_among(dataset.data_vars):
        if form.is_csv:
            write_csv_parts(folder / f"{form.name}.csv", _table_parts(dataset, form))
            yield f"{form.name}.csv"


def _table_parts(dataset: "xarray.Dataset", form: Form) -> Iterator[dict[str, np.ndarray]]:
    name, variable = form.name, dataset[form.name]
    labels = [_labels(dataset, str(dim)) for dim in variable.dims]
    errors = dataset[f"{name}_error"].values if f"{name}_error" in dataset else None
    beside = _beside_area_ratios(dataset, form)
    # The sites' disaggregations are read a chunk at a time. Any other table is a single chunk.
    stored = variable.variable if form.is_by_site else variable.values
    for outer in np.ndindex(variable.shape[: axes_to_split(variable.shape)]):
        values = np.asarray(stored[outer])
        # Most bins of a disaggregation are empty.
        inner = np.nonzero(values > 0 if form.is_disaggregation else np.ones(values.shape, bool))
        for start in range(0, max(len(inner[0]), 1), _ROWS_AT_ONCE):
            some = tuple(at[start : start + _ROWS_AT_ONCE] for at in inner)
            index = (*(np.full(len(some[0]), at) for at in outer), *some)
            columns = {
                column: along[at]
                for axis, at in zip(labels, index, strict=True)
                for column, along in axis.items()
            }
            columns[_column(variable)] = values[some]
            if errors is not None:
                columns[_column(variable, "standard_error")] = errors[index]
            for column, (values_beside, axes) in beside.items():
                columns[column] = values_beside[tuple(index[axis] for axis in axes)]
            yield columns


def _beside_area_ratios(dataset: "xarray.Dataset", form: Form) -> dict[str, tuple[np.ndarray, list[int]]]:
    """The columns without which an area ratio can mislead: their values, and the table's axes that index them."""
    dims = form.dims
    if not (form.output.scope is Scope.REGION_AND_ZONES and "displacement" in dims):
        return {}
    others = ["zone_unstable_share", "zone_covered_share"] if "zone" in dims else ["unstable_share"]
    return {
        other.removeprefix("zone_"): (dataset[other].values, [dims.index(dim) for dim in dataset[other].dims])
        for other in others
        if other in dataset
    }


def _labels(dataset: "xarray.Dataset", dim: str) -> dict[str, np.ndarray]:
    """The columns that say where along a dimension a row is."""
    values = dataset[dim].values
    if dim == "site":
        return {"site": values, "x": dataset["site_x"].values, "y": dataset["site_y"].values}
    if dim == "magnitude":
        width = recorded(dataset, "job")["outputs"]["magnitude_bin_width"]
        return {"magnitude_from": values, "magnitude_to": (values + width).round(6)}
    if dim == "distance":
        return {"distance_from_km": values, "distance_to_km": np.append(values[1:], np.nan)}
    return {_column(dataset[dim]): values}


def _column(variable: "xarray.DataArray", name: str | None = None) -> str:
    unit = variable.attrs.get("units", "1")
    return (name or str(variable.name)) + _UNIT_WORDS.get(unit, f"_{unit}")
