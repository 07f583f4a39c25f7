"""The options that the commands on accelerograms share."""

from __future__ import annotations

import argparse
import os
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regional_hazard.errors import InputError
from regional_hazard.plots.figure import check_figure_path

if TYPE_CHECKING:
    import numpy as np

    from regional_hazard.formats.accelerograms.record import Record

MAX_RANGE_VALUES = 100_000
VALUES_HELP = (
    "Where an option takes several values, LOW:HIGH:COUNT gives that many, evenly spaced in logarithm."
)


class Values(argparse.Action):
    """Numbers apart or joined by commas, and ranges; the option may be repeated."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, words: Any, option: str | None = None
    ) -> None:
        values = list(getattr(namespace, self.dest) or [])
        for word in words:
            parts = word.strip(",").split(",")
            if (
                len(parts) == 2
                and all(part.isdigit() for part in parts)
                and (parts[0] == "0" or parts[1][0] == "0")
            ):
                parser.error(
                    f"{option}: write '{word}' with a decimal point, or as two values with a space between"
                )
            try:
                values += [value for part in parts for value in _expanded(part)]
            except (ValueError, OverflowError):
                parser.error(
                    f"{option}: '{word}' is not a number, or a range LOW:HIGH:COUNT of positive numbers"
                )
        setattr(namespace, self.dest, list(dict.fromkeys(values)))


def _expanded(text: str) -> list[float]:
    numbers = [float(part) for part in text.split(":")]
    if not all(abs(number) < float("inf") for number in numbers):
        raise ValueError(text)
    if len(numbers) == 1:
        return numbers
    low, high, count = numbers
    if not (0 < low < high and 2 <= count <= MAX_RANGE_VALUES and count == int(count)):
        raise ValueError(text)
    return [float(f"{low * (high / low) ** (k / (count - 1)):.6g}") for k in range(int(count))]


def figure_path(text: str) -> Path:
    try:
        return check_figure_path(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _target(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip().lower(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form pga_g=0.4") from None


def add_record_options(parser: argparse.ArgumentParser, *, scaling: bool = True) -> None:
    group = parser.add_argument_group("records")
    group.add_argument("--units", metavar="U", help="for files that state none: g, cm/s2, m/s2, in/s2, ...")
    group.add_argument("--dt", metavar="S", type=float, help="the time step of files that state none")
    group.add_argument("--baseline", metavar="ORDER", type=int, help="subtract a polynomial; 0 is the mean")
    group.add_argument(
        "--highpass", metavar="HZ", type=float, help="corner of a zero-phase Butterworth filter"
    )
    group.add_argument("--lowpass", metavar="HZ", type=float, help="likewise; both together make a band-pass")
    group.add_argument("--filter-order", metavar="N", type=int, default=4, help="of each pass; default: 4")
    if scaling:
        group.add_argument("--scale-to", metavar="MEASURE=VALUE", type=_target, help="such as pgv_cmps=30")
    group = parser.add_argument_group("computing")
    group.add_argument("--backend", choices=["auto", "cpu", "cuda"], default="auto", help="default: auto")
    group.add_argument("--threads", metavar="N", type=int, help="default: all cores")


def corrected(records: list[Record], arguments: argparse.Namespace) -> list[Record]:
    """With the baseline correction and the filter that were asked for, but not yet scaled."""
    from regional_hazard.records.processing import process_records, warn_of_offsets

    records = process_records(
        records,
        baseline_order=arguments.baseline,
        highpass_hz=arguments.highpass,
        lowpass_hz=arguments.lowpass,
        filter_order=arguments.filter_order,
    )
    warn_of_offsets(records)
    return records


def read_files(names: list[str], arguments: argparse.Namespace, outputs: list[Path | None]) -> list[Record]:
    """Every channel of these files, once it is sure that none of the command's `outputs` would replace one."""
    from regional_hazard.formats.replacing import spare_inputs
    from regional_hazard.records.reading import read_records

    records = read_records(names, units=arguments.units, dt_s=arguments.dt)
    files = {Path(record.file) for record in records}
    # miniSEED is read with the StationXML beside it.
    stations = (file for folder in {file.parent for file in files} for file in folder.glob("*.[xX][mM][lL]"))
    spare_inputs(outputs, chain(files, (Path(name) for name in names if os.path.isfile(name)), stations))  # noqa: PTH113
    return records


def read_suite(arguments: argparse.Namespace, outputs: list[Path | None]) -> list[Record]:
    """The horizontal components of `arguments.files`, corrected."""
    from regional_hazard.records.components import choose

    return corrected(choose(read_files(arguments.files, arguments, outputs), None), arguments)


def factors_to_target(records: list[Record], flag: str, measure: str, target: float) -> np.ndarray:
    """The factors that scale records to a target, which is questioned if it suggests a slip of unit."""
    from regional_hazard.displacement.inputs import measure_of
    from regional_hazard.quantities.motion import DESIGN_MEASURES
    from regional_hazard.records.processing import scale_factors

    factors = scale_factors(records, measure, target)
    if need := measure_of(measure):
        DESIGN_MEASURES[need.kind].question(flag, target)
    return factors
