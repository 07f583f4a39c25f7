"""Intensity measures and their units."""

import re
from dataclasses import dataclass

from regional_hazard.errors import InputError, suggest

UNITS = {"PGA": "g", "PGV": "cm/s", "Ia": "m/s", "SA": "g", "Tm": "s", "D595": "s"}


@dataclass(frozen=True, order=True)
class Measure:
    kind: str
    period_s: float = 0.0
    """For SA only."""

    @classmethod
    def parse(cls, text: str) -> "Measure":
        """From "PGA", "ia" or "SA(0.3)"."""
        spectral = re.fullmatch(r"\s*sa\s*\(\s*(\d+\.?\d*|\.\d+)\s*s?\s*\)\s*", text, re.IGNORECASE)
        if spectral:
            return cls.spectral(float(spectral[1]))
        kinds = {kind.casefold(): kind for kind in UNITS if kind != "SA"}
        if text.strip().casefold() not in kinds:
            raise InputError(
                f"unknown intensity measure '{text}': {suggest(text, [*kinds.values(), 'SA(1.0)'])}"
            )
        return cls(kinds[text.strip().casefold()])

    @classmethod
    def spectral(cls, period_s: float) -> "Measure":
        return cls("SA", period_s) if period_s > 0 else cls("PGA")

    @property
    def unit(self) -> str:
        return UNITS[self.kind]

    def __str__(self) -> str:
        return f"SA({self.period_s:g})" if self.kind == "SA" else self.kind
