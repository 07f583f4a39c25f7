"""The median and scatter of a measure, for every rupture at every site.

The formulas are in kernels/ground_motion. Models k that are averaged with the weights w_k give

    ln median = Σ w_k ln median_k,    τ² = Σ w_k τ_k²,    φ² = Σ w_k φ_k²
"""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.shaking.catalogue import find_model
from regional_hazard.shaking.periods import Periods
from regional_hazard.shaking.sites import Sites

__all__ = ["Periods", "predict_moments"]

_WEIGHT_ROUNDING = 1e-4
_CONSTANT_WEIGHTS: WeakKeyDictionary[Backend, dict[tuple, tuple[Array, int, tuple]]] = WeakKeyDictionary()


def predict_moments(
    backend: Backend,
    kind: str,
    weights: Mapping[str, float | np.ndarray],
    ruptures: Array,
    distances: Array,
    sites: Sites,
    period_s: float | Periods = 0.0,
) -> Array:
    """The ln median, tau and phi: float32 [3, ruptures, sites], on the device.

    `ruptures` is [R, 8] and `distances` [4, R, N], both on the device. The models' `weights`, numbers or host
    arrays [R], sum to 1 for each rupture. Log medians and variances are averaged with them, and a weight of 0
    costs nothing. For SA, period 0 means PGA. A model with only a total sigma gives tau 0.
    """
    count, size = ruptures.shape[0], len(sites)
    if ruptures.shape != (count, 8) or distances.shape != (4, count, size):
        raise ValueError(
            f"ruptures {ruptures.shape} and distances {distances.shape} do not suit {size} sites"
        )
    out = backend.xp.empty((3, count, size), np.float32)
    if not count * size:
        return out
    shares, stride, used = _upload_weights(backend, tuple(weights.values()), count)
    for slot, name in enumerate(weights):
        if used[slot]:
            model = sites.prepared(find_model(name), kind, period_s)
            backend.launch(
                "ground_motion.moments",
                count * size,
                **model.arguments,
                ruptures=count,
                parameters=ruptures,
                distances=distances,
                weights=shares,
                weight_stride=stride,
                slot=slot,
                out=out,
            )
    return out


def _upload_weights(backend: Backend, weights: tuple, count: int) -> tuple[Array, int, tuple]:
    """The weights on the device, the stride from one rupture's to the next, and which models are used."""
    if any(isinstance(weight, np.ndarray) for weight in weights):
        table = _tabulate(weights, count)
        return backend.to_device(table), len(weights), tuple(table.max(axis=0) > 0)
    uploaded = _CONSTANT_WEIGHTS.setdefault(backend, {})
    if weights not in uploaded:
        table = _tabulate(weights, 1)
        uploaded[weights] = backend.to_device(table), 0, tuple(table[0] != 0)
    return uploaded[weights]


def _tabulate(weights: tuple, count: int) -> np.ndarray:
    table = np.empty((count, len(weights)), np.float32)
    for slot, weight in enumerate(weights):
        table[:, slot] = weight
    # A rupture with no model would be left with whatever the memory held.
    if not (np.abs(table.sum(axis=1) - 1).max() <= _WEIGHT_ROUNDING and table.min() >= 0):
        raise ValueError("the weights of the ground-motion models must sum to 1 for every rupture")
    return table
