"""A result store, in the terms that figures and tables ask about."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.formats.result import recorded
from regional_hazard.formats.zarr_store import GRID_MAPPING
from regional_hazard.hazard.output_forms import Form, MapFigure
from regional_hazard.hazard.outputs import forms_among
from regional_hazard.hazard.study.models import WEIGHTED
from regional_hazard.report.axes import Axis
from regional_hazard.report.charts import Chart, Curve, Pen
from regional_hazard.report.gallery import Choice, Option

if TYPE_CHECKING:
    import xarray

HEADLINE_CM = 5.0
HEADLINE_RATIO = 0.05
_USUAL_RETURN_PERIOD_YR = 475
_MOST_CURVES = 700
_LEAST_TOP_PROBABILITY = 0.05

# By dimension: the choice's label, a value's label, its word in file names, and the value shown at first.
_LEVELS = {
    "return_period": ("Return period", "{:g} yr", "{:g}yr", _USUAL_RETURN_PERIOD_YR),
    "displacement": ("Displacement", "{:g} cm", "{:g}cm", HEADLINE_CM),
    "area_ratio": ("Area ratio", "{percent:g} %", "{percent:g}pct", HEADLINE_RATIO),
    "percentile": ("Percentile", "percentile {:g}", "percentile_{:g}", 50),
    "fractile": ("Fractile", "{percent:g} % fractile", "fractile_{:g}", 0.5),
}


class Result:
    def __init__(self, dataset: "xarray.Dataset") -> None:
        self.dataset = dataset
        self._values: dict[str, np.ndarray] = {}
        self.job: dict[str, Any] = recorded(dataset, "job")
        self.cells: dict[str, Any] = recorded(dataset, "cells")
        self.is_earthquake = "return_period" not in dataset.dims
        self.chance = "exceedance_probability" if self.is_earthquake else "exceedance_rate"
        self.chance_words = "Probability" if self.is_earthquake else "Annual rate"
        self.shape = dataset.sizes["y"], dataset.sizes["x"]
        self.models = self.names("model")
        self.leading_model = self.models.index(WEIGHTED) if WEIGHTED in self.models else 0

    @staticmethod
    def is_whole(dataset: "xarray.Dataset") -> bool:
        """A selection from a result keeps its attributes, and would be drawn in the wrong place."""
        if not {"status", "critical_acceleration", GRID_MAPPING} <= set(dataset.variables):
            return False
        has_every_axis = all(v.ndim or name == GRID_MAPPING for name, v in dataset.variables.items())
        if not has_every_axis or dataset["status"].size != recorded(dataset, "cells")["total"]:
            return False
        return bool((np.diff(dataset["x"]) > 0).all() and (np.diff(dataset["y"]) < 0).all())

    def __contains__(self, name: str) -> bool:
        return name in self.dataset.variables

    def __getitem__(self, name: str) -> np.ndarray:
        """A whole variable, so never a map."""
        if name not in self._values:
            self._values[name] = self.dataset.variables[name].values
        return self._values[name]

    @property
    def partly_usable_cells(self) -> int:
        """Those with a result on some ground branches only; 0 in a store that is older than this count."""
        return int(self.cells.get("usable_on_any_branch", self.cells["usable"]) - self.cells["usable"])

    @property
    def unstable_fails(self) -> bool:
        return self.job["slopes"].get("unstable") == "fail"

    def unstable_shares(self, zone: int | None = None) -> np.ndarray:
        """By model; NaN in a store that is older than this variable."""
        if "unstable_share" not in self:
            return np.full(len(self.models), np.nan)
        return self["unstable_share"] if zone is None else self["zone_unstable_share"][:, zone]

    def unequal_areas(self, zone: int | None = None) -> tuple[str, float] | None:
        """The model with the least valid area, and that as a share of the largest; None if they are alike."""
        km2 = self["valid_area"] if zone is None else self["zone_valid_area"][:, zone]
        known = np.flatnonzero(km2 > 0)
        if not known.size or km2[known].min() > 0.99 * km2[known].max():
            return None
        return self.models[known[km2[known].argmin()]], float(km2[known].min() / km2[known].max())

    def names(self, dim: str) -> list[str]:
        return [str(name) for name in self[dim]] if dim in self else []

    def nearest(self, dim: str, value: float) -> int:
        return int(np.abs(self[dim] - value).argmin())

    def levels(self, dim: str) -> Choice:
        label, text, word, usual = _LEVELS[dim]
        options = [
            Option(text.format(v, percent=100 * v), word.format(v, percent=100 * v)) for v in self[dim]
        ]
        return Choice(label, options, self.nearest(dim, usual))

    def quantity(self, name: str) -> tuple[str, str]:
        """The meaning and unit of a variable."""
        attrs = self.dataset.variables[name].attrs
        return attrs["long_name"], attrs["units"]

    @cached_property
    def mapped(self) -> list[tuple[Form, MapFigure]]:
        """The maps that are to be drawn."""
        forms = forms_among(self.dataset.data_vars)
        return [(form, form.output.figure) for form in forms if form.is_map and form.output.figure]

    @cached_property
    def model_choice(self) -> Choice:
        return Choice.of_names("Model", self.models, self.leading_model)

    @cached_property
    def model_pens(self) -> list[Pen]:
        return [Pen.numbered(name, number) for number, name in enumerate(self.models)]

    @property
    def most_model_charts(self) -> int:
        """How many figures with a curve for each model are worth their bytes in a report."""
        return min(60, max(8, _MOST_CURVES // (3 * max(1, len(self.models)))))

    @cached_property
    def shaking(self) -> list[str]:
        """The measures that have hazard curves, by the names of their dimensions."""
        dims = [str(name).removeprefix("return_period_") for name in self.dataset.data_vars]
        return [dim for dim in dims if dim in self.dataset.dims and dim != "displacement"]

    def hazard_chart(
        self, title: str, dim: str, curves: list[Curve], about: np.ndarray | None = None
    ) -> Chart:
        """Against the levels of `dim`. Charts that share the values `about` share their upright axis."""
        levels = self[dim]
        if dim == "area_ratio":
            levels, label = 100 * levels, "Area ratio (%)"
        else:
            meaning, unit = self.quantity(dim)
            label = f"{capital(meaning)} ({unit})"
        about = np.array([curve.values for curve in curves]) if about is None else about
        words = f"{self.chance_words} of exceedance"
        if self.is_earthquake:
            y = Axis.linear(words, np.clip(np.nan_to_num(about).max(), _LEAST_TOP_PROBABILITY, 1))
        else:
            y = Axis.decades(words, about)
        periods = [] if self.is_earthquake else self["return_period"].tolist()
        return Chart(title, Axis.levels(label, levels), y, levels, curves, periods)

    def fractile_curves(self, mean: np.ndarray, fractiles: np.ndarray) -> list[Curve]:
        labels = [option.label for option in self.levels("fractile").options]
        curves = [
            Curve(Pen(label, Pen.numbered(label, n).colour, (6, 3)), values)
            for n, (label, values) in enumerate(zip(labels, fractiles, strict=True))
        ]
        return [*curves, Curve(Pen("mean", "#000000"), mean, (fractiles[0], fractiles[-1]))]


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
