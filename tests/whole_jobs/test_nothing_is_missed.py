"""The table from each job key and stored variable to its test is the `covers` marks of this folder."""

from importlib import import_module
from pathlib import Path

from regional_hazard import run
from regional_hazard.hazard.outputs import declared
from regional_hazard.shaking.measures import Measure
from tests.whole_jobs import small, test_outputs
from tests.whole_jobs.schema import all_keys


def claimed():
    modules = [
        import_module(f"tests.whole_jobs.{path.stem}") for path in Path(__file__).parent.glob("test_*.py")
    ]
    marks = [
        mark
        for module in modules
        for test in vars(module).values()
        for mark in getattr(test, "pytestmark", [])
    ]
    cases = [case for mark in marks if mark.name == "parametrize" for case in mark.args[1]]
    marks += [mark for case in cases for mark in getattr(case, "marks", ())]
    return {name for mark in marks if mark.name == "covers" for name in mark.args}


def test_every_job_key_has_a_test_of_a_whole_job():
    assert {name for name in claimed() if "." in name} == all_keys()


def test_every_stored_variable_has_a_test_of_a_whole_job(agrees):
    level = {"model": "power", "displacement_cm": 11, "area_ratio": 0.55}
    grid = {"dem": small.raster("dem.tif", [[1, 2, 3], [4, 5, 6]])}
    fullest = (
        test_outputs.job({"area_disaggregation": [level]}, {}, grid=grid),
        test_outputs.job({}, {}, earthquake=small.EARTHQUAKE),
    )
    stored = {name for job in fullest for name in run(job).variables} - {"spatial_ref"}
    assert stored >= {form.name for output in declared(lambda _: [Measure("PGA")]) for form in output.forms()}
    assert stored <= claimed()
