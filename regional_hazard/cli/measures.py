"""regional-hazard measures: intensity measures and response spectra of accelerograms."""

import argparse
import sys
from typing import Any

from regional_hazard.cli.record_options import (
    VALUES_HELP,
    Values,
    add_record_options,
    corrected,
    factors_to_target,
    figure_path,
    read_files,
)
from regional_hazard.errors import InputError


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "measures",
        help="intensity measures and response spectra of accelerograms",
        description="Writes a CSV row of intensity measures for each channel of each record.",
        epilog=VALUES_HELP,
    )
    parser.add_argument("records", metavar="RECORD", nargs="+", help="a file, a folder or a pattern")
    parser.add_argument(
        "--periods",
        metavar="S",
        nargs="+",
        action=Values,
        help="add pseudo-spectral accelerations at these periods",
    )
    parser.add_argument(
        "--damping", metavar="RATIO", type=float, default=0.05, help="of those; default: 0.05"
    )
    parser.add_argument(
        "--plot", metavar="FILE", type=figure_path, help="draw the spectra: .png, .svg or .pdf"
    )
    add_record_options(parser)
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.table import write_csv
    from regional_hazard.quantities.sliding import BLOCK
    from regional_hazard.records.intensity import measures
    from regional_hazard.records.processing import scaled
    from regional_hazard.records.tables import measure_columns

    if arguments.plot and len(arguments.periods or ()) < 2:
        raise InputError("--plot draws the spectra, and needs their periods, such as --periods 0.01:10:100")
    records = corrected(read_files(arguments.records, arguments, [arguments.plot]), arguments)
    scaling = {}
    if arguments.scale_to:
        scaling["scale_factor"] = factors_to_target(records, "--scale-to", *arguments.scale_to)
        records = list(map(scaled, records, scaling["scale_factor"]))
    result = measures(
        records,
        periods_s=arguments.periods or (),
        damping_ratio=arguments.damping,
        backend=arguments.backend,
        threads=arguments.threads,
    )
    if arguments.periods:
        BLOCK["damping_ratio"].question("--damping", arguments.damping)
    if arguments.plot:
        from regional_hazard.plots.records import plot_spectra

        plot_spectra(result, arguments.plot)
    write_csv(sys.stdout, measure_columns(result) | scaling)
