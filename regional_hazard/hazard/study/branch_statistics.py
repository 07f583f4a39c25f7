"""Means and fractiles of curves across the logic tree."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.hazard.study.logic_tree import LogicTree, weighted_fractiles, weighted_mean


@dataclass(frozen=True)
class Branches:
    values: np.ndarray
    """[branches, ...]"""
    weights: np.ndarray

    @classmethod
    def of(cls, tree: LogicTree, values: np.ndarray) -> "Branches":
        """From [source, ground-motion and ground branches, ...]. Shaking has one ground branch whatever the tree."""
        weights = tree.weights if values.shape[2] == tree.weights.shape[2] else tree.weights.sum(axis=2)
        return cls(values.reshape(-1, *values.shape[3:]), weights.ravel())

    def mean(self) -> np.ndarray:
        return weighted_mean(self.values, self.weights)

    def fractiles(self, fractiles: list[float]) -> np.ndarray:
        return weighted_fractiles(self.values, self.weights, fractiles)


def by_model(tree: LogicTree, values: list[np.ndarray]) -> list[Branches]:
    """Each model's branches, followed by all of them together where the tree weights the models."""
    models = [Branches.of(tree, model) for model in values]
    if tree.model_weights is not None:
        used = np.flatnonzero(tree.model_weights)
        weights = np.outer(tree.model_weights[used], tree.weights.ravel()).ravel()
        models.append(Branches(np.concatenate([models[model].values for model in used]), weights))
    return models
