"""The library names its arguments in messages, and a command's user knows them as flags."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from regional_hazard.errors import InputError, log


@contextmanager
def named_as_flags(flags: Mapping[str, str], errors: type[InputError] = InputError) -> Iterator[None]:
    """In warnings, and in `errors`, each argument's name gives way to its flag. A file of that name keeps it."""

    def reworded(message: str) -> str:
        return re.sub(
            r"(?<![\w/\\.'-])\w+(?![\w/\\'-]|\.\w)", lambda word: flags.get(word[0], word[0]), message
        )

    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = reworded(record.getMessage()), ()
        return True

    log.addFilter(reword)
    try:
        yield
    except errors as error:
        raise InputError(reworded(str(error))) from None
    finally:
        log.removeFilter(reword)
