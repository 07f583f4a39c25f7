"""A fault's surface: its trace carried down dip in one direction, so that segments meet without gaps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from regional_hazard.earthquakes.planes import as_pairs, make_planes, right_of
from regional_hazard.earthquakes.quadrature import expand
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.errors import InputError

_SAME_PLACE_KM = 1e-5


@dataclass(frozen=True, eq=False)
class FaultSurface:
    top_edge: np.ndarray
    """Vertices, as east + i·north in km."""
    along_km: np.ndarray
    """How far each vertex lies along the trace."""
    down_dip: complex
    """The horizontal step for each km down dip."""
    dip_deg: float
    upper_depth_km: float
    width_km: float

    @classmethod
    def below(
        cls, trace: np.ndarray, dip_deg: float, upper_depth_km: float, lower_depth_km: float
    ) -> "FaultSurface":
        """The fault that dips to the right of the line from the trace's first point to its last."""
        trace = trace[np.concatenate([[True], abs(np.diff(trace)) > _SAME_PLACE_KM])]
        if len(trace) < 2:
            raise InputError("the trace has no length")
        along_km = np.concatenate([[0.0], np.cumsum(abs(np.diff(trace)))])
        chord = trace[-1] - trace[0]
        if dip_deg < 90 and abs(chord) < 0.1 * along_km[-1]:
            raise InputError("the trace comes back to its start, so it has no one direction of dip: split it")
        sin_dip, cos_dip = np.sin(np.radians(dip_deg)), np.sin(np.radians(90 - dip_deg))
        down_dip = right_of(np.exp(1j * np.angle(chord))) * cos_dip
        top_edge = trace + down_dip * upper_depth_km / sin_dip
        width_km = (lower_depth_km - upper_depth_km) / sin_dip
        surface = cls(top_edge, along_km, complex(down_dip), dip_deg, upper_depth_km, float(width_km))
        return surface.simplified(_SAME_PLACE_KM)

    @property
    def length_km(self) -> float:
        return float(self.along_km[-1])

    @property
    def area_km2(self) -> float:
        return self.length_km * self.width_km

    @property
    def sin_dip(self) -> float:
        return float(np.sin(np.radians(self.dip_deg)))

    @property
    def bend_rad(self) -> float:
        """How much the strike varies: for two equal segments, the angle between them."""
        steps = np.diff(self.top_edge)
        straightness = abs(steps.sum()) / abs(steps).sum()
        return float(2 * np.arccos(min(straightness, 1)))

    def simplified(self, tolerance_km: float) -> "FaultSurface":
        """With fewer vertices, where no point of the surface moves by more than the tolerance."""
        kept = np.zeros(len(self.top_edge), bool)
        kept[[0, -1]] = True
        while not kept.all():
            error = abs(np.interp(self.along_km, self.along_km[kept], self.top_edge[kept]) - self.top_edge)
            worst = np.maximum.reduceat(error, np.flatnonzero(kept))[np.cumsum(kept) - 1]
            if worst.max() <= tolerance_km:
                break
            kept |= (error == worst) & (error > tolerance_km)
        return replace(self, top_edge=self.top_edge[kept], along_km=self.along_km[kept])

    def outline_km(self) -> np.ndarray:
        bottom_edge = self.top_edge + self.down_dip * self.width_km
        return as_pairs(np.concatenate([self.top_edge, bottom_edge[::-1], self.top_edge[:1]]))

    def whole(self, magnitude: np.ndarray, rake_deg: float) -> Ruptures:
        zero = np.zeros(len(magnitude))
        return self.patches(magnitude, rake_deg, zero, zero + self.length_km, zero, zero + self.width_km)

    def patches(
        self,
        magnitude: np.ndarray,
        rake_deg: float,
        start_km: np.ndarray,
        length_km: np.ndarray,
        down_km: np.ndarray,
        width_km: np.ndarray,
        annual_rate: ArrayLike = 0.0,
    ) -> Ruptures:
        """Ruptures that begin so far along the trace and down dip, each with its hypocentre at its centre."""
        end_km, bends = start_km + length_km, self.along_km[1:-1]
        first = np.searchsorted(bends, start_km, side="right")
        counts = np.maximum(np.searchsorted(bends, end_km) - first, 0) + 1
        row, rank = expand(counts)
        segment = first[row] + rank
        steps = np.diff(self.top_edge)
        strikes, stretch = np.exp(1j * np.angle(steps)), abs(steps) / np.diff(self.along_km)
        strike, origin_km = strikes[segment], self.along_km[segment]
        begin = np.maximum(start_km[row] - origin_km, 0) * stretch[segment]
        finish = (np.minimum(end_km[row], self.along_km[segment + 1]) - origin_km) * stretch[segment]
        side = (self.down_dip / strikes)[segment] * width_km[row]
        top_depth_km = self.upper_depth_km + down_km * self.sin_dip
        corner = self.top_edge[segment] + begin * strike + self.down_dip * down_km[row]
        drop_km = width_km * self.sin_dip
        centre = np.interp(start_km + length_km / 2, self.along_km, self.top_edge)
        return Ruptures.build(
            magnitude=magnitude,
            rake_deg=rake_deg,
            dip_deg=self.dip_deg,
            top_depth_km=top_depth_km,
            width_km=width_km,
            epicentre=centre + self.down_dip * (down_km + width_km / 2),
            hypocentre_depth_km=top_depth_km + drop_km / 2,
            planes=make_planes(
                corner,
                top_depth_km[row],
                strike,
                finish - begin,
                side.real,
                side.real,
                -side.imag,
                drop_km[row],
            ),
            plane_counts=counts,
            annual_rate=annual_rate,
        )
