"""The [ground_motion] and [correlation] sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from regional_hazard.errors import suggest
from regional_hazard.job.section import Section, check_unique
from regional_hazard.job.sources import normalise_region

MAX_MEASURES = 64
MAX_STRUCTURES = 16
DEFAULT_PGA_IA = 0.88
DEFAULT_VS30_RANGE_KM = 12.5
# Wide enough for thirds written as 0.333, and for correlations published to two decimals.
_WEIGHT_SLACK = 0.005
_DIAGONAL_SLACK = 0.011
_EIGENVALUE_SLACK = 1e-6


def _refuse_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"cannot be {str(value).lower()}")
    return value


def _name_as_table(choice: Any) -> Any:
    if isinstance(choice, str):
        return {choice: 1.0}
    if not isinstance(choice, dict):
        raise ValueError('give a model, as "BA08", or models and weights, as { BA08 = 0.5, CB08 = 0.5 }')
    return choice


def _normalise(weights: dict[str, float]) -> dict[str, float]:
    check_unique("models", (name.strip() for name in weights))
    total = sum(weights.values())
    if abs(total - 1) > _WEIGHT_SLACK:
        raise ValueError(f"the weights sum to {total:g}, not 1")
    return {name: weight / total for name, weight in weights.items()} if abs(total - 1) > 1e-12 else weights


Weights = Annotated[
    dict[str, Annotated[float, Field(ge=0, le=1), BeforeValidator(_refuse_bool)]],
    AfterValidator(_normalise),
    BeforeValidator(_name_as_table, json_schema_input_type=str | dict[str, float]),
]
Coefficient = Annotated[float, Field(ge=-1, le=1), BeforeValidator(_refuse_bool)]
Matrix = Annotated[list[list[Coefficient]], Field(min_length=1, max_length=MAX_MEASURES)]
RangeKm = Annotated[float, Field(ge=0, le=2000)]


class ModelsByMeasure(Section):
    """For each measure a model's name, or a table of names and weights that sum to 1."""

    PGA: Weights | None = None
    """Models of peak ground acceleration."""
    PGV: Weights | None = None
    """Models of peak ground velocity. By default those of PGA."""
    SA: Weights | None = None
    """Models of spectral acceleration. By default those of PGA."""
    Ia: Weights | None = None
    """Models of Arias intensity."""
    Tm: Weights | None = None
    """Models of mean period."""
    D595: Weights | None = None
    """Models of 5-95 % significant duration."""


class GroundMotionSection(ModelsByMeasure):
    """Which models predict shaking. None is chosen by default."""

    regions: dict[str, ModelsByMeasure] = {}
    """Models for the sources of a tectonic region, in place of those above."""
    combine: Literal["mixture", "average", "branches"] = "mixture"
    """One model per earthquake, the mean of their log medians and variances, or logic-tree branches."""
    truncation_sigma: float | None = Field(None, ge=0, le=10)
    """Cut residuals off at this many standard deviations; 0 gives medians alone. By default, no cut."""
    truncation_tails: Literal["both", "upper"] = "both"
    """Which tails `truncation_sigma` cuts."""
    max_distance_km: float = Field(300, gt=0, le=2000)
    """A rupture farther than this from a cell does not shake it."""

    @field_validator("regions")
    @classmethod
    def _name_regions(cls, regions: dict[str, ModelsByMeasure]) -> dict[str, ModelsByMeasure]:
        check_unique("tectonic regions", map(normalise_region, regions))
        return {normalise_region(name): models for name, models in regions.items()}


class Ranges(Section):
    """The b of exp(-3h/b), in km: where correlation has fallen to 0.05. With 0 there is none."""

    PGA: RangeKm | None = None
    """By default from the correlation model."""
    PGV: RangeKm | None = None
    """By default the model's range for SA at 1 s."""
    SA: RangeKm | None = None
    """For all periods. By default from the correlation model, period by period."""
    Ia: RangeKm | None = None
    """By default that of PGA."""
    Tm: RangeKm | None = None
    """By default that of PGA."""
    D595: RangeKm | None = None
    """By default that of PGA."""
    displacement: RangeKm = 15
    """For the residuals of a one-step displacement model."""
    two_step: RangeKm | None = None
    """For the residuals of two-step displacement models. By default each cell's is independent."""


class StructureSection(Section):
    """One term, matrix * exp(-3h / range_km), of a linear model of coregionalization."""

    range_km: RangeKm
    """0 is a nugget."""
    matrix: Matrix
    """Covariances, in the order of `measures`."""

    @field_validator("matrix")
    @classmethod
    def _check_matrix(cls, matrix: list[list[float]]) -> list[list[float]]:
        return _check_covariance(matrix)


_KEYS_BY_MODEL: dict[str, dict[str, Any]] = {
    "jayaram_baker09": {"vs30_clustered": False, "pga_ia": DEFAULT_PGA_IA},
    "du_wang13": {"vs30_range_km": DEFAULT_VS30_RANGE_KM, "pga_ia": DEFAULT_PGA_IA},
    "wang_du13": {"vs30_range_km": DEFAULT_VS30_RANGE_KM},
    "loth_baker13": {"pga_ia": DEFAULT_PGA_IA},
    "du_ning21": {},
    "matrices": {"measures": None, "structures": None, "between_event": None},
}
_MODELS_OF_RANGES = ("jayaram_baker09", "du_wang13")


class CorrelationSection(Section):
    """How residuals go together, between sites and between measures."""

    model: Literal["jayaram_baker09", "du_wang13", "wang_du13", "loth_baker13", "du_ning21", "matrices"] = (
        "jayaram_baker09"
    )
    """The first two give each measure one range; the others are joint models of several measures."""
    range_km: Ranges = Ranges()
    """Ranges in place of the model's, and those of displacement residuals."""
    pga_ia: Coefficient | None = None
    """Between PGA and Arias intensity at one site, within and between events. By default 0.88."""
    same_site: dict[str, dict[str, Coefficient]] = {}
    """Other pairs of measures, in place of the published values: `same_site.PGA.Tm = -0.3`."""
    vs30_clustered: bool | None = None
    """For jayaram_baker09: whether the geology is uniform over large patches. By default it is not."""
    vs30_range_km: float | None = Field(None, ge=0, le=25)
    """For du_wang13 and wang_du13: the correlation range of the region's Vs30. By default 12.5."""
    measures: list[str] | None = Field(None, min_length=1, max_length=MAX_MEASURES)
    """For your own matrices: their rows, such as ["PGA", "Ia", "SA(1.0)"]."""
    structures: list[StructureSection] | None = Field(None, min_length=1, max_length=MAX_STRUCTURES)
    """Your own model of within-event residuals. The matrices must sum to 1 on the diagonal."""
    between_event: Matrix | None = None
    """For your own matrices: the between-event correlation. By default the sum of the structures."""

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, table: Any) -> Any:
        """Defaults depend on the model, and are filled in so that the stored job shows them."""
        if not isinstance(table, dict):
            return table
        model = table.get("model", "matrices" if table.get("structures") else "jayaram_baker09")
        if not isinstance(model, str):
            return table
        defaults = _KEYS_BY_MODEL.get(model.strip().casefold(), {})
        unset = {key: value for key, value in defaults.items() if table.get(key) is None}
        return {**table, **unset, "model": model}

    @field_validator("model", mode="before")
    @classmethod
    def _name_model(cls, name: Any) -> Any:
        if isinstance(name, str) and (name := name.strip().casefold()) not in _KEYS_BY_MODEL:
            raise ValueError(f"unknown correlation model '{name}'; {suggest(name, _KEYS_BY_MODEL)}")
        return name

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in dict.fromkeys(key for keys in _KEYS_BY_MODEL.values() for key in keys):
            if getattr(self, key) is not None and key not in _KEYS_BY_MODEL[self.model]:
                takers = " or ".join(f'"{model}"' for model, keys in _KEYS_BY_MODEL.items() if key in keys)
                raise ValueError(f'{key} has no effect with model = "{self.model}"; it goes with {takers}')
        for kind in ModelsByMeasure.model_fields:
            if getattr(self.range_km, kind) is not None and self.model not in _MODELS_OF_RANGES:
                raise ValueError(
                    f'range_km.{kind} has no effect with model = "{self.model}", which has its own'
                )
        if self.model == "matrices":
            self._check_matrices()
        return self

    def _check_matrices(self) -> None:
        if self.measures is None or self.structures is None:
            raise ValueError("your own matrices need both `measures` and [[correlation.structures]]")
        groups = {"structures": [structure.matrix for structure in self.structures]}
        if self.between_event is not None:
            groups["between_event"] = [_check_covariance(self.between_event, "between_event: ")]
        for key, matrices in groups.items():
            if any(len(matrix) != len(self.measures) for matrix in matrices):
                raise ValueError(
                    f"{key}: a matrix needs {len(self.measures)} rows, one for each of `measures`"
                )
            for k, measure in enumerate(self.measures):
                if abs((variance := sum(matrix[k][k] for matrix in matrices)) - 1) > _DIAGONAL_SLACK:
                    raise ValueError(f"{key}: the diagonal for {measure} comes to {variance:g}, not 1")


def _check_covariance(matrix: list[list[float]], place: str = "") -> list[list[float]]:
    import numpy as np

    for number, row in enumerate(matrix, 1):
        if len(row) != len(matrix):
            raise ValueError(f"{place}not square: row {number} of {len(matrix)} has {len(row)} values")
    values = np.array(matrix)
    for i, j in np.argwhere(np.abs(values - values.T) > 1e-9):
        raise ValueError(
            f"{place}not symmetric: row {i + 1}, column {j + 1} is {values[i, j]:g} "
            f"but row {j + 1}, column {i + 1} is {values[j, i]:g}"
        )
    if (least := np.linalg.eigvalsh(values)[0]) < -_EIGENVALUE_SLACK:
        raise ValueError(
            f"{place}not positive semi-definite (an eigenvalue is {least:.3g}): no field can have it"
        )
    return matrix
