"""Cloud-Optimized GeoTIFFs, written a window at a time."""

import tempfile
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from regional_hazard.formats.gdal import bound_gdal_cache
from regional_hazard.formats.raster import Window, window_shape, windows

if TYPE_CHECKING:
    from affine import Affine

_TILE = 512
_WINDOW = 1024
_MAX_OVERVIEWS = 10  # at which a window is one pixel


def write_cog(
    path: Path,
    *,
    crs: Any,
    transform: "Affine",
    shape: tuple[int, int],
    bands: Sequence[str],
    unit: str,
    dtype: DTypeLike,
    read_window: Callable[[Window], ArrayLike],
    threads: int = 1,
    tags: Mapping[str, Any] | None = None,
) -> None:
    """`read_window` is called from several threads, and gives [bands, rows, cols] or [rows, cols].

    Floats have NaN for nodata and averaged overviews. Integers are classes: their nodata is the type's
    largest value, and their overviews are sampled. The file appears only when it is whole; until then its
    folder holds an uncompressed copy.
    """
    import rasterio
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError

    bound_gdal_cache()
    dtype = np.dtype(dtype)
    shapes = [shape]
    while max(shapes[-1]) > _TILE and len(shapes) <= _MAX_OVERVIEWS:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    profile = {
        "driver": "GTiff",
        "count": len(bands),
        "dtype": dtype.name,
        "crs": crs.to_wkt() if hasattr(crs, "to_wkt") else crs,
        "transform": transform,
        "nodata": np.nan if dtype.kind == "f" else np.iinfo(dtype).max,
        "tiled": True,
        "blockxsize": _TILE,
        "blockysize": _TILE,
        "interleave": "band",
        "photometric": "minisblack",
    }

    def pyramid(window: Window) -> list[np.ndarray]:
        levels = [np.asarray(read_window(window), dtype).reshape(len(bands), *window_shape(window))]
        while len(levels) < len(shapes):
            levels.append(_halve(levels[-1]))
        return levels

    with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder, rasterio.Env():
        names = [Path(folder, f"{level}.tif") for level in range(len(shapes))]
        whole, finished = Path(folder, "all.vrt"), Path(folder, "cog.tif")
        try:
            with ExitStack() as stack:
                # GDAL's own overviews would cost as much again as all the rest.
                files = [
                    stack.enter_context(rasterio.open(name, "w", height=rows, width=cols, **profile))
                    for name, (rows, cols) in zip(names, shapes, strict=True)
                ]
                files[0].descriptions, files[0].units = tuple(bands), (unit,) * len(bands)
                files[0].update_tags(**(tags or {}))
                pool = stack.enter_context(ThreadPoolExecutor(threads))
                every = list(windows(shape, _WINDOW))
                reading = deque(pool.submit(pyramid, window) for window in every[:threads])
                for index, window in enumerate(every):
                    levels = reading.popleft().result()
                    if index + threads < len(every):
                        reading.append(pool.submit(pyramid, every[index + threads]))
                    for level, values in enumerate(levels):
                        row, col = window[0].start >> level, window[1].start >> level
                        place = (row, row + values.shape[1]), (col, col + values.shape[2])
                        files[level].write(values, window=place)
            rasterio.shutil.copy(names[0], whole, driver="VRT")
            _add_overviews(whole, names[1:])
            rasterio.shutil.copy(
                whole,
                finished,
                driver="COG",
                compress="ZSTD",
                level=1,
                blocksize=_TILE,
                overviews="FORCE_USE_EXISTING",
                bigtiff="IF_SAFER",
                num_threads=threads,
            )
        except (rasterio.errors.RasterioError, CPLE_BaseError) as error:
            raise OSError(f"could not write {path}: {error.__cause__ or error}") from None
        finished.replace(path)
        # GDAL keeps here a CRS that GeoTIFF's keys cannot hold.
        sidecar = finished.with_name(f"{finished.name}.aux.xml")
        if sidecar.exists():
            sidecar.replace(path.with_name(f"{path.name}.aux.xml"))


def _halve(values: np.ndarray) -> np.ndarray:
    """The mean of each 2 x 2 block's known values, or for integers its first."""
    if values.dtype.kind != "f":
        return np.ascontiguousarray(values[:, ::2, ::2])
    _, rows, cols = values.shape
    if rows % 2 or cols % 2:
        values = np.pad(values, ((0, 0), (0, rows % 2), (0, cols % 2)), mode="edge")

    def block_sums(array: np.ndarray) -> np.ndarray:
        pairs = array[:, ::2] + array[:, 1::2]
        return pairs[:, :, ::2] + pairs[:, :, 1::2]

    known = values == values
    with np.errstate(invalid="ignore", over="ignore"):
        if known.all():
            return block_sums(values) * 0.25
        return block_sums(np.where(known, values, 0)) / block_sums(known.view(np.uint8))


def _add_overviews(vrt: Path, overviews: Sequence[Path]) -> None:
    tree = ElementTree.parse(vrt)
    for band in tree.iterfind("VRTRasterBand"):
        for file in overviews:
            overview = ElementTree.SubElement(band, "Overview")
            ElementTree.SubElement(overview, "SourceFilename", relativeToVRT="1").text = file.name
            ElementTree.SubElement(overview, "SourceBand").text = band.get("band")
    tree.write(vrt, encoding="utf-8")
