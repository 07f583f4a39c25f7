"""Keeps a run's warnings for its results, and says each only once."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from regional_hazard.errors import log


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    seen: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        if record.getMessage() in seen:
            return False
        seen.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield seen
    finally:
        log.removeFilter(note)
