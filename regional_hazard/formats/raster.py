"""Any raster that GDAL reads, a window at a time and from any thread."""

import os
import threading
import uuid
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.gdal import find_rasters, open_dataset
from regional_hazard.formats.stated_units import other_stated_units

if TYPE_CHECKING:
    from affine import Affine

Window = tuple[slice, slice]
"""Rows and columns, each with a start and a stop."""

BLOCK_CACHE_BYTES = 192 << 20
_BLOCK_CELLS = 1 << 18
_IDLE_DATASETS = 16


def windows(shape: tuple[int, int], size: int) -> Iterator[Window]:
    """Square windows that cover a grid, row by row."""
    for row in range(0, shape[0], size):
        for col in range(0, shape[1], size):
            yield slice(row, min(row + size, shape[0])), slice(col, min(col + size, shape[1]))


def window_shape(window: Window) -> tuple[int, int]:
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def shifted(window: Window, rows: int, cols: int) -> Window:
    down, across = window
    return slice(down.start + rows, down.stop + rows), slice(across.start + cols, across.stop + cols)


def within(inner: Window, outer: Window) -> Window:
    """Where one window lies in the array of another."""
    return shifted(inner, -outer[0].start, -outer[1].start)


def overlap(first: Window, second: Window) -> Window | None:
    rows, cols = (
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True)
    )
    return (rows, cols) if rows.start < rows.stop and cols.start < cols.stop else None


@dataclass(frozen=True)
class Raster:
    """One band of a file, seen with north up and east to the right unless it is rotated."""

    path: Path
    address: str
    opening: str
    """Unique to each call that opens the file, so that blocks cached before it changed are not used."""
    band: int
    band_name: str | None
    crs: str | None
    transform: "Affine"
    shape: tuple[int, int]
    flipped: tuple[bool, bool]
    block_shape: tuple[int, int]
    nodata: tuple[float, ...]
    masked: bool
    scale: float
    offset: float
    unit: str | None
    other_units: tuple[tuple[str, str], ...]
    """Where else the file states the unit of its values, and what it says there."""
    dtype: str
    """float32 if that holds every stored value, and otherwise float64."""

    @property
    def window(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def read(self, window: Window) -> np.ndarray:
        """Stored values, before `scale` and `offset`, with NaN for nodata. The window lies in the raster."""
        rows, cols = (
            slice(size - part.stop, size - part.start) if flipped else part
            for part, size, flipped in zip(window, self.shape, self.flipped, strict=True)
        )
        values = np.empty(window_shape(window), self.dtype)
        stored = values[:: -1 if self.flipped[0] else 1, :: -1 if self.flipped[1] else 1]
        height, width = self.block_shape
        for row in range(rows.start // height * height, rows.stop, height):
            for col in range(cols.start // width * width, cols.stop, width):
                block = overlap((slice(row, row + height), slice(col, col + width)), self.window)
                if block and (part := overlap(block, (rows, cols))):
                    stored[within(part, (rows, cols))] = _blocks.get(self, block)[within(part, block)]
        return values

    def decode(self, window: Window) -> np.ndarray:
        from rasterio.errors import RasterioError

        ranges = tuple((part.start, part.stop) for part in window)
        try:
            with _datasets.borrow(self) as dataset:
                stored = dataset.read(self.band, window=ranges)
                hidden = dataset.read_masks(self.band, window=ranges) == 0 if self.masked else None
        except RasterioError as error:
            raise InputError(f"{self.path}: damaged or incomplete ({error.__cause__ or error})") from None
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(self.dtype, copy=False)
            for nodata in self.nodata:
                if abs(nodata) > 1e30:
                    # Programs round the largest float differently in the header and in the data.
                    values[stored < -1e30 if nodata < 0 else stored > 1e30] = np.nan
                else:
                    values[stored == nodata] = np.nan
        if hidden is not None:
            values[hidden] = np.nan
        return values


def open_raster(
    path: Path, *, band: int | None = None, variable: str | None = None, nodata: float | None = None
) -> Raster:
    return _choose_band(path, open_bands(path, variable=variable, nodata=nodata), band)


def open_tiles(
    path: Path, *, band: int | None = None, variable: str | None = None, nodata: float | None = None
) -> list[Raster]:
    """As `open_raster`, but `variable` may be a pattern that matches several files of a zip archive."""
    return [_choose_band(path, bands, band) for bands in _open_all(path, variable, nodata)]


def open_bands(path: Path, *, variable: str | None = None, nodata: float | None = None) -> list[Raster]:
    """Every band but an alpha channel."""
    first, *others = _open_all(path, variable, nodata)
    if others:
        raise InputError(f"{path} holds {1 + len(others)} rasters that match '{variable}'; name one")
    return first


def _choose_band(path: Path, rasters: list[Raster], band: int | None) -> Raster:
    if band is None and len(rasters) > 1:
        raise InputError(f"{path} has {len(rasters)} bands; say which with band = 1 to {len(rasters)}")
    for raster in rasters:
        if band in (None, raster.band):
            return raster
    raise InputError(f"{path} has no band {band}; it has {len(rasters)}")


def _open_all(path: Path, variable: str | None, nodata: float | None) -> list[list[Raster]]:
    from rasterio.errors import RasterioError

    try:
        return [_bands(path, address, nodata) for address in find_rasters(path, variable)]
    except (RasterioError, UnicodeError) as error:
        raise InputError(f"{path}: not a raster that GDAL reads ({error})") from None


def _bands(path: Path, address: str, nodata: float | None) -> list[Raster]:
    with open_dataset(address) as dataset:
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{path} is not georeferenced: it gives no origin and cell size")
        bands = [band for band in dataset.indexes if dataset.colorinterp[band - 1].name != "alpha"]
        return [_describe(path, address, dataset, band, nodata) for band in bands or dataset.indexes]


def _describe(path: Path, address: str, dataset: Any, band: int, nodata: float | None) -> Raster:
    from affine import Affine
    from rasterio.enums import MaskFlags

    index = band - 1
    if dataset.dtypes[index].startswith("complex"):
        raise InputError(f"{path} holds complex numbers")
    stored = np.dtype(dataset.dtypes[index])
    a, b, c, d, e, f = dataset.transform[:6]
    rows, cols = dataset.shape
    upright = b == 0 and d == 0
    flipped = upright and e > 0, upright and a < 0
    if flipped[0]:
        e, f = -e, f + e * rows
    if flipped[1]:
        a, c = -a, c + a * cols
    height, width = dataset.block_shapes[index]
    if height * width > 16 * _BLOCK_CELLS:
        height, width = 1, min(width, _BLOCK_CELLS)
    width *= max(1, 512 // width)
    height *= max(1, _BLOCK_CELLS // (height * min(width, cols)))
    declared = dataset.nodatavals[index], nodata
    return Raster(
        path=path,
        address=address,
        opening=uuid.uuid4().hex,
        band=band,
        band_name=dataset.descriptions[index],
        crs=dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None,
        transform=Affine(a, b, c, d, e, f),
        shape=(rows, cols),
        flipped=flipped,
        block_shape=(height, width),
        nodata=tuple(float(value) for value in declared if value is not None and not np.isnan(value)),
        masked=MaskFlags.per_dataset in dataset.mask_flag_enums[index],
        scale=dataset.scales[index],
        offset=dataset.offsets[index],
        unit=dataset.units[index],
        other_units=other_stated_units(path, dataset, band),
        dtype=np.result_type(stored, np.float32).name,
    )


class _DatasetPool:
    """Open files. GDAL lets one thread use a dataset at a time, and opening one can be slow."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.idle: list[tuple[str, Any]] = []

    @contextmanager
    def borrow(self, raster: Raster) -> Iterator[Any]:
        with self.lock:
            found = next((i for i, (owner, _) in enumerate(self.idle) if owner == raster.opening), None)
            dataset = None if found is None else self.idle.pop(found)[1]
        if dataset is None:
            dataset = open_dataset(raster.address)
        try:
            yield dataset
        except BaseException:
            dataset.close()
            raise
        with self.lock:
            self.idle.append((raster.opening, dataset))
            if len(self.idle) > _IDLE_DATASETS:
                self.idle.pop(0)[1].close()


class _BlockCache:
    """Decoded blocks, shared between threads.

    GDAL's own cache belongs to one dataset, so each thread would decode again the strips and the edge
    tiles that neighbouring windows share.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.entries: OrderedDict[tuple[Any, ...], tuple[threading.Lock, list[np.ndarray], int]] = (
            OrderedDict()
        )
        self.bytes = 0

    def get(self, raster: Raster, block: Window) -> np.ndarray:
        key = raster.opening, block[0].start, block[1].start
        with self.lock:
            if key not in self.entries:
                rows, cols = window_shape(block)
                size = rows * cols * np.dtype(raster.dtype).itemsize
                self.entries[key] = threading.Lock(), [], size
                self.bytes += size
            self.entries.move_to_end(key)
            decoding, decoded, _ = self.entries[key]
            while self.bytes > BLOCK_CACHE_BYTES:
                self.bytes -= self.entries.popitem(last=False)[1][2]
        with decoding:
            if not decoded:
                decoded.append(raster.decode(block))
        return decoded[0]


def release_rasters() -> None:
    """Let go of every open file and decoded block."""
    global _datasets, _blocks
    _datasets, _blocks = _DatasetPool(), _BlockCache()


_datasets, _blocks = _DatasetPool(), _BlockCache()
if hasattr(os, "register_at_fork"):
    # A child would share each file's position with its parent.
    os.register_at_fork(after_in_child=release_rasters)
