"""Formats that are known and not read. Each is refused by its name, so that a sound file is never called damaged."""

import re
from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import not_acceleration

_CONVERT = "convert it to miniSEED with its StationXML, or to text, as ObsPy can"
_FORMATS = (
    (rb"\x89HDF\r\n", "an HDF5 file, such as ASDF", _CONVERT),
    (rb"K[\x00\x01].{2}(\x00{3}\x01|\x01\x00{3})", "a Kinemetrics EVT file", _CONVERT),
    (rb"\d{6}V[ *] *0?(05|08|10)", "a full SEED volume", _CONVERT),
    (rb"MS\x03", "miniSEED 3", "convert it to miniSEED 2"),
    (
        rb"\s*FILE +\d+ OF [A-Z ]+ OF VOLUME I",
        "in the format of USC",
        "give PEER's evenly sampled copy of the record",
    ),
)
_SPECTRA = re.compile(
    rb"\s*(response and fourier amplitude|response|fourier amplitude) spectra", re.IGNORECASE
)


def refuse_known(path: Path, data: bytes) -> None:
    head = data[:200].removeprefix(b"\xef\xbb\xbf")
    for mark, name, remedy in _FORMATS:
        if re.match(mark, head, re.DOTALL):
            raise InputError(f"{path} is {name}, which is not read; {remedy}")
    if _SPECTRA.match(head):
        raise not_acceleration(path, "response spectra")
