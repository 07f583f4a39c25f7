"""Du & Wang's (2014) one-step model and Wang & Du's (2012) vector models."""

from math import log

from regional_hazard.displacement.model import IA, PGA, DisplacementModel, Need

_KY_G = (0.05, 0.075, 0.1, 0.15, 0.2, 0.25)

# Table 1, then Eq. 5's a and b. From 0.15 g on, a is the table's constant within-event sigma.
# fmt: off
_TABLE = {
    "c1":  ( 8.23,  7.11,  7.29,  7.13,  6.12, 15.21),
    "c2":  (-0.18, -0.08, -0.14, -0.21, -0.25, -0.27),
    "c3":  (-4.57, -5.17, -4.10, -2.77, -2.42, -5.33),
    "c4":  ( 0.31,  0.40,  0.22,  0.0,   0.0,   0.0),
    "c5":  ( 0.64,  0.75,  0.72,  0.80,  0.74,  1.04),
    "c6":  (-4.84, -3.21, -4.67, -1.35, -1.65, -0.72),
    "c7":  ( 0.31,  0.09,  0.38,  0.0,   0.0,   0.0),
    "h":   ( 5.72,  4.19,  4.23,  4.55,  5.53, 14.3),
    "v1":  (-1.26, -0.92, -0.86, -0.55, -0.57, -0.43),
    "c8":  ( 4.25,  2.44,  3.05,  2.70,  1.23, -0.95),
    "c9":  ( 0.99,  0.79,  0.63,  0.39,  0.33,  0.27),
    "c10": (-1.92, -1.58, -1.55, -1.32, -1.07, -0.87),
    "c11": (-0.81, -0.46, -0.46, -0.37, -0.25,  0.04),
    "tau": ( 0.39,  0.50,  0.54,  0.45,  0.42,  0.29),
    "a":   ( 0.76,  0.89,  1.05,  1.78,  1.78,  1.76),
    "b":   ( 0.23,  0.237, 0.22,  0.0,   0.0,   0.0),
}
# fmt: on

_WANG_DU = (
    "Wang & Du (2012), Estimating earthquake-induced slope displacements using vector ground motion "
    "intensity measures"
)
_WANG_DU_EVIDENCE = "single source (the paper); its intercepts are continuous and its example is consistent"

MODELS = (
    DisplacementModel(
        name="DW13",
        aliases=("du_wang_2014",),
        title="One-step rigid block",
        citation="Du & Wang (2014), 10th US National Conference on Earthquake Engineering",
        evidence="single source (the paper), with the signs of its Eq. 3 corrected; "
        "predicts too many zeros away from the fault",
        formula_name="DuWang",
        coefficients=(*map(log, _KY_G), *(value for row in _TABLE.values() for value in row)),
        uses=frozenset({"magnitude", "distance", "vs30", "mechanism"}),
        zero_below_cm=0.01,
        defined_ky_g=(_KY_G[0], _KY_G[-1]),
        fitted_ky_g=(_KY_G[0], _KY_G[-1]),
        fitted_distance_km=(0.0, 200.0),
        ky_kinks_g=_KY_G[1:-1],
    ),
    DisplacementModel(
        name="WD12_SA_IA",
        aliases=("wang_du_2012_sa_ia",),
        title="Flexible mass, coupled",
        citation=_WANG_DU,
        evidence=_WANG_DU_EVIDENCE,
        formula_name="WangDuSaIa",
        needs=(Need("SA", period_factor=1.5), IA),
        uses=frozenset({"magnitude", "period_s"}),
        linear_in=("magnitude",),
        zero_below_cm=1.0,
        fitted_ky_g=(0.01, 0.5),
        fitted_period_s=(0.0, 2.0),
    ),
    DisplacementModel(
        name="WD12_PGA_SA",
        aliases=("wang_du_2012_pga_sa",),
        title="Flexible mass, coupled",
        citation=_WANG_DU,
        evidence=_WANG_DU_EVIDENCE,
        formula_name="WangDuPgaSa",
        needs=(PGA, Need("SA", fixed_period_s=2.0)),
        uses=frozenset({"period_s"}),
        zero_below_cm=1.0,
        fitted_ky_g=(0.01, 0.5),
        fitted_period_s=(0.0, 2.0),
    ),
)
