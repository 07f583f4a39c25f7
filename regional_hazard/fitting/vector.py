"""Regression of displacement on scalar and vector intensity measures, after Wang & Du (2012).

    ln D = a + Σ b_i ln IM_i + Σ c_i (ln IM_i)² + ε σ      their Eq. 2.1

is fitted to each slope's displacements above zero, and a probit in the ln IM_i gives the chance of those. The
model that is saved spans the slopes, with ln ky and ln Ts as further variables.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from regional_hazard.displacement.inputs import measure_of
from regional_hazard.displacement.model import MAX_MEASURES
from regional_hazard.errors import InputError, log
from regional_hazard.fitting import regression
from regional_hazard.fitting.analyses import Analyses, AnalysisOptions, TableSource, read_analyses
from regional_hazard.fitting.measures import (
    describe_slope,
    measure_label,
    read_measure,
    saved_names,
    slopes_of,
)
from regional_hazard.fitting.models import Fit, check_zero_cm, model_file, quadratic_design
from regional_hazard.fitting.regression import DegenerateError
from regional_hazard.formats.fitted_model import ModelFile
from regional_hazard.plots.fits import plot_vector

ZERO_CM = 1.0
MIN_SLIDING = 30

_ANY_SLOPE = ("pga_g", "pgv_cmps", "ia_mps", "pga_g+pgv_cmps", "pga_g+ia_mps", "pga_g+sa_2s_g")
_FLEXIBLE = ("sa_1p5ts_g", "sa_1p5ts_g+ia_mps")

Vector = dict[str, np.ndarray]
"""Each measure's value for every analysis."""


@dataclass(frozen=True)
class VectorFit(Fit):
    analyses: Analyses
    vectors: dict[str, Vector]
    slopes: list[dict[str, Any]]
    zero_cm: float

    def content(self) -> ModelFile:
        """One model over all the slopes, in the vector whose mean adjusted R² is highest."""
        slopes = pd.DataFrame(self.slopes)
        place = [name for name in ("ky_g", "ts_s") if name in slopes]
        if len(slopes) > (len(slopes.drop_duplicates(place)) if place else 1):
            others = ", ".join(name for name in slopes if name not in place)
            raise InputError(
                f"a model tells slopes apart by ky and Ts alone; choose one {others} with --where"
            )
        order = self.table.groupby("measures").r2_adjusted.mean().sort_values(ascending=False).index
        best = next((name for name in order if all(map(measure_of, self.vectors[name]))), order[0])
        try:
            return _fit_across_slopes(self.analyses, self.vectors[best], self.zero_cm)
        except DegenerateError as error:
            raise InputError(f"no model in {best} spans these slopes: {error}") from None

    def plot(self, path: Path | str) -> None:
        """Adjusted R² over period and critical acceleration, for each vector."""
        plot_vector(self.table, list(self.slopes[0]), path)


def fit_vector(
    tables: TableSource,
    *,
    im: Iterable[str] = (),
    by: Iterable[str] = (),
    zero_cm: float = ZERO_CM,
    **selection: Unpack[AnalysisOptions],
) -> VectorFit:
    """Fit ln D = a + Σ b ln IM + Σ c (ln IM)² for each slope and each vector of intensity measures.

    A slope with fewer than 30 displacements above `zero_cm` gets no fit.

    Args:
        tables: Sliding-block analyses, with a row for each and its `displacement_cm`: a CSV file, a DataFrame, a
            mapping of columns, or a list of those. docs/fitting.md lists the columns.
        im: The vectors to try, such as "pga_g+ia_mps". The default is the usual ones that the table allows.
        by: Further columns that tell slopes apart, besides critical acceleration and period. None by default.
        zero_cm: Displacements up to this, in cm, count as none. The default is 1.
        **selection: `measures` and `metadata`, tables to join by file and channel; `displacement`, another column
            of displacements in cm; `ky_g`, the critical accelerations to keep; `where`, values by column to keep.
            By default every analysis is used as it is.

    Returns:
        A fit: its `table` of results, its `model` for `predict`, and the methods `save(path)` and `plot(path)`.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> random = np.random.default_rng(1)
        >>> pga_g, ia_mps = random.lognormal([[-1], [0]], 0.6, (2, 500))
        >>> cm = np.exp(4 + 1.8 * np.log(pga_g) + random.normal(0, 0.3, 500))
        >>> table = {"ky_g": np.full(500, 0.1), "pga_g": pga_g, "ia_mps": ia_mps, "displacement_cm": cm}
        >>> fit = rh.fit_vector(table, im=["pga_g+ia_mps"], zero_cm=0)
        >>> print(f"{fit.table.r2_adjusted[0]:.1f}")
        0.9
    """
    im, by = ([names] if isinstance(names, str) else list(names) for names in (im, by))
    analyses = read_analyses(tables, **selection)
    vectors = {"+".join(map(measure_label, name.split("+"))): _read_vector(analyses, name) for name in im}
    vectors = vectors or _default_vectors(analyses)
    # Vectors are compared on the same analyses.
    usable = analyses.complete(
        {name: values for vector in vectors.values() for name, values in vector.items()}
    )
    analyses = analyses.take(usable)
    vectors = {
        key: {name: values[usable] for name, values in vector.items()} for key, vector in vectors.items()
    }
    displacement_cm = analyses.displacement_cm
    slides = displacement_cm > check_zero_cm(zero_cm)

    rows: list[dict[str, Any]] = []
    slopes, failures = [], {}
    for slope, kept in slopes_of(analyses, by):
        slopes.append(slope)
        for name, vector in vectors.items():
            row = {
                **slope,
                "measures": name,
                "n": int(slides[kept].sum()),
                "n_zero": int((~slides[kept]).sum()),
            }
            try:
                row |= _fit_slope(
                    [values[kept] for values in vector.values()], displacement_cm[kept], slides[kept]
                )
            except DegenerateError as error:
                failures[len(rows)] = f"{describe_slope(slope) or analyses.origin}, {name}: {error}"
            rows.append(row)
    if len(failures) == len(rows):
        raise InputError(failures.get(0, f"{analyses.origin} has no displacements"))
    if failures:
        log.warning(
            f"{len(failures)} of {len(rows)} fits are left empty (first: {next(iter(failures.values()))})"
        )
    fullest = max(rows, key=len)
    columns = list(fullest)
    table = pd.DataFrame(rows)
    table = table[columns + [name for name in table if name not in columns]]
    return VectorFit(table, analyses, vectors, slopes, float(zero_cm))


def _read_vector(analyses: Analyses, text: str) -> Vector:
    names = [name.strip() for name in text.split("+")]
    if not all(names) or len(set(names)) < len(names) or len(names) > MAX_MEASURES:
        raise InputError(f"'{text}' must be 1 to {MAX_MEASURES} different measures, joined by +")
    vector = {measure_label(name): read_measure(analyses, name) for name in names}
    for name, values in vector.items():
        if (values == 0).any():
            raise InputError(f"{name} is 0 for {(values == 0).sum()} analyses, and so has no logarithm")
    return vector


def _default_vectors(analyses: Analyses) -> dict[str, Vector]:
    """The paper's vectors and the usual ones for rigid blocks, as far as the tables have their measures."""
    given = {measure_of(name) for name in analyses.columns}
    if any(need and need.kind == "SA" for need in given) and analyses.period_s.any():
        given.add(measure_of(_FLEXIBLE[0]))
    names = [name for name in (*_ANY_SLOPE, *_FLEXIBLE) if given.issuperset(map(measure_of, name.split("+")))]
    if not names:
        raise InputError(
            f"{analyses.origin} has none of the usual measures; use --measures, or name columns with --im"
        )
    return {name: _read_vector(analyses, name) for name in names}


def _fit_slope(
    measures: Sequence[np.ndarray], displacement_cm: np.ndarray, slides: np.ndarray
) -> dict[str, float]:
    if slides.sum() < MIN_SLIDING:
        raise DegenerateError(
            f"too few data: {slides.sum()} displacements count, and {MIN_SLIDING} are needed"
        )
    one, ln_ims = np.ones(len(slides)), dict(enumerate(np.log(measures), 1))
    design = {
        "a": one,
        **{f"{c}{i}": y**power for i, y in ln_ims.items() for c, power in (("b", 1), ("c", 2))},
    }
    line = regression.least_squares(
        {k: v[slides] for k, v in design.items()}, np.log(displacement_cm[slides])
    )
    probit = regression.probit({"probit_a": one, **{f"probit_b{i}": y for i, y in ln_ims.items()}}, slides)
    summary = {"r2_adjusted": float(line.rsquared_adj), "sigma_ln": float(np.sqrt(line.scale))}
    return summary | dict(zip(design, map(float, line.params), strict=True)) | (probit or {})


def _fit_across_slopes(analyses: Analyses, vector: Vector, zero_cm: float) -> ModelFile:
    ky_g, period_s, displacement_cm = analyses.ky_g, analyses.period_s, analyses.displacement_cm
    if np.isnan(period_s).any() or 0 < np.isnan(ky_g).sum() < len(ky_g):
        raise DegenerateError("some analyses lack ky or Ts")
    names, slides = saved_names(vector, period_s), displacement_cm > zero_cm
    cases = {"ky_g": ky_g, "period_s": period_s, "ln_measure": np.log(list(vector.values()))}
    ims = [f"ln_im{i}" for i in range(1, len(vector) + 1)]
    median_terms = ["1", *ims, *(f"{im}*{im}" for im in ims)]
    probit_terms = ["1", *ims]
    # Two values of ky or Ts give a slope with it, and three a curvature.
    levels = {
        name: len(np.unique(v[slides])) for name, v in quadratic_design(cases, ["ln_ky", "ln_ts"]).items()
    }
    varying = [name for name in levels if levels[name] > 1]
    for name in varying:
        added = [name, *([f"{name}*{name}"] if levels[name] > 2 else [])]
        median_terms += [*added, *(f"{name}*{im}" for im in ims)]
        probit_terms += added + ([f"ln_ts*{im}" for im in ims] if name == "ln_ts" else [])
    if len(varying) == 2:
        median_terms.append("ln_ky*ln_ts")
        probit_terms.append("ln_ky*ln_ts")
    design = {term: column[slides] for term, column in quadratic_design(cases, median_terms).items()}
    surface = regression.least_squares(design, np.log(displacement_cm[slides]))
    # The model answers only for the slopes that its median was fitted to.
    spanned = ~((ky_g < ky_g[slides].min()) | (ky_g > ky_g[slides].max()))
    probit_design = {term: column[spanned] for term, column in quadratic_design(cases, probit_terms).items()}
    ranges = {
        "ky_g": ky_g[slides],
        "ts_s": period_s[slides],
        **dict(zip(names, vector.values(), strict=True)),
    }
    return model_file(
        "vector",
        analyses.origin,
        len(analyses),
        ranges,
        measures=names,
        median=dict(zip(design, map(float, surface.params), strict=True)),
        probit=regression.probit(probit_design, slides[spanned]),
        zero_below_cm=zero_cm,
        sigma_ln=float(np.sqrt(surface.scale)),
    )
