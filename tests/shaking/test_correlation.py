import csv
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from regional_hazard.errors import InputError
from regional_hazard.job.shaking import CorrelationSection
from regional_hazard.shaking.correlation import Correlation, nearest_correlation
from regional_hazard.shaking.measures import Measure

ROWS = list(
    csv.DictReader((Path(__file__).parent / "reference" / "corr_values.csv").read_text().splitlines())
)
MODELS = ["jayaram_baker09", "du_wang13", "wang_du13", "loth_baker13", "du_ning21"]
OWN = """
measures = ["Ia", "PGA"]
structures = [
    { range_km = 30, matrix = [[0.7, 0.6], [0.6, 0.8]] },
    { range_km = 0, matrix = [[0.3, 0.1], [0.1, 0.2]] },
]
"""


def build(text=""):
    return Correlation(CorrelationSection.model_validate(tomllib.loads(text)))


def measures(labels):
    return [Measure.parse(label) for label in labels.split()]


def at(correlation, wanted, h_km):
    """The within-event correlation at a distance; NaN for pairs whose ranges differ."""
    total = 0
    for structure in correlation.within_event(wanted):
        ranges_km = np.broadcast_to(structure.range_km, len(wanted))
        decay = np.array([np.exp(-3 * h_km / b) if b else float(h_km == 0) for b in ranges_km])
        total = total + structure.matrix * np.where(decay == decay[:, None], decay, np.nan)
    return total


@pytest.mark.parametrize("model", sorted({row["model"] for row in ROWS}))
def test_reference_values(model):
    assert len(ROWS) == 163
    for row in (row for row in ROWS if row["model"] == model):
        keys = {"model": model} if model in MODELS else {}
        if row["option"]:
            keys["vs30_clustered" if model == "jayaram_baker09" else "vs30_range_km"] = float(row["option"])
        pair = [
            Measure.parse(f"SA({row[f'period{k}']})" if row[f"period{k}"] else row[f"imt{k}"]) for k in "12"
        ]
        correlation = Correlation(CorrelationSection.model_validate(keys))
        for order in (pair, pair[::-1]):
            assert at(correlation, order, float(row["h_km"]))[0, 1] == pytest.approx(
                float(row["rho"]), abs=1e-6
            )


def test_defaults(caplog):
    correlation = pickle.loads(pickle.dumps(build()))
    (structure,) = correlation.within_event(measures("PGA Ia"))
    assert structure.range_km == 8.5
    np.testing.assert_array_equal(structure.matrix, [[1, 0.88], [0.88, 1]])
    np.testing.assert_array_equal(correlation.between_event(measures("PGA Ia")), structure.matrix)
    assert (correlation.one_step_range_km, correlation.two_step_range_km) == (15, None)
    assert [citation[:7] for citation in correlation.citations] == ["Jayaram", "Campbel"]
    assert correlation.within_event([]) == [] and correlation.between_event([]).shape == (0, 0)
    assert not caplog.records


def test_each_measure_keeps_its_own_range():
    correlation = build("pga_ia = 0.7\nrange_km = { PGA = 20, Ia = 35, displacement = 9, two_step = 2 }")
    (structure,) = correlation.within_event(measures("Ia PGA D595 PGV SA(2)"))
    assert structure.range_km == pytest.approx((35, 20, 20, 25.7, 29.4))
    np.testing.assert_allclose(structure.matrix[:2, 1:4], [[0.7, -0.2, 0.73], [1, -0.405, 0.733]])
    assert (correlation.one_step_range_km, correlation.two_step_range_km) == (9, 2)


def test_wang_du_2013():
    found = at(build('model = "Wang_Du13"\nvs30_range_km = 20'), measures("PGV Ia"), 10)
    near, far = np.exp(-3), np.exp(-0.5)
    cross = 0.39 * near + 0.32 * far
    np.testing.assert_allclose(found, [[0.38 * near + 0.62 * far, cross], [cross, 0.56 * near + 0.44 * far]])


@pytest.mark.parametrize(
    ("h_km", "expected"), [(0, [0.890, 1, 0.696]), (5, [0.706, 0.779, 0.557]), (60, [0.287, 0.310, 0.247])]
)
def test_du_ning_for_arias_intensity(h_km, expected):
    np.testing.assert_allclose(
        at(build('model = "du_ning21"'), measures("PGA Ia PGV"), h_km)[1], expected, atol=5e-4
    )


def test_a_measure_that_a_joint_model_lacks_borrows_from_pga(caplog):
    correlation = build('model = "loth_baker13"')
    for h_km in (0, 2, 15):
        pga = at(correlation, measures("PGA"), h_km)[0, 0]
        np.testing.assert_allclose(
            at(correlation, measures("Ia PGA"), h_km), pga * np.array([[1, 0.88], [0.88, 1]])
        )
        assert at(correlation, measures("Ia"), h_km) == pytest.approx(pga)
    assert "loth_baker13 does not cover Ia" in caplog.text
    spectral = measures("SA(0.2) SA(0.7) SA(2)")
    np.testing.assert_allclose(
        at(correlation, [*spectral, *measures("PGV Ia")], 7)[:3, :3], at(correlation, spectral, 7)
    )


@given(
    st.sampled_from(MODELS),
    st.lists(st.sampled_from(measures("PGA PGV Ia Tm D595")), unique=True),
    st.lists(st.floats(0.01, 5), min_size=1, max_size=12, unique=True),
    st.floats(0, 25),
)
def test_any_mix_is_a_valid_model(model, kinds, periods_s, vs30_range_km):
    wanted = [*kinds[::2], *map(Measure.spectral, periods_s), *kinds[1::2]]
    option = f"vs30_range_km = {vs30_range_km}" if model in ("du_wang13", "wang_du13") else ""
    correlation = build(f'model = "{model}"\n{option}')
    matrices = [structure.matrix for structure in correlation.within_event(wanted)]
    for matrix in (*matrices, correlation.between_event(wanted)):
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-8)
        assert np.linalg.eigvalsh(matrix)[0] > -1e-8
    np.testing.assert_allclose(np.diag(sum(matrices)), 1, atol=1e-8)


def test_mean_period_is_independent_unless_set(caplog):
    np.testing.assert_array_equal(build().between_event(measures("PGA Tm")), np.eye(2))
    assert "same_site.Tm.PGA" in caplog.text
    caplog.clear()
    correlation = build('same_site.Tm = { pga = -0.3, SA = 0.1, "SA(2)" = 0.4 }')
    np.testing.assert_array_equal(
        correlation.between_event(measures("Tm PGA SA(1) SA(2)"))[0], [1, -0.3, 0.1, 0.4]
    )
    assert not caplog.records


def test_nearest_correlation_gives_highams_example():
    found = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    np.testing.assert_allclose(found[0], [1, 0.7607, 0.1573], atol=1e-4)


def test_contradictory_pairs_are_repaired_with_one_warning(caplog):
    correlation, wanted = build("same_site.PGV.Ia = -0.5"), measures("PGA PGV Ia")
    correlation.within_event(wanted)
    assert np.linalg.eigvalsh(correlation.between_event(wanted))[0] > -1e-12
    assert len(caplog.records) == 1
    assert "largest change" in caplog.text


def test_own_matrices():
    correlation = build(OWN + "between_event = [[1, 0.5], [0.5, 1]]")
    np.testing.assert_allclose(at(correlation, measures("PGA Ia"), 0), [[1, 0.7], [0.7, 1]])
    np.testing.assert_allclose(at(correlation, measures("PGA Ia"), 10) * np.e, [[0.8, 0.6], [0.6, 0.7]])
    assert correlation.between_event(measures("PGA Ia"))[0, 1] == 0.5
    assert build(OWN).between_event(measures("PGA Ia"))[0, 1] == pytest.approx(0.7)
    assert correlation.citations == []
    with pytest.raises(InputError, match="also needs PGV"):
        correlation.within_event(measures("PGA PGV"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OWN.replace("[0.6, 0.8]", "[0.5, 0.8]"), "not symmetric: row 1, column 2"),
        (OWN.replace("0.6", "0.9"), "not positive semi-definite"),
        (OWN.replace("0.8", "0.6"), "diagonal for PGA comes to 0.8"),
        (OWN.replace("[0.6, 0.8]", "[0.6]"), "not square"),
        (OWN.replace('"Ia", ', ""), "needs 1 rows"),
        (OWN.replace('"Ia"', '"pga"'), "used 2 times"),
        (OWN.replace('"Ia"', '"CAV"'), "correlation.measures: unknown intensity measure"),
        (OWN + "between_event = [[0.5, 0], [0, 1]]", "between_event: the diagonal"),
        (OWN + "pga_ia = 0.8", "pga_ia has no effect"),
        ('model = "matrices"', "need both"),
        ('model = "loth_baker"', "did you mean 'loth_baker13'"),
        ('model = "du_ning21"\nrange_km.PGA = 10', "range_km.PGA has no effect"),
        ('model = "du_ning21"\nsame_site.PGV.SA = 0.5', "already correlates PGV and SA"),
        ('model = "wang_du13"\nvs30_range_km = 30', "less than or equal to 25"),
        ("vs30_range_km = 10", "no effect"),
        ("pga_ia = 1.2", "less than or equal to 1"),
        ("range_km.PGA = -1", "greater than or equal to 0"),
        ("same_site.Ia.PGA = 0.5", "pga_ia"),
        ("same_site.Tm.PGA = 0.5\nsame_site.PGA.Tm = 0.4", "twice"),
        ("same_site.Tm.Tm = 0.5", "two different"),
    ],
)
def test_bad_sections(text, message):
    with pytest.raises((InputError, ValidationError), match=message):
        build(text)


@pytest.mark.parametrize("text", [OWN, *(f'model = "{model}"' for model in MODELS)])
def test_the_resolved_section_reads_back(text):
    section = CorrelationSection.model_validate(tomllib.loads(text))
    assert CorrelationSection.model_validate_json(section.model_dump_json()) == section


@given(st.integers(0, len(OWN)), st.integers(0, 5), st.text('0123456789.,-e[]" ', max_size=3))
def test_mutated_matrices_are_refused_or_valid(start, length, text):
    try:
        structures = build(OWN[:start] + text + OWN[start + length :]).within_event(measures("PGA Ia"))
    except (InputError, ValidationError, tomllib.TOMLDecodeError):
        return
    np.testing.assert_allclose(np.diag(sum(structure.matrix for structure in structures)), 1)
    assert all(np.linalg.eigvalsh(structure.matrix)[0] > -2e-6 for structure in structures)
