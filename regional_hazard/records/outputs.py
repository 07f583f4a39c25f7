"""The named results of sliding-block analyses, which the Python call and the tables share."""

import numpy as np

from regional_hazard.records.blocks import Slides

ABOUT = {
    "normal_cm": ("displacement under the record as given", "cm"),
    "inverse_cm": ("displacement under the negated record", "cm"),
    "kmax_g": ("peak mass-averaged acceleration without sliding", "g"),
    "vs_final_mps": ("final shear-wave velocity", "m/s"),
    "damping_final": ("final damping ratio, with that of the base", "1"),
    "displacement_cm": ("displacement in the worse polarity", "cm"),
    "end_velocity_cmps": ("sliding velocity at the end, in the faster polarity", "cm/s"),
    "substeps": ("parts into which each time step was cut", "1"),
    "ky_g": ("critical acceleration", "g"),
    "normal_uphill_cm": ("uphill slip under the record as given", "cm"),
    "inverse_uphill_cm": ("uphill slip under the negated record", "cm"),
    "lift_off_s": ("time without contact, in the worse polarity", "s"),
}


def named_results(slides: Slides) -> dict[str, np.ndarray]:
    """Each [records, ...], in the order of `ABOUT`."""
    normal_cm, inverse_cm = slides.displacement_cm
    found = {
        "normal_cm": normal_cm,
        "inverse_cm": inverse_cm,
        "displacement_cm": np.maximum(normal_cm, inverse_cm),
        "end_velocity_cmps": np.maximum(*np.abs(slides.end_velocity_cmps)),
        "substeps": np.maximum(*slides.substeps),
    }
    if (masses := slides.masses) is not None:
        properties = {
            "kmax_g": masses.kmax_g,
            "vs_final_mps": masses.vs_mps,
            "damping_final": masses.damping_ratio,
        }
        found |= {
            name: np.broadcast_to(a, normal_cm.shape).astype(np.float32) for name, a in properties.items()
        }
    if slides.uphill_cm is not None and slides.lift_off_s is not None:
        found["ky_g"] = np.broadcast_to(slides.ky_g, normal_cm.shape).astype(np.float32)
        found["normal_uphill_cm"], found["inverse_uphill_cm"] = slides.uphill_cm
        found["lift_off_s"] = np.maximum(*slides.lift_off_s)
    return {name: found[name] for name in ABOUT if name in found}
