"""What release 0.1.0 stored, and the job that it ran.

results.zip and surface.txt are its own output, and must never be made anew.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from regional_hazard import InputError, open_result, plot, run
from regional_hazard.workflow.folder.checkpoint import Checkpoint
from regional_hazard.workflow.results.exports import export_all
from regional_hazard.workflow.results.summary import summary
from tests.released.surface import surface
from tests.workflow.support import contents

RELEASE = Path(__file__).with_name("0.1.0")


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(RELEASE / "results.zip", tmp_path / "results")
    return tmp_path / "results"


def test_its_store_opens_whole_and_is_drawn_and_exported(stored, tmp_path):
    result = open_result(stored).load()
    assert result.attrs["package_version"] == "0.1.0"
    assert all(
        np.isfinite(variable).all() for name, variable in result.data_vars.items() if name != "valid_area"
    )
    assert "realizations: 512" in summary(result)
    assert plot(stored, tmp_path / "figures", format="svg", sections=["overview", "area"])
    export_all(result, tmp_path, 1)
    tables = [pd.read_csv(folder / "area_exceedance_rate.csv") for folder in (stored, tmp_path)]
    pd.testing.assert_frame_equal(*tables)


def test_its_checkpoint_opens_whole(stored):
    checkpoint = Checkpoint.from_bytes((stored / "checkpoint.npz").read_bytes())
    assert checkpoint.rows == 512
    with np.load(stored / "checkpoint.npz") as arrays:
        np.testing.assert_array_equal(checkpoint.exceedances.sums, arrays["sums"])


def test_its_job_gives_every_variable_again_and_spares_the_old_result(stored):
    before = contents(stored)
    with pytest.raises(InputError, match="give --overwrite"):
        run(RELEASE / "job.toml", stored)
    assert contents(stored) == before
    old, new = open_result(stored), run(RELEASE / "job.toml")
    for name, variable in old.data_vars.items():
        assert new[name].dims == variable.dims
        # A bin of distance takes whole ruptures, so one at its edge may change sides.
        tolerance = 0.01 * float(variable.max()) if "disaggregation" in name else 1e-12
        np.testing.assert_allclose(new[name], variable, rtol=0.01, atol=tolerance, err_msg=name)


def test_every_name_command_flag_key_and_variable_that_it_offered_is_unchanged():
    offered = (RELEASE / "surface.txt").read_text("utf-8").splitlines()
    assert len(offered) > 1000
    assert sorted(set(offered) - set(surface(RELEASE))) == []
