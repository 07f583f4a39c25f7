"""Merging, each way to integrate, and the table of rates, as a small job launches them."""

from regional_hazard.doctor.examples import Example
from regional_hazard.doctor.examples._curve_launches import launches


def examples() -> list[Example]:
    return [example for example in launches() if example.kernel.startswith("integration.")]
