"""Jobs that put a site where a row of a ground-motion reference table has it. The site is at the grid's corner."""

import numpy as np

from tests.whole_jobs import by_hand, small

RATE = 0.02
_MEASURES = {"IA": "Ia", "TM": "Tm"}
_COLUMNS = {"PGA": "pga_g", "PGV": "pgv_cmps", "IA": "ia_mps", "TM": "tm_s", "D595": "d595_s"}
_CLASS_VS30_M_S = {"B": 800, "C": 500, "D": 250}


def row(model, measure, condition="mag > 0"):
    """The row with the strongest shaking, of those whose site is on the footwall and at least 10 km off."""
    table = by_hand.reference(f"gmm_{model}").query(f"imt == '{measure}' and ({condition})")
    distance = table.get("rjb", table.get("rrup"))
    usual = {"dip": 90, "ztor": 0, "width": 10, "rake": 0, "rjb": distance, "rrup": distance, "rx": -distance}
    table = table.assign(model=model, **{key: value for key, value in usual.items() if key not in table})
    on_footwall = (table.rx < 0) & (np.abs(np.hypot(table.rjb, table.ztor) - table.rrup) < 0.002)
    rows = table[on_footwall & table.rjb.between(10, 200) & table.rake.notna()]
    return rows.loc[rows.ln_median.idxmax()]


def measure(row):
    return f"SA({row.period:g})" if row.imt == "SA" else _MEASURES.get(row.imt, row.imt)


def column(row):
    return _COLUMNS.get(row.imt) or f"sa_{row.period:g}s_g".replace(".", "p")


def stem(row):
    """As the measure is spelt in the names of variables."""
    return column(row).rpartition("_")[0]


def curve_name(row):
    return f"{stem(row)}_exceedance_rate"


def shaking(row):
    return by_hand.Lognormal.of(RATE, row.ln_median, row.get("tau", 0.0), row.get("phi", row.get("sigma")))


def _plane(row):
    dip = np.radians(row.dip)
    start = -row.rx - row.ztor / np.tan(dip) + 1j * np.sqrt(max(row.rjb**2 - row.rx**2, 0))
    depths = {"upper_km": row.ztor, "lower_km": row.ztor + row.width * np.sin(dip)}
    return {"start": start, "length_km": 20, "dip_deg": row.dip, "rake_deg": row.rake} | depths


def rupture(row):
    return by_hand.on_fault(([row.mag], [RATE]), **_plane(row))


def job(row, models, slopes=None, **sections):
    plane = _plane(row)
    fault = small.FAULT | {
        "trace": [small.xy(plane["start"]), small.xy(plane["start"] + 20j)],
        "dip_deg": float(row.dip),
        "rake_deg": float(row.rake),
        "upper_depth_km": float(plane["upper_km"]),
        "lower_depth_km": float(plane["lower_km"]),
        "recurrence": {"type": "single", "magnitude": float(row.mag), "annual_rate": RATE},
    }
    site = {"vs30_m_s": float(row.get("vs30") or _CLASS_VS30_M_S[row.site_class])}
    site |= {key: float(row[key]) for key in ("z1_m", "z25_km") if np.isfinite(row.get(key, np.nan))}
    site |= {"vs30_measured": True} if row.get("vs30_measured") else {}
    usual = {
        "sources": [fault],
        "grid": {"bounds": [*small.xy(-0.001 - 0.001j), *small.xy(0.001 + 0.001j)], "cell_size_m": 2},
        "ground_motion": {"PGA": None, measure(row).partition("(")[0]: row.model},
    }
    outputs = {"sites": [{"name": "corner", "location": small.xy(0), "crs": small.CRS}]} | sections.pop(
        "outputs", {}
    )
    return small.job(models, **usual | sections, slopes=site | (slopes or {}), outputs=outputs)
