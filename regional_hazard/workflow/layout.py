"""The coordinates and variables of one job's result store."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.formats.zarr_store import Variable
from regional_hazard.hazard import outputs
from regional_hazard.hazard.curves.levels import CurveLevels
from regional_hazard.hazard.output_forms import CRS_UNIT, MAP, Form, Scope
from regional_hazard.hazard.study.bins import DisaggregationBins
from regional_hazard.hazard.study.names import shaking_name
from regional_hazard.hazard.study.study import Study

Coordinate = tuple[np.ndarray, dict[str, Any]]
"""Its values and its attributes."""


@dataclass(frozen=True)
class StoreLayout:
    coords: dict[str, Coordinate]
    forms: dict[str, Form]
    variables: dict[str, Variable]

    @classmethod
    def of(cls, study: Study) -> "StoreLayout":
        every = [form for output in outputs.outputs_of(study) for form in output.forms()]
        forms = {form.name: form for form in every if form.is_stored(study)}
        # The levels of a curve are stored even where its maps are left out.
        curves = [form for form in every if form.is_map and form.output.is_curve]
        used = {dim for form in forms.values() for dim in form.dims} | {
            d for f in curves for d in f.output.dims
        }
        return cls(
            {dim: coordinate for dim, coordinate in _coordinates(study).items() if dim in used},
            forms,
            {name: _variable(study, form) for name, form in forms.items()},
        )

    def shape(self, name: str) -> tuple[int, ...]:
        """Without the axes of the map."""
        return tuple(len(self.coords[dim][0]) for dim in self.forms[name].dims if dim not in MAP)

    @property
    def maps(self) -> list[str]:
        return [name for name, form in self.forms.items() if form.is_map]

    @property
    def by_site(self) -> list[str]:
        """The disaggregations of the named sites."""
        return [name for name, form in self.forms.items() if form.is_by_site]

    @property
    def site_tables(self) -> list[str]:
        """The maps' values at the named sites."""
        at_sites = [form for form in self.forms.values() if form.output.scope is Scope.CELLS_AND_SITES]
        return [form.name for form in at_sites if not form.is_map]


def _variable(study: Study, form: Form) -> Variable:
    output = form.output
    if output.codes:
        flags = {
            "flag_values": [code.value for code in output.codes],
            "flag_meanings": " ".join(code.name.lower() for code in output.codes),
        }
        return Variable(form.dims, np.uint8, {"long_name": form.meaning, **flags})
    unit = study.grid.crs.axis_info[0].unit_name if output.unit == CRS_UNIT else output.unit
    return Variable(
        form.dims, np.float32 if form.is_map else np.float64, {"long_name": form.meaning, "units": unit}
    )


def _coordinates(study: Study) -> dict[str, Coordinate]:
    """Every dimension that an output may have, but for y and x."""

    def numbers(values: Any, meaning: str, unit: str) -> Coordinate:
        return np.array(values, float), {"long_name": meaning, "units": unit}

    def names(values: Any, meaning: str) -> Coordinate:
        return np.array(values, str), {"long_name": meaning}

    wanted, bins = study.job.outputs, DisaggregationBins.of(study)
    return {
        "model": names(study.model_names, "displacement model"),
        "displacement": numbers(wanted.displacements_cm, "displacement", "cm"),
        "fractile": numbers(study.tree.fractiles, "fractile across the logic tree", "1"),
        "site": names([site.name for site in wanted.sites], "named site"),
        "return_period": numbers(wanted.return_periods_yr, "return period", "yr"),
        "percentile": numbers(wanted.percentiles, "percentile", "%"),
        **{
            shaking_name(measure): numbers(
                CurveLevels.of_shaking(measure, levels).wanted, str(measure), measure.unit
            )
            for measure, levels in study.mapped_shaking.items()
        },
        "source": names([source.name for source in study.sources], "earthquake source"),
        "magnitude": numbers(bins.magnitudes, "lower edge of the moment-magnitude bin", "1"),
        "distance": numbers(bins.distances_km, "lower edge of the rupture-distance bin", "km"),
        "area_level": names(area_level_names(study), "model, displacement and area ratio"),
        "area_ratio": numbers(wanted.area_ratios, "share of the valid area", "1"),
        "zone": names(study.ground.zone_names, "zone"),
    }


def area_level_names(study: Study) -> list[str]:
    return [
        f"{study.models[study.model_number(level.model)].name}, {level.displacement_cm:g} cm, {level.area_ratio:g}"
        for level in study.job.outputs.area_disaggregation
    ]
