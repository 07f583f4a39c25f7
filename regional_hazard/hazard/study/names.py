"""How measures are spelt in the names of variables and files."""

import re

from regional_hazard.shaking.measures import UNITS, Measure


def shaking_name(measure: Measure) -> str:
    """ "pga", "ia", "sa_0p3s"."""
    if measure.kind == "SA":
        return f"sa_{measure.period_s:g}s".replace(".", "p")
    return measure.kind.lower()


def measures_in(name: str) -> list[Measure]:
    """Those that a variable's name spells."""
    periods_s = [
        float(digits.replace("p", ".")) for digits in re.findall(r"(?:^|_)sa_(\d+p?\d*)s(?:_|$)", name)
    ]
    others = [Measure(kind) for kind in UNITS if kind != "SA" and kind.lower() in name.split("_")]
    return [*map(Measure.spectral, periods_s), *others]
