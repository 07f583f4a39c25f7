"""regional-hazard validate"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from regional_hazard.cli.fit_outputs import check_outputs
from regional_hazard.errors import InputError


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "validate",
        help="score a result against a landslide inventory",
        description="Score each map of a result against a landslide inventory. Prints AUCs as CSV.",
    )
    add = parser.add_argument
    add("result", metavar="RESULT", help="a result folder, its hazard.zarr, or any GeoTIFF")
    add("inventory", metavar="INVENTORY", help="polygons, points, or a raster in which 0 is stable ground")
    add("--variable", metavar="NAME", help="the variable or band to score (default: the displacement maps)")
    add("--column", metavar="NAME", help="the attribute that --select refers to")
    add("--select", metavar="VALUE", nargs="+", action="extend", default=[], help="the values that count")
    add("--leave-out-others", action="store_true", help="leave out the cells of landslides not selected")
    add("--study-area", metavar="FILE", help="polygons of the area that was mapped")
    add("--all-touched", action="store_true", help="mark every cell that a polygon touches")
    add("--nodata-is-stable", action="store_true", help="count a raster inventory's nodata as stable ground")
    add("--layer", metavar="NAME", help="which layer of an inventory that has several")
    add("--crs", help="the inventory's CRS, where it states none or a wrong one")
    add("--curves", metavar="FILE.csv", type=Path, help="write the ROC and success-rate curves")
    add("--plot", metavar="FILE.png", type=Path, help="draw the curves, as PNG, SVG or PDF")
    add("--overwrite", action="store_true", help="replace those files if they exist")
    parser.set_defaults(execute=execute)


def _inputs(arguments: argparse.Namespace) -> Iterator[Path]:
    from regional_hazard.formats.companions import companion_files
    from regional_hazard.formats.paths import find_input
    from regional_hazard.formats.result import STORE

    for name in filter(None, (arguments.result, arguments.inventory, arguments.study_area)):
        # An input that cannot be found is reported where it is read, and a result may be at a URL.
        with suppress(InputError):
            path = find_input(name, Path())
            # Curves may be kept in a result's folder.
            yield from [path / STORE] if (path / STORE).is_dir() else [path, *companion_files(path)]


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.table import write_csv
    from regional_hazard.plots.validation import plot_validation
    from regional_hazard.validation.scoring import validate

    check_outputs(arguments, _inputs(arguments), "curves")
    validation = validate(
        arguments.result,
        arguments.inventory,
        variable=arguments.variable,
        column=arguments.column,
        select=arguments.select,
        leave_out_others=arguments.leave_out_others,
        study_area=arguments.study_area,
        all_touched=arguments.all_touched,
        nodata_is_stable=arguments.nodata_is_stable,
        layer=arguments.layer,
        crs=arguments.crs,
    )
    if arguments.curves:
        write_csv(arguments.curves, validation.curves.to_dict("list"))
    if arguments.plot:
        plot_validation(validation.scores, validation.curves, arguments.plot)
    write_csv(sys.stdout, validation.scores.to_dict("list"))
