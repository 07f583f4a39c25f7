"""How the residuals of any set of measures go together, as the job's [correlation] section has it.

One measure's within-event residuals at sites h km apart have the correlation ρ(h) = exp(−3h / b) (Du & Wang 2014,
Eq. 11). The range b is where that has fallen to 0.05: three times the length ℓ of the form exp(−h / ℓ). Either
each measure has a range (ranges.py) and each pair a correlation at one site (same_site.py), or one joint model
gives both (coregionalization.py).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.job.shaking import CorrelationSection
from regional_hazard.shaking import coregionalization, ranges
from regional_hazard.shaking.coregionalization import Coregionalization, Structure, at_one_site
from regional_hazard.shaking.measures import Measure
from regional_hazard.shaking.same_site import SameSite

__all__ = ["Correlation", "Structure"]

_ROUNDING = 1e-9
_MAX_PROJECTIONS = 500
_WORTH_A_WARNING = 0.005
# Close periods nearly repeat each other, and regressing on their differences would only magnify rounding.
_LEAST_VARIANCE = 0.01


class Correlation:
    def __init__(self, section: CorrelationSection) -> None:
        self.one_step_range_km = section.range_km.displacement
        self.two_step_range_km = section.range_km.two_step
        self._section = section
        self._same_site = SameSite(section)
        self._joint = _joint_model(section)
        self._structures: dict[tuple[Measure, ...], list[Structure]] = {}
        self._cited: dict[str, None] = {}
        if joint := self._joint:
            for pair in self._same_site.given:
                any_period = [m for m in joint.measures if m.kind == "SA"][:1]
                if all(joint.covers(m) if m != Measure("SA") else any_period for m in pair):
                    names = " and ".join(sorted(str(m).removesuffix("(0)") for m in pair))
                    raise InputError(
                        f'correlation.same_site: model = "{joint.name}" already correlates {names}'
                    )

    @property
    def citations(self) -> list[str]:
        """The sources of the values that have been asked for so far."""
        return [citation for citation in {**self._cited, **self._same_site.citations} if citation]

    def within_event(self, measures: Sequence[Measure]) -> list[Structure]:
        """Positive semi-definite matrices that sum to a unit diagonal, one for each range."""
        key = tuple(measures)
        if key and key not in self._structures:
            self._structures[key] = (
                self._from_joint(self._joint, key) if self._joint else self._from_ranges(key)
            )
        return self._structures.get(key, [])

    def between_event(self, measures: Sequence[Measure]) -> np.ndarray:
        """The same as within events at one site, unless the job gives a matrix of its own."""
        structures = self.within_event(measures)
        if measures and self._joint and self._section.between_event:
            structures = replace(
                self._joint, matrices={0.0: np.array(self._section.between_event)}
            ).structures(measures)
        return at_one_site(structures) if measures else np.zeros((0, 0))

    def _from_ranges(self, measures: Sequence[Measure]) -> list[Structure]:
        ranges_km = []
        for measure in measures:
            range_km = ranges.given_range_km(self._section, measure)
            if range_km is None:
                range_km = ranges.published_range_km(self._section, measure)
                self._cited[ranges.CITATIONS[self._section.model]] = None
            ranges_km.append(float(range_km))
        matrix = _repaired(self._same_site.matrix(measures), measures)
        return [Structure(ranges_km[0] if len(set(ranges_km)) == 1 else tuple(ranges_km), matrix)]

    def _from_joint(self, joint: Coregionalization, measures: Sequence[Measure]) -> list[Structure]:
        self._cited[joint.citation] = None
        covered = [measure for measure in measures if joint.covers(measure)]
        others = [measure for measure in measures if not joint.covers(measure)]
        if not others:
            return joint.structures(measures)
        names = ", ".join(map(str, dict.fromkeys(others)))
        if joint.name == "matrices":
            raise InputError(
                f"correlation.measures: this job also needs {names} (SA is interpolated, never extrapolated)"
            )
        log.warning(
            f"correlation: {joint.name} does not cover {names}. Correlations at one site come from other "
            "studies, and what they leave unexplained varies across sites as PGA does"
        )
        count = len(covered)
        structures = joint.structures([*covered, Measure("PGA")])
        loadings, rest = self._regress(covered, others, at_one_site(structures)[:count, :count])
        order = [[*covered, *others].index(measure) for measure in measures]
        extended = []
        for structure in structures:
            matrix = loadings @ structure.matrix[:count, :count] @ loadings.T
            matrix[count:, count:] += structure.matrix[count, count] * rest
            extended.append(Structure(structure.range_km, matrix[np.ix_(order, order)]))
        return extended

    def _regress(
        self, covered: list[Measure], others: list[Measure], own: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each measure as a sum of the covered ones, which keep their `own`, and the covariance left."""
        count, measures = len(covered), [*covered, *others]
        wanted = np.eye(len(measures))
        wanted[:count, :count] = own
        for i, j in combinations(range(len(measures)), 2):
            if j >= count:
                wanted[i, j] = wanted[j, i] = self._same_site.between(measures[i], measures[j])
        valid = nearest_correlation(wanted)
        variances, axes = np.linalg.eigh(own)
        variances, axes = variances[variances > _LEAST_VARIANCE], axes[:, variances > _LEAST_VARIANCE]
        # The least damping that leaves a valid covariance: none, unless the studies contradict each other.
        for damping in np.geomspace(1e-10, 1e12, 221):
            slopes = valid[count:, :count] @ (axes / (variances + damping)) @ axes.T
            rest = valid[count:, count:] - slopes @ own @ slopes.T
            if np.linalg.eigvalsh(rest)[0] >= -_ROUNDING:
                break
        loadings = np.vstack([np.eye(count), slopes])
        achieved = loadings @ own @ loadings.T
        achieved[count:, count:] += rest
        if np.abs(achieved - wanted).max() > _WORTH_A_WARNING:
            _warn_of_repair(wanted, achieved, measures)
        return loadings, rest


def nearest_correlation(matrix: np.ndarray) -> np.ndarray:
    """The nearest correlation matrix, by the alternating projections of Higham (2002)."""
    if np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING:
        return matrix
    trial, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MAX_PROJECTIONS):
        shifted = trial - correction
        values, vectors = np.linalg.eigh(shifted)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, trial = valid - shifted, valid.copy()
        np.fill_diagonal(trial, 1)
        if np.abs(trial - valid).max() < _ROUNDING:
            break
    deviation = np.sqrt(np.diag(valid))
    return (valid + valid.T) / (2 * np.outer(deviation, deviation))


def _repaired(wanted: np.ndarray, measures: Sequence[Measure]) -> np.ndarray:
    valid = nearest_correlation(wanted)
    if valid is not wanted:
        _warn_of_repair(wanted, valid, measures)
    return valid


def _warn_of_repair(wanted: np.ndarray, used: np.ndarray, measures: Sequence[Measure]) -> None:
    i, j = sorted(np.unravel_index(np.abs(used - wanted).argmax(), wanted.shape))
    log.warning(
        "correlation: the values for pairs of measures at one site cannot all hold together, so a valid "
        f"matrix close to them is used. The largest change is for {measures[i]} with {measures[j]}, "
        f"from {wanted[i, j]:.3f} to {used[i, j]:.3f}"
    )


def _joint_model(section: CorrelationSection) -> Coregionalization | None:
    match section.model:
        case "wang_du13":
            return coregionalization.wang_du13(section.vs30_range_km or 0.0)
        case "loth_baker13":
            return coregionalization.loth_baker13()
        case "du_ning21":
            return coregionalization.du_ning21()
        case "matrices":
            return coregionalization.own_matrices(section)
    return None
