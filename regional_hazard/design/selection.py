"""Design accelerograms for a slope, after Korzec & Jankowski (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regional_hazard.backends import Backend
from regional_hazard.displacement import inputs
from regional_hazard.displacement.inputs import Arrays
from regional_hazard.errors import InputError, log, suggest
from regional_hazard.fitting import regression
from regional_hazard.fitting.analyses import EARTHQUAKE, TableSource, join_rows, open_table
from regional_hazard.fitting.demand import MIN_SLIDING, ZERO_CM
from regional_hazard.fitting.regression import DegenerateError
from regional_hazard.formats.accelerograms.record import Record
from regional_hazard.plots.design import MeasurePanel, plot_selection
from regional_hazard.quantities.motion import DESIGN_MEASURES
from regional_hazard.quantities.quantity import Quantity
from regional_hazard.records import components
from regional_hazard.records.advice import Advice
from regional_hazard.records.batches import Runner
from regional_hazard.records.blocks import slide
from regional_hazard.records.intensity import MEASURES, measure_records
from regional_hazard.records.processing import scaled
from regional_hazard.records.reading import RecordsLike, as_records
from regional_hazard.records.slopes import Slopes

STATION = ("station", "station_id", "station_code", "station_name")
MIN_IN_CLASS = 5

_STEP_S = 0.001  # the paper's
_TOLERANCE = Quantity(0, 1, "from 0 to 1", high_hint="is it in per cent?")


class Refinement(NamedTuple):
    """The paper's classes of the measure that refines a ranking."""

    measure: str
    edges: tuple[float, ...]
    unit: str
    higher_is_worse: bool

    @property
    def labels(self) -> list[str]:
        between = [f"{low:g} to {high:g}" for low, high in zip(self.edges, self.edges[1:], strict=False)]
        spans = [f"up to {self.edges[0]:g}", *between, f"over {self.edges[-1]:g}"]
        return [f"{span} {self.unit}" for span in spans]

    def classes(self, table: pd.DataFrame) -> np.ndarray:
        return np.searchsorted(self.edges, table[self.measure])


REFINEMENTS = {
    "arias_mps": Refinement("dominant_frequency_hz", (1, 3, 5), "Hz", higher_is_worse=False),
    "pgv_cmps": Refinement("d595_s", (2, 5, 10), "s", higher_is_worse=True),
}


@dataclass(frozen=True)
class Selection:
    candidates: pd.DataFrame
    """Every recording that may be scaled to the target: its scaled measures, and its `rank` if it was chosen."""
    records: list[Record]
    """Those chosen, scaled, in the order of `table`."""
    rank_by: str

    @property
    def table(self) -> pd.DataFrame:
        """The chosen records, as the command prints them."""
        measures = [name for pair in REFINEMENTS.items() for name in (pair[0], pair[1].measure)]
        kept = [name for name in self.candidates if name not in MEASURES or name in ("pga_g", *measures)]
        return self.candidates.loc[: len(self.records) - 1, kept].astype({"rank": int})

    def r2(self) -> pd.DataFrame:
        """How well each measure explains the extended method's displacement among the candidates."""
        return explained_variance(self.candidates)

    def plot(self, path: Path | str) -> None:
        """Displacement against Arias intensity and PGV by class, and each measure's R²."""
        try:
            r2 = self.r2().dropna(subset="r2")
        except DegenerateError:
            r2 = pd.DataFrame(columns=["measure", "records", "r2"])
        panels = [
            MeasurePanel(
                name,
                f"{MEASURES[name].title} ({MEASURES[name].units})",
                MEASURES[refinement.measure].title,
                refinement.classes(self.candidates),
                refinement.labels,
                {
                    line.records.removeprefix(f"{refinement.measure} "): line
                    for line in r2[r2.measure == name].itertuples()
                },
            )
            for name, refinement in REFINEMENTS.items()
        ]
        plot_selection(self.candidates, self.table, panels, r2[r2.records == "all"], path)


def select_records(
    records: RecordsLike,
    *,
    metadata: TableSource,
    target_pga_g: float,
    count: int = 3,
    rank_by: str = "arias_mps",
    tolerance: float = 0.1,
    scale_range: Sequence[float] = (0.5, 2.0),
    magnitude_range: Sequence[float] | None = None,
    distance_range_km: Sequence[float] | None = None,
    slope_deg: float = 20.0,
    static_friction: float = 0.4,
    kinetic_friction: float | None = None,
    backend: Backend | str = "auto",
    threads: int | None = None,
) -> Selection:
    """The most severe records at a target PGA that share no earthquake and no station, after Korzec & Jankowski
    (2021).

    Args:
        records: Records, or the names of their files.
        metadata: Each `file`'s `earthquake` and `station`: a CSV file, a DataFrame or a mapping of columns.
        target_pga_g: The peak that each recording is scaled to, in g.
        count: How many to choose. The default is 3.
        rank_by: "arias_mps", the default, or "pgv_cmps".
        tolerance: Among records within this fraction of the highest, a lower dominant frequency or a longer
            duration decides. The default is 0.1.
        scale_range: The least and greatest scale factor allowed. The default is 0.5 to 2.
        magnitude_range: Keep only these magnitudes. The default is all.
        distance_range_km: Keep only these rupture distances, in km. The default is all.
        slope_deg: The dip, in degrees, of the plane on which the extended method checks the choice. The default is
            the paper's 20.
        static_friction: Its coefficient of friction at rest. The default is the paper's 0.4.
        kinetic_friction: That while sliding. The default is the static one.
        backend: "cpu", "cuda", or by default "auto": a GPU where one works.
        threads: How many CPU threads to use. The default is one for each core.

    Returns:
        A selection: the scaled `records`, their `table`, all the `candidates`, and the methods `r2()` and
        `plot(path)`.

    Example:
        >>> import numpy as np
        >>> import regional_hazard as rh
        >>> random = np.random.default_rng(1)
        >>> noise = [np.convolve(random.normal(size=600), np.hanning(8 + n), "same") for n in range(12)]
        >>> bursts_g = [0.3 * np.hanning(600) * samples / abs(samples).max() for samples in noise]
        >>> records = [rh.Record(burst_g, 0.01, f"{n}.txt") for n, burst_g in enumerate(bursts_g)]
        >>> metadata = {"file": [record.file for record in records], "earthquake": range(12), "station": range(12)}
        >>> chosen = rh.select_records(records, metadata=metadata, target_pga_g=0.25, count=2)
        >>> [round(record.pga_g, 2) for record in chosen.records]
        [0.25, 0.25]
    """
    if rank_by not in REFINEMENTS:
        raise InputError(f"cannot rank by '{rank_by}'; {suggest(str(rank_by), REFINEMENTS)}")
    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"the number of records to select must be a whole number from 1 up, not {count}")
    DESIGN_MEASURES["PGA"].check("target_pga_g", target_pga_g)
    _TOLERANCE.check("the tolerance", tolerance)
    suite, runner = components.choose(as_records(records)[0], None), Runner(backend, threads)

    table = _describe(suite, metadata, {"magnitude": magnitude_range, "rrup_km": distance_range_km})
    pga_g = pd.Series([record.pga_g for record in suite])
    table["scale_factor"] = target_pga_g / pga_g.groupby(table.recording).transform("max")
    ranges = {"magnitude": magnitude_range, "rrup_km": distance_range_km, "scale_factor": scale_range}
    table = _within(table[pga_g > 0], {name: span for name, span in ranges.items() if span is not None})

    motions = {row: scaled(suite[row], factor) for row, factor in table.scale_factor.items()}
    table = table.assign(**measure_records(list(motions.values()), runner))
    slope = Slopes(slope_deg=slope_deg, static_friction=static_friction, kinetic_friction=kinetic_friction)
    slope.question()
    table["displacement_cm"] = _displacements_cm(list(motions.values()), slope, runner)
    # Of a recording's two components, the one that moves the slope more stands for it.
    table = table.sort_values(["displacement_cm", rank_by], ascending=False, kind="stable")
    table = table.drop_duplicates("recording").drop(columns="recording")
    table = table.sort_values(rank_by, ascending=False, kind="stable")

    chosen = table.index[choose_independent(table, int(count), rank_by, tolerance)]
    table = pd.concat([table.loc[chosen], table.drop(chosen)], ignore_index=True)
    table.insert(0, "rank", pd.Series(range(1, len(chosen) + 1), dtype=float))
    return Selection(table, [motions[row] for row in chosen], rank_by)


def _describe(suite: list[Record], metadata: TableSource, ranges: dict[str, Any]) -> pd.DataFrame:
    """Each record's earthquake and station, and the number of the recording that it is a component of."""
    table = pd.DataFrame({"file": [r.file for r in suite], "channel": [r.channel for r in suite]})
    known = open_table(metadata)
    rows = join_rows(Arrays(table), known)
    for names in EARTHQUAKE, STATION:
        table[names[0]] = np.array([" ".join(cell.split()) for cell in known.text(*names)])[rows]
        for row in rows[table[names[0]] == ""][:1]:
            raise InputError(f"{known.place(row)}: {names[0]} is empty, so its independence cannot be told")
    for name, column in ("magnitude", inputs.MAGNITUDE), ("rrup_km", inputs.DISTANCE):
        if ranges[name] is not None or column.given(known):
            table[name] = column.read(known)[rows]
    # Stations of one town may share a name, and their distances then tell them apart.
    keys = [*_identities(table), *([table.rrup_km] if "rrup_km" in table else [])]
    table["recording"] = table.groupby(keys, dropna=False).ngroup()
    for _, crowd in table.groupby("recording"):
        if len(crowd) > 2:
            raise InputError(
                f"{known.path}: {len(crowd)} horizontal components have the earthquake "
                f"'{crowd.earthquake.iloc[0]}' and the station '{crowd.station.iloc[0]}', and a recording "
                "has two; leave out the vertical one, or give each station a name of its own"
            )
    return table


def _identities(table: pd.DataFrame) -> list[np.ndarray]:
    return [pd.factorize(table[name].str.casefold())[0] for name in (EARTHQUAKE[0], STATION[0])]


def _within(table: pd.DataFrame, ranges: dict[str, Sequence[float]]) -> pd.DataFrame:
    for name, span in ranges.items():
        if np.shape(span) != (2,) or not 0 <= span[0] <= span[1]:
            raise InputError(
                f"the range of {name} must be two numbers from 0 up, the lower first, not {span}"
            )
        if lacking := table[name].isna().sum():
            log.warning(f"{lacking} of {len(table)} records have no {name}, and are left out")
        kept = table[name].between(span[0] * (1 - 1e-9), span[1] * (1 + 1e-9))
        if not kept.any():
            raise InputError(
                f"no record has a {name} from {span[0]:g} to {span[1]:g}; "
                f"theirs run from {table[name].min():.3g} to {table[name].max():.3g}"
            )
        table = table[kept]
    return table


def _displacements_cm(motions: list[Record], slope: Slopes, runner: Runner) -> np.ndarray:
    slides = slide(motions, slope, "extended", max_step_s=_STEP_S, run_out=True, runner=runner)
    displacement_cm = slides.displacement_cm.max(axis=0)[:, 0].astype(np.float64)
    if not np.isfinite(displacement_cm).all():
        raise InputError("the slope has no final displacement: its kinetic friction must be above tan(slope)")
    Advice(run_out=True).note(slides).warn()
    return displacement_cm


def choose_independent(table: pd.DataFrame, count: int, rank_by: str, tolerance: float) -> list[int]:
    """The places of the chosen rows, the most severe first."""
    earthquake, station = _identities(table)
    free = np.ones(len(table), bool)
    if (most := _most_independent(earthquake, station)) < count:
        raise InputError(
            f"too few records: {count} are wanted, and the {len(table)} that may be scaled to the target hold "
            f"only {most} from different earthquakes and stations"
        )
    refinement, value = REFINEMENTS[rank_by], table[rank_by].to_numpy()
    severity = refinement.classes(table) * (1 if refinement.higher_is_worse else -1)
    chosen: list[int] = []
    while len(chosen) < count:
        close = np.flatnonzero(free & (value >= (1 - tolerance) * value[free].max()))
        best = int(max(close, key=lambda row: (severity[row], value[row])))
        left = free & (earthquake != earthquake[best]) & (station != station[best])
        # A record that would leave too few independent ones to finish the set is passed over.
        if _most_independent(earthquake[left], station[left]) >= count - len(chosen) - 1:
            chosen.append(best)
            free = left
        free[best] = False
    return chosen


def _most_independent(earthquake: np.ndarray, station: np.ndarray) -> int:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    if not earthquake.size:
        return 0
    links = csr_array((np.ones(earthquake.size), (earthquake.astype(np.int32), station.astype(np.int32))))
    return int((maximum_bipartite_matching(links) >= 0).sum())


def explained_variance(candidates: pd.DataFrame) -> pd.DataFrame:
    """ln D = ln a + b ln IM in every measure, the best first; then within each class of the two refinements."""
    sliding = candidates[candidates.displacement_cm > ZERO_CM]
    if len(sliding) < MIN_SLIDING:
        raise DegenerateError(
            f"too few data for R²: {len(sliding)} candidates move the slope, and {MIN_SLIDING} are needed"
        )
    rows = [_power_law(sliding, name, "all") for name in MEASURES if name in sliding]
    whole = pd.DataFrame(rows).sort_values("r2", ascending=False, kind="stable")
    if whole.r2.isna().all():
        raise DegenerateError("there is no R²: the displacements are all the same, or no measure varies")
    by_class = [
        _power_law(sliding[refinement.classes(sliding) == number], name, f"{refinement.measure} {label}")
        for name, refinement in REFINEMENTS.items()
        for number, label in enumerate(refinement.labels)
    ]
    refined = [_refined(sliding, name) for name in REFINEMENTS]
    return pd.concat([whole, pd.DataFrame([*refined, *by_class])], ignore_index=True)


def _refined(table: pd.DataFrame, measure: str) -> dict[str, Any]:
    """One exponent for all the records, and a factor for each class."""
    refinement = REFINEMENTS[measure]
    row = {"measure": measure, "records": f"all, by class of {refinement.measure}", "n": len(table)}
    classes = refinement.classes(table)
    design = {str(number): classes == number for number in np.unique(classes)}
    design[measure] = np.log(table[measure].to_numpy())
    try:
        line = regression.least_squares(design, np.log(table.displacement_cm.to_numpy()))
    except DegenerateError:
        return row
    return row | {"r2": float(line.rsquared), "b": float(line.params[-1])}


def _power_law(table: pd.DataFrame, measure: str, records: str) -> dict[str, Any]:
    """Empty where the data are too few or the measure does not vary, as PGA does not once it is scaled."""
    table = table[table[measure] > 0]
    row = {"measure": measure, "records": records, "n": len(table), "r2": np.nan, "ln_a": np.nan, "b": np.nan}
    if len(table) < MIN_IN_CLASS:
        return row
    design = {"1": np.ones(len(table)), measure: np.log(table[measure].to_numpy())}
    if np.ptp(design[measure]) < 1e-9:
        return row
    try:
        line = regression.least_squares(design, np.log(table.displacement_cm.to_numpy()))
    except DegenerateError:
        return row
    return row | {"r2": float(line.rsquared), "ln_a": float(line.params[0]), "b": float(line.params[1])}
