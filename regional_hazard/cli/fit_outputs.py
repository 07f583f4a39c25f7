"""The files that the commands which fit and select write, beside the table that they print."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from regional_hazard.errors import InputError, log


def add_output_options(parser: argparse.ArgumentParser, *, model: bool = True) -> Any:
    """Returns the way to add further ones."""
    add = parser.add_argument_group("output").add_argument
    if model:
        add("--out", metavar="MODEL.json", type=Path, help="write the model, for `predict` and regional jobs")
        add("--name", help="what results call the model (default: the file's stem)")
    add("--plot", metavar="FILE.png", type=Path, help="draw the fit, as PNG, SVG or PDF")
    add("--overwrite", action="store_true", help="replace files that exist")
    return add


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that were set, so that the others take the library's defaults."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def output_paths(arguments: argparse.Namespace, *tables: str) -> list[Path | None]:
    return [getattr(arguments, name, None) for name in ("out", "plot", *tables)]


def check_outputs(arguments: argparse.Namespace, inputs: Iterable[Path | str | None], *tables: str) -> None:
    """Refuses, before any work is done, results that could not be written. `tables` are further options."""
    from regional_hazard.formats.replacing import spare_inputs
    from regional_hazard.plots.figure import check_figure_path

    spare_inputs(output_paths(arguments, *tables), inputs)
    taken = set()
    for path in filter(None, output_paths(arguments, *tables)):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice; give each output a file of its own")
        if path.exists() and not arguments.overwrite:
            raise InputError(f"{path} exists; use --overwrite to replace it")
        if not path.parent.is_dir():
            raise InputError(f"no such folder: {path.parent}")
        taken.add(path.resolve())
    if arguments.plot:
        check_figure_path(arguments.plot)


def write_outputs(arguments: argparse.Namespace, fit: Any, tables: dict[Path, Any]) -> None:
    from regional_hazard.displacement.fitted import load_model
    from regional_hazard.formats.table import write_csv

    if getattr(arguments, "out", None):
        fit.save(arguments.out, arguments.name)
        measures = " and ".join(map(str, load_model(arguments.out).needs))
        log.info(f"wrote {arguments.out}" + (f", a model in {measures}" if measures else ""))
    if arguments.plot:
        fit.plot(arguments.plot)
    for target, table in (*tables.items(), (sys.stdout, fit.table)):
        write_csv(target, {name: [_rounded(value) for value in table[name]] for name in table})


def _rounded(value: Any) -> Any:
    return float(f"{value:.8g}") if isinstance(value, float) else value
