"""The coordinates and variables of a result store."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regional_hazard.formats.zarr_store import Variable
from regional_hazard.hazard.curves.levels import CurveLevels
from regional_hazard.hazard.curves.one_earthquake import mapped_motions
from regional_hazard.hazard.study.bins import DisaggregationBins
from regional_hazard.hazard.study.names import shaking_name
from regional_hazard.hazard.study.study import Study
from regional_hazard.slopes.status import Status

_MAP = ("y", "x")
_ORIGIN = ("source", "magnitude", "distance")


def is_by_site(dims: Iterable[Any]) -> bool:
    """Whether a variable is a disaggregation of the named sites, and so is stored a site at a time."""
    return {"site", "source"} <= set(dims)


@dataclass
class StoreLayout:
    coords: dict[str, tuple[Any, dict[str, Any]]] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study) -> "StoreLayout":
        layout = cls()
        layout._add_ground(study)
        if study.models:
            layout._coord("model", study.model_names, "displacement model")
            layout._coord("displacement", study.job.outputs.displacements_cm, "displacement", "cm")
        if study.tree.fractiles:
            layout._coord("fractile", study.tree.fractiles, "fractile across the logic tree", "1")
        if study.job.outputs.sites:
            layout._add_sites(study)
        (layout._add_earthquake if study.event else layout._add_long_term)(study)
        if simulates(study):
            layout._add_areas(study)
        return layout

    def shape(self, name: str) -> tuple[int, ...]:
        """Without the axes of the map."""
        return tuple(len(self.coords[dim][0]) for dim in self.variables[name].dims if dim not in _MAP)

    @property
    def maps(self) -> list[str]:
        return [name for name, variable in self.variables.items() if tuple(variable.dims[-2:]) == _MAP]

    @property
    def by_site(self) -> list[str]:
        """The disaggregations of the named sites, which are too large to hold for all sites at once."""
        return [name for name, variable in self.variables.items() if is_by_site(variable.dims)]

    @property
    def site_tables(self) -> list[str]:
        """The other results of the named sites."""
        return [
            name
            for name, variable in self.variables.items()
            if "site" in variable.dims and name not in (*self.by_site, "site_x", "site_y")
        ]

    def _coord(self, name: str, values: Any, meaning: str, unit: str | None = None) -> None:
        values = np.array(values, float if unit else str)
        self.coords[name] = values, {"long_name": meaning} | ({"units": unit} if unit else {})

    def _add(self, name: str, dims: tuple[str, ...], meaning: str, unit: str) -> None:
        dtype = np.float32 if dims[-2:] == _MAP else np.float64
        self.variables[name] = Variable(dims, dtype, {"long_name": meaning, "units": unit})

    def _add_ground(self, study: Study) -> None:
        self._add(
            "critical_acceleration", _MAP, "critical acceleration; 0 or less is statically unstable", "g"
        )
        if study.job.grid.dem is not None:
            self._add("elevation", _MAP, "height of the DEM", "m")
        if study.ground.has_slope:
            self._add("slope", _MAP, "slope angle", "degrees")
        flags = {
            "flag_values": [code.value for code in Status],
            "flag_meanings": " ".join(c.name.lower() for c in Status),
        }
        self.variables["status"] = Variable(
            _MAP, np.uint8, {"long_name": "why a cell has no result", **flags}
        )

    def _add_sites(self, study: Study) -> None:
        self._coord("site", [site.name for site in study.job.outputs.sites], "named site")
        for axis in "xy":
            self._add(
                f"site_{axis}",
                ("site",),
                f"{axis} of the site in the grid's CRS",
                study.grid.crs.axis_info[0].unit_name,
            )

    def _add_hazard(
        self,
        study: Study,
        name: str,
        dims: tuple[str, ...],
        meaning: str,
        unit: str,
        *,
        curve: bool,
        spread: bool,
    ) -> None:
        """A variable over the map and at the named sites, with its fractiles."""
        forms = {name: (dims, meaning)}
        if spread and study.tree.fractiles:
            split = int(dims[:1] == ("model",))
            forms[f"fractile_{name}"] = (
                (*dims[:split], "fractile", *dims[split:]),
                f"fractiles of the {meaning}",
            )
        for key, (axes, words) in forms.items():
            if study.job.outputs.cell_curves or not curve:
                self._add(key, (*axes, *_MAP), words, unit)
            if study.job.outputs.sites:
                self._add(f"site_{key}", ("site", *axes), words, unit)

    def _add_long_term(self, study: Study) -> None:
        outputs = study.job.outputs
        self._coord("return_period", outputs.return_periods_yr, "return period", "yr")
        quantities: list[tuple[str, str, tuple[str, ...], str]] = []
        if study.models:
            quantities.append(("", "displacement", ("model",), "cm"))
        for measure, wanted in study.mapped_shaking.items():
            name = shaking_name(measure)
            self._coord(name, CurveLevels.of_shaking(measure, wanted).wanted, str(measure), measure.unit)
            quantities.append((f"{name}_", name, (), measure.unit))
        for prefix, level, first, unit in quantities:
            word = self.coords[level][1]["long_name"]
            rate = f"{prefix}exceedance_rate", (*first, level), f"annual rate of exceeding the {word}", "1/yr"
            self._add_hazard(study, *rate, curve=True, spread=True)
            value = (
                f"return_period_{level}",
                (*first, "return_period"),
                f"{word} with this return period",
                unit,
            )
            self._add_hazard(study, *value, curve=False, spread=True)

        if study.models and (outputs.sites or outputs.area_disaggregation):
            bins = DisaggregationBins.of(study)
            self._coord("source", [source.name for source in study.sources], "earthquake source")
            self._coord("magnitude", bins.magnitudes, "lower edge of the moment-magnitude bin", "1")
            self._coord("distance", bins.distances_km, "lower edge of the rupture-distance bin", "km")
        if study.models and outputs.sites:
            meaning = "annual rate of exceeding the {} from these earthquakes"
            for name, level in (("", "displacement"), ("return_period_", "return_period")):
                words = meaning.format(name.replace("_", "-", 1).replace("_", " ") + "displacement")
                self._add(f"site_{name}disaggregation", ("site", "model", level, *_ORIGIN), words, "1/yr")
        if outputs.area_disaggregation:
            self._coord("area_level", area_level_names(study), "model, displacement and area ratio")
            meaning = "annual rate of exceeding the level from these earthquakes"
            self._add("area_disaggregation", ("area_level", *_ORIGIN), meaning, "1/yr")

    def _add_earthquake(self, study: Study) -> None:
        self._coord("percentile", study.job.outputs.percentiles, "percentile", "%")
        chance = (
            "exceedance_probability",
            ("model", "displacement"),
            "probability of exceeding the displacement",
            "1",
        )
        self._add_hazard(study, *chance, curve=True, spread=True)
        for variable in (
            ("median_displacement", ("model",), "median displacement, zeros included", "cm"),
            (
                "percentile_displacement",
                ("model", "percentile"),
                "percentile of displacement, zeros included",
                "cm",
            ),
            (
                "failure_probability",
                ("model",),
                "probability of failure at the median displacement (Jibson 2000)",
                "1",
            ),
        ):
            self._add_hazard(study, *variable, curve=False, spread=False)
        for motion in mapped_motions(study):
            self._add(f"median_{shaking_name(motion.measure)}", _MAP, f"median {motion}", motion.measure.unit)

    def _add_areas(self, study: Study) -> None:
        self._coord("area_ratio", study.job.outputs.area_ratios, "share of the valid area", "1")
        name, unit = area_variable(study), "1" if study.event else "1/yr"
        meaning = f"{'probability' if study.event else 'annual rate'} of an area ratio strictly above this"
        mean = "expected area ratio" + ("" if study.event else ", summed over a year's earthquakes")
        scopes: dict[str, tuple[str, ...]] = {"": ("model",)}
        if study.ground.zone_names:
            self._coord("zone", study.ground.zone_names, "zone")
            scopes["zone_"] = ("model", "zone")
            self._add(
                "zone_covered_share", ("zone",), "share of the zone that the grid and its data cover", "1"
            )
        for prefix, first in scopes.items():
            curve = (*first, "displacement", "area_ratio")
            self._add(prefix + name, curve, meaning, unit)
            self._add(f"{prefix}{name}_error", curve, f"standard error of the {meaning}", unit)
            self._add(f"{prefix}mean_area_ratio", curve[:-1], mean, unit)
            self._add(f"{prefix}mean_area_ratio_error", curve[:-1], f"standard error of the {mean}", unit)
            self._add(f"{prefix}valid_area", first, "area of which the model's area ratios are shares", "km2")
            unstable = "statically unstable share of the valid and the unstable area together"
            self._add(f"{prefix}unstable_share", first, unstable, "1")
            if study.tree.fractiles:
                dims = (*first, "fractile", *curve[-2:])
                self._add(f"{prefix}fractile_{name}", dims, f"fractiles of the {meaning}", unit)
            if study.event:
                self._add(
                    f"{prefix}percentile_area_ratio",
                    (*curve[:-1], "percentile"),
                    "percentile of the area ratio",
                    "1",
                )


def simulates(study: Study) -> bool:
    return bool(study.models and study.job.sampling.realizations)


def area_variable(study: Study) -> str:
    return "area_exceedance_probability" if study.event else "area_exceedance_rate"


def area_level_names(study: Study) -> list[str]:
    return [
        f"{study.models[study.model_number(level.model)].name}, {level.displacement_cm:g} cm, {level.area_ratio:g}"
        for level in study.job.outputs.area_disaggregation
    ]
