"""regional-hazard plot"""

import argparse
from typing import Any

from regional_hazard.errors import log


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "plot",
        help="write the figures of a result's report as files",
        description="Write the figures of a result's report as PNG, SVG or PDF files.",
    )
    add = parser.add_argument
    add("result", metavar="RESULT", help="a result folder, or its hazard.zarr")
    add("--out", metavar="DIR", required=True, help="a folder for the figures")
    add("--format", type=str.lower, choices=["png", "svg", "pdf"], default="png", help="default: png")
    add(
        "--sections",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="overview, displacement, shaking, ground, area, zones, sites or disaggregation; default: all",
    )
    add("--overwrite", action="store_true", help="replace figures of the same names in DIR")
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.report.files import plot

    options = {name: getattr(arguments, name) for name in ("format", "sections", "overwrite")}
    log.info(f"figures: {len(plot(arguments.result, arguments.out, **options))} in {arguments.out}")
