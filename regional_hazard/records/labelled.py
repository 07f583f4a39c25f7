"""Sliding-block analyses with labelled inputs and results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.quantities.motion import DESIGN_MEASURES
from regional_hazard.records.advice import Advice
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.components import warn_if_unlike
from regional_hazard.records.history import slip_history
from regional_hazard.records.outputs import ABOUT, named_results
from regional_hazard.records.reading import RecordsLike, as_records, record_coordinates
from regional_hazard.records.slopes import Slopes, question_scaling

if TYPE_CHECKING:
    import xarray
    from numpy.typing import ArrayLike


def newmark(
    records: RecordsLike,
    dt_s: float | Sequence[float] | None = None,
    *,
    method: str = "rigid",
    ky_g: ArrayLike | None = None,
    scale_factor: ArrayLike | None = None,
    target_pga_g: ArrayLike | None = None,
    height_m: ArrayLike | None = None,
    period_s: ArrayLike | None = None,
    vs_slope_mps: ArrayLike | None = None,
    vs_base_mps: ArrayLike | None = None,
    damping_ratio: ArrayLike | None = None,
    reference_strain_percent: ArrayLike | None = None,
    slope_deg: ArrayLike | None = None,
    static_friction: ArrayLike | None = None,
    kinetic_friction: ArrayLike | None = None,
    vertical: RecordsLike | None = None,
    max_step_s: float | None = None,
    run_out: bool = False,
    history: bool = False,
    backend: Backend | str = "auto",
    threads: int | None = None,
) -> xarray.Dataset:
    """Permanent displacements of sliding blocks under accelerograms, in both polarities (Newmark 1965).

    Each property of the slope, from `ky_g` to `kinetic_friction`, is a number; or a sequence, which becomes a
    dimension of its own name; or a DataArray, which broadcasts by the names of its dimensions ("record" for one
    value a record). docs/records.md gives the equations.

    Args:
        records: A Record, the name of a file or folder, an array of accelerations in g, or a sequence of those.
        dt_s: The time step in s of arrays, and of files that state none: one for all, or one for each. By default
            each file must give its own.
        method: "rigid", the default, needs `ky_g`. "decoupled" and "coupled" also need `period_s`, or `height_m`
            with `vs_slope_mps`. "extended" needs `slope_deg` and `static_friction`.
        ky_g: The critical acceleration, in g. No default.
        scale_factor: What to multiply the records by. The default is 1.
        target_pga_g: The peak to scale each record to, in g, in place of `scale_factor`. None by default.
        height_m: The thickness of a flexible mass, in m. No default.
        period_s: Its fundamental period, in s. The default is 4 `height_m` / `vs_slope_mps`.
        vs_slope_mps: Its shear-wave velocity, in m/s. No default.
        vs_base_mps: That of the ground beneath it, in m/s, which adds damping. The default is a rigid base.
        damping_ratio: Its material damping, as a fraction. The default is 0.05.
        reference_strain_percent: Makes its soil equivalent-linear; in %. The default is linear soil.
        slope_deg: The dip of the sliding plane of the extended method, in degrees. No default.
        static_friction: Its coefficient of friction at rest. No default.
        kinetic_friction: That while sliding. The default is the static one.
        vertical: For the extended method, a vertical record for each of `records`, or one for all. None by default.
        max_step_s: Subdivide the records to steps no longer than this, in s. The default is each record's own step.
        run_out: Go on after a record's end until each block stops. Off by default, as in USGS SLAMMER.
        history: Also give `slip_cm` and `slip_velocity_cmps` at every sample. Off by default.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        threads: How many CPU threads to use. The default is one for each core.

    Returns:
        `normal_cm` and `inverse_cm`, the displacement in each polarity, and `displacement_cm`, the larger; with the
        properties of each slope.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> sine_g = 0.3 * np.sin(2 * np.pi * np.arange(400) * 0.01)  # 1 Hz for 4 s
        >>> found = rh.newmark(sine_g, dt_s=0.01, ky_g=[0.1, 0.2, 0.4])
        >>> found.displacement_cm.values.round().tolist()
        [71.0, 16.0, 0.0]
    """
    import xarray

    suite, lone = as_records(records, dt_s)
    runner = Runner(backend, threads)
    if scale_factor is not None and target_pga_g is not None:
        raise InputError("give scale_factor or target_pga_g, not both")
    inputs = {
        "scale_factor": scale_factor,
        "target_pga_g": target_pga_g,
        "ky_g": ky_g,
        "height_m": height_m,
        "period_s": period_s,
        "vs_slope_mps": vs_slope_mps,
        "vs_base_mps": vs_base_mps,
        "damping_ratio": damping_ratio,
        "reference_strain_percent": reference_strain_percent,
        "slope_deg": slope_deg,
        "static_friction": static_friction,
        "kinetic_friction": kinetic_friction,
    }
    given = {name: _labelled(name, value) for name, value in inputs.items() if value is not None}
    try:
        pga_g, *_ = xarray.align(
            xarray.DataArray([record.pga_g for record in suite], dims="record"),
            *given.values(),
            join="exact",
            copy=False,
        )
    except ValueError as error:
        raise InputError(f"the records and the slopes' properties do not line up: {error}") from None
    if target_pga_g is not None:
        if (given["target_pga_g"] <= 0).any():
            raise InputError("target_pga_g must be positive")
        if not pga_g.all():
            raise InputError(f"{suite[pga_g.values.argmin()].name} is all zeros, and cannot be scaled")
        DESIGN_MEASURES["PGA"].question_any("target_pga_g", given["target_pga_g"])
        given["scale_factor"] = given["target_pga_g"] / pga_g

    dims = list(dict.fromkeys(["record", *(dim for array in given.values() for dim in array.dims)]))
    arrays = {name: a.variable.set_dims(dims).values for name, a in given.items() if name != "target_pga_g"}
    slopes = Slopes(**{name: array if len(dims) > 1 else array[:, None] for name, array in arrays.items()})
    slides = slide(
        suite,
        slopes,
        method,
        verticals=None if vertical is None else _verticals(vertical, dt_s, suite),
        max_step_s=max_step_s,
        run_out=run_out,
        runner=runner,
    )
    slopes.question()
    if scale_factor is not None:
        question_scaling(given["scale_factor"], pga_g)
    Advice(run_out).note(slides).warn()

    result = xarray.Dataset(
        coords=record_coordinates(suite), attrs={"method": method, "run_out": int(run_out)}
    )
    if max_step_s is not None:
        result.attrs["max_step_s"] = max_step_s
    for name, array in given.items():
        result.coords.update(array.coords)
        if name not in array.coords:
            result.coords[name] = array.variable
    shape = slides.displacement_cm.shape[1 : 1 + len(dims)]
    for name, values in named_results(slides).items():
        result[name] = (
            dims,
            values.reshape(shape),
            dict(zip(("long_name", "units"), ABOUT[name], strict=True)),
        )
    if history:
        traces = slip_history(slides, runner)
        samples = traces.slip_cm.shape[-1]
        result.coords["polarity"] = ["normal", "inverse"]
        result.coords["time_s"] = ("record", "sample"), np.outer([r.dt_s for r in suite], np.arange(samples))
        for name, values, units in zip(
            ("slip_cm", "slip_velocity_cmps"), traces, ("cm", "cm/s"), strict=True
        ):
            result[name] = ("polarity", *dims, "sample"), values.reshape(2, *shape, samples), {"units": units}
        ground_g = np.zeros((len(suite), samples), np.float32)
        for row, record in zip(ground_g, suite, strict=True):
            row[: record.npts] = record.acceleration_g
        result["record_g"] = (
            ("record", "sample"),
            ground_g,
            {"long_name": "the record, unscaled", "units": "g"},
        )
    return result.isel(record=0) if lone else result


def _labelled(name: str, value: Any) -> xarray.DataArray:
    import xarray

    try:
        if isinstance(value, xarray.DataArray):
            return value.astype(np.float64)
        values = np.ma.filled(np.asanyarray(value, np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers") from None
    if values.ndim > 1:
        raise InputError(f"{name} has {values.ndim} axes; give it as an xarray.DataArray, which names them")
    return (
        xarray.DataArray(values, coords={name: values}, dims=name)
        if values.ndim
        else xarray.DataArray(values)
    )


def _verticals(vertical: Any, dt_s: Any, suite: list[Record]) -> list[Record]:
    verticals, _ = as_records(vertical, dt_s)
    verticals = verticals * len(suite) if len(verticals) == 1 else verticals
    for record, partner in zip(suite, verticals, strict=False):
        warn_if_unlike(record, partner)
    return verticals
