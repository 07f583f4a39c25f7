"""The shaking of one earthquake, from a ShakeMap or from rasters, on the job's grid."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from regional_hazard.earthquakes import shaking_checks
from regional_hazard.earthquakes.components import larger_over_geometric_mean
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.formats.raster import Window
from regional_hazard.formats.shakemap import Nodes, ShakeMap, linear_units
from regional_hazard.formats.shakemap_rasters import read_any_shakemap
from regional_hazard.job.earthquake import EarthquakeSection
from regional_hazard.job.ground import Layer
from regional_hazard.quantities.quantity import Quantity
from regional_hazard.quantities.recorded_shaking import SIGMA_LN
from regional_hazard.slopes.crs import LONLAT, reproject
from regional_hazard.slopes.grid import Grid
from regional_hazard.slopes.layers import open_layer

NO_SHAKING = 1e-10
"""Stands for a median of zero, which has no logarithm."""

_KINDS = {kind.casefold(): kind for kind in ("PGA", "PGV", "Ia", "Tm", "D595")}


class Field(Protocol):
    def read(self, window: Window) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class _ShakeMapField:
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
        magnitude = _add_shakemap(shaking, section.shakemap, section, grid)
    layers = _open_layers(section.shaking, "shaking", grid)
    shaking.medians.update(layers)
    pair = {"PGA", "PGV"}
    if pair <= shaking.medians.keys() and pair & layers.keys():
        pgv, pga = (_spot_values(shaking.medians[label], grid) for label in ("PGV", "PGA"))
        shaking_checks.question_pgv(pgv, pga, section.magnitude or magnitude)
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


def _add_shakemap(
    shaking: ObservedShaking, path: Path, section: EarthquakeSection, grid: Grid
) -> float | None:
    shakemap = _read(path, "grid.xml")
    if shakemap.sigmas and not (shakemap.medians or shakemap.unreadable):
        raise InputError(
            f"{path} holds only standard deviations: give it as `uncertainty`, and grid.xml as `shakemap`"
        )
    _check_overlap(path, shakemap.nodes, grid)
    for label, reason in (shakemap.unreadable | shaking_checks.unusable_columns(shakemap)).items():
        shaking.refused[label] = f"{path}: {reason}, so its {label} is not used"
    for label, values in shakemap.medians.items():
        if label not in shaking.refused:
            shaking_checks.question_peak(f"{path}: {label}", values, shaking_checks.quantity_of(label))
            if section.to_geometric_mean:
                period_s = float(label[3:-1]) if label.startswith("SA") else None
                values = values / np.float32(larger_over_geometric_mean(period_s))
            shaking.medians[label] = _ShakeMapField(shakemap.nodes, values, grid)
    # The job's own sigmas come first, and a column that is not needed is not questioned.
    settled = {measure_label(text) for text in section.sigma_ln}
    if section.uncertainty:
        uncertainty = _read_uncertainty(section.uncertainty, shakemap)
        for label, values in _sigmas_ln(section.uncertainty, uncertainty, shakemap, settled).items():
            shaking.sigmas[label] = _ShakeMapField(uncertainty.nodes, values, grid)
    for label, values in _sigmas_ln(path, shakemap, shakemap, settled | shaking.sigmas.keys()).items():
        shaking.sigmas[label] = _ShakeMapField(shakemap.nodes, values, grid)
    return shakemap.magnitude if shakemap.magnitude is not None and 0 < shakemap.magnitude <= 10 else None


def _read(path: Path, xml_name: str) -> ShakeMap:
    shakemap = read_any_shakemap(path, xml_name)
    if shakemap.unread:
        log.warning(
            f"{path}: not read, as naming no known measure or one twice: {', '.join(shakemap.unread)}"
        )
    return shakemap


def _read_uncertainty(path: Path, shakemap: ShakeMap) -> ShakeMap:
    uncertainty = _read(path, "uncertainty.xml")
    if not uncertainty.sigmas:
        raise InputError(f"{path} has no standard deviations (STDPGA and the like)")
    # Rasters name no event.
    if None not in (uncertainty.event_id, shakemap.event_id) and uncertainty.event_id != shakemap.event_id:
        raise InputError(
            f"{path} is of event {uncertainty.event_id}, but the ShakeMap is of {shakemap.event_id}"
        )
    return uncertainty


def _sigmas_ln(path: Path, source: ShakeMap, shakemap: ShakeMap, settled: set[str]) -> dict[str, np.ndarray]:
    """The format defines its STD columns as natural logarithms, but some agencies label them as the medians."""
    sigmas, relabelled = {}, []
    for label, values in source.sigmas.items():
        if label in settled:
            continue
        if unit := source.sigma_units.get(label):
            medians = shakemap.medians.get(label)
            if unit not in linear_units(label) or not shaking_checks.could_be_sigma_ln(values, medians):
                log.warning(
                    f"{path}: the standard deviation of {label} is in '{unit}', and does not pass for that of a "
                    "natural logarithm, so it is not used"
                )
                continue
            relabelled.append(f"{label} ('{unit}')")
        shaking_checks.question_peak(f"{path}: the standard deviation of {label}", values, SIGMA_LN)
        sigmas[label] = values
    if relabelled:
        log.warning(
            f"{path}: the STD columns of {', '.join(relabelled)} are labelled with linear units, but are read as "
            "natural logarithms, as ShakeMap defines them; `sigma_ln` would replace them"
        )
    return sigmas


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
        if key == "shaking":
            shaking_checks.question_file_name(f"{key}.{text}", layer)
        quantity = SIGMA_LN if key == "sigma_ln" else shaking_checks.quantity_of(label)
        # Only the unit is passed on: values beyond the limits are questioned here, and are not made nodata.
        fields[label] = open_layer(layer, grid, f"{key}.{text}", quantity=Quantity(unit=quantity.unit))
        shaking_checks.check_layer(f"{key}.{text}", _spot_values(fields[label], grid), quantity)
    return fields


def _spot_values(layer: Field, grid: Grid) -> np.ndarray:
    """From small windows all over the grid, which may be far too large to read whole."""
    rows, columns = (
        [slice(start, min(start + 32, size)) for start in range(0, size, max(32, size // 6))]
        for size in grid.shape
    )
    return np.concatenate([layer.read((row, column)).ravel() for row in rows for column in columns])
