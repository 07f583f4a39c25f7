"""How finely the integration resolves things. A cut distribution has an edge, which coarse steps would blur."""

from dataclasses import dataclass

from regional_hazard.shaking.truncation import Truncation

LEAST_SMOOTH_SIGMAS = 2.0
"""A cut nearer than this gives curves corners everywhere, which nothing may merge or interpolate."""
_LEAST_MILD_SIGMAS = 2.75


@dataclass(frozen=True)
class Steps:
    ln_median: float
    """Ruptures of like magnitude are merged if their medians are within this."""
    ln_ky: float
    table_row: float
    shaking_refinement: int
    """How many times more levels than usual a curve of shaking has."""

    @classmethod
    def of(cls, truncation: Truncation) -> "Steps":
        if truncation.sigmas > 4:
            return cls(1 / 6, 0.25, 0.125 if truncation.cuts else 0.25, 1)
        if truncation.sigmas >= _LEAST_MILD_SIGMAS:
            return cls(1 / 12, 0.125, 0.125, 2)
        return cls(1 / 32, 0.0625, 0.0625, 4 if truncation.sigmas >= LEAST_SMOOTH_SIGMAS else 8)
