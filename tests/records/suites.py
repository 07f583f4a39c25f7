"""Suites of synthetic records, as files."""

import numpy as np

from tests.records.motions import shaking

EARTHQUAKES = [(5.5, 8), (6.0, 25), (6.3, 5), (6.8, 12), (7.2, 30), (7.5, 9)]


def write_record(path, record):
    np.savetxt(path, record.acceleration_g, header=f"dt_s={record.dt_s}; units=g")
    return path


def write_suite(folder, records=None, earthquakes=EARTHQUAKES):
    """By default, records that lengthen with magnitude."""
    records = records or [shaking(n, 200 * (n + 1), pga_g=0.1 * (n + 1)) for n in range(len(earthquakes))]
    lines = ["file,magnitude,rrup_km"]
    for number, (record, (magnitude, distance_km)) in enumerate(zip(records, earthquakes, strict=False)):
        lines.append(f"{write_record(folder / f'{number}.txt', record).name},{magnitude},{distance_km}")
    (folder / "suite.csv").write_text("\n".join(lines) + "\n")
    return str(folder / "suite.csv")
