"""What a command costs before it computes: python -m benchmarks.start_up"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.rows import Row, print_rows

EXAMPLE = Path(__file__).parents[1] / "scenarios" / "du-wang-2014" / "job.toml"


def seconds(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def import_seconds(*arguments: str) -> float:
    """Of everything that the command imports, early or late."""
    report = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], check=True, capture_output=True, text=True
    )
    own = [
        line.split("|")[0].split(":")[1]
        for line in report.stderr.splitlines()
        if line.startswith("import time:")
    ]
    return sum(int(microseconds) for microseconds in own if microseconds.strip().isdigit()) / 1e6


def rows() -> list[Row]:
    bare, usage = (
        min(seconds(*command) for _ in range(5))
        for command in (["-c", ""], ["-m", "regional_hazard", "--help"])
    )
    with tempfile.TemporaryDirectory() as out:
        command = [
            "-m",
            "regional_hazard",
            "run",
            str(EXAMPLE),
            "--out",
            out,
            "--overwrite",
            "--threads",
            "1",
        ]
        imports, whole = import_seconds(*command), seconds(*command)
    return [
        Row(
            "`--help`",
            "starting Python",
            usage / bare,
            None,
            f"{1000 * usage:.0f} ms against {1000 * bare:.0f} ms",
        ),
        Row(
            "the paper's example, whole process",
            "its imports",
            whole / imports,
            None,
            f"{whole:.1f} s and {imports:.1f} s",
        ),
    ]


if __name__ == "__main__":
    print_rows(rows())
