"""The intensity measures of a set of analyses, and the slopes that those fall into."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from regional_hazard.displacement import inputs
from regional_hazard.displacement.inputs import Column, measure_of
from regional_hazard.displacement.model import Need
from regional_hazard.errors import InputError, log
from regional_hazard.fitting.analyses import DISPLACEMENT, EARTHQUAKE, FILE, SET, Analyses
from regional_hazard.formats.headings import name_key, stated_unit, stem_of
from regional_hazard.quantities.quantity import Quantity

SLOPE_COLUMNS = (
    *("method", "height_m", "slope_deg", "static_friction", "kinetic_friction"),
    *("vs_slope_mps", "vs_mps", "vs_base_mps", "damping_ratio", "reference_strain_percent"),
)
"""Beside the set, ky and Ts, the columns that tell one slope or kind of analysis from another."""

_NOT_MEASURES = {
    *(SET, *FILE, *EARTHQUAKE, *SLOPE_COLUMNS, *DISPLACEMENT.names),
    *(set(inputs.KNOWN_NAMES) - {name for name in inputs.KNOWN_NAMES if measure_of(name)}),
    *("record", "station", "channel", "component", "id", "rsn", "year", "npts", "dt_s", "rjb"),
    *("scale_factor", "target_pga_g", "substeps", "kmax_g", "end_velocity_cmps", "lift_off_s"),
}
_NOT_A_MEASURE = re.compile(r"(normal|inverse)_.*|.*_(km|id|deg)|.*_final(_.*)?|column_\d+")


def candidate_measures(analyses: Analyses, others: Iterable[str]) -> dict[str, np.ndarray]:
    """Every column of numbers that is not known to be something else, and is not among `others`."""
    skipped, found = set(map(name_key, (*_NOT_MEASURES, *others))), {}
    stems = set(map(stem_of, _NOT_MEASURES))
    for name in analyses.columns:
        key = name_key(name)
        if (
            key in skipped
            or _NOT_A_MEASURE.fullmatch(key)
            or (stem_of(name) != key and stem_of(name) in stems)
        ):
            continue
        try:
            values = read_measure(analyses, name)
        except InputError as error:
            if measure_of(name):
                raise
            if np.mean([bool(re.match(r"[-+.]?\d[\d.,eE+-]*$", cell)) for cell in analyses.text(name)]) > 0.5:
                log.warning(f"{name} is not taken as a measure: {error}")
            continue
        if not np.isnan(values).all():
            found[measure_label(name)] = values
    return found


def measure_label(name: str) -> str:
    """What results call a column. One that is converted loses the name that states its old unit."""
    need, unit = measure_of(name), stated_unit(name)
    if need is None or unit is None:
        return name
    usual = inputs.column_of(need).names[0]
    wanted = stated_unit(usual)
    return usual if wanted and unit.kind == wanted.kind and unit != wanted else name


def read_measure(analyses: Analyses, name: str) -> np.ndarray:
    """A column by its name or by another name of the same measure. SA may come from a spectrum."""
    need = measure_of(name)
    if need is None:
        analyses.require(name)
        return analyses.values(Column((name,), Quantity(0, rule="0 or more")))
    columns = [column for column in analyses.columns if measure_of(column) == need]
    if need.period_factor and not columns:
        return _from_spectrum(analyses, need)
    if not columns:
        analyses.require(name)
    known = inputs.column_of(need)
    return analyses.values(Column((known.names[0], *columns), known.quantity))


def _from_spectrum(analyses: Analyses, need: Need) -> np.ndarray:
    """SA at a multiple of each slope's period, linear in the logarithms between the periods given."""
    wanted_s = need.period_s(analyses.period_s)
    values = np.full(len(analyses), np.nan)
    if (wanted_s == 0).any():
        values[wanted_s == 0] = read_measure(analyses, "pga_g")[wanted_s == 0]
    names = {n.fixed_period_s: c for c in analyses.columns if (n := measure_of(c)) and n.fixed_period_s}
    periods_s = sorted(names)
    with np.errstate(divide="ignore"):
        spectra = np.log([read_measure(analyses, names[period_s]) for period_s in periods_s])
    for period_s in np.unique(wanted_s[wanted_s > 0]):
        if not periods_s or not periods_s[0] * 0.999 <= period_s <= periods_s[-1] * 1.001:
            raise InputError(
                f"{need} needs a spectrum that reaches {period_s:g} s; make one with `measures --periods`"
            )
        place = np.interp(np.log(period_s), np.log(periods_s), np.arange(len(periods_s)))
        below, above = (spectra[int(end(place)), wanted_s == period_s] for end in (np.floor, np.ceil))
        values[wanted_s == period_s] = np.exp(below + place % 1 * (above - below))
    return values


def slopes_of(analyses: Analyses, by: Iterable[str] = ()) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each slope's values in the columns that tell slopes apart, and its rows."""
    keys = pd.DataFrame({SET: analyses.text(SET), "ky_g": analyses.ky_g, "ts_s": analyses.period_s})
    keys = keys.loc[:, [keys[SET].nunique() > 1, keys.ky_g.notna().any(), keys.ts_s.any()]]
    for name in SLOPE_COLUMNS:
        if len(np.unique(cells := analyses.text(name))) > 1:
            keys[name] = cells
    for name in by:
        analyses.require(name)
        keys[name] = analyses.text(name)
    numbers = keys.groupby(list(keys), sort=False, dropna=False).ngroup() if len(keys.columns) else 0
    numbers = np.broadcast_to(numbers, len(analyses))
    records = pd.DataFrame({"slope": numbers, "record": analyses.records}).query("record != ''")
    if repeats := records.duplicated().sum():
        log.warning(
            f"{repeats} analyses repeat a record on the same slope, and count as further data; "
            "if a column tells them apart, name it with --by"
        )
    for number in np.unique(numbers):
        rows = np.flatnonzero(numbers == number)
        yield keys.iloc[rows[0]].to_dict(), rows


def describe_slope(slope: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} {value:.4g}" if isinstance(value, float) else value if name == SET else f"{name} {value}"
        for name, value in slope.items()
    )


def saved_names(names: Iterable[str], period_s: np.ndarray) -> list[str]:
    """What a model file calls these measures. For one slope, SA at a multiple of Ts has a fixed period."""
    saved = []
    for name in names:
        need = measure_of(name)
        if need is None:
            raise InputError(
                f"a model in {name} cannot be saved, since no ground-motion model predicts that measure; "
                "choose from PGA, PGV, Arias intensity, SA, mean period and duration with --im"
            )
        if need.period_factor and np.ptp(period_s) == 0:
            fixed_s = round(need.period_factor * float(period_s[0]), 5)
            need = Need("SA", fixed_period_s=fixed_s) if fixed_s else Need("PGA")
        saved.append(inputs.column_of(need).names[0])
    return saved
