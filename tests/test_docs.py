"""The manual's commands run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.fitting.synthetic import write_invented_suite

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def runs():
    """A page that uses a suite of records runs on the real one and on an invented one."""
    for page in PAGES:
        if code := "".join(code for _, code in blocks(page, "sh", "python")):
            for suite in ("real", "invented") if "suite" in code else (None,):
                yield pytest.param(page, suite, id=f"{page.name}, {suite} records" if suite else page.name)


@pytest.mark.parametrize(("page", "suite"), list(runs()))
def test_commands_run(page, suite, tmp_path, request):
    """A page's blocks run in order in one folder. `console` blocks need make, a cluster or a GPU."""
    (tmp_path / "scenarios").symlink_to(ROOT / "scenarios")
    if suite == "real":
        (tmp_path / "suite").symlink_to(request.getfixturevalue("shared") / "data" / "records" / "suite")
    elif suite:
        write_invented_suite(tmp_path / "suite")
    for language, code in blocks(page, "sh", "python"):
        command = (
            ["bash", "-euo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        )
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_job_snippets_are_sound(page):
    for _, code in blocks(page, "toml"):
        assert tomllib.loads(code)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
