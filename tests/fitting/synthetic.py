"""Analyses drawn from models with known parameters, written out here apart from the kernels."""

import numpy as np
import pandas as pd

from regional_hazard import Record

MEDIAN = {"1": 0.5, "m_below": 1.5, "m_above": 0.3, "ln_r": -1.4, "m_below*ln_r": 0.3}
MEDIAN |= {"ln_vs30": -0.6, "reverse": 0.4, "ln_ky": -1.1, "onset": 0.6}
PROBIT = {"1": -1.5, "m_below": 0.9, "m_above": 0.2, "ln_r": -1.3, "m_below*ln_r": 0.3}
PROBIT |= {"ln_vs30": -0.3, "reverse": 0.2, "ln_ky": -1.7}
TAU, PHI = 0.4, 0.7


def one_step_truth(table, median=MEDIAN, probit=PROBIT):
    below, ln_r = np.minimum(table.magnitude - 6.75, 0), np.log(np.hypot(table.rrup_km, 6) / 6)
    terms = {"1": 1, "m_below": below, "m_above": np.maximum(table.magnitude - 6.75, 0), "ln_r": ln_r}
    terms |= {
        "m_below*ln_r": below * ln_r,
        "ln_vs30": np.log(table.vs30_mps / 760),
        "ln_ky": np.log(table.ky_g),
    }
    terms["reverse"] = table.mechanism == "reverse"
    z = sum(probit[name] * terms[name] for name in probit)
    terms["onset"] = (z - 1) / np.hypot(z - 1, 1.5)
    return sum(median[name] * terms[name] for name in median), z


def one_step_table(earthquakes, records, ky_g=(0.02, 0.05, 0.1, 0.3), seed=1):
    random, n = np.random.default_rng(seed), earthquakes * records
    table = pd.DataFrame(
        {
            "earthquake": np.repeat([f"event {i}" for i in range(earthquakes)], records),
            "magnitude": random.uniform(5.3, 8, earthquakes).repeat(records),
            "mechanism": random.choice(["reverse", "strike-slip"], earthquakes).repeat(records),
            "between": random.normal(0, TAU, earthquakes).repeat(records),
            "rrup_km": np.exp(random.uniform(0, 5, n)),
            "vs30_mps": random.uniform(200, 1000, n),
        }
    ).merge(pd.DataFrame({"ky_g": ky_g}), how="cross")
    mu, z = one_step_truth(table)
    ln_d = mu + table.pop("between") + random.normal(0, PHI, len(table))
    return table.assign(displacement_cm=np.where(random.normal(size=len(table)) < z, np.exp(ln_d), 0))


def demand_table(n=400, seed=2):
    """ln D = 4 + 1.8 ln PGA with β = 0.5. PGV carries the magnitude as well, and CAV is noise."""
    random = np.random.default_rng(seed)
    ln_pga, magnitude = random.normal(-1.2, 0.7, n), random.uniform(5, 8, n)
    return pd.DataFrame(
        {
            "file": [f"r{i}.txt" for i in range(n)],
            "magnitude": magnitude,
            "rrup_km": random.uniform(1, 100, n),
            "pga_g": np.exp(ln_pga),
            "pgv_cmps": np.exp(4 + ln_pga + 0.5 * (magnitude - 6.5)),
            "cav_mps": np.exp(random.normal(2, 0.5, n)),
            "displacement_cm": np.exp(4 + 1.8 * ln_pga + random.normal(0, 0.5, n)),
        }
    )


def records(count, seed=5):
    """Bursts of noise that differ in frequency, duration and peak, from 0.1 to 0.6 g."""
    random, time_s, made = np.random.default_rng(seed), np.arange(1024) * 0.01, []
    for number in range(count):
        band = np.exp(-(np.log((np.fft.rfftfreq(1024, 0.01) + 1e-9) / random.uniform(0.8, 6)) ** 2))
        noise = np.fft.irfft(np.fft.rfft(random.normal(size=1024)) * band)
        burst = noise * np.exp(-(((time_s - 5) / random.uniform(0.7, 2)) ** 2))
        made.append(Record(burst * random.uniform(0.1, 0.6) / np.abs(burst).max(), 0.01, f"r{number}.txt"))
    return made


def write_records(folder, suite):
    for record in suite:
        np.savetxt(folder / record.file, record.acceleration_g, header=f"dt_s={record.dt_s}; units=g")
    return [folder / record.file for record in suite]


def write_invented_suite(folder):
    """With the columns of the manual's suite of real records, and some files named as its first are."""
    table = one_step_table(8, 6, ky_g=[0.1], seed=4).drop(columns=["ky_g", "displacement_cm"])
    table["file"] = [f"{'Cape' if number < 4 else 'Other'}_{number}.txt" for number in table.index]
    table["station"] = [f"station {number}" for number in table.index]
    pga_g = np.exp(0.5 * (table.magnitude - 6.5)) * 6 / np.hypot(table.rrup_km, 10) ** 0.9
    suite = [
        Record(record.acceleration_g * peak, record.dt_s, file)
        for record, peak, file in zip(records(len(table)), 2.5 * pga_g, table.file, strict=True)
    ]
    folder.mkdir()
    write_records(folder, suite)
    table.to_csv(folder / "metadata.csv", index=False)
