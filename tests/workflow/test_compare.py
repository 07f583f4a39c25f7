import io
import json

import numpy as np
import pandas as pd
import pytest

from regional_hazard import InputError, compare, run
from regional_hazard.cli import main
from regional_hazard.workflow.compare.comparison import relative_error_at
from tests.jobs import EARTHQUAKE, job, write_job

MODELS = ["DW13", "RS08"]
OUTPUTS = {"displacements_cm": [1, 5, 30, 200], "return_periods_yr": [475]}


def test_the_command_gives_both_answers_as_a_table_json_and_a_plot(tmp_path, capsys):
    table = job(MODELS, sampling={"realizations": 2000}, outputs=OUTPUTS)
    command = ["compare", str(write_job(tmp_path / "job.toml", table)), "--out", str(tmp_path / "out")]
    assert main(command) == 0
    printed = capsys.readouterr()
    costs = pd.read_csv(io.StringIO(printed.out)).set_index(["sampling", "model"])

    # The counts of Du & Wang (2014).
    assert costs.loc["nested"].displacement_maps.to_dict() == {"DW13": 5400, "RS08": 324_000}
    assert costs.loc["nested"].shaking_maps.to_dict() == {"DW13": 0, "RS08": 5400}
    assert "1.67 % of the displacement maps" in printed.err
    assert "at an equal standard error (5 % at 475 years)" in printed.err
    needed = costs.displacement_maps * (costs.relative_error / 0.05) ** 2
    np.testing.assert_allclose(costs.maps_for_target, needed, rtol=0.01)
    stages = costs.loc[:, "time_for_target_s":].iloc[:, 1:].sum(axis=1)
    assert (stages > 0).all() and (costs.peak_memory_mb > 10).all()

    document = json.loads((tmp_path / "out" / "comparison.json").read_text())
    assert document["format_version"] == 1 and len(document["costs"]) == 4
    curves = pd.DataFrame(document["curves"]).query("sampling == 'importance' and model == 'RS08'")
    alone = run(table | {"displacement": {"models": ["RS08"]}})
    np.testing.assert_allclose(
        curves.area_exceedance_rate_per_yr, alone.area_exceedance_rate.values.ravel(), rtol=1e-6
    )
    assert (tmp_path / "out" / "comparison.png").read_bytes().startswith(b"\x89PNG")

    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_the_error_is_read_where_a_curve_crosses_the_rate():
    rates = np.array([[1e-2, 1e-4], [1e-4, 1e-5]])
    errors = rates * [[0.01, 0.5], [0.04, 0.5]]
    assert relative_error_at(rates, errors, 1e-3) == pytest.approx(0.02)
    assert np.isnan(relative_error_at(rates, errors, 1.0))


def test_one_earthquake_has_no_rates_to_compare():
    with pytest.raises(InputError, match=r"compare needs \[\[sources\]\]"):
        compare(job(earthquake=EARTHQUAKE))
