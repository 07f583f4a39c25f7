"""What the readers of source files share: choosing sources, and reporting all that is wrong at once."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import TypeAdapter, ValidationError

from regional_hazard.earthquakes.building import build_source
from regional_hazard.earthquakes.placing import place
from regional_hazard.earthquakes.plausibility import LONGEST_SEGMENT, Doubt, source_doubts
from regional_hazard.earthquakes.reach import Reach
from regional_hazard.earthquakes.source import Source
from regional_hazard.errors import InputError, log, some_names, suggest
from regional_hazard.job.sources import MAX_DEPTH_KM, AreaSection, FaultSection, PointSection, SourceSelection
from regional_hazard.slopes.frame import Frame

Checked = TypeVar("Checked")

_NAMES_SHOWN = 12
_NAMES_TO_EXCLUDE = 500
_GENTLE_DIP_DEG, _DEEP_KM = 15.0, 40.0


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

    def chosen(self, section: SourceSelection) -> list[int]:
        rows = set(range(self._count))
        if section.select is not None:
            rows = {row for label in section.select for row in self.find("select", label)}
        rows -= {row for label in section.exclude for row in self.find("exclude", label)}
        if not rows:
            raise InputError(f"select and exclude leave none of the sources in {self._path}")
        return sorted(rows)


class Findings:
    """Remarks on the sources of one file. Those on a source that cannot reach the grid are only counted."""

    def __init__(self, path: Path, frame: Frame, reach: Reach) -> None:
        self._path, self._frame, self._reach = path, frame, reach
        self._distant: set[str] = set()
        self._near = 0
        self._problems: dict[str, list[str]] = {}
        self._notes: dict[str, list[str]] = {}
        self._doubts: dict[tuple[str, str | None], list[tuple[str, Doubt]]] = {}
        self._defaults: Counter[str] = Counter()
        self._set_aside: dict[str, None] = {}

    def locate(self, name: str, points: ArrayLike, crs: str | None, margin_km: float) -> None:
        """Comes before any remark on a source. Its ruptures lie within the margin of the points, if it has any."""
        with suppress(InputError):
            if np.size(points) and self._reach.excludes(place(self._frame, points, crs), margin_km):
                self._distant.add(name)
                return
        self._near += 1

    def is_near(self, name: str) -> bool:
        return name not in self._distant

    def problem(self, name: str, cause: str) -> None:
        if self.is_near(name):
            self._problems.setdefault(cause, []).append(name)
        else:
            self._set_aside[name] = None

    def note(self, name: str, remark: str) -> None:
        if self.is_near(name):
            self._notes.setdefault(remark, []).append(name)

    def took_default(self, name: str, key: str) -> None:
        self._defaults[key] += self.is_near(name)

    def build(
        self, name: str, section: FaultSection | AreaSection | PointSection, own_name: str, group: str
    ) -> Source:
        source = build_source(section, self._frame, own_name, group)
        for doubt in source_doubts(section, source.recurrence, self._frame) if self.is_near(name) else ():
            self._doubts.setdefault(doubt.kind, []).append((own_name, doubt))
        return source

    def attempt(self, name: str, step: Callable[..., Checked], *arguments: Any) -> Checked | None:
        try:
            return step(*arguments)
        except InputError as error:
            self.problem(name, str(error))
            return None

    def report(self, remedy: str, sources: Sequence[object], unread: str = "") -> None:
        """`unread` is a sentence on what the file states in vain."""
        if self._problems:
            # A default mends them all at once. For any other cause, each name may be needed for `exclude`.
            lines = [
                f"  {cause}: {some_names(names, _NAMES_SHOWN if '(defaults.' in cause else _NAMES_TO_EXCLUDE)}"
                for cause, names in self._problems.items()
            ]
            heading = f"{self._path} has sources that cannot be used as they are"
            raise InputError("\n".join(filter(None, [heading, *lines, unread, remedy])))
        for remark, names in self._notes.items():
            self._warn(f"{remark}: {some_names(names, _NAMES_SHOWN)}")
        for (what, _), doubts in self._doubts.items():
            # Among thousands of real sources some are odd, while a slip of unit spoils them all.
            if what == LONGEST_SEGMENT or 2 * len(doubts) > self._near:
                more = f" and {len(doubts) - 1:,} more" if len(doubts) > 1 else ""
                self._warn(f"in '{doubts[0][0]}'{more}, {doubts[0][1]}")
        counts = ", ".join(f"{key} for {count:,}" for key, count in (+self._defaults).items())
        if counts or unread:
            taken = (
                counts
                and f"of {self._near:,} source{'s' * (self._near != 1)} near the grid, `defaults` gives {counts}."
            )
            self._warn(" ".join(filter(None, [taken, unread])))
        if self._set_aside:
            self._warn(
                f"{len(self._set_aside):,} of its sources cannot be used, and are left out since they lie beyond "
                f"{self._reach.words}: {some_names(self._set_aside)}"
            )
        if not sources:
            raise InputError(f"{self._path}: none of the sources gives any earthquakes")

    def _warn(self, message: str) -> None:
        log.warning("%s: %s", self._path.name, message)


def dip_extent_km(dip_deg: float | None, lower_depth_km: float | None) -> float:
    """How far from its trace a fault can lie. For what is not known, a gentle and a deep fault stands in."""
    dip_deg = dip_deg if dip_deg and 1 <= dip_deg <= 90 else _GENTLE_DIP_DEG
    depth_km = lower_depth_km if lower_depth_km and 0 < lower_depth_km <= MAX_DEPTH_KM else _DEEP_KM
    return depth_km / math.tan(math.radians(dip_deg))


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
