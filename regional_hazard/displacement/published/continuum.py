"""Models fitted to continuum analyses. They include distributed strain, so D is not zero for PGA <= ky."""

from math import log
from typing import Any

from regional_hazard.displacement.model import PGA, PGV, DisplacementModel, Need

_CHO_RATHJE: dict[str, Any] = {
    "title": "Finite elements; largest displacement of the slope's surface",
    "citation": "Cho & Rathje (2022), J. Geotech. Geoenviron. Eng. 148(4), 04022010",
    "needs_period": True,
}


def _fotopoulou(
    form: str,
    equation: int,
    needs: tuple[Need, ...],
    constant: float,
    *,
    ky: float,
    ln_pgv: float = 0,
    ln_pga: float = 0,
    ln_r: float = 0,
    m: float = 0,
) -> DisplacementModel:
    """The arguments are the factors of the terms of ln(D in m), with r = ky / PGA."""
    first, second = (ln_pgv, ln_pga - ln_r) if needs[0] == PGV else (ln_pga - ln_r, 0)
    return DisplacementModel(
        name=f"FP15_{form}",
        aliases=(f"fotopoulou_pitilakis_2015_{form.lower()}",),
        title="Finite differences; mean horizontal displacement",
        citation=f"Fotopoulou & Pitilakis (2015), Bull. Earthquake Eng. 13, 3207-3238, Eq. {equation}",
        evidence="single source (OpenQuake); no sigma was found",
        formula_name="LogLinear",
        coefficients=(constant + log(100), ln_r, ky, first, 0, second, m, 0),
        needs=needs,
        uses=frozenset({"magnitude"} if m else ()),
        linear_in=(*needs[1:], *(["magnitude"] if m else [])),
        has_sigma=False,
    )


MODELS = (
    DisplacementModel(
        name="CR22_PGV",
        aliases=("cho_rathje_2022_pgv",),
        evidence="median verified: OpenQuake and pyGEEMs agree; sigma from pyGEEMs alone",
        formula_name="ChoRathjePgv",
        needs=(PGV,),
        uses=frozenset({"period_s", "depth_ratio"}),
        fitted_period_s=(0.1, 1.8),  # outside it, a shallow slide's displacement falls as PGV rises
        ky_kinks_g=(0.2,),
        **_CHO_RATHJE,
    ),
    DisplacementModel(
        name="CR22_PGA_M",
        aliases=("cho_rathje_2022_pga_mag",),
        evidence="single source (pyGEEMs)",
        formula_name="ChoRathjePga",
        needs=(PGA,),
        uses=frozenset({"period_s", "depth_ratio", "magnitude"}),
        linear_in=("magnitude",),
        **_CHO_RATHJE,
    ),
    _fotopoulou("A", 8, (PGV,), -9.891, ln_pgv=1.873, ky=-5.964, m=0.285),
    _fotopoulou("B", 9, (PGA,), -2.965, ln_pga=2.127, ky=-6.583, m=0.535),
    _fotopoulou("C", 10, (PGA,), -10.246, ln_r=-2.165, ky=7.844, m=0.654),
    _fotopoulou("D", 12, (PGV, PGA), -8.360, ln_pgv=1.873, ln_r=-0.347, ky=-5.964),
)
