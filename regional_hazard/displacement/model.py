"""What a displacement model declares. Its arithmetic is a formula in kernels/displacement."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.backends.sources import formula_number
from regional_hazard.shaking.measures import UNITS

Range = tuple[float, float]

USES = frozenset({"magnitude", "distance", "vs30", "mechanism", "period_s", "depth_ratio"})
MAX_MEASURES = 3


@dataclass(frozen=True)
class Need:
    """An intensity measure that a model takes."""

    kind: str
    on_rock: bool = False
    fixed_period_s: float = 0.0
    period_factor: float = 0.0
    """For SA at a multiple of the slope's period."""
    rigid_below_s: float = 0.0
    """A slope with a shorter period takes PGA in place of that SA."""

    def __post_init__(self) -> None:
        periods = (self.fixed_period_s > 0) + (self.period_factor > 0)
        if self.kind not in UNITS or periods != (self.kind == "SA"):
            raise ValueError(f"not an intensity measure: {self!r}")

    def period_s(self, slope_period_s: ArrayLike) -> np.ndarray:
        """The spectral period for slopes of these periods; 0 means PGA, or a measure that has no period."""
        slope = np.asarray(slope_period_s, dtype=np.float64)
        if not self.period_factor:
            return np.full(slope.shape, self.fixed_period_s)
        # Compared as the kernel compares it, so that both take the same side of the break.
        rigid = slope.astype(np.float32) < np.float32(self.rigid_below_s)
        return np.where(rigid, 0.0, self.period_factor * slope)

    def __str__(self) -> str:
        if self.kind == "SA":
            return f"SA({self.period_factor:g}Ts)" if self.period_factor else f"SA({self.fixed_period_s:g})"
        return f"{self.kind} on rock" if self.on_rock else self.kind


PGA, PGV, IA, TM = Need("PGA"), Need("PGV"), Need("Ia"), Need("Tm")


@dataclass(frozen=True)
class DisplacementModel:
    name: str
    title: str
    citation: str
    evidence: str
    """How far the equations have been checked, and against what."""
    formula_name: str
    """The struct in kernels/displacement/catalogue.h."""
    coefficients: tuple[float, ...] = ()
    needs: tuple[Need, ...] = ()
    """In the order of the formula's measures; the one that matters most is first."""
    uses: frozenset[str] = frozenset()
    aliases: tuple[str, ...] = ()
    rigid: bool = False
    """The first measure is PGA, and D = 0 for PGA <= ky."""
    zero_below_cm: float | None = None
    """What the model's probability of zero displacement counts as zero, if it has one."""
    uses_ky: bool = True
    """False for a model that was fitted to one slope."""
    has_sigma: bool = True
    sigma_ln: float | None = None
    """The user's sigma, which replaces the formula's."""
    needs_period: bool = False
    """The period must be given, and above zero. Other models take a slope without one as rigid."""
    defined_ky_g: Range | None = None
    """The model has no value outside this range."""
    fitted_ky_g: Range | None = None
    fitted_period_s: Range | None = None
    fitted_magnitude: Range | None = None
    fitted_distance_km: Range | None = None
    fitted_vs30_m_s: Range | None = None
    fitted_measures: tuple[Range | None, ...] = ()
    """These ranges of the data are advisory: the formula is extrapolated beyond them, with a warning."""
    ky_kinks_g: tuple[float, ...] = ()
    """Where the formula has a corner, which a table over critical acceleration must keep."""
    linear_in: tuple[Need | str, ...] = ()
    """Measures after the first, or "magnitude", that move only ln median, in proportion and apart from each other.

    The integration takes them in closed form. Leaving one out costs time, and a test checks all that are listed.
    """
    tectonic_region: str | None = None
    """Of the earthquakes that it was made for; None where that is not known."""

    def __post_init__(self) -> None:
        if not self.uses <= USES or len(self.needs) > MAX_MEASURES:
            raise ValueError(f"{self.name} declares inputs that no formula can be given")
        if not set(self.linear_in) <= {*self.needs[1:], *(self.uses & {"magnitude"})}:
            raise ValueError(
                f"{self.name} can be linear only in its magnitude and its measures after the first"
            )
        if self.rigid and self.needs[:1] != (PGA,):
            raise ValueError(f"{self.name} is rigid, so its first measure must be PGA")
        if "period_s" not in self.uses and (self.needs_period or any(n.period_factor for n in self.needs)):
            raise ValueError(f"{self.name} must declare that it uses period_s")

    @property
    def formula(self) -> int:
        """The number by which the kernels know the formula."""
        return formula_number(self.formula_name)

    @property
    def parameters(self) -> np.ndarray:
        """What the kernels are given with the formula's number."""
        return np.array([-1.0 if self.sigma_ln is None else self.sigma_ln, *self.coefficients], np.float32)

    @property
    def draws_record(self) -> bool:
        """The model is a suite of records, of which a case's draw picks one."""
        return False

    @property
    def one_step(self) -> bool:
        """The model goes from the earthquake to displacement without an intensity measure."""
        return not self.needs

    def covers(self, ky_g: ArrayLike) -> np.ndarray:
        """Where the model has a value: ky is above zero and within `defined_ky_g`, ends included."""
        return (np.asarray(ky_g) > 0) & within(ky_g, self.defined_ky_g)


def within(values: ArrayLike, limits: Range | None) -> np.ndarray:
    """Compared in float32, where a stored 0.05 and the limit 0.05 are the same number. NaN is not within."""
    low, high = limits or (-np.inf, np.inf)
    with np.errstate(over="ignore"):
        single = np.asarray(values, dtype=np.float32)
    return (single >= np.float32(low)) & (single <= np.float32(high))
