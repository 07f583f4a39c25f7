import io

import numpy as np
import pandas
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from regional_hazard import InputError, validate
from regional_hazard.cli import main
from regional_hazard.formats.zarr_store import create_store, finish_store, write_array
from regional_hazard.validation.skill import MAX_CURVE_POINTS, Ranking
from tests.slopes.making import UTM, centres, moved, north_up, square, write_features, write_raster


def auc_by_pairs(scores, slides):
    known = ~np.isnan(scores)
    difference = scores[slides & known][:, None] - scores[~slides & known]
    return np.mean((difference > 0) + 0.5 * (difference == 0))


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_auc_counts_ties_half_and_equals_the_area_under_the_curves(seed, levels):
    scores = np.random.default_rng(seed).integers(0, levels, 90).astype(float)
    ranking = Ranking(scores[:20])
    ranking.add_stable(scores[20:50])
    ranking.add_stable(scores[50:])
    curve = ranking.curve()
    assert ranking.auc == pytest.approx(auc_by_pairs(scores, np.arange(90) < 20), abs=1e-12)
    assert np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"]) == pytest.approx(
        ranking.auc
    )
    assert np.trapezoid(curve["true_positive_rate"], curve["cell_share"]) == pytest.approx(
        ranking.success_rate_auc
    )


def test_a_long_curve_is_thinned_without_changing_its_shape():
    random = np.random.default_rng(0)
    ranking = Ranking(np.maximum(random.normal(1, 1, 20_000), 0.5))
    ranking.add_stable(np.maximum(random.normal(0, 1, 50_000), 0.5))
    curve = ranking.curve()
    assert len(curve["threshold"]) <= MAX_CURVE_POINTS
    assert np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"]) == pytest.approx(
        ranking.auc, 1e-4
    )


@pytest.fixture
def case(tmp_path):
    random = np.random.default_rng(1)
    slides = np.zeros((20, 30), bool)
    slides[2:6, 3:10] = True
    slope = np.float32(random.uniform(0, 30, slides.shape) + 8 * slides)
    maps = np.float32([np.maximum(random.normal(slides * 1.0), 0), random.random(slides.shape)])
    maps[0, :3] = np.nan
    url = tmp_path / "out/hazard.zarr"
    arrays = {"median_displacement": maps, "slope": slope, "critical_acceleration": 40 - slope}
    variables = {name: (("model", "y", "x")[-array.ndim :], "float32", {}) for name, array in arrays.items()}
    place = {"crs": UTM, "transform": north_up(), "shape": slides.shape, "chunk_cells": 16}
    create_store(url, **place, coords={"model": ["A", "B"]}, variables=variables, attrs={})
    for name, array in arrays.items():
        write_array(url, name, array)
    finish_store(url, {})
    return url.parent, maps, slope, slides


def test_polygons_points_and_rasters_give_one_score(case, tmp_path):
    result, maps, slope, slides = case
    lon, lat = moved(UTM, 4326, *(values[slides] for values in centres(north_up(), slides.shape)))
    pandas.DataFrame({"lon": lon, "lat": lat}).to_csv(tmp_path / "points.csv")
    for inventory in [
        write_features(tmp_path / "a.shp", [square(30, 20, 100, 60)], year=[2005]),
        write_features(tmp_path / "a.geojson", shapely.points(lon, lat), 4326),
        tmp_path / "points.csv",
        write_raster(tmp_path / "a.tif", np.uint8(slides).repeat(2, 0).repeat(2, 1), north_up(size=5)),
    ]:
        scores = validate(result, inventory).scores
        assert list(scores.model) == ["A", "B", ""]
        np.testing.assert_allclose(scores.auc, [auc_by_pairs(values, slides) for values in (*maps, slope)])
        assert scores.slope_auc[0] == pytest.approx(auc_by_pairs(slope[3:], slides[3:]))
        assert list(scores.iloc[0, -4:]) == [510, 21, 90, 7]
    lower_is_worse = validate(result / "hazard.zarr", inventory, variable="critical_acceleration").scores
    assert lower_is_worse.auc[0] == pytest.approx(auc_by_pairs(slope, slides))


def test_options_choose_the_cells(case, tmp_path, caplog):
    shapes = [square(30, 20, 100, 60), square(0, 150, 50, 200), square(201, 101, 203, 103)]
    path = write_features(tmp_path / "a.gpkg", shapes, year=[2005, 2001, 2005])

    def counts(inventory=path, **options):
        return list(validate(case[0], inventory, variable="slope", **options).scores.iloc[0, -4:-2])

    chosen = {"column": "year", "select": ["2005"]}
    assert counts() == [600, 53]
    assert "1 of 3 landslides hold no cell centre" in caplog.text
    assert counts(**chosen) == [600, 28]
    assert counts(**chosen, leave_out_others=True) == [575, 28]
    assert counts(study_area=write_features(tmp_path / "s.gpkg", [square(0, 0, 300, 100)])) == [300, 28]
    assert counts(write_features(tmp_path / "b.gpkg", shapes[2:]), all_touched=True) == [600, 1]
    with pytest.raises(InputError, match="year = 2004; it has 2001, 2005"):
        counts(column="year", select=[2004])
    bare = write_raster(tmp_path / "a.tif", np.uint8(case[3]), nodata=0)
    with pytest.raises(InputError, match="--nodata-is-stable"):
        counts(bare)
    assert counts(bare, nodata_is_stable=True) == [600, 28]


def test_the_command_prints_scores_and_writes_curves(case, tmp_path, capsys):
    inventory = write_raster(tmp_path / "a.tif", np.uint8(case[3]))
    command = [
        "validate",
        str(case[0]),
        inventory,
        "--curves",
        f"{tmp_path}/c.csv",
        "--plot",
        f"{tmp_path}/p.svg",
    ]
    assert main(command) == 0
    scores = pandas.read_csv(io.StringIO(capsys.readouterr().out))
    assert scores.auc[1] == pytest.approx(auc_by_pairs(case[1][1], case[3]), abs=1e-6)
    assert set(pandas.read_csv(tmp_path / "c.csv").model.dropna()) == {"A", "B"}
    assert f"AUC {scores.auc[0]:.3f}" in (tmp_path / "p.svg").read_text()
    assert main(command) == 2
    assert main(["validate", str(tmp_path), inventory]) == 2
    assert "is not a result store" in capsys.readouterr().err


def test_kashmir_slope_baseline(shared, tmp_path):
    import rasterio
    from scipy.stats import mannwhitneyu

    folder = shared / "data/regions/kashmir_2005"
    with rasterio.open(folder / "dem.tif") as dem, rasterio.open(folder / "landslide_year.tif") as file:
        gradient, year = np.hypot(*np.gradient(dem.read(1))), file.read(1)
        result = write_raster(tmp_path / "slope.tif", gradient, dem.transform, dem.crs)
    chosen = {"select": [2005, 2006], "leave_out_others": True}
    score = validate(result, folder / "landslide_year.tif", **chosen).scores.iloc[0]
    assert (score.cells, score.landslide_cells, round(score.auc, 3)) == (812_974, 7_630, 0.711)
    slides, stable = gradient[np.isin(year, [2005, 2006])].astype(float), gradient[year == 0].astype(float)
    assert score.auc == pytest.approx(
        mannwhitneyu(slides, stable).statistic / slides.size / stable.size, abs=1e-12
    )

    polygons = validate(result, folder / "vector/landslides.shp", column="Year_obs", **chosen).scores.iloc[0]
    assert polygons.auc == pytest.approx(0.711, abs=0.002)
