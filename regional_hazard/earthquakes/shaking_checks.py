"""Whether recorded shaking can be what it claims to be: in its unit, and not a logarithm."""

import math
from pathlib import PurePosixPath

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.shakemap import ShakeMap
from regional_hazard.formats.shakemap_rasters import is_mean_grid
from regional_hazard.job.ground import Layer, LayerFile
from regional_hazard.quantities.motion import MEASURES, PGV_PER_PGA
from regional_hazard.quantities.quantity import Quantity
from regional_hazard.quantities.recorded_shaking import LEAST_PGV_PER_PGA_BY_MAGNITUDE, SIGMA_LN

_AS_LOGARITHM = 'give it logarithm = "ln" or "log10" beside its path'
# Far from the earthquake, a map's last digit is much of its value.
_STRONG_SHARE_OF_PEAK = 0.2


def quantity_of(label: str) -> Quantity:
    return MEASURES[label.partition("(")[0]]


def unusable_columns(shakemap: ShakeMap) -> dict[str, str]:
    """Why each measure that cannot be what its column claims is not, by measure."""
    reasons = {}
    for label, values in shakemap.medians.items():
        quantity, peak = quantity_of(label), np.nanmax(values)
        if peak > quantity.high:
            reasons[label] = f"{label} reaches {peak:.4g} {quantity.unit} in the units that the file states"
    if reasons.keys() & {"PGA", "PGV"} or not {"PGA", "PGV"} <= shakemap.medians.keys():
        return reasons
    ratio = _pgv_per_pga(shakemap.medians["PGV"], shakemap.medians["PGA"])
    cause = f"PGV / PGA is {ratio:.3g} cm/s per g, where real shaking gives tens to hundreds"
    if ratio < PGV_PER_PGA.usual_low:
        copied = " (it holds PGA in g)" if abs(ratio - 1) < 0.02 else ""
        reasons["PGV"] = f"the PGV column is not PGV in cm/s{copied}: {cause}"
    elif ratio > PGV_PER_PGA.usual_high:
        reasons["PGA"] = reasons["PGV"] = (
            f"PGA is not in the units stated (% g if none), or PGV is not: {cause}"
        )
    return reasons


def could_be_sigma_ln(sigmas: np.ndarray, medians: np.ndarray | None) -> bool:
    """A standard deviation in g or cm/s grows in proportion to the median, and that of a logarithm does not."""
    if not SIGMA_LN.usual_low <= np.median(sigmas[sigmas > 0]) <= SIGMA_LN.usual_high:
        return False
    if medians is None or medians.shape != sigmas.shape:
        return True
    both = (sigmas > 0) & (medians > 0)
    ln_sigma, ln_median = np.log(sigmas[both]), np.log(medians[both])
    return not both.any() or np.std(ln_sigma - ln_median) >= np.std(ln_sigma)


def check_layer(name: str, values: np.ndarray, quantity: Quantity) -> None:
    if (values < 0).any():
        raise InputError(
            f"{name} has negative values, such as {np.nanmin(values):g}: is it a logarithm, or unmarked nodata? "
            f"For a logarithm, {_AS_LOGARITHM}"
        )
    question_peak(name, values, quantity)


def question_peak(name: str, values: np.ndarray, quantity: Quantity) -> None:
    if (values > quantity.usual_high).any():
        peak = f"{np.nanmax(values):.4g} {quantity.unit}".rstrip()
        hint = ", which looks like % g: a layer in % g needs scale = 0.01" if quantity.unit == "g" else ""
        log.warning(f"{name} reaches {peak}{hint or '; ' + quantity.high_hint}")


def question_file_name(name: str, layer: Layer) -> None:
    """Warns of a layer that is named as ShakeMap 4's logarithms are, and is not read as one."""
    if not isinstance(layer, LayerFile) or layer.logarithm:
        return
    inner = PurePosixPath(layer.variable or "")
    file = inner.with_suffix(".flt").name if inner.name else layer.path[0].name
    if is_mean_grid(file):
        log.warning(
            f"{name}: ShakeMap 4's {file} holds natural logarithms, but is read as if it did not; give it "
            'logarithm = "ln" beside its path, or give the whole raster.zip as `shakemap`'
        )


def question_pgv(pgv: np.ndarray, pga: np.ndarray, magnitude: float | None) -> None:
    """PGV against PGA at the same places.

    Above 1 cm/s the logarithm of PGV is positive, and so passes for a small velocity.
    """
    ratio = _pgv_per_pga(pgv, pga)
    least = max(limit for lowest, limit in LEAST_PGV_PER_PGA_BY_MAGNITUDE if (magnitude or 0) >= lowest)
    if ratio < least and np.nanmax(pgv) < math.log(MEASURES["PGV"].usual_high):
        log.warning(
            f"shaking: PGV / PGA is {ratio:.3g} {PGV_PER_PGA.unit}; {PGV_PER_PGA.low_hint} "
            f"If PGV is a logarithm, {_AS_LOGARITHM}"
        )
    else:
        PGV_PER_PGA.question("shaking: PGV / PGA", ratio)


def _pgv_per_pga(pgv: np.ndarray, pga: np.ndarray) -> float:
    """Its median where the shaking is strong; NaN if they share no such place."""
    known = (pga > 0) & np.isfinite(pga) & np.isfinite(pgv)
    if not known.any():
        return math.nan
    strong = known & (pga >= _STRONG_SHARE_OF_PEAK * pga[known].max())
    return float(np.median(pgv[strong].astype(float) / pga[strong]))
