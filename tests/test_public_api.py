"""Every public name is typed and documented, and its example runs."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import regional_hazard

every_name = pytest.mark.parametrize("name", regional_hazard.__all__)


@every_name
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(regional_hazard, name))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", sorted(set(regional_hazard.__all__) - {"InputError"}))
def test_every_parameter_and_default_is_explained(name):
    public = getattr(regional_hazard, name)
    text, parameters = inspect.getdoc(public), inspect.signature(public).parameters
    section = text.partition("Args:\n")[2].partition("\n\n")[0]
    entries = dict(re.findall(r"^    \**(\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE))
    assert list(entries) == list(parameters)
    for parameter in parameters.values():
        entry, default = entries[parameter.name], parameter.default
        assert parameter.annotation is not parameter.empty
        assert default is parameter.empty or "default" in entry, parameter.name
        if type(default) in (int, float):
            assert default in map(float, re.findall(r"\d+(?:\.\d+)?", entry)), parameter.name
        if isinstance(default, str) and default:
            assert f'"{default}"' in entry, parameter.name
    assert inspect.isclass(public) or "Returns:\n" in text


def test_a_type_checker_sees_every_name_and_refuses_mistakes(tmp_path):
    lines = [
        "import regional_hazard as rh",
        "rh.runn",
        "rh.run('job.toml', thread=2)",
        "rh.fit_vector('a', kyg=[1])",
    ]
    lines += [f"reveal_type(rh.{name})" for name in regional_hazard.__all__]
    (tmp_path / "use.py").write_text("\n".join(lines))
    # Other packages are not followed, which would take a minute.
    options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent", "--config-file="]
    command = [sys.executable, "-m", "mypy", *options, "--cache-dir", tmp_path, tmp_path / "use.py"]
    checkout = Path(regional_hazard.__file__).parents[1]
    printed = subprocess.run(command, cwd=checkout, capture_output=True, text=True).stdout
    assert re.findall(r"use.py:(\d+): error", printed) == ["2", "3", "4"], printed
    assert len(re.findall(r'Revealed type is "(?:def|Overload)', printed)) == len(regional_hazard.__all__)


def test_importing_the_package_imports_nothing_heavy():
    program = "import sys, regional_hazard; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
