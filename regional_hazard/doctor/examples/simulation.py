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
    size, nodes = (_ROWS, _CELLS), 37
    loadings, within = _between(rng, 0, 1, 2, _CELLS), _between(rng, -2, 2, *size)
    gathered = (np.array([2, 0], np.int32), loadings, _between(rng, -3, 3, 3, _ROWS, nodes))
    node = rng.integers(0, nodes, _CELLS, np.int32)
    shaken = (*size, 2, loadings, _between(rng, -1, 1, _ROWS, 2), within)
    return [
        Example(
            "simulation.mix",
            within.size,
            (*size, nodes, 2, *gathered, node, np.zeros_like(within)),
            1e-5,
            1e-5,
        ),
        *(
            Example(
                "simulation.shake",
                within.size,
                (
                    *shaken,
                    ruptures,
                    _between(rng, 0.2, 0.7, 3, ruptures, _CELLS),
                    tail,
                    tail,
                    np.zeros_like(within),
                ),
                1e-4,
                1e-4,
            )
            for ruptures, tail in ((_ROWS, 0.0), (1, 0.02))
        ),
    ]


def _sliding(rng: np.random.Generator) -> list[Example]:

    numbers, normals = rng.integers(0, 2**32, _CELLS, np.uint32), np.zeros((8, _CELLS), np.float32)
    found = [
        Example(
            "simulation.scatter", 2 * _CELLS, (2**33 + 1, 4, 5, 32, 2, _CELLS, numbers, normals), 1e-5, 1e-5
        )
    ]
    ky_g = _between(rng, 0.05, 0.25, _CELLS)
    slopes = np.vstack([ky_g, np.log(ky_g), np.zeros((2, _CELLS)), np.full(_CELLS, 6)]).astype(np.float32)
    earthquakes = (
        _between(rng, 6, 7.5, _ROWS, 8),
        np.array([0, 1, 0], np.float32),
        _between(rng, 0, 33, _ROWS, _CELLS),
    )
    for name, repeats, ruptures in (("RS08", 2, _ROWS), ("BT07", 1, 1), ("DW13", 1, _ROWS), (None, 2, _ROWS)):
        model, maps = find_model(name) if name else sample_suite([0]), (_ROWS * repeats, _CELLS)
        flags = int(model.one_step or model.draws_record), int(model.draws_record)
        arguments = (
            *(model.formula, model.parameters, *flags, _ROWS, repeats, _CELLS),
            *(slopes, ruptures, *(values[:ruptures] for values in earthquakes), 30.0),
            *(*_between(rng, -2.5, 0, 3, _ROWS, _CELLS), _between(rng, -1, 1, _ROWS)),
            *(*_between(rng, -2, 2, 2, *maps), np.zeros(maps, np.float32)),
        )
        found.append(Example("simulation.displace", maps[0] * _CELLS, arguments, 1e-3, 5e-3))
    return found


def _counting(rng: np.random.Generator) -> Example:
    cells, thresholds = 1003, np.array([-1, 0.5, 2, 9], np.float32)
    spans = np.array([[0, 700, 0], [700, 901, 0], [901, cells, 2]], np.int32)
    ln_cm = np.where(rng.random((_ROWS, cells)) < 0.3, -np.inf, _between(rng, -3, 3, _ROWS, cells)).astype(
        np.float32
    )
    weights, areas = (
        rng.integers(0, 2**19, cells, np.uint32),
        np.zeros((_ROWS, 3, len(thresholds)), np.uint64),
    )
    arguments = (_ROWS, cells, len(spans), spans, 3, len(thresholds), thresholds, weights, ln_cm, areas)
    return Example("simulation.count", _ROWS * len(spans) * 256, arguments, 0, 0)
