import csv
import json

import numpy as np
import pytest

from regional_hazard.earthquakes.recurrence import moment_n_m
from regional_hazard.errors import InputError
from regional_hazard.slopes.frame import Frame
from tests.earthquakes.samples import FAULTS, GEM_KEYS, NRML, feature
from tests.earthquakes.support import build

FRAME = Frame.about(10, 45)
DEPTHS = {"upper_depth_km": 0, "lower_depth_km": 15}


def nrml(path, frame=FRAME, **keys):
    return {source.name: source for source in build({"type": "nrml", "path": path, **keys}, frame=frame)}


def gem(path, frame=FRAME, **keys):
    return {source.name: source for source in build(GEM_KEYS | {"path": path} | keys, frame=frame)}


@pytest.fixture
def model(tmp_path):
    def read(old="", new="", **keys):
        assert old in NRML
        (tmp_path / "model.xml").write_text(NRML.replace(old, new))
        return nrml(tmp_path / "model.xml", **keys)

    return read


@pytest.fixture
def mapped(tmp_path):
    def read(*features, **keys):
        (tmp_path / "faults.geojson").write_text(json.dumps(FAULTS | {"features": features}))
        return gem(tmp_path / "faults.geojson", **keys)

    return read


def slip_mm_yr(source):
    return source.recurrence.moment_rate_n_m / (30e9 * source.surface.area_km2 * 1e6) * 1000


def assert_all_integrate(sources):
    for source in sources.values():
        ruptures = source.discretise(0, 0, 5, 30_000)
        assert ruptures.annual_rate.sum() == pytest.approx(source.recurrence.total_rate, 1e-6)
        assert np.isfinite(ruptures.distances(0, 0)).all()


@pytest.mark.parametrize(
    ("name", "lon", "lat", "region"),
    [
        ("area-himalaya.xml", 85, 28, "active_shallow_crust"),
        ("characteristic-california.xml", -122, 37, "active_shallow_crust"),
        ("point-central-italy.xml", 12.3, 43.2, "stable_crust_non_cratonic"),
        ("simple-fault-etna.xml", 15.1, 37.7, "volcanic_shallow"),
    ],
)
def test_source_models_are_read_as_openquake_reads_them(shared, name, lon, lat, region):
    sources = nrml(shared / "data/nrml" / name, Frame.about(lon, lat))
    rows = [row for row in csv.DictReader((shared / "data/nrml/sources.csv").open()) if row["file"] == name]
    assert sorted(sources) == sorted(row["source_id"] for row in rows)
    kinds = {"SimpleFaultSource": "FloatingFault", "CharacteristicFaultSource": "WholeFault"}
    for row in rows:
        source = sources[row["source_id"]]
        law = source.recurrence
        assert (type(source).__name__, source.tectonic_region) == (
            kinds.get(row["kind"], row["kind"]),
            region,
        )
        ours = [len(law.rates), law.min_magnitude, law.max_magnitude, law.total_rate]
        theirs = [float(row[key]) for key in ("bins", "first_mag", "last_mag", "annual_rate")]
        np.testing.assert_allclose(ours, theirs, rtol=1e-8)
    assert_all_integrate(sources)


def test_gutenberg_richter_limits_are_rounded_aloud_or_not_at_all(model, caplog):
    assert model('maxMag="7.0"', 'maxMag="7.08"')["zone"].recurrence.max_magnitude == pytest.approx(7.05)
    assert "rounded to bin_width = 0.1" in caplog.text
    assert model('maxMag="7.0"', 'maxMag="7.08"', bin_width=0)["zone"].recurrence.max_magnitude == 7.08


def test_planar_surfaces_and_youngs_coppersmith(model):
    sources = model()
    np.testing.assert_allclose(sources["plane"].rupture.distances(0, 0)[:, 0, 0], [2, 0, 0, 11.71], atol=0.02)
    # Youngs & Coppersmith's equation 16 for the rate below the box, with b = 1 and M 5 to 7.25.
    decay = 10**-1.75
    shape = 10**-0.75 / 0.5 + 10 * (1 - 10**-0.75) / 1.5
    expected = 1e17 * (1 - decay) / (decay * moment_n_m(7.25) * shape)
    assert sources["fault"].recurrence.rates[0] == pytest.approx(expected, 1e-3)
    assert sources["fault"].tectonic_region == "subduction_slab"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("simpleFaultSource", "complexFaultSource", "<complexFaultSource> is not supported: 'fault'"),
        ('src_interdep="indep"', 'src_interdep="mutex"', "mutex.*'zone', 'plane'"),
        ("Leonard2014_SCR", "Hanks2002", "'Hanks2002' is not known.*'zone'"),
        ("<dip>60</dip>", "", r"no dip \(defaults.dip_deg\): 'fault'"),
        ("<dip>60</dip>", "<dip>120</dip>", "dip_deg is 120"),
        ("<dip>60</dip>", "<dip>6,5</dip>", "'6,5', not a number"),
        ("truncGutenbergRichterMFD", "taperedMFD", "<taperedMFD> is not supported"),
        ('probability="0.4"', 'probability="0.3"', "weights of depths sum to 0.9"),
        ("sourceModel", "logicTree", "it holds <logicTree>"),
        ("<nrml", '<!DOCTYPE n [<!ENTITY a "a">]><nrml', "entities"),
    ],
)
def test_what_cannot_be_used_is_named(model, old, new, message):
    with pytest.raises(InputError, match=message):
        model(old, new)


def test_defaults_and_exclusions_make_a_model_usable(model, caplog):
    assert model("<dip>60</dip>", "", defaults={"dip_deg": 35})["fault"].surface.dip_deg == 35
    assert model(defaults={"dip_deg": 35})["fault"].surface.dip_deg == 60
    kept = model("simpleFaultSource", "complexFaultSource", exclude=["type=complexFaultSource"])
    assert list(kept) == ["zone", "plane"]
    assert list(model(select=["The Zone"])) == ["zone"]
    assert "zone" in model("Leonard2014_SCR", "Hanks2002", defaults={"scaling": "WC1994"})
    assert "replaces the unknown scaling relation 'Hanks2002'" in caplog.text
    with pytest.raises(InputError, match="did you mean 'zone'"):
        model(exclude=["zome"])


def test_two_entries_may_read_one_file(model, tmp_path):
    model()
    entry = {"type": "nrml", "path": tmp_path / "model.xml", "select": ["zone"]}
    sources = build(entry | {"name": "low"}, entry | {"name": "high"}, frame=FRAME)
    assert [(source.name, source.group) for source in sources] == [
        ("low: zone", "low"),
        ("high: zone", "high"),
    ]


@pytest.mark.parametrize(
    ("name", "lon", "lat", "count"),
    [("kashmir", 73.4, 34.6, 51), ("northridge", -118.2, 34.3, 161), ("loma_prieta", -122, 37, 67)],
)
def test_regional_fault_files_need_defaults_and_then_load_whole(shared, name, lon, lat, count):
    path, frame = shared / f"data/faults/{name}.geojson", Frame.about(lon, lat)
    with pytest.raises(InputError) as refusal:
        gem(path, frame)
    assert "no slip rate" in str(refusal.value) and "no dip_dir" in str(refusal.value)
    defaults = DEPTHS | {"slip_rate_mm_yr": 1, "dip_direction": "right", "dip_deg": 45, "rake_deg": 90}
    sources = gem(path, frame, defaults=defaults)
    assert len(sources) == count
    np.testing.assert_allclose([slip_mm_yr(source) for source in sources.values()], 1)
    assert_all_integrate(sources)


def test_guatemala_is_refused_for_its_true_errors_and_loads_once_they_are_mended(shared):
    path, frame = shared / "data/faults/guatemala_with_slip_rates.geojson", Frame.about(-90.5, 14.6)
    defaults = DEPTHS | {"slip_rate_mm_yr": 0.5, "dip_deg": 90}
    with pytest.raises(InputError) as refusal:
        gem(path, frame, defaults=defaults)
    _, *causes, _ = str(refusal.value).split("\n")
    assert [cause.rpartition(": ")[2].split(", ")[0] for cause in causes] == [
        "'Western Motagua Fault'",
        "'Yojoa Fault'",
        "'El Tigre Fault'",
    ]
    assert "(0.1.,0.,0.5)" in causes[1] and "average_rake 90 contradicts slip_type 'Normal'" in causes[2]
    overrides = {
        "Western Motagua Fault": {"slip_rate_mm_yr": 2},
        "Yojoa Fault": {"slip_rate_mm_yr": 0.2},
        "slip_type=Normal": {"rake_deg": -90},
    }
    sources = gem(path, frame, defaults=defaults, overrides=overrides)
    assert len(sources) == 79
    # Both traces run south; one fault dips east and the other west.
    assert (
        sources["Mixco Fault"].surface.down_dip.real
        > 0
        > sources["Guatemala City Fault"].surface.down_dip.real
    )
    assert slip_mm_yr(sources["Mixco Fault"]) == pytest.approx(1.5 / np.cos(np.radians(50)))
    assert slip_mm_yr(sources["Eastern Motagua Fault"]) == pytest.approx(20)
    assert_all_integrate(sources)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(("dip_dir", "eastward"), [("E", 1), ("north-west", -1), ("(250,,)", -1), (100, 1)])
def test_the_dip_direction_wins_over_the_order_of_the_trace(mapped, dip_dir, eastward, backward):
    line = [[10, 45], [10, 45.3]][:: -1 if backward else 1]
    (source,) = mapped(feature(line, dip_dir=dip_dir)).values()
    assert source.surface.down_dip == pytest.approx(0.5 * eastward, abs=1e-6)


@pytest.mark.parametrize(
    ("properties", "rake", "slip"),
    [
        ({"slip_type": "Dextral-Normal"}, -135, 2),
        ({"slip_type": "Strike Slip", "net_slip_rate": "(,1,4)"}, 0, 2.5),
        ({"average_rake": "270.0", "slip_type": None, "net_slip_rate": -3}, -90, 3),
        ({"net_slip_rate": None, "shortening_rate": "(2,,)", "strike_slip_rate": "(3,1,5)"}, 90, 5),
        ({"net_slip_rate": "(,,)", "vert_slip_rate": 3**0.5}, 90, 2),
    ],
)
def test_rake_and_slip_come_from_whichever_attributes_there_are(mapped, properties, rake, slip):
    (source,) = mapped(feature(**properties)).values()
    assert (source.rake_deg, slip_mm_yr(source)) == pytest.approx((rake, slip))


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"dip_dir": "N"}, "runs along the trace"),
        ({"net_slip_rate": "1,5"}, "'1,5' is neither a number"),
        ({"net_slip_rate": None, "strike_slip_rate": 1}, "lesser component"),
        ({"slip_type": "Anticline"}, "defaults.rake_deg"),
        ({"average_dip": "(0,,)"}, "dip_deg is 0"),
        ({"line": [[45, 100], [45, 101]]}, "longitude comes first"),
    ],
)
def test_doubtful_features_are_named(mapped, properties, message):
    with pytest.raises(InputError, match=f"{message}.*'Sample'"):
        mapped(feature(**properties))


def test_parts_are_joined_where_they_meet_and_otherwise_kept_apart(mapped, caplog):
    parts = [[[10, 45.1], [10, 45]], [[10.5, 45], [10.5, 45.2]], [[10, 45.1], [10, 45.4]]]
    sources = mapped(feature() | {"geometry": {"type": "MultiLineString", "coordinates": parts}})
    lengths = {name: round(source.surface.length_km) for name, source in sources.items()}
    assert lengths == {"Sample (part 1)": 44, "Sample (part 2)": 22}
    assert "separate faults: 'Sample'" in caplog.text


def test_a_fault_that_does_not_slip_is_left_out_aloud(mapped, caplog):
    assert list(mapped(feature(), feature(name="Still", net_slip_rate="(0,0,1)"))) == ["Sample"]
    assert "slip rate is zero: 'Still'" in caplog.text


def test_a_named_crs_is_honoured(tmp_path):
    line = np.transpose(FRAME.to_crs("EPSG:32632", [0, 0], [0, 30])).tolist()
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    (tmp_path / "utm.geojson").write_text(json.dumps(FAULTS | {"crs": crs, "features": [feature(line)]}))
    np.testing.assert_allclose(gem(tmp_path / "utm.geojson")["Sample"].surface.top_edge, [0, 30j], atol=1e-6)
