import io

import numpy as np
import pandas as pd
import pytest

from regional_hazard import newmark
from regional_hazard.cli import main
from tests.records.motions import shaking


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    time_s = np.arange(1500) * 0.01
    columns = {"time_s": time_s, "east_g": shaking(0).acceleration_g, "up_g": shaking(1).acceleration_g}
    pd.DataFrame(columns).to_csv("pair.csv", index=False)
    np.savetxt("bare.txt", 980.665 * shaking(2).acceleration_g)

    def run(line, status=0):
        try:
            assert main(line.split()) == status
        except SystemExit as stop:
            assert stop.code == status
        out, err = capsys.readouterr()
        return err if status else pd.read_csv(io.StringIO(out))

    return run


def test_measures_and_displacements_join(command, tmp_path):
    files = "pair.csv bare.txt --units cm/s2 --dt 0.01"
    measured = command(f"measures {files} --periods 0,0.1:1:3 --plot spectra.svg")
    assert list(measured)[:5] == ["file", "channel", "npts", "dt_s", "pga_g"]
    assert measured["psa_g_at_0s"].tolist() == [0.5] * 3 and "psa_g_at_0.316228s" in measured
    slid = command(f"newmark {files} --ky 0.1 0.2 --plot ky.png")
    assert list(slid)[:2] == ["file", "channel"] and len(slid.merge(measured, on=["file", "channel"])) == 4
    expected = newmark([shaking(0), shaking(2)], ky_g=[0.1, 0.2])
    np.testing.assert_allclose(slid["inverse_cm"], expected["inverse_cm"].values.ravel(), rtol=1e-5)
    assert (tmp_path / "spectra.svg").read_text().count("bare.txt") and (tmp_path / "ky.png").stat().st_size


def test_history_of_a_scaled_pair(command, tmp_path):
    slid = command(
        "newmark pair.csv --vertical pair.csv --method extended --slope 15 --static-friction 0.5 "
        "--scale-to pga_g=0.6 --history slip.csv --plot-history slip.pdf"
    )
    slopes = {"slope_deg": 15, "static_friction": 0.5, "scale_factor": 1.2}
    expected = newmark(shaking(0), method="extended", vertical=shaking(1), **slopes)
    history = pd.read_csv("slip.csv")
    assert slid["normal_cm"].item() == pytest.approx(float(expected["normal_cm"]), rel=1e-5)
    assert history["normal_cm"].iloc[-1] == pytest.approx(slid["normal_cm"].item(), rel=1e-5)
    assert (
        history["acceleration_g"].abs().max() == pytest.approx(0.6) and (tmp_path / "slip.pdf").stat().st_size
    )


def test_scaled_measures_give_their_factor(command):
    found = command("measures pair.csv --scale-to pga_g=0.6")
    np.testing.assert_allclose(found[["pga_g", "scale_factor"]], [[0.6, 1.2]] * 2)


def test_cases_come_back_row_for_row(command, tmp_path):
    (tmp_path / "cases.csv").write_text(
        "Name;Record_File;channel;units;dt_s;Method;ky_g;period_s;target_pga_g;"
        "slope_deg;static_friction;vertical_file\n"
        "a;bare.txt;;gal;0,01;Coupled;0,1;0,5;1;;;\n"
        "b;pair.csv;1;;;extended;;;;15;0,5;pair.csv\n"
        "c;pair.csv;1;;;rigid;0,2;0,5;;;;\n"
        "d;bare.txt;;gal;0,01;coupled;0,2;0,5;1;;;\n"
    )
    found = command("newmark --cases cases.csv")
    coupled = newmark(shaking(2), method="coupled", ky_g=[0.1, 0.2], period_s=0.5, scale_factor=2)[
        "normal_cm"
    ]
    extended = newmark(shaking(0), method="extended", slope_deg=15, static_friction=0.5, vertical=shaking(1))
    expected = [coupled[0], extended["normal_cm"], newmark(shaking(0), ky_g=0.2)["normal_cm"], coupled[1]]
    np.testing.assert_allclose(found["normal_cm"], expected, rtol=1e-4)
    assert found["Name"].tolist() == list("abcd") and found["kmax_g"].isna().tolist() == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("pair.csv,1,rigid,0.1\npair.csv,1,rigid,-0.1", "line 3: ky_g must be"),
        ("pair.csv,1,rigid,0.1\npair.csv,1,rigid,", "line 3: the rigid method needs ky_g"),
        ("pair.csv,,rigid,0.1", "line 2: .* has channels 1"),
        ("pear.csv,1,rigid,0.1", "line 2: no such file.*did you mean"),
        ("pair.csv,1,couple,0.1", "line 2: .*did you mean 'coupled'"),
        ("", "no cases"),
    ],
)
def test_bad_cases_name_their_line(command, tmp_path, rows, message):
    (tmp_path / "cases.csv").write_text(f"record_file,channel,method,ky_g\n{rows}\n")
    assert pd.Series([command("newmark --cases cases.csv --records .", 2)]).str.contains(message).item()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("newmark", "give RECORD files"),
        ("newmark pair.csv", "needs --ky"),
        ("newmark pair.csv --ky 0,1", "decimal point"),
        ("newmark pair.csv --ky nan", "not a number"),
        ("newmark pair.csv --ky 0.1 --height 10", "does not use --height"),
        ("newmark pair.csv --ky 0.1 --channel 3", "no channel 3"),
        ("newmark pair.csv --ky 0.1 0.2 --plot a.doc", ".png"),
        ("newmark --cases c.csv --ky 0.1", "does not go with --cases"),
        ("measures bare.txt", "--units"),
        ("measures bare.txt --units knots --dt 0.01", "not a unit"),
        ("measures missing.at2", "no such file"),
    ],
)
def test_bad_command_lines(command, line, message):
    assert message in command(line, 2)
