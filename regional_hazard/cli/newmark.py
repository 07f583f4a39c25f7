"""regional-hazard newmark: sliding-block analyses of accelerograms."""

import argparse
import sys
from pathlib import Path
from typing import Any

from regional_hazard.cli.flags import named_as_flags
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

# Each flag's name in Python and in tables, its placeholder and its help.
_SLOPE_OPTIONS = {
    "--ky": ("ky_g", "G", "critical acceleration"),
    "--scale": ("scale_factor", "FACTOR", "multiply the records"),
    "--target-pga": ("target_pga_g", "G", "scale each record to this peak"),
    "--height": ("height_m", "M", "flexible: thickness of the sliding mass"),
    "--period": ("period_s", "S", "flexible: 4 H / Vs, in place of --height"),
    "--vs": ("vs_slope_mps", "M/S", "flexible: shear-wave velocity of the mass"),
    "--vs-base": ("vs_base_mps", "M/S", "flexible: that beneath it; default: a rigid base"),
    "--damping": ("damping_ratio", "RATIO", "flexible: material damping; default: 0.05"),
    "--reference-strain": (
        "reference_strain_percent",
        "PERCENT",
        "flexible: makes the soil equivalent-linear",
    ),
    "--slope": ("slope_deg", "DEGREES", "extended: dip of the plane"),
    "--static-friction": ("static_friction", "MU", "extended: coefficient of friction at rest"),
    "--kinetic-friction": ("kinetic_friction", "MU", "extended: that while sliding; default: the static one"),
}
_NOT_WITH_CASES = ("method", "channel", "vertical", "scale_to", "history", "plot", "plot_history")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "newmark",
        help="sliding-block displacements under accelerograms",
        description="Writes a CSV row for each record and each combination of the slope's values, "
        "or for each case.",
        epilog=VALUES_HELP,
    )
    parser.add_argument("files", metavar="RECORD", nargs="*", help="a file, a folder or a pattern")
    parser.add_argument(
        "--cases", metavar="CASES.csv", type=Path, help="a table of analyses, in place of RECORD"
    )
    parser.add_argument(
        "--records", metavar="DIR", type=Path, help="where its records are; default: beside it"
    )
    group = parser.add_argument_group("slopes")
    group.add_argument(
        "--method",
        type=str.lower,
        choices=["rigid", "decoupled", "coupled", "extended"],
        help="default: rigid",
    )
    for flag, (name, placeholder, text) in _SLOPE_OPTIONS.items():
        group.add_argument(flag, dest=name, metavar=placeholder, nargs="+", action=Values, help=text)
    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--channel", metavar="N", type=int, help="of each file; default: all but vertical ones"
    )
    group.add_argument(
        "--vertical",
        metavar="FILE",
        nargs="+",
        help="extended: the vertical component of each file, or one for all",
    )
    group.add_argument(
        "--max-step", metavar="S", type=float, help="subdivide longer time steps; default: none"
    )
    group.add_argument(
        "--run-out",
        action="store_true",
        help="go on until each block stops; default: stop at the last sample",
    )
    group = parser.add_argument_group("further output")
    group.add_argument(
        "--history", metavar="FILE.csv", type=Path, help="write slip and velocity at every sample"
    )
    group.add_argument(
        "--plot-history", metavar="FILE", type=figure_path, help="draw them: .png, .svg or .pdf"
    )
    group.add_argument(
        "--plot", metavar="FILE", type=figure_path, help="draw displacement against critical acceleration"
    )
    add_record_options(parser)
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.table import write_csv

    write_csv(sys.stdout, _cases(arguments) if arguments.cases else _combinations(arguments))


def _cases(arguments: argparse.Namespace) -> dict[str, Any]:
    from regional_hazard.formats.packed import is_zip
    from regional_hazard.records.batches import Runner
    from regional_hazard.records.cases import run_cases

    flags = {name: "--" + name.replace("_", "-") for name in _NOT_WITH_CASES}
    flags |= {name: flag for flag, (name, _, _) in _SLOPE_OPTIONS.items()}
    if clashes := ["RECORD"] * bool(arguments.files) + [
        flags[k] for k in flags if getattr(arguments, k) is not None
    ]:
        raise InputError(f"{clashes[0]} does not go with --cases, whose table describes each analysis")
    folder = arguments.records or arguments.cases.parent
    if arguments.records and not (folder.is_dir() or is_zip(folder)):
        raise InputError(f"--records: no such folder or zip archive: {folder}")
    return run_cases(
        arguments.cases,
        folder,
        units=arguments.units,
        dt_s=arguments.dt,
        prepare=lambda record: corrected([record], arguments)[0],
        max_step_s=arguments.max_step,
        run_out=arguments.run_out,
        runner=Runner(arguments.backend, arguments.threads),
    )


def _combinations(arguments: argparse.Namespace) -> dict[str, Any]:
    import xarray

    from regional_hazard.formats.table import write_csv
    from regional_hazard.plots.records import plot_displacements, plot_history
    from regional_hazard.records import components, tables
    from regional_hazard.records.labelled import newmark
    from regional_hazard.records.slopes import SlopeError

    if not arguments.files or arguments.records:
        raise InputError("give RECORD files with --ky, or --cases CASES.csv with --records DIR")
    slopes = {name: getattr(arguments, name) for name, _, _ in _SLOPE_OPTIONS.values()}
    if (
        sum(
            value is not None
            for value in (arguments.scale_to, slopes["scale_factor"], slopes["target_pga_g"])
        )
        > 1
    ):
        raise InputError("give only one of --scale, --target-pga and --scale-to")
    varied = ("slope_deg", "static_friction") if arguments.method == "extended" else ("ky_g",)
    if arguments.plot and all(len(slopes[name] or ()) < 2 for name in varied):
        raise InputError(
            "--plot needs several critical accelerations, such as --ky 0.01:0.5:30; or use --plot-history"
        )

    def read(names: list[str]) -> list[Any]:
        return read_files(names, arguments, [arguments.history, arguments.plot, arguments.plot_history])

    records = corrected(components.choose(read(arguments.files), arguments.channel), arguments)
    verticals = None
    if arguments.vertical:
        verticals = corrected(components.pair_verticals(records, read(arguments.vertical)), arguments)
    if arguments.scale_to:
        factors = factors_to_target(records, "--scale-to", *arguments.scale_to)
        slopes["scale_factor"] = xarray.DataArray(factors, dims="record")
    flags = {name: flag for flag, (name, _, _) in _SLOPE_OPTIONS.items()}
    with named_as_flags(flags | ({"scale_factor": "--scale-to"} if arguments.scale_to else {}), SlopeError):
        result = newmark(
            records,
            method=arguments.method or "rigid",
            vertical=verticals,
            max_step_s=arguments.max_step,
            run_out=arguments.run_out,
            history=bool(arguments.history or arguments.plot_history),
            backend=arguments.backend,
            threads=arguments.threads,
            **slopes,
        )
    if arguments.plot:
        plot_displacements(result, arguments.plot)
    if arguments.plot_history:
        plot_history(result, tables.ground_g(result), arguments.plot_history)
    if arguments.history:
        write_csv(arguments.history, tables.history_columns(result))
    return tables.displacement_columns(result)
