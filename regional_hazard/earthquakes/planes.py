"""The planes that ruptures are made of.

A plane is a trapezoid with two horizontal edges, which may shrink to a triangle, a line or a point. Its base
(for a fault, the top edge) starts at a corner and runs `length_km` along the strike. The opposite edge lies
`run_km` to the right and `drop_km` deeper (either may be negative), with its first and last ends shifted
along the strike. Horizontal positions and directions are complex numbers, east + i·north, in km.
"""

import numpy as np
from numpy.typing import ArrayLike

PLANE_COLUMNS = 10


def make_planes(
    corner: np.ndarray,
    depth_km: ArrayLike,
    strike: np.ndarray,
    length_km: ArrayLike,
    first_shift_km: ArrayLike,
    last_shift_km: ArrayLike,
    run_km: ArrayLike,
    drop_km: ArrayLike,
) -> np.ndarray:
    """Rows as kernels/geometry/plane.h reads them."""
    columns = (corner.real, corner.imag, depth_km, strike.real, strike.imag, length_km)
    planes = np.empty((len(corner), PLANE_COLUMNS), np.float32)
    for index, column in enumerate((*columns, first_shift_km, last_shift_km, run_km, drop_km)):
        planes[:, index] = column
    return planes


def right_of(direction: np.ndarray) -> np.ndarray:
    return -1j * direction


def heading(azimuth_deg: ArrayLike) -> np.ndarray:
    """The direction that lies clockwise from north by this angle."""
    return 1j * np.exp(-1j * np.radians(azimuth_deg))


def as_pairs(positions: np.ndarray) -> np.ndarray:
    return np.stack([positions.real, positions.imag], axis=-1)


def plane_corners(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions and depths, each [planes, 4], along the base and then back along the opposite edge."""
    east, north, depth, strike_east, strike_north, length, first, last, run, drop = planes.astype(float).T
    strike = (strike_east + 1j * strike_north)[:, None]
    zero = np.zeros_like(length)
    along = np.column_stack([zero, length, length + last, first])
    far = np.array([0, 0, 1, 1])
    positions = (east + 1j * north)[:, None] + along * strike + far * run[:, None] * right_of(strike)
    return positions, depth[:, None] + far * drop[:, None]


def quadrilateral_planes(positions: np.ndarray, depths_km: np.ndarray) -> np.ndarray:
    """Planes for quadrilaterals [n, 4] that need not be flat: top edge first, dipping to its right.

    Each is cut into two triangles, and each triangle, at the depth of its middle vertex, into two planes
    whose base is a point. So only the top edges, which come last as lines, have any weight in Rx.
    """
    triangles = np.array([[0, 1, 2], [0, 2, 3]])
    xy, z = positions[:, triangles].reshape(-1, 3), depths_km[:, triangles].reshape(-1, 3)
    order = np.argsort(z, axis=1)
    xy, z = np.take_along_axis(xy, order, 1), np.take_along_axis(z, order, 1)
    sloping = z[:, 2] > z[:, 0]
    xy, z = xy[sloping], z[sloping]
    cut = xy[:, 0] + (xy[:, 2] - xy[:, 0]) * (z[:, 1] - z[:, 0]) / (z[:, 2] - z[:, 0])
    strike = np.exp(1j * np.angle(cut - xy[:, 1]))
    parts = []
    for apex in (0, 2):
        first, last = (xy[:, 1] - xy[:, apex]) / strike, (cut - xy[:, apex]) / strike
        drop = z[:, 1] - z[:, apex]
        planes = make_planes(xy[:, apex], z[:, apex], strike, 0, first.real, last.real, -first.imag, drop)
        parts.append(planes[drop != 0])
    # At the depth of its deeper end, a top edge is nowhere nearer to a site than the surface itself is.
    top = positions[:, 1] - positions[:, 0]
    depth = depths_km[:, :2].max(axis=1)
    parts.append(make_planes(positions[:, 0], depth, np.exp(1j * np.angle(top)), abs(top), 0, 0, 0, 0))
    return np.concatenate(parts)
