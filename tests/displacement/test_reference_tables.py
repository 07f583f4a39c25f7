"""Other programs' results, through the command and the float32 kernels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.displacement.commands import run

TABLES = sorted((Path(__file__).parent / "reference").glob("disp_*.csv"))
OUTPUTS = {"median_cm", "sigma_ln", "p_zero", "kmax_g", "kvelmax_cmps", "p_failure"}
STEPS_OF_BRAY_RATHJE = {"ts_s", "nrf", "tm_s", "d595_s", "f_eq"}


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_table(path, tmp_path, capsys):
    expected = pd.read_csv(path)
    outputs = set(expected) & (OUTPUTS | (STEPS_OF_BRAY_RATHJE if "f_eq" in expected else set()))
    expected.drop(columns=outputs).to_csv(tmp_path / "cases.csv", index=False)
    found, _ = run(capsys, "predict", path.stem, tmp_path / "cases.csv")
    assert outputs and len(found) == 100
    for column in outputs:
        known = expected[column].notna()
        # The tables give p_zero to an absolute 1e-9.
        absolute = 1e-9 if column == "p_zero" else 0
        np.testing.assert_allclose(
            found[column][known], expected[column][known], 1e-4, absolute, err_msg=column
        )


@pytest.mark.parametrize("name", ["disp_bray_rathje_1998", "disp_rathje_antonakos_2011_pga_pgv"])
def test_outputs_already_in_the_table_are_replaced(name, capsys):
    path = TABLES[0].with_stem(name)
    found, _ = run(capsys, "predict", name, path)
    assert list(found) == list(pd.read_csv(path))
