"""Each reader, fed damaged input, gives sound numbers or an InputError."""

import contextlib
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regional_hazard.earthquakes.event import build_event
from regional_hazard.errors import InputError
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.slopes.grid import Grid
from tests.earthquakes.samples import FAULT_TEXT, FAULTS, GEM_KEYS, NRML, RUPTURE, shakemap
from tests.earthquakes.support import build

GRID = Grid.from_bounds("EPSG:4326", (9.9, 44.9, 10.1, 45.1), 0.05, 0.05)
TOKEN = re.compile(r'"[^"]*"|-?[\d.]+|\[[^\[\]]*\]|\w+|\S')
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-300",
    "NaN",
    "Infinity",
    "90",
    "400",
    "null",
    "true",
    "[]",
    "{}",
    "[[]]",
    "é",
]
JUNK = [*WORDS, *(f'"{word}"' for word in WORDS)]


def check_sources(entry):
    for source in build(entry, frame=GRID.frame):
        u = np.full((1, 4), 0.3)
        assert 0 < source.recurrence.total_rate < np.inf
        assert np.isfinite(source.sample(source.recurrence.quantile([0.5]), u).distances(0, 0)).all()


def check_rupture(path):
    keys = {"rupture": path, "rake_deg": 90, "magnitude": 6}
    assert np.isfinite(build_event(EarthquakeSection(**keys), GRID).rupture.distances(0, 0)).all()


def check_shakemap(path):
    shaking = build_event(EarthquakeSection(shakemap=path), GRID).shaking
    for label in shaking.measures:
        assert not np.isinf(shaking.read(label, GRID.window)).any()


READERS = {
    "nrml": (NRML, lambda path: check_sources({"type": "nrml", "path": path})),
    "gem": (json.dumps(FAULTS), lambda path: check_sources(GEM_KEYS | {"path": path})),
    "rupture": (json.dumps(RUPTURE), check_rupture),
    "fault text": (FAULT_TEXT, check_rupture),
    "shakemap": (shakemap(), check_shakemap),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("reader", READERS)
@settings(max_examples=100)
@given(data=st.data())
def test_a_replaced_token(reader, tmp_path, data):
    text, check = READERS[reader]
    token = data.draw(st.sampled_from(list(TOKEN.finditer(text))))
    (tmp_path / "input").write_text(
        text[: token.start()] + data.draw(st.sampled_from(JUNK)) + text[token.end() :]
    )
    with contextlib.suppress(InputError):
        check(tmp_path / "input")


@pytest.mark.parametrize("reader", READERS)
def test_a_file_cut_short_is_refused(reader, tmp_path):
    text, check = READERS[reader]
    (tmp_path / "input").write_text(text)
    check(tmp_path / "input")
    for size in np.linspace(0, len(text.rstrip()) - 1, 25).astype(int):
        (tmp_path / "input").write_text(text[:size])
        with pytest.raises(InputError):
            check(tmp_path / "input")
