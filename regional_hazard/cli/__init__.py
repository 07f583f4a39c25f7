"""The regional-hazard command. Each module named here has `register(commands)` and imports its work lazily."""

import argparse
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from regional_hazard import __version__
from regional_hazard.errors import InputError, log

_COMMAND_MODULES: tuple[str, ...] = (
    "init",
    "check",
    "run",
    "plot",
    "compare",
    "validate",
    "schema",
    "predict",
    "models",
    "measures",
    "newmark",
    "map_records",
    "fit",
    "screen",
    "select",
    "doctor",
)
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="regional-hazard", description="Earthquake-induced landslide hazard from Newmark displacement."
    )
    parser.add_argument("--version", action="version", version=f"regional-hazard {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMAND_MODULES:
        import_module(f"{__name__}.{name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None, *, owns_process: bool = False) -> int:
    # Tables are UTF-8 when redirected too, where Windows would use a code page that lacks most names.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    # xarray and Zarr import whatever array libraries are installed, only to learn that they are not in use.
    if owns_process and hasattr(arguments, "unused_libraries"):
        for name in arguments.unused_libraries(arguments):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        status = arguments.execute(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader, such as head, has seen enough; keep the interpreter's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except MemoryError as error:
        print(
            f"error: out of memory ({str(error) or 'none is left'}). Give a --memory that this machine can spare, "
            "or fewer --threads; `check` says what a job needs, and the same command carries on from any saved work",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)


def command() -> int:
    """As `main`, in a process of its own, where the libraries' million objects need never be searched for cycles."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return main(owns_process=True)
    finally:
        gc.freeze()
