import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional_hazard import InputError, predict
from regional_hazard.displacement import rh26
from regional_hazard.displacement.catalogue import find_model
from regional_hazard.displacement.evaluate import evaluate

ONE_STEP = json.loads(Path(rh26.__file__).with_suffix(".json").read_text())
VECTOR = {
    "format": "regional-hazard displacement model",
    "format_version": 1,
    "name": "mine",
    "kind": "vector",
    "measures": ["pga_g", "pgv_cmps"],
    "median": {"1": -1, "ln_ky": -1.2, "ln_ky*ln_im1": 0.1, "ln_im2*ln_im2": 0.15},
    "probit": None,
    "zero_below_cm": 1,
    "sigma_ln": 0.6,
    "ranges": {"ky_g": [0.05, 0.2]},
}
SIMPLIFIED = {key: value for key, value in VECTOR.items() if key != "measures"} | {
    "kind": "simplified",
    "median": {"1": 3.4, "ky_over_kmax": -9},
    "reduction": {"1": 0.1, "ln_ts_over_tm": -1.2},
    "sigma_reduction": 0.5,
    "ranges": {"ts_over_tm": [0.05, 4], "ky_over_kmax": [0.1, 0.9]},
}
CASE = {
    "ky_g": 0.1,
    "period_s": 3,
    "ln_measure": [-1, 3, 2],
    "magnitude": 7,
    "ln_distance_km": 2,
    "ln_vs30": 6,
    "reverse": 0,
}


def written(folder, content, encoding="utf-8"):
    (folder / "model.json").write_text(json.dumps(content), encoding=encoding)
    return folder / "model.json"


def test_terms_mean_what_they_say(tmp_path):
    found = predict(written(tmp_path, VECTOR, "utf-16"), ky_g=0.1, pga_g=0.4, pgv_cmps=30)
    x = np.log(0.1)
    assert np.log(found["median_cm"]) == pytest.approx(
        -1 - 1.2 * x + 0.1 * x * np.log(0.4) + 0.15 * np.log(30) ** 2
    )
    assert found["p_zero"] == 0 and found["sigma_ln"] == pytest.approx(0.6)


@pytest.mark.parametrize("content", [ONE_STEP, VECTOR, SIMPLIFIED], ids=lambda content: content["kind"])
def test_a_file_runs_on_each_backend(content, each_backend, tmp_path):
    model = find_model(written(tmp_path, content))
    np.testing.assert_allclose(evaluate(model, each_backend, **CASE), evaluate(model, **CASE), rtol=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([1], "not a model written by"),
        (VECTOR | {"format_version": 2}, "format_version 2"),
        (VECTOR | {"sigma": 1}, "sigma: unknown key"),
        (VECTOR | {"sigma_ln": "0.6"}, "sigma_ln"),
        (VECTOR | {"sigma_ln": None}, "needs sigma_ln"),
        (VECTOR | {"median": {"1": float("nan")}}, "median.1"),
        (VECTOR | {"median": {"ln_im3": 1}}, "unknown key 'ln_im3'"),
        (VECTOR | {"measures": ["pga_g", "cav_mps"]}, "cav_mps"),
        (VECTOR | {"ranges": {"ky_g": [0.2, 0.1]}}, "lower limit"),
        (VECTOR | {"ranges": {}}, "ranges.ky_g"),
        (ONE_STEP | {"tau": -0.1}, "tau"),
        (ONE_STEP | {"median": {"1": 1, "ln_ky": 0.2}}, "would rise with ky"),
        (VECTOR | {"reduction": {"1": 1}}, "has no reduction"),
        (SIMPLIFIED | {"probit": {"1": 1}}, "has no probit"),
        (SIMPLIFIED | {"reduction": {"ln_ts_over_tm": 0.5}}, "must fall"),
        (SIMPLIFIED | {"ranges": {"ts_over_tm": [0.1, 4]}}, "ranges.ky_over_kmax"),
    ],
)
def test_bad_files(content, message, tmp_path):
    with pytest.raises(InputError, match=rf"model\.json.*{message}"):
        find_model(written(tmp_path, content))


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "1", "pga_g", "demand"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["1", "ln_ky", "ky_g"]), inner)
    ),
    max_leaves=4,
)


@given(
    st.sampled_from([ONE_STEP, VECTOR, SIMPLIFIED]),
    st.sampled_from(sorted({*ONE_STEP, *VECTOR, *SIMPLIFIED})),
    VALUES,
)
def test_a_damaged_file_is_refused_or_gives_finite_numbers(tmp_path_factory, content, key, value):
    try:
        model = find_model(written(tmp_path_factory.getbasetemp(), content | {key: value}))
    except InputError:
        return
    assert np.isfinite(evaluate(model, **CASE)).all()
