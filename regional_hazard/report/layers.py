"""Maps reduced to pixels, in one pass over the store.

Cells are classed first. A pixel then takes the class of highest precedence among its cells, so no narrow
slope is averaged away, while the shares in the legend count every cell.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from regional_hazard.formats.raster import Window, windows
from regional_hazard.hazard.output_forms import Scale
from regional_hazard.report import classes
from regional_hazard.report.classes import MapClass
from regional_hazard.report.result import Result
from regional_hazard.slopes.status import Status

_WINDOW = 1024
_VALUES_AT_ONCE = 1 << 22
_SAMPLE_CELLS = 40_000

Key = tuple[str, tuple[int, ...]]
"""A variable, and an index along each of its axes but y and x."""


@dataclass(frozen=True)
class Detail:
    longest_side: int
    all_pixels: int
    """Of all the maps together."""


@dataclass
class MapLayer:
    classes: list[MapClass]
    """In rising precedence."""
    pixels: np.ndarray
    counts: np.ndarray
    """Cells in each class."""


@dataclass
class Layers:
    """The status map, and every map of the variables that are given a scale."""

    result: Result
    scales: dict[str, Scale]
    detail: Detail
    ranked: Key | None
    """The map of which a sample is kept, with its highest cell."""
    maps: dict[Key, MapLayer] = field(default_factory=dict)
    sample: list[np.ndarray] = field(default_factory=list)
    """[value, row, column; cells]"""

    def __post_init__(self) -> None:
        rows, cols = self.result.shape
        variables = self.result.dataset.variables
        keys = [(name, index) for name in self.scales for index in np.ndindex(variables[name].shape[:-2])]
        crowding = math.sqrt(rows * cols * (len(keys) + 2) / self.detail.all_pixels)
        self.block = math.ceil(max(max(rows, cols) / self.detail.longest_side, crowding))
        """Cells along each side of a pixel."""
        self.shape = -(-rows // self.block), -(-cols // self.block)
        for key in [("status", ()), *keys]:
            listed = self._classes(key[0])
            self.maps[key] = MapLayer(listed, np.zeros(self.shape, np.uint8), np.zeros(len(listed), np.int64))
        self._heights = np.zeros((2, *self.shape)) if "elevation" in self.result else None
        self._lock = threading.Lock()

    def read(self, threads: int) -> "Layers":
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(self._read_window, windows(self.result.shape, _WINDOW)))
        return self

    @property
    def elevation_m(self) -> np.ndarray | None:
        """The mean of each pixel."""
        with np.errstate(invalid="ignore"):
            return None if self._heights is None else self._heights[0] / self._heights[1] / 100

    def _by_model(self, name: str) -> bool:
        return self.result.dataset.variables[name].dims[0] == "model"

    def _classes(self, name: str) -> list[MapClass]:
        if name == "status":
            return list(classes.STATUS_CLASSES.values())
        safest, *steps = classes.steps(self.scales[name])
        if not self._by_model(name):
            return [safest, classes.NODATA, *steps, classes.UNSTABLE]
        # The stored critical acceleration is that of one branch, and cannot say which way another is out.
        weak = classes.TOO_WEAK if len(self.result.cells["ground"]) == 1 else classes.OUTSIDE
        return [safest, classes.TOO_STRONG, classes.NODATA, *steps, weak, classes.UNSTABLE]

    def _read_window(self, window: Window) -> None:
        variables = self.result.dataset.variables
        status, ky_g = (variables[name][window].values for name in ("status", "critical_acceleration"))
        self._add(("status", ()), window, status)
        usable, unstable = status == Status.USABLE.value, status == Status.UNSTABLE.value
        for name, scale in self.scales.items():
            for index, values in (
                [((), ky_g)] if name == "critical_acceleration" else self._maps(name, window)
            ):
                listed = self.maps[name, index].classes
                codes = _codes(values, scale, listed)
                if self._by_model(name):
                    if (outside := usable & np.isnan(values)).any():
                        _mark(codes, outside, len(listed) - 2)
                        strong = outside & (ky_g > self._strongest_g(index[0]))
                        _mark(codes, strong, listed.index(classes.TOO_STRONG))
                    _mark(codes, unstable, len(listed) - 1)
                elif name == "critical_acceleration":
                    _mark(codes, values <= 0, len(listed) - 1)
                self._add((name, index), window, codes)
                if (name, index) == self.ranked:
                    self._sample(window, np.where(unstable, np.nan, values) if unstable.any() else values)
        if self._heights is not None:
            heights = variables["elevation"][window].values
            known = np.isfinite(heights)
            # Sums of whole centimetres are exact, so the order of the windows does not show.
            self._merge(self._heights[0], window, np.rint(100 * np.where(known, heights, 0)), np.add)
            self._merge(self._heights[1], window, known, np.add)

    def _maps(self, name: str, window: Window) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """Small maps are read many at a time, since a read has a fixed cost."""
        part = self.result.dataset.variables[name][(..., *window)]
        split = next(
            n
            for n in range(part.ndim - 1)
            if n == part.ndim - 2 or math.prod(part.shape[n:]) <= _VALUES_AT_ONCE
        )
        for outer in np.ndindex(part.shape[:split]):
            values = part[outer].values
            for inner in np.ndindex(values.shape[:-2]):
                yield outer + inner, values[inner]

    def _strongest_g(self, model: int) -> float:
        """The top of the model's range; for the weighted model, the lowest of its members' tops."""
        ranges, name = self.result.cells["models"], self.result.models[model]
        members = {key.casefold() for key in self.result.job.get("logic_tree", {}).get("displacement", {})}
        chosen = (
            [ranges[name]] if name in ranges else [v for k, v in ranges.items() if k.casefold() in members]
        )
        limits = [
            entry["critical_acceleration_range_g"] for entry in chosen if entry["out_of_range"] == "mask"
        ]
        return min((pair[1] for pair in limits if pair), default=math.inf)

    def _add(self, key: Key, window: Window, codes: np.ndarray) -> None:
        layer = self.maps[key]
        counts = np.zeros_like(layer.counts)
        for code in range(codes.min(), codes.max() + 1):
            counts[code] = np.count_nonzero(codes == code)
        self._merge(layer.pixels, window, codes, np.maximum)
        with self._lock:
            layer.counts += counts

    def _merge(self, pixels: np.ndarray, window: Window, values: np.ndarray, combine: np.ufunc) -> None:
        """`combine` must leave a value as it is against 0."""
        block = self.block
        if block > 1:
            padded = np.pad(values, [(part.start % block, -part.stop % block) for part in window])
            rows = combine.reduce(padded.reshape(-1, block, padded.shape[1]), axis=1, dtype=pixels.dtype)
            values = combine.reduce(np.ascontiguousarray(rows.T).reshape(-1, block, len(rows)), axis=1).T
        target = pixels[tuple(slice(part.start // block, -(-part.stop // block)) for part in window)]
        with self._lock:
            combine(target, values, out=target)

    def _sample(self, window: Window, values: np.ndarray) -> None:
        if np.isnan(values).all():
            return
        step = max(1, math.isqrt(math.prod(self.result.shape) // _SAMPLE_CELLS))
        rows, cols = (step * at for at in np.nonzero(np.isfinite(values[::step, ::step])))
        highest = np.unravel_index(np.nanargmax(values), values.shape)
        rows, cols = np.append(rows, highest[0]), np.append(cols, highest[1])
        self.sample.append(np.stack([values[rows, cols], rows + window[0].start, cols + window[1].start]))


def _mark(codes: np.ndarray, cells: np.ndarray, code: int) -> None:
    """Many times faster than assigning through a speckled mask."""
    codes ^= (codes ^ np.uint8(code)) * cells.view(np.uint8)


def _codes(values: np.ndarray, scale: Scale, listed: Sequence[MapClass]) -> np.ndarray:
    codes = np.zeros(values.shape, np.uint8)
    for edge in scale.edges:
        codes += (values < edge if scale.falling else values >= edge).view(np.uint8)
    # Holes rank between the safest class and the next.
    nodata = np.uint8(listed.index(classes.NODATA))
    codes += ((codes > 0) | np.isnan(values)).view(np.uint8) * nodata
    return codes
