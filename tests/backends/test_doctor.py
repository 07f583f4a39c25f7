import csv
import io

import numpy as np
import pytest

from regional_hazard.backends import cuda, device
from regional_hazard.backends.sources import cuda_families, cuda_source, entry_points
from regional_hazard.cli import main
from regional_hazard.doctor import installation as doctor
from regional_hazard.doctor.examples import Example


def run_doctor(capsys):
    status = main(["doctor"])
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    return status, {row["item"]: (row["status"], row["detail"]) for row in rows}


@pytest.fixture
def one_family(monkeypatch):
    for name in ("families", "cuda_families"):
        monkeypatch.setattr(doctor, name, lambda: ["elementary"])


def test_having_no_gpu_is_no_failure(one_family, monkeypatch, capsys):
    monkeypatch.setattr(device, "driver_version", lambda: 0)
    cuda._open.cache_clear()
    status, found = run_doctor(capsys)
    assert status == 0
    assert found["cuda"][0] == "absent" and "no NVIDIA driver" in found["cuda"][1]
    assert found["numpy"] == ("ok", np.__version__) and "baseline" in found["cpu"][1]


def test_every_kernel_is_compared_on_a_gpu(stand_in, capsys):
    status, found = run_doctor(capsys)
    assert {item: detail for item, (state, detail) in found.items() if state != "ok"} == {}
    assert status == 0 and found["cuda driver"] == ("ok", "CUDA 13.0")
    for family in cuda_families():
        for name in entry_points(cuda_source(family)):
            assert stand_in.counts.kernels[name] and "agrees" in found[f"cuda {family}.{name}"][1]


def test_a_kernel_that_disagrees_fails(one_family, stand_in, monkeypatch, capsys):
    broken = cuda_source("elementary").replace("= rh::exp(x);", "= rh::exp(x) * 1.001f;")
    monkeypatch.setattr(cuda, "cuda_source", lambda family: broken)
    cuda._open.cache_clear()
    status, found = run_doctor(capsys)
    assert status == 1 and found["cuda elementary.philox_words"][0] == "ok"
    state, detail = found["cuda elementary.functions"]
    assert state == "failed" and "values differs in 1000 of 6006 values" in detail


@pytest.mark.gpu
def test_a_real_device_passes(gpu, capsys):
    status, found = run_doctor(capsys)
    assert status == 0 and found["cuda"][0] == "ok"


@pytest.mark.parametrize(
    ("found", "expected", "tolerance", "agree"),
    [
        ([1.0, np.nan, np.inf], [1.0, np.nan, np.inf], 0, True),
        ([1.0005], [1.0], 1e-3, True),
        ([1.002], [1.0], 1e-3, False),
        ([0.0], [np.nan], 1e-3, False),
        ([np.nan], [0.0], 1e-3, False),
        ([2**62 + 1], [2**62], 0, False),
    ],
)
def test_what_counts_as_agreement(found, expected, tolerance, agree):
    fault = Example("a.b", 1, {}, tolerance).disagreement({"x": np.array(found)}, {"x": np.array(expected)})
    assert (fault is None) == agree
