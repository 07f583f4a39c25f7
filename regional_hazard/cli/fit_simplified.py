"""regional-hazard fit simplified"""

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
from regional_hazard.cli.record_options import VALUES_HELP, Values, add_record_options, read_suite

_KEYWORDS = ("height_m", "vs_slope_mps", "vs_base_mps", "reference_strain_percent", "backend", "threads")


def register(methods: Any) -> None:
    summary = "the two curves of the simplified method to accelerograms (Ausilio et al. 2007)"
    parser = methods.add_parser(
        "simplified",
        help=summary,
        description=f"Fit {summary}. Prints the results as CSV.",
        epilog=VALUES_HELP,
    )
    parser.set_defaults(execute=execute)
    parser.add_argument("files", metavar="RECORD", nargs="+", help="a file, a folder or a pattern")
    add = parser.add_argument_group("soil layers: each thickness with each velocity").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": Values}
    add("--height", metavar="M", dest="height_m", **several, help="default: 5 10 15 20 25 30 60")
    add("--vs", metavar="M/S", dest="vs_slope_mps", **several, help="default: 124 238 399")
    add("--vs-base", metavar="M/S", type=float, dest="vs_base_mps", help="of the rock beneath (default: 760)")
    add(
        "--reference-strain",
        metavar="PERCENT",
        type=float,
        dest="reference_strain_percent",
        help="default: 0.1",
    )
    add = add_output_options(parser)
    add(
        "--curves",
        metavar="FILE.csv",
        type=Path,
        help="write the 16, 50 and 84 %% curves, fitted and observed",
    )
    add_record_options(parser, scaling=False)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.design.simplified import fit_simplified

    records = read_suite(arguments, output_paths(arguments, "curves"))
    check_outputs(arguments, (), "curves")
    fit = fit_simplified(records, **given(arguments, *_KEYWORDS))
    write_outputs(arguments, fit, {arguments.curves: fit.curves()} if arguments.curves else {})
