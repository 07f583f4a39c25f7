"""regional-hazard run"""

import argparse
import time
from typing import Any

from regional_hazard.errors import log


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="compute a job's hazard maps and curves",
        description="Compute a job's hazard maps and curves. The same command resumes a run that was stopped, "
        "and adds to a finished one whose realizations have been raised.",
    )
    parser.add_argument("job", metavar="JOB", help="the job file")
    parser.add_argument("--out", metavar="DIR", required=True, help="a folder or fsspec URL for the results")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the result or unfinished run in DIR"
    )
    parser.add_argument("--backend", choices=["auto", "cpu", "cuda"], default="auto", help="default: auto")
    add_resources(parser)
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers",
        metavar="N",
        type=int,
        help="start N Dask workers on this machine; on GPUs, one to a device",
    )
    cluster.add_argument(
        "--scheduler", metavar="ADDRESS|FILE", help="use the workers of a running Dask scheduler"
    )
    parser.add_argument(
        "--quiet", action="store_true", help="no progress bar or summary; warnings are still shown"
    )
    parser.set_defaults(execute=execute, unused_libraries=unused_libraries)


def add_resources(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads", metavar="N", type=int, help="in each process; default: its share of the cores"
    )
    parser.add_argument("--memory", metavar="SIZE", default="4GB", help="for each process; default: 4GB")


def unused_libraries(arguments: argparse.Namespace) -> list[str]:
    on_cluster = arguments.workers is not None or arguments.scheduler is not None
    return ["dask.array" if on_cluster else "dask", *["cupy"] * (arguments.backend == "cpu")]


def execute(arguments: argparse.Namespace) -> None:
    started = time.perf_counter()
    from regional_hazard.workflow.results.summary import summary
    from regional_hazard.workflow.running import run

    names = ("backend", "threads", "workers", "scheduler", "memory", "overwrite")
    options = {name: getattr(arguments, name) for name in names}
    dataset = run(arguments.job, arguments.out, progress=not arguments.quiet, **options)
    if not arguments.quiet:
        log.info(
            "\n".join(
                [*summary(dataset), f"results: {arguments.out} ({time.perf_counter() - started:.1f} s)"]
            )
        )
