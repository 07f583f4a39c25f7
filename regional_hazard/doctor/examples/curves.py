"""Products of curves, their look-up at cells and their inversion, as a small job launches them."""

from regional_hazard.doctor.examples import Example
from regional_hazard.doctor.examples._curve_launches import launches


def examples() -> list[Example]:
    return [example for example in launches() if example.kernel.startswith("curves.")]
