"""Which maps there are, and what they are called."""

from collections.abc import Iterator

from regional_hazard.report.atlas import Atlas, shaking_maps
from regional_hazard.report.drawing import Drawing
from regional_hazard.report.gallery import Choice, Gallery, Option
from regional_hazard.report.layers import Key
from regional_hazard.report.result import Result

_GROUND = {
    "critical_acceleration": ("Critical acceleration", "The shaking at which a slope starts to slide."),
    "slope": ("Slope", ""),
    "status": ("Status", "Why a cell has no result. A usable cell may still be out of one model's range."),
}


def displacement_maps(result: Result, atlas: Atlas) -> Iterator[Gallery]:
    if not result.models:
        return
    if result.is_earthquake:
        yield from _earthquake_maps(result, atlas)
        return
    periods, statistics = result.levels("return_period"), _statistics(result)

    def draw(model: int, period: int, statistic: int) -> Drawing:
        key, words = _statistic(statistics, statistic, "return_period_displacement", (model,), period)
        title = f"Displacement with a return period of {periods.options[period].label}"
        return atlas.draw(key, f"{title}: {result.models[model]}{words}")

    yield Gallery("displacement_map", draw, [result.model_choice, periods, statistics])


def _earthquake_maps(result: Result, atlas: Atlas) -> Iterator[Gallery]:
    quantities: list[tuple[Option, Key]] = [
        (Option("Median displacement", "median"), ("median_displacement", ()))
    ]
    for n, (label, word) in enumerate(result.levels("percentile").options):
        quantities.append((Option(f"Displacement, {label}", word), ("percentile_displacement", (n,))))
    quantities.append((Option("Probability of failure", "failure_probability"), ("failure_probability", ())))

    def draw(model: int, quantity: int) -> Drawing:
        option, (name, index) = quantities[quantity]
        note = (
            "From the median displacement, after Jibson et al. (2000)."
            if name == "failure_probability"
            else ""
        )
        return atlas.draw((name, (model, *index)), f"{option.label}: {result.models[model]}", note)

    yield Gallery(
        "displacement_map", draw, [result.model_choice, Choice("Quantity", [q[0] for q in quantities])]
    )
    if "exceedance_probability" not in result:
        return
    levels, statistics = result.levels("displacement"), _statistics(result)

    def draw_chance(model: int, level: int, statistic: int) -> Drawing:
        key, words = _statistic(statistics, statistic, "exceedance_probability", (model,), level)
        return atlas.draw(
            key, f"Probability of moving over {levels.options[level].label}: {result.models[model]}{words}"
        )

    yield Gallery("probability_map", draw_chance, [result.model_choice, levels, statistics])


def ground_motion_maps(result: Result, atlas: Atlas) -> Iterator[Gallery]:
    if not (found := shaking_maps(result)):
        return
    names, measures = list(found), Choice.of_names("Measure", list(found.values()))
    if result.is_earthquake:
        yield Gallery(
            "shaking_map", lambda n: atlas.draw((names[n], ()), f"Median {found[names[n]]}"), [measures]
        )
        return
    periods, statistics = result.levels("return_period"), _statistics(result)

    def draw(measure: int, period: int, statistic: int) -> Drawing:
        key, words = _statistic(statistics, statistic, names[measure], (), period)
        return atlas.draw(
            key, f"{found[names[measure]]} with a return period of {periods.options[period].label}{words}"
        )

    yield Gallery("shaking_map", draw, [measures, periods, statistics])


def ground_maps(result: Result, atlas: Atlas) -> Iterator[Gallery]:
    names = [name for name in _GROUND if name in result]
    choice = Choice("Layer", [Option(_GROUND[name][0], name) for name in names])
    yield Gallery("ground_map", lambda n: atlas.draw((names[n], ()), *_GROUND[names[n]]), [choice])


def _statistics(result: Result) -> Choice:
    return Choice(
        "Logic tree",
        [Option("mean", ""), *(result.levels("fractile").options if "fractile" in result else [])],
    )


def _statistic(
    statistics: Choice, number: int, name: str, model: tuple[int, ...], level: int
) -> tuple[Key, str]:
    """The map, and the end of its title."""
    words = f", {statistics.options[number].label}" if len(statistics.options) > 1 else ""
    return ((f"fractile_{name}", (*model, number - 1, level)) if number else (name, (*model, level))), words
