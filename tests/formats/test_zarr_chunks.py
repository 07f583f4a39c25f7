import numpy as np
import pytest

from regional_hazard.formats.direct_maps import with_direct_maps
from regional_hazard.formats.raster import windows
from regional_hazard.formats.zarr_chunks import MapChunks, checksum
from regional_hazard.formats.zarr_store import create_store, finish_store, locate, open_store
from tests.slopes.making import UTM, north_up


@pytest.mark.parametrize("scheme", ["", "memory://"])
@pytest.mark.parametrize("shape", [(70, 90), (5, 40)])
def test_zarr_reads_the_chunks_and_their_checksums_show_damage(tmp_path, scheme, shape):
    url, sums = f"{scheme}{tmp_path}/hazard.zarr", {}
    values = np.random.default_rng(0).random((2, *shape), np.float32)
    values[0, :32, :32] = np.nan
    layers = {"median": values, "status": (values[1] * 5).astype(np.uint8)}
    variables = {"median": (("model", "y", "x"), "float32", {}), "status": (("y", "x"), "uint8", {})}
    place = {"crs": UTM, "transform": north_up(), "shape": shape, "chunk_cells": 32}
    create_store(url, **place, coords={"model": ["A", "B"]}, variables=variables, attrs={})
    maps = MapChunks(url, shape, 32, {"median": ((2,), "float32"), "status": ((), "uint8")})
    for window in windows(shape, 64):
        for name, layer in layers.items():
            for at, chunks in maps.encode(name, window, layer[(..., *window)]):
                maps.put(chunks)
                sums[at] = sums.get(at, 0) + checksum(chunks)
    finish_store(url)
    for name, layer in layers.items():
        np.testing.assert_array_equal(open_store(url)[name], layer)
    assert {at: maps.stored_checksum(at) for at in sums} == sums
    if not scheme:
        direct = with_direct_maps(open_store(url), maps)
        for key in np.s_[
            ..., (1, 3, 33), (0, slice(2, 65)), (..., slice(1, None, 3), slice(38, 2, -5)), :0, [1, 0]
        ]:
            np.testing.assert_array_equal(direct["median"][key], values[key], strict=True)
        assert direct.identical(open_store(url))

    files, root = locate(url)
    files.mv(f"{root}/median/1.0.0", f"{root}/median/0.0.0")
    files.rm_file(f"{root}/status/0.1")
    assert {at for at in sums if maps.stored_checksum(at) != sums[at]} == {(0, 0), (0, 1)}
    with pytest.raises(ValueError, match="does not lie on chunks"):
        list(maps.encode("status", (slice(0, shape[0]), slice(0, 33)), 0))
