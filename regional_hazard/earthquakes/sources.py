"""The sources of a job."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from regional_hazard.earthquakes.building import build_source
from regional_hazard.earthquakes.plausibility import Doubt, source_doubts
from regional_hazard.earthquakes.point_pools import least_distances_km
from regional_hazard.earthquakes.reach import NO_SOURCE_IN_REACH, UNLIMITED, Reach
from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.earthquakes.source import Circle, Source
from regional_hazard.errors import InputError, log, some_names
from regional_hazard.job.sources import GemFaultsSection, NrmlSection, SourceSection, SourceSelection
from regional_hazard.slopes.frame import Frame

__all__ = ["Source", "build_sources", "entry_names", "warn_if_rare"]

_PLACES = ("trace", "polygon", "location")
_ENTRIES_NAMED = 3


def entry_names(sections: Sequence[SourceSection]) -> list[str]:
    """What each [[sources]] entry is called: its `name`, or else its type and place, such as "fault 1"."""
    names = [section.name or f"{section.type} {number}" for number, section in enumerate(sections, 1)]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} [[sources]] entries are named '{name}'")
    return names


def build_sources(sections: Sequence[SourceSection], frame: Frame, reach: Reach = UNLIMITED) -> list[Source]:
    """Also warns of those that are beyond reach, and of slips in the others."""
    sources: list[Source] = []
    entries: list[tuple[SourceSection, str, list[Source]]] = []
    distant: list[_Distant] = []
    doubts: dict[tuple[str, str | None], list[tuple[str, Doubt]]] = {}
    for section, group in zip(sections, entry_names(sections), strict=True):
        try:
            built = [source.facing(reach.extent_km) for source in _build_entry(section, frame, reach, group)]
            for source in built:
                source.check_size(reach)
        except InputError as error:
            raise InputError(f"[[sources]] '{group}': {error}") from None
        sources += built
        entries.append((section, group, built))
    # Most sources of most jobs are within reach of the grid's centre, which is quick to see.
    from_centre_km = iter(least_distances_km(sources, *Circle.about(reach.extent_km).centre, RRUP))
    for section, group, built in entries:
        beyond_km = [
            None
            if next(from_centre_km) <= reach.limit_km
            else reach.beyond_km(source.outline_km, source.rrup_km)
            for source in built
        ]
        if far := [(km, source) for km, source in zip(beyond_km, built, strict=True) if km is not None]:
            distant.append(_Distant(section, *min(far, key=lambda pair: pair[0]), len(far), len(built)))
        elif not isinstance(section, SourceSelection):
            for doubt in source_doubts(section, built[0].recurrence, frame):
                doubts.setdefault(doubt.kind, []).append((group, doubt))
    _warn_of_distant(distant, len(sources), frame, reach)
    for (group, doubt), *others in doubts.values():
        alike = f" The same goes for {some_names(name for name, _ in others)}." if others else ""
        log.warning(f"[[sources]] '{group}': {doubt}{alike}")
    return _uniquely_named(sources)


def _build_entry(section: SourceSection, frame: Frame, reach: Reach, group: str) -> list[Source]:
    if isinstance(section, GemFaultsSection):
        from regional_hazard.earthquakes.from_gem import gem_sources

        return gem_sources(section, frame, reach, group)
    if isinstance(section, NrmlSection):
        from regional_hazard.earthquakes.from_nrml import nrml_sources

        return nrml_sources(section, frame, reach, group)
    return [build_source(section, frame, group, group)]


class _Distant(NamedTuple):
    """The sources of one entry that are beyond reach."""

    section: SourceSection
    nearest_km: float
    nearest: Source
    number: int
    of: int

    def hint(self, frame: Frame, reach: Reach) -> str:
        if self.number < self.of:
            return ""
        if isinstance(self.section, SourceSelection):
            return reach.hint(frame, np.transpose(frame.to_lonlat(*self.nearest.outline_km().T)), None)
        points = next(getattr(self.section, key) for key in _PLACES if hasattr(self.section, key))
        return reach.hint(frame, points, self.section.crs)


def _warn_of_distant(distant: list[_Distant], total: int, frame: Frame, reach: Reach) -> None:
    distant = sorted(distant, key=lambda entry: entry.nearest_km)
    if distant and sum(entry.number for entry in distant) == total:
        first = distant[0]
        log.warning(
            f"{NO_SOURCE_IN_REACH} of the grid, so every hazard is 0: the nearest, '{first.nearest.name}', is "
            f"{first.nearest_km:,.0f} km away, and {reach.words}{first.hint(frame, reach)}"
        )
        return
    for entry in distant[:_ENTRIES_NAMED]:
        which = (
            f"{entry.number:,} of its {entry.of:,} sources add nothing: the nearest of them, '{entry.nearest.name}',"
            if entry.of > 1
            else "adds nothing: it"
        )
        log.warning(
            f"[[sources]] '{entry.nearest.group}': {which} is {entry.nearest_km:,.0f} km from the grid, and "
            f"{reach.words}{entry.hint(frame, reach)}"
        )
    if rest := [entry.nearest.group for entry in distant[_ENTRIES_NAMED:]]:
        log.warning(f"[[sources]]: {len(rest):,} more entries lie beyond {reach.words}: {some_names(rest)}")


def warn_if_rare(annual_rate: float, longest_return_period_yr: float) -> None:
    """`annual_rate` is that of all the earthquakes together."""
    if annual_rate * longest_return_period_yr < 1:
        log.warning(
            f"[[sources]]: all earthquakes together come once in {1 / annual_rate:.3g} years, which is rarer than the "
            f"longest of outputs.return_periods_yr, {longest_return_period_yr:g}, so every return-period map is 0; "
            "check each recurrence (a is a logarithm, and slip rates are in mm a year)"
        )


def _uniquely_named(sources: list[Source]) -> list[Source]:
    """Two entries may read the same file, so a name that recurs is prefixed with its entry's."""
    counts, taken, named = Counter(source.name for source in sources), set(), []
    for source in sources:
        shared = counts[source.name] > 1 and source.name != source.group
        name = stem = f"{source.group}: {source.name}" if shared else source.name
        copy = 1
        while name in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken.add(name)
        named.append(source if name == source.name else replace(source, name=name))
    return named
