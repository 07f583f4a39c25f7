"""Scoring a result against a landslide inventory."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.paths import find_input
from regional_hazard.formats.raster import Window, windows
from regional_hazard.slopes.layers import holds_features
from regional_hazard.validation.inventory import (
    LANDSLIDE,
    OTHER,
    STABLE,
    UNMAPPED,
    FeatureInventory,
    RasterInventory,
    open_study_area,
)
from regional_hazard.validation.scored_maps import ScoredMap, open_maps
from regional_hazard.validation.skill import Ranking

if TYPE_CHECKING:
    import pandas

_WINDOW = 1024


@dataclass(frozen=True)
class Validation:
    scores: "pandas.DataFrame"
    """A row for each map: its AUCs, and how many cells were scored and left out."""
    curves: "pandas.DataFrame"
    """true_positive_rate against false_positive_rate (ROC) and against cell_share (success rate)."""


def validate(
    result: str | Path,
    inventory: str | Path,
    *,
    variable: str | None = None,
    column: str | None = None,
    select: Sequence[str | float] = (),
    leave_out_others: bool = False,
    study_area: str | Path | None = None,
    all_touched: bool = False,
    nodata_is_stable: bool = False,
    layer: str | None = None,
    crs: str | None = None,
) -> Validation:
    """Score each map of a result, cell by cell, by how well it ranks landslides above stable ground.

    Args:
        result: A result folder, its hazard.zarr, or any GeoTIFF.
        inventory: A file of polygons or points, or a raster in which 0 is stable ground.
        variable: The variable or band to score. The default is median_displacement for one earthquake, and
            otherwise return_period_displacement.
        column: The attribute that `select` refers to. None by default.
        select: The values, of that attribute or of a raster, that count as landslides. The default is all.
        leave_out_others: Leave out the cells of unselected landslides. By default they are stable.
        study_area: A file of polygons of the area that was mapped. The default is the whole grid.
        all_touched: Mark every cell that a polygon touches. By default only those whose centres it holds.
        nodata_is_stable: Count a raster's nodata as stable ground. By default it is left out.
        layer: Which layer of an inventory that has several. No default.
        crs: The inventory's CRS. The default is the one that it states.

    Returns:
        Two DataFrames: `scores`, with the AUCs of each map, and `curves`, with its ROC and success-rate curves.

    Example:
        >>> from pathlib import Path
        >>> import regional_hazard as rh
        >>> dem = rh.init("demo").with_name("dem.tif")
        >>> _ = Path("slides.csv").write_text("lon,lat\\n-84.30,36.50\\n-84.28,36.52")
        >>> scores = rh.validate(dem, "slides.csv").scores  # here, of height as a predictor
        >>> bool(0.5 < scores.auc[0] < 1)
        True
    """
    grid, maps, slope = open_maps(result, variable)
    path = find_input(str(inventory), Path())
    select = [select] if isinstance(select, str | int | float) else list(select)
    if leave_out_others and not select:
        raise InputError("leaving out other landslides needs a selection of values")
    mapped: FeatureInventory | RasterInventory
    if holds_features(path, column):
        if nodata_is_stable:
            raise InputError(f"{path} is not a raster, so it has no nodata to count as stable")
        mapped = FeatureInventory(
            path, grid, crs=crs, layer=layer, column=column, select=select, all_touched=all_touched
        )
    else:
        mapped = RasterInventory(path, grid, crs=crs, select=select, nodata_is_stable=nodata_is_stable)
        if column or layer or all_touched:
            raise InputError(f"{path} is a raster, so it has no columns, layers or polygons")
    area = open_study_area(find_input(str(study_area), Path()), grid, crs) if study_area else None

    def classes(window: Window) -> np.ndarray:
        found = mapped.classes(window)
        found[found == OTHER] = UNMAPPED if leave_out_others else STABLE
        if area:
            found[area.index(window) < 0] = UNMAPPED
        return found

    ranked_maps = [_RankedMap(scored) for scored in [*maps, *([slope] if slope else [])]]
    totals = {LANDSLIDE: 0, STABLE: 0}
    for kind in totals:
        for window in windows(grid.shape, _WINDOW):
            cells = classes(window) == kind
            if cells.any():
                totals[kind] += int(np.count_nonzero(cells))
                slopes = slope.read(window)[cells] if slope else None
                for ranked in ranked_maps:
                    ranked.add(kind, ranked.map.read(window)[cells], slopes)
        if kind == LANDSLIDE:
            mapped.warn()
        if not totals[kind]:
            raise InputError(f"{path} marks no cell of the result as {_NONE_FOUND[kind]}")
    return _tables(ranked_maps, totals)


_NONE_FOUND = {
    LANDSLIDE: "a landslide; check the selection, or for polygons smaller than a cell use --all-touched",
    STABLE: "stable; if its nodata is stable ground, use --nodata-is-stable",
}


class _RankedMap:
    """The ranking of a map, and of the slope on the same cells. Landslides come before stable cells."""

    def __init__(self, scored: ScoredMap) -> None:
        self.map = scored
        self._landslides: tuple[list[np.ndarray], list[np.ndarray]] = [], []
        self.rankings: list[Ranking] = []

    def add(self, kind: int, scores: np.ndarray, slopes: np.ndarray | None) -> None:
        known = ~np.isnan(scores)
        parts = scores[known], scores[:0] if slopes is None else slopes[known & ~np.isnan(slopes)]
        if kind == LANDSLIDE:
            for kept, part in zip(self._landslides, parts, strict=True):
                kept.append(part)
            return
        self.rankings = self.rankings or [Ranking(np.concatenate(kept)) for kept in self._landslides]
        for ranking, part in zip(self.rankings, parts, strict=True):
            ranking.add_stable(part)


def _tables(ranked_maps: list[_RankedMap], totals: dict[int, int]) -> Validation:
    import pandas

    scores: list[dict[str, Any]] = []
    curves = []
    for ranked in ranked_maps:
        ranking, slope_ranking = ranked.rankings
        names = {"model": ranked.map.model, "variable": ranked.map.variable, "level": ranked.map.level}
        cells = ranking.landslide_cells + ranking.stable_cells
        lost = totals[LANDSLIDE] - ranking.landslide_cells
        scores.append(
            {
                **names,
                "auc": ranking.auc,
                "slope_auc": slope_ranking.auc,
                "success_rate_auc": ranking.success_rate_auc,
                "cells": cells,
                "landslide_cells": ranking.landslide_cells,
                "nodata_cells": sum(totals.values()) - cells,
                "nodata_landslide_cells": lost,
            }
        )
        if lost:
            log.warning(
                f"{' '.join(filter(None, names.values()))}: {lost:,} of {totals[LANDSLIDE]:,} landslide "
                "cells have no value and are left out"
            )
        if not np.isnan(ranking.auc):
            curve = ranking.curve()
            curves.append(
                pandas.DataFrame({**names, **curve, "threshold": ranked.map.sign * curve["threshold"]})
            )
    if not curves:
        raise InputError("no map has values at both landslide cells and stable ones")
    return Validation(pandas.DataFrame(scores), pandas.concat(curves, ignore_index=True))
