import pytest

from tests.whole_jobs.agreement import Agreement


@pytest.fixture
def agrees(request, tmp_path, monkeypatch):
    """The test runs in a folder of its own, which holds the displacement model of the small jobs."""
    from tests.whole_jobs.small import write_power_law

    monkeypatch.chdir(tmp_path)
    write_power_law()
    agreement = Agreement(name for mark in request.node.iter_markers("covers") for name in mark.args)
    yield agreement
    assert not agreement.unproven, "claimed, but never compared or without effect"
