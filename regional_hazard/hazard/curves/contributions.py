"""How the curves of a logic tree's branches are made from few sums.

A *contribution* is the hazard from the sources that share a tectonic region and source branches, under one choice of
ground-motion models. The curve of a branch b is Σ_c w_cb H_c, so the work grows with the number of alternatives, and
not with the number of paths through them. Where no fractile is wanted, the mean is the only contribution.
"""

from dataclasses import dataclass

import numpy as np

from regional_hazard.hazard.curves.components import ModelAverages, Predictors, ShakingChoice
from regional_hazard.hazard.curves.integrands import Integrand
from regional_hazard.hazard.curves.source_ruptures import SourceClass
from regional_hazard.hazard.study.logic_tree import LogicTree


def alternatives(tree: LogicTree, predictors: Predictors, region: str) -> dict[ModelAverages, np.ndarray]:
    """Each distinct choice of ground-motion models, and its weight on each ground-motion branch."""
    found: dict[ModelAverages, np.ndarray] = {}
    for branch, mixtures in enumerate(tree.motions):
        for weight, averages in mixtures[region]:
            choice = tuple(averages.get(motion.kind, ()) if motion else () for motion in predictors)
            found.setdefault(choice, np.zeros(len(tree.motions)))[branch] += weight
    return found


@dataclass(frozen=True)
class Term:
    """One choice of ground-motion models for a class of sources, and the contribution that it adds to."""

    choice: ShakingChoice
    contribution: int
    weight: float


@dataclass(frozen=True)
class Contributions:
    terms: dict[SourceClass, list[Term]]
    branch_weights: np.ndarray
    """float32 [contributions, branches]. The branches are those of sources and ground motion, or the mean alone."""
    mean_weights: np.ndarray

    @classmethod
    def of(cls, tree: LogicTree, classes: list[SourceClass], integrand: Integrand) -> "Contributions":
        chances = np.outer(tree.source_weights, tree.motion_weights).ravel()
        terms: dict[SourceClass, list[Term]] = {}
        numbers: dict[bytes, int] = {}
        for sources in classes:
            terms[sources] = []
            for averages, by_motion in alternatives(tree, integrand.predictors, sources.region).items():
                by_branch = np.outer(sources.members, by_motion).ravel()
                if not tree.fractiles:
                    by_branch = np.array([by_branch @ chances])
                if weight := float(by_branch.max()):
                    number = numbers.setdefault(
                        np.asarray(by_branch / weight, np.float32).tobytes(), len(numbers)
                    )
                    choice = ShakingChoice(integrand.predictors, averages, integrand.is_sharp)
                    terms[sources].append(Term(choice, number, weight))
        chances = chances if tree.fractiles else np.ones(1)
        rows = [np.frombuffer(row, np.float32) for row in numbers] or [np.ones(len(chances), np.float32)]
        return cls(terms, np.array(rows), np.asarray(np.array(rows) @ chances, np.float32))

    def __len__(self) -> int:
        return len(self.branch_weights)
