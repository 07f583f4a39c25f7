"""Sliding-block analyses of records × slopes, in both polarities, on plain arrays.

A block slips while its acceleration a exceeds the critical one, ky, and until it is at rest again: s̈ = a − ky
(Newmark 1965). For a rigid block a is the ground's, and for a flexible mass its own average. The equations of each
method head kernels/sliding/rigid.h and flexible.h.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.record import GRAVITY_CM_S2, Record
from regional_hazard.quantities.records import TIME_STEP
from regional_hazard.records import batches, divergence
from regional_hazard.records.batches import Kernel, Runner, SampledRecord
from regional_hazard.records.masses import Masses, shaken_masses
from regional_hazard.records.slopes import Slopes, refuse

MAX_RUN_OUT_S = 600.0
MAX_BLOCKS = 500_000_000
"""Records × slopes in one call."""

_KERNELS = {
    "rigid": batches.RIGID,
    "decoupled": batches.DECOUPLED,
    "coupled": batches.COUPLED,
    "extended": batches.EXTENDED,
}


@dataclass(frozen=True, eq=False)
class Setup:
    """What the kernel was given, as arrays that broadcast to [records, ...]."""

    kernel: Kernel
    motions: list[SampledRecord]
    parameters: list[np.ndarray]
    unit_cm_s2: np.ndarray
    """What an acceleration of 1 stands for in the kernel."""


@dataclass(frozen=True, eq=False)
class Slides:
    """Arrays [2, records, ...], of the normal and the inverse polarity. Results are float32."""

    displacement_cm: np.ndarray
    end_velocity_cmps: np.ndarray
    substeps: np.ndarray
    """How many parts each step of the record was cut into."""
    run_out_s: np.ndarray
    """How long the analysis went on after the record."""
    ky_g: np.ndarray
    """Broadcasts to [records, ...]. For the extended method, the acceleration that starts downhill slip."""
    setup: Setup
    masses: Masses | None = None
    unbalanced: np.ndarray | None = None
    """Coupled analyses that are stable, but whose step is too long to keep the energy balance within 10 %."""
    uphill_cm: np.ndarray | None = None
    lift_off_s: np.ndarray | None = None


def slide(
    records: Sequence[Record],
    slopes: Slopes,
    method: str = "rigid",
    *,
    verticals: Sequence[Record | None] | None = None,
    max_step_s: float | None = None,
    run_out: bool = False,
    runner: Runner | None = None,
) -> Slides:
    """Analyse every slope under its records. The slopes' arrays broadcast to [records, ...].

    So ky_g[records, k, 1] with period_s[1, 1, p] gives results [2, records, k, p], and ky_g[k] alone gives
    [2, records, k]. Where results cannot be trusted as they stand, `records.advice.Advice` says so.
    """
    runner = runner or Runner()
    given, shape = _aligned(slopes.checked(method), len(records))
    motions = _motions(records, verticals, method, max_step_s)
    per_record = (-1, *(1,) * (len(shape) - 1))
    dt_s = np.array([motion.dt_s for motion in motions]).reshape(per_record)
    scale, masses = given["scale_factor"], None
    if method == "extended":
        ky_g, parameters = _inclined_planes(given)
        unit_cm_s2 = np.full_like(dt_s, GRAVITY_CM_S2)
    else:
        # Ground, ky and slip scale together in these models, so one record serves every scale.
        ky_g, parameters, unit_cm_s2 = given["ky_g"], [given["ky_g"] / scale], GRAVITY_CM_S2 * scale
        if method != "rigid":
            masses = shaken_masses(motions, given, runner)
            parameters += [2 * np.pi * dt_s / masses.period_s, masses.damping_ratio]

    nodata = np.zeros((), bool)
    for values in parameters:
        nodata = nodata | np.isnan(values)
    # A 1 in every place is a harmless slope to stand in for nodata.
    parameters = [np.where(nodata, 1.0, p) if nodata.any() else p for p in parameters]
    flat = [_flattened(p, shape) for p in parameters]
    kernel, run_out_s = _KERNELS[method], MAX_RUN_OUT_S if run_out else 0.0
    results = runner.run(kernel, motions, flat, run_out_s)
    substeps, unbalanced = (
        np.array([motion.substeps for motion in motions], np.int32).reshape(per_record),
        None,
    )
    if method == "coupled":
        parts = divergence.subdivide_diverged(motions, flat, results, run_out_s, runner).reshape(2, *shape)
        substeps, dt_s = substeps * parts, dt_s / parts
        unbalanced = (
            divergence.is_unbalanced(results, divergence.LIGHT_IMBALANCE).reshape(2, *shape) & ~nodata
        )
    results = results.reshape(-1, 2, *shape)

    def in_units(row: int, unit: np.ndarray) -> np.ndarray:
        results[row] *= np.where(nodata, np.nan, unit).astype(np.float32)
        return results[row]

    slides = Slides(
        displacement_cm=in_units(0, unit_cm_s2 * dt_s**2),
        end_velocity_cmps=in_units(1, unit_cm_s2 * dt_s),
        substeps=np.broadcast_to(substeps, (2, *shape)),
        run_out_s=in_units(-1, dt_s),
        ky_g=ky_g,
        setup=Setup(kernel, motions, parameters, unit_cm_s2),
        masses=masses,
        unbalanced=unbalanced,
    )
    if method != "extended":
        return slides
    if run_out:
        sine, cosine, _, kinetic, _ = parameters
        slides.displacement_cm[(slides.end_velocity_cmps > 0) & (kinetic * cosine <= sine)] = np.inf
    return replace(slides, uphill_cm=in_units(2, unit_cm_s2 * dt_s**2), lift_off_s=in_units(3, dt_s))


def _aligned(given: dict[str, np.ndarray], records: int) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    axes = max(2, *(values.ndim for values in given.values()))
    given = {
        name: values.reshape((1,) * (axes - values.ndim) + values.shape) for name, values in given.items()
    }
    try:
        shape = np.broadcast_shapes(
            (records, *(1,) * (axes - 1)), *(values.shape for values in given.values())
        )
    except ValueError:
        shape = (-1,)
    if shape[0] != records:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in given.items())
        raise InputError(f"the slopes do not broadcast to [{records} records, ...]: {shapes}")
    if math.prod(shape) > MAX_BLOCKS:
        raise InputError(f"{math.prod(shape):,} blocks in one call; the limit is {MAX_BLOCKS:,}")
    return given, shape


def _flattened(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """[records or 1, slopes]."""
    return np.broadcast_to(values.astype(np.float32), (len(values), *shape[1:])).reshape(len(values), -1)


def _motions(
    records: Sequence[Record],
    verticals: Sequence[Record | None] | None,
    method: str,
    max_step_s: float | None,
) -> list[SampledRecord]:
    if max_step_s is not None and not max_step_s >= TIME_STEP.low:
        raise InputError(f"the largest step must be at least {TIME_STEP.low:g} s, not {max_step_s:g}")
    if verticals is None:
        verticals = [None] * len(records)
    elif method != "extended":
        raise InputError(f"the {method} method takes no vertical component; the extended method does")
    elif len(verticals) != len(records):
        raise InputError(f"{len(verticals)} vertical component(s) for {len(records)} horizontal one(s)")
    motions = []
    for record, vertical in zip(records, verticals, strict=True):
        if vertical is not None and not math.isclose(vertical.dt_s, record.dt_s, rel_tol=1e-6):
            raise InputError(
                f"{vertical.name} has a time step of {vertical.dt_s:g} s, "
                f"but {record.name} one of {record.dt_s:g} s"
            )
        substeps = max(1, math.ceil(record.dt_s / max_step_s - 1e-6)) if max_step_s else 1
        motions.append(SampledRecord(record, substeps, vertical))
    return motions


def _inclined_planes(given: Mapping[str, np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    dip, static = np.radians(given["slope_deg"]), given["static_friction"]
    kinetic = given.get("kinetic_friction", static)
    refuse(
        kinetic > static,
        lambda at: f"kinetic_friction, {at(kinetic):g}, is above static_friction, {at(static):g}",
    )
    ky_g = np.tan(np.arctan(static) - dip)
    refuse(
        ky_g <= 0,
        lambda at: (
            f"a static_friction of {at(static):g} cannot hold a block on {at(given['slope_deg']):g}°, "
            "even without shaking"
        ),
    )
    return ky_g, [np.sin(dip), np.cos(dip), static, kinetic, given["scale_factor"]]
