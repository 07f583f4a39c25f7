import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional_hazard import InputError, predict
from regional_hazard.cli import main
from regional_hazard.displacement.catalogue import MODELS
from tests.displacement.commands import refusal, run

SCENARIOS = (
    "ky_g,mag,rrup_km,vs30,mechanism\n0.02,7,10,400,SS\n0.05,7,10,400,Strike slip\n0.3,7,10,400,thrust\n"
)


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "cases.csv"
        path.write_text(text, encoding=encoding)
        return path

    return write


def test_percentiles_and_exceedance_describe_one_distribution():
    case = {"ky_g": 0.15, "pga_g": 0.35, "mag": 7}
    found = predict("BT07", percentiles=[5, 50, 84], **case)
    assert 0.05 < found["p_zero"] < 0.5
    assert found["p5_cm"] == 0 and 0 < found["p50_cm"] < found["median_cm"]
    chances = predict("BT07", exceedance_cm=[0, float(found["p50_cm"]), float(found["p84_cm"])], **case)
    assert list(chances.values())[3:] == pytest.approx([1 - found["p_zero"], 0.5, 0.16])


def test_a_block_that_cannot_slide_has_no_displacement():
    found = predict("J07", ky_g=0.2, pga_g=[0, 0.2], ia_mps=1, percentiles=[99.9], exceedance_cm=[0])
    assert not np.any([found["median_cm"], found["p99.9_cm"], found["p_exceed_0cm"], found["p_zero"] - 1])
    assert predict("WD12_PGA_SA", ky_g=0.1, ts_s=0.3, pga_g=0, sa_2s_g=0)["median_cm"] == 0


def test_a_model_without_scatter_asks_for_it():
    case = {"ky_g": 0.1, "pgv_cmps": 40, "mag": 7}
    assert np.isnan(predict("FP15_A", **case)["sigma_ln"])
    with pytest.raises(InputError, match="no scatter is known"):
        predict("FP15_A", percentiles=[84], **case)
    exact = predict("FP15_A", sigma_ln=0, percentiles=[16], exceedance_cm=[20, 21], **case)
    assert [exact["p16_cm"], exact["p_exceed_20cm"], exact["p_exceed_21cm"]] == [exact["median_cm"], 1, 0]


def test_arrays_broadcast_and_nodata_stays_nodata():
    pga_g = np.ma.masked_equal([[0.4], [-9999], [np.nan]], -9999)
    for values in predict("RS09", ky_g=[0.1, 0.5], pga_g=pga_g, mag=7, exceedance_cm=[5]).values():
        assert values.shape == (3, 2) and np.isfinite(values[0, 0]) and np.isnan(values[1:]).all()


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"pgaa": 0.3}, "did you mean 'pga'"),
        ({"pga_g": [0.3, 40]}, r"element \[1\]: pga_g is 40"),
        ({"pga_g": np.inf}, "is inf"),
        ({"pga_g": "high"}, "must hold numbers"),
        ({"pga_g": [0.1, 0.2], "mag": [5, 6, 7]}, "broadcast"),
        ({"pga_g": 0.3, "percentiles": [100]}, "between 0 and 100"),
        ({}, "has no pga_g"),
    ],
)
def test_bad_arrays(arrays, message):
    with pytest.raises(InputError, match=message):
        predict("AM88", ky_g=0.1, **arrays)


def test_rows_out_of_range(table, capsys):
    path = table(SCENARIOS)
    masked, warning = run(capsys, "predict", "dw13", path, "--exceedance", 5)
    assert list(masked.p_exceed_5cm.isna()) == list(masked.median_cm.isna()) == [True, False, True]
    assert "2 of 3" in warning and "line 2" in warning
    clamped, _ = run(capsys, "predict", "dw13", path, "--out-of-range", "clamp")
    assert clamped.median_cm[0] == clamped.median_cm[1] == masked.median_cm[1] and clamped.ky_g[0] == 0.02
    continued, warning = run(capsys, "predict", "dw13", path, "--out-of-range", "extrapolate")
    assert continued.median_cm[0] > continued.median_cm[1] and "extrapolated" in warning


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        ("AM88", "ky_g,pga_g\n0.1,0.4\n-0.1,0.4\n", "line 3: ky_g is -0.1"),
        ("AM88", "ky_g,pga_g\n0.1,40\n", "line 2: pga_g is 40"),
        ("AM88", "pga_g\n0.4\n", "--ky"),
        ("RS08", "ky_g,pga_g\n0.1,0.4\n", "ia_mps"),
        ("BT07", "ky_g,sa_1p5ts_g,pga_g,mag\n0.1,0.4,0.3,7\n", "ts_s"),
        ("BT07", "ky_g,ts_s,sa_1p3ts_g,pga_g,mag\n0.1,0.3,0.5,0.3,7\n", "sa_1p5ts_g"),
        ("CR22_PGV", "ky_g,t_slope_s,h_ratio,pgv_cmps\n0.1,0,0.5,30\n", "line 2"),
        ("DW13", SCENARIOS.replace("thrust", "oblique"), "line 4: mechanism"),
        ("BR98", "ky_g,ts_s,pga_g,tm_s,d595_s\n0.1,0.3,0.4,0.5,10\n", "pga_rock_g"),
    ],
)
def test_bad_tables(model, text, message, table, capsys):
    assert message in refusal(capsys, "predict", model, table(text))


def test_a_table_as_a_spreadsheet_saves_it(table, capsys):
    path = table("Site 4\n\nName;Ky (g);PGA (g)\n=A1;0,1;0,4\nb;0,1;\n", "utf-16")
    found, warning = run(capsys, "predict", "AM88", path)
    assert found.median_cm[0] == pytest.approx(17.38403, 1e-5) and np.isnan(found.median_cm[1])
    assert found.Name[0] == "'=A1" and "line 5" in warning


def test_the_flatfile(shared, capsys):
    path = shared / "data/records/flatfile.csv"
    records = pd.read_csv(path)
    found, _ = run(capsys, "predict", "DW13", path, "--ky", 0.1)
    rake = np.where(records.mechanism.str.contains("reverse"), 90, 0)
    site = {"mag": records.magnitude, "rrup_km": records.rrup_km, "vs30": records.vs30_mps, "rake": rake}
    np.testing.assert_allclose(found.median_cm, predict("DW13", ky_g=0.1, **site)["median_cm"], rtol=1e-6)
    for name in "RS08", "RS08_PGA_PGV_IA", "RS08_PGA_TM", "BT07":
        found, _ = run(capsys, "predict", name, path, "--ky", 0.1)
        slid = records["d_cm_at_0.1g"] > 1
        assert abs(np.log(records["d_cm_at_0.1g"][slid] / found.median_cm[slid]).mean()) < 0.3


def test_every_listed_model_runs_on_its_listed_inputs(table, capsys):
    listed, _ = run(capsys, "models", "--kind", "displacement")
    assert list(listed.name) == list(MODELS)
    typical = {"ky_g": 0.1, "mag": 7, "vs30_mps": 400, "mechanism": "normal"}
    for name, columns in zip(listed.name, listed.inputs.str.split(), strict=True):
        path = table(
            f"{','.join(columns)}\n{','.join(str(typical.get(column, 0.5)) for column in columns)}\n"
        )
        assert run(capsys, "predict", name, path)[0].median_cm[0] > 0


@given(st.lists(st.tuples(st.integers(0, len(SCENARIOS)), st.text(',;"\n -.e09x\0', max_size=3)), max_size=4))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, edits):
    text = SCENARIOS
    for place, insert in edits:
        text = text[:place] + insert + text[place + 1 :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(["predict", "DW13", str(path)])
    assert (status, "median_cm" in printed.getvalue()) in [(0, True), (2, False)]
