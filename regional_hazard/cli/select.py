"""regional-hazard select: design accelerograms."""

import argparse
from pathlib import Path
from typing import Any

from regional_hazard.cli.fit_outputs import (
    add_output_options,
    check_outputs,
    given,
    output_paths,
    write_outputs,
)
from regional_hazard.cli.flags import named_as_flags
from regional_hazard.cli.record_options import add_record_options, read_suite
from regional_hazard.errors import InputError, log

_SPAN: dict[str, Any] = {"metavar": ("LOW", "HIGH"), "type": float, "nargs": 2}
_KEYWORDS = (
    *("metadata", "target_pga_g", "count", "rank_by", "tolerance", "scale_range", "magnitude_range"),
    *("distance_range_km", "slope_deg", "static_friction", "kinetic_friction", "backend", "threads"),
)


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "select",
        help="choose design accelerograms (Korzec & Jankowski 2021)",
        description="Scale records to a design acceleration, and choose the most severe that share no "
        "earthquake and no station. Prints them as CSV.",
    )
    parser.set_defaults(execute=execute)
    parser.add_argument("files", metavar="RECORD", nargs="+", help="a file, a folder or a pattern")
    add = parser.add_argument_group("selection").add_argument
    add("--metadata", metavar="FILE.csv", type=Path, required=True, help="each file's earthquake and station")
    add(
        "--target-pga", metavar="G", type=float, required=True, dest="target_pga_g", help="scale to this peak"
    )
    add("--count", metavar="N", type=int, help="how many to choose (default: 3)")
    add("--rank-by", choices=("arias_mps", "pgv_cmps"), help="default: arias_mps")
    add(
        "--tolerance",
        metavar="SHARE",
        type=float,
        help="among records this close to the highest, frequency or duration decides (default: 0.1)",
    )
    add("--scale-range", **_SPAN, help="the scale factors allowed (default: 0.5 2)")
    add("--magnitude-range", **_SPAN, help="keep only these magnitudes")
    add(
        "--distance-range", **_SPAN, dest="distance_range_km", help="keep only these rupture distances, in km"
    )
    add = parser.add_argument_group("the slope, for the extended method").add_argument
    add("--slope", metavar="DEGREES", type=float, dest="slope_deg", help="default: 20")
    add("--static-friction", metavar="MU", type=float, help="default: 0.4")
    add("--kinetic-friction", metavar="MU", type=float, help="default: the static one")
    add = add_output_options(parser, model=False)
    add("--r2", metavar="FILE.csv", type=Path, help="write each measure's R² against the extended method")
    add("--candidates", metavar="FILE.csv", type=Path, help="write every record that could be scaled")
    add_record_options(parser, scaling=False)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.design.selection import REFINEMENTS, select_records

    records = read_suite(arguments, output_paths(arguments, "r2", "candidates"))
    check_outputs(arguments, [arguments.metadata], "r2", "candidates")
    with named_as_flags({"target_pga_g": "--target-pga"}):
        selection = select_records(records, **given(arguments, *_KEYWORDS))
    tables = {arguments.candidates: selection.candidates} if arguments.candidates else {}
    try:
        r2 = selection.r2()
    except InputError as error:
        if arguments.r2:
            raise
        log.warning(str(error))
    else:
        tables |= {arguments.r2: r2} if arguments.r2 else {}
        overall = r2[r2.records == "all"].set_index("measure").r2
        shown = ", ".join(
            f"{name} {overall[name]:.2f}" for name in dict.fromkeys([*REFINEMENTS, overall.idxmax()])
        )
        log.info(f"R² against the extended method, among {len(selection.candidates)} candidates: {shown}")
    write_outputs(arguments, selection, tables)
