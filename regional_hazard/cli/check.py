"""regional-hazard check"""

import argparse
import sys
from typing import Any

from regional_hazard.cli.run import add_resources
from regional_hazard.errors import log


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "check",
        help="validate a job, and estimate its memory and output size",
        description="Read a job and all of its layers, give the errors and warnings that a run would, and estimate "
        "its peak memory and output size. No hazard is computed and nothing is written.",
    )
    parser.add_argument("job", metavar="JOB", help="the job file")
    add_resources(parser)
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.table import write_csv
    from regional_hazard.workflow.checking import check
    from regional_hazard.workflow.resources import size_text

    found = check(arguments.job, threads=arguments.threads, memory=arguments.memory, progress=True)
    write_csv(sys.stdout, {name: [value] for name, value in vars(found).items() if name != "warnings"})
    log.info(
        f"{arguments.job} is valid\n"
        f"memory: up to {size_text(found.memory_bytes)} on {found.threads} thread{'s' * (found.threads > 1)}; "
        f"--memory can bring it down to {size_text(found.least_memory_bytes)}\n"
        f"output: up to {size_text(found.output_bytes)}, before compression\n"
        f"cell curves: {found.cell_curves}"
    )
