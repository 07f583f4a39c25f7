"""Integrating over a polygon, and drawing points from one. Positions are east + i·north."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

_CHILDREN = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j])


def _bounding_square(polygon: Any) -> tuple[complex, float]:
    west, south, east, north = polygon.bounds
    return complex(west + east, south + north) / 2, max(east - west, north - south)


def _squares(centres: np.ndarray, side: float) -> np.ndarray:
    import shapely

    low, high = centres - side * (0.5 + 0.5j), centres + side * (0.5 + 0.5j)
    return shapely.box(low.real, low.imag, high.real, high.imag)


def _vertices(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import shapely

    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    return xy[:, 0] + 1j * xy[:, 1], owner


def _four_points(pieces: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each piece, its area and four points with its centroid and second moments, by the shoelace sums."""
    import shapely

    parts, piece = shapely.get_parts(pieces, return_index=True)
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    vertices, ring = _vertices(rings)
    joined = ring[1:] == ring[:-1]
    owner = piece[part[ring[1:][joined]]]
    a, b = vertices[:-1][joined] - centres[owner], vertices[1:][joined] - centres[owner]
    fan = (a.conj() * b).imag / 2
    area = np.bincount(owner, fan, len(pieces))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owner, fan * values, len(pieces)) / np.maximum(area, 1e-100)

    def mean_product(p0: np.ndarray, p1: np.ndarray, q0: np.ndarray, q1: np.ndarray) -> np.ndarray:
        return mean((p0 * q0 + p1 * q1 + (p0 + p1) * (q0 + q1)) / 12)

    xs, ys = (a.real, b.real), (a.imag, b.imag)
    x, y = mean((a + b).real / 3), mean((a + b).imag / 3)
    spread_x = np.sqrt(np.maximum(mean_product(*xs, *xs) - x * x, 1e-12))
    lean = (mean_product(*xs, *ys) - x * y) / spread_x
    spread_y = np.sqrt(np.maximum(mean_product(*ys, *ys) - y * y - lean**2, 0))
    offsets = np.outer(spread_x + 1j * lean, _CHILDREN.real) + np.outer(1j * spread_y, _CHILDREN.imag)
    return area, (centres + x + 1j * y)[:, None] + offsets


LargestSide = Callable[[np.ndarray, float], np.ndarray]
"""From the centres of squares and their side, how large a square may be there, or NaN where it is not wanted."""


def _quadtree(
    polygon: Any, largest_side: LargestSide
) -> Iterator[tuple[float, np.ndarray, np.ndarray, np.ndarray]]:
    """For each side: the centres of the squares within the polygon, those of squares that it cuts, and their parts."""
    import shapely

    centre, side = _bounding_square(polygon)
    centres, pieces, cut = np.array([centre]), np.array([polygon]), np.array([True])
    while len(centres):
        allowed = largest_side(centres, side)
        whole, edge = (side <= allowed) & ~cut, (side <= allowed) & cut
        yield side, centres[whole], centres[edge], pieces[edge]
        split = side > allowed
        centres, side = (centres[split, None] + _CHILDREN * side / 4).ravel(), side / 2
        pieces, cut = np.repeat(pieces[split], 4), np.repeat(cut[split], 4)
        pieces[cut] = shapely.intersection(pieces[cut], _squares(centres[cut], side))
        filled = np.ones(len(centres))
        filled[cut] = shapely.area(pieces[cut]) / side**2
        inside = filled > 1e-9
        centres, pieces, cut = centres[inside], pieces[inside], filled[inside] < 1 - 1e-9


def graded_points(polygon: Any, largest_side: LargestSide) -> tuple[np.ndarray, np.ndarray]:
    """Points, and the share of the polygon's area that each stands for: 2 × 2 Gauss rules on a quadtree."""
    areas, points = [], []
    for side, whole, cut, pieces in _quadtree(polygon, largest_side):
        areas.append(np.full(len(whole), side**2))
        points.append(whole[:, None] + _CHILDREN * side / np.sqrt(12))
        if len(cut):
            area, four = _four_points(pieces, cut)
            areas.append(area)
            points.append(four)
    return np.concatenate(points).ravel(), np.repeat(np.concatenate(areas), 4) / (4 * polygon.area)


@dataclass(frozen=True, eq=False)
class Triangles:
    """A polygon cut into the squares of a quadtree, and those into triangles."""

    vertices: np.ndarray
    edges: np.ndarray
    """The share of the area that comes before each triangle, and lastly 1."""
    square_edges: np.ndarray
    """The same for each square."""

    @classmethod
    def of(cls, polygon: Any, largest_side: LargestSide) -> "Triangles":
        import shapely

        squares = [
            part
            for side, whole, _, cut in _quadtree(polygon, largest_side)
            for part in (_squares(whole, side), cut)
        ]
        pieces, square = shapely.get_parts(np.concatenate(squares), return_index=True)
        flat = shapely.area(pieces) > 0
        triangles, piece = shapely.get_parts(
            shapely.constrained_delaunay_triangles(pieces[flat]), return_index=True
        )
        kept = shapely.area(triangles) > 1e-12 * polygon.area
        edges = np.append(0, np.cumsum(shapely.area(triangles[kept])))
        starts = np.flatnonzero(np.diff(square[flat][piece[kept]], prepend=-1, append=-1))
        return cls(
            _vertices(triangles[kept])[0].reshape(-1, 4)[:, :3], edges / edges[-1], edges[starts] / edges[-1]
        )

    def draw(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        index = np.minimum(np.searchsorted(self.edges, u, side="right"), len(self.vertices)) - 1
        outward = np.sqrt((u - self.edges[index]) / np.diff(self.edges)[index])
        apex, left, right = self.vertices[index].T
        return apex + outward * (left - apex + v * (right - left))


def nearest_point(polygon: Any, east_km: float, north_km: float) -> complex:
    import shapely

    return complex(*shapely.shortest_line(polygon, shapely.Point(east_km, north_km)).coords[0])
