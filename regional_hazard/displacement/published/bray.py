"""The models of Bray with Travasarou, Macedo and Rathje."""

from typing import Any

from regional_hazard.displacement.model import PGV, DisplacementModel, Need

# Rows: the terms in 1, Ts and Ts² below 0.1 s, then from 0.1 s;
#       ln ky, (ln ky)², ln ky ln SA, ln SA, (ln SA)², M, the pulse term, and sigma;
#       the probit's 1, ln ky, (ln ky)², Ts ln ky, Ts and ln SA up to 0.7 s; the same above.
# fmt: off
_SUBDUCTION = (
    -5.864, -9.421,  0.0,   -6.896,  3.081, -0.803,
    -3.353, -0.390,  0.538,  3.060, -0.225,  0.550, 0.0, 0.73,
    -2.64,  -3.20,  -0.17,  -0.49,   2.09,   2.91,
    -3.53,  -4.78,  -0.34,  -0.30,  -0.67,   2.66,
)
_CRUSTAL_ORDINARY = (
    -4.684, -9.471,  0.0,   -5.981,  3.223, -0.945,
    -2.482, -0.244,  0.344,  2.649, -0.090,  0.603, 0.0, 0.72,
    -2.48,  -2.97,  -0.12,  -0.72,   1.70,   2.78,
    -3.42,  -4.93,  -0.30,  -0.35,  -0.62,   2.86,
)
_CRUSTAL_ALL = (
    -4.551, -9.690,  0.0,   -5.894,  3.152, -0.910,
    -2.491, -0.245,  0.344,  2.703, -0.089,  0.607, 1.0, 0.74,
    -2.46,  -2.98,  -0.12,  -0.71,   1.69,   2.76,
    -3.40,  -4.95,  -0.30,  -0.33,  -0.62,   2.85,
)
# fmt: on

_BRAY_MACEDO: dict[str, Any] = {
    "formula_name": "BrayMacedo",
    "uses": frozenset({"magnitude", "period_s"}),
    "linear_in": ("magnitude",),
    "zero_below_cm": 0.5,
}
_CITATION_2019 = "Bray & Macedo (2019), J. Geotech. Geoenviron. Eng. 145(12), 04019106"

MODELS = (
    DisplacementModel(
        name="BT07",
        aliases=("bray_travasarou_2007", "bray_travasarou_2007_rigid", "bray_travasarou_2007_flexible"),
        title="Rigid or flexible mass, coupled",
        citation="Bray & Travasarou (2007), J. Geotech. Geoenviron. Eng. 133(4), 381-392",
        evidence="verified: several programs and Wang & Du (2012) agree",
        formula_name="BrayTravasarou",
        needs=(Need("SA", period_factor=1.5, rigid_below_s=0.05),),
        uses=frozenset({"magnitude", "period_s"}),
        linear_in=("magnitude",),
        zero_below_cm=1.0,
        fitted_ky_g=(0.02, 0.5),
        fitted_period_s=(0.0, 2.0),
    ),
    DisplacementModel(
        name="BM19",
        aliases=("bray_macedo_2019", "bray_macedo_2019_rigid", "bray_macedo_2019_flexible", "BM19_ORDINARY"),
        title="Rigid or flexible mass, coupled; crustal motions without pulses",
        citation=_CITATION_2019,
        evidence="median verified: two programs agree; zeros from OpenSRA and one textbook example",
        coefficients=_CRUSTAL_ORDINARY,
        needs=(Need("SA", period_factor=1.3),),
        **_BRAY_MACEDO,
    ),
    DisplacementModel(
        name="BM19_ALL",
        aliases=("bray_macedo_2019_all",),
        title="Rigid or flexible mass, coupled; all crustal motions",
        citation=_CITATION_2019,
        evidence="median read in two programs, zeros in OpenSRA alone; no reference values",
        coefficients=_CRUSTAL_ALL,
        needs=(Need("SA", period_factor=1.3), PGV),
        **_BRAY_MACEDO,
    ),
    DisplacementModel(
        name="BMT18",
        aliases=("bray_macedo_travasarou_2018",),
        title="Rigid or flexible mass, coupled; subduction interface",
        citation="Bray, Macedo & Travasarou (2018), J. Geotech. Geoenviron. Eng. 144(3), 04017124",
        evidence="median verified: two programs agree; zeros from pyGEEMs alone",
        coefficients=_SUBDUCTION,
        tectonic_region="subduction_interface",
        needs=(Need("SA", period_factor=1.5),),
        **_BRAY_MACEDO,
    ),
    DisplacementModel(
        name="BR98",
        aliases=("bray_rathje_1998",),
        title="Flexible mass, decoupled; made for landfills",
        citation="Bray & Rathje (1998), J. Geotech. Geoenviron. Eng. 124(3), 242-253",
        evidence="single source (SLAMMER of January 2012)",
        formula_name="BrayRathje",
        coefficients=(1.87, 3.477, 0.35),
        needs=(Need("PGA", on_rock=True), Need("Tm", on_rock=True), Need("D595", on_rock=True)),
        uses=frozenset({"period_s"}),
        linear_in=(Need("D595", on_rock=True),),
    ),
)
