"""Runs a kernel of the sliding family over records × slopes, in batches of bounded size."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from regional_hazard.backends import Backend, select_backend
from regional_hazard.backends.cpu import available_threads
from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.record import Record

MAX_STEPS = 50_000_000
"""In one record after subdivision."""

_BYTES_PER_BLOCK = 128
_BYTES_PER_SAMPLE = 16

Item = TypeVar("Item")


@dataclass(frozen=True)
class Kernel:
    """The sizes of one kernel's tables; kernels/sliding/ says what their rows are."""

    name: str
    results: int
    polarities: int


RIGID = Kernel("sliding.rigid", 3, 2)
EXTENDED = Kernel("sliding.extended", 5, 2)
DECOUPLED = Kernel("sliding.decoupled", 3, 2)
COUPLED = Kernel("sliding.coupled", 5, 2)
STUCK_RESPONSE = Kernel("sliding.stuck_response", 2, 1)
SPECTRA = Kernel("sliding.spectra", 3, 1)


@dataclass(frozen=True)
class SampledRecord:
    """A record as a kernel sees it. Its samples are made only while its batch runs."""

    record: Record
    substeps: int = 1
    vertical: Record | None = None
    still_samples: int = 0
    """Zeros to append, at the record's own step."""

    def __post_init__(self) -> None:
        if self.steps > MAX_STEPS:
            raise InputError(
                f"{self.record.name}: a step of {self.dt_s:g} s makes {self.steps:,} steps; "
                f"the limit is {MAX_STEPS:,}"
            )

    @property
    def dt_s(self) -> float:
        return self.record.dt_s / self.substeps

    @property
    def steps(self) -> int:
        return (self.record.npts - 1 + self.still_samples) * self.substeps + 1

    def fill(self, target: np.ndarray, samples: np.ndarray) -> None:
        """Write `samples`, interpolated linearly, at the start of `target`."""
        samples = samples[: self.record.npts]
        end = (samples.size - 1) * self.substeps
        target[end] = samples[-1]
        if self.substeps == 1:
            target[:end] = samples[:-1]
        else:
            shares = np.arange(self.substeps) / self.substeps
            target[:end] = (samples[:-1, None] + np.diff(samples)[:, None] * shares).ravel()


class Runner:
    """A backend, and the threads that feed it. Results do not depend on the threads or on the batches."""

    def __init__(self, backend: Backend | str = "auto", threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        self.backend = select_backend(backend) if isinstance(backend, str) else backend
        self.threads = (threads or available_threads()) if self.backend.name == "cpu" else 1

    def each(self, work: Callable[[Item], None], items: Sequence[Item]) -> None:
        if self.threads == 1 or len(items) < 2:
            for item in items:
                work(item)
            return
        pool = ThreadPoolExecutor(self.threads)
        try:
            list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)

    def run(
        self,
        kernel: Kernel,
        motions: Sequence[SampledRecord],
        parameters: Sequence[np.ndarray],
        run_out_s: float = 0.0,
    ) -> np.ndarray:
        """Parameters broadcast to [records, slopes]; gives float32 [results, polarities, records, slopes]."""
        shape = np.broadcast_shapes((len(motions), 1), *(p.shape for p in parameters))
        columns = [np.broadcast_to(p, shape) for p in parameters]
        results = np.empty((kernel.results, kernel.polarities, *shape), np.float32)

        def work(batch: tuple[slice, slice]) -> None:
            rows, slopes = batch
            table = np.array([column[batch] for column in columns], np.float32)
            target = results[:, :, rows, slopes]
            # Rigid blocks of like ky rest together, and the kernel skips the stretches in which they do.
            if kernel is RIGID and (np.diff(table[0]) < 0).any():
                order = np.argsort(table[0])
                found, _ = self.launch(
                    kernel, motions[rows], np.take_along_axis(table, order[None], -1), run_out_s
                )
                target[:, :, np.arange(len(order))[:, None], order] = found
            else:
                target[...], _ = self.launch(kernel, motions[rows], table, run_out_s)

        self.each(work, list(self._batches(motions, shape[1])))
        return results

    def launch(
        self,
        kernel: Kernel,
        motions: Sequence[SampledRecord],
        table: np.ndarray,
        run_out_s: float = 0.0,
        traced: int = 0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """One batch: its results, and the first `traced` steps of its history."""
        backend = self.backend
        _, records, slopes = table.shape
        starts = np.cumsum([0, *(motion.steps for motion in motions)], dtype=np.int64)
        samples = np.zeros((2 if kernel is EXTENDED else 1, starts[-1]), np.float32)
        for motion, start in zip(motions, starts, strict=False):
            motion.fill(samples[0, start:], motion.record.acceleration_g)
            if kernel is EXTENDED and motion.vertical is not None:
                upward = motion.vertical.acceleration_g * (-1.0 if motion.vertical.points_down else 1.0)
                motion.fill(samples[1, start:], upward)
        run_out = np.array(
            [min(math.ceil(run_out_s / motion.dt_s), MAX_STEPS) for motion in motions], np.int64
        )
        ground = backend.to_device(samples)
        results = backend.xp.empty((kernel.results, kernel.polarities, records, slopes), np.float32)
        history = backend.xp.zeros((max(traced, 1), 2, kernel.polarities, records, slopes), np.float32)
        backend.launch(
            kernel.name,
            kernel.polarities * records * slopes,
            records=records,
            slopes=slopes,
            starts=backend.to_device(starts),
            horizontal=ground[0],
            vertical=ground[len(samples) - 1],
            run_out=backend.to_device(run_out),
            parameters=backend.to_device(table),
            results=results,
            traced=traced,
            history=history,
        )
        return backend.to_host(results), backend.to_host(history) if traced else np.empty(0)

    def _batches(self, motions: Sequence[SampledRecord], slopes: int) -> Iterator[tuple[slice, slice]]:
        blocks = self.backend.batch_items(_BYTES_PER_BLOCK)
        samples = self.backend.batch_items(_BYTES_PER_SAMPLE)
        if self.threads > 1:
            blocks = min(blocks, max(512, len(motions) * slopes // (4 * self.threads)))
        first = 0
        while first < len(motions):
            last, held = first + 1, motions[first].steps
            while last < len(motions) and (last + 1 - first) * slopes <= blocks:
                held += motions[last].steps
                if held > samples:
                    break
                last += 1
            for slope in range(0, slopes, blocks):
                yield slice(first, last), slice(slope, slope + blocks)
            first = last
