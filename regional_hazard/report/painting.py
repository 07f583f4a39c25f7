"""Drawings as PNG or PDF, through matplotlib."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.plots.figure import figure
from regional_hazard.report.drawing import (
    FONTS,
    WHITE,
    WIDTH,
    Box,
    Dots,
    Drawing,
    Group,
    Mark,
    Picture,
    Shape,
    Text,
    printable,
)

_POINTS_PER_INCH = 72
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}


def paint(drawing: Drawing, path: Path) -> bool:
    """Returns whether the fonts had every character."""
    with (
        warnings.catch_warnings(record=True) as caught,
        figure(path, WIDTH / _POINTS_PER_INCH, drawing.height / _POINTS_PER_INCH) as sheet,
    ):
        warnings.filterwarnings("always", "Glyph")
        sheet.set_layout_engine("none")
        axes = sheet.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(drawing.height, 0), autoscale_on=False)
        axes.set_axis_off()
        _paint(axes, drawing.marks, None)
    return not any("Glyph" in str(warning.message) for warning in caught)


def _paint(axes: Any, marks: list[Mark], clip: Box | None, opacity: float = 1) -> None:
    from matplotlib.transforms import Bbox, TransformedBbox

    for mark in marks:
        if isinstance(mark, Group):
            _paint(axes, mark.marks, mark.clip or clip, opacity * mark.opacity)
            continue
        artist = _artist(axes, mark)
        # Equal ranks are drawn in the order in which they came.
        artist.set(zorder=1, clip_path=None, clip_on=clip is not None)
        if opacity < 1:
            artist.set_alpha(opacity * (artist.get_alpha() or 1))
        if clip:
            artist.set_clip_box(TransformedBbox(Bbox.from_bounds(*clip), axes.transData))


def _artist(axes: Any, mark: Shape | Dots | Text | Picture) -> Any:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline
    from matplotlib.patheffects import withStroke

    if isinstance(mark, Text):
        return axes.text(
            *(mark.x, mark.y, printable(mark.text)),
            parse_math=False,
            family=_installed_fonts(),
            size=mark.size,
            color=mark.colour,
            weight="bold" if mark.bold else "normal",
            horizontalalignment=_ANCHORS[mark.anchor],
            rotation=90 * mark.upright,
            rotation_mode="anchor",
            path_effects=[withStroke(linewidth=3, foreground=WHITE)] if mark.halo else [],
        )
    if isinstance(mark, Picture):
        extent = (mark.box.left, mark.box.right, mark.box.bottom, mark.box.top)
        return axes.imshow(mark.palette[mark.pixels], extent=extent, aspect="auto", interpolation="none")
    points = np.asarray(mark.points, float).reshape(-1, 2)
    if isinstance(mark, Dots):
        return axes.plot(*points.T, "o", color=mark.colour, markersize=mark.diameter, markeredgewidth=0)[0]
    known = np.isfinite(points).all(axis=1)
    codes = np.where(np.append(False, known)[:-1], Outline.LINETO, Outline.MOVETO)
    patch = PathPatch(
        Outline(points[known], codes[known]),
        facecolor=mark.fill or "none",
        edgecolor=mark.stroke or "none",
        linewidth=mark.width,
        linestyle=(0, tuple(length / mark.width for length in mark.dash)) if mark.dash else "-",
        alpha=mark.opacity,
        joinstyle="round",
    )
    return axes.add_artist(patch)


@cache
def _installed_fonts() -> list[str]:
    from matplotlib.font_manager import get_font_names

    installed = set(get_font_names())
    return [name for name in FONTS if name in installed]
