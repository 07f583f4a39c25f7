"""report.html: one file, with no script, that asks for nothing else."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from regional_hazard.earthquakes.reach import NOTHING_IN_REACH
from regional_hazard.formats.result import recorded
from regional_hazard.report import record, tables
from regional_hazard.report.figures import Figures
from regional_hazard.report.gallery import Gallery
from regional_hazard.report.layers import Detail
from regional_hazard.report.paths import RelativePaths
from regional_hazard.report.svg import SvgWriter

if TYPE_CHECKING:
    import xarray

REPORT = "report.html"
_DETAIL = Detail(longest_side=800, all_pixels=12_000_000)
_MOST_PRINTED = 8
"""Of a larger gallery, only the chosen figure is printed."""


@dataclass(frozen=True)
class Switch:
    axis: int
    label: str
    options: list[str]
    first: int


@dataclass(frozen=True)
class Shown:
    name: str
    switches: list[Switch]
    views: list[tuple[tuple[int, ...], str]]
    """Each figure's option on every switch, and its SVG."""
    omissions: list[str]


def write_report(dataset: "xarray.Dataset", path: Path, threads: int = 1) -> None:
    import jinja2

    figures, writer = Figures(dataset, _DETAIL, threads), SvgWriter()
    result, paths = figures.result, RelativePaths(dataset)
    warnings = paths.within(recorded(dataset, "warnings"))
    galleries = {
        name: [_show(gallery, writer) for gallery in found] for name, found in figures.sections.items()
    }
    switches = [switch for shown in itertools.chain(*galleries.values()) for switch in shown.switches]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(REPORT).render(
        attrs=dataset.attrs,
        is_earthquake=result.is_earthquake,
        facts=record.facts(result, figures.geography),
        warnings=warnings,
        alarms=[warning for warning in warnings if warning.startswith(NOTHING_IN_REACH)],
        assumptions=recorded(dataset, "assumptions") if "assumptions" in dataset.attrs else [],
        galleries=galleries,
        definitions=writer.definitions(),
        options=sorted({(switch.axis, n) for switch in switches for n in range(len(switch.options))}),
        most_printed=_MOST_PRINTED,
        tables={
            "overview": list(tables.headlines(result, figures.atlas)),
            "zones": list(tables.zone_tables(result)),
            "sites": list(tables.site_tables(result)),
            "limits": list(record.limits(result)),
            "inputs": list(record.provenance(result, paths)),
        },
        job=record.as_toml(paths.within(result.job)),
        citations=paths.within(recorded(dataset, "citations")),
    )
    # A path may hold bytes that are not UTF-8.
    path.write_text(page, encoding="utf-8", errors="replace")


def _show(gallery: Gallery, writer: SvgWriter) -> Shown:
    kept = gallery.kept_in_report()
    switches, omissions = [], []
    for axis, (choice, numbers) in enumerate(zip(gallery.choices, kept, strict=True)):
        if len(numbers) > 1:
            labels = [choice.options[n].label for n in numbers]
            switches.append(Switch(axis, choice.label, labels, numbers.index(choice.first)))
        if len(numbers) < len(choice.options):
            omissions.append(
                f"{choice.label}: {len(numbers)} of {len(choice.options)} are drawn, {choice.kept_words}."
            )
    places = itertools.product(*(range(len(numbers)) for numbers in kept))
    views = [writer.element(gallery.draw(*view)) for view in itertools.product(*kept)]
    return Shown(gallery.name, switches, list(zip(places, views, strict=True)), omissions)
