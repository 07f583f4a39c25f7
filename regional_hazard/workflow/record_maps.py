"""Maps of the displacement that given records cause over a job's grid."""

import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from regional_hazard.errors import InputError, suggest
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.companions import companion_files
from regional_hazard.formats.geotiff import write_cog
from regional_hazard.formats.raster import Window, window_shape, windows
from regional_hazard.formats.replacing import replaced_input, sidecars
from regional_hazard.hazard.study.study import blaming
from regional_hazard.job.load import JobLike, load_ground
from regional_hazard.quantities.sliding import LARGEST_PERCENTILE
from regional_hazard.records.advice import Advice
from regional_hazard.records.batches import Runner
from regional_hazard.records.cells import CellAnalysis
from regional_hazard.records.components import choose
from regional_hazard.records.reading import RecordsLike, as_records, record_coordinates
from regional_hazard.records.slopes import Slopes, question_scaling
from regional_hazard.slopes.cell_counts import CellCounts
from regional_hazard.slopes.ground import Ground
from regional_hazard.slopes.status import Status
from regional_hazard.workflow.notes import collect_warnings
from regional_hazard.workflow.progress import progress as show_progress
from regional_hazard.workflow.resources import confined
from regional_hazard.workflow.results.exports import file_words
from regional_hazard.workflow.stopping import terminating_gently, uninterrupted

_METHODS = ("rigid", "decoupled", "coupled")
_SUMMARY, _STATUS, _RECORDS = "displacement.tif", "status.tif", "records"
_SIDECAR = ".aux.xml"
_VALUES_AT_ONCE = 1 << 25


def map_records(
    job: JobLike,
    records: RecordsLike,
    out: str | os.PathLike[str],
    *,
    dt_s: float | Sequence[float] | None = None,
    method: str = "rigid",
    scale_factor: ArrayLike = 1.0,
    damping_ratio: float | None = None,
    max_step_s: float | None = None,
    run_out: bool = False,
    percentiles: Iterable[float] = (16, 84),
    backend: str = "auto",
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> xarray.Dataset:
    """Slide every cell of a job's grid under each of some records, and write the maps as GeoTIFF.

    Args:
        job: A job's TOML file, or a mapping with the same keys. docs/job-file.md lists them. Only [grid] and
            [slopes] are read.
        records: A Record, the name of a file or folder, an array of accelerations in g, or a sequence of those.
        out: A local folder. records/ gets a map of each record, and displacement.tif their statistics, in cm.
        dt_s: The time step in s of arrays, and of files that state none: one for all, or one for each. By default
            each file must give its own.
        method: "rigid", the default; or "decoupled" or "coupled", which need slopes.period_s.
        scale_factor: What to multiply the records by: one number, or one for each. The default is 1.
        damping_ratio: Of a flexible mass, as a fraction. The default is 0.05.
        max_step_s: Subdivide the records to steps no longer than this, in s. The default is each record's own step.
        run_out: Go on after a record's end until each block stops. Off by default, as in USGS SLAMMER.
        percentiles: Those to map beside the median and the mean, in %. The default is 16 and 84.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        threads: How many CPU threads to use. The default is one for each core.
        overwrite: Replace maps that exist. By default they are an error.
        progress: Show progress on standard error. Off by default.

    Returns:
        For each record: the name of its `map`, its `scale_factor`, its `sliding_cells` and its
        `max_displacement_cm`.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> sine_g = 0.3 * np.sin(2 * np.pi * np.arange(400) * 0.01)  # 1 Hz for 4 s
        >>> job = {
        ...     "grid": {"crs": "EPSG:32611", "bounds": [500e3, 3800e3, 503e3, 3802e3], "cell_size_m": 1000},
        ...     "slopes": {"critical_acceleration_g": 0.1},
        ... }
        >>> rh.map_records(job, [sine_g], "maps", dt_s=0.01).sliding_cells.values.tolist()
        [6]
    """
    if method not in _METHODS:
        raise InputError(f"records cannot be mapped by the method '{method}'; {suggest(method, _METHODS)}")
    levels = [float(level) for level in percentiles]
    for level in levels:
        if not 0 < level < 100:
            raise InputError(f"a percentile must lie between 0 and 100, not {level:g}")
    LARGEST_PERCENTILE.question("the largest percentile", max(levels, default=0))
    suite, factors = _scaled_suite(as_records(records, dt_s)[0], scale_factor)
    period_s = None if method == "rigid" else 1.0
    Slopes(1.0, factors, period_s=period_s, damping_ratio=damping_ratio).checked(method)
    if damping_ratio is not None and np.isnan(damping_ratio):
        raise InputError("damping_ratio must be a number")
    Slopes(damping_ratio=damping_ratio).question()
    question_scaling(factors, np.array([record.pga_g for record in suite]))
    analysis = CellAnalysis(
        method, damping_ratio, max_step_s, run_out, Runner(backend, threads), Advice(run_out)
    )
    names = [f"{_RECORDS}/{word}.tif" for word in file_words(map(_stem, suite))]

    with collect_warnings(), terminating_gently(), confined():
        given = load_ground(job)
        with blaming(given):
            ground = Ground(given.grid, given.slopes)
            if method != "rigid" and not ground.provides("period_s"):
                raise InputError(f"the {method} method needs slopes.period_s")
        folder, files = _local_folder(out), [*names, _STATUS, _SUMMARY]
        layers = (file for path in given.input_files() for file in (path, *companion_files(path)))
        _check_places(folder, files, chain(layers, (Path(record.file) for record in suite)), overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as temporary:
            maps = _Maps(ground, Path(temporary))
            with blaming(given):
                maps.write_status()
            found = []
            with show_progress("records", progress) as advance:
                for record, factor, name in zip(suite, factors, names, strict=True):
                    found.append(maps.write_record(name, analysis, record, float(factor)))
                    advance(len(found) / len(suite))
            maps.write_summary(names, levels)
            _check_places(folder, files, [], overwrite)
            _publish(Path(temporary), folder, files)
        analysis.advice.warn()

    sliding, largest_cm = zip(*found, strict=True)
    columns = {
        "scale_factor": factors,
        "map": names,
        "sliding_cells": list(sliding),
        "max_displacement_cm": np.array(largest_cm, np.float32),
    }
    return xarray.Dataset(
        {name: ("record", values) for name, values in columns.items()}, record_coordinates(suite)
    )


def _scaled_suite(records: list[Record], scale_factor: ArrayLike) -> tuple[list[Record], np.ndarray]:
    """The horizontal components, and the factor of each."""
    try:
        factors = np.broadcast_to(np.asarray(scale_factor, float), len(records))
    except (TypeError, ValueError):
        factors = np.array([np.nan])
    if np.isnan(factors).any():
        raise InputError(f"scale_factor must be one number, or one for each of the {len(records)} records")
    horizontal = {id(record) for record in choose(records, None)}
    kept = [index for index, record in enumerate(records) if id(record) in horizontal]
    return [records[index] for index in kept], factors[kept]


def _stem(record: Record) -> str:
    """Codes of component often follow a dot, so the whole file name is kept."""
    return Path(record.file).name + (f"_{record.channel}" if record.channel > 1 else "")


def _local_folder(out: str | os.PathLike[str]) -> Path:
    if "://" in os.fspath(out) or not os.fspath(out):
        raise InputError(f"the maps of records need a folder on this computer, not '{out}'")
    return Path(out).expanduser()


def _check_places(folder: Path, files: list[str], inputs: Iterable[Path], overwrite: bool) -> None:
    if path := replaced_input((folder / name for name in files), inputs):
        raise InputError(f"{path} is an input of the job, and the maps would replace it; give another --out")
    for parent in (folder, folder / _RECORDS):
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is in the way of the maps; move it")
    for path in (folder / name for name in reversed(files)):
        if path.is_dir():
            raise InputError(f"{path} is in the way of the maps; move it")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists; give another --out, or --overwrite")


def _publish(temporary: Path, folder: Path, files: list[str]) -> None:
    (folder / _RECORDS).mkdir(exist_ok=True)
    with uninterrupted():
        beside = chain(folder.iterdir(), (folder / _RECORDS).iterdir())
        for name in sidecars(files, [path.relative_to(folder).as_posix() for path in beside]):
            (folder / name).unlink()
        for name in files:
            (temporary / name).replace(folder / name)
            with suppress(FileNotFoundError):
                (temporary / f"{name}{_SIDECAR}").replace(folder / f"{name}{_SIDECAR}")


class _Maps:
    def __init__(self, ground: Ground, folder: Path) -> None:
        self._ground, self._folder = ground, folder
        (folder / _RECORDS).mkdir()

    def _write(
        self, name: str, bands: list[str], read: Callable[[Window], np.ndarray], tags: dict[str, Any]
    ) -> None:
        grid, is_status = self._ground.grid, name == _STATUS
        write_cog(
            self._folder / name,
            crs=grid.crs,
            transform=grid.transform,
            shape=grid.shape,
            bands=bands,
            unit="" if is_status else "cm",
            dtype=np.uint8 if is_status else np.float32,
            read_window=read,
            tags={key: value for key, value in tags.items() if value is not None},
        )

    def write_status(self) -> None:
        tile_counts: list[CellCounts] = []
        usable = 0

        def read(window: Window) -> np.ndarray:
            nonlocal usable
            tile = self._ground.read(window)
            tile_counts.append(tile.cell_counts)
            usable += int(np.count_nonzero(tile.status == Status.USABLE))
            return tile.status

        flags = {
            "flag_values": " ".join(str(code.value) for code in Status),
            "flag_meanings": " ".join(code.name.lower() for code in Status),
        }
        self._write(_STATUS, ["status"], read, flags)
        sum(tile_counts[1:], tile_counts[0]).warn()
        if not usable:
            raise InputError("no cell can have a result: each is nodata or statically unstable")

    def write_record(
        self, name: str, analysis: CellAnalysis, record: Record, scale_factor: float
    ) -> tuple[int, float]:
        """Returns how many cells slide, and the largest displacement."""
        sliding, largest_cm = 0, 0.0

        def read(window: Window) -> np.ndarray:
            nonlocal sliding, largest_cm
            tile = self._ground.read(window)
            both_cm = analysis.displacements_cm(
                record, scale_factor, tile.critical_acceleration_g, tile.layers.get("period_s")
            )
            larger_cm = both_cm.max(axis=0)
            sliding += int(np.count_nonzero(larger_cm > 0))
            largest_cm = float(np.fmax.reduce(larger_cm, axis=None, initial=largest_cm))
            return np.concatenate([larger_cm[None], both_cm])

        options = {
            key: getattr(analysis, key) for key in ("method", "damping_ratio", "max_step_s", "run_out")
        }
        tags = {"record": record.name, "scale_factor": scale_factor, **options}
        self._write(name, ["displacement_cm", "normal_cm", "inverse_cm"], read, tags)
        return sliding, largest_cm

    def write_summary(self, names: list[str], percentiles: list[float]) -> None:
        import rasterio

        side = 512
        while side > 16 and len(names) * side**2 > _VALUES_AT_ONCE:
            side //= 2

        def read(window: Window) -> np.ndarray:
            found = np.empty((2 + len(percentiles), *window_shape(window)), np.float32)
            for part in windows(window_shape(window), side):
                place = tuple(
                    (o.start + i.start, o.start + i.stop) for o, i in zip(window, part, strict=True)
                )
                stack = np.empty((*window_shape(part), len(names)), np.float32)
                for index, name in enumerate(names):
                    with rasterio.open(self._folder / name) as file:
                        stack[..., index] = file.read(1, window=place)
                mean = stack.mean(axis=-1)
                median, *others = np.percentile(stack, [50, *percentiles], axis=-1, overwrite_input=True)
                found[(slice(None), *part)] = [median, mean, *others]
            return found

        bands = ["median_cm", "mean_cm", *(f"p{level:.10g}_cm" for level in percentiles)]
        self._write(_SUMMARY, bands, read, {"records": len(names)})
