"""The Archivo Estándar de Aceleración, version 2.0, of UNAM and other Mexican networks: a column for each channel."""

from pathlib import Path

from regional_hazard.errors import InputError
from regional_hazard.formats.accelerograms.channel import Channel
from regional_hazard.formats.accelerograms.fields import Header, check_count, count, number, table_below
from regional_hazard.formats.accelerograms.units import stated_units

_HEADER_LINES = 150
_SURPLUS_SHARE = 0.01
"""Real files hold a few more samples than they declare."""


def recognises(lines: list[str]) -> bool:
    return any(line.lstrip().startswith("ARCHIVO ESTANDAR DE ACELERACION") for line in lines[:20])


def read(path: Path, lines: list[str]) -> list[Channel]:
    header = Header(path, lines, 0, _HEADER_LINES)

    def by_channel(key: str, what: str) -> list[str]:
        """Channels 1 to 6 are on one line and 7 to 12 on the next, each after a stroke."""
        later = header.find(f"{key}.*C7-C12[^:]*:(.*)")
        listed = header.text(f"{key}.*C1-C6[^:]*:(.*)", what) + (later[1][1] if later else "")
        return [item.strip() for item in listed.split("/") if item.strip()]

    names = by_channel("ORIENTACION", "the components")
    steps, sizes = (
        by_channel("INTERVALO DE MUESTREO", "the time step"),
        by_channel("TOTAL DE MUESTRAS", "the length"),
    )
    if not 0 < len(names) == len(steps) == len(sizes):
        raise InputError(
            f"{path}: the header does not give every channel a direction, a time step and a length"
        )
    width = header.count(r"FORMATO DATOS.*:\s*\(?\d*[FE]([1-9]\d?)\.")
    at = header.require("^DATOS DE ACELERACION", "the start of the samples")[0]
    # The columns' names stand between two rulers.
    at = Header(path, lines, at + 2, at + 8).require(r"^-+\+", "the start of the samples")[0]
    units = stated_units(header.text(r"UNIDADES DE LOS DATOS\s*:\s*([^\s(]+)", "the units"), path)
    channels = []
    for name, step, size, samples in zip(
        names, steps, sizes, table_below(path, lines, at + 1, len(names), width), strict=True
    ):
        declared = count(size, f"{path}, NUM. TOTAL DE MUESTRAS")
        if not declared <= samples.size <= declared * (1 + _SURPLUS_SHARE):
            check_count(path, samples.size, declared)
        channels.append(Channel(samples, number(step, f"{path}, INTERVALO DE MUESTREO"), units, name))
    return channels
