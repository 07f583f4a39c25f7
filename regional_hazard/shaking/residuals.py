"""Residuals of several measures as weighted sums of independent fields: a linear model of coregionalization.

The within-event residuals of measures i and j, at sites h km apart, have the covariance

    C_ij(h) = Σ_s B^s_ij exp(−3h / b_s)

Each structure s has a range b_s and a matrix B^s, which is factored as L Lᵀ. With independent unit fields Z of
that range, ε_i = Σ_s Σ_k L^s_ik Z^s_k has this covariance. The entries of L are the loadings. Between-event
residuals are factored in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional_hazard.errors import log
from regional_hazard.shaking.coregionalization import at_one_site
from regional_hazard.shaking.correlation import Correlation
from regional_hazard.shaking.embedding import embed
from regional_hazard.shaking.lattice import Lattice
from regional_hazard.shaking.measures import Measure


@dataclass(frozen=True)
class NodeField:
    noise: int
    """Fields with the same number colour the same white noise."""
    amplitude: np.ndarray


@dataclass(frozen=True)
class Residuals:
    fields: list[NodeField]
    within_loadings: np.ndarray
    """[measures, fields]"""
    cell_loadings: np.ndarray
    """[measures, normals that each cell draws by itself]: for what is too fine for the lattice."""
    between_loadings: np.ndarray
    """[measures, deviates]. The first measure takes the first deviate alone."""
    within_correlation: np.ndarray
    """[measures, measures], at one site, as the fields have it."""
    wanted_within_correlation: np.ndarray
    """The same as the models give it. Fields of very different ranges fall short of it."""
    correlation_error: float

    @classmethod
    def build(cls, correlation: Correlation, measures: Sequence[Measure], lattice: Lattice) -> "Residuals":
        count = len(measures)
        if not count:
            none = np.zeros((0, 0))
            return cls([], none, none, none, none, none, 0.0)
        fields: list[NodeField] = []
        columns = []
        same_site, error, noise = np.zeros((count, count)), 0.0, 0
        by_cell, structures = np.zeros((count, count)), correlation.within_event(measures)
        for structure in structures:
            ranges_km = np.broadcast_to(np.asarray(structure.range_km, float), count)
            embedding = embed(lattice, ranges_km.tolist())
            error = max(error, embedding.correlation_error)
            amplitudes = [embedding.amplitudes[range_km] for range_km in ranges_km]
            own = np.sqrt([embedding.cell_shares[range_km] for range_km in ranges_km])
            overlap = np.array([[np.sum(a * b, dtype=float) for b in amplitudes] for a in amplitudes])
            overlap += np.outer(own, own)
            coherence = _coherence(np.asarray(structure.matrix, float), overlap, ranges_km, measures)
            same_site += coherence * overlap
            by_cell += coherence * np.outer(own, own)
            for column in lower_factor(coherence).T:
                for range_km in dict.fromkeys(ranges_km[column != 0]):
                    fields.append(NodeField(noise, embedding.amplitudes[range_km]))
                    columns.append(np.where(ranges_km == range_km, column, 0))
                noise += 1
        between = lower_factor(np.asarray(correlation.between_event(measures), float))
        return cls(
            fields,
            np.array(columns).T,
            lower_factor(by_cell),
            between,
            same_site,
            at_one_site(structures),
            error,
        )

    @property
    def between_correlation(self) -> np.ndarray:
        return self.between_loadings @ self.between_loadings.T


def lower_factor(matrix: np.ndarray) -> np.ndarray:
    """L with L Lᵀ = matrix, for one that may be singular; columns that add nothing are left out."""
    rest = matrix.copy()
    columns = []
    for k in range(len(rest)):
        if rest[k, k] > 1e-9:
            column = np.where(np.arange(len(rest)) >= k, rest[:, k] / np.sqrt(rest[k, k]), 0)
            rest -= np.outer(column, column)
            columns.append(column)
    return np.array(columns).reshape(-1, len(matrix)).T


def _coherence(
    wanted: np.ndarray, overlap: np.ndarray, ranges_km: np.ndarray, measures: Sequence[Measure]
) -> np.ndarray:
    """The covariance to give the white noise, so that fields of different ranges have the wanted one at a site."""
    if len(set(ranges_km)) == 1:
        return wanted
    values, vectors = np.linalg.eigh(wanted / overlap)
    coherence = (vectors * np.maximum(values, 0)) @ vectors.T
    scale = np.sqrt(np.diag(wanted) / np.maximum(np.diag(coherence), 1e-12))
    coherence *= np.outer(scale, scale)
    shortfall = np.abs(coherence * overlap - wanted)
    i, j = sorted(np.unravel_index(shortfall.argmax(), shortfall.shape))
    if shortfall[i, j] > 0.005:
        log.warning(
            f"correlation: with ranges of {ranges_km[i]:g} and {ranges_km[j]:g} km, the within-event residuals of "
            f"{measures[i]} and {measures[j]} cannot have a correlation of {wanted[i, j]:.3f}; "
            f"the area ratios are simulated with {(coherence * overlap)[i, j]:.3f}, "
            "and the cells' curves are not affected"
        )
    return coherence
