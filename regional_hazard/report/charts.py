"""Panels of curves, side by side over one legend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regional_hazard.plots.figure import COLOURS
from regional_hazard.report.axes import Axis
from regional_hazard.report.drawing import (
    MARGIN,
    MUTED,
    RULE,
    SMALL_SIZE,
    TOP,
    WIDTH,
    Box,
    Dots,
    Drawing,
    Group,
    Mark,
    Shape,
    Text,
    segments,
    shorten,
    text_width,
)

Panel = Callable[[Box], list[Mark]]
"""Draws itself, with its title and axes, inside a box."""

_DASHES = ((), (8, 4), (2, 3), (9, 3, 2, 3), (4, 4), (16, 4), (2, 7), (9, 3, 2, 3, 2, 3), (4, 9))
_PANELS_IN_A_ROW = 3
_PANEL_HEIGHT = 350
_MOST_DOTS = 16


@dataclass(frozen=True)
class Pen:
    label: str
    colour: str
    dash: tuple[float, ...] = ()

    @classmethod
    def numbered(cls, label: str, number: int) -> "Pen":
        turn, colour = divmod(number, len(COLOURS))
        return cls(label, COLOURS[colour], _DASHES[turn % len(_DASHES)])


@dataclass(frozen=True)
class Curve:
    pen: Pen
    values: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    levels: np.ndarray
    """The x of every curve's values."""
    curves: Sequence[Curve]
    return_periods_yr: Sequence[float] = ()
    """Marked on an axis of annual rates."""

    def __call__(self, box: Box) -> list[Mark]:
        inner = Box(box.left + 58, box.top + 22, box.width - 72, box.height - 68)
        across = inner.left + inner.width * self.x.share(self.levels)

        def points(values: np.ndarray) -> np.ndarray:
            return np.column_stack([across, inner.bottom - inner.height * self.y.share(values)])

        bands: list[Mark] = []
        lines: list[Mark] = []
        for curve in self.curves:
            line, colour = points(curve.values), curve.pen.colour
            shown = np.isfinite(line[:, 1])
            if curve.band:
                low, high = (points(np.clip(edge, self.y.low, self.y.high))[shown] for edge in curve.band)
                ring = np.concatenate([low, high[::-1]])
                # A band about one point is a bar.
                bands.append(Shape(ring, colour if len(low) == 1 else None, 6, fill=colour, opacity=0.18))
            lines.append(Shape(line, colour, 1.8, curve.pen.dash))
            if 0 < shown.sum() <= _MOST_DOTS:
                lines.append(Dots(line, colour, 5))
        room = Box(inner.left - 3, inner.top - 3, inner.width + 6, inner.height + 6)
        return [
            panel_title(self.title, inner),
            Group(self._frame(inner), shared=True),
            Group([*bands, *lines], clip=room),
            *self._excuse(inner),
        ]

    def _frame(self, box: Box) -> list[Mark]:
        xs = box.left + box.width * self.x.share(list(self.x.ticks))
        ys = box.bottom - box.height * self.y.share(list(self.y.ticks))
        grid = [[(x, box.top), (x, box.bottom)] for x in xs] + [[(box.left, y), (box.right, y)] for y in ys]
        marks: list[Mark] = [Shape(segments(grid), RULE), Shape(box.ring[2:], MUTED)]
        free = -np.inf
        for x, label in zip(xs, self.x.ticks.values(), strict=True):
            half = text_width(label, SMALL_SIZE) / 2
            if x - half > free:
                marks.append(Text(x, box.bottom + 17, label, SMALL_SIZE, "middle"))
                free = x + half + 3
        for y, label in zip(ys, self.y.ticks.values(), strict=True):
            marks.append(Text(box.left - 6, y + 4, label, SMALL_SIZE, "end"))
        free = -np.inf
        for period in self.return_periods_yr:
            y = box.bottom - box.height * float(self.y.share(1 / period))
            if max(free, box.top) < y < box.bottom - 13:
                marks.append(Shape([(box.left, y), (box.right, y)], "#9aa5b1", 0.8, (3, 3)))
                # Curves fall to the right, so a line that they start near is free at its other end.
                tag = Text(box.left + 4, y + 12, f"{period:g} yr", 11, colour=MUTED)
                if any(0 < curve.values[0] < 2 / period for curve in self.curves):
                    tag = replace(tag, x=box.right - 2, anchor="end")
                marks.append(tag)
                free = y + 13
        return marks + axis_titles(self.x.label, self.y.label, box)

    def _excuse(self, box: Box) -> list[Mark]:
        values = np.array([curve.values for curve in self.curves])
        if np.isnan(values).all():
            return [message("No result here", box)]
        return [message("Zero at every level", box)] if self.y.log and not (values > 0).any() else []


def panel_title(title: str, box: Box) -> Text:
    return Text(box.left, box.top - 9, shorten(title, box.width), bold=True)


def axis_titles(across: str, up: str, box: Box) -> list[Mark]:
    return [
        Text(box.left + box.width / 2, box.bottom + 36, across, anchor="middle"),
        Text(box.left - 45, box.top + box.height / 2, up, anchor="middle", upright=True),
    ]


def message(text: str, box: Box) -> Text:
    return Text(box.left + box.width / 2, box.top + box.height / 2, text, 14, "middle", MUTED, halo=True)


def sheet(
    title: str, panels: Sequence[Panel], note: str = "", panel_height: float = _PANEL_HEIGHT
) -> Drawing:
    columns = min(len(panels), _PANELS_IN_A_ROW)
    width = (WIDTH - 2 * MARGIN) / columns
    marks: list[Mark] = []
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        marks += panel(Box(MARGIN + column * width, TOP + row * panel_height, width, panel_height))
    bottom = TOP + -(-len(panels) // columns) * panel_height
    pens = {curve.pen: None for panel in panels if isinstance(panel, Chart) for curve in panel.curves}
    legend, bottom = _legend([pen for pen in pens if pen.label], bottom)
    return Drawing.titled(title, [*marks, Group(legend, shared=True)], bottom, note)


def _legend(pens: list[Pen], top: float) -> tuple[list[Mark], float]:
    labels = [shorten(pen.label, 260) for pen in pens]
    width = 58 + max(map(text_width, labels), default=0)
    columns = int((WIDTH - 2 * MARGIN) // width)
    left = (WIDTH - width * min(columns, len(pens))) / 2 + 10
    marks: list[Mark] = []
    for number, (pen, label) in enumerate(zip(pens, labels, strict=True)):
        x, y = left + number % columns * width, top + 10 + number // columns * 19
        marks += [Shape([(x, y), (x + 30, y)], pen.colour, 2.2, pen.dash), Text(x + 36, y + 4.5, label)]
    return marks, top + 19 * -(-len(pens) // columns)
