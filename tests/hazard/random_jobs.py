"""Seeded jobs of every kind that the tree of boxes serves, and the plain integral to compare it with."""

from dataclasses import replace
from unittest import mock

import numpy as np

from regional_hazard import run
from regional_hazard.hazard.curves.block_curves import BlockCurves
from regional_hazard.hazard.curves.curve_plan import CurvePlan
from tests.jobs import CRS, SOUTH, WEST, on_rasters

SIDE = 112
MODELS = [
    *(["RS09"], ["RS09", "DW13"], ["J07_RATIO", "AM88"], ["RS08"], ["RS08_PGA_PGV", "HL11"], ["J07", "RH26"]),
    *(
        ["BT07"],
        ["BM19", "CR22_PGV"],
        ["CR22_PGA_M", "BMT18"],
        ["RA11_PGA_M"],
        ["RS08_PGA_PGV_IA"],
        ["WD12_SA_IA"],
    ),
]


def _source(random, size_m):
    centre = complex(WEST, SOUTH) + size_m * (0.5 + 0.5j)
    centre += random.choice([0.4, 1.5, 5]) * max(size_m, 5000) * complex(*random.uniform(-1, 1, 2))
    largest, rate = round(random.uniform(6.2, 7.8), 1), 10 ** random.uniform(-3, -1.3)
    law = {"type": "gutenberg_richter", "b": 1.0, "min_magnitude": 5.5, "max_magnitude": largest}
    if random.random() < 0.35:
        law, rate = {"type": "single", "magnitude": largest}, rate / 4
    dip_deg, rake_deg = [(90, 0), (30, 90), (55, -90)][random.integers(3)]
    shared = {"crs": CRS, "recurrence": law | {"annual_rate": rate}, "lower_depth_km": 15}
    half = random.uniform(6e3, 2e4) * np.exp(2j * np.pi * random.random())
    kind = random.choice(["floating", "whole", "point", "area"], p=[0.4, 0.3, 0.15, 0.15])
    if kind in ("floating", "whole"):
        trace = [[end.real, end.imag] for end in (centre - half, centre + half)]
        shape = {"dip_deg": dip_deg, "rake_deg": rake_deg, "upper_depth_km": int(random.choice([0, 0, 2]))}
        return shared | shape | {"type": "fault", "trace": trace, "floating": bool(kind == "floating")}
    plane = {"strike_deg": random.uniform(0, 360), "dip_deg": dip_deg, "rake_deg": rake_deg}
    shared |= {"nodal_planes": [plane], "depths": [{"depth_km": 8}]}
    if kind == "point":
        return shared | {"type": "point", "location": [centre.real, centre.imag]}
    corners = [centre + half * 1j**turn for turn in range(4)]
    return shared | {"type": "area", "polygon": [[corner.real, corner.imag] for corner in corners]}


def _layer(random, low, high):
    """Smooth across the grid, with some noise."""
    rows, cols = np.mgrid[:SIDE, :SIDE] / SIDE
    share = (
        0.45 + 0.45 * np.sin(5 * rows + 3 * cols + random.uniform(0, 6)) + random.uniform(0, 0.1, rows.shape)
    )
    return low * (high / low) ** share


def random_job(folder, seed):
    random = np.random.default_rng(seed)
    cell_m, models = int(random.choice([30, 100, 250])), MODELS[seed % len(MODELS)]
    sources = [_source(random, SIDE * cell_m) | {"name": f"s{n}"} for n in range(random.integers(1, 4))]
    shaking = dict.fromkeys(random.choice(["AS08", "BA08", "CB08", "CY08", "BSSA14"], 2).tolist())
    motion = {"PGA": dict.fromkeys(shaking, 1 / len(shaking)), "Tm": "RATHJE04"}
    motion |= {"Ia": str(random.choice(["TBA03", "FPS12", "CB19"]))}
    motion |= {"truncation_sigma": [None, None, 3, 3, 2, 5][random.integers(6)]}
    motion |= {"max_distance_km": [None, None, 30][random.integers(3)]}
    if motion["truncation_sigma"] and random.random() < 0.3:
        motion["truncation_tails"] = "upper"
    layers = {"critical_acceleration_g": np.exp(random.normal(np.log(0.12), 1.0, (SIDE, SIDE))).clip(0, 1)}
    slopes = {"period_s": round(random.uniform(0.06, 0.8), 2), "depth_ratio": random.choice([0.3, 0.8])}
    varying = random.choice(["vs30_m_s", "period_s", "none"], p=[0.45, 0.15, 0.4])
    if varying != "none":
        low = random.uniform(160, 500) if varying == "vs30_m_s" else slopes.pop("period_s")
        layers[str(varying)] = _layer(random, low, 2 * low)
    sections = {"sources": sources, "ground_motion": motion, "slopes": slopes, "correlation": None}
    sections["sampling"] = {"realizations": 0}
    sections["outputs"] = {"displacements_cm": [0.1, 1, 5, 30, 100], "return_periods_yr": [475, 2475, 10_000]}
    sections["outputs"]["shaking"] = {"PGA": [0.02, 0.1, 0.2, 0.4, 0.7, 1.2]}
    if random.random() < 0.3:
        branches = [
            {"name": "with", "weight": 0.6, "sources": ["s0"]},
            {"name": "without", "weight": 0.4, "sources": []},
        ]
        sections["logic_tree"] = {"sources": branches}
    return on_rasters(folder, cell_m, models, sections, **layers)


def run_plainly(job, cells):
    """Every rupture by itself at each of the cells that are marked, and at no others."""
    build, start = CurvePlan.build, BlockCurves.__init__

    def only_marked(block, *arguments):
        start(block, *arguments)
        block.wanted &= cells[block.window]

    def plain(*arguments):
        return replace(build(*arguments), plain_reason="a test", merges=False)

    with (
        mock.patch.object(CurvePlan, "build", plain),
        mock.patch.object(BlockCurves, "__init__", only_marked),
    ):
        return run(job, threads=1)


def worst_errors(fast, plain, cells):
    """By variable: of rates from 1e-5 a year, and of return-period levels that matter."""
    found = {}
    for name in plain.data_vars:
        if "exceedance_rate" in name or "return_period" in name:
            ours, theirs = fast[name].values[..., cells], plain[name].values[..., cells]
            np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs), err_msg=name)
            least = 1e-5 if "rate" in name else 1.0 if "displacement" in name else 0.02
            found[name] = float(np.nanmax(np.abs(ours - theirs) / np.maximum(theirs, least), initial=0))
    return found
