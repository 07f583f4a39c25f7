"""Whether earthquakes come within max_distance_km of the grid. One that does not adds nothing, and is often a slip."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.earthquakes.placing import place
from regional_hazard.earthquakes.planes import as_pairs
from regional_hazard.errors import InputError
from regional_hazard.slopes.crs import parse_crs
from regional_hazard.slopes.frame import Bounds, Frame

NOTHING_IN_REACH = NO_SOURCE_IN_REACH, EARTHQUAKE_NOT_IN_REACH = (
    "no source is within reach",
    "the earthquake is not within reach",
)
"""How the warnings begin that a report shows at its top."""

# About the grid's antipode, the frame scatters neighbouring points all round its rim.
_FAR_SIDE_KM = 10_000.0


@dataclass(frozen=True)
class Reach:
    extent_km: Bounds = (0.0, 0.0, 0.0, 0.0)
    """Of the grid, in its frame."""
    limit_km: float = math.inf

    @property
    def words(self) -> str:
        return f"ground_motion.max_distance_km = {self.limit_km:g}"

    def beyond_km(
        self, outline_km: Callable[[], np.ndarray], rrup_km: Callable[[float, float], float]
    ) -> float | None:
        """How near ruptures come to the grid, if that is beyond the limit."""
        import shapely

        west, south, east, north = self.extent_km
        if rrup_km((west + east) / 2, (south + north) / 2) <= self.limit_km:
            return None
        outline = outline_km()
        edge = shapely.LineString(outline) if len(outline) > 1 else shapely.Point(outline[0])
        nearest_km = rrup_km(*self.nearest_place(edge))
        return nearest_km if nearest_km > self.limit_km else None

    def nearest_place(self, shape: Any) -> tuple[float, float]:
        """On the grid, to a shapely geometry."""
        import shapely

        return shapely.shortest_line(self._grid, shape).coords[0]

    def excludes(self, positions: np.ndarray, margin_km: float) -> bool:
        """Whether all that lies among these positions, or within a margin of them, is beyond the limit."""
        west, south, east, north = self.extent_km
        if abs(positions - complex(west + east, south + north) / 2).min() - margin_km <= self.limit_km:
            return False
        import shapely

        if (nearest_km := abs(positions).min()) < _FAR_SIDE_KM:
            nearest_km = shapely.distance(self._grid, shapely.MultiPoint(as_pairs(positions)).convex_hull)
        return bool(nearest_km - margin_km > self.limit_km)

    def hint(self, frame: Frame, points: ArrayLike, crs: str | None) -> str:
        """The end of a warning, where a common slip in these coordinates would explain it."""
        for words, mended in slips(np.array(points, float, ndmin=2), crs):
            with suppress(InputError):
                if not self.excludes(place(frame, mended, crs), 0):
                    return f"; it would be within reach with {words}, so check its coordinates and the grid's"
        return ""

    @property
    def _grid(self) -> Any:
        import shapely

        return shapely.MultiPoint(np.reshape(self.extent_km, (2, 2))).envelope


UNLIMITED = Reach()


def slips(points: np.ndarray, crs: str | None) -> Iterator[tuple[str, np.ndarray]]:
    """Each common slip in [x, y] pairs, with the pairs that were meant."""
    if crs is not None and not parse_crs(crs).is_geographic:
        yield "x and y swapped", points[:, ::-1]
        return
    yield "longitude and latitude swapped (longitude comes first)", points[:, ::-1]
    yield "the sign of longitude changed (west is negative)", points * [-1, 1]
    yield "the sign of latitude changed (south is negative)", points * [1, -1]
    yield "both signs changed (west and south are negative)", -points
