"""The published coefficient tables that ship with the package."""

import csv
from functools import cache
from importlib.resources import files

from regional_hazard.shaking.measures import UNITS

Row = dict[str, str]

KINDS = {kind.casefold(): kind for kind in (*UNITS, "D575")}
"""The kinds of measure that the tables hold, by their names in lower case."""


@cache
def read_coefficients(name: str) -> tuple[Row, ...]:
    text = (files("regional_hazard.shaking") / "coefficients" / f"{name}.csv").read_text(encoding="utf-8")
    return tuple(csv.DictReader(text.splitlines()))


def kind_of(row: Row) -> str:
    return KINDS[row["imt"].casefold()]
