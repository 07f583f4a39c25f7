"""regional-hazard schema"""

import argparse
import json
from typing import Any


def register(commands: Any) -> None:
    summary = "print the job file's JSON Schema, for editors"
    parser = commands.add_parser(
        "schema", help=summary, description="Print the job file's JSON Schema, for editors."
    )
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.job.job import job_schema

    print(json.dumps(job_schema(), indent=1))
