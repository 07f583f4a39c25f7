"""regional-hazard validate"""

import argparse
import sys
from pathlib import Path
from typing import Any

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


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.figure import check_figure_path
    from regional_hazard.formats.table import write_csv
    from regional_hazard.hazard.validation import validate
    from regional_hazard.report.validation import plot_validation

    for path in filter(None, (arguments.curves, arguments.plot)):
        if path.exists() and not arguments.overwrite:
            raise InputError(f"{path} exists; use --overwrite to replace it")
        if not path.parent.is_dir():
            raise InputError(f"no such folder: {path.parent}")
    if arguments.plot:
        check_figure_path(arguments.plot)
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
        plot_validation(validation, arguments.plot)
    write_csv(sys.stdout, validation.scores.to_dict("list"))
