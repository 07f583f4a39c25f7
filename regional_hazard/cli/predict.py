"""regional-hazard predict"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regional_hazard.errors import InputError

if TYPE_CHECKING:
    from regional_hazard.displacement.inputs import Columns
    from regional_hazard.formats.table import Table

_DISPLACEMENT_OPTIONS = ("ky", "percentiles", "exceedance", "sigma_ln", "out_of_range")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "predict",
        help="evaluate a model on each row of a table",
        description="Evaluate a displacement or ground-motion model on each row of a table. "
        "Prints the table with the results added, as CSV.",
    )
    add = parser.add_argument
    add(
        "model",
        metavar="MODEL",
        help="a name from `regional-hazard models`, a file written by `fit`, or a CSV table of records",
    )
    add("table", metavar="TABLE.csv", type=Path, help="the cases, with the columns that `models` lists")
    add("--ky", metavar="G", type=float, help="the critical acceleration, for a table without ky_g")
    add(
        "--percentiles", metavar="P", type=float, nargs="+", help="percentiles of D, zeros included: 16 50 84"
    )
    add("--exceedance", metavar="CM", type=float, nargs="+", help="give the probability that D exceeds these")
    add("--sigma-ln", metavar="SIGMA", type=float, help="supply or replace the model's scatter in ln D")
    add(
        "--out-of-range",
        choices=("mask", "clamp", "extrapolate"),
        help="what becomes of a row whose ky the model does not cover (default: mask, which leaves it empty)",
    )
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.displacement.inputs import KNOWN_NAMES
    from regional_hazard.formats.table import read_table

    table = read_table(arguments.table, expect=KNOWN_NAMES)
    if not len(table):
        raise InputError(f"{table.path} has no rows")
    print_with_results(table, _results(arguments, table))


def print_with_results(table: "Columns", results: dict[str, Any]) -> None:
    import numpy as np

    from regional_hazard.formats.headings import name_key
    from regional_hazard.formats.table import write_csv

    def single(values: Any) -> np.ndarray:
        return values if np.asarray(values).dtype.kind == "U" else np.asarray(values, np.float32)

    replaced = set(map(name_key, results))
    kept = {name: table.copied(name) for name in table.columns if name_key(name) not in replaced}
    with np.errstate(over="ignore", under="ignore"):
        # The kernels work in float32, and more digits would only look exact.
        write_csv(sys.stdout, kept | {name: single(values) for name, values in results.items()})


def _results(arguments: argparse.Namespace, table: "Table") -> dict[str, Any]:
    from regional_hazard.displacement import failure
    from regional_hazard.displacement.catalogue import folded
    from regional_hazard.displacement.inputs import DISPLACEMENT
    from regional_hazard.displacement.prediction import predict_rows
    from regional_hazard.records.any_model import find_any_model
    from regional_hazard.shaking.catalogue import MODELS as GROUND_MOTION_MODELS

    name = arguments.model
    is_failure = folded(name) in map(folded, failure.NAMES)
    if not is_failure and name.strip().upper() not in GROUND_MOTION_MODELS:
        return predict_rows(
            find_any_model(name, arguments.sigma_ln),
            table,
            ky_g=arguments.ky,
            percentiles=arguments.percentiles or (),
            exceedance_cm=arguments.exceedance or (),
            out_of_range=arguments.out_of_range or "mask",
        )
    for option in _DISPLACEMENT_OPTIONS:
        if getattr(arguments, option) is not None:
            raise InputError(
                f"--{option.replace('_', '-')} is for displacement models, and {name} is not one"
            )
    if is_failure:
        return {"p_failure": failure.failure_probability(DISPLACEMENT.read(table))}
    from regional_hazard.shaking.scenario_table import predict_table

    return dict(predict_table(name, table))
