"""regional-hazard models"""

import argparse
import sys
from typing import Any


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "models",
        help="list the displacement and ground-motion models",
        description="List the models as CSV, with their inputs, ranges, citations and evidence.",
    )
    parser.add_argument(
        "--kind", choices=("displacement", "failure", "ground-motion"), help="list only these"
    )
    parser.add_argument(
        "--markdown", action="store_true", help="print the manual's table of displacement models"
    )
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.displacement.catalogue import MODELS
    from regional_hazard.displacement.listing import list_models, markdown_table
    from regional_hazard.formats.table import write_csv

    if arguments.markdown:
        sys.stdout.write(markdown_table(MODELS.values()))
        return
    every = list_models()
    rows = [row for row in every if arguments.kind in (None, row["kind"])]
    write_csv(sys.stdout, {column: [row.get(column, "") for row in rows] for column in every[0]})
