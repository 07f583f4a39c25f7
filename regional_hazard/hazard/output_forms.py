"""What a declaration in outputs.py says, and the variables of the store that follow from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import TYPE_CHECKING, NamedTuple

from regional_hazard.shaking.measures import Measure

if TYPE_CHECKING:
    from regional_hazard.hazard.study.study import Study

MAP = ("y", "x")
CRS_UNIT = "that of the grid's CRS"


class Scope(Enum):
    CELLS = auto()
    """A map."""
    CELLS_AND_SITES = auto()
    """A map, and the same at each named site under the prefix `site_`."""
    REGION_AND_ZONES = auto()
    """Of the whole grid, and the same for each zone under the prefix `zone_`."""
    TABLE = auto()
    """Just the dimensions that it lists."""


class When(NamedTuple):
    """Which jobs have an output."""

    words: str
    holds: Callable[["Study"], object]

    def __and__(self, other: "When") -> "When":
        return When(f"{self.words}, {other.words}", lambda study: self.holds(study) and other.holds(study))


@dataclass(frozen=True)
class Scale:
    """The classes in which a map is coloured. Each holds its lower limit."""

    heading: str
    edges: tuple[float, ...]
    falling: bool = False
    """Low values are the hazardous ones."""
    is_shaking: bool = False
    """Shaking has colours of its own."""


@dataclass(frozen=True)
class MapFigure:
    """How the report shows a map."""

    section: str
    """Of the report: "displacement", "shaking" or "ground"."""
    gallery: str
    """Maps with the same gallery are one figure with a switch. It starts the names of their files."""
    title: str
    """`{level}` stands for the return period, displacement or percentile."""
    scale: Scale | None
    note: str = ""
    label: str = ""
    word: str = ""
    """On the switch, and in a file's name, where the title and the variable's name will not do."""


@dataclass(frozen=True, eq=False)
class Output:
    name: str
    dims: tuple[str, ...]
    """Without those that the scope and the fractiles add."""
    unit: str
    meaning: str
    """The `long_name` in the store."""
    scope: Scope
    when: When
    remark: str = ""
    """What the manual adds to the meaning."""
    has_fractiles: bool = False
    """Under the prefix `fractile_`, in a job with a logic tree."""
    has_error: bool = False
    """A standard error, under the suffix `_error`."""
    is_curve: bool = False
    """`outputs.cell_curves = false` leaves out its map."""
    has_geotiff: bool = True
    has_csv: bool = True
    """Whether its maps, and its other variables, are exported."""
    figure: MapFigure | None = None
    codes: type[IntEnum] | None = None
    """For a map of classes."""

    @property
    def fractile_name(self) -> str:
        return f"fractile_{self.name}"

    @property
    def error_name(self) -> str:
        return f"{self.name}_error"

    def statistics(self) -> list["Form"]:
        """The mean, its fractiles and its standard error, as they are computed: at any cells, or for any zones."""
        forms = [Form(self, self.name, self.dims, self.meaning)]
        if self.has_fractiles:
            dims = _after_model(self.dims, "fractile")
            forms.append(Form(self, self.fractile_name, dims, f"fractiles of the {self.meaning}"))
        if self.has_error:
            forms.append(
                Form(self, self.error_name, self.dims, f"standard error of the {self.meaning}", True)
            )
        return forms

    def forms(self) -> list["Form"]:
        """Every variable that it can give."""
        own, others = self.statistics(), list[Form]()
        if self.scope is Scope.CELLS_AND_SITES:
            others = [replace(form, name=f"site_{form.name}", dims=("site", *form.dims)) for form in own]
        if self.scope is Scope.REGION_AND_ZONES:
            others = [
                replace(form, name=f"zone_{form.name}", dims=_after_model(form.dims, "zone")) for form in own
            ]
        if self.scope in (Scope.CELLS, Scope.CELLS_AND_SITES):
            own = [replace(form, dims=(*form.dims, *MAP)) for form in own]
        return own + others


class PerMeasure(NamedTuple):
    """An output for each of a job's intensity measures."""

    of: Callable[[Measure], Output]
    measures: Callable[["Study"], Iterable[Measure]]


@dataclass(frozen=True)
class Form:
    """One variable of the store."""

    output: Output
    name: str
    dims: tuple[str, ...]
    meaning: str
    is_error: bool = False

    @property
    def is_map(self) -> bool:
        return self.dims[-2:] == MAP

    @property
    def is_geotiff(self) -> bool:
        return self.is_map and self.output.has_geotiff

    @property
    def is_csv(self) -> bool:
        """A standard error is a column beside its value."""
        return self.output.has_csv and not (self.is_map or self.is_error)

    @property
    def is_disaggregation(self) -> bool:
        return "source" in self.dims

    @property
    def is_by_site(self) -> bool:
        """A disaggregation of the named sites is too large to hold whole, and is stored a site at a time."""
        return self.is_disaggregation and "site" in self.dims

    def is_stored(self, study: "Study") -> bool:
        """In a job that has its output."""
        wanted = study.job.outputs
        along = {"fractile": study.tree.fractiles, "site": wanted.sites, "zone": study.ground.zone_names}
        if self.is_map and self.output.is_curve and not wanted.cell_curves:
            return False
        return all(labels for dim, labels in along.items() if dim in self.dims)


def _after_model(dims: tuple[str, ...], dim: str) -> tuple[str, ...]:
    place = int(dims[:1] == ("model",))
    return (*dims[:place], dim, *dims[place:])
