import numpy as np
import pytest
import xarray

from regional_hazard import InputError, Record, newmark
from tests.records.motions import pulse, shaking


def test_sequences_become_dimensions_and_data_arrays_broadcast():
    records = [shaking(0), shaking(1, 800, 0.02, 0.3)]
    ky_g = xarray.DataArray(
        [[0.05, 0.1, 0.2], [0.02, 0.04, 0.06]], dims=("record", "site"), coords={"site": list("abc")}
    )
    result = newmark(records, method="decoupled", ky_g=ky_g, period_s=[0.3, 0.6], target_pga_g=[0.2, 0.6])
    assert dict(result.sizes) == {"record": 2, "target_pga_g": 2, "site": 3, "period_s": 2}
    picked = result.isel(record=1).sel(site="b", period_s=0.6, target_pga_g=0.6)
    alone = newmark(2 * records[1].acceleration_g, 0.02, method="decoupled", ky_g=0.04, period_s=0.6)
    assert not alone.sizes and float(picked["scale_factor"]) == pytest.approx(2)
    for name in ("normal_cm", "inverse_cm", "kmax_g"):
        assert float(picked[name]) == pytest.approx(float(alone[name]), rel=1e-5)


def test_arrays_of_unequal_length_and_step():
    records = [shaking(0), shaking(1, 800, 0.02)]
    from_arrays = newmark([record.acceleration_g for record in records], [0.01, 0.02], ky_g=[0.1, 0.2])
    np.testing.assert_array_equal(
        from_arrays["displacement_cm"], newmark(records, ky_g=[0.1, 0.2])["displacement_cm"]
    )


@pytest.mark.parametrize(
    "slopes",
    [
        {"ky_g": [0.02, 0.2]},
        {"method": "decoupled", "ky_g": [0.02, 0.2], "period_s": 0.4, "max_step_s": 0.007},
        {"method": "coupled", "ky_g": 0.02, "period_s": [0.04, 0.08, 0.7], "damping_ratio": 0.01},
        {"method": "extended", "slope_deg": [0, 5], "static_friction": 0.15},
    ],
)
def test_histories_end_at_the_result_and_integrate_their_velocity(slopes):
    records = [Record(shaking(0, 1000, 0.02).acceleration_g[:510], 0.02), shaking(1, 300)]
    result = newmark(records, history=True, run_out=True, scale_factor=[1, 1.5], **slopes)
    assert (result["substeps"] > 1).any() == ("period_s" in slopes)
    for row, record in enumerate(records):
        one = result.isel(record=row).dropna("sample", subset=["slip_cm"])
        assert one.sizes["sample"] > record.npts
        slip_cm = one["slip_cm"].isel(sample=-1)
        np.testing.assert_allclose(slip_cm, [one["normal_cm"], one["inverse_cm"]], rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(
            one["slip_velocity_cmps"].sum("sample") * record.dt_s, slip_cm, rtol=0.03, atol=0.2
        )


def test_doubtful_results_are_warned_of(caplog):
    newmark(shaking(), ky_g=0.1)
    assert not caplog.text
    newmark(pulse(0.5, 0.5, 0.6), ky_g=[0.1, 0.7])
    assert "1 of 4 analyses still slide when the record ends" in caplog.text
    newmark(shaking(), method="decoupled", ky_g=0.1, period_s=0.05)
    assert "long for the mass's period" in caplog.text
    newmark(shaking(), method="extended", slope_deg=10, static_friction=0.5, vertical=shaking(2, pga_g=1.5))
    assert "lift off" in caplog.text


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (np.ones(10), {}, "needs its time step"),
        ([0.1, np.nan], {"dt_s": 0.01}, "sample 2 is nan"),
        (np.ma.masked_equal([0.1, -999.0], -999), {"dt_s": 0.01}, "sample 2 is nan"),
        ([], {}, "no records"),
        (3, {}, "records must be"),
        (np.ones(10), {"dt_s": 0}, "time step of 0"),
        (np.zeros(10), {"dt_s": 0.01, "target_pga_g": 0.3}, "all zeros"),
        (shaking(), {"scale_factor": xarray.DataArray([1, 2], dims="record")}, "do not line up"),
        (shaking(), {"vertical": shaking()}, "no vertical"),
        (shaking(), {"max_step_s": -1}, "largest step"),
        (shaking(), {"threads": 0}, "threads"),
    ],
)
def test_bad_arguments(records, options, message):
    with pytest.raises(InputError, match=message):
        newmark(records, ky_g=0.1, **options)
