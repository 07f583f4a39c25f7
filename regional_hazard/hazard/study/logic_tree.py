"""The branches of a job, and statistics across them. A job without a logic tree has one branch.

A branch is one choice each of sources, ground-motion models and ground, and its weight w_b is the product of
theirs.

    mean rate = Σ_b w_b rate_b
    fractile q = the least rate_b at which the weights of the branches up to it reach q
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional_hazard.earthquakes.sources import Source
from regional_hazard.errors import InputError, suggest
from regional_hazard.job.job import Job
from regional_hazard.job.logic_tree import Branch, SourceBranch
from regional_hazard.shaking.choice import GroundMotionChoice

MAX_BRANCHES = 4096

ModelAverage = tuple[tuple[str, float], ...]
"""Ground-motion models whose log medians and variances are averaged, with their weights; most often just one."""
Mixture = list[tuple[float, dict[str, ModelAverage]]]
"""Alternatives, of which each earthquake takes one: a weight, and an average for each kind of measure."""


@dataclass(frozen=True)
class LogicTree:
    """Results by branch have the axes (sources, ground motion, ground)."""

    source_weights: np.ndarray
    membership: np.ndarray
    """bool [source branches, sources]"""
    motion_weights: np.ndarray
    motions: list[dict[str, Mixture]]
    """For each ground-motion branch, by tectonic region."""
    ground_weights: np.ndarray
    model_weights: np.ndarray | None
    fractiles: list[float]

    @classmethod
    def build(
        cls, job: Job, sources: Sequence[Source], mixtures: dict[str, Mixture], model_names: Sequence[str]
    ) -> "LogicTree":
        section = job.logic_tree
        combine = job.ground_motion.combine
        if section and "combine" not in job.ground_motion.model_fields_set:
            combine = "branches"
        branches = [(1.0, mixtures)]
        if combine == "branches":
            _check_count(math.prod(len(mixture) for mixture in mixtures.values()))
            branches = [
                (
                    math.prod(weight for weight, _ in picks),
                    {
                        region: [(1.0, averages)]
                        for region, (_, averages) in zip(mixtures, picks, strict=True)
                    },
                )
                for picks in itertools.product(*mixtures.values())
            ]
        default_fractiles = [0.16, 0.5, 0.84] if len(branches) > 1 else []
        tree = cls(
            _weights(section.sources if section else []),
            _membership(section.sources if section else [], sources),
            np.array([weight for weight, _ in branches]),
            [branch for _, branch in branches],
            _weights(section.ground if section else []),
            _model_weights(section.displacement if section else {}, model_names),
            section.fractiles if section else default_fractiles,
        )
        _check_count(tree.weights.size)
        return tree

    @property
    def weights(self) -> np.ndarray:
        return np.einsum("s,m,g->smg", self.source_weights, self.motion_weights, self.ground_weights)


def mixture_of(choice: GroundMotionChoice, kinds: Sequence[str], region: str) -> Mixture:
    """Measures that list the same models take the same one in any earthquake; other measures choose apart."""
    listed = {kind: tuple(choice.weights(kind, region).items()) for kind in kinds}
    if choice.combine == "average":
        return [(1.0, listed)]
    families = list(dict.fromkeys(listed.values()))
    return [
        (
            math.prod(weight for _, weight in picks),
            {kind: ((picks[families.index(models)][0], 1.0),) for kind, models in listed.items()},
        )
        for picks in itertools.product(*families)
    ]


def weighted_mean(values: np.ndarray | list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Over the first axis, summed in a fixed order. A branch without weight may be nodata."""
    if len(values) == 1:
        return values[0]
    return np.asarray(
        sum(value * float(weight) for value, weight in zip(values, weights, strict=True) if weight)
    )


def weighted_fractiles(values: np.ndarray, weights: np.ndarray, fractiles: Sequence[float]) -> np.ndarray:
    """Over the first axis: the least value at which the weights add up to each fractile; NaN if any branch is."""
    order = np.argsort(values, axis=0)
    ranked, reached = np.take_along_axis(values, order, axis=0), np.cumsum(weights[order], axis=0)
    picks = np.stack([np.sum(reached < fractile - 1e-9, axis=0) for fractile in fractiles])
    return np.where(np.isnan(ranked[-1]), np.nan, np.take_along_axis(ranked, picks, axis=0))


def _check_count(branches: int) -> None:
    if branches > MAX_BRANCHES:
        raise InputError(f"logic_tree: {branches:,} branches are past the limit of {MAX_BRANCHES:,}")


def _weights(branches: Sequence[Branch]) -> np.ndarray:
    weights = np.array([branch.weight for branch in branches] or [1.0])
    return weights / weights.sum()


def _membership(branches: Sequence[SourceBranch], sources: Sequence[Source]) -> np.ndarray:
    if not branches:
        return np.ones((1, max(len(sources), 1)), bool)
    groups = [source.group for source in sources]
    named = {name for branch in branches for name in branch.sources}
    for name in sorted(named - set(groups)):
        raise InputError(
            f"logic_tree.sources: no [[sources]] entry is named '{name}'; {suggest(name, groups)}"
        )
    return np.array(
        [[group in branch.sources or group not in named for group in groups] for branch in branches]
    )


def _model_weights(given: dict[str, float], names: Sequence[str]) -> np.ndarray | None:
    if not given:
        return None
    folded = [name.casefold() for name in names]
    weights = np.zeros(len(names))
    for name, weight in given.items():
        if name.casefold() not in folded:
            raise InputError(
                f"logic_tree.displacement: '{name}' is not in displacement.models; {suggest(name, names)}"
            )
        weights[folded.index(name.casefold())] += weight
    return weights / weights.sum()
