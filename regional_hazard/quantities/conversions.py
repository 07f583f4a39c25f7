"""The units that a table's columns may be in, with the ways in which each is spelt.

Spellings are words joined by underscores, as in cm_s2, since that is all that a column's name keeps of "cm/s²".
The factors are exact by definition: standard gravity, the international inch and the pound.
"""

import math
from typing import NamedTuple

_G_M_S2 = 9.80665
_POUND_FORCE_N = 0.45359237 * _G_M_S2
_LENGTHS_M = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
_LENGTH_WORDS = {
    "m": "metre metres meter meters",
    "km": "kilometre kilometres kilometer kilometers",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "in": "inch inches",
    "ft": "foot feet",
}


class Unit(NamedTuple):
    kind: str
    """What it is a unit of, such as "a velocity"."""
    size: float
    """In SI."""


FRACTION = Unit("a fraction", 1.0)


def _units() -> dict[str, Unit]:
    units: dict[str, Unit] = {}

    def add(kind: str, size: float, spellings: str) -> None:
        units.update(dict.fromkeys(spellings.split(), Unit(kind, size)))

    def force_per(kind: str, power: int, forces_n: dict[str, float]) -> None:
        for force, newtons in forces_n.items():
            for length in ("m", "cm", "mm", "in", "ft"):
                stem = f"{force}_{length}"
                spellings = f"{stem}{power} {stem}_{power} {force}_per_{length}{power} {force}{length}{power}"
                add(kind, newtons / _LENGTHS_M[length] ** power, spellings)

    for name, metres in _LENGTHS_M.items():
        add("a length", metres, f"{name} {_LENGTH_WORDS[name]}")
        for per_s in (f"{name}{per}{s}" for per in ("_", "p", "_per_") for s in ("s", "sec")):
            add("a velocity", metres, f"{per_s} {per_s}_1 {name}s_1")
            add("an acceleration", metres, f"{per_s}2 {per_s}_2 {per_s}_s {per_s}_sec {name}s2 {name}s_2")
    add("a length", 1609.344, "mi mile miles")
    add("a velocity", _LENGTHS_M["cm"], "kine cms")
    add("a velocity", _LENGTHS_M["ft"], "fps")
    add("a velocity", _G_M_S2, "g_s g_sec")
    add("an acceleration", _G_M_S2, "g g_units")
    add("an acceleration", _G_M_S2 / 100, "percent_g percent_of_g per_cent_g g_percent pct_g pctg percentg")
    add("an acceleration", _G_M_S2 / 1000, "mg milli_g millig permille_g")
    add("an acceleration", _LENGTHS_M["cm"], "gal gals")
    add("a time", 1.0, "s sec secs second seconds")
    add("a time", 1e-3, "ms msec millisecond milliseconds")
    add("a frequency", 1.0, "hz")
    add("an angle", math.pi / 180, "deg degs degree degrees")
    add("an angle", 1.0, "rad radian radians")
    add(FRACTION.kind, 1.0, "ratio fraction")
    add(FRACTION.kind, 1e-2, "percent per_cent pct")
    add(FRACTION.kind, 1e-3, "permille")

    # A mass stands for its weight, so that a density gives a unit weight. A ton may be short or metric.
    forces_n = {"n": 1.0, "kn": 1e3, "mn": 1e6}
    forces_n |= dict.fromkeys(("kg", "kgf"), _G_M_S2) | dict.fromkeys(("lb", "lbf"), _POUND_FORCE_N)
    force_per("a stress", 2, forces_n)
    force_per("a unit weight", 3, forces_n | {"g": _G_M_S2 / 1000})
    for prefix, pascals in {"": 1.0, "k": 1e3, "m": 1e6}.items():
        add("a stress", pascals, f"{prefix}pa")
    add("a stress", 1e3 * _G_M_S2, "t_m2 tf_m2")
    add("a stress", 1e3 * units["lb_ft2"].size, "ksf")
    add("a unit weight", 1e3 * _G_M_S2, "t_m3 tf_m3 mg_m3 g_cc")
    return units | {"psf": units["lb_ft2"], "psi": units["lb_in2"], "pcf": units["lb_ft3"]}


UNITS = _units()
