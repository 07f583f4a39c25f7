"""A georeferenced Zarr store, written a chunk at a time by any thread or process.

It is Zarr format 2 with Zstandard, which GDAL reads. Older releases of GDAL, such as 3.6, confuse its axes when they
reproject it; 3.10.3 does not. The root group is written last, so until
`finish_store` no program opens the store as a dataset.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from regional_hazard.errors import InputError

if TYPE_CHECKING:
    import xarray
    from affine import Affine

GRID_MAPPING = "spatial_ref"
GROUP_FILES = (".zattrs", ".zmetadata", ".zgroup")
"""What makes a store a dataset, in the order in which they are written."""
PARTIAL = ".partial"
"""Ends the name of a local file that is being written."""
_GDAL_CRS = "_CRS"
_UNFINISHED = ".unfinished"

Url = str | Path
"""A path or any fsspec URL."""


class Variable(NamedTuple):
    dims: Sequence[str]
    dtype: DTypeLike
    attrs: Mapping[str, Any]


def locate(url: Url) -> tuple[Any, str]:
    from fsspec import url_to_fs
    from fsspec.implementations.local import LocalFileSystem

    if isinstance(url, Path) or "://" not in url:
        return LocalFileSystem(auto_mkdir=True), Path(url).absolute().as_posix()
    try:
        return url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise InputError(f"{url}: {error}") from None


def is_local(files: Any) -> bool:
    from fsspec.implementations.local import LocalFileSystem

    return isinstance(files, LocalFileSystem)


def compressor() -> Any:
    from numcodecs import Zstd

    return Zstd(level=1)


def _store(url: Url, name: str = "") -> Any:
    from zarr.storage import FsspecStore, LocalStore

    files, root = locate(url)
    if is_local(files):
        return LocalStore(Path(root, name))
    return FsspecStore.from_mapper(files.get_mapper(f"{root}/{name}".rstrip("/")))


def _create_array(
    url: Url, name: str, variable: Variable, shape: Sequence[int], chunks: Sequence[int] | None = None
) -> Any:
    import zarr

    dtype = np.dtype(variable.dtype)
    # Each array is made as a store of its own, or Zarr would add the root group at once.
    return zarr.create_array(
        _store(url, name),
        shape=tuple(shape),
        chunks=tuple(max(1, size) for size in chunks or shape),
        dtype=dtype,
        compressors=compressor(),
        filters=None,
        fill_value=np.nan
        if dtype.kind == "f"
        else None,  # xarray would turn integers with a fill into floats
        attributes={**_plain(variable.attrs), "_ARRAY_DIMENSIONS": list(variable.dims)},
        zarr_format=2,
    )


def _plain(attrs: Mapping[str, Any]) -> dict[str, Any]:
    def convert(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return json.loads(json.dumps(dict(attrs), default=convert))


def create_store(
    url: Url,
    *,
    crs: Any,
    transform: "Affine",
    shape: tuple[int, int],
    chunk_cells: int,
    coords: Mapping[str, Any],
    variables: Mapping[str, tuple[Sequence[str], DTypeLike, Mapping[str, Any]]],
    attrs: Mapping[str, Any],
    table_chunks: Mapping[str, Sequence[int]] | None = None,
    keep_chunks: bool = False,
) -> None:
    """Start a store where there is none; or with `keep_chunks`, start one again around the chunks of its maps.

    `coords` gives every dimension but y and x its values, or a tuple of its values and its attributes.
    `variables` gives each name its dimensions, type and attributes. One that is not a map is a single chunk, unless
    `table_chunks` gives it a shape of chunk; then its chunks are kept as a map's are.
    """
    from pyproj import CRS

    (files, root), table_chunks = locate(url), table_chunks or {}
    if files.exists(root) and files.ls(root):
        if not keep_chunks:
            raise InputError(f"{url} already exists")
        maps = {name for name, (dims, *_) in variables.items() if tuple(dims[-2:]) == ("y", "x")}
        for file in files.find(root):
            name, _, key = file.removeprefix(f"{root}/").partition("/")
            if name not in {*maps, *table_chunks} or not key.replace(".", "").isdigit():
                files.rm_file(file)
    files.makedirs(root, exist_ok=True)
    files.pipe_file(f"{root}/{_UNFINISHED}", json.dumps(_plain(attrs)).encode())

    crs = CRS.from_user_input(crs)
    axes = {axis.get("axis"): axis for axis in crs.cs_to_cf()}
    every_coord = {
        "y": (transform.f + (np.arange(shape[0]) + 0.5) * transform.e, axes.get("Y", {})),
        "x": (transform.c + (np.arange(shape[1]) + 0.5) * transform.a, axes.get("X", {})),
        **coords,
    }
    sizes = {}
    for name, coord in every_coord.items():
        described = isinstance(coord, tuple) and len(coord) == 2 and isinstance(coord[1], Mapping)
        values, own = (np.asarray(coord[0]), coord[1]) if described else (np.asarray(coord), {})
        values = values.astype(str) if values.dtype.kind in "OT" else values
        _create_array(url, name, Variable([name], values.dtype, own), values.shape)[...] = values
        sizes[name] = len(values)

    mapping = _grid_mapping(crs) | {"GeoTransform": " ".join(repr(float(n)) for n in transform.to_gdal())}
    _create_array(url, GRID_MAPPING, Variable([], np.int32, mapping), ())
    write_array(url, GRID_MAPPING, 0)
    placed = {"grid_mapping": GRID_MAPPING, "coordinates": GRID_MAPPING, _GDAL_CRS: {"wkt": crs.to_wkt()}}
    for name, (dims, dtype, own) in variables.items():
        full = [sizes[dim] for dim in dims]
        if tuple(dims[-2:]) == ("y", "x"):
            chunks = [1] * (len(dims) - 2) + [min(chunk_cells, size) for size in shape]
            _create_array(url, name, Variable(dims, dtype, {**own, **placed}), full, chunks)
        else:
            _create_array(url, name, Variable(dims, dtype, own), full, table_chunks.get(name))


def _grid_mapping(crs: Any) -> dict[str, Any]:
    import warnings

    # The warning is that CF's own parameters cannot say everything; the WKT beside them does.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return {**crs.to_cf(), "spatial_ref": crs.to_wkt()}


def write_array(url: Url, name: str, array: ArrayLike) -> None:
    """A variable that is a single chunk. The others go through `zarr_chunks`."""
    import zarr

    # Zarr's own search for empty chunks costs more than compressing them.
    target = zarr.open_array(_store(url, name), mode="r+", zarr_format=2).with_config(
        {"write_empty_chunks": True}
    )
    target[...] = np.broadcast_to(np.asarray(array, target.dtype), target.shape)


def finish_store(url: Url, attrs: Mapping[str, Any] | None = None) -> None:
    """Make the store a dataset. `attrs` are added to those that it was created with."""
    files, root = locate(url)
    files.invalidate_cache()
    unfinished = files.exists(f"{root}/{_UNFINISHED}")
    earlier = json.loads(files.cat_file(f"{root}/{_UNFINISHED if unfinished else '.zattrs'}"))
    metadata: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": earlier | _plain(attrs or {})}
    for name in sorted(entry.rstrip("/").rsplit("/", 1)[-1] for entry in files.ls(root, detail=False)):
        if not name.startswith(".") and files.exists(f"{root}/{name}/.zarray"):
            for key in (f"{name}/.zarray", f"{name}/.zattrs"):
                metadata[key] = json.loads(files.cat_file(f"{root}/{key}"))
    documents = {**metadata, ".zmetadata": {"zarr_consolidated_format": 1, "metadata": metadata}}
    # A worker that was killed may have left some.
    for partial in Path(root).glob(f"*/*{PARTIAL}") if is_local(files) else ():
        partial.unlink(missing_ok=True)
    for key in GROUP_FILES:
        files.pipe_file(f"{root}/{key}", json.dumps(documents[key], indent=1).encode())
    if unfinished:
        files.rm_file(f"{root}/{_UNFINISHED}")


def is_finished(url: Url) -> bool:
    files, root = locate(url)
    files.invalidate_cache()
    return bool(files.exists(f"{root}/.zgroup")) and not files.exists(f"{root}/{_UNFINISHED}")


def open_store(url: Url) -> "xarray.Dataset":
    """Lazily, and without Dask: only what is indexed is read."""
    import xarray

    if not is_finished(url):
        files, root = locate(url)
        started = files.exists(f"{root}/{_UNFINISHED}")
        raise InputError(
            f"{url} is unfinished: its run stopped early" if started else f"{url} is not a result store"
        )
    try:
        dataset = xarray.open_zarr(_store(url), chunks=None, zarr_format=2, decode_timedelta=False)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{url}: damaged store ({error})") from None
    for variable in dataset.variables.values():
        variable.attrs.pop(_GDAL_CRS, None)  # a table, which NetCDF could not hold
    return dataset


def store_georeference(dataset: "xarray.Dataset") -> tuple[str, "Affine"]:
    """The CRS, as WKT, and the transform of an open store."""
    from affine import Affine

    mapping = dataset[GRID_MAPPING].attrs
    return mapping["crs_wkt"], Affine.from_gdal(*map(float, mapping["GeoTransform"].split()))
