"""A block's hazard curves from a table, where that is cheaper than integrating cell by cell.

Within a few km, a curve depends smoothly on four things: the two coordinates, Vs30 and critical acceleration. It is
integrated at nodes along those axes, and each cell interpolates ln rate linearly between the 16 nodes around it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regional_hazard.backends import CpuBackend
from regional_hazard.backends.cpu import aligned_floats
from regional_hazard.hazard.curves.integration import CurveKey, Integrator, SiteSlopes, SourceRuptures
from regional_hazard.hazard.curves.stencil import Stencil
from regional_hazard.hazard.study.cells import Cells
from regional_hazard.hazard.study.grid_summary import GridSummary
from regional_hazard.hazard.study.study import Study

_AXIS_LAYER = "vs30_m_s"
"""The one layer that the table has an axis for. It serves only blocks in which every other layer is constant."""
_SMALLEST_RATE = 1e-20
_SITES_AT_ONCE = 256
_NODES_PER_INTEGRAL = 3
# Closer where curves bend most. Interpolating ln rate between them errs by well under 1 %.
_KY_NODES_G = np.exp(
    np.concatenate(
        [
            np.arange(-23, -9, 1.0),
            np.arange(-9, -5.2, 0.3),
            np.arange(-5.1, -3.1, 0.15),
            np.arange(-3, 5, 0.1),
        ]
    )
)
_VS30_NODES_M_S = np.exp(np.arange(3, 9, 0.08))


@dataclass(frozen=True)
class TableAxes:
    """A layer with few values is its own axis, and is then not interpolated at all."""

    vs30_m_s: np.ndarray
    ky_g: list[np.ndarray]
    """By model."""
    stencils: list[Stencil]

    @classmethod
    def build(cls, study: Study, grid_summary: GridSummary, integrator: Integrator) -> "TableAxes":
        vs30 = grid_summary.vs30_m_s.values
        if not grid_summary.vs30_m_s.complete:
            jumps = np.array(study.choice.vs30_breaks_m_s, np.float32)
            sides = [np.nextafter(jumps, np.float32(0)), jumps, np.nextafter(jumps, np.float32(np.inf))]
            vs30 = _between(vs30, _VS30_NODES_M_S, *sides)
        ky_g, stencils = [], []
        for model, quadrature in zip(study.models, integrator.quadratures, strict=True):
            limits = np.array(model.ky_range.limits_g or [], np.float32)
            nodes = grid_summary.ky_g.values
            if not grid_summary.ky_g.complete:
                nodes = _between(nodes, _KY_NODES_G, np.array(model.model.ky_kinks_g), limits)
            nodes = model.ky_range.apply(nodes)
            ky_g.append(np.unique(nodes[np.isfinite(nodes)]))
            rough = model.model.ky_kinks_g or quadrature.without_scatter or integrator.refinement > 1
            stencils.append(
                Stencil.over(ky_g[-1], 1 if rough or grid_summary.ky_g.complete else _NODES_PER_INTEGRAL)
            )
        return cls(vs30 if len(vs30) else np.ones(1, np.float32), ky_g, stencils)


def _between(ends: np.ndarray, *candidates: np.ndarray) -> np.ndarray:
    nodes = np.concatenate([ends, *candidates]).astype(np.float32)
    return np.unique(nodes[(nodes >= ends[0]) & (nodes <= ends[-1])])


def _positions(nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Fractional indices of nodes; NaN for NaN."""
    if len(nodes) < 2:
        return np.where(np.isnan(values), np.float32(np.nan), np.float32(0))
    return np.interp(values, nodes, np.arange(len(nodes))).astype(np.float32)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Along the entries of [source and ground-motion branches, entries, levels]."""
    *branches, _, levels = parts[0].shape
    return np.concatenate(
        parts, axis=2, out=aligned_floats(*branches, sum(part.shape[2] for part in parts), levels)
    )


class BlockTable:
    """Only the entries that some cell needs are integrated."""

    def __init__(
        self,
        study: Study,
        integrator: Integrator,
        axes: TableAxes,
        block: Cells,
        node_counts: Sequence[int],
        sources: Sequence[SourceRuptures],
    ) -> None:
        self._backend: CpuBackend = integrator.backend
        shape = block.number.shape
        nodes = [
            np.linspace(0, side - 1, count).round().astype(int)
            for side, count in zip(shape, node_counts, strict=True)
        ]
        self._row, self._col = (
            _positions(at, np.arange(side)) for at, side in zip(nodes, shape, strict=True)
        )
        vs30 = np.zeros(shape, np.float32)
        if len(axes.vs30_m_s) > 1 and _AXIS_LAYER in block.layers:
            vs30 = np.nan_to_num(_positions(axes.vs30_m_s, block.layers[_AXIS_LAYER]))
        first_vs30 = int(vs30.min())
        self._vs30 = vs30 - np.float32(first_vs30)
        site_shape = (*node_counts, int(np.ceil(self._vs30.max())) + 1)

        self._ky: dict[CurveKey, list[np.ndarray]] = {
            number: [_positions(np.log(nodes), np.log(model.ky_range.apply(branch))) for branch in block.ky_g]
            for number, (model, nodes) in enumerate(zip(study.models, axes.ky_g, strict=True))
        }
        for measure in study.mapped_shaking:
            self._ky[measure] = [np.where(block.has_site, np.float32(0), np.float32(np.nan))]
        needed = {
            quantity: self._mark(
                (*site_shape, len(axes.ky_g[quantity]) if isinstance(quantity, int) else 1), branches
            )
            for quantity, branches in self._ky.items()
        }
        is_site = np.any([marks.any(axis=-1) for marks in needed.values()], axis=0)
        for measure in study.mapped_shaking:
            needed[measure] = is_site[..., None]
        self._entries = {
            q: np.cumsum(marks, dtype=np.int32).reshape(marks.shape) - 1 for q, marks in needed.items()
        }

        row, col, vs30_node = np.nonzero(is_site)
        sites = _with_constant_ground(block.take(nodes[0][row], nodes[1][col]), block)
        if _AXIS_LAYER in block.layers:
            sites = sites.with_arrays({_AXIS_LAYER: axes.vs30_m_s[first_vs30 + vs30_node]})
        parts: dict[CurveKey, list[np.ndarray]] = {quantity: [] for quantity in self._ky}
        for start in range(0, len(sites), _SITES_AT_ONCE):
            some = slice(start, start + _SITES_AT_ONCE)
            wanted = [
                needed[model][row[some], col[some], vs30_node[some]] for model in range(len(study.models))
            ]
            integrated = [
                stencil.supports(marks) for stencil, marks in zip(axes.stencils, wanted, strict=True)
            ]
            slopes = [
                SiteSlopes(np.append(0, np.cumsum(marks.sum(axis=1))), nodes[np.nonzero(marks)[1]])
                for nodes, marks in zip(axes.ky_g, integrated, strict=True)
            ]
            for quantity, rates in integrator.curves(sites.take(some), slopes, sources).items():
                ln_rates = np.log(np.maximum(rates, _SMALLEST_RATE))
                if isinstance(quantity, int):
                    ln_rates = axes.stencils[quantity].fill(ln_rates, integrated[quantity], wanted[quantity])
                parts[quantity].append(ln_rates)
        self._ln_rates = {quantity: _joined(found) for quantity, found in parts.items()}

    def _mark(self, shape: tuple[int, ...], branches: list[np.ndarray]) -> np.ndarray:
        needed = np.zeros(shape, np.int32)
        for ky in branches:
            self._backend.launch(
                "integration.mark", ky.size, **self._places(slice(None), ky, shape), needed=needed
            )
        return needed > 0

    def _places(self, rows: slice, ky: np.ndarray, shape: tuple[int, ...]) -> dict[str, Any]:
        """Where some rows of cells lie in a table of this shape, as the kernels take it."""
        row = self._row[rows]
        axes = {"row": row, "col": self._col, "vs30": self._vs30[rows], "ky": ky[rows]}
        return {"rows": len(row), "cols": len(self._col), **axes, "shape": np.array(shape, np.int64)}

    def curves(self, rows: slice) -> dict[CurveKey, np.ndarray]:
        """For some rows of the block: [source, ground-motion and ground branches, cells, levels]."""
        found = {}
        for quantity, branches in self._ky.items():
            tables, entries, row = self._ln_rates[quantity], self._entries[quantity], self._row[rows]
            levels = tables.shape[-1]
            out = aligned_floats(*tables.shape[:2], len(branches), len(row) * len(self._col), levels)
            for source, motion, ground in np.ndindex(out.shape[:3]):
                self._backend.launch(
                    "integration.look_up",
                    out.shape[3],
                    **self._places(rows, branches[ground], entries.shape),
                    entry=entries,
                    thresholds=levels,
                    ln_table=tables[source, motion],
                    curves=out[source, motion, ground],
                )
            found[quantity] = out
        return found


def varies(block: Cells) -> bool:
    """Whether a layer that the table has no axis for changes within the block."""
    return any(np.fmin.reduce(layer, None) < np.fmax.reduce(layer, None) for layer in _others(block).values())


def _others(block: Cells) -> dict[str, np.ndarray]:
    return {key: layer for key, layer in block.layers.items() if key != _AXIS_LAYER}


def _with_constant_ground(sites: Cells, block: Cells) -> Cells:
    """A node may fall on a cell without data."""
    constants = {key: np.nan_to_num(np.fmax.reduce(layer, None)) for key, layer in _others(block).items()}
    return sites.with_arrays({key: np.full(len(sites), value) for key, value in constants.items()})
