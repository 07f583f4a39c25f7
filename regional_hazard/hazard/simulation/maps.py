"""Simulated maps: from earthquakes to each cell's displacement, on the backend's device throughout.

    ln Y = ln median + τ η + φ ε        for each intensity measure Y
    D    = the quantile Φ(z) of the displacement model's distribution, given those measures

η is drawn once for an earthquake, and ε is a spatially correlated field. A two-step model's residual z is
independent from cell to cell, unless the job gives it a range. A one-step model skips the first line, and its z
has a between-event part and a field of its own (Du & Wang 2014, Eq. 1). The arithmetic is in kernels/simulation.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.displacement.catalogue import is_reverse
from regional_hazard.earthquakes.ruptures import RRUP, DeviceRuptures, Ruptures
from regional_hazard.hazard.simulation.proposal import BETWEEN, SampledEarthquakes
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.logic_tree import Mixture
from regional_hazard.hazard.study.models import Motion
from regional_hazard.hazard.study.sequence import REPLICATES, ROW_GROUP, Stream
from regional_hazard.hazard.study.site_shaking import Loadings, shaking_at
from regional_hazard.hazard.study.stopwatch import Stopwatch
from regional_hazard.hazard.study.study import Study

_STAND_IN_KY_G = 0.1
"""For cells with no block to slide on a branch, whose computed displacement is never used."""


@dataclass(frozen=True)
class RandomFields:
    """The random part of a batch of maps, apart from its earthquakes."""

    shaking: Array
    """[fields, rows, nodes]"""
    one_step: Array | None
    """[1, rows, nodes]"""
    scatter: Array | None
    """[1, maps, nodes]; None where two-step scatter is independent from cell to cell."""
    repeats: int
    """Two-step displacement maps for each row."""
    first_row_group: int = 0
    first_map_group: int = 0
    """The numbers of the first group of rows, and of two-step maps."""
    one_step_cell_share: float = 0.0
    scatter_cell_share: float = 0.0
    """The variance that each of those fields leaves for the cells to draw by themselves."""


@dataclass(frozen=True)
class _FieldLoadings:
    """How unit fields add up to the cells' within-event residuals."""

    used: Array
    loadings: Array
    """[used fields, cells]"""
    sole_field: int | None
    """Where the cells are the nodes, in order, and take one field as it is."""

    @classmethod
    def of(cls, backend: Backend, loadings: np.ndarray, nodes: np.ndarray) -> "_FieldLoadings":
        used = np.flatnonzero(loadings.any(axis=1)).astype(np.int32)
        as_it_is = len(used) == 1 and np.all(loadings[used] == 1) and np.all(nodes == np.arange(len(nodes)))
        return cls(
            backend.to_device(used), backend.to_device(loadings[used]), int(used[0]) if as_it_is else None
        )


class CellMaps:
    """Makes maps of some cells for models that share their range of critical acceleration."""

    def __init__(
        self,
        study: Study,
        backend: Backend,
        loadings: Callable[[Motion, Cells], Loadings],
        models: Sequence[int],
        cells: Cells,
        nodes: np.ndarray,
    ) -> None:
        self._study, self._backend, self._models, self._size = study, backend, models, len(cells)
        upload = backend.to_device
        self._shaking = shaking_at(study, backend, cells)
        self._nodes, self._numbers = upload(nodes.astype(np.int32)), upload(cells.number)
        used_models = {number: study.models[number].model for number in models}
        self._formulas = {
            number: {
                "formula": model.formula,
                "parameters": upload(model.parameters),
                "uses_distance": int("distance" in model.uses),
                "has_members": int(model.draws_record),
            }
            for number, model in used_models.items()
        }
        self._kinds = {model.one_step for model in used_models.values()}
        self._has_members = any(model.draws_record for model in used_models.values())
        self._region_of_source = np.array(
            [study.regions.index(s.tectonic_region) for s in study.sources] or [0]
        )

        mixed = any(len(mixture) > 1 for mixtures in study.tree.motions for mixture in mixtures.values())
        self._kept: dict[Hashable, Any] | None = {} if study.event and not mixed else None

        ky_g = study.models[models[0]].ky_range.apply(cells.ky_g)
        self.is_valid_area = cells.is_valid_area(study.models[models[0]].ky_range)
        self._failed = [] if cells.failed is None else [upload(np.flatnonzero(mask)) for mask in cells.failed]
        ky_g = np.where(np.isfinite(ky_g), ky_g, np.float32(_STAND_IN_KY_G))
        self._slopes = [upload(np.vstack([branch, np.log(branch), cells.slope_terms()])) for branch in ky_g]

        self._loadings, self._cell_loadings = {}, {}
        for motion in dict.fromkeys(motion for number in models for motion in study.models[number].motions):
            terms = loadings(motion, cells)
            self._loadings[motion] = upload(terms.between), _FieldLoadings.of(backend, terms.fields, nodes)
            for normal in np.flatnonzero(terms.cells.any(axis=1)).tolist():
                self._cell_loadings[normal, motion] = upload(terms.cells[normal])
        self._whole_field = _FieldLoadings.of(backend, np.ones((1, len(cells)), np.float32), nodes)

    def bytes_per_row(self, repeats: int) -> int:
        """Distances, one motion's moments, each motion's residual and value, and the displacements."""
        return 4 * self._size * (8 + 2 * len(self._loadings) + 2 * bool(self._cell_loadings) + 3 * repeats)

    def make(
        self, quakes: SampledEarthquakes, random_fields: RandomFields, watch: Stopwatch
    ) -> Iterator[tuple[int, int, int, Array]]:
        """Yields (model, ground-motion branch, ground branch, ln displacement in cm [maps, cells]).

        A one-step model is the same on every ground-motion branch, and comes once.
        """
        study, backend, rows = self._study, self._backend, len(quakes)
        with watch("distances"):
            ruptures, distances, reverse = self._once("ruptures", self._locate, quakes.ruptures)
        deviates, one_step_deviate = (
            backend.to_device(quakes.normals[:, BETWEEN[one_step]].astype(np.float32))
            for one_step in (False, True)
        )
        with watch("residuals"):
            within = self._within_event(random_fields, rows)
        with watch("scatter"):
            scatter = {kind: self._scatter(random_fields, kind, rows) for kind in self._kinds}
            maps = random_fields.first_map_group, rows * random_fields.repeats
            members = self._normals(Stream.MEMBER, *maps) if self._has_members else None

        latest: dict[Motion, tuple[Hashable, Array]] = {}
        for motion_branch, mixtures in enumerate(study.tree.motions):
            for motion, (between_loadings, _) in self._loadings.items():
                # Branches that differ only in another measure's model share this one's map.
                choice = tuple(
                    (share, averages.get(motion.kind)) for m in mixtures.values() for share, averages in m
                )
                if motion not in latest or latest[motion][0] != choice:
                    with watch("ground motion"):
                        weights = self._model_weights(list(mixtures.values()), motion.kind, quakes)
                        inputs = motion, weights, ruptures, distances
                        moments = self._once((motion, choice), self._shaking.moments, *inputs)
                    with watch("residuals"):
                        ln_measure = self._shake(between_loadings, deviates, within[motion], moments)
                    latest[motion] = choice, ln_measure
            for number in self._models:
                model = study.models[number].model
                if model.one_step and motion_branch:
                    continue
                # Any array that is large enough stands for one that the model does not read.
                own = scatter[model.one_step]
                measures = [*(latest[motion][1] for motion in study.models[number].motions), own, own, own]
                repeats = 1 if model.one_step else random_fields.repeats
                for ground_branch, slopes in enumerate(self._slopes):
                    with watch("displacement"):
                        ln_cm = backend.xp.empty((rows * repeats, self._size), np.float32)
                        backend.launch(
                            "simulation.displace",
                            ln_cm.size,
                            **self._formulas[number],
                            rows=rows,
                            repeats=repeats,
                            cells=self._size,
                            slopes=slopes,
                            n_ruptures=len(ruptures),
                            ruptures=ruptures.parameters,
                            reverse=reverse,
                            rrup_km=distances[RRUP],
                            reach_km=study.reach_km,
                            ln_first=measures[0],
                            ln_second=measures[1],
                            ln_third=measures[2],
                            between=one_step_deviate,
                            within=own,
                            member_normals=own if members is None else members,
                            ln_cm=ln_cm,
                        )
                        if self._failed and len(self._failed[ground_branch]):
                            self._fail(self._failed[ground_branch], distances[RRUP], repeats, ln_cm)
                    yield number, motion_branch, ground_branch, ln_cm

    def _fail(self, cells: Array, rrup_km: Array, repeats: int, ln_cm: Array) -> None:
        """Unstable cells exceed every displacement: in one given earthquake, and in any other within reach."""
        if self._study.event:
            ln_cm[:, cells] = np.inf
            return
        felt = rrup_km[:, cells] <= np.float32(self._study.reach_km)
        signs = felt.astype(np.float32) - np.float32(0.5)
        ln_cm.reshape(-1, repeats, self._size)[:, :, cells] = signs[:, None] * np.float32(np.inf)

    def _once(self, key: Hashable, compute: Callable[..., Any], *arguments: Any) -> Any:
        """Kept, where every map is of the same earthquake."""
        if self._kept is None:
            return compute(*arguments)
        if key not in self._kept:
            self._kept[key] = compute(*arguments)
        return self._kept[key]

    def _locate(self, ruptures: Ruptures) -> tuple[DeviceRuptures, Array, Array]:
        """On the device: the ruptures, their distances, and whether they are reverse."""
        ruptures = ruptures if self._kept is None else ruptures.take(slice(1))
        reverse = self._backend.to_device(np.asarray(is_reverse(ruptures.rake_deg), np.float32))
        return *self._shaking.locate(ruptures), reverse

    def _within_event(self, random_fields: RandomFields, rows: int) -> dict[Motion, Array]:
        """Each motion's residuals, [rows, cells]."""
        within = {
            motion: self._mix(random_fields.shaking, mixing) for motion, (_, mixing) in self._loadings.items()
        }
        for normal in sorted({normal for normal, _ in self._cell_loadings}):
            drawn = self._normals(Stream.FIRST_SHAKING_CELLS + normal, random_fields.first_row_group, rows)
            for motion in within:
                if (normal, motion) in self._cell_loadings:
                    within[motion] = within[motion] + drawn * self._cell_loadings[normal, motion]
        return within

    def _scatter(self, random_fields: RandomFields, one_step: bool, rows: int) -> Array:
        """The within-event residuals of the displacement itself, [maps, cells]."""
        field, cell_share, numbering = (
            (
                random_fields.one_step,
                random_fields.one_step_cell_share,
                (Stream.ONE_STEP_CELLS, random_fields.first_row_group, rows),
            )
            if one_step
            else (
                random_fields.scatter,
                random_fields.scatter_cell_share,
                (Stream.SCATTER, random_fields.first_map_group, rows * random_fields.repeats),
            )
        )
        if field is None:
            return self._normals(*numbering)
        shared = self._mix(field, self._whole_field)
        return shared + self._normals(*numbering) * np.float32(np.sqrt(cell_share)) if cell_share else shared

    def _normals(self, stream: int, first_group: int, maps: int) -> Array:
        groups = -(-maps // ROW_GROUP)
        normals = self._backend.xp.empty((groups * ROW_GROUP, self._size), np.float32)
        self._backend.launch(
            "simulation.scatter",
            groups * self._size,
            seed=self._study.job.seed,
            stream=int(stream),
            first=first_group,
            step=REPLICATES,
            groups=groups,
            cells=self._size,
            cell_numbers=self._numbers,
            normals=normals,
        )
        return normals

    def _model_weights(
        self, mixtures: list[Mixture], kind: str, quakes: SampledEarthquakes
    ) -> dict[str, float | np.ndarray]:
        if len(mixtures) == 1 and len(mixtures[0]) == 1:
            return dict(mixtures[0][0][1].get(kind, ()))
        weights: dict[str, float | np.ndarray] = {}
        for region, mixture in enumerate(mixtures):
            reached = np.cumsum([share for share, _ in mixture])
            picks = np.searchsorted(reached[:-1], quakes.branch_draw * reached[-1], side="right")
            for pick, (_, averages) in enumerate(mixture):
                chosen = (picks == pick) & (self._region_of_source[quakes.source] == region)
                for name, weight in averages[kind] if chosen.any() else ():
                    weights[name] = weights.get(name, 0.0) + weight * chosen
        return weights

    def _mix(self, fields: Array, mixing: _FieldLoadings) -> Array:
        _, rows, nodes = fields.shape
        if mixing.sole_field is not None and nodes == self._size:
            return fields[mixing.sole_field]
        within = self._backend.xp.empty((rows, self._size), np.float32)
        self._backend.launch(
            "simulation.mix",
            within.size,
            rows=rows,
            cells=self._size,
            nodes=nodes,
            terms=len(mixing.used),
            used=mixing.used,
            loadings=mixing.loadings,
            fields=fields,
            node=self._nodes,
            within=within,
        )
        return within

    def _shake(self, loadings: Array, deviates: Array, within: Array, moments: Array) -> Array:
        ln_measure = self._backend.xp.empty(within.shape, np.float32)
        self._backend.launch(
            "simulation.shake",
            within.size,
            rows=len(within),
            cells=self._size,
            terms=len(loadings),
            loadings=loadings,
            deviates=deviates,
            within=within,
            n_ruptures=moments.shape[1],
            moments=moments,
            **self._study.truncation.tails,
            ln_measure=ln_measure,
        )
        return ln_measure
