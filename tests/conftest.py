import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.cuda.fixtures import each_backend, gpu, stand_in  # noqa: F401

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that may not be redistributed."""
    if not SHARED.is_dir():
        reason = "the reference data folder ../shared is absent"
        if os.environ.get("REGIONAL_HAZARD_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED
