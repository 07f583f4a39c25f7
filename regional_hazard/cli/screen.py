"""regional-hazard screen: the simplified method of Ausilio et al. (2007)."""

import argparse
from pathlib import Path
from typing import Any

from regional_hazard.cli.fit_outputs import given
from regional_hazard.cli.flags import named_as_flags
from regional_hazard.errors import InputError

# Each flag's column, its placeholder and its help.
_SLOPE_OPTIONS = {
    "--ky": ("ky_g", "G", "critical acceleration; without it, only the coefficients are given"),
    "--pga-rock": ("pga_rock_g", "G", "peak acceleration of outcropping rock"),
    "--magnitude": ("mag", "M", "with --distance, gives the duration and the mean period"),
    "--distance": ("distance_km", "KM", "from the rupture"),
    "--duration": ("d595_s", "S", "significant duration on rock, 5 to 95 %%"),
    "--mean-period": ("tm_s", "S", "on rock"),
    "--allowable": ("allowable_cm", "CM", "displacement (default: 5)"),
    "--subsoil": ("subsoil_class", "CLASS", "displacement level: A1, A2, B, C, D or E"),
    "--period": ("ts_s", "S", "displacement level: that of the sliding mass, 4 H / Vs"),
    "--height": ("height_m", "M", "its thickness, with --vs in place of --period"),
    "--vs": ("vs_mps", "M/S", "its shear-wave velocity"),
}


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "screen",
        help="seismic coefficients and simplified displacement (Ausilio et al. 2007)",
        description="Screen one slope, or each row of a table. Prints the inputs with the results added, as CSV.",
    )
    parser.set_defaults(execute=execute)
    add = parser.add_argument
    add("table", metavar="TABLE.csv", type=Path, nargs="?", help="the slopes; options fill in absent columns")
    add(
        "--model",
        metavar="MODEL.json",
        help="curves from `fit simplified` (default: a hybrid, with those of Bray & Rathje 1998)",
    )
    add("--amplification", choices=("nonlinear", "ec8", "bouckovalas"), help="default: nonlinear")
    add = parser.add_argument_group("the slope and the earthquake").add_argument
    for flag, (name, placeholder, text) in _SLOPE_OPTIONS.items():
        kind = str if name == "subsoil_class" else float
        add(flag, dest=name, metavar=placeholder, type=kind, help=f"{text} [{name}]")


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.cli.predict import print_with_results
    from regional_hazard.design.screening import KNOWN_NAMES, screen_rows
    from regional_hazard.displacement.with_constants import WithConstants
    from regional_hazard.formats.table import read_table

    table = read_table(arguments.table, expect=KNOWN_NAMES) if arguments.table else None
    if table is not None and not len(table):
        raise InputError(f"{table.path} has no rows")
    source = WithConstants(table, given(arguments, *(name for name, _, _ in _SLOPE_OPTIONS.values())))
    flags = {name: flag for flag, (name, _, _) in _SLOPE_OPTIONS.items()}
    with named_as_flags(flags if table is None else {}):
        results = screen_rows(source, **given(arguments, "model", "amplification"))
    print_with_results(source, results)
