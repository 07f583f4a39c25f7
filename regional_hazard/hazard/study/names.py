"""How measures are spelt in the names of variables and files."""

from regional_hazard.shaking.measures import Measure


def shaking_name(measure: Measure) -> str:
    """ "pga", "ia", "sa_0p3s"."""
    if measure.kind == "SA":
        return f"sa_{measure.period_s:g}s".replace(".", "p")
    return measure.kind.lower()
