"""What needs the reference data is listed, has a stand-in, and is named when it is missed."""

import hashlib
import os
import re
import subprocess
import sys

from tests.reference_data import SUBJECTS, TESTS

CHECKSUMS = dict(
    line.split("  ")[::-1] for line in (TESTS / "reference_data.sha256").read_text().splitlines()
)
_TAKES_THE_FIXTURE = re.compile(
    r'^def \w+\((?:[^)]*, )?shared[,)].*?\bshared\b|getfixturevalue\("shared"\)', re.M | re.S
)


def test_every_test_that_needs_it_has_a_subject_and_a_stand_in():
    needing = {
        path.relative_to(TESTS).as_posix()
        for path in TESTS.rglob("test_*.py")
        if _TAKES_THE_FIXTURE.search(path.read_text(encoding="utf-8"))
    }
    assert needing - {"test_reference_data.py"} == {
        file for subject in SUBJECTS.values() for file in subject["tests"]
    }
    for subject in SUBJECTS.values():
        assert subject["stand_ins"]
        for file, name in (stand_in.split("::") for stand_in in subject["stand_ins"]):
            (arguments,) = re.findall(rf"def {name}\(([^)]*)\)", (TESTS / file).read_text(encoding="utf-8"))
            assert "shared" not in arguments


def test_every_file_has_a_source():
    sources = [source for subject in SUBJECTS.values() for source in subject.get("sources", ())]
    assert [file for file in CHECKSUMS if not file.startswith(tuple(sources))] == []


def test_the_files_are_those_listed(shared):
    assert {file: hashlib.sha256((shared / file).read_bytes()).hexdigest() for file in CHECKSUMS} == CHECKSUMS


def test_a_run_without_it_ends_by_saying_what_was_not_checked(tmp_path):
    without = {"REGIONAL_HAZARD_REFERENCE_DATA": str(tmp_path / "none"), "REGIONAL_HAZARD_REQUIRE_SHARED": ""}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/hazard/test_peer.py"]
    done = subprocess.run(command, cwd=TESTS.parent, env=os.environ | without, capture_output=True, text=True)
    assert re.fullmatch("NOT CHECKED, .*: PEER cases", done.stdout.splitlines()[-1])
