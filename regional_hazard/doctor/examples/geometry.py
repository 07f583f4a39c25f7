"""Small cases for the distance kernel."""

import numpy as np

from regional_hazard.doctor.examples import Example
from regional_hazard.earthquakes.mesh import Mesh
from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.earthquakes.surface import FaultSurface


def examples() -> list[Example]:
    random = np.random.default_rng(1)
    start, length, down, width = random.uniform(0, [[30], [25], [8], [9]], (4, 11))
    length[0] = width[0] = 0
    # Rectangles and a point; parallelograms, alone and in chains; triangles.
    sets = [
        FaultSurface.below(np.array(trace), dip_deg, 1, 19).patches(
            np.full(11, 6.0), 90, start, length, down, width
        )
        for trace, dip_deg in (([-30j, 5 + 30j], 90), ([-30j, 30j], 30), ([-30j, 8 - 9j, 2j, 6 + 28j], 50))
    ]
    mesh = Mesh(np.array([[0, 20j, 12 + 24j, 9 - 1j]]), np.array([[1.0, 2, 14, 11]]))
    ruptures = Ruptures.concatenate([*sets, mesh.whole(np.array([7.0]), 90)])
    east, north = random.uniform(-60, 60, (2, 37)).astype(np.float32)
    out = np.zeros((4, len(ruptures), len(east)), np.float32)
    arguments = {
        "ruptures": len(ruptures),
        "sites": len(east),
        "parameters": ruptures.parameters,
        "first_plane": ruptures.first_plane,
        "planes": ruptures.planes,
        "east_km": east,
        "north_km": north,
        "out": out,
    }
    return [Example("geometry.distances", out[0].size, arguments, rtol=1e-5, atol=1e-4)]
