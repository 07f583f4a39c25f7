"""The chunks of a store's maps and of its largest tables, as bytes.

They are encoded here and not by Zarr's own arrays, so that each has a checksum. Zarr reads a lost chunk as
nodata, and only a checksum tells the two apart.
"""

import itertools
import math
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from regional_hazard.formats.raster import Window, window_shape, windows
from regional_hazard.formats.zarr_store import PARTIAL, Url, compressor, is_local, locate

ChunkPlace = tuple[int, int]
"""A chunk's row and column among the chunks."""
Chunks = dict[str, bytes]
"""By key in the store."""
_MOST_TABLE_VALUES = 1 << 19


def checksum(chunks: Chunks) -> int:
    """Above 0 if there are any. That of several sets is the sum of theirs."""
    return sum(1 + zlib.crc32(data, zlib.crc32(key.encode())) for key, data in chunks.items())


@dataclass(frozen=True)
class _StoredChunks:
    url: Url

    def put(self, chunks: Chunks) -> None:
        files, root = locate(self.url)
        if not is_local(files):
            if chunks:
                files.pipe({f"{root}/{key}": data for key, data in chunks.items()})
            return
        # Renamed into place: the file may be a hard link into an earlier result, or have a second writer.
        for key, data in chunks.items():
            partial = Path(root, f"{key}.{uuid.uuid4().hex}{PARTIAL}")
            try:
                partial.write_bytes(data)
                partial.replace(Path(root, key))
            except OSError as error:
                partial.unlink(missing_ok=True)
                raise OSError(error.errno, error.strerror, f"{root}/{key}") from None

    def _checksum_of(self, keys: Iterable[str]) -> int:
        (files, root), total = locate(self.url), 0
        for key in keys:
            try:
                total += checksum({key: files.cat_file(f"{root}/{key}")})
            except FileNotFoundError:
                continue
        return total


@dataclass(frozen=True)
class MapChunks(_StoredChunks):
    shape: tuple[int, int]
    chunk_cells: int
    maps: Mapping[str, tuple[tuple[int, ...], DTypeLike]]
    """Each variable's shape without y and x, and its type."""

    @property
    def _chunk_shape(self) -> list[int]:
        return [min(self.chunk_cells, size) for size in self.shape]

    def encode(self, name: str, window: Window, array: ArrayLike) -> Iterator[tuple[ChunkPlace, Chunks]]:
        """[..., rows, cols] of a map. Whole chunks only, so that writers never share a file."""
        side, (leading, dtype) = self.chunk_cells, self.maps[name]
        for part, size in zip(window, self.shape, strict=True):
            if part.start % side or part.stop > size or (part.stop % side and part.stop != size):
                raise ValueError(f"{name}: the window {window} does not lie on chunks of {side}")
        values = np.broadcast_to(np.asarray(array, dtype), (*leading, *window_shape(window)))
        whole, codec = self._chunk_shape, compressor()
        for rows, cols in windows(window_shape(window), side):
            place = (window[0].start + rows.start) // side, (window[1].start + cols.start) // side
            chunks = {}
            for index, key in self._keys(name, place):
                block = values[index][rows, cols]
                # A chunk that is not stored reads as NaN.
                if not (np.isnan(block[0, 0]) and np.isnan(block).all()):
                    padding = [(0, full - size) for full, size in zip(whole, block.shape, strict=True)]
                    block = block if list(block.shape) == whole else np.pad(block, padding)
                    chunks[key] = bytes(codec.encode(np.ascontiguousarray(block)))
            yield place, chunks

    def read(self, name: str, index: tuple[int, ...], window: Window, out: np.ndarray) -> None:
        """Part of one map, from a local store."""
        side, root = self.chunk_cells, locate(self.url)[1]
        whole, codec = self._chunk_shape, compressor()
        for place in itertools.product(
            *(range(part.start // side, -(-part.stop // side)) for part in window)
        ):
            inside, target = [], []
            for part, at in zip(window, place, strict=True):
                start, stop = max(part.start, at * side), min(part.stop, (at + 1) * side)
                inside.append(slice(start - at * side, stop - at * side))
                target.append(slice(start - part.start, stop - part.start))
            try:
                data = codec.decode(Path(root, _key(name, index, place)).read_bytes())
                out[tuple(target)] = np.frombuffer(data, out.dtype).reshape(whole)[tuple(inside)]
            except FileNotFoundError:
                out[tuple(target)] = np.nan

    def stored_checksum(self, place: ChunkPlace) -> int:
        """Of all that the store holds at one place."""
        return self._checksum_of(key for name in self.maps for _, key in self._keys(name, place))

    def _keys(self, name: str, place: ChunkPlace) -> Iterator[tuple[tuple[int, ...], str]]:
        for index in np.ndindex(self.maps[name][0]):
            yield index, _key(name, index, place)


def axes_to_split(shape: tuple[int, ...]) -> int:
    """The fewest leading axes of a table that must be indexed to leave a part of a few megabytes."""
    return next(axes for axes in range(len(shape) + 1) if math.prod(shape[axes:]) <= _MOST_TABLE_VALUES)


def _row_axes(shape: tuple[int, ...]) -> int:
    """A chunk never holds two rows."""
    return max(axes_to_split(shape), 1)


def row_chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (1,) * _row_axes(shape) + shape[_row_axes(shape) :]


@dataclass(frozen=True)
class RowChunks(_StoredChunks):
    """Of float64 tables that are too large to hold, and are written a row at a time: one place on the first axis."""

    shapes: Mapping[str, tuple[int, ...]]

    def encode(self, name: str, row: int, part: Callable[[tuple[int, ...]], np.ndarray]) -> Iterator[Chunks]:
        """`part` gives the row's values at an index along its leading axes."""
        codec = compressor()
        for index, key in self._keys(name, row):
            yield {key: bytes(codec.encode(np.ascontiguousarray(part(index), np.float64)))}

    def stored_checksum(self, row: int) -> int:
        """Of all that the store holds of one row."""
        return self._checksum_of(key for name in self.shapes for _, key in self._keys(name, row))

    def _keys(self, name: str, row: int) -> Iterator[tuple[tuple[int, ...], str]]:
        shape = self.shapes[name]
        axes = _row_axes(shape)
        for index in np.ndindex(shape[1:axes]):
            yield index, _key(name, (row, *index), (0,) * len(shape[axes:]))


def _key(name: str, index: tuple[int, ...], place: tuple[int, ...]) -> str:
    return f"{name}/{'.'.join(map(str, (*index, *place)))}"
