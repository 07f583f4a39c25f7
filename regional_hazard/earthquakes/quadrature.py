"""Gauss rules for magnitudes and rupture positions."""

import numpy as np
from numpy.polynomial.legendre import leggauss

MAX_ORDER = 4
"""Higher orders gain nothing across the kinks of distance measures and ground-motion models."""

_NODES, _WEIGHTS = np.zeros((2, MAX_ORDER + 1, MAX_ORDER))
for _order in range(1, MAX_ORDER + 1):
    _NODES[_order, :_order] = (leggauss(_order)[0] + 1) / 2
    _WEIGHTS[_order, :_order] = leggauss(_order)[1] / 2


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows that own `counts` items each: every item's row, and its rank within that row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def plan_panels(spacings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many panels, and of what order, for intervals that are so many spacings long."""
    points = np.maximum(np.ceil(spacings - 1e-9), np.where(spacings > 0.2, 2, 1)).astype(np.int64)
    panels = -(-points // MAX_ORDER)
    return panels, -(-points // panels)


def gauss_points(
    lows: np.ndarray, highs: np.ndarray, orders: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's panel, its position, and its weight. A panel's weights sum to its length."""
    panel, rank = expand(orders)
    order, size = orders[panel], (highs - lows)[panel]
    return panel, lows[panel] + size * _NODES[order, rank], size * _WEIGHTS[order, rank]


def even_gauss_points(
    lows: np.ndarray, highs: np.ndarray, spacings: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `gauss_points`, for intervals that are first cut into equal panels."""
    panels, orders = plan_panels(spacings)
    interval, rank = expand(panels)
    size = ((highs - lows) / panels)[interval]
    starts = lows[interval] + rank * size
    panel, points, weights = gauss_points(starts, starts + size, orders[interval])
    return interval[panel], points, weights


def condense(points: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, ...]:
    """Replace each group of more than two points by its two-point Gauss rule, which keeps four moments.

    `weights` has a row for each of several rules on the same points. Gives each new point's rule, place and weight.
    """
    groups = np.unique(groups, return_inverse=True)[1]
    rules, each = len(weights), groups.max() + 1
    group = (np.arange(rules)[:, None] * each + groups).ravel()
    points, weights, counts = np.tile(points, rules), weights.ravel(), np.bincount(group)
    total = np.bincount(group, weights)
    mean = np.bincount(group, weights * points) / total
    variance, third = (np.bincount(group, weights * (points - mean[group]) ** n) / total for n in (2, 3))
    many = (counts > 2) & (variance > 1e-18)
    lean = third[many] / (2 * variance[many])
    half = np.sqrt(variance[many] + lean**2)
    lower_share = (half + lean) / (2 * half)
    kept = ~many[group]
    points = np.concatenate([points[kept], mean[many] + lean - half, mean[many] + lean + half])
    weights = np.concatenate([weights[kept], total[many] * lower_share, total[many] * (1 - lower_share)])
    rule = np.concatenate([group[kept], *[np.flatnonzero(many)] * 2]) // each
    order = np.lexsort((points, rule))
    return rule[order], points[order], weights[order]
