"""The work of a run so far, as one small file."""

import io
import json
import zipfile
import zlib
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
    chunk_side: int
    written: np.ndarray
    """bool [rows, columns]: the chunks of the maps that are in the store."""
    tally: Tally
    done: list[list[tuple[int, int]]]
    """For each replicate, the sorted ranges of rows that are in the tally."""
    backends: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, study: Study) -> "Checkpoint":
        side = chunk_side(study)
        written = np.zeros([-(-size // side) for size in study.grid.shape], bool)
        return cls(side, written, Tally.empty(study, REPLICATES), [[] for _ in range(REPLICATES)])

    @property
    def rows(self) -> int:
        return int(self.tally.rows.sum())

    def chunks(self, window: Window) -> np.ndarray:
        """A view of `written`."""
        side = self.chunk_side
        return self.written[tuple(slice(part.start // side, -(-part.stop // side)) for part in window)]

    def add(self, batch: Batch, tally: Tally, backend: str) -> None:
        self.tally.add(batch.replicate, tally)
        merged: list[tuple[int, int]] = []
        for start, stop in sorted([*self.done[batch.replicate], (batch.start, batch.stop)]):
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, stop))
        self.done[batch.replicate] = merged
        self.backends = sorted({*self.backends, backend})

    def to_bytes(self) -> bytes:
        header = {
            "format_version": FORMAT_VERSION,
            "chunk_side": self.chunk_side,
            "done": self.done,
            "backends": self.backends,
        }
        buffer = io.BytesIO()
        np.savez_compressed(buffer, header=json.dumps(header), written=self.written, **vars(self.tally))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                header = json.loads(str(arrays["header"]))
                if header["format_version"] > FORMAT_VERSION:
                    raise InputError(
                        "the checkpoint was written by a later release of regional-hazard; upgrade"
                    )
                tally = Tally(*(arrays[name] for name in ("rows", "sums", "by_origin", "first_map")))
                done = [[(start, stop) for start, stop in ranges] for ranges in header["done"]]
                return cls(header["chunk_side"], arrays["written"], tally, done, header["backends"])
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            ValueError,
            KeyError,
            EOFError,
            OSError,
            NotImplementedError,
        ) as error:
            raise DamagedCheckpoint(str(error)) from None
