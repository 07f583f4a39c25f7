"""What the readers of source files share: choosing sources, and reporting all that is wrong at once."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from regional_hazard.errors import InputError, log, suggest
from regional_hazard.job.sources import Selection

Checked = TypeVar("Checked")

_NAMES_SHOWN = 12
_CAUSES_SHOWN = 12


def _folded(label: str) -> str:
    return "=".join(" ".join(part.split()) for part in label.casefold().split("=", 1))


class Labels:
    """Finds the sources of a file by what a job may call them, in any letter case."""

    def __init__(self, path: Path, labels: Iterable[Iterable[str | None]]) -> None:
        self._path = path
        self._rows: dict[str, set[int]] = {}
        self._spellings: dict[str, str] = {}
        self._count = 0
        for row, own in enumerate(labels):
            self._count += 1
            for label in filter(None, own):
                self._rows.setdefault(_folded(label), set()).add(row)
                self._spellings.setdefault(_folded(label), label)

    def find(self, key: str, label: str) -> set[int]:
        if _folded(label) not in self._rows:
            hint = suggest(label, self._spellings.values())
            hint = f"; {hint}" if len(hint) < 200 else ""
            raise InputError(f"{key}: nothing in {self._path} is called '{label}'{hint}")
        return self._rows[_folded(label)]

    def chosen(self, section: Selection) -> list[int]:
        rows = set(range(self._count))
        if section.select is not None:
            rows = {row for label in section.select for row in self.find("select", label)}
        rows -= {row for label in section.exclude for row in self.find("exclude", label)}
        if not rows:
            raise InputError(f"select and exclude leave none of the sources in {self._path}")
        return sorted(rows)


class Findings:
    """Remarks on the sources of one file, each with the sources that it concerns."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._problems: dict[str, list[str]] = {}
        self._notes: dict[str, list[str]] = {}

    def problem(self, name: str, cause: str) -> None:
        self._problems.setdefault(cause, []).append(name)

    def note(self, name: str, remark: str) -> None:
        self._notes.setdefault(remark, []).append(name)

    def attempt(self, name: str, step: Callable[..., Checked], *arguments: Any) -> Checked | None:
        try:
            return step(*arguments)
        except InputError as error:
            self.problem(name, str(error))
            return None

    def report(self, remedy: str, sources: Sequence[object]) -> None:
        if self._problems:
            lines = [f"  {cause}: {_listed(names)}" for cause, names in self._problems.items()]
            if len(lines) > _CAUSES_SHOWN:
                lines[_CAUSES_SHOWN:] = [f"  and {len(lines) - _CAUSES_SHOWN} more causes"]
            raise InputError(
                "\n".join([f"{self._path} has sources that cannot be used as they are", *lines, remedy])
            )
        for remark, names in self._notes.items():
            log.warning("%s: %s: %s", self._path.name, remark, _listed(names))
        if not sources:
            raise InputError(f"{self._path}: none of the sources gives any earthquakes")


def _listed(names: list[str]) -> str:
    shown = ", ".join(f"'{name}'" for name in names[:_NAMES_SHOWN])
    return shown if len(names) <= _NAMES_SHOWN else f"{shown} and {len(names) - _NAMES_SHOWN:,} more"


def checked(schema: TypeAdapter[Checked], values: dict[str, Any]) -> Checked:
    """Values from a file, held to the same ranges as a job's."""
    try:
        return schema.validate_python(values)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        if isinstance(first["input"], dict):
            raise InputError(message) from None
        keys = [part for part in first["loc"] if isinstance(part, str) and part.isidentifier()]
        raise InputError(
            f"{keys[-1]} is {str(first['input'])[:40]} ({message[0].lower()}{message[1:]})"
        ) from None
