"""Units of acceleration, in the spellings that files use."""

import re
import unicodedata

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import not_acceleration
from regional_hazard.formats.accelerograms.record import GRAVITY_CM_S2

_LENGTHS_CM = {"m": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "nm": 1e-7, "in": 2.54, "ft": 30.48}
IN_G = {"g": 1.0, "%g": 0.01, "mg": 0.001} | {
    f"{name}/s2": cm / GRAVITY_CM_S2 for name, cm in _LENGTHS_CM.items()
}
COUNTS = "counts"

_LENGTH = "(" + "|".join(_LENGTHS_CM) + ")"
_SECOND = "(?:sec|s)"
_ACCELERATION = re.compile(rf"{_LENGTH}(?:per|p)?{_SECOND}(?:2|(?:per|p)?{_SECOND})")
_VELOCITY = re.compile(rf"{_LENGTH}(?:per|p)?{_SECOND}1?")
_NAMES = {
    "g": "g",
    "gs": "g",
    "%g": "%g",
    "pctg": "%g",
    "percentg": "%g",
    "mg": "mg",
    "millig": "mg",
} | dict.fromkeys(("gal", "gals"), "cm/s2")


def _letters(text: str) -> str:
    return re.sub(r"[^a-z0-9%]", "", unicodedata.normalize("NFKC", text).casefold().replace("μ", "u"))


def acceleration_units(text: str) -> str | None:
    """The key of `IN_G` that `text` spells, if any."""
    letters = _letters(text)
    match = _ACCELERATION.fullmatch(letters)
    return f"{match[1]}/s2" if match else _NAMES.get(letters)


def other_quantity(text: str) -> str | None:
    """What `text` is a unit of, if that is velocity or displacement."""
    letters = _letters(text)
    if _VELOCITY.fullmatch(letters) or letters == "kine":
        return "velocity"
    return "displacement" if letters in _LENGTHS_CM else None


def stated_units(text: str, place: object) -> str | None:
    """As `acceleration_units`, for a header field that is known to hold units."""
    if quantity := other_quantity(text):
        raise not_acceleration(place, f"{quantity} (in {text.strip()})")
    return acceleration_units(text)


def scaled_units(text: str, place: object) -> tuple[str, float] | None:
    """As `stated_units`, with the factor that takes samples to them: "g/10" is g and 0.1."""
    divided = re.fullmatch(r"(.*[^\s/])\s*/\s*([1-9]\d{0,8}(?:\.\d{1,9})?)", text.strip()[:100])
    if divided and (units := acceleration_units(divided[1])):
        return units, 1 / float(divided[2])
    units = stated_units(text, place)
    return (units, 1.0) if units else None


def given_units(text: str) -> str:
    units = COUNTS if _letters(text) == COUNTS else acceleration_units(text)
    if units is None:
        raise InputError(f"'{text}' is not a unit of acceleration; choose from {', '.join(IN_G)}, gal")
    return units
