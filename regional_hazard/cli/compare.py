"""regional-hazard compare"""

import argparse
import sys
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError, log


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="compare the curves and the cost of a job's models",
        description="Simulate each of a job's models alone, on one thread: with the nested sampling of Du & Wang "
        "(2014), and with importance sampling for the cost at an equal standard error. Prints a table of costs.",
    )
    parser.add_argument("job", metavar="JOB", help="the job file")
    parser.add_argument("--out", metavar="DIR", type=Path, help="also write the tables, JSON and a plot here")
    parser.add_argument("--overwrite", action="store_true", help="replace a comparison in DIR")
    parser.add_argument("--backend", choices=["auto", "cpu", "cuda"], default="auto", help="default: auto")
    parser.add_argument(
        "--target-relative-error",
        metavar="SHARE",
        type=float,
        default=0.05,
        help="the equal error; default: 0.05",
    )
    parser.set_defaults(execute=execute)


def _inputs(name: str) -> list[str]:
    from regional_hazard.job.load import load_job
    from regional_hazard.workflow.folder.identity import Identity

    job = load_job(name)
    return [job.origin, *Identity.of(job).checksums]


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.formats.replacing import spare_inputs
    from regional_hazard.formats.table import write_csv
    from regional_hazard.workflow.compare.comparison import compare
    from regional_hazard.workflow.compare.comparison_files import FILES, cost_table, verdict, write_comparison
    from regional_hazard.workflow.notes import collect_warnings

    out = arguments.out
    with collect_warnings():
        if out and any((out / name).exists() for name in FILES):
            spare_inputs((out / name for name in FILES), _inputs(arguments.job))
            if not arguments.overwrite:
                raise InputError(f"{out} already holds a comparison; give --overwrite to replace it")
        result = compare(
            arguments.job, backend=arguments.backend, target_relative_error=arguments.target_relative_error
        )
    write_csv(sys.stdout, cost_table(result))
    if out:
        write_comparison(result, out)
    for line in verdict(result):
        log.info(line)
