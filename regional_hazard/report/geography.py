"""Where the grid, the sources and the sites lie, and how that goes on to paper."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.formats.result import recorded
from regional_hazard.formats.zarr_store import store_georeference
from regional_hazard.report.drawing import Box
from regional_hazard.report.result import Result
from regional_hazard.slopes.frame import Bounds

"""West, south, east and north, in the grid's CRS."""


class Place(NamedTuple):
    name: str
    points: np.ndarray
    """[n, x and y]"""


def along(points: np.ndarray) -> np.ndarray:
    """A few hundred points of a line, its corners among them."""
    count = len(points)
    steps = np.linspace(0, count - 1, (count - 1) * max(1, 400 // count) + 1)
    return np.column_stack([np.interp(steps, range(count), axis) for axis in points.T])


class Geography:
    def __init__(self, result: Result) -> None:
        from pyproj import CRS

        wkt, self.transform = store_georeference(result.dataset)
        self.crs = CRS.from_wkt(wkt)
        self.shape = result.shape
        west, north = self.transform.c, self.transform.f
        east, south = west + self.shape[1] * self.transform.a, north + self.shape[0] * self.transform.e
        self.bounds: Bounds = (west, south, east, north)
        self.centre = (west + east) / 2, (south + north) / 2
        self.metres_per_unit, self.north_deg = self._measure()
        """At the centre: along x and y, and how far true north lies clockwise from up."""

        outlines = recorded(result.dataset, "outlines")
        self.sources = [Place(entry["name"], self._near(entry["x"], entry["y"])) for entry in outlines]
        self.sources = [source for source in self.sources if len(source.points)]
        self.sites = [
            Place(name, self._near(result["site_x"][n], result["site_y"][n]))
            for n, name in enumerate(result.names("site"))
        ]

    @property
    def crs_name(self) -> str:
        return self.crs.name if self.crs.name != "unknown" else "the grid's own CRS"

    @property
    def cell_size_m(self) -> np.ndarray:
        return self.metres_per_unit * (self.transform.a, -self.transform.e)

    @property
    def longest_side_m(self) -> float:
        return float(max(self.cell_size_m * self.shape[::-1]))

    def cell_centre(self, row: int, col: int) -> np.ndarray:
        return np.array(
            [
                [
                    self.bounds[0] + (col + 0.5) * self.transform.a,
                    self.bounds[3] + (row + 0.5) * self.transform.e,
                ]
            ]
        )

    def with_sources(self, reach_m: float, *, whole: bool) -> Bounds:
        """The grid's bounds, grown to take in the sources within reach, or just their nearest point."""
        corners = np.reshape(self.bounds, (2, 2))
        # A long edge may pass close by with both its ends far off.
        points = np.concatenate([np.empty((0, 2)), *(along(source.points) for source in self.sources)])
        gaps_m = (np.abs(points - np.clip(points, *corners)) * self.metres_per_unit).max(axis=1)
        wanted = gaps_m <= (reach_m if whole else gaps_m.min(initial=reach_m))
        every = np.concatenate([corners, points[wanted] if whole else points[wanted][:1]])
        low, high = every.min(axis=0), every.max(axis=0)
        pad = 0.04 * max((high - low) * self.metres_per_unit) / self.metres_per_unit
        west, south = low - pad * (whole | (low < corners[0]))
        east, north = high + pad * (whole | (high > corners[1]))
        return west, south, east, north

    def _measure(self) -> tuple[np.ndarray, float]:
        from pyproj import Transformer

        step = min(self.transform.a, -self.transform.e) / 10
        x, y = np.add(self.centre, [(0, 0), (step, 0), (0, step)]).T
        geodetic, geod = self.crs.geodetic_crs, self.crs.get_geod()
        assert geodetic and geod
        if not self.crs.is_geographic:
            x, y = Transformer.from_crs(self.crs, geodetic, always_xy=True).transform(x, y)
        lon, lat = np.degrees(np.array([x, y]) * geodetic.axis_info[0].unit_conversion_factor)
        azimuths, _, metres = geod.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        return metres / step, -float(azimuths[1])

    def _near(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """On the grid's side of the antimeridian, and without points that the CRS cannot hold."""
        points = np.column_stack([x, y]).astype(float)
        points = points[np.isfinite(points).all(axis=1)]
        if self.crs.is_geographic:
            turn = 2 * math.pi / self.crs.axis_info[0].unit_conversion_factor
            points[:, 0] -= turn * np.round((points[:, 0] - self.centre[0]) / turn)
        return points


@dataclass(frozen=True)
class View:
    """Part of the CRS on paper, equally scaled in both directions at the grid's centre."""

    bounds: Bounds
    box: Box
    points_per_m: float

    @classmethod
    def fit(cls, geography: Geography, bounds: Bounds, room: Box, least_height: float) -> "View":
        """From the room's top left corner. A thin strip gets more of its surroundings."""
        corners = np.reshape(bounds, (2, 2))
        size_m = (corners[1] - corners[0]) * geography.metres_per_unit
        scale = float(min(room.width / size_m[0], room.height / size_m[1]))
        size = np.maximum(size_m * scale, (0.6 * room.width, least_height))
        half = size / scale / geography.metres_per_unit / 2
        (west, south), (east, north) = corners.mean(axis=0) - half, corners.mean(axis=0) + half
        return cls((west, south, east, north), Box(room.left, room.top, *size), scale)

    def place(self, points: ArrayLike) -> np.ndarray:
        west, south, east, north = self.bounds
        shares = (np.asarray(points, float) - (west, north)) / (east - west, south - north)
        return self.box[:2] + shares * self.box[2:]

    def box_of(self, bounds: Bounds) -> Box:
        (left, bottom), (right, top) = self.place(np.reshape(bounds, (2, 2)))
        return Box(left, top, right - left, bottom - top)
