"""Keeps the checkpoint file up to date from a thread of its own, so that a long task does not put it off."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from regional_hazard.errors import InputError
from regional_hazard.workflow.folder.checkpoint import Checkpoint
from regional_hazard.workflow.stopping import uninterrupted

_EVERY_S = 1.0
_MOST_OF_THE_TIME = 0.05


class Saver:
    def __init__(self, checkpoint: Checkpoint, write: Callable[[bytes], None]) -> None:
        self._checkpoint, self._write = checkpoint, write
        self._lock = threading.Lock()
        self._changed = False
        self._failure: Exception | None = None

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Nothing half counted is ever saved."""
        if self._failure:
            raise self._failure
        with uninterrupted(), self._lock:
            yield
            self._changed = True

    @contextmanager
    def running(self) -> Iterator[None]:
        """However the block ends, its work is saved."""
        stop = threading.Event()
        thread = threading.Thread(target=self._keep_saving, args=(stop,), daemon=True)

        def finish() -> None:
            with uninterrupted():
                stop.set()
                thread.join()
                self._save()

        thread.start()
        try:
            yield
        except BaseException:
            # The error to report is the one that stopped the run.
            with suppress(OSError, InputError):
                finish()
            raise
        finish()

    def _keep_saving(self, stop: threading.Event) -> None:
        pause_s = _EVERY_S
        while not (stop.wait(pause_s) or self._failure):
            if self._changed:
                start = time.monotonic()
                try:
                    self._save()
                except Exception as error:  # raised where the run can stop
                    self._failure = error
                pause_s = max(_EVERY_S, (time.monotonic() - start) / _MOST_OF_THE_TIME)

    def _save(self) -> None:
        with self._lock:
            data, self._changed = self._checkpoint.to_bytes(), False
        self._write(data)
