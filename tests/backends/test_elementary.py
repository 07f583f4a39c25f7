"""kernels/common against published answers and SciPy."""

import numpy as np
import pytest
from scipy import special

# Counter, key and result, from the known-answer file of Random123 (Salmon et al. 2011).
PHILOX = [
    ("00000000 00000000 00000000 00000000", "00000000 00000000", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff ffffffff ffffffff ffffffff", "ffffffff ffffffff", "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    ("243f6a88 85a308d3 13198a2e 03707344", "a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1"),
]
NAMES = ("exp", "log", "sin_turns", "cos_turns", "normal_tail", "normal_quantile")


def evaluate(backend, x):
    x = np.asarray(x, np.float32)
    values = backend.xp.empty((len(NAMES), x.size), np.float32)
    backend.launch("elementary.functions", x.size, n=x.size, x=backend.to_device(x), values=values)
    return dict(zip(NAMES, backend.to_host(values), strict=True))


def test_philox_gives_its_known_answers(each_backend):
    counters, keys, expected = (
        np.array([[int(word, 16) for word in text.split()] for text in column], np.uint32)
        for column in zip(*PHILOX, strict=True)
    )
    words = each_backend.xp.empty((3, 4), np.uint32)
    each_backend.launch(
        "elementary.philox_words",
        3,
        n=3,
        counters=each_backend.to_device(counters),
        keys=each_backend.to_device(keys),
        words=words,
    )
    np.testing.assert_array_equal(each_backend.to_host(words), expected)


N = 100_001
CASES = {
    "exp": (np.linspace(-87, 88, N), np.exp, 3e-7, 0),
    "log": (np.r_[np.geomspace(2e-38, 3e38, N), np.linspace(0.5, 2, N)], np.log, 4e-7, 0),
    "sin_turns": (np.linspace(-0.5, 0.5, N), lambda t: np.sin(2 * np.pi * t), 0, 3e-7),
    "cos_turns": (np.linspace(-0.5, 0.5, N), lambda t: np.cos(2 * np.pi * t), 0, 3e-7),
    "normal_tail": (np.linspace(-12, 8.999, N), lambda z: special.ndtr(-z), 1e-5, 0),
    "normal_quantile": (
        np.r_[np.geomspace(2e-14, 0.5, N), 1 - np.geomspace(1e-7, 0.5, N)],
        special.ndtri,
        0,
        1e-5,
    ),
}


@pytest.mark.parametrize("name", NAMES)
def test_functions_are_as_accurate_as_they_say(each_backend, name):
    x, reference, rtol, atol = CASES[name]
    x = x.astype(np.float32)
    np.testing.assert_allclose(evaluate(each_backend, x)[name], reference(x.astype(float)), rtol, atol)


def test_nodata_comes_through(each_backend):
    assert all(np.isnan(values).all() for values in evaluate(each_backend, [np.nan] * 37).values())


def test_the_ends_saturate(each_backend):
    values = evaluate(each_backend, [-np.inf, -1000, 1000, np.inf])
    np.testing.assert_allclose(values["exp"], np.exp([-87, -87, 88, 88]), 3e-7)
    assert values["normal_tail"].tolist() == [1, 1, 0, 0]
    assert np.isnan(values["log"][:2]).all()
    values = evaluate(each_backend, [0, 1])
    assert values["log"] == pytest.approx([-88, 0], abs=0.1)
    assert values["normal_quantile"] == pytest.approx([-7.7, 7.7], abs=0.1)
