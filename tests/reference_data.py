"""Reference data that may not be redistributed, and what goes unchecked without it. See reference_data.toml."""

import os
import tomllib
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent
FOLDER = Path(os.environ.get("REGIONAL_HAZARD_REFERENCE_DATA") or TESTS.parents[1] / "shared").resolve()
SUBJECTS = tomllib.loads((TESTS / "reference_data.toml").read_text(encoding="utf-8"))
_ABSENT = "the reference data is absent"


@pytest.fixture(scope="session")
def shared():
    """Its folder."""
    if not FOLDER.is_dir():
        (pytest.fail if os.environ.get("REGIONAL_HAZARD_REQUIRE_SHARED") else pytest.skip)(_ABSENT)
    return FOLDER


def unchecked(skipped):
    """One line for the end of a run, from the reports of its skipped tests; None if no evidence was missed."""
    files = {report.nodeid.partition("::")[0] for report in skipped if _ABSENT in str(report.longrepr)}
    subjects = [
        name for name, subject in SUBJECTS.items() if files & {f"tests/{file}" for file in subject["tests"]}
    ]
    if not subjects:
        return None
    return (
        f"NOT CHECKED, since {_ABSENT} (see tests/reference_data.toml; stand-ins ran): {'; '.join(subjects)}"
    )
