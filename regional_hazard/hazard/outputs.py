"""Every result of a job, declared once.

From a declaration follow its variables in the store, its GeoTIFF or CSV files, its maps in the report, and its row in
docs/outputs.md. Whatever computes it refers to the declaration, so a misspelt or a missing result is an error.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from regional_hazard.hazard.output_forms import (
    CRS_UNIT,
    Form,
    MapFigure,
    Output,
    PerMeasure,
    Scale,
    Scope,
    When,
)
from regional_hazard.hazard.study.names import measures_in, shaking_name
from regional_hazard.shaking.measures import Measure
from regional_hazard.slopes.status import Status

if TYPE_CHECKING:
    from regional_hazard.hazard.study.study import Study

_ALWAYS = When("anything", lambda study: True)
_SOURCES = When("sources", lambda study: not study.event)
_SOURCES_AND_MODELS = When("sources", lambda study: not study.event and study.models)
_EARTHQUAKE = When("one earthquake", lambda study: study.event)
_SIMULATED = When("realizations", lambda study: study.is_simulated)
_SITES = When("sites", lambda study: study.job.outputs.sites)

_ORIGIN = ("source", "magnitude", "distance")
_DISPLACEMENT_SCALE = Scale("Displacement (cm)", (0.1, 1, 5, 15, 30, 100))
_SHAKING_EDGES = {
    "g": (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.2),
    "cm/s": (2, 5, 10, 15, 20, 30, 40, 60, 80, 120),
    "m/s": (0.03, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20),
    "s": (0.2, 0.4, 0.6, 1, 2, 5, 10, 20, 40, 80),
}

# fmt: off
# The ground

CRITICAL_ACCELERATION = Output(
    "critical_acceleration", (), "g", "critical acceleration; 0 or less is statically unstable", Scope.CELLS, _ALWAYS,
    figure=MapFigure(
        "ground", "ground_map", "Critical acceleration",
        Scale("Critical acceleration (g)", (0.05, 0.1, 0.15, 0.2, 0.3, 0.5), falling=True),
        note="The shaking at which a slope starts to slide.",
    ),
)
ELEVATION = Output(
    "elevation", (), "m", "height of the DEM", Scope.CELLS,
    When("a DEM", lambda study: study.job.grid.dem is not None),
    has_geotiff=False,
)
SLOPE = Output(
    "slope", (), "degrees", "slope angle", Scope.CELLS,
    When("a DEM or a slope layer", lambda study: study.ground.has_slope),
    figure=MapFigure("ground", "ground_map", "Slope", Scale("Slope (degrees)", (5, 10, 20, 30, 40, 50))),
)
STATUS = Output(
    "status", (), "", "why a cell has no result", Scope.CELLS, _ALWAYS,
    remark="0 usable, 1 statically unstable, 2 a layer has no data, 3 beyond a layer's cover, 4 an impossible value, "
    "5 beyond the recorded shaking, 6 water. The highest over the ground branches.",
    codes=Status,
    figure=MapFigure(
        "ground", "ground_map", "Status", None,
        note="Why a cell has no result. A usable cell may still be out of one model's range.",
    ),
)

# Each cell's hazard from sources

EXCEEDANCE_RATE = Output(
    "exceedance_rate", ("model", "displacement"), "1/yr", "annual rate of exceeding the displacement",
    Scope.CELLS_AND_SITES, _SOURCES_AND_MODELS,
    has_fractiles=True, is_curve=True, has_geotiff=False,
)
RETURN_PERIOD_DISPLACEMENT = Output(
    "return_period_displacement", ("model", "return_period"), "cm", "displacement with this return period",
    Scope.CELLS_AND_SITES, _SOURCES_AND_MODELS,
    remark="0 below 0.01 cm.",
    has_fractiles=True,
    figure=MapFigure(
        "displacement", "displacement_map", "Displacement with a return period of {level}", _DISPLACEMENT_SCALE
    ),
)
SHAKING_RATE = PerMeasure(
    lambda measure: Output(
        f"{shaking_name(measure)}_exceedance_rate", (shaking_name(measure),), "1/yr",
        f"annual rate of exceeding the {measure}", Scope.CELLS_AND_SITES, _SOURCES,
        remark="Likewise for each mapped measure.",
        has_fractiles=True, is_curve=True, has_geotiff=False,
    ),
    lambda study: study.mapped_shaking,
)
RETURN_PERIOD_SHAKING = PerMeasure(
    lambda measure: Output(
        f"return_period_{shaking_name(measure)}", ("return_period",), measure.unit,
        f"{measure} with this return period", Scope.CELLS_AND_SITES, _SOURCES,
        remark="Likewise for each mapped measure.",
        has_fractiles=True,
        figure=_shaking_figure(measure, f"{measure} with a return period of {{level}}"),
    ),
    lambda study: study.mapped_shaking,
)

# Each cell in one earthquake

MEDIAN_DISPLACEMENT = Output(
    "median_displacement", ("model",), "cm", "median displacement, zeros included", Scope.CELLS_AND_SITES, _EARTHQUAKE,
    figure=MapFigure("displacement", "displacement_map", "Median displacement", _DISPLACEMENT_SCALE, word="median"),
)
PERCENTILE_DISPLACEMENT = Output(
    "percentile_displacement", ("model", "percentile"), "cm", "percentile of displacement, zeros included",
    Scope.CELLS_AND_SITES, _EARTHQUAKE,
    figure=MapFigure("displacement", "displacement_map", "Displacement, {level}", _DISPLACEMENT_SCALE),
)
FAILURE_PROBABILITY = Output(
    "failure_probability", ("model",), "1", "probability of failure at the median displacement (Jibson 2000)",
    Scope.CELLS_AND_SITES, _EARTHQUAKE,
    figure=MapFigure(
        "displacement", "displacement_map", "Probability of failure",
        Scale("Probability of failure", (0.01, 0.02, 0.05, 0.1, 0.2, 0.3)),
        note="From the median displacement, after Jibson et al. (2000).",
    ),
)
EXCEEDANCE_PROBABILITY = Output(
    "exceedance_probability", ("model", "displacement"), "1", "probability of exceeding the displacement",
    Scope.CELLS_AND_SITES, _EARTHQUAKE,
    has_fractiles=True, is_curve=True,
    figure=MapFigure(
        "displacement", "probability_map", "Probability of moving over {level}",
        Scale("Probability", (0.01, 0.05, 0.1, 0.25, 0.5, 0.75)),
    ),
)
MEDIAN_SHAKING = PerMeasure(
    lambda measure: Output(
        f"median_{shaking_name(measure)}", (), measure.unit, f"median {measure}", Scope.CELLS, _EARTHQUAKE,
        remark="Likewise for each measure that the models use, as in `median_ia`.",
        figure=_shaking_figure(measure, f"Median {measure}"),
    ),
    lambda study: [motion.measure for motion in study.fixed_motions],
)

# Area ratios

AREA_EXCEEDANCE_RATE = Output(
    "area_exceedance_rate", ("model", "displacement", "area_ratio"), "1/yr",
    "annual rate of an area ratio strictly above this", Scope.REGION_AND_ZONES, _SOURCES & _SIMULATED,
    remark="0 means that no realization reached it.",
    has_fractiles=True, has_error=True,
)
AREA_EXCEEDANCE_PROBABILITY = replace(
    AREA_EXCEEDANCE_RATE, name="area_exceedance_probability", unit="1",
    meaning="probability of an area ratio strictly above this", when=_EARTHQUAKE & _SIMULATED,
)
MEAN_AREA_RATIO = Output(
    "mean_area_ratio", ("model", "displacement"), "1", "expected area ratio",
    Scope.REGION_AND_ZONES, _EARTHQUAKE & _SIMULATED,
    has_error=True,
)
ANNUAL_AREA_RATIO = replace(
    MEAN_AREA_RATIO, unit="1/yr",
    meaning="expected area ratio, summed over a year's earthquakes", when=_SOURCES & _SIMULATED,
)
PERCENTILE_AREA_RATIO = Output(
    "percentile_area_ratio", ("model", "displacement", "percentile"), "1", "percentile of the area ratio",
    Scope.REGION_AND_ZONES, _EARTHQUAKE & _SIMULATED,
)
VALID_AREA = Output(
    "valid_area", ("model",), "km2", "area of which the model's area ratios are shares",
    Scope.REGION_AND_ZONES, _SIMULATED,
    remark="With ground branches, the cells that are valid on any.",
)
UNSTABLE_SHARE = Output(
    "unstable_share", ("model",), "1", "statically unstable share of the valid and the unstable area together",
    Scope.REGION_AND_ZONES, _SIMULATED,
    remark="See [unstable ground](ground.md#unstable-ground).",
)
ZONE_COVERED_SHARE = Output(
    "zone_covered_share", ("zone",), "1", "share of the zone that the grid and its data cover",
    Scope.TABLE, _SIMULATED & When("zones", lambda study: study.ground.zone_names),
)
AREA_DISAGGREGATION = Output(
    "area_disaggregation", ("area_level", *_ORIGIN), "1/yr",
    "annual rate of exceeding the level from these earthquakes", Scope.TABLE,
    When("`outputs.area_disaggregation`", lambda study: study.job.outputs.area_disaggregation),
)

# Named sites

SITE_X = Output("site_x", ("site",), CRS_UNIT, "x of the site in the grid's CRS", Scope.TABLE, _SITES, has_csv=False)
SITE_Y = replace(SITE_X, name="site_y", meaning="y of the site in the grid's CRS")
SITE_DISAGGREGATION = Output(
    "site_disaggregation", ("site", "model", "displacement", *_ORIGIN), "1/yr",
    "annual rate of exceeding the displacement from these earthquakes", Scope.TABLE, _SOURCES_AND_MODELS & _SITES,
)
SITE_RETURN_PERIOD_DISAGGREGATION = Output(
    "site_return_period_disaggregation", ("site", "model", "return_period", *_ORIGIN), "1/yr",
    "annual rate of exceeding the return-period displacement from these earthquakes",
    Scope.TABLE, _SOURCES_AND_MODELS & _SITES,
    remark="NaN where that displacement is 0.",
)
# fmt: on

_DECLARATIONS = [value for value in globals().values() if isinstance(value, Output | PerMeasure)]


def _shaking_figure(measure: Measure, title: str) -> MapFigure:
    scale = Scale(f"{measure} ({measure.unit})", _SHAKING_EDGES[measure.unit], is_shaking=True)
    return MapFigure("shaking", "shaking_map", title, scale, label=str(measure), word=str(measure))


def declared(measures: Callable[[PerMeasure], Iterable[Measure]]) -> list[Output]:
    """All outputs, in their order above, with these measures."""
    return [
        output
        for entry in _DECLARATIONS
        for output in (map(entry.of, measures(entry)) if isinstance(entry, PerMeasure) else [entry])
    ]


def outputs_of(study: "Study") -> list[Output]:
    return [output for output in declared(lambda entry: entry.measures(study)) if output.when.holds(study)]


def forms_among(names: Iterable[object]) -> list[Form]:
    """Those of a store's variables, in the order of their declarations. Any other name is passed over."""
    present = list(map(str, names))
    measures = dict.fromkeys(measure for name in present for measure in measures_in(name))
    forms = {form.name: form for output in declared(lambda _: measures) for form in output.forms()}
    return [form for name, form in forms.items() if name in present]


def require_declared(study: "Study", scope: Scope, names: Iterable[str]) -> None:
    """That exactly the results of a scope were computed. One that is not would be stored as nodata, with no error."""
    wanted = {
        form.name
        for output in outputs_of(study)
        for form in output.statistics()
        if output.scope is scope and form.is_stored(study)
    }
    if (found := set(names)) != wanted:
        raise LookupError(f"not computed: {sorted(wanted - found)}; not declared: {sorted(found - wanted)}")
