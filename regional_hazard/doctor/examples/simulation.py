"""Launches of the kernels that turn fields into areas."""

import numpy as np

from regional_hazard.displacement.catalogue import find_model
from regional_hazard.doctor.examples import Example
from regional_hazard.doctor.examples.displacement import sample_suite

_ROWS, _CELLS = 3, 301


def examples() -> list[Example]:
    rng = np.random.default_rng(2)
    return [*_shaking(rng), *_sliding(rng), _counting(rng)]


def _between(rng: np.random.Generator, low: float, high: float, *shape: int) -> np.ndarray:
    return rng.uniform(low, high, shape).astype(np.float32)


def _shaking(rng: np.random.Generator) -> list[Example]:
    nodes, within = 37, _between(rng, -2, 2, _ROWS, _CELLS)
    both = {
        "rows": _ROWS,
        "cells": _CELLS,
        "terms": 2,
        "loadings": _between(rng, 0, 1, 2, _CELLS),
        "within": within,
    }
    mixed = {
        "nodes": nodes,
        "used": np.array([2, 0], np.int32),
        "fields": _between(rng, -3, 3, 3, _ROWS, nodes),
        "node": rng.integers(0, nodes, _CELLS, np.int32),
    }
    found = [Example("simulation.mix", within.size, {**both, **mixed}, 1e-5, 1e-5)]
    for ruptures, tail in ((_ROWS, 0.0), (1, 0.02)):
        shaken = {
            "deviates": _between(rng, -1, 1, _ROWS, 2),
            "n_ruptures": ruptures,
            "moments": _between(rng, 0.2, 0.7, 3, ruptures, _CELLS),
            "lower_tail": tail,
            "upper_tail": tail,
            "ln_measure": np.zeros_like(within),
        }
        found.append(Example("simulation.shake", within.size, {**both, **shaken}, 1e-4, 1e-4))
    return found


def _sliding(rng: np.random.Generator) -> list[Example]:
    numbering = {"seed": 2**33 + 1, "stream": 4, "first": 5, "step": 32, "groups": 2, "cells": _CELLS}
    numbers, normals = rng.integers(0, 2**32, _CELLS, np.uint32), np.zeros((8, _CELLS), np.float32)
    found = [
        Example(
            "simulation.scatter",
            2 * _CELLS,
            {**numbering, "cell_numbers": numbers, "normals": normals},
            1e-5,
            1e-5,
        )
    ]
    ky_g = _between(rng, 0.05, 0.25, _CELLS)
    slopes = np.vstack([ky_g, np.log(ky_g), np.zeros((2, _CELLS)), np.full(_CELLS, 6)]).astype(np.float32)
    for name, repeats, ruptures in (("RS08", 2, _ROWS), ("BT07", 1, 1), ("DW13", 1, _ROWS), (None, 2, _ROWS)):
        model, maps = find_model(name) if name else sample_suite([0]), (_ROWS * repeats, _CELLS)
        arguments = {
            "formula": model.formula,
            "parameters": model.parameters,
            "uses_distance": int(model.one_step or model.draws_record),
            "has_members": int(model.draws_record),
            "rows": _ROWS,
            "repeats": repeats,
            "cells": _CELLS,
            "slopes": slopes,
            "n_ruptures": ruptures,
            "ruptures": _between(rng, 6, 7.5, ruptures, 8),
            "reverse": np.array([0, 1, 0], np.float32)[:ruptures],
            "rrup_km": _between(rng, 0, 33, ruptures, _CELLS),
            "reach_km": 30.0,
            **{f"ln_{nth}": _between(rng, -2.5, 0, _ROWS, _CELLS) for nth in ("first", "second", "third")},
            "between": _between(rng, -1, 1, _ROWS),
            "within": _between(rng, -2, 2, *maps),
            "member_normals": _between(rng, -2, 2, *maps),
            "ln_cm": np.zeros(maps, np.float32),
        }
        found.append(Example("simulation.displace", maps[0] * _CELLS, arguments, 1e-3, 5e-3))
    return found


def _counting(rng: np.random.Generator) -> Example:
    cells, thresholds = 1003, np.array([-1, 0.5, 2, 9], np.float32)
    spans = np.array([[0, 700, 0], [700, 901, 0], [901, cells, 2]], np.int32)
    ln_cm = np.where(rng.random((_ROWS, cells)) < 0.3, -np.inf, _between(rng, -3, 3, _ROWS, cells)).astype(
        np.float32
    )
    arguments = {
        "maps": _ROWS,
        "cells": cells,
        "n_spans": len(spans),
        "spans": spans,
        "zones": 3,
        "thresholds": len(thresholds),
        "ln_thresholds": thresholds,
        "weights": rng.integers(0, 2**19, cells, np.uint32),
        "ln_cm": ln_cm,
        "areas": np.zeros((_ROWS, 3, len(thresholds)), np.uint64),
    }
    return Example("simulation.count", _ROWS * len(spans) * 256, arguments, 0, 0)
