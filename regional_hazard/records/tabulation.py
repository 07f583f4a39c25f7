"""Tabulates how far records slide a block, and refines the table until it agrees with direct integration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regional_hazard.displacement.evaluate import evaluate
from regional_hazard.displacement.model import PGA
from regional_hazard.displacement.suite import MAX_PERIODS, SlipTable, SuiteModel
from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.slopes import Slopes

TOLERANCE = 0.01
RIGID_FLOOR_CM_PER_G, FLEXIBLE_FLOOR_CM_PER_G = 0.01, 0.05
"""The error allowed in small displacements, for each g of PGA."""
MAX_VALUES = 1 << 25

# A flexible block starts and stops at whole steps, so its direct results themselves jitter with ky.
_FLEXIBLE_SHARE_OUTSIDE, _FLEXIBLE_WORST = 0.01, 5
_FIRST_STEP_S = {"rigid": 0.005, "decoupled": 0.005, "coupled": 0.001}
_STEPS_PER_PERIOD = {"decoupled": 20, "coupled": 80}
_REFINEMENTS = 3
_FIRST_LN_PERIOD_STEP = 0.04
_FEWEST_CHECKS = 1024
# A weaker block may slide for minutes, and single precision then blurs the direct result itself.
_CHECKED_LN_EXCESS = 5.0
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class SlopePeriods:
    """Those of the slopes: each of them, or the ends of a range. Rigid slopes are counted apart."""

    flexible_s: tuple[float, ...] = ()
    is_range: bool = False
    has_rigid: bool = True


@dataclass(frozen=True)
class ScaledAnalyses:
    """Direct integration of records that are scaled to a PGA of 1 g, until each block stops."""

    records: Sequence[Record]
    method: str
    damping_ratio: float | None
    both_polarities: bool
    """Each is a member of its own; otherwise the worse one stands for the record."""
    runner: Runner
    step_s: float = _FIRST_STEP_S["rigid"]
    nodes: int = 1025

    def _slopes(self, ky_g: np.ndarray, period_s: float) -> Slopes:
        scale = np.array([[1 / record.pga_g] for record in self.records])
        if not period_s:
            return Slopes(ky_g=ky_g, scale_factor=scale)
        return Slopes(ky_g=ky_g, scale_factor=scale, period_s=period_s, damping_ratio=self.damping_ratio)

    def by_member(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values]) if self.both_polarities else values

    def peaks_g(self, period_s: float) -> np.ndarray:
        """[records, 1]"""
        if not period_s:
            return np.ones((len(self.records), 1))
        stuck = self._slopes(np.array([1e3]), period_s)
        masses = slide(self.records, stuck, "decoupled", max_step_s=self.step_s, runner=self.runner).masses
        assert masses
        return masses.kmax_g

    def displacements_cm(self, ky_g: np.ndarray, period_s: float) -> np.ndarray:
        """From [records, slopes] to [members, slopes]."""
        slopes, method = self._slopes(ky_g, period_s), self.method if period_s else "rigid"
        slides = slide(self.records, slopes, method, max_step_s=self.step_s, run_out=True, runner=self.runner)
        found = np.maximum(slides.displacement_cm, 0)
        return np.concatenate(found) if self.both_polarities else found.max(axis=0)

    def table(self, period_s: float) -> SlipTable:
        peaks_g = self.peaks_g(period_s)
        ky_g = peaks_g * np.exp(-SlipTable.ln_excess(np.arange(1, self.nodes), self.nodes))
        roots = np.sqrt(self.displacements_cm(ky_g, period_s) / self.by_member(ky_g), dtype=np.float32)
        # The integration of hazard inverts the table, so it must not fall.
        roots = np.maximum.accumulate(np.pad(roots, ((0, 0), (1, 0))), axis=1)
        return SlipTable(np.array([period_s]), self.by_member(np.log(peaks_g)), roots[:, None])

    def errors(self, table: SlipTable, period_s: float) -> np.ndarray:
        """The kernel's errors midway between nodes, as multiples of what is allowed: [members, checks]."""
        records = len(self.records)
        gaps = int(np.sum(SlipTable.ln_excess(np.arange(1, self.nodes), self.nodes) <= _CHECKED_LN_EXCESS))
        count = min(gaps, max(32, _FEWEST_CHECKS // records)) if period_s else gaps
        shifts = np.arange(records)[:, None] * _GOLDEN % 1
        node = np.floor((np.arange(count) + shifts) * gaps / count) + 0.5
        ky_g = self.peaks_g(period_s) * np.exp(-SlipTable.ln_excess(node, self.nodes))
        direct_cm = self.displacements_cm(ky_g, period_s)
        model = SuiteModel("", "", "", "", table.formula_name, needs=(PGA,), packed=table.pack())
        draw = (np.arange(len(direct_cm))[:, None] + 0.5) / len(direct_cm)
        found = evaluate(model, ky_g=self.by_member(ky_g), period_s=period_s, ln_measure=[0.0], draw=draw)
        floor_cm = RIGID_FLOOR_CM_PER_G if self.method == "rigid" else FLEXIBLE_FLOOR_CM_PER_G
        return np.abs(np.exp(found.ln_median_cm) - direct_cm) / np.maximum(TOLERANCE * direct_cm, floor_cm)

    def agree(self, errors: np.ndarray, allowance: float = 1) -> bool:
        if self.method == "rigid":
            return bool(errors.max() <= 1)
        outside = np.mean(errors > 1)
        return bool(outside <= allowance * _FLEXIBLE_SHARE_OUTSIDE and errors.max() <= _FLEXIBLE_WORST)


def tabulate(analyses: ScaledAnalyses, periods: SlopePeriods) -> tuple[SlipTable, ScaledAnalyses]:
    """The table, and the analyses with the time step that it took."""
    if periods.flexible_s:
        shortest_s = periods.flexible_s[0] / _STEPS_PER_PERIOD[analyses.method]
        analyses = replace(analyses, step_s=min(_FIRST_STEP_S[analyses.method], shortest_s), nodes=257)
    else:
        analyses = replace(analyses, method="rigid")
    periods_s = np.array(periods.flexible_s)
    if periods.is_range:
        count = np.ceil(np.log(periods_s[-1] / periods_s[0]) / _FIRST_LN_PERIOD_STEP)
        periods_s = np.geomspace(periods_s[0], periods_s[-1], int(count) + 1)
    periods_s = np.unique(np.append(periods_s, [0] * periods.has_rigid).astype(np.float32))
    if len(periods_s) > 1:
        log.info(
            f"tabulating {len(analyses.records):,} record(s) at {len(periods_s)}{' or more' * periods.is_range} periods"
        )

    # One time step serves every period, or the table would jump where the step changed.
    for _ in range(_REFINEMENTS + 1):
        _check_size(analyses, len(periods_s))
        tables = []
        for period_s in periods_s.tolist():
            table = analyses.table(period_s)
            errors = analyses.errors(table, period_s)
            # A range leaves half of the allowance for the error between its periods.
            if not analyses.agree(errors, 0.5 if periods.is_range else 1):
                break
            tables.append(table)
        else:
            return _joined(_fill_gaps(analyses, tables) if periods.is_range else tables), analyses
        # Jitter is cured by a shorter step, and the bends of a rigid block's curve by more nodes.
        nodes = analyses.nodes if period_s else 2 * analyses.nodes - 1
        analyses = replace(analyses, step_s=analyses.step_s / 2, nodes=nodes)
    worst = analyses.records[int(errors.max(axis=1).argmax()) % len(analyses.records)]
    raise InputError(
        f"the displacements under {worst.name}{f' at a period of {period_s:.3g} s' if period_s else ''} "
        "cannot be tabulated within 1 % of direct integration; leave that record out"
    )


def _fill_gaps(analyses: ScaledAnalyses, tables: list[SlipTable]) -> list[SlipTable]:
    """Halves each gap between periods until its middle agrees."""
    done, waiting = tables[:1], tables[:0:-1]
    while waiting:
        ends = [done[-1], waiting[-1]]
        low_s, high_s = (float(table.periods_s[0]) for table in ends)
        middle_s = float(np.float32((low_s + high_s) / 2))
        if not low_s or analyses.agree(analyses.errors(_joined(ends), middle_s)):
            done.append(waiting.pop())
        else:
            _check_size(analyses, len(done) + len(waiting) + 1 if high_s > 1.0005 * low_s else np.inf)
            waiting.append(analyses.table(middle_s))
    return done


def _check_size(analyses: ScaledAnalyses, periods: float) -> None:
    members = len(analyses.records) * (1 + analyses.both_polarities)
    if periods > MAX_PERIODS or members * periods * analyses.nodes > MAX_VALUES:
        raise InputError(
            "a table within 1 % of direct integration would be too large; "
            "use fewer records, or round slopes.period_s to fewer values"
        )


def _joined(tables: Sequence[SlipTable]) -> SlipTable:
    return SlipTable(
        np.concatenate([table.periods_s for table in tables]),
        np.concatenate([table.ln_gain for table in tables], axis=1),
        np.concatenate([table.roots for table in tables], axis=1),
    )
