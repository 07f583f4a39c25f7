"""The work of a run so far, as one small file."""

import io
import json
from dataclasses import dataclass, field

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.raster import Window
from regional_hazard.hazard.sequence import REPLICATES
from regional_hazard.hazard.simulation import Batch
from regional_hazard.hazard.study import Study
from regional_hazard.hazard.tally import Tally
from regional_hazard.workflow.resources import chunk_side

FORMAT_VERSION = 1


class DamagedCheckpoint(Exception):
    pass


@dataclass
class Checkpoint:
    job: str
    """The digest of its identity."""
    chunk_side: int
    checksums: np.ndarray
    """int64 [rows, columns] of chunks: that of all the maps there, or 0 where they are still to do."""
    tally: Tally
    done: list[list[tuple[int, int]]]
    """For each replicate, the sorted ranges of rows that are in the tally."""
    backends: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, study: Study, job: str) -> "Checkpoint":
        side = chunk_side(study)
        checksums = np.zeros([-(-size // side) for size in study.grid.shape], np.int64)
        return cls(job, side, checksums, Tally.empty(study, REPLICATES), [[] for _ in range(REPLICATES)])

    @property
    def rows(self) -> int:
        return int(self.tally.rows.sum())

    @property
    def share_mapped(self) -> float:
        return np.count_nonzero(self.checksums) / self.checksums.size

    def has_tile(self, window: Window) -> bool:
        side = self.chunk_side
        rows, cols = (slice(part.start // side, -(-part.stop // side)) for part in window)
        return bool(self.checksums[rows, cols].all())

    def add(self, batch: Batch, tally: Tally, backend: str) -> None:
        self.tally.add(batch.replicate, tally)
        merged: list[tuple[int, int]] = []
        for start, stop in sorted([*self.done[batch.replicate], (batch.start, batch.stop)]):
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, stop))
        self.done[batch.replicate] = merged
        self.backends = sorted({*self.backends, backend})

    def to_bytes(self) -> bytes:
        header = {name: getattr(self, name) for name in ("job", "chunk_side", "done", "backends")}
        buffer = io.BytesIO()
        np.savez_compressed(
            buffer,
            header=json.dumps({"format_version": FORMAT_VERSION, **header}),
            checksums=self.checksums,
            **vars(self.tally),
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
                tally = Tally(**{name: arrays[name] for name in Tally.__dataclass_fields__})
                done = [[(start, stop) for start, stop in ranges] for ranges in header["done"]]
                return cls(
                    header["job"], header["chunk_side"], arrays["checksums"], tally, done, header["backends"]
                )
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib and NumPy have no common base for what damage raises
            raise DamagedCheckpoint(str(error)) from None
