import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional_hazard.errors import InputError
from regional_hazard.formats.table import read_table
from regional_hazard.shaking.scenario_table import COLUMNS, predict_table

CLEAN = "imt,period,mag,rake,rjb,vs30,region\nSA,0.3,6.5,90,10,400,japan\nPGA,,7,,25.5,760,global\n"


def predict(folder, text, model="BSSA14"):
    (folder / "cases.csv").write_text(text, encoding="utf-8")
    return np.array(list(predict_table(model, read_table(folder / "cases.csv", expect=COLUMNS)).values()))


def test_other_spellings_give_the_same_numbers(tmp_path):
    other = (
        "IMT;Magnitude;rake_deg;Rjb (km);Vs30 (m/s);Region\nsa(0.3);6,5;90;10;400;Japan\npga;7;;25,5;760;\n"
    )
    np.testing.assert_array_equal(predict(tmp_path, other), predict(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("SA,0.3", "SA,", "line 2: SA needs a period"),
        ("SA,0.3", "SA,12", "line 2: BSSA14 gives SA from 0.01 to 10 s"),
        ("SA,0.3", "SA(1),0.3", "line 2: imt is SA"),
        ("PGA", "Ia", "line 3: BSSA14 does not predict Ia"),
        ("japan", "japon", "line 2: region is 'japon'; did you mean 'japan'"),
        ("760", "0.76", "line 3: vs30 is 0.76"),
        ("rjb", "rrup", "rjb"),
    ],
)
def test_a_bad_row_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        predict(tmp_path, CLEAN.replace(old, new))


def test_a_column_may_not_contradict_the_named_variant(tmp_path):
    with pytest.raises(InputError, match="line 3: region asks for BSSA14,"):
        predict(tmp_path, CLEAN, "BSSA14_JAPAN")


def test_a_missing_rake_column_is_reported(tmp_path, caplog):
    predict(tmp_path, CLEAN.replace("rake", "slip"))
    assert "unspecified" in caplog.text


def test_a_basin_depth_without_its_unit_is_reported(tmp_path, caplog):
    predict(tmp_path, "imt,mag,rake,rjb,vs30,Z1.0\nPGA,7,0,10,400,0.3\n")
    assert "named z1_m" in caplog.text


@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.text("0123456789.,-e\n ()SAinf", max_size=4))
def test_a_mutated_table_is_refused_or_gives_finite_numbers(tmp_path_factory, start, length, text):
    with contextlib.suppress(InputError):
        folder = tmp_path_factory.mktemp("mutated")
        assert np.isfinite(predict(folder, CLEAN[:start] + text + CLEAN[start + length :])).all()
