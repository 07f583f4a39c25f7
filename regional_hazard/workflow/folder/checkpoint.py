"""The work of a run so far, as one small file.

Format 1 held no named sites, and kept one earthquake's percentiles among its sums.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import Window
from regional_hazard.hazard.curves.named_sites import SiteValues
from regional_hazard.hazard.simulation.exceedance_sums import ExceedanceSums
from regional_hazard.hazard.simulation.simulator import Batch
from regional_hazard.hazard.study.sequence import REPLICATES
from regional_hazard.hazard.study.study import Study
from regional_hazard.workflow.layout import StoreLayout
from regional_hazard.workflow.resources import chunk_side

FORMAT_VERSION = 2
NOT_DONE = -1


class DamagedCheckpoint(Exception):
    pass


@dataclass
class Checkpoint:
    job: str
    """The digest of its identity."""
    chunk_side: int
    checksums: np.ndarray
    """int64 [rows, columns] of chunks: that of all the maps there, or 0 where they are still to do."""
    exceedances: ExceedanceSums
    done: list[list[tuple[int, int]]]
    """For each replicate, the sorted ranges of rows that are in the sums."""
    backends: list[str]
    site_checksums: np.ndarray
    """int64 [sites]: that of each one's chunks in the store, or NOT_DONE."""
    site_values: dict[str, np.ndarray]
    """The sites' other results, by the name of their variable."""

    @classmethod
    def empty(cls, study: Study, layout: StoreLayout, job: str) -> "Checkpoint":
        side = chunk_side(study)
        checksums = np.zeros([-(-size // side) for size in study.grid.shape], np.int64)
        return cls(
            job,
            side,
            checksums,
            ExceedanceSums.empty(study, REPLICATES),
            [[] for _ in range(REPLICATES)],
            [],
            np.full(len(study.job.outputs.sites), NOT_DONE, np.int64),
            {name: np.full(layout.shape(name), np.nan) for name in layout.site_tables},
        )

    @property
    def rows(self) -> int:
        return int(self.exceedances.rows.sum())

    @property
    def share_mapped(self) -> float:
        return np.count_nonzero(self.checksums) / self.checksums.size

    def has_tile(self, window: Window) -> bool:
        side = self.chunk_side
        rows, cols = (slice(part.start // side, -(-part.stop // side)) for part in window)
        return bool(self.checksums[rows, cols].all())

    def add(self, batch: Batch, exceedances: ExceedanceSums, backend: str) -> None:
        self.exceedances.add(batch.replicate, exceedances)
        merged: list[tuple[int, int]] = []
        for start, stop in sorted([*self.done[batch.replicate], (batch.start, batch.stop)]):
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, stop))
        self.done[batch.replicate] = merged
        self.backends = sorted({*self.backends, backend})

    def add_site(self, number: int, values: SiteValues, checksum: int) -> None:
        for (name, index), array in values.items():
            self.site_values[f"site_{name}"][(number, *index)] = array
        self.site_checksums[number] = checksum

    def to_bytes(self) -> bytes:
        header = {name: getattr(self, name) for name in ("job", "chunk_side", "done", "backends")}
        arrays: dict[str, Any] = vars(self.exceedances) | self.site_values
        buffer = io.BytesIO()
        np.savez_compressed(
            buffer,
            header=json.dumps({"format_version": FORMAT_VERSION, **header, "sites": list(self.site_values)}),
            checksums=self.checksums,
            site_checksums=self.site_checksums,
            **arrays,
        )
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        """The archive's own checksums cover every array."""
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                header = json.loads(str(arrays["header"]))
                if header["format_version"] > FORMAT_VERSION:
                    raise InputError("written by a later release of regional-hazard; upgrade")
                stored: Mapping[str, np.ndarray] = arrays
                if header["format_version"] == 1:
                    header["sites"] = []
                    stored = {
                        **arrays,
                        **dict.fromkeys(["site_checksums", "histogram"], np.zeros(0, np.int64)),
                    }
                return cls(
                    header["job"],
                    header["chunk_side"],
                    stored["checksums"],
                    ExceedanceSums(**{name: stored[name] for name in ExceedanceSums.__dataclass_fields__}),
                    [[(start, stop) for start, stop in ranges] for ranges in header["done"]],
                    header["backends"],
                    stored["site_checksums"],
                    {name: stored[name] for name in header["sites"]},
                )
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib and NumPy have no common base for what damage raises
            raise DamagedCheckpoint(str(error)) from None
