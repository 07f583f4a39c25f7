"""The correlated fields of a run, by replicate and row."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.hazard.simulation.maps import RandomFields
from regional_hazard.hazard.simulation.mean_conditioning import MeanConditioning, RegionalMean
from regional_hazard.hazard.simulation.proposal import FIELD_MEAN, SampledEarthquakes
from regional_hazard.hazard.study.sequence import REPLICATES, ROW_GROUP, Stream
from regional_hazard.hazard.study.site_shaking import MotionResiduals
from regional_hazard.hazard.study.study import Study
from regional_hazard.shaking.embedding import embed
from regional_hazard.shaking.fields import FieldGenerator


@dataclass(frozen=True, eq=False)
class FieldSpectra:
    """For each kind of field in `RandomFields`, its streams and amplitudes."""

    shaking: list[tuple[int, np.ndarray]]
    one_step: list[tuple[int, np.ndarray]]
    scatter: list[tuple[int, np.ndarray]]
    cell_shares: dict[bool, float]
    """By whether it is the one-step field: the variance that a field of displacement leaves to the cells."""
    correlation_error: float

    @classmethod
    def build(cls, study: Study, motions: MotionResiduals) -> "FieldSpectra":
        errors, cell_shares = [motions.residuals.correlation_error], {False: 0.0, True: 0.0}

        def own_field(one_step: bool, range_km: float | None, stream: Stream) -> list[tuple[int, np.ndarray]]:
            if range_km is None or not any(model.model.one_step == one_step for model in study.models):
                return []
            embedding = embed(study.lattice, [range_km])
            errors.append(embedding.correlation_error)
            cell_shares[one_step] = embedding.cell_shares[range_km]
            return [(int(stream), embedding.amplitudes[range_km])]

        return cls(
            [
                (Stream.FIRST_SHAKING_FIELD + field.noise, field.amplitude)
                for field in motions.residuals.fields
            ],
            own_field(True, study.correlation.one_step_range_km, Stream.ONE_STEP_FIELD),
            own_field(False, study.correlation.two_step_range_km, Stream.SCATTER_FIELD),
            cell_shares,
            max(errors),
        )

    @property
    def are_blank(self) -> bool:
        """The lattice carries nothing: every residual is drawn cell by cell."""
        return not any(amplitude.any() for _, amplitude in self.shaking + self.one_step + self.scatter)


class RandomFieldSource:
    def __init__(
        self, study: Study, backend: Backend, spectra: FieldSpectra, means: dict[bool, RegionalMean]
    ) -> None:
        self._conditioning = {one_step: MeanConditioning(backend, mean) for one_step, mean in means.items()}
        self._seed, self._backend, self._nodes = study.job.seed, backend, study.lattice.size
        self._cell_shares, nested = spectra.cell_shares, study.job.sampling.nested
        self.repeats = nested.displacement_maps if nested else 1
        self._shaking, self._one_step, self._scatter = (
            [(stream, FieldGenerator(backend, study.lattice, amplitude)) for stream, amplitude in kind]
            for kind in (spectra.shaking, spectra.one_step, spectra.scatter)
        )

    @property
    def bytes_per_row(self) -> int:
        fields = [(1, field) for _, field in self._shaking + self._one_step]
        fields += [(self.repeats, field) for _, field in self._scatter]
        scratch = max((count * field.scratch_bytes for count, field in fields), default=0)
        return scratch + 4 * self._nodes * sum(count for count, _ in fields)

    def draw(self, replicate: int, start: int, quakes: SampledEarthquakes) -> RandomFields:
        """`start` and the number of earthquakes are multiples of ROW_GROUP."""
        rows, first_map = len(quakes), start * self.repeats
        drawn = RandomFields(
            self._fields(self._shaking, replicate, start, rows),
            self._fields(self._one_step, replicate, start, rows) if self._one_step else None,
            self._fields(self._scatter, replicate, first_map, rows * self.repeats) if self._scatter else None,
            self.repeats,
            start // ROW_GROUP * REPLICATES + replicate,
            first_map // ROW_GROUP * REPLICATES + replicate,
            self._cell_shares[True],
            self._cell_shares[False],
        )
        for one_step, conditioning in self._conditioning.items():
            conditioning.apply(
                drawn.one_step if one_step else drawn.shaking, quakes.normals[:, FIELD_MEAN[one_step]]
            )
        return drawn

    def _fields(
        self, generators: list[tuple[int, FieldGenerator]], replicate: int, start: int, rows: int
    ) -> Array:
        fields = self._backend.xp.empty((len(generators), rows, self._nodes), np.float32)
        for index, (stream, generator) in enumerate(generators):
            generator.draw(self._seed, stream, start // 2 * REPLICATES + replicate, REPLICATES, fields[index])
        return fields
