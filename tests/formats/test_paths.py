import os
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional_hazard.errors import InputError
from regional_hazard.formats.paths import find_input, safe_name


@pytest.fixture
def dem(tmp_path):
    path = tmp_path / "My data" / "Grès.tif"
    path.parent.mkdir()
    path.touch()
    return path


@pytest.mark.parametrize(
    "name",
    [
        "My data/Grès.tif",
        ".\\My data\\Grès.tif",
        "my DATA/GRÈS.TIF",
        "My data/Gre\u0300s.tif",
        ' "My data\\Grès.tif" ',
        "my data/../my data/grès.tif",
    ],
)
def test_names_from_other_systems(tmp_path, dem, name):
    found = find_input(name, tmp_path)
    assert found.is_absolute() and found.samefile(dem)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("My data/Gres.tif", "no such file.*did you mean 'Grès.tif'"),
        ("My data/Grès.tif/more", "no such file"),
        ("~nobody-at-all/a", "no such file"),
        ("a" * 5000, "no such file"),
        ("data\new.tif", "control character"),
        ("s3://bucket/dem.tif", "download"),
        ("Q:\\data\\dem.tif", "no such file" if os.name == "nt" else "Windows drive"),
        (" ", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_found(tmp_path, dem, name, message):
    with pytest.raises(InputError, match=message):
        find_input(name, tmp_path)


def test_two_files_that_differ_in_case_are_not_guessed_between(tmp_path):
    for name in ("dem.tif", "DEM.tif"):
        (tmp_path / name).touch()
    if len(list(tmp_path.iterdir())) == 1:
        pytest.skip("this file system ignores letter case")
    assert find_input("DEM.tif", tmp_path).name == "DEM.tif"
    with pytest.raises(InputError, match=r"could be DEM\.tif or dem\.tif"):
        find_input("Dem.tif", tmp_path)


def test_safe_names():
    for plain in ("RS08", "SA(0.3)", "Vallée nord", "汶川"):
        assert safe_name(plain) == plain
    awkward = [
        "",
        ".",
        "..",
        "../a",
        "a/b",
        "a\\b",
        "a:b",
        "a_b",
        "CON",
        "nul.txt",
        "-rf",
        "é" * 300,
        "é" * 301,
    ]
    names = [safe_name(text) for text in awkward]
    assert len(set(names)) == len(awkward)
    assert not any(re.match(r"[.-]|(con|nul)(\.|$)", name, re.IGNORECASE) for name in names)


@given(st.text())
def test_any_text_gives_a_usable_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) < 100 and not re.search(r'[\x00-\x1f<>:"/\\|?*$`]|^[ .]|[ .]$', name)
