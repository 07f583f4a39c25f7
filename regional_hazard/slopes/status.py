"""Why a cell has no result."""

from enum import IntEnum


class Status(IntEnum):
    """The codes of the status layer. A cell with several faults takes the highest."""

    USABLE = 0
    UNSTABLE = 1
    """The slope fails without an earthquake: its critical acceleration is 0 or less."""
    NODATA = 2
    """A layer has a gap here."""
    NOT_COVERED = 3
    """A layer does not reach here."""
    IMPOSSIBLE = 4
    """A layer holds a value that its quantity cannot have."""
    NO_SHAKING = 5
    """The recorded shaking does not reach here."""
    WATER = 6
    """The job marks this cell as water."""
