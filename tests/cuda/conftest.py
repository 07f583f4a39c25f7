import sys

import pytest

from tests.cuda import nvrtc


@pytest.fixture(scope="session")
def compiler():
    """NVRTC, and with it the real CuPy. The test extra installs both on Linux, so it never skips there."""
    try:
        return nvrtc.library()
    except (ImportError, RuntimeError) as error:
        if sys.platform == "linux":
            raise
        pytest.skip(f"CuPy and NVRTC are not installed: {error}")
