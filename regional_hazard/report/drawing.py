"""A figure as plain marks, which `svg` writes and `painting` paints.

Laying figures out here keeps matplotlib, whose import alone outlasts a small job, out of every run.
Lengths are in points, from the top left corner.
"""

import unicodedata
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

WIDTH = 980
MARGIN = 12
INK, MUTED, RULE, WHITE = "#1f2933", "#52606d", "#e4e7eb", "#ffffff"
FONTS = ("Helvetica", "Arial", "Liberation Sans", "DejaVu Sans")
TEXT_SIZE = 13
SMALL_SIZE = 12


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def ring(self) -> list[tuple[float, float]]:
        corners = [(self.left, self.top), (self.right, self.top), (self.right, self.bottom)]
        return [*corners, (self.left, self.bottom), corners[0]]

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


@dataclass(frozen=True, eq=False)
class Shape:
    """Lines or polygons through points [n, 2]. A point that is NaN lifts the pen."""

    points: ArrayLike
    stroke: str | None = None
    width: float = 1
    dash: tuple[float, ...] = ()
    fill: str | None = None
    opacity: float = 1


@dataclass(frozen=True, eq=False)
class Dots:
    points: ArrayLike
    colour: str
    diameter: float


@dataclass(frozen=True, eq=False)
class Text:
    """`y` is the baseline."""

    x: float
    y: float
    text: str
    size: float = TEXT_SIZE
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = INK
    bold: bool = False
    upright: bool = False
    """Reads from the bottom up."""
    halo: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    box: Box
    pixels: np.ndarray
    """uint8 rows of `palette`."""
    palette: np.ndarray
    """uint8 [colours, RGBA]"""


@dataclass(frozen=True, eq=False)
class Group:
    marks: "list[Mark]"
    clip: Box | None = None
    shared: bool = False
    """It recurs in other figures, and a page stores it once."""
    opacity: float = 1


Mark = Shape | Dots | Text | Picture | Group


@dataclass(frozen=True)
class Drawing:
    title: str
    height: float
    marks: list[Mark]

    @classmethod
    def titled(cls, title: str, marks: list[Mark], bottom: float, note: str = "") -> "Drawing":
        """The marks lie between TOP and `bottom`. The note goes with the figure wherever that is pasted."""
        room = WIDTH - 2 * MARGIN
        lines = wrap(note, room, SMALL_SIZE)
        footer: list[Mark] = [
            Text(MARGIN, bottom + 20 + 16 * n, line, SMALL_SIZE, colour=MUTED) for n, line in enumerate(lines)
        ]
        heading = Text(MARGIN, 24, shorten(title, room, 16), 16, bold=True)
        return cls(title, bottom + 16 * len(lines) + 16, [heading, *marks, Group(footer, shared=True)])


TOP = 42


def segments(pairs: ArrayLike) -> np.ndarray:
    """Separate lines [n, 2 ends, 2] as the points of one shape."""
    ends = np.asarray(pairs, float).reshape(-1, 2, 2)
    return np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)


def printable(text: str) -> str:
    """On one line, and without the characters that XML forbids."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def text_width(text: str, size: float = TEXT_SIZE) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""

    def ems(character: str) -> float:
        if character in "MW%@mw" or unicodedata.east_asian_width(character) in "WF":
            return 1.0
        return 0.34 if character in " .,:;'()fijlrt" else 0.72 if character.isupper() else 0.62

    return size * sum(map(ems, text))


def shorten(text: str, room: float, size: float = TEXT_SIZE) -> str:
    """Cuts out the middle, since names that are alike tend to differ at their ends."""
    kept, short = min(len(text), 300), text
    while kept > 2 and text_width(short, size) > room:
        kept -= 1
        short = f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}"
    return short


def wrap(text: str, room: float, size: float = TEXT_SIZE) -> list[str]:
    lines: list[str] = []
    used = room
    for word in text.split():
        width = text_width(f" {word}", size)
        if used + width > room:
            lines.append(shorten(word, room, size))
            used = width
        else:
            lines[-1] += f" {word}"
            used += width
    return lines


def ramp(anchors: tuple[str, ...], shares: ArrayLike) -> list[str]:
    """The colours at these shares of the way along evenly spaced anchors."""
    rgb = np.array([list(bytes.fromhex(anchor[1:])) for anchor in anchors])
    places = np.linspace(0, 1, len(anchors))
    mixed = np.stack([np.interp(np.asarray(shares, float), places, channel) for channel in rgb.T], axis=-1)
    return [f"#{colour.tobytes().hex()}" for colour in mixed.round().astype(np.uint8)]


def percent(share: float) -> str:
    """Never rounds a little to none, or nearly all to all."""
    if 0 < share < 0.001:
        return "<0.1 %"
    if 0.999 < share < 1:
        return ">99.9 %"
    return f"{100 * share:.1f}".removesuffix(".0") + " %"
