"""The ground-motion models, by name."""

import math
from dataclasses import replace
from typing import Any

from regional_hazard.errors import InputError, suggest
from regional_hazard.shaking.model import GroundMotionModel

SITE_CLASS_BREAKS_M_S = (360.0, 760.0)
"""Class D (deep soil) lies below the first, C (stiff soil) between, and B (rock) from the second up."""

_SPECTRAL = ("PGA", "PGV", "SA")
_AUTHORS_TABLES = "two implementations and Campbell's verification tables"
_EESD = "Earthquake Engineering and Structural Dynamics"
_ONE_SOURCE = "one implementation, not checked against the article"


def _variant(model: GroundMotionModel, suffix: str, **settings: Any) -> GroundMotionModel:
    return replace(model, name=f"{model.name}_{suffix}", settings={**model.settings, **settings})


_AS08 = GroundMotionModel(
    name="AS08",
    formula="AS08",
    table="gmm_as08",
    kinds=_SPECTRAL,
    citation="Abrahamson & Silva (2008), Earthquake Spectra 24(1), 67-97, with its errata",
    evidence=_AUTHORS_TABLES,
    inputs=("rake", "dip", "ztor", "width", "rrup", "rjb", "rx", "vs30"),
    optional_inputs=("vs30_measured", "z1_m"),
    magnitudes=(5, 8.5),
    vs30_m_s=(180, 1500),
    vs30_breaks_m_s=(500.0001,),  # the default Z1 jumps just above 500 m/s
)
_BA08 = GroundMotionModel(
    name="BA08",
    formula="BA08",
    table="gmm_ba08",
    kinds=_SPECTRAL,
    citation="Boore & Atkinson (2008), Earthquake Spectra 24(1), 99-138, with its erratum",
    evidence=_AUTHORS_TABLES,
    inputs=("rjb", "vs30"),
    optional_inputs=("rake",),
    magnitudes=(5, 8),
    vs30_m_s=(180, 1300),
)
_CB08 = GroundMotionModel(
    name="CB08",
    formula="CB08",
    table="gmm_cb08",
    kinds=_SPECTRAL,
    citation="Campbell & Bozorgnia (2008), Earthquake Spectra 24(1), 139-171",
    evidence=_AUTHORS_TABLES,
    inputs=("rake", "dip", "ztor", "rrup", "rjb", "vs30"),
    optional_inputs=("z25_km",),
    magnitudes=(4, 8.5),
    vs30_m_s=(150, 1500),
    settings={"ln_unit": 0},
)
_CY08 = GroundMotionModel(
    name="CY08",
    formula="CY08",
    table="gmm_cy08",
    kinds=_SPECTRAL,
    citation="Chiou & Youngs (2008), Earthquake Spectra 24(1), 173-215",
    evidence=_AUTHORS_TABLES,
    inputs=("rake", "dip", "ztor", "rrup", "rjb", "rx", "vs30"),
    optional_inputs=("vs30_measured", "z1_m"),
    magnitudes=(4, 8.5),
    vs30_m_s=(150, 1500),
)
_BSSA14 = GroundMotionModel(
    name="BSSA14",
    formula="BSSA14",
    table="gmm_bssa14",
    kinds=_SPECTRAL,
    citation="Boore, Stewart, Seyhan & Atkinson (2014), Earthquake Spectra 30(3), 1057-1085",
    evidence="three implementations",
    inputs=("rjb", "vs30"),
    optional_inputs=("rake", "z1_m"),
    magnitudes=(3, 8.5),
    vs30_m_s=(150, 1500),
    settings={"dc3": 0, "japan": 0},
)
_INTERFACE = GroundMotionModel(
    name="BCHYDRO16_INTERFACE",
    formula="BCHYDRO16",
    table="gmm_bchydro16",
    kinds=("PGA", "SA"),
    citation="Abrahamson, Gregor & Addo (2016), Earthquake Spectra 32(1), 23-44",
    evidence="three implementations",
    inputs=("rrup", "vs30"),
    magnitudes=(6, 9),
    tectonic_region="subduction_interface",
    vs30_breaks_m_s=(1032.5, 1053.5, 1085.7),  # vlin at 0.1, 0.05 and 0.075 s
    settings={"dc1": "dc1_interface", "slab": 0, "backarc": 0},
)
_SLAB = replace(
    _INTERFACE,
    name="BCHYDRO16_SLAB",
    inputs=("zhyp", "rhyp", "vs30"),
    magnitudes=(5, 7.9),
    tectonic_region="subduction_slab",
    settings={"dc1": "dc1_slab", "slab": 1, "backarc": 0},
)
_SADIGH97 = GroundMotionModel(
    name="SADIGH97",
    formula="SADIGH97",
    table="gmm_sadigh97",
    kinds=("PGA",),
    citation="Sadigh et al. (1997), for rock, as in PEER report 2018/03",
    evidence="the PEER verification cases",
    inputs=("rake", "rrup"),
    magnitudes=(0, math.inf),  # the PEER instructions state no range
    vs30_m_s=(SITE_CLASS_BREAKS_M_S[1], math.inf),
)
_TBA03 = GroundMotionModel(
    name="TBA03",
    formula="TBA03",
    table="gmm_tba03",
    kinds=("Ia",),
    citation=f"Travasarou, Bray & Abrahamson (2003), {_EESD} 32(7), 1133-1155",
    evidence="three implementations (median), two (tau and phi)",
    inputs=("rake", "rrup", "vs30"),
    magnitudes=(4.7, 7.6),
    vs30_breaks_m_s=SITE_CLASS_BREAKS_M_S,
)
_FPS12 = GroundMotionModel(
    name="FPS12",
    formula="FPS12",
    table="gmm_fps12",
    kinds=("Ia",),
    citation=f"Foulser-Piggott & Stafford (2012), {_EESD} 41(3), 431-451",
    evidence=_ONE_SOURCE,
    inputs=("rake", "rrup", "vs30"),
    magnitudes=(4.8, 7.9),
    variant="homoskedastic",
)
_CB12 = replace(
    _CB08,
    name="CB12",
    table="gmm_cb12",
    kinds=("Ia",),
    citation="Campbell & Bozorgnia (2012), Earthquake Spectra 28(3), 931-941",
    evidence="one implementation, and one published value",
    magnitudes=(5, 8.5),
    settings={"ln_unit": -math.log(100)},  # its coefficients give cm/s
    pga_from=_CB08,
)
_CB19 = GroundMotionModel(
    name="CB19",
    formula="CB19",
    table="gmm_cb19",
    kinds=("Ia",),
    citation="Campbell & Bozorgnia (2019), Earthquake Spectra 35(3)",
    evidence="two implementations",
    inputs=("rake", "dip", "ztor", "width", "zhyp", "rrup", "rjb", "rx", "vs30"),
    optional_inputs=("z25_km",),
    magnitudes=(3.3, 8.5),
    vs30_m_s=(150, 1500),
)
_RATHJE04 = GroundMotionModel(
    name="RATHJE04",
    formula="RATHJE04",
    table="gmm_rathje04",
    kinds=("Tm",),
    citation="Rathje, Faraj, Russell & Bray (2004), Earthquake Spectra 20(1), 119-144",
    evidence="one implementation, and two published values",
    inputs=("rrup", "vs30"),
    magnitudes=(5, math.inf),
    vs30_breaks_m_s=SITE_CLASS_BREAKS_M_S,
    settings={"directivity": 0},
)
_AS96 = GroundMotionModel(
    name="AS96",
    formula="AS96",
    table="gmm_as96",
    kinds=("D595", "D575"),
    citation="Abrahamson & Silva (1996), report to Brookhaven National Laboratory",
    evidence="three implementations",
    inputs=("rrup", "vs30"),
    magnitudes=(4, 7.5),
    vs30_breaks_m_s=SITE_CLASS_BREAKS_M_S[:1],
)
_AFSHARI16 = GroundMotionModel(
    name="AFSHARI16",
    formula="AFSHARI16",
    table="gmm_afshari16",
    kinds=("D595", "D575"),
    citation="Afshari & Stewart (2016), Earthquake Spectra 32(4), 2057-2081",
    evidence="three implementations (basin term: one)",
    inputs=("rrup", "vs30"),
    optional_inputs=("rake", "z1_m"),
    magnitudes=(3, 7.9),
    vs30_m_s=(200, 1000),
)

MODELS = {
    model.name: model
    for model in (
        _AS08,
        _BA08,
        _CB08,
        _CY08,
        _BSSA14,
        _variant(_BSSA14, "CHINA_TURKEY", dc3="dc3_china_turkey"),
        _variant(_BSSA14, "ITALY", dc3="dc3_italy_japan"),
        _variant(_BSSA14, "JAPAN", dc3="dc3_italy_japan", japan=1),
        _INTERFACE,
        _variant(_INTERFACE, "BACKARC", backarc=1),
        _SLAB,
        _variant(_SLAB, "BACKARC", backarc=1),
        _SADIGH97,
        _TBA03,
        _FPS12,
        replace(_FPS12, name="FPS12_HETEROSKEDASTIC", variant="heteroskedastic", has_sigma=False),
        _CB12,
        _CB19,
        _RATHJE04,
        _variant(_RATHJE04, "DIRECTIVITY", directivity=1),
        _AS96,
        _AFSHARI16,
    )
}


def find_model(name: str) -> GroundMotionModel:
    model = MODELS.get(name.strip().upper())
    if model is None:
        raise InputError(f"unknown ground-motion model '{name}'; {suggest(name, MODELS)}")
    return model
