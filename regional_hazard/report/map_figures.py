"""The figures of the maps, as hazard/outputs.py declares them."""

from collections.abc import Iterator
from typing import NamedTuple

from regional_hazard.hazard.output_forms import MapFigure, Output
from regional_hazard.report.atlas import Atlas
from regional_hazard.report.drawing import Drawing
from regional_hazard.report.gallery import Choice, Gallery, Option
from regional_hazard.report.result import Result

_SWITCHES = {"displacement": "Quantity", "shaking": "Measure", "ground": "Layer"}
"""By section: the label of the switch between a gallery's outputs."""


class _Entry(NamedTuple):
    """An output in a gallery, perhaps at one of its levels."""

    option: Option
    output: Output
    figure: MapFigure
    level: int | None = None


def map_galleries(result: Result, atlas: Atlas, section: str) -> Iterator[Gallery]:
    galleries: dict[str, list[tuple[Output, MapFigure]]] = {}
    for form, figure in result.mapped:
        if figure.section == section and form.name == form.output.name:
            galleries.setdefault(figure.gallery, []).append((form.output, figure))
    for name, members in galleries.items():
        yield _gallery(result, atlas, name, members)


def _level_dim(output: Output) -> str | None:
    return next((dim for dim in output.dims if dim != "model"), None)


def _gallery(result: Result, atlas: Atlas, name: str, members: list[tuple[Output, MapFigure]]) -> Gallery:
    """Levels that all members share get a switch of their own. Any others are listed beside the other members."""
    first, first_figure = members[0]
    shared = _level_dim(first) if len({output.dims for output, _ in members}) == 1 else None
    entries = []
    for output, figure in members:
        if (dim := _level_dim(output)) and not shared:
            for level, (label, word) in enumerate(result.levels(dim).options):
                entries.append(_Entry(Option(figure.title.format(level=label), word), output, figure, level))
        else:
            entries.append(
                _Entry(Option(figure.label or figure.title, figure.word or output.name), output, figure)
            )

    choices = {"model": result.model_choice} if "model" in first.dims else {}
    if len(entries) > 1 or first_figure.label or not shared:
        choices["entry"] = Choice(_SWITCHES[first_figure.section], [entry.option for entry in entries])
    if shared:
        choices["level"] = result.levels(shared)
    if all(output.has_fractiles for output, _ in members):
        fractiles = result.levels("fractile").options if "fractile" in result else []
        choices["statistic"] = Choice("Logic tree", [Option("mean", ""), *fractiles])

    def draw(*numbers: int) -> Drawing:
        picks = dict(zip(choices, numbers, strict=True))
        _, output, figure, level = entries[picks.get("entry", 0)]
        model, level, statistic = picks.get("model"), picks.get("level", level), picks.get("statistic", 0)
        title = figure.title
        if (dim := _level_dim(output)) and level is not None:
            title = title.format(level=result.levels(dim).options[level].label)
        if model is not None:
            title += f": {result.models[model]}"
        if "statistic" in choices and "fractile" in result:
            title += f", {choices['statistic'].options[statistic].label}"
        index = tuple(at for at in (model, statistic - 1 if statistic else None, level) if at is not None)
        return atlas.draw((output.fractile_name if statistic else output.name, index), title, figure.note)

    return Gallery(name, draw, list(choices.values()))
