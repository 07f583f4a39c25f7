"""Which cells an area ratio is a share of: unstable ground, models' ranges, ground branches and zones off the grid."""

import csv
import json

import numpy as np
import pytest

from regional_hazard import InputError, check, run
from regional_hazard.report.drawing import percent
from regional_hazard.workflow.results.summary import summary
from tests import jobs
from tests.report.results import Page

# A column each: nodata, unstable, below DW13's range, two inside it, and above it.
KY_G = np.tile([np.nan, -0.1, 0.02, 0.1, 0.15, 0.4], (4, 1))
SOURCE_RATE = 10 ** (4.4 - 5.5) - 10 ** (4.4 - 7.5)
SITE = {"name": "failed", "location": [jobs.WEST + 1500, jobs.SOUTH + 500], "crs": jobs.CRS}


def patchy(folder, models, unstable="exclude", **sections):
    sections["slopes"] = {"unstable": unstable}
    return jobs.on_rasters(folder, 1000, models, sections, critical_acceleration_g=KY_G)


@pytest.mark.parametrize("event", [False, True])
def test_failed_cells_add_their_share_to_every_map(tmp_path, each_backend, event):
    sections = {"earthquake": jobs.EARTHQUAKE} if event else {}
    sections["sampling"] = {"method": "plain", "realizations": 128}
    sections["zones"] = jobs.write_zones(tmp_path / "z.geojson", {"west": (0, 0, 4000, 4000)})
    left_out, failed = (
        run(patchy(tmp_path, ["RS08", "DW13"], unstable, **sections), backend=each_backend.name)
        for unstable in ("exclude", "fail")
    )
    every = 1 if event else SOURCE_RATE
    for prefix, shares, areas in (("", [1 / 5, 1 / 3], [20, 12]), ("zone_", [1 / 3, 1 / 2], [12, 8])):
        share = failed[f"{prefix}unstable_share"]
        np.testing.assert_allclose(share.values.ravel(), shares)
        np.testing.assert_allclose(left_out[f"{prefix}unstable_share"], share)
        np.testing.assert_allclose(failed[f"{prefix}valid_area"].values.ravel(), areas)
        expected = (1 - share) * left_out[f"{prefix}mean_area_ratio"] + share * every
        np.testing.assert_allclose(failed[f"{prefix}mean_area_ratio"], expected, rtol=1e-5)

    name = "exceedance_probability" if event else "exceedance_rate"
    np.testing.assert_allclose(failed[name][..., 1], every, rtol=1e-4)
    assert np.isnan(left_out[name][..., 1]).all()
    assert np.isnan(failed[name][..., 0]).all()
    np.testing.assert_array_equal(failed[name][..., 2:], left_out[name][..., 2:])
    assert (failed["median_displacement" if event else "return_period_displacement"][..., 1] > 1e5).all()


def test_a_failed_site_is_disaggregated_as_the_earthquakes_themselves(tmp_path):
    result = run(patchy(tmp_path, ["RS08"], "fail", outputs={"sites": [SITE]}, sampling={"realizations": 0}))
    np.testing.assert_allclose(result["site_exceedance_rate"], SOURCE_RATE, rtol=1e-4)
    by_magnitude = result["site_disaggregation"][0, 0, 0].sum(["source", "distance"])
    assert by_magnitude.sel(magnitude=6.0) == pytest.approx(10 ** (4.4 - 6) - 10 ** (4.4 - 6.5), rel=1e-4)


def test_a_cell_that_fails_on_one_branch_takes_that_branch_s_weight(tmp_path):
    wet = jobs.write_raster(tmp_path / "wet.tif", np.full((7, 9), -0.1), 1000)
    tree = {
        "ground": [
            {"name": "dry", "weight": 0.75, "slopes": {"critical_acceleration_g": 3.0}},
            {"name": "wet", "weight": 0.25, "slopes": {"critical_acceleration_g": wet}},
        ]
    }
    result = run(jobs.job(slopes={"unstable": "fail"}, logic_tree=tree, earthquake=jobs.EARTHQUAKE))
    for name in (
        "exceedance_probability",
        "mean_area_ratio",
        "unstable_share",
        "area_exceedance_probability",
    ):
        np.testing.assert_allclose(result[name], 0.25, atol=1e-3, err_msg=name)


def test_a_common_valid_area_gives_the_ratios_of_the_cells_that_all_cover(tmp_path):
    sections = {"sampling": {"method": "plain"}, "displacement": {"valid_area": "common"}}
    common = run(patchy(tmp_path, ["RS08", "DW13"], **sections))
    own = run(patchy(tmp_path, ["RS08", "DW13"], sampling={"method": "plain"}))
    masked = {"model": "RS08", "critical_acceleration_range_g": [0.05, 0.25]}
    alike = run(patchy(tmp_path, [masked, "DW13"], sampling={"method": "plain"}))
    assert common["valid_area"].values.tolist() == [8, 8]
    np.testing.assert_array_equal(common["area_exceedance_rate"], alike["area_exceedance_rate"])
    np.testing.assert_array_equal(common["exceedance_rate"], own["exceedance_rate"])
    assert ["common" in "".join(summary(result)) for result in (own, common)] == [True, False]


def test_models_with_no_cell_in_common_are_refused():
    models = ["DW13", {"model": "RS08", "critical_acceleration_range_g": [0.3, 0.5]}]
    with pytest.raises(InputError, match=r"DW13 ends at 0\.25 g and RS08 starts at 0\.3 g"):
        check(jobs.job(models, displacement={"valid_area": "common"}))


def test_a_cell_without_a_value_on_one_ground_branch_is_not_counted_as_usable(tmp_path):
    wet = {"critical_acceleration_g": jobs.write_raster(tmp_path / "wet.tif", KY_G - 0.05, 1000)}
    tree = {
        "ground": [
            {"name": "dry", "weight": 0.5, "slopes": {}},
            {"name": "wet", "weight": 0.5, "slopes": wet},
        ]
    }
    job = patchy(tmp_path, ["RS08"], logic_tree=tree)
    result = run(job)
    mapped = int(np.isfinite(result["return_period_displacement"][0, 0]).sum())
    assert mapped == json.loads(result.attrs["cells"])["usable"] == check(job).usable_cells == 12
    assert summary(result)[1:3] == [
        "cells: 12 of 24 have a result",
        "  4 more have one on some ground branches only, and so no value in the maps",
    ]
    assert result["unstable_share"].item() == pytest.approx((1 / 5 + 2 / 5) / 2)


def test_the_shares_stand_beside_the_area_ratios_in_the_tables_the_summary_and_the_report(tmp_path, caplog):
    boxes = {"whole": (1000, 0, 5000, 4000), "edge": (4000, 0, 14_000, 4000), "void": (-1000, 0, 3000, 4000)}
    zones = jobs.write_zones(tmp_path / "z.geojson", boxes)
    result = run(patchy(tmp_path, ["RS08"], zones=zones, earthquake=jobs.EARTHQUAKE), tmp_path / "out")
    np.testing.assert_allclose(result["zone_covered_share"], [1, 0.2, 0.5], atol=1e-6)
    assert "cover less than half of 'edge' (20 %);" in caplog.text
    assert "20 % unstable and left out" in "".join(summary(result))

    def rows(name):
        return list(csv.DictReader((tmp_path / "out" / f"{name}.csv").read_text("utf-8-sig").splitlines()))

    for name in ("area_exceedance_probability", "mean_area_ratio", "percentile_area_ratio"):
        assert {row["unstable_share"] for row in rows(name)} == {"0.2"}
        shares = {row["zone"]: (row["unstable_share"], row["covered_share"]) for row in rows(f"zone_{name}")}
        assert shares == {"whole": ("0.25", "1.0"), "edge": ("0.0", "0.2"), "void": ("0.5", "0.5")}

    text = " ".join(Page(tmp_path / "out/report.html").text.split())
    expected = result["mean_area_ratio"].sel(displacement=5).item()
    assert text.index(f"RS08 {percent(expected)}") < text.index("Map of median")
    for words in (
        "Statically unstable: 20 % of the ground",
        "Covered by the data",
        "independent from cell to cell",
    ):
        assert words in text


def test_a_zone_s_share_on_the_grid_holds_in_degrees_and_for_a_buffered_line(tmp_path):
    def covered(geometry, **keys):
        feature = {"type": "Feature", "properties": {"name": "z"}, "geometry": geometry}
        (tmp_path / "z.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        grid = {"crs": "EPSG:4326", "bounds": [179.9, -17.1, 180.1, -16.9], "cell_size_m": 100}
        job = jobs.job(
            ["RS09"], grid=grid, zones={"path": str(tmp_path / "z.geojson")} | keys, ground_motion=None
        )
        job |= {"earthquake": {"magnitude": 7, "shaking": {"PGA": 0.3}}, "sources": [], "correlation": {}}
        return run(job)["zone_covered_share"].item()

    ring = [[179.95, -17.05], [-179.45, -17.05], [-179.45, -16.95], [179.95, -16.95], [179.95, -17.05]]
    assert covered({"type": "Polygon", "coordinates": [ring]}) == pytest.approx(0.25, abs=0.002)
    # Its middle is on the grid's edge.
    line = {"type": "LineString", "coordinates": [[179.8, -17], [180, -17]]}
    assert covered(line, buffer_m=2000) == pytest.approx(0.5, abs=0.002)
