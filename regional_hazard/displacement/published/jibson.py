"""Rigid-block models published in base-10 logarithms: Ambraseys & Menu, Jibson, and Hsieh & Lee."""

from math import log
from typing import Any

from regional_hazard.displacement.model import IA, PGA, DisplacementModel

_LN_10 = log(10)


def _in_ratio(
    constant: float, *, lg_margin: float = 0, lg_r: float, lg_ia: float = 0, m: float = 0, sigma: float
) -> dict[str, Any]:
    """lg D = constant + lg_margin lg(1 − r) + lg_r lg r + lg_ia lg Ia + m M, with r = ky / PGA."""
    return {
        "title": "Rigid block",
        "formula_name": "RatioPowers",
        "coefficients": (_LN_10 * constant, lg_margin, lg_r, lg_ia, _LN_10 * m, _LN_10 * sigma),
        "needs": (PGA, IA) if lg_ia else (PGA,),
        "uses": frozenset({"magnitude"} if m else ()),
        "linear_in": (*([IA] if lg_ia else []), *(["magnitude"] if m else [])),
        "rigid": True,
    }


def _in_arias(
    constant: float, *, lg_ia: float, lg_ky: float = 0, ky: float = 0, ky_lg_ia: float = 0, sigma: float
) -> dict[str, Any]:
    """lg D = constant + lg_ia lg Ia + lg_ky lg(critical acceleration) + its linear and cross terms."""
    return {
        "title": "Rigid block; cannot tell whether PGA exceeds ky",
        "formula_name": "LogLinear",
        "coefficients": (_LN_10 * constant, lg_ky, _LN_10 * ky, lg_ia, ky_lg_ia, 0, 0, _LN_10 * sigma),
        "needs": (IA,),
    }


def _jibson_2007(equation: int) -> dict[str, Any]:
    return {
        "citation": f"Jibson (2007), Engineering Geology 91, 209-218, Eq. {equation}",
        "evidence": "verified: SLAMMER and at least two other programs agree",
        "fitted_ky_g": (0.05, 0.4),
        "fitted_magnitude": (5.3, 7.6),
    }


MODELS = (
    DisplacementModel(
        name="AM88",
        aliases=("ambraseys_menu_1988",),
        citation="Ambraseys & Menu (1988), Earthquake Engineering & Structural Dynamics 16, 985-1006",
        evidence="verified: SLAMMER and two other programs agree",
        **_in_ratio(0.90, lg_margin=2.53, lg_r=-1.09, sigma=0.30),
    ),
    DisplacementModel(
        name="J93",
        aliases=("jibson_1993",),
        citation="Jibson (1993), Transportation Research Record 1411, 9-17",
        evidence="SLAMMER, and one independent quotation of the median",
        **_in_arias(1.546, lg_ia=1.460, ky=-6.642, sigma=0.409),
    ),
    DisplacementModel(
        name="J98",
        aliases=("jibson_1998", "jibson_2000", "J00"),
        citation="Jibson, Harp & Michael (1998; 2000), Engineering Geology 58, 271-289",
        evidence="median verified: SLAMMER and OpenQuake agree; sigma from SLAMMER alone",
        **_in_arias(-1.546, lg_ia=1.521, lg_ky=-1.993, sigma=0.375),
    ),
    DisplacementModel(
        name="J07",
        aliases=("jibson_2007_ia_ratio", "J07_IA_RATIO"),
        **_jibson_2007(10),
        **_in_ratio(-1.474, lg_ia=0.561, lg_r=-3.833, sigma=0.616),
    ),
    DisplacementModel(
        name="J07_RATIO",
        aliases=("jibson_2007_ratio", "J07A"),
        **_jibson_2007(6),
        **_in_ratio(0.215, lg_margin=2.341, lg_r=-1.438, sigma=0.510),
    ),
    DisplacementModel(
        name="J07_RATIO_M",
        aliases=("jibson_2007_ratio_mag", "J07B"),
        **_jibson_2007(7),
        **_in_ratio(-2.710, lg_margin=2.335, lg_r=-1.478, m=0.424, sigma=0.454),
    ),
    DisplacementModel(
        name="J07_IA",
        aliases=("jibson_2007_ia",),
        **_jibson_2007(9),
        **_in_arias(-3.230, lg_ia=2.401, lg_ky=-3.481, sigma=0.656),
    ),
    DisplacementModel(
        name="HL11",
        aliases=("hsieh_lee_2011",),
        citation="Hsieh & Lee (2011), Engineering Geology 122, 34-42",
        evidence="single source (as quoted by Du & Wang 2014)",
        **_in_arias(1.84, lg_ia=0.847, ky=-10.62, ky_lg_ia=6.587, sigma=0.295),
    ),
)
