"""regional-hazard doctor"""

import argparse
import sys


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "doctor",
        help="report the backends and check their kernels",
        description="List versions and backends as CSV, and compare each GPU kernel with the CPU's. "
        "The exit status is 1 if a check fails; having no GPU is not a failure.",
    )
    parser.set_defaults(execute=execute)


def execute(arguments: argparse.Namespace) -> int:
    from regional_hazard.doctor.installation import Finding, check_installation
    from regional_hazard.formats.table import write_csv

    findings = check_installation()
    write_csv(sys.stdout, dict(zip(Finding._fields, zip(*findings, strict=True), strict=True)))
    failed = [finding.item for finding in findings if finding.status == "failed"]
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0
