import pickle
import tomllib

import numpy as np
import pytest
from pydantic import ValidationError

from regional_hazard.errors import InputError
from regional_hazard.job.shaking import GroundMotionSection
from regional_hazard.shaking.choice import GroundMotionChoice

CRUST, INTERFACE, SLAB = "active_shallow_crust", "subduction_interface", "subduction_slab"


def choose(text):
    return GroundMotionChoice(GroundMotionSection.model_validate(tomllib.loads(text)))


def test_names_in_any_case_and_thirds():
    choice = choose('PGA = { ba08 = 0.333, Cb08 = 0.333, CY08 = 0.333, AS08 = 0 }\nIa = "tba03"')
    choice = pickle.loads(pickle.dumps(choice))
    assert choice.weights("PGA", CRUST) == pytest.approx(
        dict.fromkeys(("BA08", "CB08", "CY08"), 1 / 3), rel=1e-12
    )
    assert choice.weights("SA", CRUST) == choice.weights("PGV", CRUST) == choice.weights("PGA", CRUST)
    assert choice.weights("Ia", CRUST) == {"TBA03": 1}
    assert choice.vs30_breaks_m_s == (360, 760)
    assert [citation[:5] for citation in choice.citations(["Ia", "PGA", "SA"], [CRUST])] == [
        "Trava",
        "Boore",
        "Campb",
        "Chiou",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("PGA = { BA08 = 0.5, CB08 = 0.4 }", "sum to 0.9"),
        ("PGA = {}", "sum to 0"),
        ("PGA = { BA08 = 0.5, ba08 = 0.5 }", "used 2 times"),
        ("PGA = { BA08 = true }", "cannot be true"),
        ("PGA = { BA08 = 1.5, CB08 = -0.5 }", "greater than or equal to 0"),
        ('PGA = ["BA08", "CB08"]', "models and weights"),
        ('pga = "BA08"', "did you mean 'PGA'"),
        ('PGA = "BA8"', "ground_motion.PGA: unknown ground-motion model 'BA8'; did you mean 'BA08'"),
        ('regions.volcanic.Ia = "BA08"', "regions.volcanic.Ia: BA08 does not predict Ia; choose from TBA03"),
        ('Ia = "FPS12_heteroskedastic"', "no standard deviation"),
        ('regions.subduction_slab = {}\nregions."Subduction IntraSlab" = {}', "used 2 times"),
        ("truncation_sigma = -1", "greater than or equal to 0"),
    ],
)
def test_bad_sections(text, message):
    with pytest.raises((InputError, ValidationError), match=message):
        choose(text)


@pytest.mark.parametrize(
    ("text", "kind", "region"),
    [
        ("", "PGA", CRUST),
        ('PGA = "BA08"', "Ia", CRUST),
        ('PGA = "BA08"', "D595", CRUST),
        ('PGA = "SADIGH97"', "SA", CRUST),
        ('PGA = "BA08"', "PGA", INTERFACE),
        ('PGA = "BA08"', "SA", SLAB),
        ('PGA = "BA08"', "PGA", "subduction_deep"),
        ('PGA = "BCHYDRO16_INTERFACE"', "PGA", SLAB),
        ('Ia = "TBA03"', "Ia", INTERFACE),
        ('PGA = "BA08"\nregions.subduction_slab.PGA = "BCHYDRO16_SLAB"', "PGV", SLAB),
    ],
)
def test_a_missing_or_unsuited_model_shows_lines_that_put_it_right(text, kind, region):
    with pytest.raises(InputError) as refusal:
        choose(text).weights(kind, region)
    advice = tomllib.loads(str(refusal.value).split("for example:")[1])["ground_motion"]
    assert GroundMotionChoice(GroundMotionSection.model_validate(advice)).weights(kind, region)


def test_a_regions_table_comes_first(caplog):
    choice = choose(
        'PGA = "BA08"\nSA = "CY08"\n[regions."Subduction Interface"]\nPGA = "BCHYDRO16_INTERFACE"'
    )
    assert choice.weights("SA", INTERFACE) == {"BCHYDRO16_INTERFACE": 1}
    assert choice.weights("SA", CRUST) == {"CY08": 1}
    assert not caplog.records


@pytest.mark.parametrize(
    ("text", "region"),
    [
        ('regions.subduction_slab.PGA = "BA08"', SLAB),
        ('PGA = "BA08"', "stable_continental"),
        ('PGA = "BCHYDRO16_SLAB"', CRUST),
    ],
)
def test_a_model_from_another_region_warns_once(text, region, caplog):
    choice = choose(text)
    assert choice.weights("PGA", region) == choice.weights("SA", region)
    assert len(caplog.records) == 1
    assert f"used for {region} sources" in caplog.text


def test_a_table_that_no_source_uses_warns(caplog):
    choose('regions.volcanik.PGA = "BA08"').warn_unused_regions([CRUST, "volcanic"])
    assert "did you mean 'volcanic'" in caplog.text


def test_periods_are_checked():
    choice = choose('PGA = "BA08"')
    choice.check("SA", CRUST, np.array([0, 0.01, 10, np.nan], np.float32))
    choice.check("SA", CRUST, [])
    with pytest.raises(InputError, match="not at 12 s"):
        choice.check("SA", CRUST, [1, 12])


def test_extrapolation_warns(caplog):
    choice = choose('PGA = "BA08"\nIa = "TBA03"')
    choice.warn_outside_range(["PGA", "Ia"], CRUST, np.float32([5, 7.6]), [180, np.nan])
    assert not caplog.records
    choice.warn_outside_range(["PGA", "Ia"], CRUST, [5, 7.9], [150, 400])
    assert [message.split(", and")[0] for message in caplog.messages] == [
        "TBA03 is meant for magnitude 4.7 to 7.6",
        "BA08 is meant for Vs30 180 to 1300 m/s",
    ]


def test_the_resolved_section_reads_back():
    section = GroundMotionSection.model_validate(
        {"PGA": {"BA08": 0.333, "CB08": 0.666}, "regions": {"X y": {"Ia": "CB19"}}}
    )
    assert GroundMotionSection.model_validate_json(section.model_dump_json()) == section
