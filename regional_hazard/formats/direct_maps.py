"""A local store's maps, read from their chunks. Through Zarr, threads queue for its one event loop."""

from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from regional_hazard.formats.zarr_chunks import MapChunks


class _StoredMaps(BackendArray):
    def __init__(self, chunks: MapChunks, name: str) -> None:
        self._chunks, self._name = chunks, name
        leading, dtype = chunks.maps[name]
        self.shape, self.dtype = (*leading, *chunks.shape), np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        picks = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *leading, rows, cols = map(np.atleast_1d, picks)
        shape = [len(pick) for pick in picks if pick.ndim]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        window = slice(rows[0], rows[-1] + 1), slice(cols[0], cols[-1] + 1)
        values = np.empty((*map(len, leading), *(part.stop - part.start for part in window)), self.dtype)
        for at in np.ndindex(values.shape[:-2]):
            index = tuple(int(axis[i]) for axis, i in zip(leading, at, strict=True))
            self._chunks.read(self._name, index, window, values[at])
        row_step, col_step = (getattr(part, "step", None) for part in key[-2:])
        return values[..., ::row_step, ::col_step].reshape(shape)


def with_direct_maps(dataset: xarray.Dataset, chunks: MapChunks) -> xarray.Dataset:
    """The same values, as lazy as before."""
    direct = {}
    for name in chunks.maps:
        lazy: Any = indexing.LazilyIndexedArray(_StoredMaps(chunks, name))
        direct[name] = dataset.variables[name].copy(deep=False, data=lazy)
    return dataset.assign(direct)
