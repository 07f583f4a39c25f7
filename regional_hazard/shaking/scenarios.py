"""A ground-motion model evaluated row by row, for scenarios that are given by their distances."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.backends import Backend, CpuBackend
from regional_hazard.errors import InputError, suggest
from regional_hazard.shaking.catalogue import find_model
from regional_hazard.shaking.model import GroundMotionModel
from regional_hazard.shaking.periods import Lookup
from regional_hazard.shaking.sites import Sites
from regional_hazard.shaking.tables import KINDS

LIMITS = {
    "mag": (2, 10),
    "rake": (-180, 180),
    "dip": (1, 90),
    "ztor": (0, 800),
    "width": (0, 1000),
    "zhyp": (0, 800),
    "rrup": (0, 5000),
    "rjb": (0, 5000),
    "rx": (-5000, 5000),
    "rhyp": (0, 5000),
    "vs30": (30, 5000),
    "vs30_measured": (0, 1),
    "z1_m": (0, 20000),
    "z25_km": (0, 50),
    "period": (0, 100),
}
"""Every input, and the values that are possible at all. Lengths are in km unless named, and Vs30 in m/s."""

_RUPTURE = ("mag", "rake", "dip", "ztor", "width", None, None, "zhyp")
_DISTANCES = ("rrup", "rjb", "rx", "rhyp")
_ROCK_M_S = 760.0


class Moments(NamedTuple):
    ln_median: np.ndarray
    tau: np.ndarray
    phi: np.ndarray

    @property
    def sigma(self) -> np.ndarray:
        return np.hypot(self.tau, self.phi)


def predict_ground_motion(
    model: str, imt: str, *, backend: Backend | None = None, **inputs: ArrayLike
) -> Moments:
    """The ln median, tau and phi of "PGA", "PGV", "SA" (with `period`), "Ia", "Tm", "D595" or "D575".

    The inputs, named as in `LIMITS`, are broadcast together. A NaN gives NaN, except that a NaN basin depth
    takes the model's default, and a NaN rake its unspecified mechanism if it has one.
    """
    declared = find_model(model)
    kind = KINDS.get(imt.strip().casefold())
    if kind is None:
        raise InputError(f"unknown intensity measure '{imt}'; {suggest(imt, declared.kinds)}")
    for name in inputs:
        if name not in LIMITS:
            raise InputError(f"unknown input '{name}'; {suggest(name, LIMITS)}")
    if missing := [name for name in needed_inputs(declared, kind) if name not in inputs]:
        raise InputError(f"{declared.name} needs {', '.join(missing)}")
    arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in inputs.values()))
    columns = {name: values.ravel() for name, values in zip(inputs, arrays, strict=True)}
    if problem := find_impossible(columns):
        raise InputError(problem[1])
    return Moments(*_evaluate(backend or CpuBackend(), declared, kind, columns).reshape(3, *arrays[0].shape))


def needed_inputs(model: GroundMotionModel, kind: str) -> tuple[str, ...]:
    return ("mag", *model.inputs, *(["period"] if kind == "SA" else []))


def find_impossible(columns: Mapping[str, np.ndarray]) -> tuple[int, str] | None:
    """A row with an impossible value, and the cause."""
    for name, values in columns.items():
        low, high = LIMITS[name]
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            return int(row), f"{name} is {values[row]:g}; it must lie between {low:g} and {high:g}"
    return None


def _evaluate(
    backend: Backend, model: GroundMotionModel, kind: str, columns: Mapping[str, np.ndarray]
) -> np.ndarray:
    count = len(columns["mag"])
    if not count:
        return np.empty((3, 0))
    # Inputs that the model does not read may be absent or NaN.
    used = {name: columns[name] for name in needed_inputs(model, kind)}
    zeros, unknown = np.zeros(count), np.full(count, np.nan)
    given = {"rake": columns.get("rake", unknown), **used}
    sites = Sites(
        backend,
        used.get("vs30", np.full(count, _ROCK_M_S)),
        vs30_measured=columns.get("vs30_measured", zeros) > 0,
        z1_m=columns.get("z1_m"),
        z25_km=columns.get("z25_km"),
    )
    rows, fractions = model.locate(kind, used.get("period", zeros))
    prepared = sites.prepare(model, Lookup.of(backend, rows, fractions))
    ruptures = np.stack([given.get(name or "", zeros) for name in _RUPTURE], axis=1, dtype=np.float32)
    distances = np.stack([given.get(name, zeros) for name in _DISTANCES], dtype=np.float32)
    out, upload = backend.xp.empty((3, count), np.float32), backend.to_device
    backend.launch(
        "ground_motion.scenarios",
        count,
        formula=prepared.formula,
        table=prepared.table,
        rows=upload(rows),
        fractions=upload(fractions),
        n=count,
        terms=prepared.terms,
        parameters=upload(ruptures),
        distances=upload(distances),
        out=out,
    )
    return np.where(np.isnan(list(used.values())).any(axis=0), np.nan, backend.to_host(out).astype(float))
