"""What users are told when something is wrong."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches

log = logging.getLogger("regional_hazard")
"""Warnings go here. The command line prints them, and a run stores them with its results."""


class InputError(ValueError):
    """Something that the user can put right. The message names the file, the place and the cause.

    Example:
        >>> import regional_hazard as rh
        >>> try:
        ...     rh.predict("BT7", ky_g=0.1, pga_g=0.4)
        ... except rh.InputError as error:
        ...     print(error)
        unknown displacement model 'BT7': did you mean 'BT07'?
    """


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean '{by_folded[nearest[0]]}'?"
    return "choose from " + ", ".join(by_folded.values())


def listed(items: Iterable[str], most: int = 20) -> str:
    """For a message: the first few, and a count of the rest."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def some_names(names: Iterable[str], most: int = 5) -> str:
    """As `listed`, with each name in quotes."""
    return listed((f"'{name}'" for name in names), most)
