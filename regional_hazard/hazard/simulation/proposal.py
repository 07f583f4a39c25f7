"""Which earthquakes are simulated, and what each counts for.

The earthquakes of all sources are divided into strata s by magnitude and distance, as in strata.py, and by one
regional residual.
A stratum holds the share p_s of the annual rate, and is sampled with a probability q_s that importance.py
chooses. Within it, earthquakes are drawn as they happen. Each then has the weight

    w = p_s / q_s

which undoes the preference: the weighted mean of any result estimates its mean over real earthquakes.
"""

from dataclasses import dataclass, replace

import numpy as np

from regional_hazard.earthquakes.ruptures import Ruptures
from regional_hazard.hazard.simulation.strata import SourceStrata
from regional_hazard.hazard.study.event import event_ruptures
from regional_hazard.hazard.study.sequence import Stream, normal_above, spread_uniforms, uniforms
from regional_hazard.hazard.study.study import Study

# In standard deviations. The upper tail is cut finely, since rare area ratios come from it.
_RESIDUAL_EDGES = (-np.inf, -1.0, 0.0, 0.6, 1.1, 1.5, 1.9, 2.3, 2.7, 3.2, np.inf)

# The columns of an earthquake's normal deviates, by whether they serve one-step models.
BETWEEN = {False: slice(0, -3), True: slice(-2, -1)}
FIELD_MEAN = {False: -3, True: -1}


@dataclass(frozen=True)
class SampledEarthquakes:
    """One row for each map of shaking."""

    source: np.ndarray
    ruptures: Ruptures
    normals: np.ndarray
    """Independent standard normal deviates: the between-event ones, and the regional means of the fields."""
    branch_draw: np.ndarray
    """Uniform: picks the ground-motion models from a mixture."""
    weight: np.ndarray
    """True probability over sampling probability."""

    def __len__(self) -> int:
        return len(self.source)

    def take(self, rows: slice | np.ndarray) -> "SampledEarthquakes":
        ruptures = self.ruptures.take(rows)
        return SampledEarthquakes(
            self.source[rows], ruptures, self.normals[rows], self.branch_draw[rows], self.weight[rows]
        )


@dataclass(frozen=True)
class Proposal:
    """Strata of earthquakes and one regional residual, and how often each is sampled."""

    total_rate: float
    """Of all sources within reach, on any branch; 1 for one earthquake."""
    directions: np.ndarray
    """[2, normals]: for two-step and for one-step models, the unit vector that the stratified residual lies along."""
    earthquakes: SourceStrata
    stratum: np.ndarray
    """Among those of the earthquakes."""
    low: np.ndarray
    """Where each starts in the uniform number for the residual."""
    size: np.ndarray
    true_chance: np.ndarray
    sampled_chance: np.ndarray

    @classmethod
    def plain(cls, study: Study, deviates: int, stratified: bool = False) -> "Proposal":
        """Every earthquake as often as it happens."""
        from scipy.special import ndtr

        residual_edges = np.array([0.0, 1.0])
        if stratified and not study.job.sampling.nested:
            residual_edges = ndtr(-np.array(_RESIDUAL_EDGES[::-1]))
        earthquakes = SourceStrata.fine(study) if stratified else SourceStrata.whole(study)
        stratum, residual = np.divmod(
            np.arange(len(earthquakes.rates) * (len(residual_edges) - 1)), len(residual_edges) - 1
        )
        low, size, total_rate = (
            residual_edges[residual],
            np.diff(residual_edges)[residual],
            earthquakes.rates.sum(),
        )
        chance = earthquakes.rates[stratum] * size / total_rate
        directions = np.eye(deviates + 3)[[0, -2]]
        return cls(float(total_rate), directions, earthquakes, stratum, low, size, chance, chance).take(
            np.flatnonzero(chance > 0)
        )

    def take(self, strata: np.ndarray) -> "Proposal":
        names = ("stratum", "low", "size", "true_chance", "sampled_chance")
        return replace(self, **{name: getattr(self, name)[strata] for name in names})

    def strata_at(self, uniform: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.cumsum(self.sampled_chance)[:-1], uniform, side="right")

    def centres(self, study: Study) -> SampledEarthquakes:
        """A typical earthquake of each stratum."""
        return self._place(
            study, np.arange(len(self.stratum)), np.full((len(self.stratum), self._dimensions), 0.5)
        )

    def draw(self, study: Study, replicate: int, start: int, stop: int) -> SampledEarthquakes:
        """A replicate's rows from `start` up to `stop`."""
        seed, nested = study.job.seed, study.job.sampling.nested
        if not nested:
            return self._draw(study, replicate, start, stop)
        scenario = np.arange(start, stop) // nested.shaking_maps
        scenarios = self._draw(study, replicate, int(scenario[0]), int(scenario[-1]) + 1)
        own = uniforms(seed, Stream.BETWEEN_EVENT, replicate, start, stop, self.directions.shape[1] + 1)
        rows = scenarios.take(scenario - scenario[0])
        return replace(rows, normals=normal_above(own[:, 1:]), branch_draw=own[:, 0])

    @property
    def _dimensions(self) -> int:
        return 8 + self.directions.shape[1]

    def _draw(self, study: Study, replicate: int, start: int, stop: int) -> SampledEarthquakes:
        if study.job.sampling.method == "plain":
            points = uniforms(study.job.seed, Stream.EARTHQUAKE, replicate, start, stop, self._dimensions)
        else:
            points = spread_uniforms(study.job.seed, replicate, start, stop, self._dimensions)
        strata = self.strata_at(points[:, 0])
        if len(self.stratum) == 1:
            points[:, [0, 1]] = points[:, [1, 0]]  # the best-spread dimension is not needed to pick a stratum
        return self._place(study, strata, points)

    def _place(self, study: Study, strata: np.ndarray, points: np.ndarray) -> SampledEarthquakes:
        """Columns of `points`: stratum, residual, magnitude, four for the rupture, model, the normal deviates."""
        source, in_source = self.earthquakes.pick(self.stratum[strata], points[:, 2:4])
        inside = np.column_stack([self.low[strata] + self.size[strata] * points[:, 1], in_source])
        inside = np.clip(inside, 1e-300, 1 - 2.0**-53)
        if study.event:
            ruptures = event_ruptures(study).take(np.zeros(len(strata), int))
        else:
            placing = np.column_stack([inside[:, 2], points[:, 4:7]])
            order = np.argsort(source, kind="stable")
            parts = []
            for rows in np.split(order, np.flatnonzero(np.diff(source[order])) + 1):
                origin = study.sources[source[rows[0]]]
                parts.append(origin.sample(origin.recurrence.quantile(inside[rows, 1]), placing[rows]))
            ruptures = Ruptures.concatenate(parts).take(np.argsort(order))
        normals, residual = normal_above(points[:, 8:]), normal_above(inside[:, :1])
        for direction in self.directions:
            normals += (residual - np.sum(normals * direction, axis=1, keepdims=True)) * direction
        weight = self.true_chance[strata] / self.sampled_chance[strata]
        return SampledEarthquakes(source, ruptures, normals, points[:, 7], weight)
