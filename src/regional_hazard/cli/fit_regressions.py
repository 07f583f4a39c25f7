"""regional-hazard fit demand, fit vector and fit one-step"""

import argparse
import sys
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError, log

_OUTPUTS = ("out", "plot", "fragility", "cross_validate")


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
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="MODEL.json", type=Path, help="write the model, for `predict` and regional jobs")
    add("--name", help="what results call the model (default: the file's stem)")
    add("--plot", metavar="FILE.png", type=Path, help="draw the fit, as PNG, SVG or PDF")
    add("--overwrite", action="store_true", help="replace files that exist")
    return parser.add_argument_group("method").add_argument


def _demand(arguments: argparse.Namespace) -> None:
    from regional_hazard.fitting.demand import fit_demand

    fit = fit_demand(**_keywords(arguments, "im", "by", "limits_cm", "beta_capacity", "beta_modelling"))
    _write(arguments, fit, {arguments.fragility: fit.fragility()} if arguments.fragility else {})


def _vector(arguments: argparse.Namespace) -> None:
    from regional_hazard.fitting.vector import fit_vector

    _write(arguments, fit_vector(**_keywords(arguments, "im", "by")), {})


def _one_step(arguments: argparse.Namespace) -> None:
    from regional_hazard.fitting.one_step import fit_one_step

    fit = fit_one_step(**_keywords(arguments))
    _write(
        arguments, fit, {arguments.cross_validate: fit.cross_validate()} if arguments.cross_validate else {}
    )


def _keywords(arguments: argparse.Namespace, *own: str) -> dict[str, Any]:
    """The fit's arguments, once it is sure that its results can be written."""
    _check_outputs(arguments)
    for condition in arguments.where:
        if "=" not in condition:
            raise InputError(f"--where takes COLUMN=VALUE, not '{condition}'")
    where = dict(condition.split("=", 1) for condition in arguments.where)
    if len(where) < len(arguments.where):
        raise InputError("--where takes one value for each column")
    names = ("tables", "measures", "metadata", "displacement", "ky_g", "zero_cm", *own)
    return {name: value for name in names if (value := getattr(arguments, name)) is not None} | {
        "where": where
    }


def _check_outputs(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.figure import check_figure_path

    taken = {path.resolve() for path in (*arguments.tables, arguments.measures, arguments.metadata) if path}
    for path in filter(None, (getattr(arguments, name, None) for name in _OUTPUTS)):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice; give each output a file of its own")
        if path.exists() and not arguments.overwrite:
            raise InputError(f"{path} exists; use --overwrite to replace it")
        if not path.parent.is_dir():
            raise InputError(f"no such folder: {path.parent}")
        taken.add(path.resolve())
    if arguments.plot:
        check_figure_path(arguments.plot)


def _write(arguments: argparse.Namespace, fit: Any, tables: dict[Path, Any]) -> None:
    from regional_hazard.displacement.fitted import load_model
    from regional_hazard.formats.table import write_csv

    if arguments.out:
        fit.save(arguments.out, arguments.name)
        measures = " and ".join(map(str, load_model(arguments.out).needs))
        log.info(f"wrote {arguments.out}" + (f", a model in {measures}" if measures else ""))
    if arguments.plot:
        fit.plot(arguments.plot)
    for target, table in (*tables.items(), (sys.stdout, fit.table)):
        write_csv(target, {name: [_rounded(value) for value in table[name]] for name in table})


def _rounded(value: Any) -> Any:
    return float(f"{value:.8g}") if isinstance(value, float) else value
