"""regional-hazard init"""

import argparse
import shlex
from typing import Any

from regional_hazard.errors import log


def register(commands: Any) -> None:
    summary = "write a job and its terrain, ready to run"
    parser = commands.add_parser("init", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("folder", metavar="DIR", help="gets job.toml and dem.tif")
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> None:
    from regional_hazard.workflow.starter import init

    job = init(arguments.folder)
    command = shlex.join(["regional-hazard", "run", str(job), "--out", str(job.parent / "results")])
    log.info(f"wrote {job}; run it with\n  {command}")
