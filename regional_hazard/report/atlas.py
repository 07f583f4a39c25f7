"""The maps of a result, each a picture of classes under one shared overlay."""

from functools import cached_property

import numpy as np

from regional_hazard.hazard.output_forms import Scale
from regional_hazard.hazard.outputs import EXCEEDANCE_PROBABILITY, RETURN_PERIOD_DISPLACEMENT
from regional_hazard.report import classes
from regional_hazard.report.classes import MapClass
from regional_hazard.report.drawing import (
    MARGIN,
    MUTED,
    SMALL_SIZE,
    TOP,
    Box,
    Drawing,
    Group,
    Mark,
    Picture,
    Shape,
    Text,
    percent,
)
from regional_hazard.report.geography import Geography, Place, View
from regional_hazard.report.layers import Detail, Key, Layers, MapLayer
from regional_hazard.report.overlay import (
    BELOW_MAP,
    hatching,
    hillshade,
    overlay,
    site_marks,
    source_marks,
    sources_in,
)
from regional_hazard.report.result import Result

_ROOM = Box(MARGIN + 18, TOP, 680, 640)
_LEAST_HEIGHT = 350
_LEGEND_WIDTH = 240
_ROW = 21
_SOURCE_REACH = 0.25
"""As a share of the grid's longest side: how far a map grows to show a source."""

_TELLING_CELLS = (("A", 100), ("B", 90), ("C", 50))


class Atlas:
    """Reads the store only when a map is first asked for."""

    def __init__(self, result: Result, geography: Geography, detail: Detail, threads: int) -> None:
        self._result, self._geography, self._detail, self._threads = result, geography, detail, threads
        self.scales = {form.name: figure.scale for form, figure in result.mapped if figure.scale}
        self.ranked = _ranked_map(result)

    @cached_property
    def layers(self) -> Layers:
        return Layers(self._result, self.scales, self._detail, self.ranked).read(self._threads)

    @cached_property
    def telling_cells(self) -> dict[str, tuple[int, int, int]]:
        """By letter: a percentile of the ranked map, and the row and column of a cell that has it."""
        if not self.ranked or not self.layers.sample:
            return {}
        sample = np.concatenate(self.layers.sample, axis=1)
        order = np.lexsort(sample[::-1])
        found: dict[tuple[int, int], tuple[str, int]] = {}
        for letter, percentile in _TELLING_CELLS:
            _, row, col = sample[:, order[round(percentile / 100 * (len(order) - 1))]]
            found.setdefault((int(row), int(col)), (letter, percentile))
        return {letter: (percentile, *cell) for cell, (letter, percentile) in found.items()}

    def draw(self, key: Key, title: str, note: str = "") -> Drawing:
        layer, view, scale = self.layers.maps[key], self._view, self.scales.get(key[0])
        palette = [bytes.fromhex(f"{c.colour[1:]}ff" if c.colour else "7d828800") for c in layer.classes]
        picture = Picture(
            self._pixels_box, layer.pixels, np.array([list(rgba) for rgba in palette], np.uint8)
        )
        has_holes = any(count and not c.colour for c, count in zip(layer.classes, layer.counts, strict=True))
        marks: list[Mark] = [
            *([self._hatching] if has_holes else []),
            Group([picture], clip=self._grid_box),
            # The classes of shaking are many and close in tone, and full relief would blur them.
            Group([self._relief], opacity=0.4 if scale and scale.is_shaking else 1),
            self._overlay,
            *self._legend(layer, scale),
        ]
        return Drawing.titled(title, marks, view.box.bottom + BELOW_MAP, f"{note} {self._note(key[0])}")

    @cached_property
    def _view(self) -> View:
        bounds = self._geography.with_sources(_SOURCE_REACH * self._geography.longest_side_m, whole=False)
        return View.fit(self._geography, bounds, _ROOM, _LEAST_HEIGHT)

    @cached_property
    def _grid_box(self) -> Box:
        return self._view.box_of(self._geography.bounds)

    @cached_property
    def _pixels_box(self) -> Box:
        """The last pixels reach past the grid."""
        down, across = np.multiply(self.layers.shape, self.layers.block) / self._result.shape
        return self._grid_box._replace(
            width=self._grid_box.width * across, height=self._grid_box.height * down
        )

    @cached_property
    def _hatching(self) -> Group:
        return hatching(self._grid_box)

    @cached_property
    def _sites(self) -> list[Place]:
        cells = self.telling_cells.items()
        return self._geography.sites or [
            Place(name, self._geography.cell_centre(*cell[1:])) for name, cell in cells
        ]

    @cached_property
    def _relief(self) -> Group:
        if (elevation_m := self.layers.elevation_m) is None:
            return Group([])
        picture = hillshade(elevation_m, self._geography.cell_size_m * self.layers.block, self._pixels_box)
        return Group([picture], clip=self._grid_box, shared=True)

    @cached_property
    def _overlay(self) -> Group:
        edge = Shape(self._grid_box.ring, MUTED, 0.6)
        return Group([edge, *overlay(self._view, self._geography, self._sites)], shared=True)

    def _legend(self, layer: MapLayer, scale: Scale | None) -> list[Mark]:
        left, y = self._view.box.right + 18, float(TOP + 12)
        right = left + _LEGEND_WIDTH
        shares = dict(zip(layer.classes, layer.counts / layer.counts.sum(), strict=True))
        steps: list[MapClass] = classes.steps(scale)[::-1] if scale else []
        others = [
            c for c in (layer.classes[::-1] if scale else layer.classes) if c not in steps and shares[c]
        ]
        fixed: list[Mark] = [
            Text(left, y, scale.heading if scale else "Status", bold=True),
            Text(right, y, "cells", SMALL_SIZE, "end", MUTED),
        ]
        own: list[Mark] = []
        for entry in [*steps, *others]:
            y += _ROW + 8 * bool(steps and others and entry is others[0])
            swatch = Box(left, y - 13, 22, 17)
            fixed += [] if entry.colour else [hatching(swatch)]
            fixed += [
                Shape(swatch.ring, MUTED, 0.5, fill=entry.colour),
                Text(left + 29, y, entry.label, SMALL_SIZE),
            ]
            if shares[entry]:
                own.append(Text(right, y, percent(shares[entry]), SMALL_SIZE, "end", MUTED))
        y += 8
        if self._sources_shown:
            y += _ROW
            words = "Rupture" if self._result.is_earthquake else "Source"
            fixed += source_marks([np.array(Box(left + 1, y - 10, 20, 11).ring)])
            fixed.append(Text(left + 29, y, f"{words}, seen from above", SMALL_SIZE))
        if self._sites:
            y += _ROW
            words = "Named site" if self._geography.sites else "Cell whose curves are drawn"
            fixed += [*site_marks(np.array([(left + 11, y - 3)])), Text(left + 29, y, words, SMALL_SIZE)]
        return [Group(fixed, shared=True), *own]

    @cached_property
    def _sources_shown(self) -> int:
        return len(sources_in(self._view, self._geography))

    def _note(self, name: str) -> str:
        block = self.layers.block
        if block == 1:
            reduction = "Every cell is drawn."
        elif name == "status":
            reduction = (
                f"A pixel covers {block} × {block} cells and is marked if any one of them has no result."
            )
        else:
            reduction = (
                f"A pixel covers {block} × {block} cells and shows the most hazardous of them, so hazardous "
                "ground looks wider than it is; the legend counts the cells themselves. Missing data takes "
                "precedence over the lowest class only, and the status map shows all of it."
            )
        beyond = len(self._geography.sources) > self._sources_shown
        words = "The rupture extends" if self._result.is_earthquake else "Some sources lie"
        far = f" {words} beyond this map." if beyond else ""
        return (
            f"{reduction}{far} Coordinates: {self._geography.crs_name}. Scale and north hold at the centre."
        )


def _ranked_map(result: Result) -> Key | None:
    """The map by which cells are chosen to show their curves, where the job names no sites."""
    if "site" in result or not result.job["outputs"]["cell_curves"]:
        return None
    if result.is_earthquake:
        return EXCEEDANCE_PROBABILITY.name, (result.leading_model, result.levels("displacement").first)
    longest = len(result["return_period"]) - 1
    if result.models:
        return RETURN_PERIOD_DISPLACEMENT.name, (result.leading_model, longest)
    return (f"return_period_{result.shaking[0]}", (longest,)) if result.shaking else None
