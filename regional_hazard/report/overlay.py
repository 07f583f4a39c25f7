"""What every map shares: relief, sources, sites, coordinates, a scale bar and a north arrow."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from regional_hazard.report.axes import round_step
from regional_hazard.report.drawing import (
    INK,
    MUTED,
    SMALL_SIZE,
    WHITE,
    Box,
    Dots,
    Group,
    Mark,
    Picture,
    Shape,
    Text,
    segments,
    shorten,
    text_width,
)
from regional_hazard.report.geography import Geography, Place, View, along

BELOW_MAP = 56
"""The room that coordinates, the scale bar and the north arrow take."""
_SHADES = 16
_DARKEST, _LIGHTEST = 0.3, 0.16
_MOST_LABELS = 24
_GAP = np.full((1, 2), np.nan)


def hillshade(elevation_m: np.ndarray, pixel_m: np.ndarray, box: Box) -> Picture:
    """Lit from the north-west. It is clear on level ground, where colours therefore match the legend."""
    rise = [
        np.gradient(elevation_m, size, axis=axis)
        if elevation_m.shape[axis] > 1
        else np.zeros(elevation_m.shape)
        for axis, size in enumerate(pixel_m[::-1])
    ]
    light = np.nan_to_num((rise[0] + rise[1]) / np.sqrt(2 * (1 + rise[0] ** 2 + rise[1] ** 2)))
    # Coarse pixels have gentle slopes, so the contrast follows the terrain's own.
    light /= max(float(np.quantile(np.abs(light), 0.97)), 0.03)
    level = _SHADES * 5 // 8
    steps = np.clip(np.rint(light * np.where(light < 0, level, _SHADES - 1 - level)) + level, 0, _SHADES - 1)
    palette = np.zeros((_SHADES, 4), np.uint8)
    palette[level:, :3] = 255
    palette[:, 3] = 255 * np.interp(range(_SHADES), (0, level, _SHADES - 1), (_DARKEST, 0, _LIGHTEST))
    return Picture(box, steps.astype(np.uint8), palette)


def hatching(box: Box) -> Group:
    starts = np.arange(box.left - box.height, box.right, 6)
    lines = segments([[(x, box.bottom), (x + box.height, box.top)] for x in starts])
    return Group([Shape(box.ring, fill="#7d8288"), Shape(lines, "#c9cdd2", 1.2)], clip=box, shared=True)


def source_marks(outlines: Sequence[np.ndarray], width: float = 1.6) -> list[Mark]:
    lines = np.concatenate([_GAP, *(part for line in outlines if len(line) > 1 for part in (line, _GAP))])
    points = np.concatenate([_GAP, *(line for line in outlines if len(line) == 1)])
    return [
        Shape(lines, WHITE, width + 1.8, opacity=0.85),
        Shape(lines, "#000000", width),
        Dots(points, WHITE, 4 * width + 2),
        Dots(points, "#000000", 4 * width),
    ]


def site_marks(points: np.ndarray) -> list[Mark]:
    size = 7 if len(points) <= _MOST_LABELS else 4
    triangle = size * np.array([(0, -1), (0.87, 0.55), (-0.87, 0.55), (0, -1), (np.nan, np.nan)])
    return [Shape(points.reshape(-1, 1, 2) + triangle, "#000000", 1.3, fill=WHITE)]


def sources_in(view: View, geography: Geography) -> list[Place]:
    """On paper, those whose extent meets the view."""
    placed = [Place(source.name, view.place(source.points)) for source in geography.sources]
    return [p for p in placed if view.box.overlaps(Box(*p.points.min(axis=0), *np.ptp(p.points, axis=0)))]


def overlay(view: View, geography: Geography, sites: Sequence[Place]) -> list[Mark]:
    sources = sources_in(view, geography)
    placed = [Place(site.name, view.place(site.points)) for site in sites]
    named = [group for group in (placed, sources) if len({place.name for place in group}) <= _MOST_LABELS]
    width = 1.6 if len(sources) <= _MOST_LABELS else 0.8
    return [
        Group(source_marks([source.points for source in sources], width), clip=view.box),
        Shape(view.box.ring, MUTED),
        *site_marks(np.array([site.points[0] for site in placed])),
        *_labels(named, view.box),
        *_coordinates(view, geography),
        *_scale_bar(view),
        *_north_arrow(view.box.right - 10, view.box.bottom + 40, geography.north_deg),
    ]


def _labels(groups: list[list[Place]], frame: Box) -> list[Mark]:
    """Each name once, where it covers no other; a name that has no such place is left out."""
    taken: list[Box] = []
    marks: list[Mark] = []
    for group in groups:
        named = set()
        for name, points in group:
            text = shorten(name, 170, SMALL_SIZE)
            free = (box for box in _label_boxes(text, points, frame) if not any(map(box[0].overlaps, taken)))
            if name not in named and (found := next(free, None)):
                taken.append(found[0])
                marks.append(found[1])
                named.add(name)
    return marks


def _label_boxes(text: str, points: np.ndarray, frame: Box) -> Iterator[tuple[Box, Text]]:
    """Beside the line, starting from its point nearest the middle of the map."""
    width, spots = text_width(text, SMALL_SIZE), along(points)
    middle = (frame.left + frame.width / 2, frame.top + frame.height / 2)
    for x, y in spots[np.argsort(np.hypot(*(spots - middle).T), kind="stable")[::8]].tolist():
        level = min(max(y, frame.top + 10), frame.bottom - 8)
        for side, left in ((1, x + 9), (-1, x - 9 - width)):
            if frame.holds(x, y) and frame.left <= left <= frame.right - width:
                label = Text(
                    x + 9 * side,
                    level + 3,
                    text,
                    SMALL_SIZE,
                    "start" if side > 0 else "end",
                    bold=True,
                    halo=True,
                )
                yield Box(left, level - 9, width, 15), label


def _coordinates(view: View, geography: Geography) -> list[Mark]:
    box, (west, south, east, north) = view.box, view.bounds
    in_degrees = geography.crs.is_geographic and geography.crs.axis_info[0].unit_name.startswith("degree")

    def ticks(low: float, high: float, length: float, sides: str) -> list[tuple[float, str]]:
        step = round_step((high - low) * 64 / length)
        digits = max(0, -math.floor(math.log10(step) + 1e-9))
        found = []
        for value in step * np.arange(math.ceil(low / step), math.floor(high / step) + 1):
            angle = (value + 180) % 360 - 180
            text = (
                f"{abs(angle):.{digits}f}°{sides[int(angle < 0)]}"
                if in_degrees
                else f"{value + 0:.{digits}f}"
            )
            if 24 < (at := (value - low) / (high - low) * length) < length - 24:
                found.append((at, text))
        return found

    marks: list[Mark] = []
    for at, text in ticks(west, east, box.width, "EW"):
        x = box.left + at
        marks += [
            Shape([(x, box.bottom), (x, box.bottom + 4)], MUTED),
            Text(x, box.bottom + 16, text, 11, "middle", MUTED),
        ]
    for at, text in ticks(south, north, box.height, "NS"):
        y = box.bottom - at
        marks += [
            Shape([(box.left - 4, y), (box.left, y)], MUTED),
            Text(box.left - 7, y, text, 11, "middle", MUTED, upright=True),
        ]
    return marks


def _scale_bar(view: View) -> list[Mark]:
    metres = round_step(view.box.width / 7 / view.points_per_m)
    bar = Box(view.box.left, view.box.bottom + 36, metres * view.points_per_m, 6)
    return [
        Shape(bar._replace(width=bar.width / 2).ring, fill=INK),
        Shape(bar.ring, INK),
        Text(
            bar.right + 7,
            bar.bottom + 1,
            f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m",
            SMALL_SIZE,
        ),
    ]


def _north_arrow(x: float, y: float, north_deg: float) -> list[Mark]:
    arrow = np.array([-13j, 6 + 11j, 5j, -6 + 11j, -13j]) * np.exp(1j * math.radians(north_deg))
    return [
        Shape(np.column_stack([x + arrow.real, y + arrow.imag]), fill=INK),
        Text(x - 14, y + 5, "N", anchor="end", bold=True),
    ]
