"""A table of cases, completed by values that hold for every row."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from regional_hazard.displacement.inputs import Arrays, Columns
from regional_hazard.errors import InputError


class WithConstants:
    """Read like a table. Without one, the constants make a single row."""

    def __init__(self, table: Columns | None, constants: Mapping[str, Any]) -> None:
        self._table = table
        self._constants = Arrays({name: np.full(len(self), value) for name, value in constants.items()})
        self.path = "the command" if table is None else table.path
        self.columns = [*(() if table is None else table.columns), *constants]

    def __len__(self) -> int:
        return 1 if self._table is None else len(self._table)

    def place(self, row: int) -> str:
        return "the slope" if self._table is None else self._table.place(row)

    def has(self, *aliases: str) -> bool:
        return self._constants.has(*aliases) or (self._table is not None and self._table.has(*aliases))

    def name(self, *aliases: str) -> str:
        return self._holder(aliases).name(*aliases)

    def warn(self, message: str) -> None:
        self._constants.warn(message)

    def text(self, *aliases: str) -> list[str]:
        return self._holder(aliases).text(*aliases)

    def copied(self, name: str) -> list[str]:
        return self._holder((name,)).copied(name)

    def numbers(self, *aliases: str, allow_empty: bool = False) -> np.ndarray:
        return self._holder(aliases).numbers(*aliases, allow_empty=allow_empty)

    def _holder(self, aliases: tuple[str, ...]) -> Columns:
        if self._table is None:
            if not self._constants.has(*aliases):
                raise InputError(f"give {aliases[0]}, or a table of slopes")
            return self._constants
        if not self._constants.has(*aliases):
            return self._table
        if self._table.has(*aliases):
            raise InputError(f"{self.path} has its own {aliases[0]}; leave out that option")
        return self._constants
