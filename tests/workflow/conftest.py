import pytest

from regional_hazard import run
from regional_hazard.workflow.results import exports
from tests.workflow.support import tiled_job


@pytest.fixture
def no_report(monkeypatch):
    """It takes longer than all the rest of a small run."""
    monkeypatch.setattr(exports, "write_report", lambda dataset, path, *_: path.write_text(""))


@pytest.fixture(scope="session")
def tiled(tmp_path_factory):
    """A job of several tiles, and its result on one thread."""
    job = tiled_job(
        tmp_path_factory.mktemp("inputs"),
        sites=[{"name": "dam", "location": [486_000, 3_801_000], "crs": "EPSG:32611"}],
        area_disaggregation=[{"model": "RS08", "displacement_cm": 5, "area_ratio": 0.05, "maps": 1}],
    )
    return job, run(job, threads=1)
