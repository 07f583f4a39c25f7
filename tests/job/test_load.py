"""Mistakes in a job stop it before any work, with a message that names them."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regional_hazard
from regional_hazard import InputError, run
from regional_hazard.cli import main
from regional_hazard.job.load import load_job
from regional_hazard.workflow.running import open_study
from tests.jobs import CRS, EARTHQUAKE, FAULT, job, on_rasters, write_job

ROOT = Path(__file__).parents[2]
RECURRENCE = FAULT["recurrence"]

MISTAKES = [
    (job(slopes={"vs30": 400}), r"slopes\.vs30: unknown key; did you mean 'vs30_m_s'"),
    (job(sampeling={}), r"sampeling: unknown key; did you mean 'sampling'"),
    (job(sources=[FAULT | {"dipp_deg": 3}]), r"sources\[1\]\.dipp_deg: unknown key; did you mean 'dip_deg'"),
    (job(sources=[FAULT, FAULT | {"name": "b", "dip_deg": 120}]), r"sources\[2\]\.dip_deg: .*90, not 120"),
    (job(sources=[FAULT | {"dip_deg": True}]), r"dip_deg: cannot be true"),
    (job(sources=[FAULT | {"type": "falt"}]), r"sources\[1\]: unknown type 'falt'"),
    (job(sources=[FAULT | {"recurrence": RECURRENCE | {"max_magnitude": 4}}]), r"recurrence.*magnitude"),
    (job(sources=[{k: v for k, v in FAULT.items() if k != "rake_deg"}]), r"sources\[1\]\.rake_deg: missing"),
    (job(sources=[]), r"either \[\[sources\]\] or one \[earthquake\]"),
    (job(slopes={"critical_acceleration_g": -0.1}), r"slopes\.critical_acceleration_g: must be above 0"),
    (job(slopes={"vs30_m_s": "nowhere.tif"}), r"slopes\.vs30_m_s: no such file: .*nowhere\.tif"),
    (job(slopes={"vs30_m_s": None}), r"slopes\.vs30_m_s is missing"),
    (job(grid={"crs": None}), r"grid.*crs"),
    (job(["RS80"]), r"displacement\.models\[1\].*RS80.*did you mean 'RS0"),
    (job(["RS08", "rs08"]), r"models\[2\]: the name 'RS08' is taken"),
    (job(["FP15_B"]), r"no scatter is known for FP15_B.*sigma_ln"),
    (job(["CR22_PGV"]), r"CR22_PGV needs slopes\.period_s"),
    (job(ground_motion={"Ia": None}), r"ground_motion.*Ia"),
    (job(sampling={"realizations": -5}), r"sampling\.realizations: .*not -5"),
    (job(sampling={"realizations": 10**9}), r"sampling\.realizations: .*100000000"),
    (job(outputs={"area_ratios": [5, 10]}), r"outputs\.area_ratios\[1\]: .*less than 1, not 5"),
    (job(outputs={"displacements_cm": 5}), r"outputs\.displacements_cm: should be a .*list"),
    (job(outputs={"shaking": ["PGB"]}), r"outputs\.shaking: unknown intensity measure 'PGB'"),
    (job(outputs={"shaking": ["SA(30)"]}), r"30"),
    (job(outputs={"sites": [{"name": "a", "location": [34.4, 60]}]}), r"sites 'a'.*outside the grid"),
    (job(logic_tree={"ground": [{"name": "a", "weight": 0.5}]}), r"ground: the weights sum to 0.5"),
    (
        job(logic_tree={"sources": [{"name": "a", "weight": 1, "sources": ["wst"]}]}),
        r"'wst'; did you mean 'west'",
    ),
    (
        job(logic_tree={"ground": [{"name": "a", "weight": 1, "slopes": {"saturation": 3}}]}),
        r"ground 'a': saturation",
    ),
    (
        job(["DW13"], earthquake={"shaking": {"PGA": 0.3}}),
        r"DW13 needs a magnitude and a rupture.*would work: .*J07_RATIO",
    ),
    (job(earthquake=EARTHQUAKE, outputs={"shaking": ["PGA"]}), r"outputs\.shaking needs \[\[sources\]\]"),
]


@pytest.mark.parametrize(("table", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_named_and_leaves_nothing_behind(tmp_path, capsys, table, message):
    path = write_job(tmp_path / "my job.toml", table)
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    complaint = capsys.readouterr().err
    assert "my job.toml" in complaint
    assert re.search(message, complaint), complaint
    assert not (tmp_path / "out" / "hazard.zarr").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = = 1", "line 1"),
        ('[grid]\ndem = "C:\\Users\\dem.tif"', "Windows path"),
        ("title = “x”", "curly"),
    ],
)
def test_broken_toml_is_explained(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_job(tmp_path / "job.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_saved_on_windows_reads_the_same(tmp_path, encoding):
    clean = write_job(tmp_path / "clean.toml", job(title="Vallée de l'Isère"))
    (tmp_path / "saved.toml").write_bytes(clean.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_job(tmp_path / "saved.toml").model_dump() == load_job(clean).model_dump()


ANYTHING = st.recursive(
    st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from([CRS, "RS08", "PGA", 0, 1]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)


@given(st.data())
def test_any_value_anywhere_is_taken_or_refused_in_words(data):
    table = job(logic_tree={"ground": [{"name": "a", "weight": 1, "slopes": {}}]})
    for _ in range(6):
        changed = json.loads(json.dumps(table))
        holder, key = changed, data.draw(st.sampled_from(sorted(changed)))
        while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 4)):
            holder = holder[key]
            key = data.draw(
                st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder)))
            )
        holder[key] = data.draw(ANYTHING)
        try:
            assert open_study(changed).job.origin == "job"
        except InputError as error:
            assert str(error).startswith("job: ")


def test_cells_outside_a_models_range_are_nodata_unless_the_job_says_otherwise(tmp_path, caplog):
    ky_g = np.array([[0.02, 0.05, 0.25, 0.4, np.nan, -0.1]])

    def result(**displacement):
        sections = {"displacement": displacement}
        return run(on_rasters(tmp_path, 1000, ["DW13", "RS08"], sections, critical_acceleration_g=ky_g))

    masked = result()
    np.testing.assert_array_equal(
        np.isnan(masked.exceedance_rate[:, 0, 0]), [[1, 0, 0, 1, 1, 1], [0, 0, 0, 0, 1, 1]]
    )
    np.testing.assert_array_equal(
        np.isnan(masked.return_period_displacement[:, 0]), np.isnan(masked.exceedance_rate[:, 0])
    )
    np.testing.assert_allclose(masked.valid_area, [2, 4], rtol=1e-3)
    assert any("DW13: 2 of 4 cells (50 %)" in warning for warning in json.loads(masked.attrs["warnings"]))
    assert "DW13: 2 of 4 cells" in caplog.text

    clamped, extrapolated = result(out_of_range="clamp"), result(out_of_range="extrapolate")
    np.testing.assert_array_equal(clamped.exceedance_rate[1], masked.exceedance_rate[1])
    assert extrapolated.exceedance_rate[0, 0, 0, 3] < clamped.exceedance_rate[0, 0, 0, 3]
    ky_g[0, [0, 3]] = 0.05, 0.25
    np.testing.assert_array_equal(clamped.exceedance_rate[0], result().exceedance_rate[0])


def test_a_model_that_covers_no_cell_is_nodata_and_never_zero():
    result = run(job(["DW13", "RS08"], slopes={"critical_acceleration_g": 0.3})).sel(model="DW13")
    for name in (
        "exceedance_rate",
        "return_period_displacement",
        "area_exceedance_rate",
        "area_exceedance_rate_error",
    ):
        assert np.isnan(result[name]).all()


def test_the_published_schema_is_current_and_accepts_the_scenarios(tmp_path):
    import jsonschema

    schema = json.loads((ROOT / "docs" / "job.schema.json").read_text(encoding="utf-8"))
    assert schema == regional_hazard.job_schema(), "regional-hazard schema > docs/job.schema.json"
    for path in [regional_hazard.init(tmp_path), *ROOT.glob("scenarios/*/job.toml")]:
        jsonschema.validate(tomllib.loads(path.read_text(encoding="utf-8")), schema)
    for table in (
        job(outputs={"shaking": ["PGA"]}, ground_motion={"PGA": "BA08"}),
        job(earthquake=EARTHQUAKE),
    ):
        jsonschema.validate(table, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(job(slopes={"vs30": 400}), schema)


def test_choices_may_be_in_any_letter_case():
    fault = FAULT | {"type": "Fault", "recurrence": RECURRENCE | {"type": "Gutenberg_Richter"}}
    typed = job(sources=[fault], sampling={"method": "PLAIN", "cells_per_map": "All"})
    assert load_job(typed) == load_job(job(sampling={"method": "plain", "cells_per_map": "all"}))
