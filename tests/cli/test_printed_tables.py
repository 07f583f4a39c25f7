import os
import subprocess
import sys

from regional_hazard.cli import main


def test_numbers_in_another_notation_are_printed_plainly(tmp_path, capsys):
    printed = []
    for text in (
        "id,ky_g,pga_g,mag,area_m2\n007,0.1,0.4,7,1250\n008,0.15,0.3,6.5,12.5\n",
        "id;ky_g;pga_g;mag;area_m2\n007;0,1;0,4;7;1.250,0\n008;0,15;0,3;6,5;12,5\n",
    ):
        (tmp_path / "slopes.csv").write_text(text)
        assert main(["predict", "RS09", str(tmp_path / "slopes.csv")]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]
    assert "\n007,0.1,0.4,7,1250," in printed[1]


def test_a_redirected_table_is_utf_8_in_any_locale(tmp_path):
    (tmp_path / "slopes.csv").write_text("name,ky_g,pga_g,mag\nŁódź,0.1,0.4,7\n", encoding="utf-8")
    command = [sys.executable, "-m", "regional_hazard", "predict", "RS09", tmp_path / "slopes.csv"]
    assert "Łódź".encode() in subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
