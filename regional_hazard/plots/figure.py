"""Plots: one style, and PNG, SVG or PDF by the file's suffix. No window is ever opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regional_hazard.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's palette, which stays distinct under colour blindness, with grey for its yellow."""

# Without a date, the same plot gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}

_STYLE = {
    "axes.formatter.min_exponent": 4,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9,
    "grid.color": "0.9",
    "image.cmap": "viridis",
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.hashsalt": "regional-hazard",
}


def check_figure_path(path: Path | str) -> Path:
    """Refuses, before any work is done, a name under which no plot can be saved."""
    path = Path(path)
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"no such folder: {path.parent}")
    return path


@contextmanager
def figure(path: Path | str, width_in: float = 7.0, height_in: float = 4.5) -> Iterator["Figure"]:
    """An empty figure in the project's style, saved when the block ends without an error."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    path = check_figure_path(path)
    with style.context(["default", {**_STYLE, "axes.prop_cycle": cycler(color=COLOURS)}]):
        drawing = Figure(figsize=(width_in, height_in), layout="constrained")
        yield drawing
        drawing.savefig(path, metadata=_METADATA[path.suffix.lower()])


def literal(text: str) -> str:
    """A user's text as a label: matplotlib would read dollar signs as mathematics, and hide a leading _."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped
