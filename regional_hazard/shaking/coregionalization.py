"""Joint models of several measures across sites.

    C_ij(h) = Σ_s B^s_ij exp(−3h / b_s)

is the covariance of the within-event residuals of measures i and j at sites h km apart. A model publishes a
matrix B^s for each of a few ranges b_s, and each one's source is its `citation` below.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import InputError
from regional_hazard.job.section import check_unique
from regional_hazard.job.shaking import CorrelationSection
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.tables import kind_of, read_coefficients

_PERIOD_ROUNDING = 1e-6


@dataclass(frozen=True)
class Structure:
    """One term of the within-event covariance: `matrix` at one site, falling off as exp(-3h / range_km).

    A range of 0 is a nugget. With a range for each measure, all of them colour the same white noise, each by
    its own spectrum: so each keeps its own range, and `matrix` is the covariance wanted at one site.
    """

    range_km: float | tuple[float, ...]
    matrix: np.ndarray


def at_one_site(structures: Sequence[Structure]) -> np.ndarray:
    return np.sum([structure.matrix for structure in structures], axis=0)


@dataclass(frozen=True)
class Coregionalization:
    name: str
    citation: str
    measures: tuple[Measure, ...]
    matrices: dict[float, np.ndarray]
    """By range in km, for the tabulated measures."""
    pga_as: Measure | None = None
    """The tabulated measure that stands for PGA, if the table has none."""

    def covers(self, measure: Measure) -> bool:
        return bool(self._blend(measure).any())

    def structures(self, measures: Sequence[Measure]) -> list[Structure]:
        """For measures that it covers, with unit variance."""
        blend = np.array([self._blend(measure) for measure in measures])
        matrices = {range_km: blend @ matrix @ blend.T for range_km, matrix in self.matrices.items()}
        deviation = np.sqrt(sum(np.diag(matrix) for matrix in matrices.values()))
        return [
            Structure(range_km, matrix / np.outer(deviation, deviation))
            for range_km, matrix in sorted(matrices.items())
            if matrix.any()
        ]

    def _blend(self, measure: Measure) -> np.ndarray:
        """The measure as a weighted sum of tabulated ones, linear in ln T; this keeps every matrix valid."""
        if measure.kind == "PGA" and self.pga_as:
            measure = self.pga_as
        blend = np.array([float(measure == tabulated) for tabulated in self.measures])
        spectral = sorted((m.period_s, k) for k, m in enumerate(self.measures) if m.kind == "SA")
        if measure.kind == "SA" and spectral:
            ln_periods, ln_period = np.log([period for period, _ in spectral]), np.log(measure.period_s)
            if ln_periods[0] - _PERIOD_ROUNDING <= ln_period <= ln_periods[-1] + _PERIOD_ROUNDING:
                for (_, k), hat in zip(spectral, np.eye(len(spectral)), strict=True):
                    blend[k] = np.interp(ln_period, ln_periods, hat)
        return blend


def wang_du13(vs30_range_km: float) -> Coregionalization:
    same_site = np.array([[1, 0.91, 0.65], [0.91, 1, 0.71], [0.65, 0.71, 1]])
    far = np.array([[0.28, 0.24, 0.17], [0.24, 0.22, 0.16], [0.17, 0.16, 0.31]]) * vs30_range_km / 10
    return Coregionalization(
        "wang_du13",
        "Wang & Du (2013), Bulletin of the Seismological Society of America 103(6), 3189-3204",
        (Measure("PGA"), Measure("Ia"), Measure("PGV")),
        {10.0: same_site - far, 60.0: far},
    )


def loth_baker13() -> Coregionalization:
    rows = sorted(
        read_coefficients("corr_loth_baker13"), key=lambda row: (float(row["t1"]), float(row["t2"]))
    )
    periods_s = sorted({float(row["t1"]) for row in rows})
    return Coregionalization(
        "loth_baker13",
        "Loth & Baker (2013), Earthquake Engineering and Structural Dynamics 42(3), 397-417, and erratum",
        tuple(Measure("SA", period_s) for period_s in periods_s),
        {
            range_km: np.array([float(row[column]) for row in rows]).reshape(len(periods_s), -1)
            for range_km, column in ((20.0, "B1"), (70.0, "B2"), (0.0, "B3"))
        },
        pga_as=Measure("SA", periods_s[0]),
    )


def du_ning21() -> Coregionalization:
    rows = read_coefficients("corr_du_ning21_loadings")
    matrices: dict[float, np.ndarray] = {}
    for component in read_coefficients("corr_du_ning21_components"):
        loadings = np.array([float(row[f"w{component['component']}"]) for row in rows])
        for range_km, sill in (
            (0.0, component["nugget"]),
            (float(component["range_short_km"]), component["sill_short"]),
            (float(component["range_long_km"]), component["sill_long"]),
        ):
            matrices[range_km] = matrices.get(range_km, 0) + float(sill) * np.outer(loadings, loadings)
    return Coregionalization(
        "du_ning21",
        "Du & Ning (2021), Earthquake Spectra 37(1), 486-504",
        tuple(Measure(kind_of(row), float(row["period"] or 0)) for row in rows),
        matrices,
    )


def own_matrices(section: CorrelationSection) -> Coregionalization:
    try:
        measures = tuple(Measure.parse(label) for label in section.measures or ())
        check_unique("each may appear once", map(str, measures))
    except ValueError as error:
        raise InputError(f"correlation.measures: {error}") from None
    matrices: dict[float, np.ndarray] = {}
    for structure in section.structures or ():
        matrices[structure.range_km] = matrices.get(structure.range_km, 0) + np.array(structure.matrix)
    return Coregionalization("matrices", "", measures, matrices)
