"""A first pass over the grid, which counts what is there."""

from dataclasses import dataclass

import numpy as np

from regional_hazard.backends import Backend
from regional_hazard.displacement.model import within
from regional_hazard.errors import InputError, listed, log
from regional_hazard.hazard.study.cells import Tile, Window
from regional_hazard.hazard.study.logic_tree import weighted_mean
from regional_hazard.hazard.study.models import CriticalAccelerationRange
from regional_hazard.hazard.study.study import Study, missing_periods
from regional_hazard.slopes.cell_counts import CellCounts
from regional_hazard.slopes.status import Status

_FEW = 8
_DESCRIBED = (Status.USABLE, Status.UNSTABLE, Status.WATER)
_MOSTLY = 0.5
_COSTLY_BLANK_CELLS, _COSTLY_BLANK_PER_USABLE = 250_000, 9


@dataclass(frozen=True)
class ValueRange:
    """A layer's values: each of them if they are few, or else the least and the greatest."""

    values: np.ndarray
    complete: bool = True

    @classmethod
    def of(cls, layer: np.ndarray | None) -> "ValueRange":
        if layer is None:
            return cls(np.empty(0, np.float32))
        low, high = np.fmin.reduce(layer, axis=None), np.fmax.reduce(layer, axis=None)
        if not low < high:
            return cls(np.array([low] if low == high else [], np.float32))
        # A corner most often shows that there are many, and saves sorting the whole.
        for part in (layer[..., :64, :64], layer):
            values = np.unique(part[np.isfinite(part)])
            if len(values) > _FEW:
                return cls(np.array([low, high]), False)
        return cls(values)

    def __add__(self, other: "ValueRange") -> "ValueRange":
        values = np.union1d(self.values, other.values)
        if self.complete and other.complete and len(values) <= _FEW:
            return ValueRange(values)
        return ValueRange(values[[0, -1]], False)

    def samples(self) -> np.ndarray:
        """Values that between them stand for all."""
        if self.complete:
            return self.values
        low, high = self.values
        return np.append(low, np.geomspace(max(low, high / 1e4), high, 200))


def models_by_ky_range(study: Study) -> dict[CriticalAccelerationRange, list[int]]:
    """Models with the same range of critical acceleration have the same valid area."""
    groups: dict[CriticalAccelerationRange, list[int]] = {}
    for number, model in enumerate(study.models):
        groups.setdefault(model.ky_range, []).append(number)
    return groups


def ky_range_numbers(study: Study) -> list[int]:
    """By model."""
    ky_ranges = list(models_by_ky_range(study))
    return [ky_ranges.index(model.ky_range) for model in study.models]


def zone_masks(study: Study, window: Window) -> dict[int, np.ndarray | bool]:
    """Zone 0 is the whole region."""
    return {0: True} | {zone + 1: mask for zone, mask in study.ground.zone_masks(window).items()}


@dataclass(frozen=True)
class GridSummary:
    """Counts are integers, so that the order of the tiles cannot change them."""

    branch_counts: list[CellCounts]
    """For each ground branch."""
    usable: int
    """Cells with a result on every ground branch, and so a value in the maps; before any model's range."""
    usable_on_any: int
    unshaken: int
    shaken_only: int
    """Cells that have all that shaking needs, and no ground on any branch."""
    outside: np.ndarray
    """[models]: cells beyond the model's range on some branch."""
    covered: np.ndarray
    """[ky ranges, zones]: cells that are valid area on some ground branch."""
    covered_dm2: np.ndarray
    """[ky ranges, zones]: their area."""
    standing_dm2: np.ndarray
    """[ky ranges, ground branches, zones]: the valid area that is not statically unstable."""
    unstable_dm2: np.ndarray
    """[ground branches, zones]"""
    zone_cells: np.ndarray
    """[2, zones]: all of a zone's cells, and those of them that the inputs describe."""
    ky_g: ValueRange
    layers: dict[str, ValueRange]
    """Those that travel with the cells."""

    @property
    def vs30_m_s(self) -> ValueRange:
        return self.layers.get("vs30_m_s", ValueRange.of(None))

    @property
    def period_s(self) -> ValueRange:
        return self.layers.get("period_s", ValueRange.of(None))

    @classmethod
    def of_tile(cls, study: Study, window: Window, backend: Backend) -> "GridSummary":
        tile, ky_ranges = Tile.read(study, window, backend), models_by_ky_range(study)
        cells, masks, zones = tile.cells, zone_masks(study, window), 1 + len(study.ground.zone_names)
        area_dm2 = np.rint(cells.area_m2.astype(float) * 100).astype(np.int64).ravel()
        inside = {zone: np.flatnonzero(mask) if zone else slice(None) for zone, mask in masks.items()}

        def by_zone(layers: np.ndarray, weighted: bool = True) -> np.ndarray:
            """From bool [..., rows, columns] to the areas, or the numbers, of the true cells [..., zones]."""
            sums = np.zeros((*layers.shape[:-2], zones), np.int64)
            for index in np.ndindex(layers.shape[:-2]):
                layer = layers[index].ravel()
                for zone, at in inside.items() if layer.any() else ():
                    sums[(*index, zone)] = (
                        area_dm2[at].sum(where=layer[at]) if weighted else np.count_nonzero(layer[at])
                    )
            return sums

        valid = np.array([cells.is_valid_area(ky_range) for ky_range in ky_ranges], bool)
        valid = valid.reshape(len(ky_ranges), *tile.unstable.shape)
        valid_on_any = np.asarray(valid.any(axis=1))
        described = np.isin(tile.status, _DESCRIBED)
        has_ground = cells.has_ground
        outside = [np.count_nonzero(m.reported_range.outside(cells.ky_g).any(axis=0)) for m in study.models]
        return cls(
            [branch.cell_counts for branch in tile.branches],
            int(np.count_nonzero(has_ground.all(axis=0))),
            int(np.count_nonzero(has_ground.any(axis=0))),
            int(np.count_nonzero(tile.unshaken)),
            int(np.count_nonzero(cells.has_site & ~has_ground.any(axis=0))),
            np.array(outside, np.int64),
            by_zone(valid_on_any, weighted=False),
            by_zone(valid_on_any),
            by_zone(valid & ~tile.unstable),
            by_zone(tile.unstable),
            by_zone(np.array([np.ones_like(described), described]), weighted=False),
            ValueRange.of(cells.ky_g),
            {key: ValueRange.of(layer) for key, layer in cells.layers.items()},
        )

    def unstable_shares(self, study: Study) -> np.ndarray:
        """[models, zones]: of a model's standing valid area and the unstable area together, on the mean of branches."""
        whole_dm2 = self.standing_dm2[ky_range_numbers(study)] + self.unstable_dm2
        shares = self.unstable_dm2 / np.where(whole_dm2 > 0, whole_dm2, np.nan)
        return weighted_mean(shares.swapaxes(0, 1), study.tree.ground_weights)

    def zone_covered_shares(self, study: Study) -> np.ndarray:
        """The share of each named zone that is on the grid, and described there by every input."""
        cells, described = self.zone_cells[:, 1:]
        return study.ground.zone_shares_on_grid * np.where(cells > 0, described / np.maximum(cells, 1), 1)

    def __add__(self, other: "GridSummary") -> "GridSummary":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items() if name != "layers"}
        sums["layers"] = {key: values + other.layers[key] for key, values in self.layers.items()}
        sums["branch_counts"] = [
            mine + theirs for mine, theirs in zip(self.branch_counts, other.branch_counts, strict=True)
        ]
        return GridSummary(**sums)

    def review(self, study: Study) -> None:
        """Warn of all that is left out or stretched, and refuse a job that cannot give a result."""
        branches = study.job.logic_tree.ground if study.job.logic_tree else []
        for index, cell_counts in enumerate(self.branch_counts):
            prefix = f"ground branch '{branches[index].name}': " if branches else ""
            cell_counts.warn(prefix, unstable_fails=study.job.slopes.unstable == "fail")
        total = study.grid.shape[0] * study.grid.shape[1]
        if self.unshaken:
            log.warning(f"{_share(self.unshaken, total)} have no recorded shaking, and so no result")
        if study.models and not self.usable_on_any:
            raise InputError(
                "no cell can have a result: each is nodata, statically unstable or without shaking"
            )
        is_costly = self.shaken_only >= max(
            _COSTLY_BLANK_CELLS, _COSTLY_BLANK_PER_USABLE * self.usable_on_any
        )
        if is_costly and study.mapped_shaking and study.job.outputs.shaking is None:
            log.warning(
                f"{_share(self.shaken_only, total)} have no ground, yet PGA is mapped there, which takes most of the "
                "time and disk; outputs.shaking = [] leaves that map out"
            )
        self._review_ranges(study)
        self._review_zones(study)
        self._review_shaking(study)

    def _review_ranges(self, study: Study) -> None:
        fates = {
            "mask": "they are nodata for this model and outside its valid area "
            '(displacement.out_of_range = "clamp" or "extrapolate" would keep them)',
            "clamp": "they are clamped to that range",
            "extrapolate": "the model is extrapolated to them",
        }
        for entry, count in zip(study.models, self.outside, strict=True):
            limits = entry.reported_range
            if count and limits.limits_g:
                log.warning(
                    f"{entry.name}: {_share(count, self.usable_on_any)} have a critical acceleration outside its range "
                    f"of {limits.limits_g[0]:g} to {limits.limits_g[1]:g} g; {fates[limits.rule]}"
                )
        for entry in study.models:
            model = entry.model
            if model.needs_period and self.period_s.values[0] == 0:
                raise InputError(f"{entry.name} needs slopes.period_s above 0, and some cells have 0")
            for words, values, fitted in (
                ("slope periods (s)", self.period_s.values, model.fitted_period_s),
                ("magnitudes", study.magnitudes(), model.fitted_magnitude),
            ):
                if fitted and not within(values, fitted).all():
                    log.warning(
                        f"{entry.name} was fitted to {words} of {fitted[0]:g} to {fitted[1]:g}, "
                        f"and is used from {min(values):.3g} to {max(values):.3g}"
                    )

    def _review_zones(self, study: Study) -> None:
        if not study.models:
            return
        partial = []
        shares, counts = self.zone_covered_shares(study), self.covered.T[1:]
        for name, share, count in zip(study.ground.zone_names, shares, counts, strict=True):
            if not count.any():
                log.warning(f"zone '{name}' holds no cell with a result, so its area ratios are nodata")
            elif share < _MOSTLY:
                partial.append((share, f"'{name}' ({100 * share:.2g} %)"))
        if partial:
            shown = listed((words for _, words in sorted(partial)), _FEW)
            log.warning(
                f"zones: the grid and its data cover less than half of {shown}; a zone's results "
                "and its rank are those of the covered part alone"
            )

    def _review_shaking(self, study: Study) -> None:
        slope_periods_s = self.period_s.samples()
        for motion in study.motions if study.observed else ():
            missing = missing_periods(motion.periods_s(slope_periods_s), study.observed)
            if motion.follows and missing.size:
                raise InputError(
                    f"slopes.period_s calls for SA at {missing[0]:.3g} s, and [earthquake] has only "
                    + ", ".join(map(str, study.observed))
                )
        kinds = list(dict.fromkeys(motion.kind for motion in study.modelled_motions))
        for region in study.regions:
            for motion in study.modelled_motions:
                study.choice.check(motion.kind, region, motion.periods_s(slope_periods_s))
            if kinds:
                study.choice.warn_outside_range(kinds, region, study.magnitudes(region), self.vs30_m_s.values)


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} cells ({100 * count / total:.3g} %)"
