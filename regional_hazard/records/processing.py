"""Optional treatment of records: baseline correction, band-pass and scaling."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.accelerograms.record import MAX_SAMPLES, Record
from regional_hazard.records.batches import Runner
from regional_hazard.records.intensity import MEASURES, measure_records
from regional_hazard.records.reading import RecordsLike, as_records

MAX_BASELINE_ORDER = 6
MAX_FILTER_ORDER = 10


def process_records(
    records: RecordsLike,
    dt_s: float | Sequence[float] | None = None,
    *,
    baseline_order: int | None = None,
    highpass_hz: float | None = None,
    lowpass_hz: float | None = None,
    filter_order: int = 4,
    scale_to: tuple[str, float] | None = None,
) -> list[Record]:
    """Copies of records: less a baseline, then filtered, then scaled, each only if asked.

    The Butterworth filter runs forwards and backwards, so it shifts no phase and passes half the amplitude at a
    corner. A high-pass keeps the zeros that it adds at each end.

    Args:
        records: A Record, the name of a file or folder, an array of accelerations in g, or a sequence of those.
        dt_s: The time step in s of arrays, and of files that state none: one for all, or one for each. By default
            each file must give its own.
        baseline_order: Remove the least-squares polynomial of this order; 0 removes the mean. None by default.
        highpass_hz: The corner below which frequencies are cut, in Hz. None by default.
        lowpass_hz: The corner above which they are cut, in Hz. None by default.
        filter_order: That of one pass of the filter. The default is 4.
        scale_to: A variable of `measures` and its wanted value, such as ("pgv_cmps", 30). By default nothing is
            scaled.

    Returns:
        A Record for each that was given.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> sine_g = 0.3 * np.sin(2 * np.pi * np.arange(400) * 0.01)  # 1 Hz for 4 s
        >>> (record,) = rh.process_records(sine_g + 0.05, dt_s=0.01, baseline_order=0, scale_to=("pga_g", 0.6))
        >>> print(f"{record.acceleration_g.min():.2f} to {record.acceleration_g.max():.2f} g")
        -0.60 to 0.60 g
    """
    suite, _ = as_records(records, dt_s)
    if baseline_order is not None:
        suite = [_without_baseline(record, baseline_order) for record in suite]
    if highpass_hz is not None or lowpass_hz is not None:
        suite = [_filtered(record, highpass_hz, lowpass_hz, filter_order) for record in suite]
    if scale_to is not None:
        suite = [
            scaled(record, factor)
            for record, factor in zip(suite, scale_factors(suite, *scale_to), strict=True)
        ]
    return suite


def scaled(record: Record, factor: float) -> Record:
    return replace(record, acceleration_g=factor * record.acceleration_g)


def scale_factors(records: Sequence[Record], measure: str, target: float) -> np.ndarray:
    """What to multiply each record by for its `measure` to be `target`."""
    scalable = [name for name, about in MEASURES.items() if about.power]
    if measure not in scalable:
        raise InputError(f"records cannot be scaled to '{measure}'; {suggest(measure, scalable)}")
    if not 0 < target < math.inf:
        raise InputError(f"the target {measure} must be positive, not {target:g}")
    values = measure_records(records, Runner("cpu"), [measure])[measure]
    for record, value in zip(records, values, strict=True):
        if not value > 0:
            raise InputError(f"{record.name} cannot be scaled: its {measure} is {value:g}")
    return (target / values) ** (1 / MEASURES[measure].power)


def warn_of_offsets(records: Sequence[Record]) -> None:
    """An offset throughout a record of many cycles is an instrument's, and it biases every result."""
    for record in records:
        samples = record.acceleration_g
        mean, middle = samples.mean(), np.median(samples)
        if (
            min(abs(mean), abs(middle)) > 0.1 * samples.std()
            and np.count_nonzero(np.diff(samples > mean)) > 20
        ):
            log.warning(f"{record.name} is offset by {mean:.3g} g on average; consider --baseline 0")


def _without_baseline(record: Record, order: int) -> Record:
    if order not in range(min(MAX_BASELINE_ORDER, record.npts - 2) + 1):
        raise InputError(
            f"{record.name}: the baseline's order must be from 0 to "
            f"{min(MAX_BASELINE_ORDER, record.npts - 2)}, not {order}"
        )
    place = np.linspace(-1, 1, record.npts)
    trend = np.polynomial.Legendre.fit(place, record.acceleration_g, int(order))
    return replace(record, acceleration_g=record.acceleration_g - trend(place))


def _filtered(record: Record, highpass_hz: float | None, lowpass_hz: float | None, order: int) -> Record:
    from scipy import signal

    if order not in range(1, MAX_FILTER_ORDER + 1):
        raise InputError(f"the filter's order must be from 1 to {MAX_FILTER_ORDER}, not {order}")
    nyquist_hz = 0.5 / record.dt_s
    corners = {
        kind: hz for kind, hz in (("highpass", highpass_hz), ("lowpass", lowpass_hz)) if hz is not None
    }
    for kind, corner_hz in corners.items():
        if not 0 < corner_hz < nyquist_hz:
            raise InputError(
                f"{record.name}: the {kind} corner must lie between 0 and half the sampling rate, "
                f"{nyquist_hz:g} Hz, not at {corner_hz:g} Hz"
            )
    if corners.get("highpass", 0) >= corners.get("lowpass", math.inf):
        raise InputError(
            f"the highpass corner, {highpass_hz:g} Hz, must be below the lowpass one, {lowpass_hz:g} Hz"
        )
    # The filter rings beyond both ends. Cutting off a high-pass's ringing would bring the drift back.
    ringing = 1.5 * order / min(corners.values()) / record.dt_s
    if record.npts + 2 * ringing > MAX_SAMPLES:
        raise InputError(
            f"{record.name}: a corner at {min(corners.values()):g} Hz is too low for its time step"
        )
    pad = math.ceil(ringing)
    sections = np.vstack(
        [signal.butter(order, hz / nyquist_hz, kind, output="sos") for kind, hz in corners.items()]
    )
    samples = signal.sosfiltfilt(sections, np.pad(record.acceleration_g, pad), padtype=None)
    return replace(record, acceleration_g=samples if highpass_hz else samples[pad:-pad])
