"""The sources of a job."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from regional_hazard.earthquakes.building import build_source
from regional_hazard.earthquakes.source import Source
from regional_hazard.errors import InputError
from regional_hazard.job.sources import GemFaultsSection, NrmlSection, SourceSection
from regional_hazard.slopes.frame import Frame

__all__ = ["Source", "build_sources", "entry_names"]


def entry_names(sections: Sequence[SourceSection]) -> list[str]:
    """What each [[sources]] entry is called: its `name`, or else its type and place, such as "fault 1"."""
    names = [section.name or f"{section.type} {number}" for number, section in enumerate(sections, 1)]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} [[sources]] entries are named '{name}'")
    return names


def build_sources(sections: Sequence[SourceSection], frame: Frame) -> list[Source]:
    sources: list[Source] = []
    for section, group in zip(sections, entry_names(sections), strict=True):
        try:
            sources += _build_entry(section, frame, group)
        except InputError as error:
            raise InputError(f"[[sources]] '{group}': {error}") from None
    return _uniquely_named(sources)


def _build_entry(section: SourceSection, frame: Frame, group: str) -> list[Source]:
    if isinstance(section, GemFaultsSection):
        from regional_hazard.earthquakes.from_gem import gem_sources

        return gem_sources(section, frame, group)
    if isinstance(section, NrmlSection):
        from regional_hazard.earthquakes.from_nrml import nrml_sources

        return nrml_sources(section, frame, group)
    return [build_source(section, frame, group, group)]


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
