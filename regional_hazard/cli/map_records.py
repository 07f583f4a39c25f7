"""regional-hazard map-records: the displacement of every cell under given accelerograms."""

import argparse
import sys
from typing import Any

from regional_hazard.cli.record_options import add_record_options, corrected, factors_to_target
from regional_hazard.errors import InputError


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "map-records",
        help="map the displacement that accelerograms cause",
        description="Slide every cell of a job's grid under each record, and write the displacements as GeoTIFF. "
        "Prints a CSV row for each record.",
    )
    add = parser.add_argument
    add("job", metavar="JOB", help="a job file; only [grid] and [slopes] are needed")
    add("files", metavar="RECORD", nargs="+", help="a file, a folder or a pattern")
    add("--out", metavar="DIR", required=True, help="a folder for the maps")
    add("--overwrite", action="store_true", help="replace maps of the same names in DIR")
    add(
        "--percentiles",
        metavar="P",
        type=float,
        nargs="+",
        default=[16, 84],
        help="over the records; default: 16 84",
    )
    add("--quiet", action="store_true", help="no progress bar")
    add = parser.add_argument_group("analysis").add_argument
    add(
        "--method",
        type=str.lower,
        choices=["rigid", "decoupled", "coupled"],
        default="rigid",
        help="default: rigid; the others need slopes.period_s",
    )
    add("--damping", metavar="RATIO", type=float, help="of a flexible mass; default: 0.05")
    add("--scale", metavar="FACTOR", type=float, help="multiply the records")
    add("--target-pga", metavar="G", type=float, help="scale each record to this peak")
    add("--channel", metavar="N", type=int, help="of each file; default: all but vertical ones")
    add("--max-step", metavar="S", type=float, help="subdivide longer time steps; default: none")
    add(
        "--run-out",
        action="store_true",
        help="go on until each block stops; default: stop at the last sample",
    )
    add_record_options(parser)
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.table import write_csv
    from regional_hazard.records.components import choose
    from regional_hazard.records.reading import read_records
    from regional_hazard.workflow.record_maps import map_records

    if [arguments.scale, arguments.target_pga, arguments.scale_to].count(None) < 2:
        raise InputError("give only one of --scale, --target-pga and --scale-to")
    records = read_records(arguments.files, units=arguments.units, dt_s=arguments.dt)
    records = corrected(choose(records, arguments.channel), arguments)
    factor: Any = 1.0 if arguments.scale is None else arguments.scale
    if arguments.scale_to:
        factor = factors_to_target(records, "--scale-to", *arguments.scale_to)
    elif arguments.target_pga is not None:
        factor = factors_to_target(records, "--target-pga", "pga_g", arguments.target_pga)
    found = map_records(
        arguments.job,
        records,
        arguments.out,
        method=arguments.method,
        scale_factor=factor,
        damping_ratio=arguments.damping,
        max_step_s=arguments.max_step,
        run_out=arguments.run_out,
        percentiles=arguments.percentiles,
        backend=arguments.backend,
        threads=arguments.threads,
        overwrite=arguments.overwrite,
        progress=not arguments.quiet,
    )
    write_csv(sys.stdout, {str(name): found[name].values for name in ("file", "channel", *found.data_vars)})
