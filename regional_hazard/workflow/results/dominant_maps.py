"""Regenerates, over the whole grid, simulated maps that stand for the main contributors to an area-ratio level."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from regional_hazard.formats.geotiff import write_cog
from regional_hazard.formats.raster import Window
from regional_hazard.formats.table import write_csv
from regional_hazard.hazard.simulation.exceedance_sums import ExceedanceSums
from regional_hazard.hazard.simulation.proposal import BETWEEN
from regional_hazard.hazard.simulation.simulator import Simulator, map_numbering
from regional_hazard.hazard.study.cells import Tile
from regional_hazard.hazard.study.study import Study
from regional_hazard.workflow.layout import area_level_names
from regional_hazard.workflow.results.exports import MAPS, file_words

_TABLE = "dominant_maps.csv"


def export_dominant_maps(
    study: Study, simulator: Simulator, exceedances: ExceedanceSums, folder: Path
) -> Iterator[str]:
    """From each of a level's largest bins of source, magnitude and distance, the first map that exceeded it."""
    levels, rows = study.job.outputs.area_disaggregation, []
    words = file_words(model.name for model in study.models)
    for level, name, rates, numbers in zip(
        levels, area_level_names(study), exceedances.by_origin, exceedances.first_map, strict=True
    ):
        model = study.model_number(level.model)
        largest = np.argsort(-rates, axis=None, kind="stable")[: min(level.maps, np.count_nonzero(rates))]
        for rank, origin in enumerate(largest, start=1):
            row, replicate, *which = (
                int(i) for i in np.unravel_index(numbers.flat[origin], map_numbering(study))
            )
            quake = simulator.earthquakes(replicate, row, row + 1)
            file = (
                f"{MAPS}/dominant_{words[model]}_{level.displacement_cm:g}cm_{level.area_ratio:g}_{rank}.tif"
            )
            between = quake.normals[:, BETWEEN[study.models[model].model.one_step]]
            facts = {
                "file": file,
                "area_level": name,
                "share_of_rate": float(rates.flat[origin] / rates.sum()),
                "source": study.sources[quake.source[0]].name,
                "magnitude": round(float(quake.ruptures.magnitude[0]), 3),
                "between_event_residual": round(float(between[0, 0]), 3),
            }
            _write_map(study, simulator, folder / file, (model, replicate, row, *which), facts)
            rows.append(facts)
            yield file
    if rows:
        write_csv(folder / _TABLE, {key: [facts[key] for facts in rows] for key in rows[0]})
        yield _TABLE


def _write_map(
    study: Study, simulator: Simulator, path: Path, which: tuple[int, ...], facts: dict[str, Any]
) -> None:
    def read(window: Window) -> np.ndarray:
        cells = Tile.read(study, window).cells
        return simulator.displacements_cm(cells.flat(), *which).reshape(cells.number.shape)

    grid = study.grid
    write_cog(
        path,
        crs=grid.crs,
        transform=grid.transform,
        shape=grid.shape,
        bands=["displacement"],
        unit="cm",
        dtype=np.float32,
        read_window=read,
        tags={key: str(value) for key, value in facts.items() if key != "file"},
    )
