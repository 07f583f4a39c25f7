"""regional-hazard fit demand, fit vector and fit one-step"""

import argparse
from pathlib import Path
from typing import Any

from regional_hazard.cli.fit_outputs import add_output_options, check_outputs, given, write_outputs
from regional_hazard.errors import InputError


def register(methods: Any) -> None:
    add = _method(
        methods, "demand", "demand models, ranked measures and fragility (Tran et al. 2026)", _demand, 0.01
    )
    add("--im", metavar="NAME", nargs="+", help="the measures to rank (default: every one in the tables)")
    add("--by", metavar="COLUMN", nargs="+", help="further columns that tell slopes apart")
    add(
        "--limits",
        metavar="CM",
        type=float,
        nargs="+",
        dest="limits_cm",
        help="limit states (default: 5 15 30)",
    )
    add("--beta-capacity", metavar="BETA", type=float, help="uncertainty of the limit states (default: 0.3)")
    add("--beta-modelling", metavar="BETA", type=float, help="uncertainty of the modelling (default: 0.4)")
    add("--fragility", metavar="FILE.csv", type=Path, help="write the fragility curves")

    add = _method(methods, "vector", "scalar and vector measures over ky and Ts (Wang & Du 2012)", _vector, 1)
    add("--im", metavar="A+B", nargs="+", help="the vectors to compare, such as pga_g sa_1p5ts_g+ia_mps")
    add("--by", metavar="COLUMN", nargs="+", help="further columns that tell slopes apart")

    add = _method(
        methods, "one-step", "displacement from magnitude and distance (Du & Wang 2014)", _one_step, 0.1
    )
    add(
        "--cross-validate",
        metavar="FILE.csv",
        type=Path,
        help="write Brier scores, leaving out each earthquake",
    )


def _method(methods: Any, name: str, summary: str, execute: Any, zero_cm: float) -> Any:
    """Adds a method with the options that all three share, and returns the way to add its own."""
    parser = methods.add_parser(name, help=summary, description=f"Fit {summary}. Prints the results as CSV.")
    parser.set_defaults(execute=execute)
    parser.add_argument(
        "tables",
        metavar="TABLE.csv",
        type=Path,
        nargs="+",
        help="displacements: `newmark` output, a flatfile or your own",
    )
    add = parser.add_argument_group("data").add_argument
    add("--measures", metavar="FILE.csv", type=Path, help="`measures` output, joined by file and channel")
    add(
        "--metadata",
        metavar="FILE.csv",
        type=Path,
        help="each file's earthquake, magnitude, rrup_km and so on",
    )
    add("--displacement", metavar="COLUMN", help="the displacements, in cm (default: displacement_cm)")
    add(
        "--ky", metavar="G", type=float, nargs="+", dest="ky_g", help="keep only these critical accelerations"
    )
    add(
        "--where", metavar="COLUMN=VALUE", nargs="+", action="extend", default=[], help="keep only these rows"
    )
    add(
        "--zero-cm",
        metavar="CM",
        type=float,
        help=f"displacements up to this are zero (default: {zero_cm:g})",
    )
    add_output_options(parser)
    return parser.add_argument_group("method").add_argument


def _demand(arguments: argparse.Namespace) -> None:
    from regional_hazard.fitting.demand import fit_demand

    fit = fit_demand(**_keywords(arguments, "im", "by", "limits_cm", "beta_capacity", "beta_modelling"))
    write_outputs(arguments, fit, {arguments.fragility: fit.fragility()} if arguments.fragility else {})


def _vector(arguments: argparse.Namespace) -> None:
    from regional_hazard.fitting.vector import fit_vector

    write_outputs(arguments, fit_vector(**_keywords(arguments, "im", "by")), {})


def _one_step(arguments: argparse.Namespace) -> None:
    from regional_hazard.fitting.one_step import fit_one_step

    fit = fit_one_step(**_keywords(arguments))
    write_outputs(
        arguments, fit, {arguments.cross_validate: fit.cross_validate()} if arguments.cross_validate else {}
    )


def _keywords(arguments: argparse.Namespace, *own: str) -> dict[str, Any]:
    """The fit's arguments, once it is sure that its results can be written."""
    sources = (*arguments.tables, arguments.measures, arguments.metadata)
    check_outputs(arguments, sources, "fragility", "cross_validate")
    for condition in arguments.where:
        if "=" not in condition:
            raise InputError(f"--where takes COLUMN=VALUE, not '{condition}'")
    where = dict(condition.split("=", 1) for condition in arguments.where)
    if len(where) < len(arguments.where):
        raise InputError("--where takes one value for each column")
    names = ("tables", "measures", "metadata", "displacement", "ky_g", "zero_cm", *own)
    return given(arguments, *names) | {"where": where}
