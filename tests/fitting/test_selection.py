"""Korzec & Jankowski (2021)."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from regional_hazard import InputError, measures, newmark, select_records
from regional_hazard.design.selection import choose_independent, explained_variance
from tests.displacement.commands import refusal, run
from tests.fitting.synthetic import records, write_records

SUITE = records(24)
METADATA = pd.DataFrame(
    {
        "file": [record.file for record in SUITE],
        "earthquake": [f"event {number // 3}" for number in range(24)],
        "station": [f"site {number % 10}" for number in range(24)],
        "magnitude": np.repeat(np.arange(8) / 4 + 5.5, 3),
    }
)


def select(suite=SUITE, metadata=METADATA, target_pga_g=0.4, **options):
    return select_records(suite, metadata=metadata, target_pga_g=target_pga_g, backend="cpu", **options)


def candidates(arias_mps, earthquake=None, station=None, **columns):
    own = list(map(str, range(len(arias_mps))))
    names = {"earthquake": list(earthquake or own), "station": list(station or own)}
    return pd.DataFrame({"arias_mps": arias_mps, "dominant_frequency_hz": 2.0, **names, **columns})


def test_the_papers_excitations_rank_as_its_table_2_does():
    table = candidates(
        [8.94, 3.14, 7.20],
        pgv_cmps=[94, 36, 44],
        dominant_frequency_hz=[1.44, 4.39, 2.32],
        d595_s=[9.29, 8.64, 7.23],
    )
    assert (
        choose_independent(table, 3, "arias_mps", 0.1)
        == choose_independent(table, 3, "pgv_cmps", 0.1)
        == [0, 2, 1]
    )


def test_frequency_and_duration_decide_only_among_close_records():
    values = [10, 9.5, 9.2, 8]
    table = candidates(
        values, pgv_cmps=values, dominant_frequency_hz=[4, 2.9, 1.1, 0.5], d595_s=[5, 4, 6, 30]
    )
    assert choose_independent(table, 4, "arias_mps", 0.1) == [1, 2, 0, 3]
    assert choose_independent(table, 4, "pgv_cmps", 0.1) == [2, 0, 1, 3]
    assert choose_independent(table, 4, "arias_mps", 0) == [0, 1, 2, 3]


@given(
    st.lists(st.tuples(st.sampled_from("abcdA"), st.sampled_from("wxyz")), min_size=1, max_size=8),
    st.integers(1, 4),
)
def test_the_set_is_the_best_independent_one_that_brute_force_finds(pairs, count):
    table = candidates(np.arange(len(pairs), 0, -1), *zip(*pairs, strict=True))
    possible = [
        list(rows)
        for rows in combinations(range(len(pairs)), count)
        if all(len({pairs[row][part].lower() for row in rows}) == count for part in (0, 1))
    ]
    if possible:
        assert choose_independent(table, count, "arias_mps", 0) == possible[0]
    else:
        with pytest.raises(InputError, match="too few records"):
            choose_independent(table, count, "arias_mps", 0)


def test_records_are_scaled_within_limits_and_analysed_by_the_extended_method():
    selection = select(count=4, magnitude_range=(5.75, 8), kinetic_friction=0.38)
    assert set(selection.candidates.file) == {r.file for r in SUITE[3:] if 0.2 <= r.pga_g <= 0.8}
    table, chosen = selection.table, selection.records
    assert list(table["rank"]) == [1, 2, 3, 4] and list(table.file) == [record.file for record in chosen]
    assert table.earthquake.is_unique and table.station.is_unique
    found = measures(chosen, backend="cpu")
    np.testing.assert_allclose([found.pga_g, found.arias_mps], [[0.4] * 4, table.arias_mps])
    slope = {"slope_deg": 20, "static_friction": 0.4, "kinetic_friction": 0.38}
    slid = newmark(chosen, method="extended", max_step_s=0.001, run_out=True, backend="cpu", **slope)
    np.testing.assert_allclose(table.displacement_cm, slid.displacement_cm, rtol=1e-5)
    line = stats.linregress(*np.log(selection.candidates[["pgv_cmps", "displacement_cm"]]).to_numpy().T)
    r2 = selection.r2().query("records == 'all'").set_index("measure").r2
    assert r2["pgv_cmps"] == pytest.approx(line.rvalue**2) and np.isnan(r2["pga_g"]) and len(r2) == 22


def test_two_components_share_the_factor_of_the_stronger_and_the_worse_stands_for_them():
    pairs = METADATA.assign(earthquake=METADATA.index // 2, station=METADATA.index // 2)
    found = select(metadata=pairs, scale_range=(0.1, 10)).candidates.set_index("earthquake")
    assert len(found) == 12
    for number, row in found.iterrows():
        both = SUITE[2 * int(number) :][:2]
        assert row.scale_factor == pytest.approx(0.4 / max(record.pga_g for record in both))
        slope = {"slope_deg": 20, "static_friction": 0.4, "scale_factor": row.scale_factor}
        slid = newmark(both, method="extended", run_out=True, backend="cpu", **slope).displacement_cm
        assert row.file == both[int(slid.argmax("record"))].file
    apart = select(metadata=pairs.assign(rrup_km=np.arange(24)), scale_range=(0.1, 10))
    assert len(apart.candidates) == 24


def test_known_parameters_are_recovered():
    random, n = np.random.default_rng(0), 8000
    ln_arias, low = random.normal(0, 1, n), random.random(n) < 0.5
    table = candidates(np.exp(ln_arias), dominant_frequency_hz=np.where(low, 0.5, 2), d595_s=8)
    table["pgv_cmps"] = np.exp(random.normal(3, 1, n))
    table["displacement_cm"] = np.exp(4 + 1.2 * ln_arias + low + random.normal(0, 0.5, n))
    rows = explained_variance(table).query("measure == 'arias_mps'").set_index("records")[["r2", "ln_a", "b"]]
    assert list(rows.loc["all"]) == pytest.approx([1.44 / 1.94, 4.5, 1.2], abs=0.03)
    assert rows.r2["all, by class of dominant_frequency_hz"] == pytest.approx(1.69 / 1.94, abs=0.01)
    assert list(rows.loc["dominant_frequency_hz up to 1 Hz"]) == pytest.approx(
        [1.44 / 1.69, 5, 1.2], abs=0.03
    )
    assert rows.loc["dominant_frequency_hz over 5 Hz"].isna().all()
    with pytest.raises(InputError, match="all the same"):
        explained_variance(table.assign(displacement_cm=3.0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 9, "scale_range": (0.1, 10)}, "9 are wanted.*only 8"),
        ({"count": 0}, "whole number"),
        ({"target_pga_g": 3}, "no record has a scale_factor from 0.5 to 2"),
        ({"scale_range": (2, 0.5)}, "the lower first"),
        ({"distance_range_km": (0, 20)}, "no rrup_km"),
        ({"rank_by": "pga_g"}, "cannot rank"),
        ({"static_friction": 0.3}, "cannot hold a block"),
        ({"metadata": METADATA.drop(columns="station")}, "no station"),
        ({"metadata": METADATA.assign(station=" ")}, "station is empty"),
        ({"metadata": METADATA.assign(station="one")}, "3 horizontal components"),
        ({"metadata": METADATA[1:]}, "r0.txt.* has no row"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        select(**options)


def test_the_command(tmp_path, capsys):
    METADATA.to_csv(tmp_path / "metadata.csv", index=False)
    command = (
        "select",
        *write_records(tmp_path, SUITE),
        "--metadata",
        tmp_path / "metadata.csv",
        "--target-pga",
        0.4,
    )
    outputs = ("--r2", tmp_path / "r2.csv", "--candidates", tmp_path / "all.csv")
    table, said = run(capsys, *command, "--rank-by", "pgv_cmps", *outputs)
    assert table.pgv_cmps.to_numpy() == pytest.approx(select(rank_by="pgv_cmps").table.pgv_cmps)
    assert "R² against the extended method" in said and pd.read_csv(tmp_path / "all.csv")["rank"].count() == 3
    few = (*command, "--magnitude-range", 5, 6, "--count", 2)
    table, said = run(capsys, *few, "--plot", tmp_path / "few.png")
    assert len(table) == 2 and "too few data for R²" in said and (tmp_path / "few.png").exists()
    assert "too few data for R²" in refusal(capsys, *few, "--r2", tmp_path / "none.csv")


def test_the_findings_on_real_records(shared):
    folder = shared / "data" / "records" / "suite"
    selection = select(str(folder / "*.txt"), folder / "metadata.csv")
    assert len(selection.candidates) == pd.read_csv(folder / "metadata.csv").pga_g.between(0.2, 0.8).sum()
    rows = selection.r2().set_index(["measure", "records"])
    assert (
        min(rows.r2["arias_mps", "all"], rows.r2["pgv_cmps", "all"])
        > 0.65
        > rows.r2["dominant_frequency_hz", "all"]
    )
    by_frequency = rows.ln_a["arias_mps"]
    assert by_frequency["dominant_frequency_hz up to 1 Hz"] > by_frequency["dominant_frequency_hz 1 to 3 Hz"]
