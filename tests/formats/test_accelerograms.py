import shutil
import struct
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regional_hazard import InputError, read_records

SAMPLES = [0.0, 0.125, -0.25, 1.5e-05]
ONE_OF_EACH = {
    "peer": "peer_at2/VAS090.AT2",
    "esm": "esm/HI.ARS1..HNE.D.20190728.160908.C.ACC.ASC",
    "knet": "knet/AOM0081801241951.EW",
    "csmip": "cosmos_csmip/ce36456p_CE36456.V2",
    "cosmos": "cosmos_csmip/us1000hyfh_akbmrp_AKBMR--n.1000hyfh.BNZ.--.acc.V2c",
    "smc": "smc/0111a.smc",
    "miniseed": "mseed/CI.CLC..HNE.mseed",
    "sac": "sac/20190706031952.CJ.T001230.HNE.sac",
}


@pytest.fixture(scope="module")
def formats(shared):
    return shared / "data/records/formats"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "record"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(path, **options)

    return read


def test_every_expected_channel(formats):
    expected = pd.read_csv(formats / "expected.csv", dtype={"component": str})
    for file, rows in expected.groupby("file"):
        records = read_records(formats / file, units="g" if file.startswith("sac") else None)
        for record, row in zip(records, rows.itertuples(), strict=True):
            assert (record.channel, record.component, record.npts) == (row.channel, row.component, row.npts)
            assert record.dt_s == pytest.approx(row.dt, rel=1e-9)
            assert record.pga_g == pytest.approx(row.pga_g, rel=1e-3)
            assert record.is_vertical == (row.component.upper() in ("UP", "UD", "HNZ", "BNZ"))


@pytest.mark.parametrize(
    "text",
    [
        "# Somewhere 1999 - ABC-090; dt_s=0.02; npts=4\n# acceleration_g\n0\n0.125\n-0.25\n1.5e-05\n",
        "# Time Series: Somewhere, 1999\n# Time (s),Acceleration (g's)\n0.0,0\n0.02,0.125\n"
        "0.04,-0.25\n0.06,1.5E-5",
        "\ufeffsep=;\r\nA title;\r\n;\r\nTime;Acc [g]\r\n0;0\r\n0,02;0,125\r\n0,04;-0,25\r\n"
        "0,06;1,5E-05\r\n;\r\n",
        '"time_s","acceleration_g"\n"0","0"\n"0,02","0,125"\n"0,04","-0,25"\n"0,06","0,000015"\n',
        "dt = 20 ms\nunits: g\n0\n0,125\n-0,25\n0,000015\n",
        "Time (ms)   Acceleration (%g)\n 0  0\n20  12.5\n40 −25\n60  1.5D-3\n",
        "time\tacc\ns\tm/s²\n5\t0\n5.02\t1.22583125\n5.04\t-2.4516625\n5.06\t0.00014709975\n",
        ",accel_cm_s2,time,velocity\n0,0,0,1\n1,122.583125,0.02,1\n2,-245.16625,0.04,1\n"
        "3,0.014709975,0.06,1\n",
        "# dt: 0.02\n,acceleration_g\n0,0\n1,0.125\n2,-0.25\n3,0.000015\n",
        "Peak acceleration (cm/s2) = 245\nAcceleration in g\n0 0\n0.02 0.125\n0.04 -0.25\n0.06 0.000015\n",
        "time_s,acc_g,note\n0,0,start\n0.02,0.125,\n0.04,-0.25,peak\n0.06,0.000015,\n",
        "t,a (g),\n0,0,\n\n0.02,0.125,\n\n0.04,-0.25,\n\n0.06,0.000015,\n",
        "PEER\nX, 90\nACCELERATION TIME HISTORY IN UNITS OF G. FILTER\nNPTS= 4, "
        "DT= .02000 SEC\n .0E+0 .125E+0-.25E+0 .15E-4 .0E+0\n",
    ],
)
def test_text_as_people_write_it(read, text):
    (record,) = read(text)
    assert record.dt_s == 0.02
    np.testing.assert_allclose(record.acceleration_g, SAMPLES, rtol=1e-9)


def test_named_columns_are_channels(read):
    east, up = read("time_s,east_g,up_g\n0,0.1,0.3\n0.01,0.2,0.4\n")
    assert (east.pga_g, up.pga_g, up.channel, up.is_vertical, east.is_vertical) == (0.2, 0.4, 2, True, False)


def test_rounded_times_are_even(read):
    (record,) = read("".join(f"{k / 256:.3f} 0.1\n" for k in range(2561)), units="g")
    assert record.dt_s == 1 / 256


def test_the_file_wins_over_options_with_a_warning(read, caplog):
    (record,) = read("time,acc_g\n0,0.1\n0.01,0.2\n", units="gal", dt_s=0.5)
    assert (record.pga_g, record.dt_s) == (0.2, 0.01)
    assert "not cm/s2" in caplog.text and "not 0.5 s" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1\n0.2\n", r"--units.*--dt"),
        ("# PGA (g): 0.2\n0,0.1\n0.01,0.2\n", "--units"),
        ("time,acc (0.001 g)\n0,0.1\n0.01,0.2\n", "--units"),
        ("t,a_g\n0,0.1\n0.01,0.2\n0.02,0.1\n0.04,0.2\n0.05,0\n", "line 5: uneven time steps"),
        ("# dt=0.02\nt,a_g\n0,0.1\n0.01,0.2\n", "times step by 0.01"),
        ("# npts=3; dt=0.02; units=g\n0.1\n0.2\n", "cut short"),
        ("t,a_g\n0,0.1\n0.01,\n0.02,0.1\n", "line 3: a value is missing"),
        ("t,a_g\n0,0.1\n0.01,nan\n0.02,0.1\n", "line 3: 'nan'"),
        ("t,a_g\nNaN,0.1\n0.01,0.1\n0.02,0.1\n", "line 2"),
        ("t,a_g\n0,#N/A\n0.01,0.1\n0.02,0.1\n", "line 2"),
        ("# dt=0.01\na_g\n0.1\n#N/A\n0.1\n", "line 4"),
        ("t,a_g\n0,0.1\n", "1 samples|--dt"),
        ("time,velocity (cm/s)\n0,0.1\n0.01,0.2\n", "holds velocity"),
        ("# units: cm/s\n0,0.1\n0.01,0.2\n", "holds velocity"),
        ("period_s,sa_g\n0.1,0.1\n0.2,0.2\n", "holds a spectrum"),
        ("0.1 0.2 0.3\n0.1 0.2 0.3\n", "3 columns without names"),
        ("0.1 0.2\n-0.1 0.2\n0.3 0.1\n", "should hold times"),
        ("P\nX\nVELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 2, DT= .01 SEC\n1 2\n", "holds velocity"),
        (
            "P\nX\nACCELERATION IN UNITS OF G\nNPTS= 6, DT= .01 SEC\n" + " .1E-03" * 5 + " .1",
            "within its last number",
        ),
        ("", "is empty"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("kind", ONE_OF_EACH)
def test_short_files_are_refused(formats, read, kind):
    data = (formats / ONE_OF_EACH[kind]).read_bytes()
    for share in (0.31, 0.62, 0.93):
        with pytest.raises(InputError, match=r"cut short|not a number"):
            read(data[: int(share * len(data))], units="g")


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("esm", b"DATA_TYPE: ACCELERATION", b"DATA_TYPE: VELOCITY"),
        ("smc", b"2 CORRECTED ACCELEROGRAM", b"3 VELOCITY"),
        ("cosmos", b"Corrected acceleration", b"Velocity data"),
        ("sac", struct.pack("<2i", 1, 8), struct.pack("<2i", 1, 7)),
    ],
)
def test_velocity_files_are_refused(formats, read, kind, old, new):
    with pytest.raises(InputError, match=r"velocity.*not acceleration"):
        read((formats / ONE_OF_EACH[kind]).read_bytes().replace(old, new, 1), units="g")


def test_seismic_files_ask_for_what_they_lack(formats, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="--units"):
        read_records(formats / ONE_OF_EACH["sac"])
    path = shutil.copyfile(formats / ONE_OF_EACH["miniseed"], tmp_path / "a.mseed")
    with pytest.raises(InputError, match="StationXML"):
        read_records(path)
    (tmp_path / "s.xml").write_text((formats / "mseed/CI.CLC.xml").read_text().replace("M/S**2", "M/S"))
    with pytest.raises(InputError, match="holds velocity"):
        read_records(path)
    data = path.read_bytes()
    path.write_bytes(data[:8192] + data[16384:])
    with pytest.raises(InputError, match="gaps"):
        read_records(path)
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(InputError, match=r"regional-hazard\[formats\]"):
        read_records(path)


def test_folders_and_patterns_skip_only_what_is_no_accelerogram(tmp_path, caplog):
    files = {"b.csv": "t,a_g\n0,0.2\n0.01,0\n", "a.csv": "t,a_g\n0,0.1\n0.01,0\n", "README": "1\n2\n"}
    for name, text in (files | {"stations.csv": "name,vs30\nA,300\n"}).items():
        (tmp_path / name).write_text(text)
    for paths in (tmp_path, tmp_path / "*.csv"):
        assert [record.pga_g for record in read_records(paths)] == [0.1, 0.2]
    assert "README, stations.csv" in caplog.text
    with pytest.raises(InputError, match="no rows of numbers"):
        read_records([tmp_path / "a.csv", tmp_path / "stations.csv"])
    (tmp_path / "c.csv").write_text("t,a_g\n0,0.2\n0.01,x\n")
    with pytest.raises(InputError, match=r"c\.csv, line 3"):
        read_records(tmp_path)


@cache
def original(formats, kind):
    if kind == "text":
        return b"# npts=4\ntime_s,acceleration_g\n0,0\n0.02,0.125\n0.04,-0.25\n0.06,1.5e-05\n"
    return (formats / ONE_OF_EACH[kind]).read_bytes()


@pytest.mark.parametrize("kind", [*ONE_OF_EACH, "text"])
@settings(max_examples=15)
@given(
    place=st.integers(0, 5000),
    removed=st.integers(0, 90),
    inserted=st.sampled_from(
        [b"", b"\n", b"-", b",", b'"', b"\0", b"\xff", b"9" * 30, b"1e999", b" ", b"#", b";"]
    ),
)
def test_mutated_files_are_refused_or_keep_their_length(formats, read, kind, place, removed, inserted):
    data = original(formats, kind)
    place %= len(data)
    try:
        records = read(data[:place] + inserted + data[place + removed :], units="g", dt_s=0.01)
    except InputError as error:
        assert "record" in str(error)
        return
    lengths = {
        "peer": 2000,
        "esm": 19128,
        "knet": 13800,
        "csmip": 3251,
        "cosmos": 42000,
        "smc": 6001,
        "sac": 15001,
    }
    assert np.isfinite(records[0].acceleration_g).all()
    assert records[0].npts == lengths.get(kind, records[0].npts)
