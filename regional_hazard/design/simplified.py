"""The calibration of the simplified method's two curves to accelerograms, after Ausilio et al. (2007).

    logit(a_eq / a_s) = a + b ln(Ts / Tm)          by median regression, on the responses of soil layers
    ln(D / (kmax D595)) = a + b ky / kmax          by least squares, on rigid blocks

a_eq is a layer's peak equivalent acceleration, and a_s the peak at its surface. The forms are ours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit

from regional_hazard.backends import Backend
from regional_hazard.design.layer_response import equivalent_linear_peaks
from regional_hazard.design.screening import HYBRID
from regional_hazard.displacement.simplified import (
    DEVIATIONS,
    DISPLACEMENT_TERMS,
    RATIOS,
    REDUCTION_TERMS,
    Curves,
)
from regional_hazard.errors import InputError, log
from regional_hazard.fitting import regression
from regional_hazard.fitting.models import Fit, model_file
from regional_hazard.fitting.regression import DegenerateError
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.formats.fitted_model import ModelFile
from regional_hazard.plots.design import CurvePanel, plot_simplified
from regional_hazard.records import components
from regional_hazard.records.advice import Advice
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.intensity import measure_records
from regional_hazard.records.reading import RecordsLike, as_records
from regional_hazard.records.slopes import Slopes

HEIGHTS_M = (5, 10, 15, 20, 25, 30, 60)
VELOCITIES_MPS = (124, 238, 399)
"""Those of the paper's clay, sand and gravel (Table 2). With these thicknesses they make its 21 profiles."""
KY_RATIOS = np.arange(1, 10) / 10
MIN_RECORDS = 10
MIN_PERIOD_SPAN = 4.0

_COVERED_SHARE = 0.95
_MIN_IN_BIN = 10
_NEAR_ONE = 0.999  # a quantile does not depend on how far beyond it a point lies


@dataclass(frozen=True)
class CurvePoints:
    """The data of one curve."""

    ratio: np.ndarray
    value: np.ndarray


@dataclass(frozen=True)
class SimplifiedFit(Fit):
    reduction: CurvePoints
    """a_eq / a_s against Ts / Tm."""
    displacement: CurvePoints
    """D / (kmax D595) against ky / kmax."""
    file: ModelFile

    def content(self) -> ModelFile:
        return self.file

    def curves(self) -> pd.DataFrame:
        """The 16th, 50th and 84th percentiles of both curves, beside those of the data around each ratio."""
        curves, octaves = Curves.of(self.model), np.round(2 * np.log2(self.reduction.ratio)) / 2
        parts = {
            "reduction": (curves.reduction, 2**octaves, self.reduction.value),
            "displacement": (curves.normalised_cm_s, self.displacement.ratio, self.displacement.value),
        }
        tables = []
        for name, (curve, ratio, value) in parts.items():
            bins = pd.Series(value).groupby(ratio)
            n = bins.size()
            table = pd.DataFrame({"curve": name, "ratio": n.index, "n": n})
            for percent, deviations in DEVIATIONS.items():
                table[f"p{percent}"] = curve(n.index.to_numpy(), deviations)
            for percent in DEVIATIONS:
                table[f"observed_p{percent}"] = bins.quantile(percent / 100).where(n >= _MIN_IN_BIN)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def plot(self, path: Path | str) -> None:
        """Both curves with their data, and those of Bray & Rathje (1998)."""
        ours, theirs, table = Curves.of(self.model), Curves.of(HYBRID), self.curves()

        def panel(name: str, points: CurvePoints, curve: Callable[..., np.ndarray]) -> CurvePanel:
            ratio = np.geomspace(points.ratio.min(), points.ratio.max(), 200)
            fitted = {
                f"p{percent}": curve(ours, ratio, deviations) for percent, deviations in DEVIATIONS.items()
            }
            curves = pd.DataFrame({"ratio": ratio, **fitted, "published": curve(theirs, ratio)})
            return CurvePanel(pd.DataFrame(vars(points)), curves, table[table.curve == name])

        plot_simplified(
            panel("reduction", self.reduction, Curves.reduction),
            panel("displacement", self.displacement, Curves.normalised_cm_s),
            path,
        )


def fit_simplified(
    records: RecordsLike,
    dt_s: float | Sequence[float] | None = None,
    *,
    height_m: ArrayLike = HEIGHTS_M,
    vs_slope_mps: ArrayLike = VELOCITIES_MPS,
    vs_base_mps: float = 760.0,
    reference_strain_percent: float = 0.1,
    backend: Backend | str = "auto",
    threads: int | None = None,
) -> SimplifiedFit:
    """Calibrate the two curves of Ausilio et al. (2007): a_eq / a_s against Ts / Tm, and D / (kmax D595) against ky /
    kmax.

    For the first curve each record is the motion of outcropping rock, under an equivalent-linear layer of each
    thickness with each velocity. For the second it slides a rigid block. At least 10 different records are needed.

    Args:
        records: A Record, the name of a file or folder, an array of accelerations in g, or a sequence of those.
        dt_s: The time step in s of arrays, and of files that state none: one for all, or one for each. By default
            each file must give its own.
        height_m: The layers' thicknesses, in m. The default is seven from 5 to 60.
        vs_slope_mps: Their shear-wave velocities, in m/s. The default is the paper's 124, 238 and 399.
        vs_base_mps: That of the rock, in m/s. The default is 760.
        reference_strain_percent: The strain at which the soil's stiffness has halved, in %. The default is 0.1.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        threads: How many CPU threads to use. The default is one for each core.

    Returns:
        A fit: its `table` of results, its `model` for `predict`, and the methods `save(path)` and `plot(path)`.
        `curves()` gives their percentiles, and `screen` takes the model.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> random = np.random.default_rng(1)
        >>> noise = [np.convolve(random.normal(size=600), np.hanning(8 + n), "same") for n in range(12)]
        >>> bursts_g = [0.3 * np.hanning(600) * samples / abs(samples).max() for samples in noise]
        >>> records = [rh.Record(burst_g, 0.01, f"{n}.txt") for n, burst_g in enumerate(bursts_g)]
        >>> rh.fit_simplified(records, height_m=[5, 30]).table.curve.tolist()
        ['reduction', 'displacement']
    """
    suite, runner = components.choose(as_records(records, dt_s)[0], None), Runner(backend, threads)
    measures = measure_records(suite, runner, ("pga_g", "mean_period_s", "d595_s"))
    pga_g, tm_s, d595_s = (values[:, None] for values in measures.values())
    _check_records(suite, np.hstack([tm_s, d595_s]))
    heights_m, velocities_mps = _layers(height_m, vs_slope_mps, vs_base_mps, reference_strain_percent)

    peaks = equivalent_linear_peaks(
        suite, heights_m, velocities_mps, vs_base_mps, reference_strain_percent, runner
    )
    period_ratio = 4 * heights_m / velocities_mps / tm_s
    slides = slide(suite, Slopes(ky_g=KY_RATIOS * pga_g), run_out=True, runner=runner)
    Advice(run_out=True).note(slides).warn()
    normalised = slides.displacement_cm.max(axis=0) / (pga_g * d595_s)
    return fit_curves(
        CurvePoints(period_ratio.ravel(), (peaks.equivalent_g / peaks.surface_g).ravel()),
        CurvePoints(np.tile(KY_RATIOS, len(suite)), normalised.ravel()),
        f"{len(suite)} records",
    )


def _check_records(suite: list[Record], shapes: np.ndarray) -> None:
    for record, shape in zip(suite, shapes, strict=True):
        if not (shape > 0).all():
            raise InputError(f"{record.name} has no mean period or no duration; leave it out")
    # Both curves are normalised, so a scaled copy of a record is hardly new data.
    if (different := len(np.unique(np.log(shapes).round(6), axis=0))) < MIN_RECORDS:
        raise DegenerateError(
            f"too few data: the curves need {MIN_RECORDS} different records, and there are {different}"
        )


def _layers(height_m: ArrayLike, vs_mps: ArrayLike, vs_base_mps: float, strain: float) -> list[np.ndarray]:
    layers = Slopes(
        ky_g=1,
        height_m=height_m,
        vs_slope_mps=vs_mps,
        vs_base_mps=vs_base_mps,
        reference_strain_percent=strain,
    )
    given = layers.checked("decoupled")
    layers.question()
    for name, values in given.items():
        if np.isnan(values).any():
            raise InputError(f"{name} must be numbers")
    if given["vs_slope_mps"].max() > vs_base_mps:
        raise InputError(
            f"a layer's velocity of {given['vs_slope_mps'].max():g} m/s is above the rock's, {vs_base_mps:g} m/s"
        )
    return [grid.ravel() for grid in np.meshgrid(given["height_m"], given["vs_slope_mps"])]


def fit_curves(reduction: CurvePoints, displacement: CurvePoints, origin: str) -> SimplifiedFit:
    """From the points themselves. Displacements of zero are left out."""
    slides = displacement.value > 0
    if not slides.all():
        log.warning(f"{(~slides).sum()} of {slides.size} blocks do not move, and are left out of the curve")
    displacement = CurvePoints(displacement.ratio[slides], displacement.value[slides])
    # The few points at the highest ratios lie above the line of the rest, so the curve is held level there.
    covered = reduction.ratio <= np.quantile(reduction.ratio, _COVERED_SHARE, method="higher")
    fitted = CurvePoints(reduction.ratio[covered], reduction.value[covered])
    first, sigma_reduction = _fit_reduction(fitted)
    design = dict(zip(DISPLACEMENT_TERMS, (np.ones(slides.sum()), displacement.ratio), strict=True))
    line = regression.least_squares(design, np.log(displacement.value))
    second, sigma_ln = dict(zip(design, map(float, line.params), strict=True)), float(np.sqrt(line.scale))
    if line.params[1] >= 0:
        raise DegenerateError("in these data, displacement does not fall as ky/kmax rises")
    content = model_file(
        "simplified",
        origin,
        len(reduction.ratio) + len(displacement.ratio),
        dict(zip(RATIOS, (fitted.ratio, displacement.ratio), strict=True)),
        reduction=first,
        sigma_reduction=sigma_reduction,
        median=second,
        sigma_ln=sigma_ln,
        probit=None,
        zero_below_cm=0,
    )
    rows = [
        (name, len(points.ratio), points.ratio.min(), points.ratio.max(), *terms.values(), sigma)
        for name, points, terms, sigma in (
            ("reduction", fitted, first, sigma_reduction),
            ("displacement", displacement, second, sigma_ln),
        )
    ]
    table = pd.DataFrame(rows, columns=["curve", "n", "min_ratio", "max_ratio", "a", "b", "sigma"])
    return SimplifiedFit(table, reduction, displacement, content)


def _fit_reduction(points: CurvePoints) -> tuple[dict[str, float], float]:
    """The median line of the logit, and the deviation that puts 68 % of the points within its band."""
    if (span := points.ratio.max() / points.ratio.min()) < MIN_PERIOD_SPAN:
        raise DegenerateError(
            f"Ts/Tm spans a factor of {span:.2g}, and a curve needs {MIN_PERIOD_SPAN:g}; add thicker or thinner layers"
        )
    if np.median(points.value) >= _NEAR_ONE:
        raise DegenerateError("most of the layers move as rigid blocks; add thicker or softer ones")
    design = dict(zip(REDUCTION_TERMS, (np.ones(len(points.ratio)), np.log(points.ratio)), strict=True))
    response = logit(np.minimum(points.value, _NEAR_ONE))
    line = regression.median_line(design, response)
    if line[1] > -1e-6:
        raise DegenerateError("in these data, the equivalent acceleration does not fall as Ts/Tm rises")
    low, high = np.percentile(response - regression.matrix_of(design) @ line, [16, 84])
    return dict(zip(design, map(float, line), strict=True)), float(high - low) / (2 * DEVIATIONS[84])
