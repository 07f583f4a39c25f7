"""Saygili & Rathje (2008), Rathje & Saygili (2009) and Rathje & Antonakos (2011)."""

from regional_hazard.displacement.model import IA, PGA, PGV, TM, DisplacementModel, Need

# fmt: off
_MEDIANS = {
    #               1      r      r²      r³     r⁴     ln PGA second third  M − 6
    "pga":        ( 5.52, -4.43, -20.39, 42.61, -28.74,  0.72, 0.0,  0.0,  0.0),
    "pga_mag":    ( 4.89, -4.85, -19.64, 42.49, -29.06,  0.72, 0.0,  0.0,  0.89),
    "pga_pgv":    (-1.56, -4.58, -20.84, 44.75, -30.50, -0.64, 1.55, 0.0,  0.0),
    "pga_ia":     ( 2.39, -5.24, -18.78, 42.01, -29.15, -1.56, 1.38, 0.0,  0.0),
    "pga_pgv_ia": (-0.74, -4.93, -19.91, 43.75, -30.12, -1.30, 1.04, 0.67, 0.0),
    "pga_tm":     ( 6.62, -3.93, -23.71, 49.37, -32.94,  0.93, 1.79, 0.0,  0.0),
    "pga_tm_ia":  ( 4.27, -4.62, -21.49, 46.53, -31.66, -0.57, 1.14, 0.86, 0.0),
}
# fmt: on
_FITTED_KY_G = (0.05, 0.3)
_VERIFIED = "verified: SLAMMER and at least one other program agree"


def _of_2008(
    name: str, form: str, needs: tuple[Need, ...], sigma: tuple[float, float], evidence: str = _VERIFIED
) -> DisplacementModel:
    """`sigma` is its constant and its slope with r = ky / PGA."""
    return DisplacementModel(
        name=name,
        aliases=(f"saygili_rathje_2008_{form}", f"RS08_{form.upper()}", f"SR08_{form.upper()}"),
        title="Rigid block",
        citation="Saygili & Rathje (2008), J. Geotech. Geoenviron. Eng. 134(6), 790-803",
        evidence=evidence,
        formula_name="SaygiliRathje",
        coefficients=(*_MEDIANS[form], *sigma, 0.0),
        needs=needs,
        linear_in=needs[1:],
        rigid=True,
        fitted_ky_g=_FITTED_KY_G,
    )


def _flexible(
    name: str, form: str, sigma: tuple[float, float], period_term: tuple[float, ...]
) -> DisplacementModel:
    """`period_term` is the factors of Ts and Ts², the period up to which they hold, and the value beyond."""
    return DisplacementModel(
        name=name,
        aliases=(f"rathje_antonakos_2011_{form}",),
        title="Rigid or flexible mass, decoupled",
        citation="Rathje & Antonakos (2011), Engineering Geology 122, 51-60",
        evidence="verified: SLAMMER, pyGEEMs and OpenSRA agree on the median, and the last two on sigma",
        formula_name="RathjeAntonakos",
        coefficients=(*_MEDIANS[form], *sigma, 0.0, *period_term),
        needs=(PGA, TM, PGV) if form == "pga_pgv" else (PGA, TM),
        uses=frozenset({"period_s"} if form == "pga_pgv" else {"period_s", "magnitude"}),
        linear_in=(PGV,) if form == "pga_pgv" else ("magnitude",),
    )


MODELS = (
    _of_2008(
        "RS08", "pga_ia", (PGA, IA), (0.46, 0.56), "verified: three programs and Du & Wang (2014) agree"
    ),
    _of_2008("RS08_PGA", "pga", (PGA,), (1.13, 0.0)),
    _of_2008("RS08_PGA_PGV", "pga_pgv", (PGA, PGV), (0.41, 0.52)),
    _of_2008("RS08_PGA_PGV_IA", "pga_pgv_ia", (PGA, PGV, IA), (0.20, 0.79)),
    _of_2008(
        "RS08_PGA_TM",
        "pga_tm",
        (PGA, TM),
        (0.60, 0.26),
        "single source (OpenSRA), with the sign of ln PGA corrected against real records",
    ),
    _of_2008("RS08_PGA_TM_IA", "pga_tm_ia", (PGA, TM, IA), (0.19, 0.75), "single source (OpenSRA)"),
    DisplacementModel(
        name="RS09",
        aliases=("rathje_saygili_2009",),
        title="Rigid block",
        citation="Rathje & Saygili (2009), Bull. N.Z. Soc. Earthquake Eng. 42(1), 18-27",
        evidence=_VERIFIED,
        formula_name="SaygiliRathje",
        coefficients=(*_MEDIANS["pga_mag"], 0.732, 0.789, -0.539),
        needs=(PGA,),
        uses=frozenset({"magnitude"}),
        linear_in=("magnitude",),
        rigid=True,
        fitted_ky_g=_FITTED_KY_G,
    ),
    _flexible("RA11_PGA_M", "pga_mag", (0.694, 0.322), (3.69, -1.22, 1.5, 2.78)),
    _flexible("RA11_PGA_PGV", "pga_pgv", (0.400, 0.284), (1.42, 0.0, 0.5, 0.71)),
)
