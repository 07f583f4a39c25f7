"""Whether the cells and the lattice of a simulation are fine enough for its area ratios.

A sample of n cells adds a variance of up to A (1 - A) / n to an area ratio A. Earthquakes differ so much that this is
lost among them; but one earthquake whose shaking is known may have no other spread, and the sample's would pass for it.
"""

from dataclasses import replace

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.errors import log, some_names
from regional_hazard.hazard.simulation.simulator import SimulationPlan, Simulator
from regional_hazard.hazard.simulation.zone_cells import ZoneCells, ZoneKey, cells_per_map
from regional_hazard.hazard.study.grid_summary import ky_range_numbers

_TRIAL_MAPS = 64
_TRIAL_BYTES = 30_000_000
_TOLERATED_NOISE = 0.2
"""As a share of the variance. It widens a spread by a tenth."""
_MOST_CELLS = 1 << 18
_MOST_ZONE_CELLS = 1 << 19
_TELLING_DEVIATIONS = 3
_COSTLY_ZONES = 25
_FEW_NODES = 4


def with_enough_cells(plan: SimulationPlan) -> SimulationPlan:
    """For one earthquake: more cells for each zone whose first maps differ by little more than the sample's noise.

    Those maps are always made on the CPU, so that every backend samples the same cells.
    """
    study = plan.study
    if not study.event or not plan.cells_are_sampled:
        return plan
    noisy = _noisy_zones(plan)
    populations, zones = dict(plan.populations), sum(zone > 0 for _, zone in noisy)
    for key, (wanted, _) in noisy.items() if study.job.sampling.cells_per_map is None else ():
        most = min(_MOST_CELLS, _MOST_ZONE_CELLS // zones) if key[1] else _MOST_CELLS
        populations[key] = ZoneCells.gather(
            [populations[key].cells], max(populations[key].strata, min(wanted, most))
        )

    ratios, doubtful = np.array(study.job.outputs.area_ratios), set()
    for key, (wanted, means) in noisy.items():
        noise = np.sqrt(means * (1 - means) / populations[key].strata)[:, None]
        is_near = np.abs(means[:, None] - ratios) < _TELLING_DEVIATIONS * noise
        if populations[key].is_sampled and populations[key].strata < wanted and is_near.any():
            doubtful.add(key[1])
    if doubtful:
        log.warning(
            f"the area ratio of {_named(plan, sorted(doubtful))} hardly varies and lies "
            "close to one of outputs.area_ratios, so the chance of exceeding that reflects the sample of cells; "
            'raise sampling.cells_per_map, or set it to "all"'
        )
    return replace(plan, populations=populations)


def _noisy_zones(plan: SimulationPlan) -> dict[ZoneKey, tuple[float, np.ndarray]]:
    """The cells that each would need, and the mean area ratios that ask for them."""
    ky_ranges, smallest = ky_range_numbers(plan.study), plan.study.job.outputs.area_ratios[0]
    noisy: dict[ZoneKey, tuple[float, np.ndarray]] = {}
    for model, ratios in Simulator(plan, CpuBackend(), _TRIAL_BYTES).first_ratios(_TRIAL_MAPS):
        for (ky_range, zone), population in plan.populations.items():
            if ky_range != ky_ranges[model] or not population.is_sampled:
                continue
            means, variances = ratios[:, zone].mean(axis=0), ratios[:, zone].var(axis=0, ddof=1)
            noise = means * (1 - means) / population.strata
            # The largest displacements are always too rare for a sample, and are not allowed to set its size.
            telling = (noise > _TOLERATED_NOISE * variances) & (means >= min(smallest / 2, means.max()))
            if telling.any():
                true = np.maximum(variances - noise, 1e-30)[telling]
                wanted = population.strata * np.max(noise[telling] / (_TOLERATED_NOISE * true))
                most, known = noisy.get((ky_range, zone), (0.0, np.zeros(0)))
                noisy[ky_range, zone] = max(most, float(wanted)), np.append(known, means[telling])
    return noisy


def _named(plan: SimulationPlan, zones: list[int]) -> str:
    names = ["the whole region", *plan.study.ground.zone_names]
    return some_names(names[zone] for zone in zones)


def review_zones(plan: SimulationPlan) -> None:
    """Warns of zones that cost far more than the region does, and of any too small for the lattice."""
    study, lattice = plan.study, plan.study.lattice
    ky_ranges = len({ky_range for ky_range, _ in plan.populations})
    in_zones = sum(population.strata for (_, zone), population in plan.populations.items() if zone) // max(
        ky_ranges, 1
    )
    if study.job.sampling.cells_per_map is None and in_zones > _COSTLY_ZONES * cells_per_map(study):
        log.warning(
            f"zones: each simulated map has {in_zones:,} cells for the {len(study.ground.zone_names):,} zones, "
            "and takes time in proportion; sampling.cells_per_map, such as 256, sets how many stand for one zone"
        )

    if lattice.cell_size_km is None or plan.spectra.are_blank:
        return
    nodes: dict[int, set[int]] = {}
    cells: dict[int, int] = {}
    for (_, zone), population in plan.populations.items():
        used = np.unique(lattice.nearest(population.cells.east_km, population.cells.north_km))
        nodes.setdefault(zone, set()).update(used[: _FEW_NODES + 1].tolist())
        cells[zone] = max(cells.get(zone, 0), len(population.cells))
    small = [zone for zone in sorted(nodes) if len(nodes[zone]) <= min(_FEW_NODES, cells[zone] / 4)]
    if small:
        log.warning(
            f"grid.shaking_cell_size_m: shaking is the same within each {1000 * lattice.step_east_km:.3g} m, and "
            f"{_named(plan, small)} take it from {_FEW_NODES} such cells or fewer, "
            "which can move their area ratios' rates by a tenth; give a smaller size"
        )
