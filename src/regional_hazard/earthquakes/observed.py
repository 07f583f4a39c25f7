"""The shaking of one earthquake, from a ShakeMap or from rasters, on the job's grid."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.raster import Window
from regional_hazard.formats.shakemap import Nodes, ShakeMap, read_shakemap
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.job.ground import Layer
from regional_hazard.slopes.crs import LONLAT, reproject
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import open_layer

NO_SHAKING = 1e-10
"""Stands for a median of zero, which has no logarithm."""

_KINDS = {kind.casefold(): kind for kind in ("PGA", "PGV", "Ia", "Tm", "D595")}
# Well above anything recorded, in g, cm/s and m/s.
_PLAUSIBLE = {"PGA": 5.0, "SA": 10.0, "PGV": 600.0, "Ia": 200.0}
_PLAUSIBLE_SIGMA = 2.0
# PGV / PGA in cm/s per g. Real motions give tens to hundreds; a slip of units moves it a hundredfold.
_PLAUSIBLE_RATIO = (4.0, 2000.0)


class Field(Protocol):
    def read(self, window: Window) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class _NodeField:
    """A ShakeMap column, bilinear between nodes. A node at the edge covers half a spacing beyond it."""

    nodes: Nodes
    values: np.ndarray
    grid: Grid

    def _locate(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return np.stack(self.nodes.locate(*reproject(self.grid.crs, LONLAT, *self.grid.centres(row, column))))

    def read(self, window: Window) -> np.ndarray:
        rows, columns = self.grid.interpolate(self._locate, window, np.float64, tolerance=1e-3)
        (row, up, row_inside), (column, right, column_inside) = map(
            _bracket, (rows, columns), self.nodes.shape
        )
        total = np.zeros(rows.shape)
        for row_step, row_weight in ((0, 1 - up), (1, up)):
            for column_step, column_weight in ((0, 1 - right), (1, right)):
                weight = row_weight * column_weight
                total += np.where(
                    weight > 1e-6, weight * self.values[row + row_step, column + column_step], 0
                )
        return np.where(row_inside & column_inside, total, np.nan).astype(np.float32)


def _bracket(position: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The node before each position, the way from it to the next, and whether the nodes cover it."""
    inside = (position >= -0.5) & (position <= count - 0.5)
    clipped = np.clip(np.where(inside, position, 0), 0, count - 1)
    before = np.minimum(clipped.astype(np.int64), count - 2)
    return before, clipped - before, inside


@dataclass(frozen=True, eq=False)
class ObservedShaking:
    medians: dict[str, Field] = field(default_factory=dict)
    sigmas: dict[str, Field] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    """Why each measure that the input lists cannot be used."""

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(self.medians)

    def has_sigma(self, label: str) -> bool:
        return measure_label(label) in self.sigmas

    def read(self, label: str, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """ln median and its standard deviation (0 if there is none); NaN where either is unknown."""
        label = measure_label(label)
        if label not in self.medians:
            raise InputError(
                self.refused.get(label, f"the shaking has no {label}, only {', '.join(self.measures)}")
            )
        median = self.medians[label].read(window)
        sigma = self.sigmas[label].read(window) if label in self.sigmas else np.zeros_like(median)
        known = (median >= 0) & (sigma >= 0) & np.isfinite(median + sigma)
        ln_median = np.log(np.maximum(median, np.float32(NO_SHAKING)))
        return np.where(known, ln_median, np.nan).astype(np.float32), np.where(known, sigma, np.nan).astype(
            np.float32
        )


def measure_label(text: str) -> str:
    """One spelling for each measure: "sa(1.0)" is "SA(1)"."""
    folded = text.replace(" ", "").casefold()
    if spectral := re.fullmatch(r"p?sa\((\d+\.?\d*|\.\d+)s?\)", folded):
        return f"SA({float(spectral[1]):g})" if float(spectral[1]) else "PGA"
    if folded not in _KINDS:
        raise InputError(
            f"unknown intensity measure '{text}': {suggest(text, [*_KINDS.values(), 'SA(1.0)'])}"
        )
    return _KINDS[folded]


def observe(section: EarthquakeSection, grid: Grid) -> tuple[ObservedShaking, float | None]:
    """The shaking, and its ShakeMap's magnitude. Rasters add to a ShakeMap or replace its columns."""
    shaking, magnitude = ObservedShaking(), None
    if section.shakemap:
        magnitude = _add_shakemap(shaking, section.shakemap, section.uncertainty, grid)
    shaking.medians.update(_open_layers(section.shaking, "shaking", grid))
    sigmas = _open_layers(section.sigma_ln, "sigma_ln", grid)
    if stray := sigmas.keys() - shaking.medians.keys():
        raise InputError(f"sigma_ln gives {min(stray)}, but there is no median {min(stray)}")
    shaking.sigmas.update(sigmas)
    reasons = [reason for label, reason in shaking.refused.items() if label not in shaking.medians]
    if not shaking.medians:
        raise InputError(
            "; ".join(dict.fromkeys(reasons)) or f"{section.shakemap} has no PGA, PGV or PSA column"
        )
    for reason in dict.fromkeys(reasons):
        log.warning("%s", reason)
    if certain := [label for label in shaking.measures if label not in shaking.sigmas]:
        log.warning(
            "the shaking gives no standard deviation for %s, so the medians are taken as exact; "
            "`uncertainty` or `sigma_ln` in [earthquake] would supply one",
            ", ".join(certain),
        )
    return shaking, magnitude


def _add_shakemap(shaking: ObservedShaking, path: Path, uncertainty: Path | None, grid: Grid) -> float | None:
    shakemap = read_shakemap(path)
    if shakemap.sigmas and not (shakemap.medians or shakemap.unreadable):
        raise InputError(
            f"{path} holds only standard deviations: give it as `uncertainty`, and grid.xml as `shakemap`"
        )
    _check_overlap(path, shakemap.nodes, grid)
    for label, reason in (shakemap.unreadable | _implausible(shakemap)).items():
        shaking.refused[label] = f"{path}: {reason}, so its {label} is not used"
    for label, values in shakemap.medians.items():
        if label not in shaking.refused:
            shaking.medians[label] = _NodeField(shakemap.nodes, values, grid)
    for source in [shakemap, *([_read_uncertainty(uncertainty, shakemap)] if uncertainty else [])]:
        for label, values in source.sigmas.items():
            shaking.sigmas[label] = _NodeField(source.nodes, values, grid)
    return shakemap.magnitude if shakemap.magnitude is not None and 0 < shakemap.magnitude <= 10 else None


def _read_uncertainty(path: Path, shakemap: ShakeMap) -> ShakeMap:
    uncertainty = read_shakemap(path)
    if not uncertainty.sigmas:
        raise InputError(f"{path} has no standard deviations (STDPGA and the like)")
    if uncertainty.event_id != shakemap.event_id:
        raise InputError(
            f"{path} is of event {uncertainty.event_id}, but the ShakeMap is of {shakemap.event_id}"
        )
    return uncertainty


def _implausible(shakemap: ShakeMap) -> dict[str, str]:
    reasons = {}
    for label, values in shakemap.medians.items():
        if np.nanmax(values) > 2 * _PLAUSIBLE[label.partition("(")[0]]:
            unit = "cm/s" if label == "PGV" else "g"
            reasons[label] = (
                f"{label} reaches {np.nanmax(values):.4g} {unit} in the units that the file states"
            )
    if reasons.keys() & {"PGA", "PGV"} or not {"PGA", "PGV"} <= shakemap.medians.keys():
        return reasons
    pga, pgv = shakemap.medians["PGA"], shakemap.medians["PGV"]
    strong = (pga >= 0.2 * np.nanmax(pga)) & np.isfinite(pgv)
    ratio = float(np.median(pgv[strong] / pga[strong])) if strong.any() else np.nan
    cause = f"PGV / PGA is {ratio:.3g} cm/s per g, where real shaking gives tens to hundreds"
    if ratio < _PLAUSIBLE_RATIO[0]:
        copied = " (it holds PGA in g)" if abs(ratio - 1) < 0.02 else ""
        reasons["PGV"] = f"the PGV column is not PGV in cm/s{copied}: {cause}"
    elif ratio > _PLAUSIBLE_RATIO[1]:
        reasons["PGA"] = reasons["PGV"] = (
            f"PGA is not in the units stated (% g if none), or PGV is not: {cause}"
        )
    return reasons


def _check_overlap(path: Path, nodes: Nodes, grid: Grid) -> None:
    steps = np.linspace(0, 1, 9)
    lon = nodes.west + nodes.lon_step * (steps * nodes.shape[1] - 0.5)
    lat = np.clip(nodes.south + nodes.lat_step * (steps * nodes.shape[0] - 0.5), -90, 90)
    east, north = grid.frame.from_lonlat(*np.meshgrid(lon, lat))
    west_km, south_km, east_km, north_km = grid.extent_km
    if east.max() < west_km or east.min() > east_km or north.max() < south_km or north.min() > north_km:
        raise InputError(
            f"{path} covers longitudes {lon[0]:.2f} to {lon[-1]:.2f} "
            f"and latitudes {lat[0]:.2f} to {lat[-1]:.2f}, which miss the grid"
        )


def _open_layers(layers: dict[str, Layer], key: str, grid: Grid) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for text, layer in layers.items():
        label = measure_label(text)
        if label in fields:
            raise InputError(f"{key} gives {label} twice")
        fields[label] = open_layer(layer, grid, f"{key}.{text}")
        limit = _PLAUSIBLE_SIGMA if key == "sigma_ln" else _PLAUSIBLE.get(label.partition("(")[0], np.inf)
        _check_values(
            _spot_values(fields[label], grid), f"{key}.{text}", limit, key == "shaking" and limit <= 10
        )
    return fields


def _spot_values(layer: Field, grid: Grid) -> np.ndarray:
    """From small windows all over the grid, which may be far too large to read whole."""
    rows, columns = (
        [slice(start, min(start + 32, size)) for start in range(0, size, max(32, size // 6))]
        for size in grid.shape
    )
    values = np.concatenate([layer.read((row, column)).ravel() for row in rows for column in columns])
    return values[np.isfinite(values)]


def _check_values(values: np.ndarray, name: str, limit: float, is_acceleration: bool) -> None:
    if (values < 0).any():
        raise InputError(
            f"{name} has negative values, such as {values.min():g}: is it a logarithm, or unmarked nodata?"
        )
    if (values > limit).any():
        hint = (
            "g, which looks like % g: if so, give it scale = 0.01"
            if is_acceleration
            else "and is implausible: check its units"
        )
        log.warning("%s reaches %.4g %s", name, values.max(), hint)
