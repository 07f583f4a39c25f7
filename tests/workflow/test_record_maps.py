"""Maps of given records against single analyses."""

import io

import numpy as np
import pandas as pd
import pytest
import rasterio
from xarray import DataArray

from regional_hazard import InputError, map_records, newmark
from regional_hazard.cli import main
from regional_hazard.slopes.status import Status
from tests import jobs
from tests.records.motions import G_CM_S2, pulse, shaking
from tests.records.suites import write_record


def ground(folder, **layers):
    return {"slopes": {key: jobs.write_raster(folder / f"{key}.tif", v, 30) for key, v in layers.items()}}


def bands(path):
    with rasterio.open(path) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.crs, file.transform.c) == (jobs.CRS, jobs.WEST)
        return dict(zip(file.descriptions, file.read(), strict=True))


def test_pulses_over_several_windows_give_the_closed_form(tmp_path):
    ky_g = np.random.default_rng(0).uniform(0.05, 0.6, (3, 1100))
    ky_g[0, 0], ky_g[2, 1050] = np.nan, 0
    heights_g = np.array([0.2, 0.3, 0.5])
    job, records = ground(tmp_path, critical_acceleration_g=ky_g), [pulse(1, 0.5, 0.6, 0.0005)] * 3
    found = map_records(
        job, records, tmp_path / "out", scale_factor=heights_g, run_out=True, percentiles=[75]
    )

    peak_g, stable_g = heights_g[:, None, None], np.where(ky_g > 0, ky_g, np.nan)
    expected = np.maximum(G_CM_S2 * peak_g * 0.5**2 * (peak_g / stable_g - 1) / 2, 0)
    for name, own in zip(found["map"].values, expected, strict=True):
        maps = bands(tmp_path / "out" / name)
        np.testing.assert_allclose(
            [maps["displacement_cm"], maps["normal_cm"]], [own, own], rtol=0.005, atol=1e-3
        )
        np.testing.assert_array_equal(maps["inverse_cm"], own * 0)
    np.testing.assert_array_equal(found.sliding_cells, np.sum(expected > 0, axis=(1, 2)))
    summary = bands(tmp_path / "out/displacement.tif")
    assert list(summary) == ["median_cm", "mean_cm", "p75_cm"]
    statistics = [expected[1], expected.mean(axis=0), expected[1:].mean(axis=0)]
    np.testing.assert_allclose(list(summary.values()), statistics, rtol=0.005, atol=1e-3)
    status = bands(tmp_path / "out/status.tif")["status"]
    assert (status[0, 0], status[2, 1050], status[1, 1]) == (Status.NODATA, Status.UNSTABLE, Status.USABLE)


@pytest.mark.parametrize("method", ["decoupled", "coupled"])
def test_each_cell_has_its_own_period(tmp_path, method, each_backend):
    record, ky_g = shaking(samples=400), jobs.rough_ky_g((3, 4)).astype(np.float32)
    period_s = np.random.default_rng(1).uniform(0.2, 1, ky_g.shape).astype(np.float32)
    period_s[0, :2] = 0, np.nan
    job = ground(tmp_path, critical_acceleration_g=ky_g, period_s=period_s)
    options = {"method": method, "damping_ratio": 0.1}
    found = map_records(job, record, tmp_path / "out", backend=each_backend.name, **options)
    flexible = DataArray(np.where(period_s > 0, period_s, np.nan), dims=("y", "x"))
    expected = newmark(
        record, ky_g=DataArray(ky_g, dims=("y", "x")), period_s=flexible, **options
    ).inverse_cm.values
    expected[0, 0] = newmark(record, ky_g=ky_g[0, 0]).inverse_cm.item()
    np.testing.assert_allclose(
        bands(tmp_path / "out" / found["map"].item())["inverse_cm"], expected, rtol=1e-3
    )


def test_the_command_agrees_with_newmark_and_overwrites_only_when_asked(tmp_path, capsys):
    job = jobs.write_job(tmp_path / "job.toml", jobs.job())
    files = [str(write_record(tmp_path / f"{seed}.txt", shaking(seed))) for seed in range(2)]
    options = ["--scale-to", "pgv_cmps=30", "--highpass", "0.2", "--max-step", "0.005"]
    command = ["map-records", str(job), *files, "--out", str(tmp_path / "out")]
    assert main([*command, *options]) == 0
    mapped = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert main(["newmark", *files, "--ky", "0.1", *options]) == 0
    single = pd.read_csv(io.StringIO(capsys.readouterr().out))
    np.testing.assert_allclose(mapped.max_displacement_cm, single.displacement_cm, rtol=1e-5)

    def contents():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    before = contents()
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite", "--max-step", "0"]) == 2
    assert contents() == before
    assert main([*command, "--overwrite"]) == 0
    assert contents().keys() == before.keys()
    assert contents() != before


@pytest.mark.parametrize(
    ("ky_g", "options", "message"),
    [
        (0.1, {"method": "coupled"}, "needs slopes.period_s"),
        (0.1, {"method": "extended"}, "cannot be mapped"),
        (0.1, {"damping_ratio": 0.1}, "damping_ratio"),
        (0.1, {"scale_factor": [1, 2]}, "one for each of the 1 records"),
        (0.1, {"scale_factor": -1}, "scale_factor must be from"),
        (0.1, {"percentiles": [100]}, "between 0 and 100"),
        (0.0, {}, "no cell can have a result"),
    ],
)
def test_what_cannot_be_mapped_leaves_no_file(tmp_path, ky_g, options, message):
    job = ground(tmp_path, critical_acceleration_g=np.full((2, 2), ky_g))
    with pytest.raises(InputError, match=message):
        map_records(job, shaking(), tmp_path / "out", **options)
    assert not list(tmp_path.glob("out/*"))


def test_an_input_is_never_replaced(tmp_path):
    job = {
        "slopes": {"critical_acceleration_g": jobs.write_raster(tmp_path / "status.tif", np.ones((2, 2)), 30)}
    }
    with pytest.raises(InputError, match="is an input of the job"):
        map_records(job, shaking(), tmp_path, overwrite=True)
