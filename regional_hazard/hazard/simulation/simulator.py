"""Simulates one batch of realizations, and reduces it to sums of weights.

A realization is one earthquake with its maps of shaking and displacement. Its area ratio for a displacement d is

    A(d) = Σ_c area_c 1[D_c > d] / Σ_c area_c

over the valid cells c of a zone (Du & Wang 2014). Each realization's weight is added to the sum of every area ratio
that it exceeds, and area_curves.py turns those sums into rates.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.earthquakes.ruptures import RRUP
from regional_hazard.hazard.simulation.areas import AreaCounter
from regional_hazard.hazard.simulation.exceedance_sums import WEIGHT_UNIT, ExceedanceSums, area_ratio_bins
from regional_hazard.hazard.simulation.importance import Means, choose_proposal
from regional_hazard.hazard.simulation.maps import CellMaps
from regional_hazard.hazard.simulation.proposal import Proposal, SampledEarthquakes
from regional_hazard.hazard.simulation.random_fields import FieldSpectra, RandomFieldSource
from regional_hazard.hazard.simulation.zone_cells import ZoneCells, ZoneKey
from regional_hazard.hazard.study.bins import DisaggregationBins
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.event import LARGEST_CM
from regional_hazard.hazard.study.grid_summary import models_by_ky_range
from regional_hazard.hazard.study.sequence import REPLICATES, ROW_GROUP
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.stopwatch import Stopwatch
from regional_hazard.hazard.study.study import Study

_REGENERATED_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class Batch:
    """A replicate's maps of shaking from `start` up to `stop`."""

    replicate: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class SimulationPlan:
    """All that a worker needs to simulate any batch."""

    study: Study
    residuals: MotionResiduals
    spectra: FieldSpectra
    populations: dict[ZoneKey, ZoneCells]
    proposal: Proposal
    means: Means

    @classmethod
    def build(
        cls, study: Study, residuals: MotionResiduals, populations: dict[ZoneKey, ZoneCells]
    ) -> "SimulationPlan":
        spectra = FieldSpectra.build(study, residuals)
        return cls(
            study, residuals, spectra, populations, *choose_proposal(study, residuals, spectra, populations)
        )

    @property
    def cells_are_sampled(self) -> bool:
        return any(population.is_sampled for population in self.populations.values())

    @property
    def cells_per_map(self) -> int:
        return sum(population.strata for population in self.populations.values())


CellSample = tuple[CellMaps, AreaCounter]


class Simulator:
    """Keeps a plan's constant arrays on one device. Any number of threads may run batches on it."""

    def __init__(self, plan: SimulationPlan, backend: Backend, batch_bytes: int | None = None) -> None:
        self._plan, self._study, self.backend, self._batch_bytes = plan, plan.study, backend, batch_bytes
        self.field_source = RandomFieldSource(plan.study, backend, plan.spectra, plan.means)
        self._ratios, self._ratio_bins = (
            np.array(plan.study.job.outputs.area_ratios),
            area_ratio_bins(plan.study),
        )
        self._bins = DisaggregationBins.of(plan.study)
        self._fixed_samples = None if plan.cells_are_sampled else self._samples(0)

    def earthquakes(self, replicate: int, start: int, stop: int) -> SampledEarthquakes:
        return self._plan.proposal.draw(self._study, replicate, start, stop)

    def cell_maps(self, models: list[int], cells: Cells) -> CellMaps:
        nodes = self._study.lattice.nearest(cells.east_km, cells.north_km)
        return CellMaps(self._study, self.backend, self._plan.residuals.loadings, models, cells, nodes)

    def displacements_cm(
        self, cells: Cells, model: int, replicate: int, row: int, repeat: int, motion: int, ground: int
    ) -> np.ndarray:
        """One map again, at any cells. It is the one that was counted, since its random numbers follow the cell."""
        study, first = self._study, row // ROW_GROUP * ROW_GROUP
        quakes = self.earthquakes(replicate, first, first + ROW_GROUP)
        random_fields = self.field_source.draw(replicate, first, quakes)
        wanted = np.flatnonzero(cells.has_result(study.models[model].ky_range)[ground])
        found = np.full(len(cells), np.nan, np.float32)
        step = max(1, _REGENERATED_AT_ONCE // random_fields.repeats)
        for some in (wanted[start : start + step] for start in range(0, len(wanted), step)):
            for *which, ln_cm in self.cell_maps([model], cells.take(some)).make(
                quakes, random_fields, Stopwatch()
            ):
                if which == [model, motion, ground]:
                    found[some] = np.exp(
                        self.backend.to_host(ln_cm[(row - first) * len(ln_cm) // ROW_GROUP + repeat])
                    )
        return np.minimum(found, LARGEST_CM)

    def run(self, batch: Batch, watch: Stopwatch) -> ExceedanceSums:
        first = batch.start // ROW_GROUP * ROW_GROUP
        with watch("earthquakes"):
            quakes = self.earthquakes(batch.replicate, first, -(-batch.stop // ROW_GROUP) * ROW_GROUP)
        exceedances = ExceedanceSums.empty(self._study)
        exceedances.rows += batch.stop - batch.start
        row = first + np.arange(len(quakes))
        weights = np.rint(quakes.weight / WEIGHT_UNIT) * ((row >= batch.start) & (row < batch.stop))
        for rows, results in self._area_ratios(batch.replicate, first, quakes, watch):
            with watch("reduction"):
                for (model, motion, ground), ratios in results.items():
                    self._add(exceedances, model, motion, ground, ratios, quakes.source[rows], weights[rows])
                if exceedances.by_origin.size:
                    self._disaggregate(
                        exceedances, results, quakes.take(rows), weights[rows], row[rows], batch.replicate
                    )
        return exceedances

    def first_ratios(self, rows: int) -> Iterator[tuple[int, np.ndarray]]:
        """Each model's number with its area ratios [maps, zones, displacements] on a branch, in the first maps."""
        found: dict[tuple[int, int, int], list[np.ndarray]] = {}
        for _, results in self._area_ratios(0, 0, self.earthquakes(0, 0, rows), Stopwatch()):
            for key, ratios in results.items():
                found.setdefault(key, []).append(ratios)
        return ((model, np.concatenate(parts)) for (model, _, _), parts in found.items())

    def _samples(self, replicate: int) -> list[CellSample]:
        study, samples = self._study, []
        for ky_range, models in enumerate(models_by_ky_range(study).values()):
            populations = [
                self._plan.populations.get((ky_range, zone))
                for zone in range(1 + len(study.ground.zone_names))
            ]
            parts = [population.sample(study.job.seed, replicate) for population in populations if population]
            if parts:
                maps = self.cell_maps(models, Cells.concatenate([cells for cells, _ in parts]))
                sizes = [population.strata if population else 0 for population in populations]
                areas = np.concatenate([areas for _, areas in parts])
                thresholds_cm = study.job.outputs.displacements_cm
                samples.append(
                    (maps, AreaCounter(self.backend, sizes, areas, maps.is_valid_area, thresholds_cm))
                )
        return samples

    def _rows_per_launch(self, samples: list[CellSample]) -> int:
        row_bytes = self.field_source.bytes_per_row + max(
            maps.bytes_per_row(self.field_source.repeats) for maps, _ in samples
        )
        rows = self.backend.batch_items(row_bytes)
        if self._batch_bytes:
            rows = min(rows, self._batch_bytes // row_bytes)
        return max(1, rows // ROW_GROUP) * ROW_GROUP

    def _area_ratios(
        self, replicate: int, first: int, quakes: SampledEarthquakes, watch: Stopwatch
    ) -> Iterator[tuple[slice, dict[tuple[int, int, int], np.ndarray]]]:
        """For each run of rows, the ratios [maps, zones, displacements] by model and branch."""
        with watch("cells"):
            samples = self._samples(replicate) if self._fixed_samples is None else self._fixed_samples
        if not samples:
            return
        step = self._rows_per_launch(samples)
        waiting: dict[tuple[int, int, int], tuple[AreaCounter, list[Array]]] = {}
        reported, held = 0, 0
        for start in range(0, len(quakes), step):
            part = quakes.take(slice(start, start + step))
            with watch("fields"):
                random_fields = self.field_source.draw(replicate, first + start, part)
            for maps, counter in samples:
                for model, motion, ground, ln_cm in maps.make(part, random_fields, watch):
                    with watch("reduction"):
                        areas = counter.count(ground, ln_cm)
                    waiting.setdefault((model, motion, ground), (counter, []))[1].append(areas)
                    held += areas.size
            # Fetching waits for the device, so it is put off while the counts are small.
            stop = start + len(part)
            if held > 1 << 20 or stop == len(quakes):
                yield (
                    slice(reported, stop),
                    {
                        key: np.concatenate([counter.ratios(key[2], areas) for areas in parts])
                        for key, (counter, parts) in waiting.items()
                    },
                )
                waiting, reported, held = {}, stop, 0

    def _add(
        self,
        exceedances: ExceedanceSums,
        model: int,
        motion: int,
        ground: int,
        ratios: np.ndarray,
        source: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        maps, levels = len(ratios), len(self._ratios)
        ratios = np.nan_to_num(ratios.reshape(maps, -1))
        places = ratios.shape[1]
        exceeded = np.searchsorted(self._ratios, ratios) + np.arange(places) * (levels + 1)
        motions = slice(None) if self._study.models[model].model.one_step else motion
        for branch, members in enumerate(self._study.tree.membership):
            # Whole numbers below 2^53, so these floating-point sums are exact.
            weight = np.repeat(weights * members[source], maps // len(weights))
            counts = np.bincount(exceeded.ravel(), np.repeat(weight, places), places * (levels + 1))
            above = np.cumsum(counts.reshape(places, -1)[:, :0:-1], axis=1)[:, ::-1]
            sums = np.column_stack([above, np.rint(weight[:, None] * ratios).sum(axis=0)])
            exceedances.sums[model, branch, motions, ground] += sums.astype(np.int64).reshape(
                exceedances.sums.shape[-3:]
            )
        if len(self._ratio_bins):
            share = self._study.tree.weights[:, motions, ground].sum()
            weight = np.repeat(np.rint(weights * share).astype(np.int64), maps // len(weights))
            step = np.searchsorted(self._ratio_bins, ratios) - 1
            which, place = np.nonzero(step >= 0)
            np.add.at(
                exceedances.histogram[model].reshape(places, -1), (place, step[which, place]), weight[which]
            )

    def _disaggregate(
        self,
        exceedances: ExceedanceSums,
        results: dict[tuple[int, int, int], np.ndarray],
        quakes: SampledEarthquakes,
        weights: np.ndarray,
        rows: np.ndarray,
        replicate: int,
    ) -> None:
        study, tree, outputs = self._study, self._study.tree, self._study.job.outputs
        west, south, east, north = study.grid.extent_km
        distance_km = quakes.ruptures.distances((west + east) / 2, (south + north) / 2)[RRUP, :, 0]
        origin = self._bins.index(quakes.source, quakes.ruptures.magnitude, distance_km)
        weights = weights * np.sum(tree.source_weights[:, None] * tree.membership, axis=0)[quakes.source]
        for index, level in enumerate(outputs.area_disaggregation):
            threshold = outputs.displacements_cm.index(level.displacement_cm)
            for (model, motion, ground), ratios in results.items():
                if model != study.model_number(level.model):
                    continue
                share = 1.0 if study.models[model].model.one_step else tree.motion_weights[motion]
                repeats = len(ratios) // len(rows)
                row, repeat = np.divmod(np.flatnonzero(ratios[:, 0, threshold] > level.area_ratio), repeats)
                row, repeat = row[weights[row] > 0], repeat[weights[row] > 0]
                at = (index, *(axis[row] for axis in origin))
                np.add.at(
                    exceedances.by_origin,
                    at,
                    np.rint(weights[row] * share * tree.ground_weights[ground]).astype(np.int64),
                )
                number = np.ravel_multi_index(
                    (rows[row], replicate, repeat, motion, ground), map_numbering(study)
                )
                np.minimum.at(exceedances.first_map, at, number)


def map_numbering(study: Study) -> tuple[int, ...]:
    """A map's number is its flat index over (row, replicate, repeat, ground-motion branch, ground branch)."""
    nested = study.job.sampling.nested
    return 2**27, REPLICATES, nested.displacement_maps if nested else 1, *study.tree.weights.shape[1:]
