"""regional-hazard fit. Each module named here has `register(methods)`, as the commands have."""

from importlib import import_module
from typing import Any

_METHOD_MODULES: tuple[str, ...] = (
    "fit_regressions",  # demand, vector, one-step
    "fit_simplified",
)


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "fit",
        help="fit displacement models to analyses",
        description="Turn sliding-block or finite-element displacements into models.",
    )
    methods = parser.add_subparsers(title="methods", metavar="METHOD", required=True)
    for name in _METHOD_MODULES:
        import_module(f"{__package__}.{name}").register(methods)
