"""A ground-motion model evaluated on each row of a table."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.table import Table
from regional_hazard.shaking.catalogue import MODELS, find_model
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.model import GroundMotionModel
from regional_hazard.shaking.scenarios import find_impossible, predict_ground_motion
from regional_hazard.shaking.tables import KINDS

_Meaning = TypeVar("_Meaning")

_ALIASES = {
    "mag": ("magnitude", "mw"),
    "rake": ("rake_deg",),
    "dip": ("dip_deg",),
    "vs30": ("vs30_m_s",),
    "period": ("period_s",),
    **{name: (f"{name}_km",) for name in ("ztor", "width", "zhyp", "rrup", "rjb", "rx", "rhyp")},
}
COLUMNS = ("imt", *_ALIASES, *(alias for aliases in _ALIASES.values() for alias in aliases))
"""Names that tell a table's header from its title rows."""

# Basin depths whose unit is unstated, or not ours.
_NOT_READ = {"z1_m": ("z1", "z1.0", "z1pt0", "z1_km"), "z25_km": ("z25", "z2pt5", "z25_m")}
_FLAG = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_REGIONS = {
    "global": "",
    "california": "",
    "taiwan": "",
    "china_turkey": "_CHINA_TURKEY",
    "italy": "_ITALY",
    "japan": "_JAPAN",
}
# By formula: the column that picks a variant for each row, and what its values add to the model's name.
_VARIANTS = {
    "BSSA14": ("region", _REGIONS),
    "BCHYDRO16": ("backarc", {word: "_BACKARC" * flag for word, flag in _FLAG.items()}),
    "RATHJE04": ("directivity", {word: "_DIRECTIVITY" * flag for word, flag in _FLAG.items()}),
    "FPS12": ("variant", {"homoskedastic": "", "heteroskedastic": "_HETEROSKEDASTIC"}),
}
# By formula: the column that may give the site class in place of Vs30, and a Vs30 within each class.
_CLASS_VS30_M_S = {"b": 1000.0, "c": 500.0, "d": 250.0}
_SITE_CLASSES = {
    "TBA03": ("site_class", _CLASS_VS30_M_S),
    "RATHJE04": ("site_class", _CLASS_VS30_M_S),
    "AS96": ("soil", {word: _CLASS_VS30_M_S["d" if flag else "b"] for word, flag in _FLAG.items()}),
}


def predict_table(name: str, table: Table) -> dict[str, np.ndarray]:
    """The columns ln_median, tau, phi and sigma, row for row."""
    model = find_model(name)
    kinds, periods_s = _measures(model, table)
    inputs = {**_inputs(model, table), "period": periods_s}
    if problem := find_impossible(inputs):
        raise InputError(f"{table.place(problem[0])}: {problem[1]}")
    groups: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(_variants(model, table), kinds, strict=True)):
        groups.setdefault(key, []).append(row)
    out = np.empty((4, len(table)))
    for (variant, kind), rows in groups.items():
        for row in (
            rows[periods_s[rows].argmax()],
            min(rows, key=lambda row: periods_s[row] or np.inf),
            rows[0],
        ):
            try:
                model.locate(kind, periods_s[row])
            except InputError as error:
                raise InputError(f"{table.place(row)}: {error}") from None
        moments = predict_ground_motion(
            variant, kind, backend=None, **{key: values[rows] for key, values in inputs.items()}
        )
        out[:, rows] = *moments, moments.sigma
    return dict(zip(("ln_median", "tau", "phi", "sigma"), out, strict=True))


def _names(column: str) -> tuple[str, ...]:
    return column, *_ALIASES.get(column, ())


def _measures(model: GroundMotionModel, table: Table) -> tuple[list[str], np.ndarray]:
    labels = (
        [model.kinds[0]] * len(table) if len(model.kinds) == 1 and not table.has("imt") else table.text("imt")
    )
    has_periods = table.has(*_names("period"))
    periods_s = (
        table.numbers(*_names("period"), allow_empty=True).copy()
        if has_periods
        else np.full(len(table), np.nan)
    )
    kinds = []
    for row, label in enumerate(labels):
        try:
            kind = KINDS.get(label.strip().casefold())
            if kind is None:
                measure = Measure.parse(label)
                if periods_s[row] > 0 and periods_s[row] != measure.period_s:
                    raise InputError(f"imt is {label}, but period is {periods_s[row]:g}")
                kind, periods_s[row] = measure.kind, measure.period_s
            if kind == "SA" and np.isnan(periods_s[row]):
                raise InputError("SA needs a period, in a column of that name or as in SA(0.3)")
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
        kinds.append(kind)
    return kinds, np.where(np.array(kinds, str) == "SA", periods_s, 0.0)


def _inputs(model: GroundMotionModel, table: Table) -> dict[str, np.ndarray]:
    inputs = {}
    if model.formula in _SITE_CLASSES and table.has(_SITE_CLASSES[model.formula][0]):
        inputs["vs30"] = np.array(_meanings(table, *_SITE_CLASSES[model.formula]))
    for column in ("mag", *model.inputs):
        if column not in inputs:
            inputs[column] = table.numbers(*_names(column))
    for column in model.optional_inputs:
        if not table.has(*_names(column)):
            if column == "rake":
                log.warning(
                    f"{table.path}: there is no column rake, so the mechanism is taken as unspecified"
                )
            elif table.has(*_NOT_READ.get(column, (column,))):
                log.warning(f"{table.path}: a basin depth is read only from a column named {column}")
        elif column == "vs30_measured":
            inputs[column] = np.array(_meanings(table, column, _FLAG, empty=False), float)
        else:
            inputs[column] = table.numbers(*_names(column), allow_empty=True)
    return inputs


def _variants(model: GroundMotionModel, table: Table) -> list[str]:
    if model.formula not in _VARIANTS or not table.has(_VARIANTS[model.formula][0]):
        return [model.name] * len(table)
    column, suffixes = _VARIANTS[model.formula]
    own = next((suffix for suffix in suffixes.values() if suffix and model.name.endswith(suffix)), "")
    names = [
        model.name.removesuffix(own) + suffix for suffix in _meanings(table, column, suffixes, empty=own)
    ]
    for row, name in enumerate(names):
        if own and MODELS[name] is not model:
            raise InputError(f"{table.place(row)}: {column} asks for {name}, but the model is {model.name}")
    return names


def _meanings(
    table: Table, column: str, words: Mapping[str, _Meaning], empty: _Meaning | None = None
) -> list[_Meaning]:
    meanings = []
    for row, cell in enumerate(table.text(column)):
        word = cell.strip().casefold()
        if word[:2] in ("0.", "0,", "1.", "1,") and not word[2:].strip("0"):
            word = word[0]
        meaning = words.get(word) if word else empty
        if meaning is None:
            raise InputError(f"{table.place(row)}: {column} is '{cell}'; {suggest(word, words)}")
        meanings.append(meaning)
    return meanings
